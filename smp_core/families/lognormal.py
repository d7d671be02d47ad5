from collections.abc import Sequence

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats
from smp_core.families import jet
from smp_core.families.base import LocationScale
from smp_core.families.jet import Number

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def normal_log_hazard(w: Floats, cumulative: Floats) -> Floats:
    """On the right, erfcx avoids subtracting two huge numbers."""
    right = -np.log(special.erfcx(np.maximum(w, 0) / np.sqrt(2)) * np.sqrt(np.pi / 2))
    return np.where(w > 0, right, cumulative - w * w / 2 - LOG_ROOT_TWO_PI)


class LogNormal(LocationScale):
    """log T is normal with mean mu and standard deviation sigma."""

    name = "lognormal"
    title = "Log-normal"
    parameters = ("mu", "sigma")
    signed = ("mu",)

    def standard(self, w: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        inner = jet.value_of(w)
        cumulative = -special.log_ndtr(-inner)
        log_hazard = normal_log_hazard(inner, cumulative)
        hazard = np.exp(log_hazard)
        slope = hazard - inner
        return (
            jet.chain(w, log_hazard, lambda: (slope, hazard * slope - 1)),
            jet.chain(w, cumulative, lambda: (hazard, hazard * slope)),
        )

    def cumulative(self, x: Floats, theta: Sequence[Floats]) -> Floats:
        return np.asarray(-special.log_ndtr(-theta[0] - jet.exp(theta[1]) * x))

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        log_shape, mu = super().reported(theta, shift, boost)
        return [mu, -log_shape]

    def working(self, reported: Sequence[float]) -> Floats:
        mu, log_sigma = reported
        return super().working([-log_sigma, mu])
