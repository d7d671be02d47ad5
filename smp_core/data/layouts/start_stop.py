"""Start and stop rows with an event column, as R's survival package uses them."""

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, following, latest, previous, starts_of
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.status import (
    blank_means_none,
    is_yes_or_no,
    read_status,
    status_key,
    statuses,
)
from smp_core.data.cells.table import BLANK, Column
from smp_core.data.cells.vocabulary import MISSING, NO, means_death, names_a_cause
from smp_core.data.draft import Draft, time_before_start, timed, untimed
from smp_core.data.layouts.event_columns import Beside, points_and_events
from smp_core.data.layouts.gaps import carried_forward
from smp_core.data.layouts.spells import Spells, with_events_beside
from smp_core.data.limits import MOST_STATES
from smp_core.data.scan import Scan, sort_order
from smp_core.data.states import (
    FIRST_STATE,
    ask_about_stray_codes,
    censoring,
    is_one_of,
    labels_in,
    missing_states,
    read_states,
)
from smp_core.data.stays import CENSORED
from smp_core.data.time_cells import without_gaps_of_one
from smp_core.errors import DataError, listing

_BOTH = "Neither: both are states"


def form_stays(scan: Scan) -> Draft:
    start, stop, beside = _periods(scan)
    rows = scan.rows_in_order(start, stop)
    spells = Spells(start, stop, *_states_and_events(scan, rows))
    return from_spells(scan, with_events_beside(scan, spells, beside) if beside else spells)


def from_spells(scan: Scan, spells: Spells) -> Draft:
    start, stop, state, event = spells.start, spells.stop, spells.state, spells.event
    every = sort_order(scan.subject, start, stop)
    given = _moves(scan, every, state, event[every], start, stop)
    scan.ledger.record(given.row[given.ended], given.destination[given.ended])
    scan.screen_duplicates([start, stop, event, *([] if state is None else [state])])
    rows = scan.rows_in_order(start, stop)
    draft = _moves(scan, rows, state, event[rows], start, stop)
    if (repeats := draft.destination == draft.origin).any():
        destination = _settle_repeats(scan, draft, repeats, may_number=state is None)
        kept = scan.kept[rows]
        draft = _moves(scan, scan.rows_in_order(start, stop), state, destination[kept], start, stop)
    spent = time_before_start(scan, draft, start[draft.row], blocks=True)
    return timed(scan, draft, start[draft.row], stop[draft.row], spent, across_gaps=True)


def _periods(scan: Scan) -> tuple[Floats, Floats, Beside | None]:
    """Without a column of starts, each row starts where the one before stopped, or at zero."""
    columns = [column for column in map(scan.optional, ("start", "stop")) if column]
    read, beside = points_and_events(scan, columns, columns[-1])
    times = [numbers.values for numbers in read]
    # Without one of its rows a stay could lose its beginning or its event.
    scan.require_times(dict(zip(columns, map(scan.invalid, times), strict=True)), False)
    stop = times[-1]
    if len(times) == 2:
        scan.require_order(times[0], stop, rows_may_go=False)
        return without_gaps_of_one(scan, times[0], stop), stop, beside
    if scan.has_dates:
        raise DataError(f"{columns[0].name!r} holds dates. Choose a column of start dates too.")
    rows, start = scan.rows_in_order(stop), np.zeros(len(stop))
    start[rows] = np.where(starts_of(scan.subject[rows]), 0, previous(stop[rows]))
    scan.notes.append("Each row starts where the subject's previous one stopped, or at time 0.")
    return start, stop, beside


def _moves(
    scan: Scan,
    rows: Integers,
    state: Integers | None,
    destination: Integers,
    start: Floats,
    stop: Floats,
) -> Draft:
    """Without a column of states, a row's state is the one that the last event entered."""
    first = starts_of(scan.subject[rows])
    if state is None:
        initial = scan.state_code(scan.mapping.initial_state or FIRST_STATE)
        entered = np.where(first, initial, previous(destination))
        return untimed(scan, rows, entered[latest(entered != CENSORED)], destination)
    origin = state[rows]
    adjoins = ~following(first) & np.isclose(following(start[rows]), stop[rows], 1e-11, 0)
    moves_on = adjoins & (destination == CENSORED) & (following(origin) != origin)
    return untimed(scan, rows, origin, np.where(moves_on, following(origin), destination))


