from collections.abc import Sequence

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.families import jet
from smp_core.families.base import LocationScale
from smp_core.families.jet import Number


class Weibull(LocationScale):
    """S(t) = exp(−(t / scale)^shape)."""

    name = "weibull"
    title = "Weibull"
    eponym = True
    parameters = ("shape", "scale")
    absorbs_ph = True
    level_first = True
    one_effect = True
    special_cases = ("exponential",)

    def standard(self, w: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        return w, jet.exp(w)

    def starts(self, log_level: float, log_slope: float) -> list[Floats]:
        return [np.array([log_level, log_slope])]
