"""Readings of a table in which a subject has one row, or one for each endpoint."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from itertools import groupby, product

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.data.cells.dates import holds_dates, rough_times
from smp_core.data.cells.never import without_time
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.series import in_time_order, period_times, series_key
from smp_core.data.cells.status import is_yes_or_no, statuses, without_event
from smp_core.data.cells.table import BLANK, Column, Table
from smp_core.data.cells.vocabulary import MISSING, means_death, names_a_time, plain, words
from smp_core.data.detect.endpoints import find_endpoint
from smp_core.data.detect.event_names import (
    describes_a_subject,
    is_about_birth,
    names_an_end,
    names_an_event,
    names_the_outcome,
    spaced,
    states_of,
    stem,
)
from smp_core.data.detect.long_readings import by_names
from smp_core.data.detect.readings import Reading, reading
from smp_core.data.detect.wide import START, states_by_cause
from smp_core.data.mapping import DataMapping, StateColumns

_WELL = {"well", "healthy", "negative", "neg"}
_VISITS = re.compile(r"(?i)visit|wave|exam|assess|^v[\W_]?\d")
_TRANSITION = re.compile(r"(\D+)(\d)[._-]?(\d)")
_ENTRY_AGE = re.compile("age(at)?(in|entry|start|enrol+ment|0)|(entry|start)age")
_MOST_LOOKED_AT = 60
_MOST_LABELS = 30
_MOST = 3  # columns that are tried in one role


def by_endpoint(table: Table, subject: Column) -> Iterator[Reading]:
    if find_endpoint(table, subject):
        yield reading("wide", 8.0)
    elif len(subject.entries) > 0.7 * len(table):  # a few subjects may have been entered twice
        yield reading("wide", 2.0)


def propose(table: Table, given: DataMapping, free: list[Column]) -> Iterator[Reading]:
    yield from _periods(free)
    named = by_names(table, given, "wide")
    if named is None:
        return
    specs = named.state_columns.values()
    if not any(spec.status or spec.last_seen_without for spec in specs):
        unnamed = [c for c in free if c.name not in named.columns.values()]
        yield from _ages(table, unnamed)
        if "end" not in named.named_roles and not any(
            holds_dates(table.column(x.time)) for x in specs
        ):
            yield from _times_until_an_end(table, unnamed)
    if not specs and (end := table.find(named.columns.get("end") or "")):
        for flag in _possible_statuses(free):
            states = states_by_cause(table, end, flag)
            yield _wide(states, 1.5 + 1.5 * names_the_outcome(flag))
    if not specs:
        yield from _any_time_and_status(
            table, [c for c in free if c.name not in named.named_columns]
        )
    elif found_at_a_visit := list(_found_at_a_visit(table, given, named)):
        yield from found_at_a_visit
    else:
        told = any(x.status or x.last_seen_without for x in named.state_columns.values())
        more = _one_state_per_destination(named) | _numeric_start(table, named, free)
        describes = any(describes_a_subject(spec.status or "") for spec in specs)
        yield Reading({"layout": "wide", **more}, 1.0 if describes else 3 + 0.5 * told)
        yield from _other_statuses(table, named, free)


def _other_statuses(table: Table, named: DataMapping, free: list[Column]) -> Iterator[Reading]:
    """Any yes or no can stand next to the only time. So may the real status, on its other side."""
    pairs = {(spec.time, spec.status) for spec in named.state_columns.values()}
    if len(pairs) > 1 or named.is_of_visits:
        return
    time, flag = (table.find(name or "") for name in pairs.pop())
    if time not in free or time is None or flag is None:
        return
    if names_the_outcome(flag) or names_an_event(flag.name) or stem(flag.name) == stem(time.name):
        return
    at = free.index(time)
    beside = [column for column in free[max(at - 1, 0) : at + 2] if len(statuses(column)) > 1]
    for other in beside if describes_a_subject(flag.name) else _possible_statuses(beside):
        if other is not flag and not describes_a_subject(other.name):
            yield _wide(states_by_cause(table, time, other), 3.0)


def _numeric_start(
    table: Table, named: DataMapping, free: list[Column]
) -> dict[str, dict[str, str]]:
    """A day of diagnosis, say, from which the other times clearly go on."""
    ends = [rough_times(table, table.column(x.time)) for x in named.state_columns.values()]
    unused = [c for c in free if c.name not in named.named_columns and not is_about_birth(c.name)]
    starts = _possible_times(table, [c for c in unused if START.search(spaced(c.name))])
    for column, own in starts.items() if "start" not in named.columns else ():
        shares = np.concatenate([own / np.maximum(end, 1e-9) for end in ends])
        if np.mean(shares > 1) <= 0.01 and np.mean(shares > 0.7) > 0.5:
            return {"columns": {"start": column.name}}
    return {}


def _one_state_per_destination(mapping: DataMapping) -> dict[str, dict[str, str]]:
    """Headers such as t02 and t12 are transitions, which lead to one state."""
    found = {x: _TRANSITION.fullmatch(spec.time) for x, spec in mapping.state_columns.items()}
    moves = {state: (m[2], m[3]) for state, m in found.items() if m and m[2] < m[3]}
    if len(moves) < max(3, len(found)):
        return {}
    first = {to: state for state, (_, to) in reversed(moves.items())}
    same = {state: first[to] for state, (_, to) in moves.items() if first[to] != state}
    return {"same_states": same} if same else {}


def _wide(states: Iterable[tuple[str, StateColumns]], evidence: float, **roles: str) -> Reading:
    columns = {"state_columns": {name: asdict(spec) for name, spec in states}}
    return Reading({**reading("wide", evidence, **roles).changes, **columns}, evidence)


def _possible_times(table: Table, free: list[Column]) -> dict[Column, Floats]:
    """Varied numbers that are not negative, and do not merely number the rows."""
    varied = (c for c in free[:_MOST_LOOKED_AT] if len(c.entries) > 8 and not holds_dates(c))
    found = {c: rough_times(table, c) for c in varied if share_numeric(c) > 0.05 and not c.levels}
    return {
        column: values
        for column, values in found.items()
        if np.mean(np.isfinite(values) | without_time(column)) > 0.9
        if np.isfinite(values).any() and np.nanmin(values) >= 0 and not (np.diff(values) == 1).all()
    }


def _possible_statuses(free: list[Column]) -> list[Column]:
    def may_be(column: Column) -> bool:
        found = statuses(column)
        if describes_a_subject(column.name):
            return False
        return len(found) > 1 and bool(without_event(found) or names_the_outcome(column))

    return sorted(filter(may_be, free), key=lambda column: not names_the_outcome(column))[:_MOST]


def _ages(table: Table, free: list[Column]) -> Iterator[Reading]:
    """Follow-up from an age at entry to an age at exit."""
    ages = {c: x for c, x in _possible_times(table, free).items() if "age" in plain(c.name)}
    entries = [column for column in ages if _ENTRY_AGE.fullmatch(plain(column.name))]
    for entry, leaving, flag in product(entries[:1], ages, _possible_statuses(free)):
        if leaving is not entry and np.mean(ages[leaving] >= ages[entry]) > 0.98:
            evidence = 1.5 + 1.5 * names_the_outcome(flag)
            yield _wide(states_of(leaving, flag, by_status=True), evidence, start=entry.name)


def _times_until_an_end(table: Table, free: list[Column]) -> Iterator[Reading]:
    """Times that only some subjects have, and one that all have and that none of them exceeds."""
    times = _possible_times(table, free)
    gapped = {c: own for c, own in times.items() if np.isnan(own).mean() >= 0.05}
    for end, until in times.items():
        if np.isnan(until).mean() >= 0.05:
            continue
        shares = {
            c: (own / np.fmax(until, 1e-9))[np.isfinite(own + until)] for c, own in gapped.items()
        }
        within = [
            c for c, x in shares.items() if len(x) >= 5 and np.mean(x > 1) <= 0.02 and x.max() > 0.7
        ]
        if within:
            ends_it = any(np.mean(shares[column] == 1) > 0.9 for column in within)
            states = [state for column in within for state in states_of(column, None)]
            yield _wide(states, 3.0 if ends_it else 1.5, end=end.name)


def _any_time_and_status(table: Table, free: list[Column]) -> Iterator[Reading]:
    """With no header to go by, these are weak enough always to be put as a question."""
    spread = {
        column: float(np.nanstd(values)) / max(float(np.nanmean(values)), 1e-300)
        for column, values in _possible_times(table, free).items()
        if np.isnan(values).mean() < 0.05
    }
    times = sorted((c for c in spread if spread[c] > 0.1), key=lambda column: -spread[column])
    flags = _possible_statuses(free)
    pairs = [(t, f) for t in times for f in free if is_yes_or_no(f) and _is_part(f.name, t.name)]
    for time, flag in dict.fromkeys([*pairs, *product(times[:_MOST], flags)]):
        evidence = 0.3 + 0.6 * names_the_outcome(flag) + 0.6 * names_a_time(time.name)
        evidence += 0.3 * (abs(free.index(time) - free.index(flag)) == 1) + ((time, flag) in pairs)
        yield _wide(
            states_by_cause(table, time, flag), min(evidence + 0.3 * (spread[time] > 0.5), 1.9)
        )


def _is_part(flag: str, time: str) -> bool:
    """As rel is of edrel."""
    return len(plain(flag)) > 2 and plain(flag) in plain(time)


def _found_at_a_visit(table: Table, given: DataMapping, named: DataMapping) -> Iterator[Reading]:
    """A guessed end, or for want of one a state of being well, that always precedes the event."""
    specs, end = named.state_columns, named.columns.get("end")
    earlier = [x.time for state, x in specs.items() if _WELL & {*words(state)} and not x.status]
    if end:
        earlier = [] if "end" in given.columns or names_an_end(end) else [end]
    others = {state: x for state, x in specs.items() if x.time not in earlier}
    events = [state for state in others if not means_death(state)]
    if named.is_of_visits or len(earlier) != 1 or len(events) != 1 or specs[events[0]].status:
        return
    (state,), (before,) = events, earlier
    time = specs[state].time
    gaps = np.subtract(*(rough_times(table, table.column(x)) for x in (time, before)))
    if (gaps > 0).sum() < 10 or (gaps <= 0).sum() > 0.02 * (gaps > 0).sum():
        return
    between = others | {state: replace(specs[state], last_seen_without=before)}
    question = (
        f"{time!r} comes after {before!r} for those who have both. When did that event happen?"
    )
    for title, states, evidence in (
        (f"At some time between {before!r} and {time!r}", between, 3.5),
        (f"Exactly at {time!r}", specs, 3.0),
    ):
        columns = {name: asdict(spec) for name, spec in states.items()}
        yield Reading({"layout": "wide", "state_columns": columns}, evidence, title, question)


def _periods(free: list[Column]) -> Iterator[Reading]:
    """A run of columns with the same few entries, each of which tends to repeat the one before."""
    few = [c for c in free if len(c.entries) <= _MOST_LABELS and not holds_dates(c)]
    series: dict[str, list[Column]] = {}
    for column in few:
        series.setdefault(series_key(column.name) or "", []).append(column)
    runs = [run for key, run in series.items() if key and len(run) >= 3]
    for later in sorted(runs or _alike(few), key=len, reverse=True)[:_MOST]:
        before = free[free.index(later[0]) - 1]
        leads = before not in later and re.search("(?i)base|start|init", before.name)
        named = {column.name: column for column in later}
        run = [named[name] for name in in_time_order(list(named))]
        run = [before, *run] if leads and _share(before, run[0]) else run
        names = [column.name for column in run]
        times, worded = period_times(names), share_numeric(run[0]) < 1
        lasting = _persistence(run)
        if lasting is None or (lasting < 0.25 and not times.unit):
            continue
        evidence = 1 + 2 * lasting + worded + bool(times.unit) + (len(run) >= 6)
        like_visits = not times.is_even or bool(_VISITS.search(names[-1]))
        changes = {"layout": "periods", "period_columns": names}
        if not like_visits:
            yield Reading(changes, evidence)
            continue
        question = f"What do the columns from {names[0]!r} to {names[-1]!r} hold?"
        seen = "The state found at a visit, which may have begun at any time since the last"
        yield Reading({**changes, "layout": "visits"}, evidence, seen, question)
        yield Reading(changes, evidence - 0.5, "The state throughout a period", question)


def _alike(few: list[Column]) -> list[list[Column]]:
    """Neighbours with the same words, whatever their headers."""
    worded = [column for column in few if share_numeric(column) < 1 and not is_yes_or_no(column)]
    breaks = np.cumsum(
        [not _share(a, b) for a, b in zip(worded[:1] + worded, worded, strict=False)]
    )
    groups = groupby(zip(breaks, worded, strict=True), key=lambda pair: pair[0])
    return [run for _, group in groups if len(run := [column for _, column in group]) >= 4]


def _share(a: Column, b: Column) -> bool:
    return 2 * len({*a.labels} & {*b.labels}) > min(len(a.labels), len(b.labels))


def _persistence(run: list[Column]) -> float | None:
    """Cohen's kappa between each column and the next: 0 for unrelated measurements."""
    labels = sorted(
        {label for column in run for label in column.labels if label.casefold() not in MISSING}
    )
    if not 2 <= len(labels) <= _MOST_LABELS:
        return None
    code = {label: number for number, label in enumerate(labels)}
    cells = np.column_stack([c.per_row([code.get(x, BLANK) for x in c.labels], BLANK) for c in run])
    known = (cells[:, 1:] != BLANK) & (cells[:, :-1] != BLANK)
    if not known.any() or (same := (cells[:, 1:] == cells[:, :-1])[known].mean()) == 1:
        return None
    by_chance = ((np.bincount(cells[cells != BLANK]) / (cells != BLANK).sum()) ** 2).sum()
    return float((same - by_chance) / (1 - by_chance))
