"""An event log: each row says which state a subject was in at a time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from smp_core.arrays import Floats, Integers, Mask, following, latest, previous, starts_of
from smp_core.data.cells.table import BLANK
from smp_core.data.cells.vocabulary import MISSING, UNKNOWN
from smp_core.data.draft import Draft, changes, timed, untimed
from smp_core.data.findings import AmbiguityError
from smp_core.data.hints import in_mapping
from smp_core.data.scan import Scan, removals, sort_order
from smp_core.data.states import (
    censoring,
    declared_absorbing,
    is_one_of,
    labels_in,
    missing_states,
    read_states,
)
from smp_core.data.stays import CENSORED
from smp_core.data.time_cells import read_times, runs_until, time_points
from smp_core.errors import listing
from smp_core.numerals import counted

_FEWEST_REPEATS, _REPEATS = 5, 0.05  # the second is a share of the rows that follow another


def form_stays(scan: Scan) -> Draft:
    state_column = scan.column("state")
    (state,) = read_states(scan, state_column)
    marks = is_one_of(scan, state, scan.mapping.censored_labels or ()) & (state != BLANK)
    missing = missing_states(scan, state, None, MISSING) & ~marks
    scan.require_values({state_column: missing})
    by_lengths = scan.mapping.clock == "stay"
    time, end = _add_up_lengths(scan) if by_lengths else read_clock(scan, state, removals())
    rows = scan.rows_in_order(time)
    onward = rows[~following(starts_of(scan.subject[rows]))]
    known = [x for x in labels_in(scan, state[onward]) if x.casefold() not in UNKNOWN]
    known += [label for label in scan.states if label.casefold() in MISSING]
    closing = censoring(scan, state_column, state, known, marked=False)
    record_changes(scan, state, time, ~closing & ~missing)
    rows = _one_state_at_a_time(scan, rows[scan.kept[rows]], state, time, closing)
    first = starts_of(scan.subject[rows])
    stateless = np.zeros(len(state), dtype=bool)
    stateless[rows] = closing[rows] & ~(~closing[rows])[latest(~closing[rows] | first)]
    detail = f"In {state_column.name!r}, follow-up ends before any state is recorded."
    scan.screen("missing_values", stateless, detail, removals())
    rows = scan.still_kept(rows)

    # The end of follow-up is one more visit in the current state.
    current = state[rows][latest(~closing[rows])]
    begins = starts_of(scan.subject[rows], current)
    starts = np.flatnonzero(begins)
    scan.part_of = np.arange(len(scan.table))
    scan.part_of[rows] = rows[latest(begins)]
    origin, start = current[starts], time[rows[starts]]
    first = starts_of(scan.subject[rows[starts]])
    last = following(first)
    final = declared_absorbing(scan)[origin]
    visits = np.where(closing[rows] & declared_absorbing(scan)[current], -np.inf, time[rows])
    seen = np.maximum.reduceat(visits, starts)
    open_ended = first | (np.isin(origin, origin[~last]) & ~final)
    if end is None and scan.has_dates:
        unended = last & open_ended & ~final & (seen == start)
        seen = _until_the_log_ends(scan, rows[starts], seen, unended, last & (seen > start))
    elif end is not None:
        ends = np.fmax.reduceat(np.fmax.reduceat(end[rows], starts), np.flatnonzero(first))
        seen = np.where(open_ended, np.fmax(seen, ends[np.cumsum(first) - 1]), seen)
    stop = np.where(last, seen, following(start))
    exists = ~last | first | (stop > start)
    _note_assumptions(scan, rows, begins)
    if not by_lengths:
        _caution_if_visits(scan, rows, begins, closing)
    if not scan.has_dates and (late := int((start[first] > 0).sum())):
        scan.notes.append(
            f"The first record is after time 0 for {counted(late, 'subject')}, and the time before "
            "it is not counted. If they were followed from 0, add a row with their state then."
        )
    destination = np.where(last, CENSORED, following(origin))
    draft = untimed(scan, rows[starts], origin, destination).take(exists)
    return timed(scan, draft, start[exists], stop[exists])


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


def _until_the_log_ends(
    scan: Scan, rows: Integers, seen: Floats, unended: Mask, ended: Mask
) -> Floats:
    """Per stay. A log that only records changes has no row for the stays still under way."""
    if unended.sum() <= max(2, ended.sum()):
        return seen
    marked = np.zeros(len(scan.table), dtype=bool)
    marked[rows[unended]] = True
    detail = "No later row says how long these subjects have stayed in their last state."
    goes_on = runs_until(scan, marked, detail, seen.max(), may_end=True)
    return np.where(unended, seen.max(), seen) if goes_on else seen


def _add_up_lengths(scan: Scan) -> tuple[Floats, Floats]:
    """When each row begins and ends, if its time is how long its state lasted."""
    column = scan.column("time")
    lengths = read_times(scan, column).values
    scan.require_times({column: ~(lengths >= 0)}, rows_may_go=False)
    scan.notes.append(
        f"{column.name!r} is how long each row's state lasted, in the order of the file. A "
        "subject's last stay is censored, unless its state is one that nobody leaves."
    )
    ends = pd.Series(lengths).groupby(scan.subject).cumsum()
    starts = ends.groupby(scan.subject).shift(fill_value=0)
    return np.asarray(starts, dtype=float), np.asarray(ends, dtype=float)


def read_clock(scan: Scan, state: Integers, options: list[str]) -> tuple[Floats, Floats | None]:
    """Each row's time, and its end of follow-up if a column gives one."""
    time_column, end_column = scan.column("time"), scan.optional("end")
    clock = time_points(scan, [time_column, *([end_column] if end_column else [])])
    time = clock[0].values
    faults = {time_column: np.isnan(time)}
    faults |= {end_column: clock[1].unreadable} if end_column else {}
    scan.require("bad_times", faults, options)
    detail = f"The column {time_column.name!r} has negative times."
    scan.screen("bad_times", scan.invalid(time), detail, [*options, "keep"], recommended="keep")
    scan.screen_duplicates([state, time], blocks=False)
    return time, clock[1].values if end_column else None


