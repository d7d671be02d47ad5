"""Readings of a table in which a subject has several rows."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import pairwise, permutations, product

import numpy as np

from smp_core.common.arrays import following, previous, starts_of
from smp_core.data.cells.dates import holds_dates
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import is_yes_or_no, status_key
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import NO, ROLE_WORDS, header_key, names_a_time, words
from smp_core.data.detect.columns import detect
from smp_core.data.detect.event_names import (
    describes_a_subject,
    is_about_birth,
    names_the_outcome,
    states_of,
)
from smp_core.data.detect.histories import Histories, Span, spells_out_states
from smp_core.data.detect.readings import Reading, reading
from smp_core.data.mapping import DataMapping
from smp_core.data.roles import lacking_roles
from smp_core.errors import DataError

_LENGTHS = ("duration", "sojourn", "sojourntime", "staytime", "timeinstate", "lengthofstay", "los")
_TOTALS = {"total", "cumulative", "cum", "running", "elapsed"}
_STATE_WORDS = (*ROLE_WORDS["state"], *ROLE_WORDS["status"])
_LOGGED = (*ROLE_WORDS["state"], "newstate", "newstatus", "event", "status", "condition")
_CLOCKS = {
    "stay": "How long the state lasted",
    "total": "The running total of time at the end of that state",
    None: "When the subject was in that state",
}
_MOST = 3  # columns that are tried in one role


def by_names(table: Table, given: DataMapping, layout: str, **roles: str) -> DataMapping | None:
    """None if the mapping has a role that the layout lacks."""
    try:
        return detect(table, replace(given, layout=layout, columns={**roles, **given.columns}))
    except DataError:
        return None


def with_one_row_each(table: Table, given: DataMapping) -> Iterator[Reading]:
    """Start and stop rows, in which no subject happens to have a second."""
    rows = by_names(table, given, "start_stop")
    if rows and {"start", "stop"} <= rows.named_roles:
        dated = holds_dates(table.column(rows.columns["stop"] or ""))
        yield reading("start_stop", 1.5 if dated else 4.5)


def propose(
    rows: Histories, given: DataMapping, subject: float, named: bool = True
) -> Iterator[Reading]:
    """`subject` is the evidence that these are the subjects, and `named` that a header gives it."""
    span = _span(rows, given)
    stays = list(_stays(rows, given, span, subject))
    yield from stays
    if span:
        yield from _spells(rows, given, span, subject, named)
    elif not stays:
        yield from _logs(rows, given, subject, named)
        yield from _episodes_by_length(rows, given, subject) if subject >= 1 else ()


def _span(rows: Histories, given: DataMapping) -> Span | None:
    """That of the columns called start and stop, unless others join better."""
    named = by_names(rows.table, given, "start_stop")
    if named and {"start", "stop"} <= named.named_roles:
        start, stop = (rows.table.column(named.columns[role] or "") for role in ("start", "stop"))
        span = rows.span(start, stop) or Span(start, stop, 0.0, 0.0)
        return span if span.joined + span.apart >= 0.5 else rows.best_span or span
    return rows.best_span


def _stays(
    rows: Histories, given: DataMapping, span: Span | None, subject: float
) -> Iterator[Reading]:
    """Two columns, of which one says where the next row begins."""
    few = [c for c in rows.free if 1 <= len(c.entries) <= 30 and c is not rows.subject]
    pairs = [(a, b) for a, b in permutations([*rows.states, *few[:4]], 2) if a in rows.states]
    fits = {
        pair: rows.connects(*pair, span.start if span else None) for pair in dict.fromkeys(pairs)
    }
    fits = {pair: fit for pair, fit in fits.items() if fit >= 0.9 and pair[0] is not pair[1]}
    if not fits:
        return
    origin, to = max(fits, key=fits.__getitem__)
    are_flags = is_yes_or_no(origin) and is_yes_or_no(to)  # two events that take turns also fit
    yield from with_moves(rows, given, origin, to, 5.5 + subject / 2 - 3.5 * are_flags)


def with_moves(
    rows: Histories, given: DataMapping, origin: Column, to: Column, evidence: float
) -> Iterator[Reading]:
    """One row per stay, with the columns that may time it."""
    roles = {"from": origin.name, "to": to.name}
    named, span = by_names(rows.table, given, "stays", **roles), rows.best_span
    if named is None:
        return
    if not lacking_roles(named) and not (span and "start" not in named.named_roles):
        yield reading("stays", evidence, **roles)
    elif span:
        yield reading("stays", evidence, **roles, start=span.start.name, stop=span.stop.name)
    else:  # Any measurement could pass for the lengths, so that is for the user to confirm.
        times = [c for c in rows.times if c not in (origin, to) and len(c.entries) > 12]
        for column in times[:_MOST]:
            yield replace(reading("stays", evidence, **roles, time=column.name), is_sure=False)


def _spells(
    rows: Histories, given: DataMapping, span: Span, subject: float, named: bool
) -> Iterator[Reading]:
    # Rows that happen to share a value lie apart too, but do not join.
    if not named and span.joined + span.apart * (subject >= 1.5) < 0.8:
        return
    times = {"start": span.start.name, "stop": span.stop.name}
    plain, found = (by_names(rows.table, given, "start_stop", **x) for x in ({}, times))
    if plain is None or found is None:
        return
    told = {} if times.items() <= plain.columns.items() else times
    evidence = 1 + subject * 2 / 3 + 3 * span.joined
    marks = [rows.table.column(x) for role in ("event", "state") if (x := found.columns.get(role))]
    by_name = [c for c in marks if header_key(c.name) in (*ROLE_WORDS["event"], *_STATE_WORDS)]
    states = [column for column in rows.states if column not in (span.start, span.stop)]
    if by_name or not states:
        yield reading("start_stop", evidence + 0.5, **told)
    for time, flag in [] if marks or states else fates_beside(rows, span.stop):
        fates = {state: asdict(spec) for state, spec in states_of(time, flag, by_status=True)}
        changes = {**reading("start_stop", 0, **times).changes, "state_columns": fates}
        yield Reading(changes, evidence, is_sure=False)
    for column in [] if by_name else states[:_MOST]:
        is_state = spells_out_states(rows.subject, column)
        worded = 0.3 * (share_numeric(column) < 1)
        for role, other, doubt in ("state", "event", not is_state), ("event", "state", is_state):
            if not (doubt and ((is_state and worded) or is_yes_or_no(column))):
                roles = {role: column.name, other: None}
                yield reading("start_stop", evidence + worded - 0.6 * doubt, **times, **roles)
    if span.apart >= 0.15:
        events = any(header_key(column.name) in ROLE_WORDS["event"] for column in by_name)
        evidence = 1 + subject * 2 / 3 + 2.5 * span.apart - 2 * events
        yield reading("episodes", evidence, **times, **_window(rows, span))


def fates_beside(rows: Histories, own: Column) -> list[tuple[Column, Column]]:
    """A time just after each subject's last row, with a yes or no in the column next to it."""
    changing, pairs = set(rows.changing), []
    seen = np.fmax.reduceat(rows.values(own), np.flatnonzero(~rows.later))
    order = list(rows.table.columns.values())
    for time, flag in [*pairwise(order), *pairwise(order[::-1])]:
        is_flag = (
            is_yes_or_no(flag) and len(flag.entries) > 1 and not describes_a_subject(flag.name)
        )
        if not is_flag or not {time, flag} <= set(rows.free) - changing or len(time.entries) < 10:
            continue
        if holds_dates(time) == holds_dates(own) and (
            holds_dates(own) or share_numeric(time) > 0.9
        ):
            beyond = rows.values(time)[~rows.later] - seen
            if np.mean(beyond >= 0) > 0.95 and np.nanmedian(beyond) < np.nanstd(seen):
                pairs.append((time, flag))
    return pairs


