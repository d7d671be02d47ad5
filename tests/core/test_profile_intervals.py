"""Intervals where the likelihood is far from quadratic."""

import json
import pickle
from functools import cache

import numpy as np
import pytest
from scipy import optimize, special, stats

import smp_core
from smp_core.assessment.bands import stay_bands
from smp_core.common.resources import asset_path
from smp_core.fitting.likelihoods.intensity import IntensityLikelihood
from smp_core.fitting.likelihoods.sojourn import SojournLikelihood
from smp_core.prediction.uncertainty import standard_normals
from smp_core.study.simulation import Scenario
from smp_core.tables import fits
from tests.core.cases import by_pair, model, one_stay_each
from tests.wording import says

# With much censoring, the limits of p lie at this root deviance.
ROOT_FOR_ODDS = 2.2


@cache
def short_follow_up(seed):
    """Two Weibull exits with p = 0.65, watched until under half have left."""
    rng = np.random.default_rng(seed)
    z, first = rng.integers(0, 2, 300), rng.random(300) < 0.65
    times = np.where(
        first, 10 * rng.weibull(1.4, 300) * np.exp(0.35 * z), 20 * rng.weibull(1.1, 300)
    )
    ends = rng.uniform(4, 14, 300)
    exits = np.where(times < ends, np.where(first, "b", "c"), "a")
    data = one_stay_each(np.minimum(times, ends), exits, z=z)
    return smp_core.fit(data, model("sojourn", ["ab", "ac"], {"ab": ["z"], "ac": []}))


def loglik(data, values):
    """Written apart from the project's: log odds, log shapes and scales, and z's effect."""
    p, (shape_b, scale_b, shape_c, scale_c) = special.expit(values[0]), np.exp(values[1:5])
    to_b = (data.time / scale_b) ** shape_b * np.exp(values[5] * data.covariates["z"].to_numpy())
    to_c = (data.time / scale_c) ** shape_c
    waiting = np.array([p * np.exp(-to_b), (1 - p) * np.exp(-to_c)])
    leaving = waiting * np.array([shape_b * to_b, shape_c * to_c]) / data.time
    ended = [data.destination == data.states.index(state) for state in "bc"]
    return np.log(np.select(ended, list(leaving), waiting.sum(axis=0)) + 1e-300).sum()


def drop(fit, index, value):
    """How far the log-likelihood falls with one value held. Either exit may be the slow one."""
    starts = np.array([[0.0, 0.3, 2.0, 0.0, 3.4, -0.5], [1.5, 0.2, 2.6, 0.3, 2.0, -0.5]])
    climbs = (
        optimize.minimize(
            lambda rest: -loglik(fit.data, np.insert(rest, index, value)), np.delete(start, index)
        )
        for start in starts
    )
    return fit.loglik + min(climb.fun for climb in climbs)


def limits(fit):
    to_b, to_c = (by_pair(fit)[pair] for pair in ("ab", "ac"))
    found = [special.logit([to_b["p_lower"], to_b["p_upper"]])]
    found += [
        np.log([value["lower"], value["upper"]])
        for exit_ in (to_b, to_c)
        for value in exit_["parameter_estimates"].values()
    ]
    return [*found, [to_b["coefficients"]["z"][end] for end in ("lower", "upper")]]


@pytest.mark.parametrize("seed", [0, 1])
def test_the_limits_are_those_of_the_profile_likelihood(seed):
    fit = short_follow_up(seed)
    assert by_pair(fit)["ab"]["intervals"] == by_pair(fit)["ab"]["p_interval"] == "profile"
    with np.errstate(all="ignore"):
        drops = np.array(
            [[drop(fit, k, end) for end in ends] for k, ends in enumerate(limits(fit))]
        )
    assert drops[0] == pytest.approx(ROOT_FOR_ODDS**2 / 2, abs=0.05)
    assert np.sqrt(2 * drops[1:]) == pytest.approx(1.96, abs=0.35)


