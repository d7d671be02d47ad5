"""Columns that look like an event which no state uses, and the states that they would give."""

from dataclasses import dataclass, field

import numpy as np

from smp_core.common.arrays import Floats, Mask, following, previous, starts_of
from smp_core.data.cells.dates import holds_dates, rough_times
from smp_core.data.cells.never import without_time
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import is_yes_or_no, statuses, without_event
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import ENDLESS, MISSING, means_death, names_a_date, names_a_time
from smp_core.data.detect.event_names import (
    is_about_birth,
    names_an_end,
    names_an_event,
    names_the_outcome,
    states_of,
    stem,
)
from smp_core.data.detect.histories import Histories
from smp_core.data.detect.long_readings import fates_beside
from smp_core.data.detect.wide import unused_pairs
from smp_core.data.fates import Fates
from smp_core.data.mapping import StateColumns
from smp_core.data.outcomes import names_the_follow_up
from smp_core.data.scan import Scan
from smp_core.data.states import declared_absorbing

_FEWEST = 5  # events that a column must mark before its pattern alone is evidence


@dataclass
class Unused:
    columns: list[str] = field(default_factory=list)
    states: dict[str, StateColumns] = field(default_factory=dict)
    are_sure: bool = True

    def add(self, time: Column | None, status: Column | None, own: Column | None = None) -> None:
        """`own` is the row's own time, for a status that has no other."""
        self.columns += [c.name for c in (time, status) if c and c.name not in self.columns]
        if when := time or own:
            is_general = status is not None and (not time or names_an_end(time.name))
            self.states |= dict(states_of(when, status, by_status=is_general))


def unused_events(scan: Scan, fates: Fates, columns: list[Column]) -> Unused:
    """`columns` are those without a role that do not restate an event in use."""
    sample = _sample(scan, fates)
    free = [sample.table.columns[c.name] for c in columns if not is_about_birth(c.name)]
    flags = [column for column in free if _is_flag(column)]
    found = Unused()
    if scan.mapping.layout == "wide":
        _beside_one_row(scan, sample.table, free, found)
    else:
        _beside_many_rows(scan, sample, free, flags, found)
    for column in free:
        if column.name in found.columns or not column.filled.any():
            continue
        if _times_some_subjects(scan, sample, column):
            found.add(column, None)
        elif _says_an_event(column):
            found.columns.append(column.name)
    return found


@dataclass(frozen=True)
class _Sample:
    """The rows of some subjects, in time order."""

    table: Table
    first: Mask
    start: Floats  # of each row's subject, where the times are dates
    ends_in_event: Mask


def _sample(scan: Scan, fates: Fates) -> _Sample:
    draft = fates.draft
    rows = np.flatnonzero(np.isin(scan.subject, draft.subject[draft.first]) & scan.kept)
    rows = rows[np.unique(scan.table.rows[rows], return_index=True)[1]]
    table, start = scan.table.take(rows), np.full(len(rows), -np.inf)
    role = next((x for x in ("start", "time", "stop") if scan.mapping.columns.get(x)), None)
    if role and (scan.has_dates or role != "time" or scan.mapping.layout in ("events", "visits")):
        start = rough_times(table, table.column(scan.mapping.columns[role] or ""))
    order = np.lexsort((start, scan.subject[rows]))
    first = starts_of(scan.subject[rows][order])
    began = start[order][first][np.cumsum(first) - 1]
    ended = np.isin(scan.table.rows[rows][order], scan.table.rows[draft.row[draft.ended]])
    return _Sample(table.take(order), first, began, ended)


def _is_flag(column: Column) -> bool:
    found = statuses(column)
    return (
        bool(found)
        and (is_yes_or_no(column) or names_the_outcome(column))
        and bool(_marks(column).any())
    )


def _marks(column: Column) -> Mask:
    found = statuses(column)
    return column.where(set(found).difference(without_event(found)).__contains__)


def _says_an_event(column: Column) -> bool:
    found = statuses(column)
    vital = any(map(means_death, found)) and bool(without_event(found))
    return names_an_event(column.name) or vital


def _times_some_subjects(scan: Scan, sample: _Sample, column: Column) -> bool:
    """A time that only some subjects have, and that falls within their follow-up."""
    none = without_time(column)
    if none.all() or none.mean() < 0.05 or _is_flag(column):
        return False
    if holds_dates(column) != scan.has_dates:
        return False
    if scan.has_dates:
        times = rough_times(sample.table, column)
        return bool(np.mean((times >= sample.start)[~none]) > 0.8)
    if share_numeric(column) < 0.9:
        return False
    is_timed = names_a_time(column.name) or names_a_date(column.name)
    endless = column.where(lambda label: label.casefold() in ENDLESS).mean() > 0.05
    return bool(endless) or (is_timed and names_an_event(column.name))


