"""One way to read a table, and how it is put to the user."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from smp_core.data.mapping import DataMapping
from smp_core.data.roles import role_title
from smp_core.errors import listing

_SHORT_TITLES = {
    "stays": "One row per stay",
    "mstate": "One row per transition at risk",
    "wide": "One row per subject",
    "events": "A log of events",
    "visits": "States seen at visits",
    "start_stop": "Start and stop rows",
    "episodes": "Episodes, with a state between them",
    "periods": "A column for each period",
}


@dataclass(frozen=True)
class Reading:
    changes: Mapping[str, Any]  # to the mapping; they always name the layout
    evidence: float  # from the headers and the cells, before the reading is tried
    title: str = ""  # as an answer, where `describe` would not tell it from its rivals
    question: str = ""  # that it answers
    is_sure: bool = True  # else it is put as a question, even with no rival


def reading(layout: str, evidence: float, **roles: str | None) -> Reading:
    return Reading({"layout": layout, **({"columns": roles} if roles else {})}, evidence)


def describe(mapping: DataMapping) -> str:
    """
    >>> describe(DataMapping(layout="events", columns={"id": "pump", "time": "day"}))
    "A log of events. Subject: 'pump'; time: 'day'"
    """
    parts = [
        f"{role_title(role, mapping.layout).partition(':')[0].lower()}: {name!r}"
        for role, name in mapping.columns.items()
        if name
    ]
    if periods := mapping.period_columns:
        parts.append(f"from {periods[0]!r} to {periods[-1]!r}")
    pairs = dict.fromkeys((spec.time, spec.status) for spec in mapping.state_columns.values())
    events = [f"{status!r} at {time!r}" if status else repr(time) for time, status in pairs]
    said = "; ".join([*parts, *([f"events: {listing(events, 6)}"] if events else [])])
    return f"{_SHORT_TITLES[mapping.layout or 'stays']}. {said[:1].upper()}{said[1:]}".rstrip(". ")
