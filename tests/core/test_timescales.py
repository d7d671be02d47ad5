"""Transitions on study time and age, and predictions that depend on the time of entry."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.assessment.nesting import likelihood_ratio
from smp_core.execution.cache import ResultCache
from smp_core.families import FAMILY_NAMES
from smp_core.prediction.methods import Method
from smp_core.prediction.solvers import Group
from smp_core.process.covariates import ENTRY_TIME
from smp_core.process.renewal import NEXT_MOVE, OCCUPANCY, REACHED, TIME_IN_STATE, VISITS
from tests.core.cases import CYCLE, HEART_PAIRS, by_pair, cycling, heart_fit, model, on_scales
from tests.wording import says

CASES = json.loads((Path(__file__).parent / "reference" / "timescales.json").read_text("utf-8"))


def occupancy(fit, *arguments, **options):
    return smp_core.predict(fit, *arguments, draws=0, **options).quantities["occupancy"].estimate


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_fits_and_predictions(case, reference_file):
    fit = smp_core.fit(smp_core.load(reference_file(case["data"]), case["mapping"]), case["model"])
    assert fit.loglik == pytest.approx(case["expected"]["loglik"], abs=0.005)
    assert fit.n_parameters == case["expected"]["n_parameters"]
    for expected in case["expected"]["transitions"]:
        for name, right in expected["coefficients"].items():
            found = by_pair(fit)[expected["from"] + expected["to"]]["coefficients"][name]
            assert found["estimate"] == pytest.approx(right["estimate"], abs=0.02 * right["se"])
            assert found["se"] == pytest.approx(right["se"], rel=0.01)
    for asked in case["predictions"]:
        question = {key: value for key, value in asked.items() if key != "occupancy"}
        found = smp_core.predict(fit, **question).to_dict()
        json.dumps([found, fit.to_dict()], allow_nan=False)
        for state, shares in asked["occupancy"].items():
            assert found["occupancy"][state] == pytest.approx(shares, abs=0.002)


@pytest.mark.parametrize("scales", ["study study study study", "age stay study age"])
def test_exponential_transitions_are_the_same_on_every_timescale(scales):
    plain, other = (
        smp_core.fit(cycling(), on_scales(s, covariates=["age"], family="exponential"))
        for s in ("stay stay stay stay", scales)
    )
    assert other.loglik == pytest.approx(plain.loglik, abs=1e-6)
    question = "b", 0.1, {"age": 60}, [0.5, 3]
    assert occupancy(other, *question, study_time=2) == pytest.approx(
        occupancy(plain, *question), abs=1e-5
    )


def test_cox_transitions_on_study_time_equal_aalen_johansen():
    """From survfit(Surv(start, stop, event) ~ 1, id, istate) in R's survival 3.5.3."""
    fit = heart_fit("intensity", (), family="cox", timescale="study")
    found = occupancy(fit, "1", 0, {}, [2, 5, 16, 100, 365, 1387, 1700])
    waiting = [0.91262136, 0.7961165, 0.63983279, 0.10072502, 0.020145, 0.020145, 0.020145]
    dead = [0.03883495, 0.08737864, 0.1653696, 0.50616386, 0.67810589, 0.85019573, 0.85019573]
    assert found[[0, 2]] == pytest.approx(np.array([waiting, dead]), abs=1e-7)


def test_aalen_johansen_with_cycles_and_times_that_rounding_splits(reference_file):
    data = smp_core.load(reference_file("asthma_stays.csv"))
    pairs = [i + j for i, j in data.transition_counts]
    fit = smp_core.fit(data, model("intensity", pairs, family="cox", timescale="study"))
    found = smp_core.predict(fit, "3", 0, {}, [0.25, 1, 2, 4.001], draws=0).to_dict()["occupancy"]
    assert found["1"] == pytest.approx([0.27846876, 0.39291542, 0.38703696, 0.36950066], abs=1e-7)
    assert found["3"] == pytest.approx([0.55919938, 0.35312441, 0.34112464, 0.31327679], abs=1e-7)


def with_entry_time(approach, **options):
    chain = {"chain_covariates": {"b": [ENTRY_TIME]}} if approach == "sojourn" else {}
    return model(approach, CYCLE, [ENTRY_TIME, "age"], chain, **options)


