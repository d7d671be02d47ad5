"""Panel data: each row says which state a subject was seen in, not when it was entered.

The draft has a row per visit. Its `origin` is what was seen, and `began` is when.
"""

from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, following, latest, previous, starts_of
from smp_core.data.cells.vocabulary import MISSING, UNKNOWN
from smp_core.data.draft import Draft, untimed
from smp_core.data.hints import in_mapping
from smp_core.data.layouts.logs import read_log, read_logged_states, record_changes, settle_ties
from smp_core.data.layouts.periods import a_row_for_each_period
from smp_core.data.scan import Scan
from smp_core.data.states import (
    censoring,
    declared_absorbing,
    is_one_of,
    labels_in,
)
from smp_core.data.stays import CENSORED
from smp_core.errors import DataError, listing

STILL_FOLLOWED = "(still followed)"
_ROWS_FIRST = ["drop_rows", "drop_subjects"]  # a visit that says nothing can go, and bias nothing


def form_visits(scan: Scan) -> Draft:
    if scan.mapping.period_columns:
        a_row_for_each_period(scan)
    state, missing = read_logged_states(scan, MISSING | UNKNOWN)
    scan.require("missing_values", {scan.column("state"): missing}, _ROWS_FIRST)
    log = read_log(scan, state, missing, _ROWS_FIRST)
    state, missing, time, end = log.state, log.missing, log.time, log.end
    _settle_meanings(scan, state, scan.rows_in_order(time))

    record_changes(
        scan, state, time, ~missing & ~is_one_of(scan, state, scan.mapping.unknown_states)
    )
    exact = is_one_of(scan, state, scan.mapping.exact_states or ())
    rows = scan.rows_in_order(time, exact.astype(float))
    rows = _after_a_known_state(scan, rows, state)
    rows = _until_absorbed(scan, _one_state_at_a_time(scan, rows, state, time, exact), state)
    seen, when = state[rows], time[rows]
    if end is not None:
        firsts = np.flatnonzero(starts_of(scan.subject[rows]))
        lasts, until = np.append(firsts[1:], len(rows)) - 1, np.fmax.reduceat(end[rows], firsts)
        going = (until > when[lasts]) & ~_final(scan, state, rows)[seen[lasts]]
        if going.any():
            _stands_for_any(scan, [STILL_FOLLOWED], state, rows)
            at = lasts[going] + 1
            seen = np.insert(seen, at, scan.state_code(STILL_FOLLOWED))
            when, rows = np.insert(when, at, until[going]), np.insert(rows, at, rows[at - 1])
    return visit_draft(scan, rows, seen, when)


def visit_draft(scan: Scan, rows: Integers, seen: Integers, when: Floats) -> Draft:
    first = starts_of(scan.subject[rows])
    zero = when[latest(first)] if scan.has_dates else 0.0
    when = (when - zero) / scan.axis_unit
    changes = ~following(first) & (following(seen) != seen)
    draft = untimed(scan, rows, seen, np.where(changes, following(seen), CENSORED))
    draft = replace(draft, time=np.where(following(first), 0, following(when) - when), began=when)
    if not np.isfinite(draft.time + when).all():
        raise DataError("The times are too large to work with. Use a larger time unit.")
    return draft


def _settle_meanings(scan: Scan, state: Integers, rows: Integers) -> None:
    """Check the mapping's exact states and labels, and fill in those that go without saying."""
    mapping, column = scan.mapping, scan.column("state")
    present = labels_in(scan, state[rows])
    states = [label for label in present if label not in mapping.unknown_states]
    members = [member for some in mapping.unknown_states.values() for member in some]
    for key, named in ("exact_states", mapping.exact_states or ()), ("unknown_states", members):
        if lacking := [repr(label) for label in dict.fromkeys(named) if label not in states]:
            raise DataError(
                f'"{key}" names {listing(lacking)}, which is not a state in the column '
                f"{column.name!r}. Use some of {listing(map(repr, states), 20)}."
            )
    onward = labels_in(scan, state[rows[~following(starts_of(scan.subject[rows]))]])
    known = [label for label in onward if label.casefold() not in UNKNOWN]
    known += [*mapping.unknown_states, *members, *(mapping.exact_states or ())]
    known += [label for label in scan.states if label.casefold() in MISSING]
    fates = [state for state in mapping.state_columns if state in present]
    closing = censoring(scan, column, state, [*known, *fates], marked=False)
    if mapping.exact_states is not None:
        exact = tuple(dict.fromkeys([*mapping.exact_states, *fates]))
        scan.mapping = replace(scan.mapping, exact_states=exact)
    else:
        final = declared_absorbing(scan) & (not mapping.period_columns)
        exact = tuple(x for x in states if final[scan.state_code(x)] or x in fates)
        scan.mapping = replace(scan.mapping, exact_states=exact)
        said = f"Entry to {listing(map(repr, exact))} is" if exact else "No state's entry is"
        scan.notes.append(
            f"{said} taken to be timed exactly, as a death's is. Choose the exactly timed states "
            "if that is wrong" + in_mapping('"exact_states"') + "."
        )
    marks = labels_in(scan, state[rows[closing[rows]]])
    _stands_for_any(scan, [x for x in marks if x not in mapping.unknown_states], state, rows)


