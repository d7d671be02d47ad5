"""Interval-censored times, a row per subject: last seen without a state, and first seen with it.

Each of the row's times becomes a visit. A state without such a pair of columns is timed exactly.
"""

from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Floats, previous, starts_of
from smp_core.data.draft import Draft
from smp_core.data.layouts.visits import visit_draft
from smp_core.data.layouts.wide import settle_states
from smp_core.data.layouts.wide_times import Milestones, read_milestones
from smp_core.data.mapping import StateColumns
from smp_core.data.scan import Scan, removals
from smp_core.data.states import declared_absorbing
from smp_core.data.time_cells import read_points
from smp_core.errors import DataError
from smp_core.text.numerals import counted, with_unit

_INSTANT = 1e-3  # of the usual time to an event


def form_visits(scan: Scan) -> Draft:
    if scan.optional("endpoint"):
        raise DataError('"last_seen_without" needs one row per subject. Use the visits layout.')
    initial = settle_states(scan)
    times = read_milestones(scan)
    without = _last_seen_without(scan, times)
    specs, size = scan.mapping.state_columns, len(scan.states)
    exact = tuple(state for state, spec in specs.items() if not spec.last_seen_without)
    final, is_exact = declared_absorbing(scan), np.isin(scan.states, exact)
    ending = np.where(final, times.reached, np.inf).min(axis=1)
    late = (ending < np.where(np.isfinite(times.reached), times.reached, -np.inf).T).any(axis=0)
    late |= (ending < np.where(np.isfinite(without), without, -np.inf).T).any(axis=0)
    detail = "A visit or an event comes after a state that cannot be left."
    scan.screen("after_absorbing", late, detail, ["drop_subjects"])

    subjects = scan.rows_in_order()
    end = np.fmin(np.fmax(times.end, np.fmax.reduce(times.watched, axis=1)), ending)
    moments = np.column_stack([times.start, without, times.reached, end])[subjects]
    # At one time, a visit goes before an exact entry; and the end adds nothing to either.
    is_entry = np.concatenate([np.zeros(1 + size), is_exact, [1]])
    which, kind = np.nonzero(np.isfinite(moments))
    order = np.lexsort((kind, is_entry[kind], moments[which, kind], which))
    rows, kind = subjects[which[order]], kind[order]
    when = moments[which[order], kind]

    reached = times.reached[rows]
    pending = is_exact & (is_entry[kind] == 0)[:, None]
    known = np.where(pending, reached < when[:, None], reached <= when[:, None])
    rank = np.where(known, reached, -np.inf)
    rank[:, initial] = -np.finfo(float).max
    is_latest = rank == rank.max(axis=1, keepdims=True)
    current = (is_latest * (1 + np.arange(size) + size * is_exact)).argmax(1)
    possible = ~known & (without[rows] < when[:, None]) & ~final[current, None]
    possible[(is_exact & known & (reached == when[:, None])).any(axis=1)] = False
    possible[np.arange(len(rows)), current] = True

    sets, index = np.unique(possible, axis=0, return_inverse=True)
    members = [tuple(np.array(scan.states[:size])[own].tolist()) for own in sets]
    unknown = {" or ".join(map(scan.mapping.shown, own)): own for own in members if len(own) > 1}
    names = {own: label for label, own in unknown.items()}
    seen = np.array([scan.state_code(names.get(own, own[0])) for own in members])[index]
    scan.mapping = replace(scan.mapping, exact_states=exact, unknown_states=unknown)
    new = starts_of(rows, when) | (seen != previous(seen))
    instant = new & ~starts_of(rows) & (when == times.start[rows])
    if instant.any():
        detail = "A state is reached at the very start of follow-up."
        scan.flag("bad_times", rows[instant], detail, removals(rows_may_go=False))
        scan.drop_subjects(rows[instant], "bad_times")
    new &= scan.kept[rows]
    return visit_draft(scan, rows[new], seen[new], when[new])


def _last_seen_without(scan: Scan, times: Milestones) -> Floats:
    """Per row and state. It is infinite for the states that are timed exactly."""
    without = np.full_like(times.reached, np.inf)
    for state, spec in scan.mapping.state_columns.items():
        if not spec.last_seen_without:
            continue
        column, code = scan.table.column(spec.last_seen_without), scan.state_code(state)
        had_dates, (read,) = scan.has_dates, read_points(scan, [column], (), ())
        if had_dates != scan.has_dates:
            raise DataError(f"The column {column.name!r} holds dates, and the other times do not.")
        reached = times.reached[:, code]
        unreadable = read.unreadable & ~column.among(["-inf"])
        last = np.where(np.isnan(read.values), times.watched[:, code], read.values)
        at_first_visit = np.isnan(last) & np.isfinite(reached) & ~unreadable
        last = np.where(at_first_visit, times.start, last)
        if count := scan.count(at_first_visit & scan.kept):
            scan.notes.append(
                f"{column.name!r} is empty for {counted(count, 'subject')} with {spec.time!r}. "
                "The event may then have come at any time since the start of follow-up."
            )
        scan.require_times({column: unreadable | np.isnan(last)}, rows_may_go=False)
        last = _before_exact_times(scan, spec, last, reached, times.start)
        for faulty, fault in (
            (last < times.start, "is before the start of follow-up"),
            (last >= reached, f"is not before the one in {spec.time!r}"),
        ):
            detail = f"The time in {column.name!r} {fault}."
            scan.screen("bad_times", faulty, detail, removals(rows_may_go=False))
        without[:, code] = last
    return without


def _before_exact_times(
    scan: Scan, spec: StateColumns, last: Floats, reached: Floats, start: Floats
) -> Floats:
    """Equal ends give an exact time. As a very short interval, its chance is the density's."""
    exact = (last == reached) & (reached > start) & scan.kept
    if not exact.any():
        return last
    width = _INSTANT * float(np.median((reached - start)[exact]))
    scan.notes.append(
        f"{spec.last_seen_without!r} equals {spec.time!r} for "
        f"{counted(scan.count(exact), 'subject')}, whose events are timed exactly: each is read as "
        f"an interval of {with_unit(width / scan.axis_unit, scan.time_unit)} that ends then."
    )
    return np.where(exact, np.maximum(reached - width, (start + reached) / 2), last)