@pytest.mark.parametrize(
    ("spec", "tick", "method"),
    [
        (with_entry_time("sojourn"), None, Method.BY_ENTRY),
        (with_entry_time("intensity", family="loglogistic", effect="aft"), None, Method.BY_ENTRY),
        (with_entry_time("intensity", splines={ENTRY_TIME: 2}), None, Method.BY_ENTRY),
        (with_entry_time("intensity", family="cox"), 0.25, Method.BY_ENTRY),
        (on_scales("stay study age stay"), None, Method.BY_ENTRY),
        (on_scales("study study age age"), None, Method.FORWARD),
        (on_scales("stay study stay study", family="cox"), 0.25, Method.BY_ENTRY),
        (on_scales("study study study study", family="cox"), 0.25, Method.FORWARD),
    ],
)
def test_solved_predictions_agree_with_simulated_paths(spec, tick, method):
    if method is Method.BY_ENTRY and tick and "timescale" in spec["transitions"][0]:
        # Steps of two timescales that end one stay at one moment have no agreed order.
        spec["transitions"][2]["family"] = spec["transitions"][1]["family"] = "weibull"
    fit, times = smp_core.fit(cycling(tick), spec), np.array([0.02, 0.25, 1.0, 2.6])
    columns = fit.columns({"age": 62, ENTRY_TIME: 0.5})
    group = Group(fit.process, "a", 0.25, columns, np.ones(1), 3)
    (solved, error), simulated = group.estimate(times), group.simulated(times, 100_000)
    assert group.method is method
    assert error < 0.003
    for curve in (OCCUPANCY, REACHED, NEXT_MOVE):
        assert solved[curve] == pytest.approx(simulated[curve], abs=0.005 + error)
    assert (np.abs(solved - simulated)[TIME_IN_STATE] <= 0.005 * times).all()
    assert solved[VISITS] == pytest.approx(simulated[VISITS], rel=0.01, abs=0.005)


@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
def test_an_entry_time_without_effect_gives_the_plain_renewal_equation(approach):
    """Stays of days, and a horizon of years."""
    plain = heart_fit(approach, ())
    fit = heart_fit(approach, {"12": [], "13": [], "23": [ENTRY_TIME]})
    span, parameters = fit.process.exits["2"][0].span, np.append(plain.process.parameters, 0.0)
    assert span.stop == len(parameters)
    times = np.array([1, 10, 100, 1800.0])
    solved, error = Group(
        replace(fit.process, parameters=parameters), "1", 0, fit.columns({}), np.ones(1), 1
    ).estimate(times)
    exact = Group(plain.process, "1", 0, {}, np.ones(1), 1).estimate(times)[0]
    assert np.abs(solved - exact)[[OCCUPANCY, REACHED]].max() <= error + 2e-5 < 4e-4


@pytest.mark.parametrize("spec", [with_entry_time("sojourn"), on_scales("study study age stay")])
def test_a_draw_moves_the_curves_as_solving_again_does(spec):
    fit, times = smp_core.fit(cycling(), spec), np.array([0.1, 1.0, 4.0])
    group = Group(fit.process, "a", 0, fit.columns({"age": 60}), np.ones(1), 1)
    draws = fit.draws(np.random.default_rng(0).normal(size=(2, fit.n_parameters)))
    again = [replace(group, process=replace(fit.process, parameters=d)) for d in draws]
    moved = np.array([each.estimate(times)[0] for each in again]) - group.estimate(times)[0]
    found = group.deviations(times, draws)
    assert found[:, OCCUPANCY] == pytest.approx(moved[:, OCCUPANCY], abs=0.001, rel=0.01)


def test_draws_that_are_put_off_give_the_same_intervals_on_a_cycle():
    fit = smp_core.fit(cycling(), with_entry_time("sojourn"))
    at_once, later = (
        smp_core.predict(fit, "a", times=[2.0], cache=cache) for cache in (None, ResultCache())
    )
    for name in "occupancy", "visits", "time_in_state", "reached":
        assert later.quantities[name].interval == pytest.approx(at_once.quantities[name].interval)


@pytest.mark.parametrize("family", ["gompertz", "cox"])
def test_a_cohort_on_age_is_the_average_of_its_subjects(family):
    data = smp_core.load(cycling().to_frame().query("id < 25"), {"time_unit": "years"})
    spec = on_scales("stay stay age age", family=family)
    fit, ages = smp_core.fit(data, spec), data.covariates["age"][data.first_of_subject]
    each = [occupancy(fit, "a", 0, {"age": age}, [1]) for age in ages]
    found = smp_core.predict(fit, times=[1], cohort=True, draws=40)
    assert found.quantities["occupancy"].estimate == pytest.approx(
        np.mean(each, axis=0), abs=max(found.numerical_error, 2e-4)
    )
    assert found.numerical_error < 0.02


def test_the_study_time_and_a_profile_with_the_time_of_entry_say_the_same():
    fit = heart_fit("intensity", {"12": [], "13": [], "23": [ENTRY_TIME]})
    by_profile = occupancy(fit, "2", 10, {ENTRY_TIME: 50}, [200])
    assert occupancy(fit, "2", 10, {}, [200], study_time=60) == pytest.approx(by_profile)
    assert occupancy(fit, "2", 10, {}, [200]) != pytest.approx(by_profile, abs=0.005)
    both = smp_core.predict(fit, "2", 10, {ENTRY_TIME: 5}, [200], study_time=60, draws=0)
    assert "entered at 50" in both.notes[-1]
    with pytest.raises(smp_core.ModelError, match="less than the time already spent"):
        smp_core.predict(fit, "2", 10, {}, [200], study_time=3)