def _settle_repeats(scan: Scan, draft: Draft, repeats: Mask, may_number: bool) -> Integers:
    """The draft's destinations, with none that is the state of its own row."""
    so_far = np.cumsum(repeats)
    number = (
        1 + so_far - (so_far - repeats)[latest(starts_of(draft.subject) | (draft.ended & ~repeats))]
    )
    column = scan.optional("event")
    detail = (
        f"{f'The column {column.name!r}' if column else 'An event'} leads to the state that the "
        "subject is already in, and a state cannot lead to itself."
    )
    options = () if may_number and number.max() < MOST_STATES else ("ignore", "drop_subjects")
    remedy = scan.flag("repeated_events", draft.row[repeats], detail, options)
    destination = np.where(repeats, CENSORED, draft.destination)
    if remedy == "drop_subjects":
        scan.drop_subjects(draft.row[repeats], "repeated_events")
    elif remedy == "ignore":
        scan.forgo_events("repeated_events", draft.row[repeats], draft.destination[repeats])
    else:
        pairs = np.column_stack([draft.destination, number])[repeats]
        distinct, which = np.unique(pairs, axis=0, return_inverse=True)
        codes = [scan.state_code(f"{scan.states[state]} ({n})") for state, n in distinct]
        destination[repeats] = np.array(codes)[which.ravel()]
    return destination


def _states_and_events(scan: Scan, rows: Integers) -> tuple[Integers | None, Integers]:
    """Per row of the table: the state if a column gives it, and the state that an event enters."""
    state_column, column = scan.optional("state"), scan.optional("event")
    state_columns = [state_column] if state_column else []
    if column is None:
        codes, event = read_states(scan, *state_columns), np.full(len(scan.table), CENSORED)
    elif _is_indicator(scan, column, rows):
        codes = read_states(scan, *state_columns)
        happened, unknown = read_status(column, scan.mapping.event_labels)
        if unknown.any() and blank_means_none(column, column.cells(np.flatnonzero(happened)[:50])):
            unknown &= ~column.among(MISSING) | column.unknown
        scan.require_statuses({column: unknown})
        named = [label for label in statuses(column) if means_death(label)]
        label = named[0] if named else column.name
        event = np.where(happened, scan.state_code(label), CENSORED)
    else:
        *codes, event = read_states(scan, *state_columns, column)
        known = labels_in(scan, codes[0]) if codes else []
        event = np.where(_no_event(scan, column, event, known), CENSORED, event)
    if state_column:
        ask_about_stray_codes(scan, state_column, codes[0], "unknown_labels")
        missing = missing_states(scan, codes[0])
        codes[0] = carried_forward(scan, state_column, codes[0], missing, event, rows_may_go=False)
    return (codes[0] if codes else None), event


def _is_indicator(scan: Scan, column: Column, rows: Integers) -> bool:
    """Whether the event column says only yes or no, rather than naming the next state."""
    if scan.mapping.event_labels is not None:
        return True
    if scan.mapping.censored_labels is not None or not is_yes_or_no(column):
        return False
    state = scan.optional("state")
    if state is None:
        return True
    entered = column.where(lambda label: status_key(label) not in NO)
    onward = np.flatnonzero(entered[rows] & ~following(starts_of(scan.subject[rows])))
    return not len(onward) or column.cells(rows[onward]) != state.cells(rows[onward + 1])


def _no_event(scan: Scan, column: Column, event: Integers, known: list[str]) -> Mask:
    """In R's survival, 0 means no event even where it is also the first state."""
    labels = labels_in(scan, event)
    coded = sorted(labels) == ["1", "2"] and not known and (event != BLANK).all()
    if coded and scan.mapping.censored_labels is None:
        raise AmbiguityError(
            f"The column {column.name!r} holds only '1' and '2'. Which entry means that the row "
            "ended without an event?",
            {
                "'1' means no event": {"event_labels": ["2"]},
                "'2' means no event": {"event_labels": ["1"]},
                _BOTH: {"censored_labels": []},
            },
            _BOTH if names_a_cause(column.name) else None,
        )
    none = [label for label in labels if label.casefold() in ("0", "none")]
    if none and scan.mapping.censored_labels is None:
        scan.notes.append(f"In {column.name!r}, {listing(map(repr, none))} means no event.")
        event = np.where(is_one_of(scan, event, none), BLANK, event)
    return censoring(scan, column, event, known, marked=False)
