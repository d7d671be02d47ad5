"""An event log: each row says which state a subject was in at a time."""

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask, following, latest, previous, starts_of
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.table import BLANK
from smp_core.data.cells.vocabulary import MISSING, UNKNOWN
from smp_core.data.draft import Draft, timed, untimed
from smp_core.data.hints import in_mapping
from smp_core.data.impossible_dates import latest_real
from smp_core.data.layouts.logs import (
    Log,
    read_log,
    read_logged_states,
    record_changes,
    settle_ties,
)
from smp_core.data.scan import Scan, removals
from smp_core.data.states import censoring, declared_absorbing, labels_in
from smp_core.data.stays import CENSORED
from smp_core.data.time_cells import read_times, runs_until
from smp_core.errors import DataError, listing
from smp_core.text.numerals import counted

_ROWS_OR_SUBJECTS = ("drop_subjects", "drop_rows")
_FEWEST_REPEATS, _REPEATS = 5, 0.05  # the second is a share of the rows that follow another


def form_stays(scan: Scan) -> Draft:
    state, missing = read_logged_states(scan, MISSING)
    _settle_missing_states(scan, missing)
    by_lengths = scan.mapping.clock in ("stay", "total")
    log = (
        _add_up_lengths(scan, state, missing)
        if by_lengths
        else read_log(scan, state, missing, removals())
    )
    state, missing, time, end = log.state, log.missing, log.time, log.end
    state_column = scan.column("state")
    rows = scan.rows_in_order(time)
    onward = rows[~following(starts_of(scan.subject[rows]))]
    known = [x for x in labels_in(scan, state[onward]) if x.casefold() not in UNKNOWN]
    known += [label for label in scan.states if label.casefold() in MISSING]
    known += scan.mapping.state_columns
    closing = censoring(scan, state_column, np.where(missing, BLANK, state), known, marked=False)
    record_changes(scan, state, time, ~closing)
    rows = _one_state_at_a_time(scan, rows[scan.kept[rows]], state, time, closing)
    first = starts_of(scan.subject[rows])
    stateless = np.zeros(len(state), dtype=bool)
    stateless[rows] = closing[rows] & ~(~closing[rows])[latest(~closing[rows] | first)]
    detail = f"In {state_column.name!r}, follow-up ends before any state is recorded."
    scan.screen("missing_values", stateless, detail, _ROWS_OR_SUBJECTS, recommended="drop_rows")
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


def _settle_missing_states(scan: Scan, missing: Mask) -> None:
    """Without its row, the state before holds on, or else follow-up ends at the last good row."""
    column = scan.column("state")
    if not (detail := scan.quote({column: missing})):
        return
    rows = scan.roughly_in_order()
    goes_on = (missing[rows] & ~following(starts_of(scan.subject[rows]))).any()
    options = (*_ROWS_OR_SUBJECTS, "truncate") if goes_on else _ROWS_OR_SUBJECTS
    best = "truncate" if goes_on and scan.mapping.clock else "drop_rows"
    scan.screen("missing_values", missing, detail, options, recommended=best)


def _until_the_log_ends(
    scan: Scan, rows: Integers, seen: Floats, unended: Mask, ended: Mask
) -> Floats:
    """Per stay. A log that only records changes has no row for the stays still under way."""
    if unended.sum() <= max(2, ended.sum()):
        return seen
    detail = "No later row says how long these subjects have stayed in their last state."
    until = latest_real(scan, [seen])
    goes_on = runs_until(scan, scan.marked(rows[unended]), detail, until, may_end=True)
    return np.where(unended, np.maximum(seen, until), seen) if goes_on else seen


def _add_up_lengths(scan: Scan, state: Integers, missing: Mask) -> Log:
    """If a row's time is how long its state lasted, or the running total of those lengths."""
    column, is_total = scan.column("time"), scan.mapping.clock == "total"
    if scan.mapping.state_columns or scan.optional("end"):
        raise DataError(
            f"As {column.name!r} holds lengths of time, no other column can be placed among them. "
            "Leave out the end of follow-up and the further states, or give points in time."
        )
    lengths = read_times(scan, column).values
    is_last = ~pd.Series(scan.subject).duplicated(keep="last").to_numpy()
    untimed_end = is_last & column.among(MISSING) & ~np.isin(state, state[~is_last])
    scan.require_times({column: ~(lengths >= 0) & ~untimed_end}, rows_may_go=False)
    by_subject = pd.Series(lengths).groupby(scan.subject)
    if is_total:
        order = np.lexsort((is_last, by_subject.ffill().fillna(0), scan.subject))
        ends = by_subject.ffill().fillna(0).iloc[order]
        meant = "the running total at the end of each row's state"
    else:
        order, ends = np.arange(len(state)), by_subject.cumsum().groupby(scan.subject).ffill()
        meant = "how long each row's state lasted, in the order of the file"
    starts = ends.groupby(scan.subject[order]).shift(fill_value=0)
    scan.notes.append(
        f"{column.name!r} is {meant}. A subject's last stay is censored, unless its state is one "
        "that nobody leaves."
    )
    return Log(state, missing, *(np.asarray(x.sort_index(), dtype=float) for x in (starts, ends)))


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
