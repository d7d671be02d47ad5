"""Rows of data placed on one axis of time, as the Aalen–Johansen estimator reads them."""

from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import SAME_TIME, Floats, Integers, Mask
from smp_core.data.stays import CENSORED, Stays


@dataclass(frozen=True, eq=False)
class Spells:
    """Each row is at risk in `origin` after tick `start`, up to and including tick `stop`."""

    n_states: int
    unit: Integers  # rows of one unit, such as a subject, are adjacent and in time order
    origin: Integers
    destination: Integers
    start: Integers
    stop: Integers
    ticks: Floats  # the time of each tick; never decreases

    @classmethod
    def between(
        cls,
        n_states: int,
        unit: Integers,
        origin: Integers,
        destination: Integers,
        start: Floats,
        stop: Floats,
    ) -> "Spells":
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
        return cls(n_states, unit, origin, destination, opens, closes, ticks)

    @classmethod
    def of_subjects(cls, stays: Stays, study_time: bool = False) -> "Spells":
        """Whole paths, timed from each subject's first stay or in study time."""
        began, ended = (stays.began, stays.ended) if study_time else stays.since_first_stay()
        size = len(stays.states)
        return cls.between(
            size, stays.subject, stays.origin, stays.destination, began + stays.entry, ended
        )

    @classmethod
    def since_entry(cls, stays: Stays) -> "Spells":
        """Whole paths, timed from when each subject came under observation, as a cohort's are."""
        began, ended = stays.since_first_stay()
        entered = stays.entry[stays.first_of_subject][stays.subject_number]
        start, stop = began + stays.entry - entered, ended - entered
        size = len(stays.states)
        return cls.between(size, stays.subject, stays.origin, stays.destination, start, stop)

    @classmethod
    def of_stays(cls, stays: Stays) -> "Spells":
        """Each stay alone, timed from its beginning. Take one state's rows with `where`."""
        stay = np.cumsum(np.append(False, ~stays.continues[:-1]))
        size = len(stays.states)
        return cls.between(size, stay, stays.origin, stays.destination, stays.entry, stays.time)

    def after(self, time: float) -> "Spells":
        tick = self.tick_at(np.array(time))
        later = self.where(self.stop > tick)
        return replace(later, start=np.maximum(later.start, tick))

    def where(self, rows: Mask) -> "Spells":
        return replace(
            self,
            unit=self.unit[rows],
            origin=self.origin[rows],
            destination=self.destination[rows],
            start=self.start[rows],
            stop=self.stop[rows],
        )

    @property
    def first_of_unit(self) -> Mask:
        return np.diff(self.unit, prepend=-1) != 0

    @property
    def lost(self) -> Mask:
        """Rows at which a unit's follow-up ends with no event."""
        return np.roll(self.first_of_unit, -1) & (self.destination == CENSORED)

    @property
    def last_time(self) -> float:
        return float(self.ticks[self.stop.max()])

    def tick_at(self, times: Floats) -> Integers:
        """The last tick at or before each time."""
        return np.searchsorted(self.ticks, times + SAME_TIME * np.abs(times), side="right") - 1

    def at_risk_on(self, ticks: Integers, state: int | None = None) -> Integers:
        here = slice(None) if state is None else self.origin == state
        opened, closed = (np.sort(ends[here]) for ends in (self.start, self.stop))
        return np.searchsorted(opened, ticks) - np.searchsorted(closed, ticks)

    def at_risk(self, times: Floats) -> Integers:
        """(states, times): followed just before each time, or at the outset, just after it."""
        ticks = np.searchsorted(self.ticks, times - SAME_TIME * np.abs(times))
        ticks = np.where(self.tick_at(times) < 0, 0, np.maximum(ticks, 1))
        return np.array([self.at_risk_on(ticks, state) for state in range(self.n_states)])
