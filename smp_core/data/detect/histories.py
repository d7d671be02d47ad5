"""Tell from the rows themselves, whatever the headers, whether they are histories, and whose."""

import re
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, following, previous, starts_of
from smp_core.common.lazy import cached_property
from smp_core.data.cells.dates import calendar_unit, holds_dates, rough_times
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import is_yes_or_no, status_key
from smp_core.data.cells.table import BLANK, Column, Table
from smp_core.data.cells.vocabulary import CENSORING_WORDS, MISSING, NO, UNIT_DAYS, words
from smp_core.data.readers.grid import UNNAMED

_THINGS = {
    *("pump", "machine", "unit", "device", "asset", "engine", "vehicle", "turbine", "component"),
    *("serial", "equipment", "loan", "account", "customer", "client", "user", "employee"),
    *("contract", "policy", "animal", "mouse", "firm", "company", "ticket", "student", "worker"),
}
_MOST = 8  # columns of a kind that are tried together, so that a wide file costs no more
_MOST_LABELS = 30


@dataclass(frozen=True)
class Span:
    """Two columns between whose times each row lasts, with shares of the rows that follow one."""

    start: Column
    stop: Column
    joined: float  # start where the row before stopped
    apart: float  # start later


@dataclass(frozen=True, eq=False)
class Histories:
    """A sample's rows, grouped by a column that may name their subjects."""

    table: Table
    subject: Column
    free: list[Column]

    @cached_property
    def order(self) -> Integers:
        return np.argsort(self.subject.codes, kind="stable")

    @cached_property
    def later(self) -> Mask:
        """In `order`: the rows that follow another of their subject."""
        return ~starts_of(self.subject.codes[self.order])

    @cached_property
    def changing(self) -> list[Column]:
        others = (c for c in self.free if c is not self.subject and not c.name.startswith(UNNAMED))
        return [column for column in others if self._changes(column).any()]

    def _changes(self, column: Column) -> Mask:
        codes = column.codes[self.order]
        changes: Mask = (codes != previous(codes))[self.later]
        return changes

    @cached_property
    def evidence(self) -> float:
        """That the column names subjects, from 0 to 3."""
        codes, labels = self.subject.codes, self.subject.labels
        together = len(labels) > 2 and starts_of(codes).sum() <= 1.1 * len(labels)
        numbered = len(labels) > 4 and all(re.fullmatch(r"\D+\d+\D?", x) for x in labels[:50])
        changing = set(self.changing)
        described = self.later.sum() >= 10 and any(
            len(c.entries) > 1 and c is not self.subject and c not in changing for c in self.free
        )
        named = not _THINGS.isdisjoint(words(self.subject.name))
        leads = self.subject is next(
            c for c in self.free if not c.name.startswith(UNNAMED) or c is self.subject
        )
        return min(3.0, 0.5 * leads + 1.5 * named + int(together) + numbered + described)

    @cached_property
    def states(self) -> list[Column]:
        """Columns with a few entries that change, other than the rows' own numbers."""
        few = [c for c in self.changing if len(c.entries) <= _MOST_LABELS and not holds_dates(c)]
        return [column for column in few if not self._counts_rows(column)][:_MOST]

    def _counts_rows(self, column: Column) -> bool:
        if share_numeric(column) < 1:
            return False
        values = self.values(column)
        steps = (values - previous(values))[self.later]
        return bool((steps > 0).all() and len(column.entries) > 4) or bool(
            (steps == 1).all() and np.ptp(values[~self.later]) == 0
        )

    @cached_property
    def times(self) -> list[Column]:
        """Columns of dates or numbers that differ between most of a subject's rows."""
        timed = [
            column
            for column in self.changing
            if holds_dates(column) or (len(column.entries) > 2 and share_numeric(column) > 0.9)
            if not column.levels and self._changes(column).mean() > 0.3
        ]
        return sorted(timed, key=lambda c: not (holds_dates(c) or self.rising(c) > 0.9))[:_MOST]

    def values(self, column: Column) -> Floats:
        return rough_times(self.table, column)[self.order]

    def steps(self, column: Column) -> Floats:
        values = self.values(column)
        steps: Floats = (values - previous(values))[self.later]
        return steps

    def rising(self, column: Column) -> float:
        """The share of rows that go on in one direction, since some logs put the newest first."""
        steps = self.steps(column)
        steps = steps[np.isfinite(steps)]
        return float(max(np.mean(steps >= 0), np.mean(steps <= 0))) if len(steps) else 0.0

    def from_zero(self, column: Column) -> bool:
        earliest = np.fmin.reduceat(self.values(column), np.flatnonzero(~self.later))
        return bool(np.mean(earliest == 0) > 0.9)

    def span(self, start: Column, stop: Column) -> Span | None:
        if calendar_unit(start) != calendar_unit(stop):
            return None
        begins, ends = (rough_times(self.table, column) for column in (start, stop))
        both = np.isfinite(begins + ends)
        if both.mean() < 0.3 or np.mean(ends[both] >= begins[both]) < 0.9:
            return None
        order = np.lexsort((ends, begins, self.subject.codes))
        gaps = (begins[order] - previous(ends[order]))[self.later]
        gaps = gaps[np.isfinite(gaps)] / UNIT_DAYS[calendar_unit(start) or "days"]
        if not len(gaps) or np.mean(ends[both] > begins[both]) < 0.3:
            return None
        exact = np.mean(np.abs(gaps) < 1e-6)
        # Periods that include both ends leave a gap of one step.
        inclusive = np.mean(np.abs(gaps - 1) < 1e-6) * (exact < 0.05)
        joined = float(exact + inclusive * (inclusive > 0.5))
        return Span(start, stop, joined, max(float(np.mean(gaps > -1e-6)) - joined, 0.0))

    @cached_property
    def best_span(self) -> Span | None:
        """One whose rows do not overlap, which a pair of unrelated columns would."""
        if self.later.sum() < 5:
            return None
        spans = [span for pair in permutations(self.times, 2) if (span := self.span(*pair))]
        tidy = [span for span in spans if span.joined + span.apart >= 0.9]
        return max(tidy, key=lambda x: (round(x.joined, 1), len(x.stop.entries)), default=None)

    def connects(self, origin: Column, to: Column, by: Column | None = None) -> float:
        """The share of rows whose state is the next state of the row before."""
        order = self.order
        if by is not None:
            order = np.lexsort((rough_times(self.table, by), self.subject.codes))
        code = {label: number for number, label in enumerate(origin.labels)}
        arrived = previous(to.per_row([code.get(x, BLANK) for x in to.labels], BLANK)[order])
        known = self.later & (arrived != BLANK)
        moved = known & (arrived != previous(origin.codes[order]))
        # By chance, two columns of a few entries agree in a few rows.
        if known.sum() < 0.2 * self.later.sum() or moved.sum() < (3 if self.evidence >= 2 else 20):
            return 0.0
        agrees = origin.codes[order] == arrived
        return float(min(agrees[known].mean(), agrees[moved].mean()))


