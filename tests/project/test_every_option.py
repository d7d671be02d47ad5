"""Every option of a model survives a project file, and a new reading of the data."""

from dataclasses import MISSING, fields, replace

import pytest

from smp_core.model import Model, Transition
from smp_core.process.covariates import ENTRY_TIME, PREVIOUS_STATE
from smp_core.project import Workspace, project_bytes

PAIRS = [["Waiting", "Transplanted"], ["Waiting", "Dead"], ["Transplanted", "Dead"]]


def model(approach, *each, **options):
    own = zip(PAIRS, each, strict=True)
    transitions = [{"from": pair[0], "to": pair[1], **spec} for pair, spec in own]
    return Model.from_dict({"approach": approach, "transitions": transitions, **options})


MODELS = {
    "Terms": model(
        "intensity",
        {"family": "spline", "knots": 1, "frailty": True, "interactions": [["age", "year"]]},
        {"family": "cox", "covariates": ["age"], "elastic_net": {"l1_ratio": 0.5}},
        {"covariates": [PREVIOUS_STATE], "splines": {ENTRY_TIME: "auto"}, "effect": "aft"},
        robust=True,
    ),
    "Timescales": model(
        "intensity",
        {"timescale": "study", "covariates": ["year"]},
        {"timescale": "age", "family": "gompertz"},
        {"family": "coxian", "phases": 3, "covariates": ["year"]},
        age_covariate="age",
        cluster="surgery",
        shared=[{"covariate": "year", "transitions": [PAIRS[0], PAIRS[2]]}],
    ),
    "Optima": model(
        "sojourn",
        *[{}] * 3,
        chain_covariates={"Waiting": [ENTRY_TIME]},
        optima={"Waiting": 2},
        chosen_by="search",
    ),
}


def with_every_option():
    work = Workspace()
    for name, each in MODELS.items():
        work.set_model(name, each)
    work.set_profile("B", {ENTRY_TIME: 30.0})
    assert_kept(work)
    return work


def assert_kept(work):
    """As dictionaries too, since equality ignores how a model was chosen."""
    for name, each in MODELS.items():
        assert work.project.model(name) == each
        assert work.project.model(name).to_dict() == each.to_dict()
    assert work.project.profiles["B"] == {ENTRY_TIME: 30.0}


@pytest.mark.parametrize("kind", [Model, Transition])
def test_the_models_here_use_every_option(kind):
    """So a new option fails here until it has been added to them."""
    models = list(MODELS.values())
    used = models if kind is Model else [t for each in models for t in each.transitions]
    options = [field for field in fields(kind) if field.default is not MISSING]
    assert not [f.name for f in options if all(getattr(u, f.name) == f.default for u in used)]


@pytest.mark.parametrize("name", MODELS)
def test_through_a_dictionary(name):
    assert Model.from_dict(MODELS[name].to_dict()) == MODELS[name]


def test_through_a_project_file():
    work, other = with_every_option(), Workspace()
    other.open_project(project_bytes(work.project, with_data=True))
    assert_kept(other)
    assert (other.project.models, other.project.profiles) == (
        work.project.models,
        work.project.profiles,
    )


def test_through_a_change_of_mapping():
    work = with_every_option()
    before = work.project
    work.use_data(before.file_name, before.content, replace(before.mapping, time_unit="hours"))
    assert_kept(work)
    assert (work.project.models, work.project.profiles) == (before.models, before.profiles)
    assert (work.notices, work.revision) == ([], None)


def test_through_renaming_a_state_and_back():
    work = with_every_option()
    work.rename_state("Waiting", "Listed")
    assert work.project.model("Optima").optima == (("Listed", 2),)
    assert work.project.model("Timescales").shared[0].pairs[0] == ("Listed", "Transplanted")
    work.rename_state("Listed", "Waiting")
    assert_kept(work)
