from collections.abc import Sequence

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.families import jet
from smp_core.families.base import FREE, Family
from smp_core.families.jet import Number


class Exponential(Family):
    """S(t) = exp(−t / scale)."""

    name = "exponential"
    title = "Exponential"
    parameters = ("scale",)
    absorbs_ph = True
    level_first = True
    one_effect = True

    def terms(self, x: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        w = theta[0] + x
        return w, jet.exp(w)

    def starts(self, log_level: float, log_slope: float) -> list[Floats]:
        # The same median as the Weibull, kept within reach of the events.
        return [np.array([np.clip(log_level * np.exp(-log_slope), log_level - 3, 3)])]

    def bounds(self, must_end: bool) -> list[tuple[float, float]]:
        return [FREE]

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        return [shift - theta[0] - boost]

    def working(self, reported: Sequence[float]) -> Floats:
        return np.array([-reported[0]])