@pytest.mark.parametrize("family", FAMILY_NAMES)
@pytest.mark.parametrize("timescale", ["study", "age"])
def test_a_timescale_is_delayed_entry_on_its_own_axis(family, timescale):
    """With subjects who join the study late, and a gap in every tenth one's follow-up."""
    rng = np.random.default_rng(2)
    joined, age, x = rng.uniform(0, 2, 300), rng.uniform(0.1, 2, 300), rng.normal(size=300)
    ended = (joined**1.5 + rng.exponential(4, 300) * np.exp(-0.4 * x)) ** (1 / 1.5)
    frame = pd.DataFrame({"id": range(300), "start": joined, "stop": ended, "age": age, "x": x})
    frame = frame.assign(**{"from": "a", "to": np.where(rng.random(300) < 0.8, "b", "a")})
    data = smp_core.load(frame, {"time_unit": "years"})
    data = replace(data, entry=np.where(np.arange(300) % 10 == 0, data.time / 2, 0))
    zero = data.began + (age if timescale == "age" else 0)
    by_hand = replace(data, entry=zero + data.entry, time=zero + data.time)
    options = {"pairs": ["ab"], "covariates": ["x"], "family": family}
    options["effect"] = "aft" if family == "lognormal" else "ph"
    own, plain = (
        smp_core.fit(stays, on_scales(scale, **options) | {"robust": True})
        for stays, scale in ((data, timescale), (by_hand, "stay"))
    )
    assert data.began == pytest.approx(joined)
    assert own.process.parameters == pytest.approx(plain.process.parameters, abs=1e-6)
    assert own.covariance == pytest.approx(plain.covariance, rel=1e-4, abs=1e-8)


def test_age_does_not_depend_on_the_unit_of_time():
    frame = cycling().to_frame()
    days = smp_core.load(frame.assign(time=frame["time"] * 365.25), {"time_unit": "days"})
    spec = on_scales("stay stay age age", family="gompertz")
    one, other = smp_core.fit(cycling(), spec), smp_core.fit(days, spec)
    assert occupancy(other, "a", 0, {"age": 55}, [730.5]) == pytest.approx(
        occupancy(one, "a", 0, {"age": 55}, [2]), abs=1e-5
    )
    late = smp_core.predict(other, "a", 0, {"age": 90}, [365], draws=0)
    assert late.supported_until == 0
    assert says(late.warnings, "on age", "nobody", "at risk", "after 75.14 years")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: (frame, {}), "needs to know what the times are measured in"),
        (lambda frame: (frame.assign(age=frame["age"] - 60), None), "neither centred nor"),
        (lambda frame: (frame.assign(age=frame["age"] + frame["time"]), None), "changes between"),
    ],
)
def test_an_age_that_cannot_serve_is_refused(change, message):
    frame, mapping = change(cycling().to_frame())
    data = smp_core.load(frame, {"time_unit": "years"} if mapping is None else mapping)
    with pytest.raises(smp_core.ModelError, match=message):
        smp_core.fit(data, on_scales("stay stay age age"))


@pytest.mark.parametrize(
    ("approach", "timescale", "message"),
    [
        ("sojourn", "study", "add the covariate 'history.entry_time'"),
        ("intensity", "age", 'needs "age_covariate"'),
        ("intensity", "calendar", "one of 'stay', 'study' and 'age'"),
    ],
)
def test_a_timescale_that_cannot_be_used_is_refused(approach, timescale, message):
    with pytest.raises(smp_core.ModelError, match=message):
        smp_core.Model.from_dict(model(approach, HEART_PAIRS, timescale=timescale))


def test_models_on_different_timescales_are_never_nested():
    small = heart_fit("intensity", (), timescale="study")
    assert likelihood_ratio(small, heart_fit("intensity", ["age"], timescale="study")).df == 3
    assert likelihood_ratio(small, heart_fit("intensity", ["age"])) is None


def test_the_chain_is_for_a_stated_time_of_entry():
    fit = smp_core.fit(cycling(), on_scales("stay study stay study"))
    began = cycling().began[cycling().origin == cycling().states.index("b")]
    assert by_pair(fit)["ba"]["p_entry_time"] == pytest.approx(np.median(began))
    for entered in (0.2, 3.0):
        ends = smp_core.predict(fit, "b", 0, {}, [1], study_time=entered, draws=0).to_dict()
        p = fit.chain({ENTRY_TIME: entered})["b", "a"].p.estimate
        assert p == pytest.approx(ends["next_state"]["a"], abs=1e-4)
    assert fit.chain({ENTRY_TIME: 0.2})["b", "a"].p.estimate > p + 0.01
