from collections.abc import Sequence

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.families import jet, prentice
from smp_core.families.base import FREE, LOG_SLOPE_RANGE, LocationScale
from smp_core.families.jet import Number


class Gamma(LocationScale):
    """Density proportional to t^(shape − 1) exp(−t / scale): Prentice's law with Q = sigma."""

    name = "gamma"
    title = "Gamma"
    parameters = ("shape", "scale")
    special_cases = ("exponential",)
    shape_index = 1

    def standard(self, w: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        return prentice.standard(w, theta[1], lambda shape: (jet.exp(-shape), np.ones_like(shape)))

    def starts(self, log_level: float, log_slope: float) -> list[Floats]:
        # Early on, a gamma behaves as the Weibull of the same shape, and shape is exp(2 θ₁).
        half = log_slope / 2
        return [np.array([theta[0], half]) for theta in super().starts(log_level, half)]

    def bounds(self, must_end: bool) -> list[tuple[float, float]]:
        return [FREE, (LOG_SLOPE_RANGE[0] / 2, self.steepest)]

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        log_root_shape, log_mean = super().reported(theta, shift, boost)
        return [2 * log_root_shape, log_mean - 2 * log_root_shape]

    def working(self, reported: Sequence[float]) -> Floats:
        log_shape, log_scale = reported
        return super().working([log_shape / 2, log_scale + log_shape])
