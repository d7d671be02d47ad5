"""What happened to those who were given about the same chance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from smp_core.assessment.bands import Band
from smp_core.assessment.observation.spells import kish_size
from smp_core.assessment.validation.cases import Cases
from smp_core.assessment.validation.censoring import cells
from smp_core.assessment.validation.scores import CensoringWeights
from smp_core.common.arrays import Z95, Floats, Mask, quietly

_MOST_GROUPS, _GROUP_SIZE = 10, 40
_CELLS_IN_A_GROUP, _SMALLEST_CELL = 5, 30
_FEWEST_FOR_A_CURVE = 20  # different predictions
_CURVE_POINTS, _SPAN, _FEWEST_NEIGHBOURS = 41, 0.6, 200
_LEAST_SPREAD = 0.005  # of predictions that are worth telling apart


@dataclass(frozen=True)
class Share:
    """An observed share, with its effective sample size: that of an uncensored one as precise."""

    estimate: float  # NaN where follow-up ends before the horizon
    effective_size: float

    @classmethod
    def by_state(cls, cases: Cases, most_cells: int | None = None) -> list["Share"]:
        """The mean of the strata's Aalen–Johansen estimates, in no more than so many cells."""
        fewest = max(len(cases) // most_cells, _SMALLEST_CELL) if most_cells else 1
        parts = cells(cases, fewest) if np.ptp(cases.stratum) else [cases]
        weight = cases.stays.weight
        found = [
            (weight[part.row].sum() / weight[cases.row].sum(), part.occupancy()) for part in parts
        ]
        estimates = np.sum([size * each.estimate[:, 0] for size, each in found], axis=0).clip(0, 1)
        errors = np.linalg.norm([size * each.se[:, 0] for size, each in found], axis=0)
        if shared := [s * each.influences[0] for s, each in found if each.influences is not None]:
            errors = np.linalg.norm(np.sum(shared, axis=0), axis=0)
        most = kish_size(cases.weight)
        known = kish_size(cases.weight[cases.known]) if cases.known.any() else 1
        return [
            cls(float(p), float(min(p * (1 - p) / se**2, most) if se > 1e-7 else known))
            for p, se in zip(estimates, errors, strict=True)
        ]

    @property
    def is_known(self) -> bool:
        return not np.isnan(self.estimate)

    def limits(self, level: float = 0.05) -> tuple[float, float]:
        """Clopper and Pearson's, at the effective size: they hold with few events or none."""
        if not self.is_known:
            return np.nan, np.nan
        yes, no = self.effective_size * np.array([self.estimate, 1 - self.estimate])
        lower = special.betaincinv(yes, no + 1, level / 2) if yes > 1e-9 else 0.0
        upper = special.betaincinv(yes + 1, no, 1 - level / 2) if no > 1e-9 else 1.0
        return float(lower), float(upper)


@dataclass(frozen=True)
class RiskGroup:
    size: int
    predicted: float
    observed: Share

    @property
    def gap(self) -> float:
        return self.observed.estimate - self.predicted

    def beyond(self, level: float) -> float:
        """How far the prediction lies outside the observed share's limits; negative if inside."""
        lower, upper = self.observed.limits(level)
        return max(lower - self.predicted, self.predicted - upper)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Of one state."""

    overall: RiskGroup
    groups: tuple[RiskGroup, ...]  # by rising chance
    curve: Band | None

    @classmethod
    def of(
        cls,
        cases: Cases,
        weights: CensoringWeights,
        state: int,
        chance: Floats,
        risk: Floats,
        all_: Share,
    ) -> "Calibration":
        """`risk` is `chance`, made equal for equal subjects whose folds differ."""
        overall = RiskGroup(len(cases), float(np.average(chance, weights=weights.sampling)), all_)
        if np.ptp(risk) < _LEAST_SPREAD * min(1.0, 10 * risk.max()) or not risk.any():
            return cls(overall, (overall,), None)
        groups = (
            RiskGroup(
                int(own.sum()),
                float(np.average(chance[own], weights=weights.sampling[own])),
                Share.by_state(cases.where(own), _CELLS_IN_A_GROUP)[state],
            )
            for own in _groups(risk)
        )
        return cls(overall, tuple(groups), _curve(risk, cases.state == state, weights))


def _groups(risk: Floats) -> Iterator[Mask]:
    """Of about equal size. Those with the same risk stay together."""
    count = np.clip(len(risk) // _GROUP_SIZE, 2, _MOST_GROUPS)
    _, index, sizes = np.unique(risk, return_inverse=True, return_counts=True)
    group = np.floor((np.cumsum(sizes) - sizes / 2) / len(risk) * count)[index]
    return (group == number for number in np.unique(group))


@quietly
def _curve(risk: Floats, reached: Mask, ipcw: CensoringWeights) -> Band | None:
    """Local linear regression with tricube weights, times those for censoring and sampling."""
    known = ipcw.values > 0
    x, y, weights = risk[known], reached[known].astype(float), ipcw.combined[known]
    if len(np.unique(x)) < _FEWEST_FOR_A_CURVE or min(y.sum(), (1 - y).sum()) < 10:
        return None
    cluster = ipcw.cluster[known]
    if not np.ptp(cluster):
        return None
    low, high = np.quantile(x, [0.02, 0.98])
    grid = np.linspace(low, high, _CURVE_POINTS)
    span = np.clip(_FEWEST_NEIGHBOURS / len(x), _SPAN, 1)
    estimate, se = np.zeros((2, len(grid)))
    for index, point in enumerate(grid):
        away = x - point
        reach = np.quantile(np.abs(away), span) * 1.001
        near = weights * np.maximum(1 - np.abs(away / reach) ** 3, 0) ** 3
        near /= near.sum()
        centre = near @ away
        slope = near * (away - centre) / (near @ (away - centre) ** 2)
        at_point = near - centre * slope
        estimate[index] = at_point @ y
        residuals = at_point * (y - estimate[index] - (slope @ y) * away)
        se[index] = np.linalg.norm(np.bincount(cluster, residuals))
    middle, lower, upper = (np.clip(estimate + z * se, 0, 1) for z in (0, -Z95, Z95))
    return Band(grid, middle, lower, upper)
