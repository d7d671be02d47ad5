"""The account of a reading: what became of every row, subject, event and column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, Mask
from smp_core.data.cells.table import BLANK, tally

StepKind = Literal["read", "formed", "remedy", "subgroup"]
Events = tuple[Integers, Integers]  # each event's row of the table, and the state that it enters
AS_GIVEN = "Read from the file"


def _none() -> Integers:
    return np.zeros(0, dtype=int)


@dataclass(frozen=True, eq=False)
class Step:
    """What was left after one step of loading. Rows are always the file's own."""

    description: str
    subjects: int
    rows: int | None = None
    stays: int | None = None  # None until the rows have become stays
    events: int | None = None  # among visits, changes of state
    reason: str = ""  # quotes no subject and no cell
    kind: StepKind = "remedy"
    problem: str | None = None  # the key of the remedy that made this step
    left_out: Integers = field(default_factory=_none)  # a row of each subject lost in this step
    cut_short: int = 0  # subjects who lost only a part of their history


@dataclass(frozen=True)
class ColumnUse:
    role: str | None
    reason: str = ""  # for having none


@dataclass(frozen=True, eq=False)
class Entry:
    """A step as it is noted while loading, before the file's events are known."""

    description: str
    reason: str
    kind: StepKind
    problem: str | None
    kept: Mask  # per row of the table
    cut: Integers = field(default_factory=_none)  # subjects who lose a part of their history
    forgone: Events | None = None  # events of rows that stay, which no longer count
    # Once there are stays: each event's subject, and the state that it enters.
    entered: tuple[Integers, Integers] | None = None
    stays: int | None = None


@dataclass(frozen=True, eq=False)
class Loss:
    """What the remedy for one problem took away."""

    removed: Mask  # per subject
    cut_short: int
    events: Integers  # by state, apart from those of the subjects removed


class Ledger:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.copies: Integers | None = None  # with counts: per subject, and last for `BLANK`
        # The events that the file records in these rows, whether or not they can be timed.
        self.events_in: Callable[[Mask], Events] = lambda kept: (_none(), _none())

    def record(self, rows: Integers, states: Integers) -> None:
        """For a layout in which an event does not depend on the rows around it."""
        self.events_in = lambda kept: (rows[kept[rows]], states[kept[rows]])

    def count(self, subjects: Integers) -> int:
        """How many are named, with every copy of each."""
        return len(subjects) if self.copies is None else int(self.copies[subjects].sum())

    def tally(self, subjects: Integers, states: Integers, size: int) -> Integers:
        """Events by state, with every copy of each."""
        return tally(states, size, None if self.copies is None else self.copies[subjects])

    def steps(self, subject: Integers, file_rows: Integers, states: int) -> tuple[Step, ...]:
        steps, before = [], None
        repeats = bool((file_rows[1:] <= file_rows[:-1]).any())
        for entry, events in zip(self.entries, self._events(subject, states), strict=True):
            present = self._present(subject, entry.kept)
            lost = _none() if before is None else _a_row_of_each(subject, before & ~present)
            rows = len(np.unique(file_rows[entry.kept])) if repeats else int(entry.kept.sum())
            counts = self.count(np.flatnonzero(present)), rows, entry.stays, int(events.sum())
            about = entry.reason, entry.kind, entry.problem, file_rows[lost]
            cut = self.count(np.unique(entry.cut[present[entry.cut]]))
            steps.append(Step(entry.description, *counts, *about, cut))
            before = present
        return tuple(steps)

    def loss(self, problem: str, subject: Integers, states: int) -> Loss:
        removed = np.zeros(subject.max() + 1, dtype=bool)
        cut, events, counts = _none(), np.zeros(states, dtype=int), self._events(subject, states)
        for at, entry in enumerate(self.entries):
            if entry.problem != problem:
                continue
            earlier = self.entries[at - 1].kept
            gone = self._present(subject, earlier) & ~self._present(subject, entry.kept)
            rows, entered = self.events_in(earlier & np.append(gone, False)[subject])
            theirs = self.tally(subject[rows], entered, states)
            events += np.maximum(counts[at - 1] - counts[at] - theirs, 0)
            removed, cut = removed | gone, np.append(cut, entry.cut)
        return Loss(removed, self.count(np.unique(cut[~removed[cut]])), events)

    def _events(self, subject: Integers, states: int) -> list[Integers]:
        """For each entry, by state."""
        counts, forgone = [], list[Events]()
        for entry in self.entries:
            if entry.entered is not None:
                counts.append(self.tally(*entry.entered, states))
                continue
            forgone += [entry.forgone] if entry.forgone else []
            rows, entered = self.events_in(entry.kept)
            counts.append(self.tally(subject[rows], entered, states))
            for rows, entered in forgone:
                kept = entry.kept[rows]
                counts[-1] -= self.tally(subject[rows[kept]], entered[kept], states)
        return counts

    def _present(self, subject: Integers, kept: Mask) -> Mask:
        present = tally(subject if kept.all() else subject[kept], subject.max() + 1) > 0
        return present if self.copies is None else present & (self.copies[: len(present)] > 0)


def _a_row_of_each(subject: Integers, chosen: Mask) -> Integers:
    if not chosen.any():
        return _none()
    rows = np.flatnonzero(chosen[subject] & (subject != BLANK))
    return np.sort(rows[np.unique(subject[rows], return_index=True)[1]])


def accounting(steps: Sequence[Step]) -> pd.DataFrame:
    rows = [(s.description, s.rows, s.subjects, s.events, s.reason) for s in steps]
    return pd.DataFrame(rows, columns=["step", "rows", "subjects", "events", "reason"])