def _final(scan: Scan, state: Integers, rows: Integers) -> Mask:
    """Per state: it is timed exactly and never left, so nobody is in it without our knowing."""
    leaves = ~following(starts_of(scan.subject[rows])) & (following(state[rows]) != state[rows])
    left = np.isin(np.arange(len(scan.states)), state[rows[leaves]])
    return np.isin(scan.states, scan.mapping.exact_states or ()) & ~left


def _stands_for_any(scan: Scan, marks: list[str], state: Integers, rows: Integers) -> None:
    """The end of follow-up says that no exactly timed end has come, and no more."""
    final, unknown = _final(scan, state, rows), scan.mapping.unknown_states
    states = [x for x in labels_in(scan, state[rows]) if x not in (*unknown, *marks)]
    possible = tuple(label for label in states if not final[scan.state_code(label)])
    if marks:
        scan.mapping = replace(
            scan.mapping, unknown_states={**unknown, **dict.fromkeys(marks, possible)}
        )
        scan.notes.append(
            f"{listing(map(repr, marks))} is read as any of {listing(map(repr, possible), 20)}, "
            "since the state may have changed after the last visit."
        )


def _after_a_known_state(scan: Scan, rows: Integers, state: Integers) -> Integers:
    named = ~is_one_of(scan, state[rows], scan.mapping.unknown_states)
    early = ~named[latest(named | starts_of(scan.subject[rows]))]
    detail = "A subject's first visit must name one state, and these stand for several."
    scan.screen("missing_values", scan.marked(rows[early]), detail, _ROWS_FIRST)
    return scan.still_kept(rows)


def _one_state_at_a_time(
    scan: Scan, rows: Integers, state: Integers, time: Floats, exact: Mask
) -> Integers:
    """Two states at one time are a fault, unless a visit falls on the day of an exact entry."""
    subject, seen = scan.subject[rows], state[rows]
    begins, first = starts_of(subject, time[rows]), starts_of(subject)
    vague = is_one_of(scan, seen, scan.mapping.unknown_states)
    on_the_day = exact[rows] & ~previous(exact[rows]) & (time[rows] > time[rows][latest(first)])
    clash = ~begins & (seen != previous(seen)) & ~on_the_day & ~vague & ~previous(vague)
    moment = np.cumsum(begins)
    if (tied := np.isin(moment, moment[clash])).any():
        detail = (
            f"The column {scan.column('state').name!r} gives a subject two states at one visit. "
            "First and last refer to the order of the file's rows, with exact states last."
        )
        settle_ties(scan, rows[tied], begins[tied], detail, ["last", "first", "drop_subjects"])
    return scan.still_kept(rows)


def _until_absorbed(scan: Scan, rows: Integers, state: Integers) -> Integers:
    first = starts_of(scan.subject[rows])
    absorbed = ~first & previous(declared_absorbing(scan)[state[rows]])
    beyond = absorbed[latest(absorbed | first)]
    # Seeing the same absorbing state again contradicts nothing.
    odd = beyond & (state[rows] != previous(state[rows]))
    detail = f"In {scan.column('state').name!r}, another state follows one that cannot be left."
    scan.screen("after_absorbing", scan.marked(rows[odd[latest(odd | first)]]), detail)
    return scan.still_kept(rows)