@pytest.mark.parametrize("seed", [5000, 5134, 5197])
def test_odds_that_look_quadratic_near_the_optimum_are_followed_further(seed):
    truth = json.loads(asset_path("truths/sojourn.json").read_text(encoding="utf-8"))
    data = smp_core.simulate(truth, 300, seed=seed, follow_up=[4, 14])
    first = smp_core.fit(data, Scenario.of(truth).truth.model).to_dict()["transitions"][0]
    p, se = first["p"], first["p_se"]
    walds = special.expit(special.logit(p) - 1.96 * se / (p * (1 - p)))
    assert first["p_lower"] < 0.65 < walds


def rare_slow_exit():
    """Half leave by a steeply falling hazard, a few at once by another exit, and two by a third."""
    rng = np.random.default_rng(0)
    times, ends = 13 * rng.weibull(0.55, 1500), rng.uniform(6, 8.5, 1500)
    exits = np.where(times < ends, "b", "a")
    times = np.minimum(times, ends)
    times[:12], exits[:12] = [*(0.02 * rng.weibull(1.5, 10)), 4.0, 6.0], ["c"] * 10 + ["d"] * 2
    spec = model("sojourn", ["ab", "ac", "ad"])
    spec["transitions"][0] |= {"family": "spline", "knots": 5}
    spec["transitions"][2] |= {"family": "exponential"}
    return one_stay_each(times, exits), spec


def three_unfinished_exits():
    rng = np.random.default_rng(2)
    exits, ends = rng.choice(3, 400, p=[0.5, 0.3, 0.2]), rng.uniform(3, 9, 400)
    times = np.array([10, 20, 15])[exits] * rng.weibull(np.array([1.4, 1.1, 0.9])[exits])
    reached = np.where(times < ends, np.array([*"bcd"])[exits], "a")
    spec = model("sojourn", ["ab", "ac", "ad"], family="spline")
    return one_stay_each(np.minimum(times, ends), reached), spec


@pytest.mark.parametrize("case", [rare_slow_exit, three_unfinished_exits])
def test_doubt_about_what_comes_after_follow_up_does_not_widen_intervals_within_it(case):
    data, spec = case()
    fit, times = smp_core.fit(data, spec), np.array([2.0, 3.0, 5.0])
    assert by_pair(fit)["ab"]["p_upper"] - by_pair(fit)["ab"]["p_lower"] > 0.3
    found, seen = (
        frame.query("state in ['a', 'b']").sort_values(["state", "time"])
        for frame in (
            smp_core.predict(fit, times=times).to_frame().query("quantity == 'occupancy'"),
            smp_core.observed(data, times=times).to_frame(),
        )
    )
    widths = [(frame["upper"] - frame["lower"]).to_numpy() for frame in (found, seen)]
    assert widths[0] / widths[1] == pytest.approx(0.95, abs=0.15)


def test_a_fit_that_is_pickled_before_any_prediction_gives_the_same_draws():
    fit = smp_core.fit(*three_unfinished_exits())
    copy, normals = pickle.loads(pickle.dumps(fit)), standard_normals(40, fit.n_parameters, 0)
    assert copy.draws(normals) == pytest.approx(fit.draws(normals))


def test_a_close_optimum_lies_inside_the_intervals():
    fit = short_follow_up(47)
    assert "close_optima" in fit.statuses(("a", "b"))
    other = by_pair(smp_core.fit(fit.data, fit.model.adopting("a", 2)))["ab"]
    found = by_pair(fit)["ab"]
    assert abs(other["p"] - found["p"]) > 1.96 * found["p_se"]
    assert found["p_lower"] < other["p"] < found["p_upper"]
    assert any("The intervals allow for it" in warning for warning in fit.warnings)
    assert other["intervals"] == "wald"


