"""The times in a file with one row per subject, or per subject and endpoint."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from smp_core.arrays import Floats, Mask, latest, starts_of
from smp_core.data.cells.status import Change, is_cnsr, read_status
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import MISSING
from smp_core.data.scan import Scan
from smp_core.data.states import declared_absorbing
from smp_core.data.time_cells import time_points
from smp_core.errors import DataError, listing


@dataclass(frozen=True)
class Milestones:
    """Per row of the table, and per state in the order of `Scan.states`."""

    start: Floats
    end: Floats  # NaN without a column for the end of follow-up
    reached: Floats  # infinite for a state that was not reached
    watched: Floats  # until when a state was seen not to be reached, or NaN


def read_milestones(scan: Scan) -> Milestones:
    table, specs = scan.table, scan.mapping.state_columns
    about = _rows_about_each_state(scan)
    start_column, end_column = scan.optional("start"), scan.optional("end")
    time_columns = {state: table.column(spec.time) for state, spec in specs.items()}
    columns = [c for c in dict.fromkeys([start_column, end_column, *time_columns.values()]) if c]
    bare = {time_columns[state] for state, spec in specs.items() if not spec.status} - {end_column}
    read = dict(zip(columns, time_points(scan, columns, bare), strict=True))
    if scan.has_dates and not start_column:
        raise DataError("The times are dates. Choose the column with the start of follow-up.")
    start = read[start_column].values if start_column else np.zeros(len(table))
    end = read[end_column].values if end_column else np.full(len(table), np.nan)

    reached = np.full((len(table), len(scan.states)), np.inf)
    watched = np.full_like(reached, np.nan)
    unknown: dict[Column, Mask] = {}
    faults = {start_column: scan.invalid(start)} if start_column else {}
    doubts: dict[Column, Mask] = {}  # no time can be read, and no status says that there is one
    recorded = np.zeros(reached.shape, dtype=bool)
    for state, spec in specs.items():
        column = time_columns[state]
        time = np.where(about[state], read[column].values, np.nan)
        event, unread = ~np.isnan(time), read[column].unreadable & about[state]
        if spec.status:
            status = table.column(spec.status)
            event, unsure = _read_events(scan, state, status, about[state], time)
            unknown[status] = unknown.get(status, False) | unsure
        recorded[:, scan.state_code(state)] = event
        undated = event & (np.isnan(time) | scan.still_open.get(column, False))
        faults[column] = faults.get(column, False) | undated
        doubts[column] = doubts.get(column, False) | (unread & ~event)
        reached[:, scan.state_code(state)] = np.where(event & ~undated, time, np.inf)
        watched[:, scan.state_code(state)] = np.where(event, np.nan, time)
    rows, states = np.nonzero(recorded)
    scan.ledger.record(rows, states)
    scan.require_statuses(unknown)
    if end_column:
        alive = np.isinf(reached[:, declared_absorbing(scan)]).all(axis=1)
        faults[end_column] = faults.get(end_column, False) | (read[end_column].unreadable & alive)
    for column in columns:
        early = read[column].values < start
        if start_column:
            detail = f"The time in {column.name!r} is before the one in {start_column.name!r}."
            scan.screen("bad_times", early, detail, ["drop_subjects"])
        faults[column] = faults[column] | early
    scan.require_times(faults, rows_may_go=False)
    scan.require("bad_times", doubts, ["drop_subjects", "no_event"])
    times = Milestones(start.copy(), end.copy(), reached, watched)
    return _on_first_rows(scan, times) if scan.optional("endpoint") else times


def _read_events(
    scan: Scan, state: str, status: Column, about: Mask, time: Floats
) -> tuple[Mask, Mask]:
    """Rows in which the state was reached, and rows whose status does not say."""
    specs = scan.mapping.state_columns
    value = specs[state].value
    others = [x.value for x in specs.values() if x.value and x.status == specs[state].status]
    answer = partial(_answer, scan, state)
    labels = None if value is None else [value]
    event, unsure = read_status(status, labels, answer, other_events=others, times=time)
    if value is None and is_cnsr(status):
        scan.notes.append(f"In {status.name!r}, 0 is an event and any higher code is censored.")
    # With no time either, an empty status only says that there is nothing to tell.
    if unsure.any():
        unsure &= ~np.isnan(time) | ~status.among(MISSING) | status.unknown
    return event & about, unsure & about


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


def _answer(scan: Scan, state: str, events: list[str]) -> Change:
    """Each entry that means an event leads to a state of its own."""
    columns = scan.mapping.to_dict()["state_columns"]
    spec = columns[state]
    if scan.optional("endpoint") and len(events) > 1:
        raise DataError(
            f"The column {spec['status']!r} has more than two entries. With a row for each "
            "endpoint, it needs one entry for an event and another for none, or the name CNSR "
            "if 0 is the event and every other code is censored."
        )
    if scan.optional("endpoint"):
        return {"state_columns": {name: {**columns[name], "value": events[0]} for name in columns}}
    for position, value in enumerate(sorted(events)):
        columns[f"{state} {value}" if position else state] = {**spec, "value": value}
    return {"state_columns": columns}