def visits_question() -> AmbiguityError:
    return AmbiguityError(
        "Many rows repeat the state of the row before, as they do when a state is looked at on "
        "visits. When did the changes of state happen?",
        {
            "At some time since the previous visit": {"layout": "visits"},
            "At exactly the recorded times": {"layout": "events", "exact_times": True},
        },
    )


def _caution_if_visits(scan: Scan, rows: Integers, begins: Mask, closing: Mask) -> None:
    """A log of events repeats a state only to end the follow-up."""
    first = starts_of(scan.subject[rows])
    repeats = int((~begins & ~following(first) & ~closing[rows]).sum())
    if not scan.mapping.exact_times and repeats >= max(_FEWEST_REPEATS, _REPEATS * (~first).sum()):
        scan.caution = (
            f"These rows look like visits: {repeats:,} of them repeat an unchanged state. Each "
            "change is taken to happen at the visit that found it, which distorts the stays and "
            "misses any that began and ended between visits. Read the file as visits, or confirm "
            "that its times are exact"
            + in_mapping('"layout": "visits", or "exact_times": true')
            + "."
        )


def _one_state_at_a_time(
    scan: Scan, rows: Integers, state: Integers, time: Floats, closing: Mask
) -> Integers:
    visits = rows[~closing[rows]]
    begins = starts_of(scan.subject[visits], time[visits])
    moment = np.cumsum(begins)
    tied = np.isin(moment, moment[~begins & (state[visits] != previous(state[visits]))])
    if not tied.any():
        return rows
    detail = (
        f"The column {scan.column('state').name!r} gives a subject two states at one time. "
        "First and last refer to the order of the file's rows."
    )
    settle_ties(scan, visits[tied], begins[tied], detail)
    return scan.still_kept(rows)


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


def _note_assumptions(scan: Scan, rows: Integers, begins: Mask) -> None:
    scan.notes.append(
        "Transitions are taken to happen at the recorded times, and each subject's first record "
        "to begin a stay. If states were only seen at visits, the transitions came earlier."
    )
    if repeats := int((~begins).sum()):
        scan.notes.append(f"{repeats:,} rows in an unchanged state are merged into their stays.")
    if varying := [repr(name) for name in scan.differing(rows, rows[latest(begins)])]:
        scan.notes.append(
            f"Each stay takes its first row's value of {listing(varying)}, which changes within it."
        )