def possible_subjects(table: Table, free: list[Column]) -> list[Histories]:
    """By the columns that group the rows, the likeliest first."""

    def groups(column: Column) -> bool:
        if not 2 <= len(column.entries) <= 0.9 * len(table) or holds_dates(column):
            return False
        if is_yes_or_no(column) or (column.codes == BLANK).mean() > 0.05:
            return False
        return share_numeric(column) < 1 or not (rough_times(table, column) % 1 > 0).any()

    grouping = sorted(filter(groups, free), key=lambda c: starts_of(c.codes).sum() / len(c.entries))
    first = [c for c in free[:2] if c in grouping]
    found = [Histories(table, c, free) for c in dict.fromkeys([*first, *grouping[:_MOST]])]
    found.sort(key=lambda rows: -rows.evidence)
    # A column that is the same throughout each of the likeliest subjects only describes them.
    sure = set(found[0].changing) if found and found[0].evidence >= 2 else set(free)
    return found[:1] + [rows for rows in found[1:] if rows.subject in sure]


def spells_out_states(subject: Column, status: Column) -> bool:
    """Whether a status names the state during each period, and not the event that ends it.

    Events have a mark for none, or else end each history with one that nothing follows.
    """
    if len(status.entries) > 30 or status.among(MISSING).any():
        return False
    if any(status_key(label) in CENSORING_WORDS for label in status.labels):
        return False
    order = np.argsort(subject.codes, kind="stable")
    last, codes = following(starts_of(subject.codes[order])), status.codes[order]
    # "None", or any code, could be the mark for none, but it would then fill row after row.
    repeats = (codes == following(codes))[~last]
    none = status.where(lambda label: status_key(label) in NO)[order]
    if none.any() or share_numeric(status) > 0:
        alternates = len(repeats) >= 10 and not repeats.any() and not is_yes_or_no(status)
        if (len(status.entries) < 3 and not alternates) or repeats.sum() > len(repeats) / 10:
            return False
        onward = none[~last]
        if none.any() and (onward.sum() < 10 or repeats[onward].mean() > 0.02):
            return False
    return bool(np.isin(codes[last], codes[~last]).mean() > 0.2)
