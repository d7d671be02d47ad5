"""The times in a file with one row per subject, or per subject and endpoint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Mask, latest, starts_of
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import ENDLESS, MISSING
from smp_core.data.contradictions import flag_denied, flag_undated
from smp_core.data.impossible_dates import odd_dates
from smp_core.data.layouts.event_columns import read_event
from smp_core.data.remedies import remedy_key
from smp_core.data.scan import Scan, removals
from smp_core.data.states import declared_absorbing
from smp_core.data.time_cells import read_points
from smp_core.errors import DataError, listing


@dataclass(frozen=True)
class Milestones:
    """Per row of the table, and per state in the order of `Scan.states`."""

    start: Floats
    end: Floats  # NaN without a column for the end of follow-up
    reached: Floats  # infinite for a state that was not reached
    watched: Floats  # until when a state was seen not to be reached, or NaN
    is_cut: Mask  # a remedy has ended the follow-up at the last good event


def read_milestones(scan: Scan) -> Milestones:
    table, specs = scan.table, scan.mapping.state_columns
    about = _rows_about_each_state(scan)
    start_column, end_column = scan.optional("start"), scan.optional("end")
    time_columns = {state: table.column(spec.time) for state, spec in specs.items()}
    columns = [c for c in dict.fromkeys([start_column, end_column, *time_columns.values()]) if c]
    bare = {time_columns[state] for state, spec in specs.items() if not spec.status} - {end_column}
    flagged = set(time_columns.values()) - {end_column}
    read = dict(zip(columns, read_points(scan, columns, bare, flagged), strict=True))
    if scan.has_dates and not start_column:
        raise DataError("The times are dates. Choose the column with the start of follow-up.")
    start = read[start_column].values if start_column else np.zeros(len(table))
    end = read[end_column].values if end_column else np.full(len(table), np.nan)
    reached = np.full((len(table), len(scan.states)), np.inf, order="F")  # few, long columns
    watched, is_cut = np.full_like(reached, np.nan), np.zeros(len(table), dtype=bool)
    times = Milestones(start.copy(), end.copy(), reached, watched, is_cut)

    unknown: dict[Column, Mask] = {}
    faults = {start_column: scan.invalid(start)} if start_column else {}
    scan.unstarted = np.isnan(start)
    doubts: dict[Column, Mask] = {}  # no time can be read, and no status says that there is one
    recorded = np.zeros_like(reached, dtype=bool)
    for state, spec in specs.items():
        column, code = time_columns[state], scan.state_code(state)
        time = np.where(about[state], read[column].values, np.nan)
        event, unread = ~np.isnan(time), read[column].unreadable & about[state]
        if spec.status:
            event, unsure = (rows & about[state] for rows in read_event(scan, state, time))
            status = table.column(spec.status)
            unknown[status] = unknown.get(status, False) | unsure
            if column is not end_column and not scan.optional("endpoint"):
                event, time = _settle_contradictions(scan, state, event, unsure | unread, time, end)
        recorded[:, code] = event
        undated = event & (np.isnan(time) | scan.still_open.get(column, False))
        faults[column] = faults.get(column, False) | undated
        doubts[column] = doubts.get(column, False) | (unread & ~event)
        reached[:, code] = np.where(event & ~undated, time, np.inf)
        watched[:, code] = np.where(event, np.nan, time)
    scan.ledger.record(*np.nonzero(recorded))
    scan.require_statuses(unknown)
    if odd := odd_dates(scan, {column: read[column].values for column in columns}):
        _remove(scan, times, "impossible_times", odd.flag(scan), odd.faults)
    if end_column:
        alive = np.isinf(reached[:, declared_absorbing(scan)]).all(axis=1)
        # With no end to it, follow-up has ended with an event.
        unread = read[end_column].unreadable & alive & ~end_column.among(ENDLESS)
        faults[end_column] = faults.get(end_column, False) | unread
    for column in columns:
        early = (read[column].values < start) & ~times.is_cut
        if start_column:
            detail = f"The time in {column.name!r} is before the one in {start_column.name!r}."
            settle_bad_times(scan, times, {column: early}, detail)
        faults[column] = faults[column] | early
    settle_bad_times(scan, times, faults)
    settle_bad_times(scan, times, doubts, more=["no_event"])
    return _on_first_rows(scan, times) if scan.optional("endpoint") else times


def settle_bad_times(
    scan: Scan,
    times: Milestones,
    faults: Mapping[Column, Mask],
    detail: str = "",
    more: Sequence[str] = (),
) -> None:
    faults = {column: rows & scan.kept & ~times.is_cut for column, rows in faults.items()}
    if len(rows := np.flatnonzero(np.logical_or.reduce(list(faults.values())))):
        options = [*removals(rows_may_go=False), *more]
        remedy = scan.flag("bad_times", rows, detail or scan.quote(faults), options)
        _remove(scan, times, "bad_times", remedy, faults)


def _remove(
    scan: Scan, times: Milestones, key: str, remedy: str | None, faults: Mapping[Column, Mask]
) -> None:
    """A history can be cut short only before a time that is known to come last."""
    faulty = np.logical_or.reduce(list(faults.values())) & scan.kept
    if remedy != "truncate" or scan.optional("endpoint"):
        scan.remove(faulty, key, remedy)
        return
    final, specs = declared_absorbing(scan), scan.mapping.state_columns
    earlier = {scan.table.column(x.time) for s, x in specs.items() if not final[scan.state_code(s)]}
    earlier |= {column for column in [scan.optional("start")] if column}
    hopeless = np.logical_or.reduce([faulty & rows & (c in earlier) for c, rows in faults.items()])
    lost = np.zeros(times.reached.shape, dtype=bool)
    for state, spec in specs.items():
        lost[:, scan.state_code(state)] = faulty & faults.get(scan.table.column(spec.time), False)
    recorded = scan.ledger.events_in(faulty)
    forgone = tuple(part[lost[recorded]] for part in recorded)
    times.reached[lost] = np.inf
    cut_short(scan, times, key, faulty, hopeless, forgone=forgone)


def cut_short(
    scan: Scan, times: Milestones, key: str, rows: Mask, hopeless: Mask, **more: object
) -> None:
    """Follow-up ends at these subjects' last event. Without one, nothing is left of them."""
    last = np.where(np.isfinite(times.reached[rows]), times.reached[rows], -np.inf).max(axis=1)
    times.end[rows], times.watched[rows], times.is_cut[rows] = last, np.nan, True
    scan.kept &= ~hopeless & ~(rows & np.isinf(times.end))
    dead = np.isfinite(times.reached[:, declared_absorbing(scan)]).any(axis=1)
    scan.gapped[scan.subject[rows]] = True
    scan.count_remedy(key, cut=scan.subject[rows & ~dead], **more)