def _window(rows: Histories, span: Span) -> dict[str, str]:
    """Two dates, the same on all of a subject's rows, between which it was observed."""
    changing = set(rows.changing)
    dates = [
        c for c in rows.free if holds_dates(c) and c not in changing and not is_about_birth(c.name)
    ]
    dates.sort(key=lambda column: np.nanmedian(rows.values(column)))
    if not holds_dates(span.start):
        return (
            dict(zip(("entry", "end"), (c.name for c in dates), strict=True))
            if len(dates) == 2
            else {}
        )
    start = rows.values(span.start)
    before = [c.name for c in dates if np.mean(rows.values(c) > start) < 0.05]
    after = [c for c in dates if np.mean(rows.values(c) < start) < 0.05 and c.filled.mean() > 0.95]
    return ({"entry": before[-1]} if before else {}) | ({"end": after[0].name} if after else {})


def _episodes_by_length(rows: Histories, given: DataMapping, subject: float) -> Iterator[Reading]:
    found = by_names(rows.table, given, "episodes")
    if found and not lacking_roles(found) and "time" in found.named_roles:
        start, length = (rows.table.column(found.columns[x] or "") for x in ("start", "time"))
        gaps = rows.steps(start) - previous(rows.values(length))[rows.later]
        if np.mean(np.abs(gaps) <= 1) < 0.5:
            yield reading("episodes", 2 + subject * 2 / 3)


