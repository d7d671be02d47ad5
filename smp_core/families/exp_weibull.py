from collections.abc import Sequence

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats
from smp_core.families import jet
from smp_core.families.base import LocationScale
from smp_core.families.jet import Number

_LOG_LOG_TWO = np.log(np.log(2))
_TAIL = 36.0  # beyond it, e^−tail is lost beside 1


def _log_cdf(w: Number) -> Number:
    """log(1 − exp(−e^w)), exact in both tails."""
    inner = jet.value_of(w)
    u = jet.exp(inner)
    value = np.where(u > 0.7, np.log1p(-np.exp(-u)), inner + np.log(special.exprel(-u)))
    slope = 1 / special.exprel(u)
    return jet.chain(w, value, lambda: (slope, slope * (1 - u - slope)))


def _median_and_log_stretch(log_power: Number) -> tuple[Number, Number]:
    """Holding the median and the density there fixed makes the ridge in `power` a straight line."""
    u = -_log_cdf(_LOG_LOG_TWO - log_power)
    median = jet.log(u)
    return median, _LOG_LOG_TWO - log_power - np.log(2) * jet.exp(-log_power) - median + u


class ExponentiatedWeibull(LocationScale):
    """F(t) = (1 − exp(−(t / scale)^shape))^power."""

    name = "exp_weibull"
    title = "Exponentiated Weibull"
    parameters = ("shape", "scale", "power")
    special_cases = ("weibull", "exponential")
    shape_range = (-4.0, 20.0)
    shape_starts = (0.0, 3.0, -1.5)

    def standard(self, w: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        log_power = theta[2]
        median, log_stretch = _median_and_log_stretch(log_power)
        w = median + jet.exp(log_stretch) * w
        u, log_cdf = jet.exp(w), _log_cdf(w)
        # y = log(−log F)
        y = log_power + jet.where(jet.value_of(u) > _TAIL, -u, jet.log(-log_cdf))
        cumulative = -_log_cdf(y)
        log_hazard = log_power + (jet.exp(log_power) - 1) * log_cdf + w - u + cumulative
        weibull_tail = (jet.value_of(y) < -_TAIL) & (jet.value_of(u) > _TAIL)
        return jet.where(weibull_tail, w, log_hazard) + log_stretch, cumulative

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        median, log_stretch = _median_and_log_stretch(theta[2])
        weibull = [median + np.exp(log_stretch) * theta[0], theta[1] + log_stretch]
        return [*super().reported(weibull, shift, boost), theta[2]]

    def working(self, reported: Sequence[float]) -> Floats:
        level, log_slope = super().working(reported[:2])
        median, log_stretch = _median_and_log_stretch(reported[2])
        level = (level - median) * np.exp(-log_stretch)
        return np.array([level, log_slope - log_stretch, reported[2]])
