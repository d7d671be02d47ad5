"""Predictions against the reference, closed forms and simulated paths."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special

import smp_core
from smp_core.assessment.observation.nonparametric import observed_occupancy, observed_stay
from smp_core.execution.cache import ResultCache
from smp_core.families import FAMILIES
from smp_core.prediction.solvers import Group
from smp_core.process.design import DesignMatrix, Predictor
from smp_core.process.laws import ParametricLaw
from smp_core.process.process import Exit, Process
from smp_core.process.renewal import NEXT_MOVE, OCCUPANCY, REACHED, TIME_IN_STATE, VISITS
from tests.core.cases import (
    FITS,
    PREDICTIONS,
    PROFILE,
    by_pair,
    heart,
    heart_fit,
    model,
    reference_data,
)
from tests.wording import says


@pytest.mark.parametrize("case", PREDICTIONS, ids=lambda case: f"{case['fit']} {case['elapsed']}")
def test_reference_prediction(case, reference_file):
    source = FITS[case["fit"]]
    fit = smp_core.fit(reference_data(source["data"], reference_file), source["model"])
    found = smp_core.predict(
        fit, **{key: case[key] for key in ("start", "elapsed", "profile", "times")}
    ).to_dict()
    json.dumps(found, allow_nan=False)
    for state, shares in case["occupancy"].items():
        assert found["occupancy"][state] == pytest.approx(shares, abs=0.002)
        gaps = np.subtract(found["time_in_state"][state], case["time_in_state"][state])
        assert (np.abs(gaps) <= 0.002 * np.array(case["times"])).all()
    assert np.sum(list(found["occupancy"].values()), axis=0) == pytest.approx(1, abs=1e-12)
    assert np.sum(list(found["time_in_state"].values()), axis=0) == pytest.approx(case["times"])


def group(laws, elapsed=0.0):
    """Racing clocks from state "a"; `laws` gives each pair a family, a shape and a scale."""
    exits, values = {}, []
    for (origin, destination), (name, *parameters) in laws.items():
        law = ParametricLaw(FAMILIES[name], "ph", Predictor.plain(DesignMatrix()))
        span = slice(len(values), len(values) + law.size)
        values += list(law.family.working(np.log(parameters)))
        exits[origin] = (*exits.get(origin, ()), Exit(destination, law, span))
    states = tuple(sorted({state for pair in laws for state in pair}))
    return Group(
        Process("intensity", states, exits, np.array(values)), "a", elapsed, {}, np.ones(1), 1
    )


@pytest.mark.parametrize(
    "rates",
    [
        {"ab": 1, "ba": 0.5, "ac": 0.1, "bc": 0.3},
        {"ab": 1, "ba": 1000, "bc": 200},
        {"ab": 1000, "ba": 1000, "bc": 1},
        {"ab": 1000, "bc": 1, "cd": 0.001, "ca": 1},
        {"ab": 2, "bc": 2, "ca": 2},
    ],
)
def test_constant_intensities_give_the_matrix_exponential(rates):
    chain = group({pair: ("exponential", 1 / rate) for pair, rate in rates.items()}, elapsed=0.001)
    size, times = len(chain.process.states), np.array([0, 1e-4, 0.003, 0.1, 1, 2.5, 30])
    Q = np.zeros((size, size))
    for pair, rate in rates.items():
        Q["abcd".index(pair[0]), "abcd".index(pair[1])] = rate
    generator = Q - np.diag(Q.sum(axis=1))
    curves, error = chain.estimate(times)
    extended = np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]])
    exact = np.array([linalg.expm(extended * t)[0] for t in times]).T
    assert error < 1e-4
    assert curves[OCCUPANCY] == pytest.approx(exact[:size], abs=1e-4)
    assert (np.abs(curves[TIME_IN_STATE] - exact[size:]) <= 1e-4 * times).all()
    assert curves[VISITS] == pytest.approx(
        Q.T @ exact[size:] + np.eye(size)[:, :1], rel=1e-3, abs=1e-4
    )
    generator[2] = 0
    assert curves[REACHED, 2] == pytest.approx(
        [linalg.expm(generator * t)[0, 2] for t in times], abs=1e-4
    )


def test_shapes_below_one_give_the_gamma_convolution():
    times = np.geomspace(1e-6, 10, 12)
    curves, _ = group(
        {"ab": ("gamma", 0.2, 1.0), "bc": ("gamma", 0.3, 1.0), "cd": ("gamma", 0.25, 1.0)}
    ).estimate(times)
    assert curves[OCCUPANCY, 2] == pytest.approx(
        special.gammainc(0.5, times) - special.gammainc(0.75, times), abs=1e-4
    )


@pytest.mark.parametrize("elapsed", [0.0, 2.0])
def test_simulated_paths_agree_when_stays_differ_a_thousandfold(elapsed):
    laws = {
        "ab": ("weibull", 0.5, 1.0),
        "ba": ("weibull", 0.6, 0.001),
        "bc": ("loglogistic", 2.0, 0.002),
        "ca": ("gamma", 3.0, 1.0),
    }
    chain, times = group(laws, elapsed), np.array([0.002, 0.1, 1.0, 8.0])
    solved, simulated = chain.estimate(times)[0], chain.simulated(times, 200_000)
    for curve in (OCCUPANCY, REACHED, NEXT_MOVE):
        assert solved[curve] == pytest.approx(simulated[curve], abs=0.004)
    assert solved[VISITS] == pytest.approx(simulated[VISITS], rel=0.01, abs=0.004)


@pytest.mark.parametrize(
    ("approach", "family"),
    [
        ("sojourn", "gengamma"),
        ("sojourn", "spline"),
        ("intensity", "gompertz"),
        ("intensity", "cox"),
    ],
)
def test_simulated_paths_agree_with_a_fit(approach, family):
    fit = heart_fit(approach, family=family)
    if family == "cox":
        transitions = fit.model.transitions
        fit = smp_core.fit(
            heart(),
            fit.model.with_transitions(
                [transitions[0], replace(transitions[1], family="weibull"), transitions[2]]
            ),
        )
    chain, times = (
        Group(fit.process, "1", 10.0, fit.columns(PROFILE), np.ones(1), 2),
        np.array([20.2, 300.2]),
    )
    assert chain.estimate(times)[0][OCCUPANCY] == pytest.approx(
        chain.simulated(times, 100_000)[OCCUPANCY], abs=0.005
    )


def test_medians_and_the_next_move():
    fit = heart_fit("intensity", (), family="exponential")
    rates = {
        pair: 1 / transition["parameters"]["scale"] for pair, transition in by_pair(fit).items()
    }
    total = rates["12"] + rates["13"]
    found = smp_core.predict(fit, "1", 5, {}, [1]).to_dict()
    assert found["median_time_to_next_move"] == pytest.approx(np.log(2) / total, rel=1e-3)
    assert found["next_state"]["2"] == pytest.approx(69 / 99, abs=1e-5)
    assert found["median_time_to"]["2"] == pytest.approx(
        -np.log(1 - 0.5 * 99 / 69) / total, rel=1e-3
    )
    later = smp_core.predict(fit, "2", 0, {}, [365]).to_dict()
    assert later["median_time_to"]["1"] is None
    ends = np.exp(-365 * rates["23"] * np.exp(np.array([1.96, -1.96]) / np.sqrt(45)))
    assert [later[end]["occupancy"]["2"][0] for end in ("lower", "upper")] == pytest.approx(
        ends, abs=0.001
    )


def test_cox_transitions_without_covariates_equal_aalen_johansen():
    data = smp_core.load(heart().to_frame().query("`from` == '1'"))
    fit, seen = (
        smp_core.fit(data, model("intensity", ["12", "13"], family="cox")),
        observed_stay(data, "1"),
    )
    found = smp_core.predict(fit, "1", 0, {}, [*seen.times, 2000]).to_dict()
    assert found["occupancy"]["1"][:-1] == pytest.approx(seen.survival, abs=1e-9)
    assert found["occupancy"]["2"][:-1] == pytest.approx(seen.incidence["2"], abs=1e-9)
    assert observed_occupancy(data, seen.times)[2] == pytest.approx(seen.incidence["3"], abs=1e-9)
    assert found["occupancy"]["2"][-1] is None
    assert "predictions stop at 1,401" in found["warnings"][0]
    assert found["upper"]["occupancy"]["2"][-2] - found["lower"]["occupancy"]["2"][
        -2
    ] == pytest.approx(0.185, abs=0.03)


def test_a_difference_has_its_own_interval():
    fit = heart_fit("intensity")
    a, b = (smp_core.predict(fit, "1", 0, PROFILE | {"surgery": s}, [365]) for s in (0, 1))
    gap = b.minus(a).to_dict()
    # Surgery acts only after the transplant, so the chance of still waiting is certainly the same.
    assert [gap[end]["occupancy"]["1"][0] for end in ("lower", "upper")] == pytest.approx(
        [0, 0], abs=1e-4
    )
    assert (
        0
        < gap["occupancy"]["2"][0]
        == pytest.approx(b.to_dict()["occupancy"]["2"][0] - a.to_dict()["occupancy"]["2"][0])
    )
    assert (
        gap["lower"]["occupancy"]["2"][0]
        < gap["occupancy"]["2"][0]
        < gap["upper"]["occupancy"]["2"][0]
    )
    with pytest.raises(smp_core.ModelError, match="from one fit"):
        a.minus(smp_core.predict(heart_fit("sojourn"), "1", 0, PROFILE, [365]))


def test_the_cohort_is_the_average_of_its_subjects():
    fit = heart_fit("intensity", {"12": ["age"], "13": [], "23": ["surgery"]}, family="exponential")
    found, ages = by_pair(fit), heart().covariates["age"][heart().first_of_subject]

    def occupancy(age):
        a, b, c = (
            np.exp(
                sum(
                    v["estimate"] * {"age": age, "surgery": 1}[z]
                    for z, v in transition["coefficients"].items()
                )
            )
            / transition["parameters"]["scale"]
            for transition in found.values()
        )
        return linalg.expm(200 * np.array([[-a - b, a, b], [0, -c, c], [0, 0, 0]]))[0]

    cohort = smp_core.predict(fit, profile={"surgery": 1}, times=[200], cohort=True).quantities[
        "occupancy"
    ]
    assert cohort.estimate[:, 0] == pytest.approx(
        np.mean([occupancy(age) for age in ages], axis=0), abs=1e-4
    )
    assert ((cohort.interval[0] < cohort.estimate) & (cohort.estimate < cohort.interval[1])).all()


@pytest.mark.slow
def test_derived_covariates_change_along_the_path():
    """Each earlier visit to "a" doubles its rate, up to the two that the data hold, and
    "b" is left at once: a pure birth process."""
    rng = np.random.default_rng(5)
    rows = [
        (subject, *pair, rng.exponential(scale))
        for subject in range(300)
        for visit in range(3)
        for pair, scale in (("ab", 2.0**-visit), ("ba", 1e-7))
    ]
    data = smp_core.load(pd.DataFrame(rows, columns=["id", "from", "to", "time"]))
    fit = smp_core.fit(
        data,
        model(
            "intensity",
            ["ab", "ba"],
            {"ab": ["history.earlier_visits"], "ba": []},
            family="exponential",
        ),
    )
    transition = by_pair(fit)["ab"]
    beta = transition["coefficients"]["history.earlier_visits"]
    assert beta["lower"] < np.log(2) < beta["upper"]
    rates = (
        np.exp(beta["estimate"] * np.minimum(np.arange(30), 2)) / transition["parameters"]["scale"]
    )
    births = linalg.expm(np.diag(rates[:-1], 1) - np.diag(rates))[0] @ np.arange(30)
    found = smp_core.predict(fit, "a", 0, {}, [1], draws=0).to_dict()
    assert found["visits"]["b"][0] == pytest.approx(births, rel=0.01)
    assert "simulated paths" in found["notes"][0]


def test_what_lies_outside_the_data_is_flagged():
    found = smp_core.predict(heart_fit("sojourn"), "1", 0, PROFILE | {"age": 60}, [5000]).to_dict()
    assert says(found["warnings"][0], "age = 60", "outside")
    assert "after 1,800" in found["warnings"][1]


def test_times_keep_their_order_and_an_absorbing_start_stays():
    fit = heart_fit("sojourn")
    shares = smp_core.predict(fit, "1", 0, PROFILE, [365, 0, 30, 365]).to_dict()["occupancy"]["1"]
    assert shares[0] == shares[3] < shares[2] < shares[1] == pytest.approx(1)
    assert smp_core.predict(fit, "3", 0, PROFILE, [7]).to_dict()["time_in_state"] == {
        "1": [0],
        "2": [0],
        "3": [7],
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": "9"}, "no state '9'"),
        ({"elapsed": -1}, "not -1"),
        ({"times": [-3]}, "not negative: -3"),
        ({"draws": "200"}, "not '200' and 0"),
        ({"seed": None}, "not 200 and None"),
        ({"times": []}, "Give from 1"),
        ({"times": ["soon"]}, "must be numbers"),
        ({"profile": {"age": 0}}, "no value for 'year' and 'surgery'"),
        ({"profile": PROFILE | {"Age": 1}}, "one covariate twice"),
        ({"profile": PROFILE | {"sex": 1}}, "names 'sex'"),
        ({"profile": PROFILE | {"age": "old"}}, "'age' must be a number, not 'old'"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(change, message):
    with pytest.raises(smp_core.ModelError, match=message):
        smp_core.predict(
            heart_fit("intensity"), **{"start": "1", "profile": PROFILE, "times": [1]} | change
        )


@pytest.mark.parametrize("seed", range(4))
def test_intervals_hardly_depend_on_the_seed(seed):
    """Surgery's effect has p = 0.015, so no seed may let the interval of its difference reach 0."""
    fit = smp_core.fit(heart(), FITS["heart II generalised gamma, selected"]["model"])
    a, b = (
        smp_core.predict(fit, "1", 0, PROFILE | {"surgery": s}, [365], seed=seed) for s in (0, 1)
    )
    # From 10,000 draws.
    assert b.minus(a).quantities["occupancy"].interval[0, 1, 0] == pytest.approx(0.050, abs=0.015)


