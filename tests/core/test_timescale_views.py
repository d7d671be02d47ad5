"""Curves, simulations, projects and reports of models with transitions on study time or age."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.assessment.bands import cox_counterpart
from smp_core.charts.curves import cumulative_chart
from smp_core.model import Model
from smp_core.project import Workspace, project_bytes
from smp_core.report.sections.methods import describe
from smp_core.study.bootstrap import bootstrap_table, bootstrap_tasks
from smp_core.tables.curves import (
    breslow_curves,
    calibration_curves,
    curve_table,
    fitted_curves,
    time_grids,
)
from smp_core.tables.fits import chain_table, model_table
from tests.core.cases import by_pair, cycling, on_scales
from tests.report.projects import workspace_on
from tests.wording import says

MIXED = on_scales("stay study age stay")
PROFILES = {"": {"age": 60}}


def in_months():
    frame = cycling().to_frame()
    return frame.assign(time=12 * frame["time"])


@pytest.fixture(scope="module")
def fit():
    return smp_core.fit(smp_core.load(in_months(), {"time_unit": "months"}), MIXED)


def test_intensities_lie_on_their_own_axis_and_hazards_on_the_stay(fit):
    grids = time_grids(fit.data, fit.data.transition_counts, "all")
    curves = fitted_curves(fit, PROFILES, grids, ["intensity", "hazard"])
    found = {("".join(c.pair), c.quantity): c for c in curves}
    death, weibull = found["ac", "intensity"], by_pair(fit)["ac"]["parameters"]
    shape, scale = weibull["shape"], weibull["scale"]
    assert 50 < death.band.x[0] < 51 < 72 < death.band.x[-1] < 77
    assert death.band.estimate == pytest.approx(
        shape / scale * (12 * death.band.x / scale) ** (shape - 1)
    )
    assert (death.band.lower < death.band.estimate).all()
    assert found["ba", "hazard"].entered == fit.typical_entry("b")
    columns = curve_table(curves, "months").notna().all().index
    assert {"Time in state (months)", "Study time (months)", "Age (years)"} <= set(columns)
    assert "on age" in model_table(fit)["Distribution"][2]
    assert "State entered at (months)" in chain_table(fit, PROFILES)


def test_breslow_and_the_numbers_at_risk_use_the_same_axis(fit):
    data, grids = fit.data, time_grids(fit.data, [("a", "c")], "all")
    (steps,) = breslow_curves(smp_core.fit(data, cox_counterpart(fit.model)), PROFILES, grids)
    (curve,) = fitted_curves(fit, PROFILES, grids, ["cumulative_intensity"])
    rows = data.origin == data.states.index("a")
    entered = data.covariates["age"].to_numpy()[rows] + data.began[rows] / 12
    left, died = entered + data.time[rows] / 12, data.destination[rows] == data.states.index("c")

    def at_risk(age):
        return ((entered < age) & (left >= age)).sum()

    assert steps.band.estimate[-1] == pytest.approx(sum(1 / at_risk(age) for age in left[died]))
    assert steps.band.lower[-1] < curve.band.estimate[-1] < steps.band.upper[-1]
    axis = cumulative_chart([fit], [steps, curve])["layout"]["xaxis"]
    assert axis["title"]["text"] == "Years of age (number at risk)"
    assert f"60<br>({at_risk(60)})" in axis["ticktext"]


def test_ages_at_which_nobody_is_at_risk_add_no_intensity_and_are_named():
    frame = pd.DataFrame({"id": range(4), "from": "a", "to": "b", "time": [1, 2, 1, 2]})
    data = smp_core.load(frame.assign(age=[40, 40, 70, 70]), {"time_unit": "years"})
    fit = smp_core.fit(data, on_scales("age", ["ab"], family="exponential"))
    grids = time_grids(data, [("a", "b")], "all")
    (curve,) = fitted_curves(fit, PROFILES, grids, ["cumulative_intensity"])
    assert curve.band.estimate[-1] == pytest.approx(4 * 4 / 6, rel=1e-5)
    cox = smp_core.fit(data, cox_counterpart(fit.model))
    warnings = smp_core.predict(cox, "a", 0, {"age": 50}, [1], draws=0).warnings
    assert any("for 100% of the time ahead" in warning for warning in warnings)


def test_fitted_stays_are_averaged_over_their_times_of_entry():
    markov = smp_core.fit(cycling(), on_scales("study study study study"))
    fit = smp_core.fit(smp_core.simulate(markov, 600, seed=1, follow_up=5), markov.model)
    curves = calibration_curves([fit], time_grids(fit.data, [("b", "a")]))
    seen, fitted = (curve.band for curve in curves if curve.quantity == "survival")
    assert fitted.estimate == pytest.approx(np.interp(fitted.x, seen.x, seen.estimate), abs=0.03)


def test_a_written_truth_is_recovered():
    def transition(pair, timescale, family, **parameters):
        named = {"timescale": timescale, "family": family, "parameters": parameters}
        return {"from": pair[0], "to": pair[1], **named}

    spec = {"approach": "intensity", "age_covariate": "age"}
    transitions = [
        transition("ab", "stay", "weibull", shape=0.8, scale=20),
        transition("ba", "study", "weibull", shape=1.6, scale=15),
        transition("bc", "age", "gompertz", shape=0.008, rate=5e-5),
    ]
    ages = {"age": {"distribution": "uniform", "low": 50, "high": 80}}
    truth = spec | {"time_unit": "months", "transitions": transitions}
    data = smp_core.simulate(truth, 3000, seed=1, follow_up=60, covariates=ages)
    plain = [{key: v for key, v in t.items() if key != "parameters"} for t in transitions]
    fit = smp_core.fit(data, spec | {"transitions": plain})
    for fitted, true in zip(fit.transitions, transitions, strict=True):
        shape = fitted.parameters["shape"]
        assert shape.estimate == pytest.approx(true["parameters"]["shape"], abs=3 * shape.se)
    again = smp_core.simulate(fit.to_dict(), 20, seed=1, follow_up=60, covariates=ages)
    assert again.n_subjects == 20


def test_subjects_simulated_from_a_fit_join_the_study_as_its_own_did():
    late = replace(cycling(), began=cycling().began + 10)
    fit = smp_core.fit(late, on_scales("study study stay stay", family="gompertz"))
    data = smp_core.simulate(fit, 1500, seed=2, follow_up=5)
    assert (data.began[data.first_of_subject] == 10).all()
    assert list(data.covariates) == []
    again = smp_core.fit(data, fit.model).transitions[1].parameters["shape"]
    true = fit.transitions[1].parameters["shape"].estimate
    assert again.estimate == pytest.approx(true, abs=3 * again.se)


def test_the_bootstrap_keeps_the_timescales():
    fit = smp_core.fit(cycling(), on_scales("stay study age stay", family="gompertz"))
    table = bootstrap_table(fit, [task() for task in bootstrap_tasks(fit, 40, 0)])
    shapes = table.query("quantity == 'shape'")
    assert shapes["estimate"].between(shapes["bootstrap_lower"], shapes["bootstrap_upper"]).all()
    assert "probability p, on entering at time 0" in set(table["quantity"])


def test_the_methods_name_each_timescale(fit):
    text = " ".join(describe(fit))
    assert says(text, "timescale", "b → a", "study's start")
    assert says(text, "timescale", "a → c", "“age”", "time zero")


def test_a_project_keeps_timescales_until_the_age_is_gone():
    work, other = workspace_on(in_months()), Workspace()
    name = work.project.chosen["intensity"]
    work.set_model(name, Model.from_dict(MIXED))

    def remapped(**changes):
        project = work.project
        work.use_data(project.file_name, project.content, replace(project.mapping, **changes))
        return {"".join(t.pair): t.timescale for t in work.project.model(name).transitions}

    assert remapped(state_names={"a": "x"}) == {
        "xb": "stay",
        "bx": "study",
        "xc": "age",
        "bc": "stay",
    }
    other.open_project(project_bytes(work.project, with_data=True))
    assert other.project.models == work.project.models
    assert remapped(covariate_kinds={"age": "ignore"})["xc"] == "stay"
    assert says(work.notices[-1], "now run", "time in the state")
