from collections.abc import Sequence

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.families import prentice
from smp_core.families.base import LocationScale
from smp_core.families.jet import Number


class GeneralisedGamma(LocationScale):
    """log T = mu + sigma × w, with w Prentice's standard law of shape Q.

    Q = 0 is the log-normal, Q = 1 the Weibull and Q = sigma the gamma. As Q grows, only
    sigma × Q matters; working with Q = sinh θ₂ and w scaled by cosh θ₂ keeps that ridge straight.
    """

    name = "gengamma"
    title = "Generalised gamma"
    parameters = ("mu", "sigma", "Q")
    signed = ("mu", "Q")
    special_cases = ("weibull", "gamma", "lognormal", "exponential")
    shape_range = (-3.5, 3.5)
    shape_starts = (0.3, -1.0, 1.5)

    def standard(self, w: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        return prentice.standard(w, theta[2], lambda shape: (np.sinh(shape), np.cosh(shape)))

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        log_slope, mu = super().reported(theta, shift, boost)
        return [mu, -log_slope - np.log(np.cosh(theta[2])), np.sinh(theta[2])]

    def working(self, reported: Sequence[float]) -> Floats:
        mu, log_sigma, q = reported
        return np.append(super().working([-log_sigma - np.log(np.hypot(1, q)), mu]), np.arcsinh(q))
