"""One row per stay: the plain and SemiMarkov layouts."""

from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Integers, Mask, previous
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.status import Change, is_cnsr, is_yes_or_no, read_status, statuses
from smp_core.data.cells.table import BLANK
from smp_core.data.cells.vocabulary import MISSING
from smp_core.data.draft import Draft, untimed
from smp_core.data.layouts.gaps import carried_forward
from smp_core.data.layouts.timing import read_timing, with_times
from smp_core.data.scan import Scan, removals
from smp_core.data.states import (
    ask_about_stray_codes,
    censoring,
    labels_in,
    missing_states,
    read_states,
)
from smp_core.data.stays import CENSORED


def form_stays(scan: Scan) -> Draft:
    origin, destination = _with_gaps_settled(scan)
    staying = origin == destination
    marked = bool((staying & scan.kept).any())
    states = labels_in(scan, origin[scan.kept])
    censored = staying | censoring(scan, scan.column("to"), destination, states, marked)
    if scan.optional("status"):
        censored = _with_status(scan, censored)
    destination = np.where(censored, CENSORED, destination)
    scan.ledger.record(np.flatnonzero(~censored), destination[~censored])
    timing = read_timing(scan, rows_may_go=True)
    if timing.order:
        scan.screen_duplicates([origin, destination, *timing.order])
    rows = scan.rows_in_order(*timing.order)
    return with_times(scan, untimed(scan, rows, origin[rows], destination[rows]), timing)


def read_moves(scan: Scan) -> tuple[Integers, Integers, Mask]:
    """Each row's state and next state, and whether the first is missing."""
    origin, destination = read_states(scan, scan.column("from"), scan.column("to"))
    ask_about_stray_codes(scan, scan.column("from"), origin, "unknown_labels")
    arrived = np.where(scan.subject == previous(scan.subject), previous(destination), -1)
    return origin, destination, missing_states(scan, origin, arrived)


def _with_gaps_settled(scan: Scan) -> tuple[Integers, Integers]:
    """Rows between visits lack a state twice: as one row's next state, and as the next row's."""
    origin, destination, missing = read_moves(scan)
    if not missing.any():
        return origin, destination
    unrecorded = np.isin(destination, origin[missing])
    entered = np.where(np.isin(destination, origin[~missing]), destination, BLANK)
    filled = carried_forward(scan, scan.column("from"), origin, missing, entered, rows_may_go=True)
    return filled, destination if filled is origin else np.where(unrecorded, filled, destination)


def _with_status(scan: Scan, censored: Mask) -> Mask:
    """Censoring by the status column. One that was merely guessed must agree with `to`."""
    column, to = scan.column("status"), scan.column("to")
    guessed = "status" not in scan.given.columns and scan.mapping.event_labels is None
    not_a_status: dict[str, Change] = {
        "It is a covariate": {"columns": {"status": None}},
        "Leave the column out": {
            "columns": {"status": None},
            "covariate_kinds": {column.name: "ignore"},
        },
    }
    marks = column.codes[censored & scan.kept]
    agrees = len(marks) and not (np.isin(column.codes, marks) & ~censored & scan.kept).any()
    if agrees and scan.mapping.event_labels is None:
        if is_yes_or_no(column) and not is_cnsr(column):
            proper = statuses(column)
            stray = column.where(lambda label: label not in proper) & ~column.among(MISSING)
            scan.require_values({column: (stray | column.unknown) & ~censored})
        return censored
    if guessed and len(marks) and not is_cnsr(column):
        if not is_yes_or_no(column):
            roles = {**scan.mapping.columns, "status": None}
            scan.mapping = replace(scan.mapping, columns=roles)
            return censored
        mark = np.bincount(marks + 1).argmax() - 1
        row = scan.table.rows[np.argmax((column.codes == mark) != censored)]
        raise AmbiguityError(
            f"The columns {to.name!r} and {column.name!r} disagree on which stays are censored "
            f"(row {row}). What is {column.name!r}?",
            {"It says whether the stay ended in a transition": {"columns": {"status": column.name}}}
            | not_a_status,
            # Where `to` marks censoring by itself, such a column mostly flags one of the events.
            "Leave the column out",
        )
    event, unknown = read_status(column, scan.mapping.event_labels, other_answers=not_a_status)
    scan.require_statuses({column: unknown & ~censored}, rows_may_go=True)
    detail = f"The column {column.name!r} reports an event, but {to.name!r} names no new state."
    scan.screen("missing_values", event & censored, detail, removals())
    scan.notes.append(f"Stays without an event in the column {column.name!r} are censored.")
    return ~event
