from collections.abc import Sequence

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats
from smp_core.families import jet
from smp_core.families.base import FREE, SPIKE_SLOPE, Family
from smp_core.families.jet import Number

# log((e^u − 1) / u) near zero.
_SERIES = np.array([0, 1 / 2, 1 / 24, 0, -1 / 2880, 0, 1 / 181440])


def _log_growth(u: Floats) -> tuple[Floats, Floats, Floats]:
    size = np.abs(u)
    rest = -np.expm1(-size)
    value = np.maximum(u, 0) + np.log(special.exprel(-size))
    slope = np.where(u > 0, 1, rest - 1) / rest - 1 / u
    return value, slope, 1 / u**2 - np.exp(-size) / rest**2


def log_mean_growth(u: Number) -> Number:
    """log((e^u − 1) / u), which is 0 at u = 0."""
    return jet.through_zero(u, _SERIES, _log_growth)


class Gompertz(Family):
    """Hazard rate × exp(shape × t). A negative shape leaves a chance of never leaving."""

    name = "gompertz"
    title = "Gompertz"
    eponym = True
    parameters = ("shape", "rate")
    signed = ("shape",)
    absorbs_ph = True
    level_first = True
    special_cases = ("exponential",)

    def _log_rate_and_shape(self, theta: Sequence[Number]) -> tuple[Number, Number]:
        """For bunched events θ₁ is rescaled, and pivots about their time, to stay of order one."""
        if self.bunching == 1:
            return theta[0], theta[1]
        return theta[0] - (self.bunching - 1) * theta[1], self.bunching * theta[1]

    def terms(self, x: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        # Both exponentials stop growing at the same x, so the hazard and its integral agree.
        time, (log_rate, shape) = jet.exp(x), self._log_rate_and_shape(theta)
        start = log_rate + jet.where(jet.value_of(x) > 100, jet.log(time), x)
        growth = shape * time
        return start + growth, jet.exp(start + log_mean_growth(growth))

    def cumulative(self, x: Floats, theta: Sequence[Floats]) -> Floats:
        log_rate, shape = map(jet.value_of, self._log_rate_and_shape(theta))
        if np.any(log_rate < -500):  # bunched times, whose rate and growth only fit as logarithms
            return super().cumulative(x, theta)
        slope = np.where(shape == 0, 1e-200, shape)  # the limit, rate × time
        growth = np.expm1(np.minimum(slope * jet.exp(x), 700))
        return np.asarray(np.minimum(growth / slope * np.exp(log_rate), jet.exp(np.inf)))

    def starts(self, log_level: float, log_slope: float) -> list[Floats]:
        return [np.array([log_level, 0.0])]

    def bounds(self, must_end: bool) -> list[tuple[float, float]]:
        return [FREE, (0.0, np.inf) if must_end else FREE]

    def is_spike(self, theta: Floats) -> bool:
        return bool(theta[1] > SPIKE_SLOPE)

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        log_rate, shape = self._log_rate_and_shape(theta)
        return [shape * np.exp(-shift), log_rate + boost - shift]

    def working(self, reported: Sequence[float]) -> Floats:
        shape, log_rate = reported
        return np.array([log_rate + shape * (1 - 1 / self.bunching), shape / self.bunching])
