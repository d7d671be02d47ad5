"""Models that between them use everything a calculator has to serve."""

import json
import re
from functools import cache
from unittest import mock

from smp_core.project.settings import Settings
from smp_core.report import Report, calculator_html
from smp_core.report.calculator import statements
from tests.report.projects import illness_death, set_model, workspace_on

SICKEN, DIE_WELL, RECOVER, DIE_ILL = (
    ("Well", "Ill"),
    ("Well", "Dead"),
    ("Ill", "Well"),
    ("Ill", "Dead"),
)
ENTRY = "history.entry_time"
# By name: the approach, the transitions that are not plain Weibull, and the model's options.
MODELS = {
    "chosen exits": (
        "sojourn",
        {
            SICKEN: {"family": "spline", "knots": 2, "splines": {"age": 3}},
            RECOVER: {"family": "gamma", "interactions": [["age", "arm"]]},
            DIE_ILL: {"family": "lognormal", "covariates": ["age"], "effect": "aft"},
        },
        {"chain_covariates": {"Ill": ["arm"], "Well": ["age"]}},
    ),
    "racing exits": (
        "intensity",
        {
            SICKEN: {"family": "spline", "covariates": ["centre"], "splines": {"age": 3}}
            | {"interactions": [["age", "arm"]]},
            DIE_WELL: {"family": "gompertz", "covariates": ["age"]},
            RECOVER: {"family": "coxian"},
            DIE_ILL: {"family": "loglogistic", "covariates": ["age", "arm"], "effect": "aft"},
        },
        {},
    ),
    "cox": (
        "intensity",
        {pair: {"family": "cox", "covariates": ["age", "arm"]} for pair in (SICKEN, DIE_ILL)}
        | {DIE_WELL: {"family": "cox"}},
        {},
    ),
    "shared": (
        "intensity",
        {
            DIE_WELL: {"covariates": ["age", "arm"]},
            DIE_ILL: {"family": "cox", "covariates": ["arm"]},
        },
        {"shared": [{"covariate": "arm", "transitions": [DIE_WELL, DIE_ILL]}]},
    ),
    "timescales": (
        "intensity",
        {
            SICKEN: {"timescale": "study", "covariates": ["arm"]},
            DIE_WELL: {"family": "gompertz", "timescale": "age"},
            RECOVER: {"covariates": [ENTRY]},
            DIE_ILL: {"family": "cox", "timescale": "study", "covariates": ["age"]},
        },
        {"age_covariate": "age"},
    ),
    "penalised, on age": (
        "intensity",
        {
            SICKEN: {"covariates": ["age", "centre"], "elastic_net": {"penalty": 0.01}}
            | {"family": "cox"},
            DIE_WELL: {"family": "cox", "timescale": "age", "covariates": ["arm"]},
        },
        {"age_covariate": "age"},
    ),
    "entry time": (
        "sojourn",
        {RECOVER: {"covariates": ["age", ENTRY]}, SICKEN: {"covariates": ["arm"]}},
        {"chain_covariates": {"Ill": [ENTRY]}},
    ),
}


def quoting(work, approach, changes, **options):
    set_model(work, approach, changes, **options)
    work.set_setting(Settings.quoted_approach, approach)
    return Report(work.project, work.stays)


def data_in(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page, re.DOTALL)[1])


@cache
def calculator(name):
    """The fit, and the page made from it, without the seconds that validation takes."""
    approach, changes, options = MODELS[name]
    work = workspace_on(illness_death(400))
    work.set_setting("horizon", 12.0)
    report = quoting(work, approach, changes, **options)
    with mock.patch.object(statements, "validation", return_value=statements.Tested("")):
        return report.analysis.fits[approach], calculator_html(report)
