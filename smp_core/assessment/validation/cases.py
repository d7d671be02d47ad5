"""The moment at which each subject is predicted for, and what became of them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from smp_core.assessment.observation.aalen_johansen import StateCurve, aalen_johansen
from smp_core.assessment.observation.spells import SpellsAtRisk
from smp_core.common.arrays import SAME_TIME, Floats, Integers, Mask, with_ties_kept
from smp_core.data.stays import CENSORED, Stays
from smp_core.errors import ModelError, listing
from smp_core.process.covariates import column
from smp_core.text.numerals import short, with_unit

_JOINED = 1e-9  # a share of the time, within which one row begins as another ends


@dataclass(frozen=True)
class Outset:
    """When predictions are made. By default, as each subject comes under observation."""

    landmark: float | None = None  # counted from the beginning of the subject's first stay
    start: str | None = None
    elapsed: float = 0.0  # without a landmark: the time spent in `start`

    def describe(self, unit: str) -> str:
        """
        >>> Outset(100, "Ill").describe("days")
        'in “Ill” at the landmark of 100 days'
        """
        if self.landmark:
            where = f"in “{self.start}” " if self.start else ""
            return f"{where}at the landmark of {with_unit(short(self.landmark), unit)}"
        if self.start is None:
            return "from the start of follow-up"
        if self.elapsed:
            return f"after {with_unit(short(self.elapsed), unit)} in “{self.start}”"
        return f"from when first in “{self.start}”"

    def refusal(self, stays: Stays) -> str:
        """For when nobody is followed then."""
        unit, first = stays.time_unit, stays.entry[stays.first_of_subject].min()
        remedy = "Choose an earlier time or another state."
        if self.landmark and self.landmark < first:
            remedy = (
                "A landmark counts from the beginning of the first stay, which was before entry. "
                f"Choose one after {with_unit(short(first), unit)}."
            )
        return f"Nobody is followed {self.describe(unit)}. {remedy}"

    def rows(self, stays: Stays, absorbing: Mask) -> tuple[Integers, Floats]:
        """Each subject's row at that moment, if there is one, and the time spent in its state."""
        spent, here = np.full(len(stays), self.elapsed), ~absorbing[stays.origin]
        slack = SAME_TIME * (self.landmark or self.elapsed)
        if self.landmark:
            spent = self.landmark - stays.since_first_stay()[0]
            here &= stays.entry <= spent + slack
        here &= stays.time > spent + slack
        if self.start is not None:
            if self.start not in stays.states:
                known = listing(map(repr, stays.states), 20)
                raise ModelError(f"There is no state {self.start!r}. Use one of {known}.")
            here &= stays.origin == stays.states.index(self.start)
        rows = np.flatnonzero(here)
        rows = rows[np.diff(stays.subject[rows], prepend=-1) != 0]
        return rows, np.maximum(spent, stays.entry)[rows]


@dataclass(frozen=True, eq=False)
class Cases:
    """One per subject. Times count from the outset, and the horizon is 1.

    The stays hold no counts, since the copies of one subject may lie in different folds.
    """

    stays: Stays
    row: Integers  # current at the outset: nothing after it is known to the prediction
    elapsed: Floats
    until: Floats  # when absorbed or lost, or 1 if followed to the horizon
    state: Integers  # at the horizon; CENSORED if lost before it
    paths: SpellsAtRisk  # whose units are the cases
    stratum: Integers  # within one, censoring is taken to be unrelated to the covariates

    @classmethod
    def of(cls, stays: Stays, outset: Outset, horizon: float, origins: Collection[str]) -> "Cases":
        """A state is absorbing if it is not among `origins` and nobody in the data leaves it."""
        stays = stays.without_counts
        left = {*origins, *(origin for origin, _ in stays.transition_counts)}
        absorbing = np.array([state not in left for state in stays.states])
        row, elapsed = outset.rows(stays, absorbing)
        if not len(row):
            raise ModelError(outset.refusal(stays))
        rows, case = _unbroken_from(stays, row)
        now = (stays.began[row] + elapsed)[case]
        ends = np.maximum(stays.began[rows] + [stays.entry[rows], stays.time[rows]] - now, 0)
        start, stop = _in_horizons(ends, horizon)
        within = (start < 1) & ~absorbing[stays.origin[rows]]
        rows, case, start, stop = rows[within], case[within], start[within], stop[within]
        origin = stays.origin[rows]
        destination = np.where(stop > 1, CENSORED, stays.destination[rows])
        stop, last = np.minimum(stop, 1), np.diff(case, append=-1) != 0
        state = np.where(destination == CENSORED, origin, destination)[last]
        state = np.where((stop[last] == 1) | absorbing[state], state, CENSORED)
        paths = replace(
            SpellsAtRisk.between(stays, rows, case, start, stop), destination=destination
        )
        return cls(stays, row, elapsed, stop[last], state, paths, np.zeros_like(row))

    def __len__(self) -> int:
        return len(self.row)

    @property
    def known(self) -> Mask:
        return np.asarray(self.state != CENSORED)

    @property
    def weight(self) -> Floats:
        """Sampling weights, which average 1."""
        weight = self.stays.weight[self.row]
        return np.asarray(weight / weight.mean())

    @property
    def cluster(self) -> Integers:
        return self.stays.unit[self.row]

    def columns(self, names: Iterable[str]) -> dict[str, Floats]:
        return {name: column(self.stays, name)[self.row] for name in names}

    def where(self, kept: Mask) -> "Cases":
        paths = self.paths.where(kept[self.paths.unit])
        paths = replace(paths, unit=(np.cumsum(kept) - 1)[paths.unit])
        row, elapsed, until = self.row[kept], self.elapsed[kept], self.until[kept]
        return Cases(self.stays, row, elapsed, until, self.state[kept], paths, self.stratum[kept])

    def occupancy(self) -> StateCurve:
        """At the horizon, by Aalen and Johansen."""
        n_clusters = int(self.stays.unit.max()) + 1 if self.stays.cluster else 0
        return aalen_johansen(self.paths, np.ones(1), n_clusters)[0]


def _in_horizons(times: Floats, horizon: float) -> Floats:
    """Differences of times carry the rounding of larger ones, so ties go by the horizon's size."""
    tied = with_ties_kept(np.append(1 + times / horizon, [1, 2]))
    return np.where(tied == tied[-1], 1, tied - 1)[:-2].reshape(times.shape)


def _unbroken_from(stays: Stays, first: Integers) -> tuple[Integers, Integers]:
    """The rows from each of these up to the first gap in follow-up, and whose they are."""
    after = np.where(stays.destination == CENSORED, stays.origin, stays.destination)
    opens, closes = (stays.began + stays.entry)[1:], stays.ended[:-1]
    joins = (after[:-1] == stays.origin[1:]) & (opens - closes <= _JOINED * np.abs(closes))
    breaks = np.flatnonzero(np.append(~joins | stays.first_of_subject[1:], True))
    lengths = breaks[np.searchsorted(breaks, first)] - first + 1
    case = np.repeat(np.arange(len(first)), lengths)
    return np.arange(len(case)) + (first - (np.cumsum(lengths) - lengths))[case], case