def _beside_one_row(scan: Scan, table: Table, free: list[Column], found: Unused) -> None:
    names = [column.name for column in free]
    for state, spec in unused_pairs(table, scan.mapping, names).items():
        found.columns += [x for x in (spec.time, spec.status) if x and x not in found.columns]
        found.states[state] = spec
    stems = {stem(spec.time) for spec in scan.mapping.state_columns.values()} - {""}
    end = table.find(scan.mapping.columns.get("end") or "")
    has_status = any(spec.status for spec in scan.mapping.state_columns.values())
    for column in free:
        if column.name in found.columns:
            continue
        if stem(column.name) in stems and is_yes_or_no(column):
            found.columns.append(column.name)
        elif _is_flag(column) and names_an_event(column.name):
            found.add(None, column, end if means_death(column.name) else None)
        elif not has_status and (_is_outcome(column) or _says_who_lasted(table, end, column)):
            has_deaths = declared_absorbing(scan).any()
            found.add(None, column, None if has_deaths else end)
        elif (
            names_a_date(column.name)
            and not holds_dates(column)
            and without_time(column).mean() > 0.05
        ):
            found.columns += [column.name] if column.filled.any() else []


def _is_outcome(column: Column) -> bool:
    return _is_flag(column) and names_the_outcome(column)


def _says_who_lasted(table: Table, end: Column | None, column: Column) -> bool:
    """Those followed to the study's last day share one entry of a status, as few others do."""
    if end is None or len(statuses(column)) < 2 or column.among(MISSING).any():
        return False
    times = rough_times(table, end)
    lasted = times == np.fmax.reduce(times)
    if not 2 * _FEWEST <= lasted.sum() <= len(times) - 2 * _FEWEST:
        return False
    theirs = column.codes == np.bincount(column.codes[lasted]).argmax()
    return bool(theirs[lasted].mean() > 0.95 and theirs[~lasted].mean() < 0.3)


def _beside_many_rows(
    scan: Scan, sample: _Sample, free: list[Column], flags: list[Column], found: Unused
) -> None:
    roles, layout = scan.mapping.columns, scan.mapping.layout
    last = following(sample.first)
    own_name = roles.get("time") if layout in ("events", "visits") else roles.get("stop")
    own, end = (sample.table.find(name or "") for name in (own_name, roles.get("end")))
    lasting = [c for c in free if c not in flags and _is_constant(c, sample.first)]
    for flag in flags:
        marks, is_named = _marks(flag), _says_an_event(flag)
        if _is_constant(flag, sample.first) and not sample.first.all():
            time = _time_of(scan, sample, flag, lasting, own)
            if is_named or (names_the_outcome(flag) and (time or end)):
                found.add(time, flag, end or own)
            elif names_the_outcome(flag) and own and not declared_absorbing(scan).any():
                found.add(None, flag, own)
                found.are_sure = False
        elif (
            is_named
            or _ends_follow_up(marks, sample.first, last)
            or (layout == "start_stop" and _cuts_rows(marks, sample.ends_in_event, last))
        ):
            lasts = (marks & ~last).sum() > 2 and following(marks)[marks & ~last].all()
            if not lasts:  # else it is a state that the subject stays in: a covariate
                found.add(None, flag, own)
    if own and not found.columns and not scan.mapping.state_columns and not sample.first.all():
        subject = sample.table.column(roles.get("id") or "")
        for time, flag in fates_beside(Histories(sample.table, subject, free), own)[:1]:
            if not declared_absorbing(scan).any():
                found.add(time, flag)
                found.are_sure = False


def _is_constant(column: Column, first: Mask) -> bool:
    """On a subject's rows but for a few slips, or else given on the first alone."""
    codes, later = column.codes, ~first
    differs = (codes != previous(codes))[later].sum()
    is_rare = differs <= 0.03 * later.sum() and differs < 0.2 * (codes != previous(codes)).sum()
    return bool(not differs or is_rare or (codes[later] < 0).all())


def _time_of(
    scan: Scan, sample: _Sample, flag: Column, lasting: list[Column], own: Column | None
) -> Column | None:
    """The column that says when each subject met its fate, or was last seen without it."""
    for column in lasting:
        named = stem(column.name) == stem(flag.name) != "" or names_an_end(column.name)
        named = named or names_the_follow_up(column.name) or names_a_time(column.name)
        if not named or holds_dates(column) != scan.has_dates or len(column.entries) < 3:
            continue
        times = rough_times(sample.table, column)
        later = times >= (rough_times(sample.table, own) if own else sample.start)
        if np.isfinite(times).any() and later[np.isfinite(times)].mean() > 0.9:
            return column
    return None


def _ends_follow_up(marks: Mask, first: Mask, last: Mask) -> bool:
    """Marked on last rows only, and too often for that to be chance."""
    telling = int((marks & ~first).sum())
    by_chance = last[~first].mean() ** telling if telling else 1.0
    return not (marks & ~last).any() and telling >= _FEWEST and bool(by_chance < 1e-3)


def _cuts_rows(marks: Mask, ended: Mask, last: Mask) -> bool:
    """A row stops early for a reason. This column gives one where the event column has none."""
    unexplained = ~ended & ~last
    expected = marks.sum() * ended.mean()
    alone = expected >= _FEWEST and (marks & ended).sum() <= 0.1 * expected
    return bool(alone and (marks & unexplained).sum() >= max(_FEWEST, 0.25 * unexplained.sum()))
