"""Each law is worked out once, on a grid that all subjects share, and read off by interpolation.

So a generalised gamma costs no more than a Weibull. Reading is linear in the table, which makes
the gradient that is read off the exact gradient of the value that is read off.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.families import jet
from smp_core.process.laws import Law, ParametricLaw

if TYPE_CHECKING:
    from scipy import sparse

# Log times are centre + _CORE sinh(z), for z within ±_REACH: from e^−100 to e^100 times the centre.
_CORE, _REACH = 0.5, 6.0
_LOG_ZERO = -600.0
_STENCIL = np.arange(-1, 3, dtype=np.int32)


@dataclass(frozen=True)
class Grid:
    centre: float
    size: int

    @property
    def log_times(self) -> Floats:
        return self.centre + _CORE * np.sinh(np.linspace(-_REACH, _REACH, self.size))

    def reader(self, log_times: Floats) -> "sparse.csr_array":
        """Cubic interpolation as a matrix. Time zero reads a table's extra last row."""
        from scipy import sparse  # slow to import, and only visits need it here

        flat = log_times.ravel()
        place = (np.arcsinh((flat - self.centre) / _CORE) + _REACH) * (self.size - 1) / (2 * _REACH)
        place = np.clip(np.nan_to_num(place), 1, self.size - 2.001)
        cell = place.astype(np.int32)
        f = place - cell
        inner, outer = f * (f - 1) / 6, (f + 1) * (f - 2) / 2
        weights = np.stack([inner * (2 - f), outer * (f - 1), -outer * f, inner * (f + 1)], axis=1)
        columns = cell[:, None] + _STENCIL
        columns[flat == -np.inf] = self.size
        starts = np.arange(0, 4 * len(flat) + 1, 4, dtype=np.int32)
        return sparse.csr_array(
            (weights.ravel(), columns.ravel(), starts), shape=(len(flat), self.size + 1)
        )


@dataclass(frozen=True, eq=False)
class HazardTable:
    """The baseline's log hazard and log cumulative hazard, in the data's unit of time."""

    values: Floats  # (2, grid)
    slopes: Floats  # (2, grid, parameters): by each θ, and for `aft` by log time as well

    @classmethod
    def of(cls, law: Law, working: Floats, grid: Grid) -> "HazardTable":
        assert isinstance(law, ParametricLaw)
        log_times, theta = grid.log_times, list(working[: law.n_baseline])
        x = log_times - law.log_unit
        if accelerates(law):
            *variables, time = jet.variables([*theta, x])
            log_rate, cumulative = law.family.terms(time, variables)
            log_hazard = log_rate - time - law.log_unit
        else:
            log_rate, cumulative = law.family.terms(x, jet.variables(theta))
            log_hazard = log_rate - log_times
        both = log_hazard, jet.log(cumulative)
        values = np.clip([each.value for each in both], _LOG_ZERO, jet.LARGEST_EXPONENT)
        slopes = np.array([each.spread()[0].T for each in both])
        slopes[~np.isfinite(slopes) | (values == _LOG_ZERO)[..., None]] = 0
        return cls(
            np.hstack([values, np.full((2, 1), _LOG_ZERO)]),
            np.concatenate([slopes, np.zeros_like(slopes[:, :1])], axis=1),
        )


def accelerates(law: Law) -> bool:
    return isinstance(law, ParametricLaw) and law.effect == "aft" and law.predictor.size > 0
