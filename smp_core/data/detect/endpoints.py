"""Recognise a row for each subject and endpoint, as in survival's colon data or CDISC's ADTTE."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from smp_core.data.cells.dates import holds_dates
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import (
    is_cnsr,
    is_mostly_yes_or_no,
    is_yes_or_no,
    may_be_reversed,
    statuses,
)
from smp_core.data.cells.table import GUESSING_ROWS, Column, Table
from smp_core.data.cells.vocabulary import (
    MISSING,
    ROLE_WORDS,
    UNKNOWN,
    header_key,
    includes_death,
    means_death,
    means_overall_survival,
    names_a_time,
    natural_key,
)
from smp_core.data.detect.intervals import names_a_bound
from smp_core.data.limits import MOST_STATES
from smp_core.data.mapping import DataMapping, StateColumns

_MOST_ENDPOINTS = 20


def find_endpoint(table: Table, subject: Column) -> Column | None:
    """The column that has each of its entries once for nearly every subject.

    A visit number does too. But endpoints that were not reached share the time at which follow-up
    ended, whereas visits are at different times.
    """
    time, status = time_and_status(table)
    if time is None or status is None:
        return None
    if named := table.find("PARAMCD") or table.find("PARAM"):  # CDISC's names for it
        return named
    rows = pd.DataFrame({"subject": subject.codes, "time": time.codes, "status": status.codes})
    tied = rows.duplicated().to_numpy()
    if 4 * len(np.unique(subject.codes[tied])) < len(subject.entries):
        return None
    for column in table.columns.values():
        size = len(column.entries)
        if (
            column not in (subject, time, status)
            and 2 <= size <= _MOST_ENDPOINTS
            and not is_yes_or_no(column)  # such as the treated one of two eyes
            and len(table) >= 0.9 * size * len(subject.entries)
            and rows[["subject"]].assign(entry=column.codes).duplicated().mean() < 0.02
        ):
            return column
    return None


def endpoint_states(
    table: Table, endpoint: Column, time: Column | None = None, status: Column | None = None
) -> dict[str, StateColumns]:
    """A state for each endpoint, all with the same columns."""
    guessed, flag = time_and_status(table)
    status = status or flag
    if (time := time or guessed) is None or len(endpoint.entries) > MOST_STATES:
        return {}
    labels = [label for label in endpoint.labels if label.casefold() not in MISSING | UNKNOWN]
    spec = StateColumns(time.name, status.name if status else None)
    return dict.fromkeys(sorted(labels, key=natural_key), spec)


def endpoint_names(mapping: DataMapping, labels: Sequence[str] = ()) -> dict[str, str]:
    """Names for states that go by their endpoint or column: the event of OS is death."""
    states = list(mapping.state_columns)
    if (event := mapping.columns.get("event")) in labels and event and _names_no_event(event):
        repeats = (x for x in labels if x == event or x.startswith(f"{event} ("))
        return {label: f"Event{label.removeprefix(event)}" for label in repeats}
    # The first of several codes goes by the name of their column alone.
    for state, spec in mapping.state_columns.items():
        if spec.value and any(x.startswith(f"{state} ") for x in states):
            return {} if f"{state} {spec.value}" in states else {state: f"{state} {spec.value}"}
    if len(states) == 1 and mapping.is_of_visits and names_a_bound(states[0]):
        return {states[0]: "Event"}
    flagged = [state for state, spec in mapping.state_columns.items() if spec.status]
    if len(flagged) == 1 and _names_no_event(flagged[0]) and "Event" not in states:
        return {flagged[0]: "Event"}
    deaths = [state for state in states if means_overall_survival(state) or means_death(state)]
    if len(deaths) != 1:
        return {}
    names = {} if means_death(deaths[0]) else {deaths[0]: "Death"}
    if len(combined := list(filter(includes_death, states))) == 1:
        progresses = re.search("(?i)pfs|progress", combined[0])
        names[combined[0]] = "Progression" if progresses else "Relapse"
    return {state: name for state, name in names.items() if name not in states}


def worded_names(table: Table, mapping: DataMapping) -> dict[str, str]:
    """Names for states that go by a code, where another column gives each code in words."""
    coded = {s: x for s, x in mapping.state_columns.items() if x.value and x.value.isdigit()}
    if len({spec.status for spec in coded.values()}) != 1:
        return {}
    sample = table.head(GUESSING_ROWS)
    status = sample.column(next(iter(coded.values())).status or "")
    for column in sample.columns.values():
        if len(column.entries) > len(status.entries) or share_numeric(column) > 0:
            continue
        every = np.arange(len(sample))
        pairs = set(zip(status.cells(every), column.cells(every), strict=True))
        words = dict(pairs)
        names = {state: words.get(spec.value or "", "") for state, spec in coded.items()}
        is_one_to_one = len(pairs) == len(words) == len(set(words.values()))
        if is_one_to_one and all(name.casefold() not in MISSING for name in names.values()):
            taken = {*mapping.state_columns, mapping.initial_state}
            return names if taken.isdisjoint(names.values()) else {}
    return {}


def _names_no_event(label: str) -> bool:
    generic = header_key(label) in (*ROLE_WORDS["status"], "outcome", "fu", "duration", "tenure")
    return (generic and label != "Event") or may_be_reversed(label)


def time_and_status(table: Table) -> tuple[Column | None, Column | None]:
    def named(spellings: tuple[str, ...]) -> list[Column]:
        return [c for word in spellings for c in columns if header_key(c.name) == word]

    columns = list(table.columns.values())
    flags = [c for c in named(("cnsr", *ROLE_WORDS["status"])) if is_cnsr(c) or _is_binary(c)]
    times = [*named(("aval", "time", "stop")), *(c for c in columns if names_a_time(c.name))]
    time = next((c for c in times if not holds_dates(c) and share_numeric(c) > 0.5), None)
    return time, flags[0] if flags else None


def _is_binary(column: Column) -> bool:
    return len(statuses(column)) == 2 or is_yes_or_no(column) or is_mostly_yes_or_no(column)
