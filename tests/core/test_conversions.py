"""From either parameterisation to the other, and the bands around the curves."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, interpolate

from smp_core.assessment.bands import stay_bands
from smp_core.families import FAMILIES
from smp_core.process.curves import StayCurves
from smp_core.process.stay import ChosenExit, RacingExits
from tests.core.cases import PROFILE, by_pair, heart_fit

TIMES = np.array([0.01, 1.0, 10.0, 100.0, 400.0])
DENSE = np.geomspace(1e-14, 3e6, 6000)


@dataclass
class Tabulated:
    """A clock known only by values of its hazard and cumulative hazard."""

    hazards: np.ndarray
    cumulatives: np.ndarray
    log_unit = 3.0

    def _at(self, values, times):
        known = np.isfinite(values) & (values > 1e-250)
        x = np.log(DENSE[known])
        curve = interpolate.PchipInterpolator(x, np.log(values[known]))
        return curve(np.clip(np.log(np.maximum(times, 1e-300)), x[0], x[-1]))[None]

    def cumulative(self, times):
        return np.exp(self._at(self.cumulatives, times)) * (times > DENSE[0])

    def log_hazard(self, times):
        return self._at(self.hazards, times)


def waiting(fit):
    return fit.process.stay("1", fit.columns(PROFILE))


@pytest.mark.parametrize("family", ["exponential", "weibull", "gamma", "lognormal"])
def test_one_to_two_and_back(family):
    law = waiting(heart_fit("sojourn", family=family))
    dense = StayCurves(law, DENSE)
    hazards = [
        Tabulated(a[0], b[0])
        for a, b in zip(dense.intensity, dense.cumulative_intensity, strict=True)
    ]
    original, back = (
        StayCurves(law, TIMES[:4]),
        StayCurves(RacingExits(law.destinations, hazards), TIMES[:4]),
    )
    assert back.p == pytest.approx(np.exp(law.log_p[..., 0]), abs=1e-5)
    assert back.hazard == pytest.approx(original.hazard, rel=1e-3)
    assert back.survival == pytest.approx(original.survival, rel=1e-4)


def test_two_to_one_and_back():
    law = waiting(heart_fit("intensity"))
    dense = StayCurves(law, DENSE)
    cumulative = np.where(
        dense.incidence < 0.1,
        -np.log1p(-np.minimum(dense.incidence / dense.p[..., None], 0.9)),
        np.log(dense.p[..., None]) - dense.log_tail,
    )
    hazards = [Tabulated(a[0], b[0]) for a, b in zip(dense.hazard, cumulative, strict=True)]
    back = StayCurves(ChosenExit(law.destinations, hazards, np.log(dense.p)[..., None]), TIMES)
    assert back.intensity == pytest.approx(StayCurves(law, TIMES).intensity, rel=1e-3)
    assert back.cumulative_intensity == pytest.approx(
        StayCurves(law, TIMES).cumulative_intensity, rel=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
@pytest.mark.parametrize("family", FAMILIES)
def test_curves_agree_with_quadrature(approach, family):
    law = waiting(heart_fit(approach, family=family, effect="aft"))
    curves, x = StayCurves(law, TIMES), np.linspace(-60, np.log(100), 20_001)
    with np.errstate(all="ignore"):
        log_q = law.log_subdensity(np.exp(x))[:, 0] + x
    incidence = integrate.simpson(np.exp(log_q), x=x)
    intensity = integrate.simpson(np.exp(log_q - law.log_survival(np.exp(x))), x=x)
    assert curves.incidence[:, 0, 3] == pytest.approx(incidence, abs=1e-5)
    assert curves.cumulative_intensity[:, 0, 3] == pytest.approx(intensity, rel=1e-4)
    assert curves.incidence.sum(axis=0) + curves.survival == pytest.approx(1)
    far = StayCurves(law, np.geomspace(1e-30, 1e30, 61))
    assert (np.diff(far.incidence) >= 0).all()
    assert (np.diff(far.cumulative_intensity) >= -1e-12).all()
    assert np.isfinite(far.cumulative_intensity).all()


def test_the_hazard_is_right_where_almost_nobody_remains():
    """Constant intensities give every exit the total rate, however deep in the tail."""
    law = waiting(heart_fit("intensity", family="exponential"))
    total = StayCurves(law, TIMES).intensity.sum(axis=0)[0, 0]
    assert StayCurves(law, np.array([1, 50, 300]) / total).hazard == pytest.approx(total, rel=1e-6)


def test_a_constant_intensity_has_the_poisson_band():
    fit = heart_fit("intensity", (), family="exponential")
    band = stay_bands(fit, "2", {}, TIMES, ["intensity"])["intensity", "3"]
    assert band.estimate == pytest.approx(1 / by_pair(fit)["23"]["parameters"]["scale"])
    assert band.upper / band.estimate == pytest.approx(np.exp(1.959964 / np.sqrt(45)), rel=1e-4)


@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
def test_bands_agree_with_parameter_draws(approach):
    fit, at = heart_fit(approach), np.array([30.0])
    normals = np.random.default_rng(1).normal(size=(4000, fit.n_parameters))
    drawn = StayCurves(fit.process.stay("1", fit.columns(PROFILE), fit.draws(normals)), at, 0.1)
    band = stay_bands(fit, "1", PROFILE, at, ["incidence"])["incidence", "2"]
    assert [*band.lower, *band.upper] == pytest.approx(
        np.quantile(drawn.incidence[0], [0.025, 0.975]), abs=0.012
    )