def _settle_contradictions(
    scan: Scan, state: str, event: Mask, unsure: Mask, time: Floats, end: Floats
) -> tuple[Mask, Floats]:
    """Where a time is given only with its event, the status and the time can disagree."""
    spec, dated = scan.mapping.state_columns[state], ~np.isnan(time)
    none = ~event & ~unsure & scan.kept
    shared = sum(other.time == spec.time for other in scan.mapping.state_columns.values()) > 1
    if shared or spec.last_seen_without or (none & ~dated).sum() <= 4 * (none & dated).sum():
        return event, time
    status, column = scan.table.column(spec.status or ""), scan.table.column(spec.time)
    if len(rows := np.flatnonzero(none & dated)):
        remedy = flag_denied(scan, status, rows, f"{column.name!r} has a time", may_undo=True)
        event = event | (none & dated & (remedy == "count"))
        scan.remove(none & dated, remedy_key("denied_events", status.name), remedy)
    undated = event & ~dated & ~unsure & scan.kept
    # A remedy for bad times, or the lack of an end to count the events at, leaves them bad times.
    if not undated.any() or "bad_times" in scan.mapping.remedies or np.isnan(end[undated]).any():
        return event, time
    is_final = bool(declared_absorbing(scan)[scan.state_code(state)])
    lack = f"{column.name!r} has no time"
    remedy = flag_undated(scan, status, np.flatnonzero(undated), lack, is_final, blocks=True)
    scan.remove(undated, remedy_key("undated_events", status.name), remedy)
    if remedy == "no_event":
        return event & ~undated, time
    return event, np.where(undated, end, time)


def _rows_about_each_state(scan: Scan) -> dict[str, Mask]:
    """Every row, unless a column says which endpoint a row is about."""
    states, column = scan.mapping.state_columns, scan.optional("endpoint")
    if column is None:
        scan.screen_duplicates([], "subject, and each should have one row")
        return dict.fromkeys(states, np.ones(len(scan.table), dtype=bool))
    if lacking := [repr(state) for state in states if state not in column.labels]:
        raise DataError(
            f"The column {column.name!r} never holds {listing(lacking)}. Each state must be one "
            f"of its entries: {listing(map(repr, column.labels))}."
        )
    scan.require_values({column: column.among(MISSING) | column.unknown}, rows_may_go=False)
    scan.screen_duplicates([column.codes], "subject and endpoint")
    if unused := [
        repr(x) for x in column.labels if x not in states and x.casefold() not in MISSING
    ]:
        scan.notes.append(f"Rows for the endpoint {listing(unused)} are not used.")
    return {state: column.codes == column.labels.index(state) for state in states}


def _on_first_rows(scan: Scan, times: Milestones) -> Milestones:
    """Gather each subject's endpoints on the first of its rows, and leave only that in play."""
    rows = scan.rows_in_order()
    begins = starts_of(scan.subject[rows])
    varying = scan.differing(rows, rows[latest(begins)])
    scan.set_aside(varying, "they differ between the rows of one subject")
    for values, gather in (
        (times.start, np.fmin),
        (times.end, np.fmax),
        (times.reached, np.fmin),
        (times.watched, np.fmax),
    ):
        values[rows[begins]] = gather.reduceat(values[rows], np.flatnonzero(begins))
    scan.fold_into(rows[latest(begins)], rows)
    return times
