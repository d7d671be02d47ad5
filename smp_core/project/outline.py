"""What a file gave, in counts and names: enough to say what a newer one changes. No subjects."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

from smp_core.common.json_values import DATA
from smp_core.data import DataMapping, Stays, inspect
from smp_core.data.cells.status import statuses
from smp_core.data.cells.table import GUESSING_ROWS, Table
from smp_core.data.kinds import described
from smp_core.data.mapping import StateColumns
from smp_core.data.recommending import follow_recommendations
from smp_core.data.visits.paths import found_transitions
from smp_core.model import Pair
from smp_core.tables.profiles import usual_horizon

_OTHER_SCALE = 3  # a follow-up that is so many times longer or shorter may be in another unit


@dataclass(frozen=True)
class Counts:
    subjects: int
    events: int  # for visits, the changes of state that were seen
    states: tuple[str, ...]
    transitions: Mapping[Pair, int]

    @classmethod
    def of(cls, stays: Stays) -> "Counts":
        found = described(stays).totals()
        events = found["events"] if "events" in found else found["changes"]
        return cls(found["subjects"], events, stays.states, dict(found_transitions(stays)))

    def renamed(self, names: Mapping[str, str]) -> "Counts":
        """With a new name for every state."""
        pairs = {(names.get(a, a), names.get(b, b)): n for (a, b), n in self.transitions.items()}
        return replace(self, states=tuple(names[state] for state in self.states), transitions=pairs)


@dataclass(frozen=True)
class Outline:
    counts: Counts
    time_unit: str
    follow_up: float  # the median
    horizon: float  # that of Predict, until the user sets one
    kinds: Mapping[str, str]  # of the columns without a role
    problems: tuple[str, ...]  # the kinds that were found
    statuses: Mapping[str, tuple[str, ...]]  # the entries of each column that tells events
    declined: tuple[str, ...]  # the `signature` of each state that the file offers in vain
    headline: str | None = None

    @classmethod
    def of(cls, stays: Stays, table: Table, headline: str | None = None) -> "Outline":
        report = stays.report
        assert report is not None
        mapping = report.mapping
        used = set(map(signature, mapping.state_columns.values()))
        offered = map(signature, offered_states(table, mapping).values())
        return cls(
            Counts.of(stays),
            stays.time_unit,
            median_follow_up(stays),
            usual_horizon(stays),
            dict(report.covariate_kinds),
            tuple(dict.fromkeys(finding.key for finding in report.findings)),
            status_entries(table, mapping),
            tuple(state for state in offered if state not in used),
            headline,
        )

    def is_on_other_scale(self, stays: Stays) -> bool:
        lengths = median_follow_up(stays), self.follow_up
        return max(lengths) > _OTHER_SCALE * min(lengths)

    def to_dict(self) -> dict[str, Any]:
        counts = self.counts
        return {
            "subjects": counts.subjects,
            "events": counts.events,
            "states": counts.states,
            "transitions": [
                {"from": origin, "to": to, "events": count}
                for (origin, to), count in counts.transitions.items()
            ],
            **{key: value for key, value in vars(self).items() if key != "counts"},
        }

    @classmethod
    def from_dict(cls, spec: object) -> "Outline":
        given = DATA.entries(spec, '"outline"')
        arrows = DATA.items(given.get("transitions"), '"transitions"', "a list")
        counts = Counts(
            DATA.whole(given.get("subjects"), '"subjects"', 0),
            DATA.whole(given.get("events"), '"events"', 0),
            DATA.labels(given.get("states"), '"states"'),
            dict(map(_counted_pair, arrows)),
        )
        headline = given.get("headline")
        return cls(
            counts,
            DATA.text(given.get("time_unit"), '"time_unit"'),
            DATA.number(given.get("follow_up"), '"follow_up"', 0),
            DATA.positive(given.get("horizon"), '"horizon"'),
            DATA.each(given.get("kinds"), '"kinds"', DATA.text),
            DATA.labels(given.get("problems"), '"problems"'),
            DATA.each(given.get("statuses"), '"statuses"', DATA.labels),
            DATA.labels(given.get("declined"), '"declined"'),
            None if headline is None else DATA.text(headline, '"headline"'),
        )


def _counted_pair(spec: object) -> tuple[Pair, int]:
    given = DATA.entries(spec, "A transition", needed=["from", "to", "events"])
    origin, to = DATA.labels([given["from"], given["to"]], "A transition")
    return (origin, to), DATA.whole(given["events"], '"events"', 0)


def median_follow_up(stays: Stays) -> float:
    return float(described(stays).totals()["median_follow_up"])


def signature(spec: StateColumns) -> str:
    """A state's columns, whatever the state is called."""
    return " | ".join(filter(None, astuple(spec)))


def offered_states(table: Table, mapping: DataMapping) -> Mapping[str, StateColumns]:
    """Those that the table's columns suggest, given the mapping's layout and roles."""
    if not mapping.state_columns:
        return {}
    kept = "layout", "columns", "decimal", "date_order", "date_columns"
    bare = DataMapping(**{key: getattr(mapping, key) for key in kept})
    look = partial(inspect, table.head(GUESSING_ROWS))
    return follow_recommendations(look, bare).found.mapping.state_columns


def status_entries(table: Table, mapping: DataMapping) -> dict[str, tuple[str, ...]]:
    """For the columns in which the mapping names the events, so that all else counts as none."""
    names = [spec.status for spec in mapping.state_columns.values() if spec.value]
    if mapping.event_labels is not None:
        names += [mapping.columns.get("status"), mapping.columns.get("event")]
    columns = (table.find(name or "") for name in names)
    return {column.name: tuple(statuses(column)) for column in columns if column}
