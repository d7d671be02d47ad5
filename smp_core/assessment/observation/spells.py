"""Rows of data on one axis of time: the counting-process form that Aalen–Johansen reads."""

from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import SAME_TIME, Floats, Integers, Mask
from smp_core.data.stays import CENSORED, Stays
from smp_core.fitting.likelihoods.at_risk import AtRisk


@dataclass(frozen=True, eq=False)
class SpellsAtRisk:
    """Each row is at risk in `origin` after tick `start`, up to and including tick `stop`."""

    n_states: int
    unit: Integers  # rows of one unit, such as a subject, are adjacent and in time order
    origin: Integers
    destination: Integers
    start: Integers
    stop: Integers
    ticks: Floats  # the time of each tick; never decreases
    weight: Floats
    copies: Integers  # how many observed units the row stands for
    cluster: Integers | None  # where units are not independent of each other

    @classmethod
    def between(
        cls, stays: Stays, rows: Integers | slice, unit: Integers, start: Floats, stop: Floats
    ) -> "SpellsAtRisk":
        """These rows of the data, each with its unit and its times on the new axis."""
        distinct, index = np.unique(np.concatenate([start, stop]), return_inverse=True)
        new = np.append(True, np.diff(distinct) > SAME_TIME * np.abs(distinct[1:]))
        opens, closes = (np.cumsum(new) - 1)[index].reshape(2, -1)
        ticks = distinct[new]
        if (instant := closes <= opens).any():
            # A stay too short to show on the axis still keeps its turn, on a tick of its own.
            follows = np.append(False, (np.diff(unit) == 0) & (opens[1:] == closes[:-1]))
            count = np.cumsum(instant)
            before = np.where(instant & follows, 0, count - instant)
            turn = count - np.maximum.accumulate(before)
            copies = np.ones(len(ticks), dtype=np.int64)
            np.maximum.at(copies, closes, turn + 1)
            first = np.cumsum(copies) - copies
            opens, closes = first[opens] + follows * np.roll(turn, 1), first[closes] + turn
            ticks = np.repeat(ticks, copies)
        return cls(
            len(stays.states),
            unit,
            stays.origin[rows],
            stays.destination[rows],
            opens,
            closes,
            ticks,
            stays.weight[rows],
            stays.copies[rows],
            stays.unit[rows] if stays.cluster else None,
        )

    @classmethod
    def of_subjects(cls, stays: Stays, study_time: bool = False) -> "SpellsAtRisk":
        """Whole paths, timed from each subject's first stay or in study time."""
        began, ended = (stays.began, stays.ended) if study_time else stays.since_first_stay()
        return cls.between(stays, slice(None), stays.subject, began + stays.entry, ended)

    @classmethod
    def since_entry(cls, stays: Stays) -> "SpellsAtRisk":
        """Whole paths, timed from when each subject came under observation, as a cohort's are."""
        began, ended = stays.since_first_stay()
        entered = stays.entry[stays.first_of_subject][stays.subject_number]
        start, stop = began + stays.entry - entered, ended - entered
        return cls.between(stays, slice(None), stays.subject, start, stop)

    @classmethod
    def of_stays(cls, stays: Stays, rows: Integers | slice = slice(None)) -> "SpellsAtRisk":
        """Each stay alone, timed from its beginning. Take one state's rows, here or by `where`."""
        ends = ~stays.continues[rows]
        return cls.between(stays, rows, np.cumsum(ends) - ends, stays.entry[rows], stays.time[rows])

    def after(self, time: float) -> "SpellsAtRisk":
        tick = self.tick_at(np.array(time))
        later = self.where(self.stop > tick)
        return replace(later, start=np.maximum(later.start, tick))

    def where(self, rows: Mask) -> "SpellsAtRisk":
        return replace(
            self,
            unit=self.unit[rows],
            origin=self.origin[rows],
            destination=self.destination[rows],
            start=self.start[rows],
            stop=self.stop[rows],
            weight=self.weight[rows],
            copies=self.copies[rows],
            cluster=None if self.cluster is None else self.cluster[rows],
        )

    @property
    def first_of_unit(self) -> Mask:
        return np.diff(self.unit, prepend=-1) != 0

    @property
    def n_units(self) -> int:
        return int(self.copies[self.first_of_unit].sum())

    @property
    def effective_n_units(self) -> float:
        """Kish's: as many equally weighted units would tell as much."""
        first = self.first_of_unit
        return kish_size(self.weight[first], self.copies[first])

    @property
    def lost(self) -> Mask:
        """Rows at which a unit's follow-up ends with no event."""
        return np.roll(self.first_of_unit, -1) & (self.destination == CENSORED)

    @property
    def event_times(self) -> Floats:
        return self.ticks[np.flatnonzero(np.bincount(self.stop[self.destination != CENSORED]))]

    @property
    def occupied(self) -> Integers:
        """The states in which anyone is at risk."""
        return np.flatnonzero(np.bincount(self.origin))

    @property
    def last_time(self) -> float:
        return float(self.ticks[self.stop.max()])

    def tick_at(self, times: Floats) -> Integers:
        """The last tick at or before each time."""
        return np.searchsorted(self.ticks, times + SAME_TIME * np.abs(times), side="right") - 1

    def at_risk_on(self, ticks: Integers, values: Floats | Integers) -> Floats:
        """On each tick, the sum of `values`, such as the weights, over the rows at risk."""
        size = len(self.ticks) + 1
        sets = AtRisk(self.start + 1, self.stop + 1, size)
        return np.asarray(sets.at_risk(np.asarray(values, dtype=float)[None])[0, ticks])

    def number_at_risk(self, times: Floats) -> Integers:
        """(states, times): followed just before each time, or at the outset, just after it."""
        ticks = np.searchsorted(self.ticks, times - SAME_TIME * np.abs(times))
        ticks = np.where(self.tick_at(times) < 0, 0, np.maximum(ticks, 1))
        numbers = np.zeros((self.n_states, len(times)), dtype=int)
        for state in self.occupied:
            numbers[state] = self.at_risk_on(ticks, self.copies * (self.origin == state))
        return numbers


def stays_in(stays: Stays, state: str) -> tuple[SpellsAtRisk, tuple[str, ...]]:
    """One state's stays as competing risks, and their own states: it, and then its exits."""
    spells = SpellsAtRisk.of_stays(stays, np.flatnonzero(stays.origin == stays.states.index(state)))
    states = (state, *(to for origin, to in stays.transition_counts if origin == state))
    place = np.full(len(stays.states) + 1, CENSORED)  # the last entry serves CENSORED itself
    place[[stays.states.index(name) for name in states]] = range(len(states))
    origin, destination = place[spells.origin], place[spells.destination]
    return replace(spells, n_states=len(states), origin=origin, destination=destination), states


def kish_size(weight: Floats, copies: Integers | int = 1) -> float:
    """The effective sample size of a weighted mean. With counts, it is their sum."""
    total = weight.sum()
    return float(total * (total / (weight * (weight / copies)).sum()))