def test_predictions_bands_and_p_values_agree_with_the_intervals():
    fit = short_follow_up(0)
    found = by_pair(fit)["ab"]
    ends = [found["p_lower"], found["p_upper"]]
    prediction = smp_core.predict(fit, "a", 0, {"z": 0}, [1e4]).to_dict()
    for name in "next_state", "occupancy":
        drawn = [np.ravel(prediction[end][name]["b"])[0] for end in ("lower", "upper")]
        assert drawn == pytest.approx(ends, abs=0.01)
    band = stay_bands(fit, "a", {"z": 0}, np.array([1.0, 1e4]), ["incidence"])["incidence", "b"]
    assert [band.lower[1], band.upper[1]] == pytest.approx(ends, abs=1e-3)
    (region,) = fit.maximum.regions
    # Shifted so that its lower limit is zero, a quantity has a p-value of 0.05.
    first, second = np.eye(fit.n_parameters)[:2]
    ratio = region.optimum[0] / region.optimum[1]
    shift = optimize.brentq(
        lambda c: region.limits(lambda rows: rows @ (first - c * second))[0], ratio - 20, ratio
    )
    assert region.root_at_zero(first - shift * second) == pytest.approx(1.96, abs=0.03)


def test_tables_and_predictions_say_which_kind_is_shown():
    fit = short_follow_up(0)
    for table in (
        fits.coefficient_table(fit),
        fits.parameter_table(fit),
        fits.chain_table(fit, {"": None}),
    ):
        assert set(table["Interval"]) == {"profile likelihood"}
    assert set(fit.summary()["interval"]) == {"profile"}
    prediction = smp_core.predict(fit, times=[6], draws=40)
    assert prediction.intervals == "profile"
    assert says(prediction.notes[0], "profile likelihood", "a → b", "a → c")


def test_a_band_between_its_few_times_is_near_the_one_worked_out_there():
    fit, times = short_follow_up(0), np.linspace(0.1, 30, 120)
    many, one = (
        stay_bands(fit, "a", None, at, ["hazard"])["hazard", "c"] for at in (times, times[[60]])
    )
    assert [many.lower[60], many.upper[60]] == pytest.approx([*one.lower, *one.upper], rel=0.03)


def test_clustering_widens_a_profile_interval():
    """With every subject counted twice, it should give back the interval of the originals."""
    fit = short_follow_up(0)
    rows = fit.data.to_frame()
    twice = rows.loc[rows.index.repeat(2)].rename(columns={"id": "twin"}).assign(id=range(600))
    data = smp_core.load(twice)
    found = by_pair(smp_core.fit(data, fit.model.to_dict() | {"cluster": "twin"}))["ab"]
    for end in "p_lower", "p_upper":
        assert found[end] == pytest.approx(by_pair(fit)["ab"][end], abs=0.03)


@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
def test_a_well_behaved_fit_pays_nothing(approach, monkeypatch):
    truth = json.loads(asset_path(f"truths/{approach}.json").read_text(encoding="utf-8"))
    for likelihood in SojournLikelihood, IntensityLikelihood:
        monkeypatch.delattr(likelihood, "value")
    spec = model(approach, [("Well", "Ill"), ("Well", "Dead"), ("Ill", "Dead")], ["severity"])
    fit = smp_core.fit(smp_core.simulate(truth, 1000, seed=1), spec)
    assert set(fit.summary()["interval"]) == {"wald"}
    assert "Interval" not in fits.parameter_table(fit)


def test_no_drawn_spline_has_a_falling_cumulative_hazard():
    """One early event leaves the first slope so uncertain that normal draws make it negative."""
    rng = np.random.default_rng(2)
    times = np.append(0.5, rng.lognormal(5, 0.5, 120))
    fit = smp_core.fit(
        one_stay_each(times, ["b"] * 121), model("intensity", ["ab"], family="spline")
    )
    family, normals = fit.process.exits["a"][0].law.family, standard_normals(200, 4, 0)
    normal = fit.process.parameters + normals @ np.linalg.cholesky(fit.covariance).T
    assert sum(map(family.hazard_goes_negative, normal)) > 5
    assert not any(map(family.hazard_goes_negative, fit.draws(normals)))
    days = smp_core.predict(fit, times=[365]).quantities["time_in_state"]
    mean = np.minimum(times, 365)
    expected = mean.mean() + 1.96 * stats.sem(mean) * np.array([-1, 1])
    assert days.interval[:, 0, 0] == pytest.approx(expected, rel=0.04)