def _logs(rows: Histories, given: DataMapping, subject: float, named: bool) -> Iterator[Reading]:
    found = by_names(rows.table, given, "events")
    if found is None:
        return
    time, state = (rows.table.find(found.columns.get(role) or "") for role in ("time", "state"))
    times = [c for c in rows.changing if names_a_time(c.name) and share_numeric(c) > 0.9]
    times = [time] if time else (times or [c for c in rows.times if len(c.entries) > 4])[:_MOST]
    is_named = state is not None and header_key(state.name) in _LOGGED
    # A status that is the same on all of a subject's rows is its fate, and no state.
    stays_put = state not in rows.changing and bool(rows.states) and rows.later.sum() > 10
    states = [state] if state and is_named and not stays_put else rows.states[:_MOST]
    for clock, column in product(times, states or ([state] if state else [])):
        if clock is column or not (named or _are_histories(rows, clock, column)):
            continue
        roles = (
            {} if (clock, column) == (time, state) else {"time": clock.name, "state": column.name}
        )
        evidence = 1 + subject * 2 / 3 + 0.3 * (share_numeric(column) < 1)
        evidence += 1.2 * (header_key(column.name) in _LOGGED or names_the_outcome(column))
        evidence += 0.25 * (
            abs(rows.free.index(clock) - rows.free.index(column)) == 1
        ) + 0.5 * names_a_time(clock.name)
        evidence += 1.5 * (holds_dates(clock) or rows.from_zero(clock)) * (rows.rising(clock) > 0.9)
        yield from _meanings_of_time(rows, clock, column, reading("events", evidence, **roles))


def _are_histories(rows: Histories, time: Column, state: Column) -> bool:
    """A failure time and a flag for each of several groups, such as voltages, is no history."""
    moves_on = (rows.steps(time) != 0) | following(~rows.later)[rows.later]
    if len(rows.subject.entries) > 0.8 * len(rows.table) or moves_on.mean() < 0.7:
        return False
    if rows.from_zero(time) or rows.evidence >= 2:
        return not is_yes_or_no(state) or rows.from_zero(time) or holds_dates(time)
    if is_yes_or_no(state) or rows.evidence < 1:
        return False
    codes = state.codes[rows.order]
    return bool(rows.rising(time) > 0.95 and np.mean((codes != previous(codes))[rows.later]) > 0.75)


def _meanings_of_time(
    rows: Histories, time: Column, state: Column, log: Reading
) -> Iterator[Reading]:
    """Pairs of eyes, repairs and lengths of stay also come as a subject, a time and a status."""
    if holds_dates(time) or not rows.later.any() or rows.from_zero(time):
        yield log
        return
    steps, last = rows.steps(time), following(~rows.later)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    together = starts_of(rows.subject.codes).sum() <= 1.1 * last.sum()
    jumbled = together and min(rises, falls) > max(1, 0.1 * len(steps))
    none = state.where(lambda label: status_key(label) in NO)[rows.order]
    if none.any() and (is_yes_or_no(state) or header_key(state.name) != "state"):
        recurrent = not falls and none[last].mean() > 0.8 and not none[~last].any()
        is_apart = jumbled or np.mean(steps == 0) > 0.3
        is_apart = is_apart or (is_yes_or_no(state) and 10 <= last.sum() > len(last) / 3)
        if recurrent or is_apart:
            yield from _meanings_of_status(rows.subject.name, time.name, state.name, recurrent, log)
        else:
            yield log
        return
    codes = state.codes[rows.order]
    alternates = np.mean((codes != previous(codes))[rows.later]) > 0.9
    is_length = header_key(time.name) in _LENGTHS
    # With totals, a state that is never left repeats the time of the row before.
    closes = np.mean(steps[last[rows.later]] == 0) > 0.2
    is_total = alternates and (closes or is_length or not _TOTALS.isdisjoint(words(time.name)))
    is_total = is_total and falls <= 0.01 * len(steps) and (closes or rises >= 10)
    if not (jumbled or is_length or is_total):
        yield log
        return
    best = "total" if is_total else "stay" if alternates or is_length else None
    question = f"The column {time.name!r} may not be a point in time. What does it say?"
    for clock, title in _CLOCKS.items():
        if clock != "total" or not jumbled:
            changes = {**log.changes, **({"clock": clock} if clock else {})}
            yield Reading(changes, log.evidence + 0.5 * (clock == best), title, question)


def _meanings_of_status(
    subject: str, time: str, status: str, recurrent: bool, log: Reading
) -> Iterator[Reading]:
    question = (
        f"Each {subject!r} has several rows, with a time and {status!r}. What does {status!r} say?"
    )
    apart = reading("wide", log.evidence + 0.5 * (not recurrent), id=None, time=time, status=status)
    again = reading(
        "start_stop", log.evidence + 0.5 * recurrent, start=None, stop=time, event=status
    )
    for found, title in (
        (apart, "Whether that time ended in an event; each row is followed on its own"),
        (again, "That an event happened again, or that follow-up ended"),
        (log, "The state that the subject was in at that time"),
    ):
        yield replace(found, title=title, question=question)
