"""Every predicted quantity for a mix of groups, each worked out when it is first asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.common.lazy import cached_property
from smp_core.errors import ModelError
from smp_core.prediction.medians import MedianFinder
from smp_core.prediction.solvers import Group
from smp_core.prediction.uncertainty import Quantity
from smp_core.process.renewal import CURVES, NEXT_MOVE, OCCUPANCY, REACHED, TIME_IN_STATE

NAMES = (*CURVES, "next_state", "median_time_to", "median_time_to_next_move")
_MOST_REFINEMENTS = 4  # of the times around a median


class Quantities(Mapping[str, Quantity]):
    def __init__(self, compute: Callable[[str], Quantity]) -> None:
        self._compute = cache(compute)

    def __getitem__(self, name: str) -> Quantity:
        return self._compute(name)

    def __iter__(self) -> Iterator[str]:
        return iter(NAMES)

    def __len__(self) -> int:
        return len(NAMES)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickled as finished values, without the solver and the cache behind them."""
        return Quantities, (dict(self).__getitem__,)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays hold the estimate first, and then the value at each parameter draw."""

    groups: Sequence[tuple[float, Group]]  # with their shares
    asked: Floats
    span: float  # how far medians are sought
    limit: float  # nothing is known after it
    draws: Floats
    normals: Floats
    bent: bool  # whether the draws follow a profile likelihood
    _drawn: dict[bool, Floats] = field(default_factory=dict)  # by whether first arrivals are right

    def quantity(self, name: str) -> Quantity:
        if name in CURVES:
            times, estimate, _ = self._at_asked_times

            def read(curves: Floats) -> Floats:
                return curves[:, CURVES.index(name)][..., np.searchsorted(times, self.asked)]

            central = read(self._bounded(times, estimate[None]))[0]
            return Quantity(central, lambda: read(self.drawn(name)), self.normals, self.bent)
        if name == "next_state":
            values = self._destinations()
        else:
            times, curves = self._around_medians
            reached = (
                curves[:, REACHED] if name == "median_time_to" else curves[:, NEXT_MOVE].sum(1)
            )
            values = self._finder.medians(reached, times)
        return Quantity(np.asarray(values[0]), lambda: values[1:], self.normals, self.bent)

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
            curves[1:] += share * group.deviations(times, self.draws, arrivals)
        return self._bounded(times, curves)

    def _bounded(self, times: Floats, curves: Floats) -> Floats:
        curves, shares = np.maximum(curves, 0), [OCCUPANCY, REACHED, NEXT_MOVE]
        curves[:, shares] = np.minimum(curves[:, shares], 1)
        curves[:, TIME_IN_STATE] = np.minimum(curves[:, TIME_IN_STATE], times)
        curves[..., times > self.limit] = np.nan
        return curves

    def _destinations(self) -> Floats:
        def mixed(draws: Floats | None) -> Floats:
            return np.asarray(sum(share * g.destinations(draws) for share, g in self.groups))

        moved = mixed(np.vstack([self.groups[0][1].process.parameters, self.draws]))
        return np.asarray(np.clip(mixed(None) + moved - moved[0], 0, 1))
