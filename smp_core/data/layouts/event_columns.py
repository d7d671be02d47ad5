"""The mapping's `state_columns`: whether and when each state was reached.

With one row per subject they are the whole history. Beside other rows they add to it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.data.cells.numbers import Numbers
from smp_core.data.cells.status import Change, blank_means_none, is_cnsr, read_status, statuses
from smp_core.data.cells.table import Column, tally
from smp_core.data.cells.vocabulary import MISSING
from smp_core.data.scan import Scan
from smp_core.data.time_cells import time_points
from smp_core.errors import DataError


@dataclass(frozen=True)
class Beside:
    """The events that further columns add to the rows of a longer layout."""

    row: Integers
    state: list[str]  # for each of `count`
    count: list[int]  # how many of the events, in order, enter each state
    when: Floats
    watched: Floats  # per row of the table: until when a state was seen not to be reached, or NaN

    def codes(self, scan: Scan) -> Integers:
        return np.repeat([scan.state_code(state) for state in self.state], self.count)


def points_and_events(
    scan: Scan, columns: Sequence[Column], own: Column, may_be_empty: Sequence[Column] = ()
) -> tuple[list[Numbers], Beside | None]:
    """The layout's own columns of times, and the further events, on one clock.

    A state whose time is `own`, the row's, is reached on the rows that its status marks.
    """
    specs = scan.mapping.state_columns
    if not specs:
        return time_points(scan, columns, may_be_empty), None
    if vague := [state for state, spec in specs.items() if spec.last_seen_without]:
        raise DataError(
            f'"last_seen_without" for {vague[0]!r} needs one row per subject. Remove it, or write '
            "each visit as a row."
        )
    timed = {state: scan.table.column(spec.time) for state, spec in specs.items()}
    more = [column for column in dict.fromkeys(timed.values()) if column not in columns]
    bare = [timed[state] for state, spec in specs.items() if not spec.status]
    if shared := [column.name for column in bare if column in columns]:
        raise DataError(f"Every row has a {shared[0]!r}. Say which status column marks the event.")
    every = [*columns, *more]
    read = dict(zip(every, time_points(scan, every, [*bare, *may_be_empty], more), strict=True))
    return [read[column] for column in columns], _beside(scan, timed, read, own)


def _beside(
    scan: Scan, timed: Mapping[str, Column], read: Mapping[Column, Numbers], own: Column
) -> Beside:
    rows, whens, watched = [], [], np.full(len(scan.table), np.nan)
    for state, column in timed.items():
        time, status = read[column].values, scan.mapping.state_columns[state].status
        event = ~np.isnan(time) | read[column].unreadable
        if status:
            event, unsure = read_event(scan, state, time)
            if column is not own:  # It is enough that one of a subject's rows says so.
                unsure &= ~scan.of_subjects(~unsure)
            scan.require_statuses({scan.table.column(status): unsure})
        if column is own:
            event = _without_copies(scan, event, time)
        else:
            watched = np.fmax(watched, np.where(scan.of_subjects(event), np.nan, time))
        undated = event & np.isnan(time) & ~scan.of_subjects(event & ~np.isnan(time))
        scan.require_times({column: undated}, rows_may_go=False)
        marked = np.flatnonzero(event & ~np.isnan(time))
        first = ~pd.DataFrame({"who": scan.subject[marked], "when": time[marked]}).duplicated()
        rows.append(marked[first])
        whens.append(time[marked[first]])
    counts = [len(some) for some in rows]
    return Beside(np.concatenate(rows), list(timed), counts, np.concatenate(whens), watched)


def _without_copies(scan: Scan, event: Mask, time: Floats) -> Mask:
    """How a subject's follow-up ended is often written on all its rows, and is about the last."""
    several = tally(scan.subject[event]).max(initial=0) > 1
    if not several or (scan.of_subjects(event) & ~event).any():
        return event
    return event & (time == pd.Series(time).groupby(scan.subject).transform("max").to_numpy())


def read_event(scan: Scan, state: str, time: Floats) -> tuple[Mask, Mask]:
    """Rows in which the state was reached, and rows whose status does not say."""
    specs, mapping = scan.mapping.state_columns, scan.mapping
    value, status = specs[state].value, scan.table.column(specs[state].status or "")
    others = [x.value for x in specs.values() if x.value and x.status == specs[state].status]
    labels = None if value is None else [value]
    if labels is None and mapping.layout == "wide" and mapping.event_labels is not None:
        labels = list(mapping.event_labels)
    elif labels is None and mapping.layout == "wide" and mapping.censored_labels is not None:
        labels = [label for label in statuses(status) if label not in mapping.censored_labels]
    answer = partial(_answer, scan, state)
    several = not scan.optional("endpoint")
    event, unsure = read_status(status, labels, answer, None, others, time, several)
    if labels is None and is_cnsr(status):
        scan.notes.append(f"In {status.name!r}, 0 is an event and any higher code is censored.")
    if not unsure.any():
        return event, unsure
    empty = status.among(MISSING) & ~status.unknown
    if blank_means_none(status, others or labels or status.cells(np.flatnonzero(event)[:50])):
        scan.notes.append(f"In {status.name!r}, an empty cell means that no event happened.")
        return event, unsure & ~empty
    # With no time either, an empty status only says that there is nothing to tell.
    return event, unsure & ~(empty & np.isnan(time))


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
    renamed = len(events) == len(statuses(scan.table.column(spec["status"]))) > 1
    renamed = renamed and state not in scan.given.state_columns
    if renamed:
        del columns[state]
    for position, value in enumerate(sorted(events)):
        name = value if renamed and not value.isdigit() else f"{state} {value}"
        columns[name if position or renamed else state] = {**spec, "value": value}
    return {"state_columns": columns}
