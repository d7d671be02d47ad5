"""Questions for a mapping that leaves out a column on which the stays depend."""

from dataclasses import asdict, replace

import numpy as np

from smp_core.data.cells.dates import rough_times
from smp_core.data.cells.status import statuses
from smp_core.data.cells.table import GUESSING_ROWS, Column, Table
from smp_core.data.cells.vocabulary import (
    CENSORING_WORDS,
    NO_VALUE,
    ROLE_WORDS,
    header_key,
    means_death,
    plain,
    words,
)
from smp_core.data.detect.endpoints import time_and_status
from smp_core.data.detect.wide import names_an_end, unused_pairs
from smp_core.data.findings import AmbiguityError
from smp_core.data.mapping import DataMapping

_WELL = {"well", "healthy", "negative", "neg"}


def ask_about_unused_columns(table: Table, given: DataMapping, detected: DataMapping) -> None:
    if detected.layout == "start_stop" and given.columns.get("state"):
        _ask_if_state_is_next(table, detected)
    elif detected.layout == "wide" and given.state_columns:
        if detected.columns.get("endpoint"):
            _ask_about_censoring(table, detected)
        else:
            _ask_about_spoilt_status(table, detected)
    elif detected.layout == "wide" and not detected.columns.get("endpoint"):
        _ask_if_found_at_a_visit(table.head(GUESSING_ROWS), given, detected)


def present_state_beside(table: Table, state: Column) -> Column | None:
    """A column such as survival's `istate`, which leaves `state` to name the next state."""
    names = ("istate", "cstate", *ROLE_WORDS["from"])
    found = (c for c in table.columns.values() if c is not state and header_key(c.name) in names)
    return next((column for column in found if len(column.entries) <= len(state.entries) + 2), None)


def marks_censoring(column: Column) -> bool:
    return len(column.entries) < 1000 and any(plain(x) in CENSORING_WORDS for x in column.labels)


def _ask_if_state_is_next(table: Table, mapping: DataMapping) -> None:
    state = table.column(mapping.columns["state"] or "")
    present = present_state_beside(table, state) if header_key(state.name) == "state" else None
    if "event" in mapping.columns or not (present or marks_censoring(state)):
        return
    raise AmbiguityError(
        f"The column {state.name!r} may name the state that each row ends in, as in R's survival. "
        "Is it that, or the state during the row?",
        {
            "The state that the row ends in": {
                "columns": {"event": state.name, "state": present.name if present else None}
            },
            "The state during the row": {"columns": {"event": None}},
        },
    )


def _ask_about_censoring(table: Table, mapping: DataMapping) -> None:
    _, status = time_and_status(table)
    specs = mapping.state_columns
    if status is None or any(x.status for x in specs.values()) or "status" in mapping.columns:
        return
    raise AmbiguityError(
        f"The column {status.name!r} is not used, so every row counts as an event. Does it say "
        "which times are censored?",
        {
            "Yes": {
                "state_columns": {
                    s: {"time": x.time, "status": status.name} for s, x in specs.items()
                }
            },
            "No: every row is an event": {"columns": {"status": None}},
        },
    )


def _ask_if_found_at_a_visit(table: Table, given: DataMapping, mapping: DataMapping) -> None:
    """A guessed end, or for want of one a state of being well, that always precedes the event."""
    specs, end = mapping.state_columns, mapping.columns.get("end")
    earlier = [x.time for state, x in specs.items() if _WELL & {*words(state)} and not x.status]
    if end:
        earlier = [] if "end" in given.columns or names_an_end(end) else [end]
    others = {state: x for state, x in specs.items() if x.time not in earlier}
    events = [state for state in others if not means_death(state)]
    if mapping.is_of_visits or len(earlier) != 1 or len(events) != 1 or specs[events[0]].status:
        return
    (state,), (before,) = events, earlier
    gaps = np.subtract(*(rough_times(table, table.column(x)) for x in (specs[state].time, before)))
    if (gaps > 0).sum() < 10 or (gaps <= 0).sum() > 0.02 * (gaps > 0).sum():
        return
    between = others | {state: replace(specs[state], last_seen_without=before)}
    raise AmbiguityError(
        f"{specs[state].time!r} comes after {before!r} for those who have both. When did that "
        "event happen?",
        {
            answer: {"state_columns": {name: asdict(spec) for name, spec in states.items()}}
            for answer, states in (
                (f"At some time between {before!r} and {specs[state].time!r}", between),
                (f"Exactly at {specs[state].time!r}", specs),
            )
        },
    )


def _ask_about_spoilt_status(table: Table, mapping: DataMapping) -> None:
    """One stray code must not cost a state."""
    for state, spec in unused_pairs(table, mapping).items():
        status = table.column(spec.status or "")
        known = statuses(status)
        strays = [x not in known and x.casefold() not in NO_VALUE for x in status.labels]
        rows = np.flatnonzero(status.per_row(strays, False))
        if known and len(rows) and state not in mapping.state_columns:
            raise AmbiguityError(
                f"The columns {spec.time!r} and {status.name!r} look like an event, though "
                f"{status.name!r} has {status.quote(rows)} (row {table.rows[rows[0]]}). "
                "Is it a state?",
                {
                    "Yes": {"state_columns": {state: asdict(spec)}, "transitions": []},
                    "No: leave both out": {
                        "covariate_kinds": dict.fromkeys([spec.time, status.name], "ignore")
                    },
                },
            )
