"""What event logs and visits share: rows that each give a state at a point in time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, following, latest
from smp_core.data.cells.table import BLANK
from smp_core.data.draft import changes
from smp_core.data.layouts.event_columns import Beside, points_and_events
from smp_core.data.scan import Scan, sort_order
from smp_core.data.states import ask_about_stray_codes, is_one_of, missing_states, read_states


@dataclass(frozen=True)
class Log:
    """Per row of the table."""

    state: Integers
    missing: Mask  # the row names no state
    time: Floats
    end: Floats | None  # of the subject's follow-up


def read_logged_states(scan: Scan, spellings: frozenset[str]) -> tuple[Integers, Mask]:
    """Each row's state, and whether it is missing, which one of the `spellings` may say."""
    column = scan.column("state")
    (state,) = read_states(scan, column)
    ask_about_stray_codes(scan, column, state, "censored_labels")
    vague = scan.mapping.unknown_states if scan.mapping.is_of_visits else ()
    meant = is_one_of(scan, state, [*vague, *(scan.mapping.censored_labels or ())])
    return state, missing_states(scan, state, None, spellings) & ~(meant & (state != BLANK))


def read_log(scan: Scan, state: Integers, missing: Mask, options: list[str]) -> Log:
    """`options` are the remedies for a bad time. A further column's event gets a row of its own."""
    time_column, end_column = scan.column("time"), scan.optional("end")
    columns = [time_column, *([end_column] if end_column else [])]
    clock, beside = points_and_events(scan, columns, time_column)
    time = clock[0].values
    faults = {time_column: np.isnan(time)}
    faults |= {end_column: clock[1].unreadable} if end_column else {}
    scan.require("bad_times", faults, options)
    detail = f"The column {time_column.name!r} has negative times."
    scan.screen("bad_times", scan.invalid(time), detail, [*options, "keep"], recommended="keep")
    scan.screen_duplicates([state, time], blocks=False)
    log = Log(state, missing, time, clock[1].values if end_column else None)
    return _with_events_beside(scan, log, beside) if beside else log


def _with_events_beside(scan: Scan, log: Log, beside: Beside) -> Log:
    entered = beside.codes(scan)
    rows = scan.rows_in_order(log.time)
    last = np.full(len(scan.subject_labels) + 1, BLANK)
    last[scan.subject[rows]] = rows
    hosts = last[scan.subject[beside.row]]
    hosts = np.where(hosts == BLANK, beside.row, hosts)
    source = np.append(np.arange(len(scan.table)), hosts)
    end = beside.watched if log.end is None else np.fmax(log.end, beside.watched)
    scan.repeat_rows(source)
    return Log(
        np.append(log.state, entered),
        np.append(log.missing, np.zeros(len(hosts), dtype=bool)),
        np.append(log.time, beside.when),
        None if np.isnan(end).all() else end[source],
    )


def record_changes(scan: Scan, state: Integers, time: Floats, named: Mask) -> None:
    """A log's events are its changes of state. A row without a time keeps its place in the file."""
    placed = time[latest(~np.isnan(time))] if np.isnan(time).any() else time
    order = np.flatnonzero(named & (scan.subject != BLANK))
    order = order[sort_order(scan.subject[order], placed[order])] if len(order) else order

    def events_in(kept: Mask) -> tuple[Integers, Integers]:
        rows = order[kept[order]]
        rows = rows[changes(scan.subject[rows], state[rows])]
        return rows, state[rows]

    scan.ledger.events_in = events_in


def settle_ties(
    scan: Scan, rows: Integers, begins: Mask, detail: str, options: Sequence[str] = ()
) -> None:
    """For rows that give a subject two states at one time. `begins` marks each time's first."""
    remedy = scan.flag("simultaneous", rows, detail, options)
    if remedy == "drop_subjects":
        scan.drop_subjects(rows, "simultaneous")
    elif remedy in ("first", "last"):
        scan.kept[rows[~(begins if remedy == "first" else following(begins))]] = False
        scan.count_remedy("simultaneous")
