"""A mix of groups under a process and its draws: what any predicted quantity is read from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.common.lazy import cached_property
from smp_core.errors import ModelError
from smp_core.prediction.cost import require_room, require_time
from smp_core.prediction.medians import MedianFinder
from smp_core.prediction.solvers import Group
from smp_core.prediction.uncertainty import Draws, Quantity
from smp_core.process.renewal import CURVES, NEXT_MOVE, OCCUPANCY, REACHED, TIME_IN_STATE

_MOST_REFINEMENTS = 4  # of the times around a median


@dataclass(frozen=True, eq=False)
class Forecast:
    """It needs no fit. Arrays hold the estimate first, and then the value at each draw."""

    groups: Sequence[tuple[float, Group]]  # with their shares
    asked: Floats
    draws: Draws
    span: float  # how far medians are sought
    limit: float = np.inf  # nothing is known after it
    _drawn: dict[bool, Floats] = field(default_factory=dict)  # by whether first arrivals are right

    def __post_init__(self) -> None:
        require_room(len(self.groups[0][1].process.states), len(self.asked), len(self.draws))
        times = np.append(self.asked, self.span)
        once, per_draw = np.sum([group.seconds(times) for _, group in self.groups], axis=0)
        require_time(once, per_draw, len(self.draws))

    def curve(self, name: str) -> Quantity:
        """One of `CURVES`, (states, times). Its draws are put off until they are read."""
        times, estimate, _ = self._at_asked_times

        def read(curves: Floats) -> Floats:
            return curves[:, CURVES.index(name)][..., np.searchsorted(times, self.asked)]

        central = read(self._bounded(times, estimate[None]))[0]
        return Quantity(
            central, lambda: read(self.drawn(name)), self.draws.normals, self.draws.bent
        )

    def median(self, chance: Callable[[Floats], Floats]) -> Quantity:
        """When a chance reaches one half. It is read from (draws, CURVES, states, times)."""
        times, curves = self._around_medians
        return self.draws.quantity(self._finder.medians(chance(curves), times))

    def of_parameters(self, function: Callable[[Group, Floats | None], Floats]) -> Quantity:
        """The groups' average of a function of rows of parameters, with a first axis for those.

        Given None, it works at the estimate. It may be rougher for rows, since only their
        distances from the estimate's row are used.
        """

        def mixed(rows: Floats | None) -> Floats:
            return np.asarray(sum(share * function(group, rows) for share, group in self.groups))

        moved = mixed(np.vstack([self.groups[0][1].process.parameters, self.draws.parameters]))
        return self.draws.quantity(mixed(None) + moved - moved[0])

    @property
    def numerical_error(self) -> float:
        return self._at_asked_times[2]

    def drawn(self, name: str = CURVES[REACHED]) -> Floats:
        """The curves at each draw, which are most of the work. The one named is right."""
        wanted = name == CURVES[REACHED] or True in self._drawn
        if wanted not in self._drawn:
            self._drawn[wanted] = self._with_draws(*self._at_asked_times[:2], wanted)[1:]
        return self._drawn[wanted]

    @cached_property
    def _at_asked_times(self) -> tuple[Floats, Floats, float]:
        times = np.union1d(self.asked, self.asked.max() or self.span)
        return times, *self._estimate(times)

    @cached_property
    def _finder(self) -> MedianFinder:
        return MedianFinder.of([group for _, group in self.groups], self.span)

    @cached_property
    def _around_medians(self) -> tuple[Floats, Floats]:
        """On times that reach back until few have moved, so that no median lies before them."""
        for levels in (3, 6, 12):
            times = self.span * np.geomspace(8.0**-levels, 1, 30 * levels)
            estimate, _ = self._estimate(times)
            if estimate[NEXT_MOVE, :, 0].sum() < 0.35:
                break
        for _ in range(_MOST_REFINEMENTS):
            sought = np.vstack([estimate[REACHED], estimate[NEXT_MOVE].sum(axis=0)])
            if not len(further := self._finder.further_times(sought, times)):
                break
            times = np.union1d(times, further)
            estimate, _ = self._estimate(times)
        return times, self._with_draws(times, estimate)

    @quietly
    def _estimate(self, times: Floats) -> tuple[Floats, float]:
        solved = [(share, *group.estimate(times)) for share, group in self.groups]
        estimate = np.sum([share * curves for share, curves, _ in solved], axis=0)
        if not np.isfinite(estimate).all():
            raise ModelError(
                "The model gives no numbers this far from the data. Shorten the time already "
                "spent, or choose covariate values nearer to those observed."
            )
        return estimate, sum(share * error for share, _, error in solved)

    @quietly
    def _with_draws(self, times: Floats, estimate: Floats, arrivals: bool = True) -> Floats:
        curves = np.repeat(estimate[None], 1 + len(self.draws), axis=0)
        for share, group in self.groups if len(self.draws) else ():
            curves[1:] += share * group.deviations(times, self.draws.parameters, arrivals)
        return self._bounded(times, curves)

    def _bounded(self, times: Floats, curves: Floats) -> Floats:
        curves, shares = np.maximum(curves, 0), [OCCUPANCY, REACHED, NEXT_MOVE]
        curves[:, shares] = np.minimum(curves[:, shares], 1)
        curves[:, TIME_IN_STATE] = np.minimum(curves[:, TIME_IN_STATE], times)
        curves[..., times > self.limit] = np.nan
        return curves
