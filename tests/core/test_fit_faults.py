"""Data on which a fit once gave a wrong or a meaningless answer."""

import numpy as np
import pytest
from scipy import stats

import smp_core
from smp_core.tables import fits
from tests.core.cases import by_pair, model, one_stay_each
from tests.wording import says

both = pytest.mark.parametrize("approach", ["sojourn", "intensity"])


def around_a_year(spread, size=150):
    return 365 + spread * stats.norm.ppf((np.arange(size) + 0.5) / size)


@both
@pytest.mark.parametrize("spread", [0.3, 0.003])
def test_bunched_times_have_the_finite_weibull_estimate(approach, spread):
    times = around_a_year(spread)
    fit = smp_core.fit(one_stay_each(times, ["b"] * 150), model(approach, ["ab"]))
    location, scale = stats.gumbel_l.fit(np.log(times / 365) / spread * 365)
    found = by_pair(fit)["ab"]
    assert found["status"] == "ok"
    assert found["parameters"]["shape"] == pytest.approx(365 / spread / scale, rel=1e-5)
    assert found["parameters"]["scale"] == pytest.approx(365 + location * spread, abs=1e-3 * spread)
    assert found["parameter_estimates"]["shape"]["se"] > 0


@pytest.mark.parametrize(
    "family", ["weibull", "lognormal", "loglogistic", "gamma", "gengamma", "gompertz", "spline"]
)
def test_every_family_follows_bunched_times(family):
    data = one_stay_each(around_a_year(0.1), ["b"] * 150)
    fit = smp_core.fit(data, model("intensity", ["ab"], family=family))
    assert fit.rankable
    found = smp_core.predict(fit, times=[364, 364.9, 365, 365.1, 366], draws=0).to_dict()
    assert found["occupancy"]["b"] == pytest.approx([0, 0.16, 0.5, 0.84, 1], abs=0.07)
    assert found["median_time_to"]["b"] == pytest.approx(365, abs=0.05)


def test_bunched_times_beside_another_exit_and_within_groups():
    times = np.concatenate([around_a_year(0.2, 60), around_a_year(0.2, 60) / 2, np.arange(1, 61)])
    data = one_stay_each(times, ["b"] * 120 + ["c"] * 60, early=[0] * 60 + [1] * 60 + [0, 1] * 30)
    fit = smp_core.fit(data, model("sojourn", ["ab", "ac"], ["early"], effect="aft"))
    assert fit.rankable
    assert by_pair(fit)["ab"]["coefficients"]["early"]["estimate"] == pytest.approx(-np.log(2))


def test_a_rate_too_small_to_write_is_not_shown_as_zero():
    data = one_stay_each(around_a_year(0.1), ["b"] * 150)
    found = by_pair(smp_core.fit(data, model("intensity", ["ab"], family="gompertz")))["ab"]
    assert (found["parameters"]["rate"], found["status"]) == (None, "out_of_range")


def test_many_events_at_one_time_are_not_called_too_few():
    fit = smp_core.fit(one_stay_each([365] * 150, ["b"] * 150), model("intensity", ["ab"]))
    assert by_pair(fit)["ab"]["status"] == "no_finite_estimate"
    assert "which are tied" in fit.warnings[0]


@pytest.mark.parametrize(
    ("family", "effect"),
    [("gompertz", "ph"), ("weibull", "ph"), ("spline", "ph"), ("spline", "aft"), ("gamma", "aft")],
)
@pytest.mark.parametrize("offset", [20_000, -3e9])
def test_a_far_covariate_has_its_baseline_at_a_stated_profile(family, effect, offset):
    rng = np.random.default_rng(4)
    x, sex = rng.normal(0, 9, 200), rng.integers(0, 2, 200)
    times = rng.weibull(1.3, 200) * np.exp(-0.05 * x)
    spec = model("intensity", ["ab"], ["x", "sex"], family=family, effect=effect)
    near, far = (
        smp_core.fit(one_stay_each(times, ["b"] * 200, x=x + shift, sex=sex), spec)
        for shift in (0, offset)
    )
    found = by_pair(far)["ab"]
    assert found["baseline_at"] == {"x": offset}
    for name, value in by_pair(near)["ab"]["parameter_estimates"].items():
        assert found["parameter_estimates"][name] == pytest.approx(value, rel=1e-3, abs=1e-4)
    assert set(fits.parameter_table(far)["At"]) == {f"x = {offset:.0f}"}
    design = {"x": {"distribution": "normal", "mean": offset, "sd": 9}}
    design["sex"] = {"distribution": "binary", "p": 0.5}
    drawn = smp_core.simulate(far.to_dict(), 4000, seed=1, follow_up=1e6, covariates=design)
    assert np.median(drawn.time) == pytest.approx(np.median(times), rel=0.15)


def test_knots_lost_to_ties_are_counted_and_explained():
    times = np.repeat([1, 2, 3, 4, 6, 9], [33, 13, 10, 6, 4, 4])
    data = one_stay_each(times, ["b"] * 70, grade=np.arange(70) % 3)
    spec = model("intensity", ["ab"], ["grade"], family="spline", knots=2, splines={"grade": 4})
    fit = smp_core.fit(data, spec)
    found = by_pair(fit)["ab"]
    assert (found["knots_fitted"], found["spline_df"]) == (1, {"grade": 2})
    assert fits.model_table(fit)["Distribution"].tolist() == ["Spline with 1 knot"]
    assert says(fit.warnings, "1 knot", "2 asked")
    assert says(fit.warnings, "grade", "2 df", "4 asked")
