"""How far a draw may step across a ridge in a straight line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Z95, Floats, quietly
from smp_core.fitting.blocks.parametric import ParametricProblem
from smp_core.fitting.blocks.tied import TiedProblem
from smp_core.fitting.inference.region import Path

Profiled = ParametricProblem | TiedProblem

# Working parameters are logs, so curvature hardly changes within errors as small as this.
WELL_DETERMINED = 0.2
# The deviance that a straight line may add, across a ridge or between two of its nodes.
OFF_THE_RIDGE = 0.5
_SHORTENINGS = 0.6 ** np.arange(8)


@dataclass(frozen=True, eq=False)
class StraightSteps:
    """Shortens the spreads along each axis on which a straight line leaves the likelihood.

    Such an axis is the tangent of another ridge. A draw far along it would change what the data
    pin down, as no point on that ridge does.
    """

    problem: Callable[[], Profiled]
    may_bend: Floats  # coordinates, as rows
    bounds: Floats

    @quietly
    def __call__(self, paths: Sequence[Path]) -> list[Floats]:
        loglik = self.problem().likelihood.value
        nodes = (zip(path.points, path.spreads, strict=True) for path in paths)
        return [np.array([self._shortened(loglik, *node) for node in each]) for each in nodes]

    def _shortened(
        self, loglik: Callable[[Floats], float], point: Floats, spread: Floats
    ) -> Floats:
        _, errors, axes = np.linalg.svd(self.may_bend @ spread, full_matrices=False)
        height = loglik(point)
        for axis in axes[errors > WELL_DETERMINED]:
            for share in _SHORTENINGS:
                step = share * Z95 * spread @ axis
                # Both ends at once, so that a likelihood that is merely skew passes.
                ends = np.clip([point - step, point + step], *self.bounds.T)
                if 2 * height - sum(map(loglik, ends)) < (share * Z95) ** 2 + OFF_THE_RIDGE:
                    break
            spread = spread - (1 - share) * np.outer(spread @ axis, axis)
        return spread