@pytest.mark.parametrize("tick", [1, 0.1])
def test_cox_steps_that_add_up_to_exactly_a_requested_time(tick):
    """Without censoring, and with every pairing of stays once, the prediction is a plain count."""
    stays = [(first, second) for first in (1, 2, 3) for second in (1, 2, 4)]
    rows = [
        (subject, *pair, tick * time)
        for subject, times in enumerate(stays)
        for pair, time in zip(("ab", "bc"), times, strict=True)
    ]
    data = smp_core.load(pd.DataFrame(rows, columns=["id", "from", "to", "time"]))
    fit = smp_core.fit(data, model("intensity", ["ab", "bc"], family="cox"))
    for spent, times in (0, [0, 1, 2, 2.9, 3, 4]), (1.5, [0.5, 1.5, 2, 2.5]):
        totals = np.array([first + second - spent for first, second in stays if first > spent])
        found = smp_core.predict(fit, "a", tick * spent, None, tick * np.array(times), draws=0)
        counted = [(totals <= time).mean() for time in times]
        assert found.to_dict()["occupancy"]["c"] == pytest.approx(counted, abs=1e-6)


@pytest.mark.parametrize("family", ["weibull", "cox"])
def test_a_cache_changes_no_prediction(family):
    fit = heart_fit("intensity", ["age", "year"], family=family)
    cache, usual = ResultCache(), {"start": "1", "profile": {"age": 0, "year": 3}, "times": [300]}
    changes = [{}, {"times": [310]}, {"times": [20]}, {"elapsed": 30}, {"elapsed": 60}, {}]
    changes += [{"profile": {"age": 5, "year": 3}}, {"start": "2"}, {"seed": 1}, {"draws": 50}]
    for change in changes:
        kept = smp_core.predict(fit, **usual | change, cache=cache)
        fresh = smp_core.predict(fit, **usual | change)
        for name in "occupancy", "time_in_state":
            assert (kept.quantities[name].estimate == fresh.quantities[name].estimate).all()
            assert (kept.quantities[name].draws == fresh.quantities[name].draws).all()
    assert len(cache) == 10 + 3  # solutions, and a set of parameter draws per seed and number
