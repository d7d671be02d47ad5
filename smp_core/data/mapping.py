"""How to get from a file to its stays. Whatever a mapping leaves unset is detected."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from smp_core.common.json_values import DATA, plain
from smp_core.data.ambiguity import merged
from smp_core.data.cells.epochs import EPOCHS
from smp_core.data.remedies import PROBLEMS, problem_of
from smp_core.errors import DataError

FORMAT_VERSION = 1

LAYOUTS = {
    "stays": "One row per stay",
    "mstate": "One row per transition at risk (mstate)",
    "wide": "One row per subject, or per endpoint",
    "events": "An event log: one row per event, at its own time",
    "visits": "States seen at visits: a change may have come at any time between two rows",
    "start_stop": "Start and stop rows with an event column",
    "episodes": "One row per episode, such as a breakdown: the gaps are a state too",
    "periods": "One row per subject, with a column for each period",
}
# The roles that a column can play in each layout.
ROLES = {
    "stays": ("id", "from", "to", "time", "entry", "start", "stop", "status", "weight"),
    "mstate": ("id", "from", "to", "status", "start", "stop", "time", "trans", "weight"),
    "wide": ("id", "start", "end", "endpoint", "weight"),
    "events": ("id", "time", "state", "end", "weight"),
    "visits": ("id", "time", "state", "end", "weight"),
    "start_stop": ("id", "start", "stop", "event", "state", "weight"),
    "episodes": ("id", "start", "stop", "time", "state", "entry", "end", "weight"),
    "periods": ("id", "weight"),
}
CALENDAR_YEARS = "years"  # under "date_columns": dates such as 2004.37
COVARIATE_KINDS = ("numeric", "categorical", "ignore")
WEIGHT_KINDS = {
    "count": "A count of identical subjects",
    "sampling": "A sampling weight, as of a survey or a propensity score",
}
_CHOICES = {
    "layout": tuple(LAYOUTS),
    "decimal": (".", ","),
    "date_order": ("day_first", "month_first"),
    "clock": ("stay", "study", "total"),
    "weight_kind": tuple(WEIGHT_KINDS),
}


@dataclass(frozen=True)
class StateColumns:
    """Where a file says whether and when a state was reached."""

    time: str
    status: str | None = None  # None: the state was reached if the time is filled in
    value: str | None = None  # the status that means this state, when states share a column
    last_seen_without: str | None = None  # with this column, `time` is when it was first seen


@dataclass(frozen=True)
class Range:
    """A subgroup's bounds on a numeric covariate, both included."""

    min: float | None = None
    max: float | None = None


@dataclass(frozen=True)
class DataMapping:
    """Everything needed to read a file. States go by the file's labels throughout.

    >>> DataMapping.from_dict({"time_unit": "days"}).to_dict()
    {'version': 1, 'time_unit': 'days'}
    """

    sheet: str | None = None  # a workbook's sheet, or a data frame in an .rda file
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    date_columns: Mapping[str, str] = field(default_factory=dict)  # column -> what it counts
    baseline_file: str | None = None  # only a name: the file itself is given beside the data
    baseline_sheet: str | None = None
    baseline_id: str | None = None
    layout: str | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)  # role -> column, or unused
    clock: str | None = None  # "time" counts from the stay's or study's start, or is a total
    censored_labels: tuple[str, ...] | None = None  # entries that name no state
    event_labels: tuple[str, ...] | None = None  # entries of a status column that mean an event
    unknown_labels: tuple[str, ...] | None = None  # entries that stand for an unknown state
    initial_state: str | None = None
    state_columns: Mapping[str, StateColumns] = field(default_factory=dict)
    transitions: tuple[tuple[str, str], ...] = ()  # the graph that the wide layout is read along
    absorbing: tuple[str, ...] | None = None
    time_unit: str | None = None
    same_states: Mapping[str, str] = field(default_factory=dict)  # label -> label it stands for
    state_names: Mapping[str, str] = field(default_factory=dict)  # label -> shown name
    covariate_kinds: Mapping[str, str] = field(default_factory=dict)
    covariate_labels: Mapping[str, str] = field(default_factory=dict)
    reference_levels: Mapping[str, str] = field(default_factory=dict)
    subgroup: Mapping[str, tuple[str, ...] | Range] = field(default_factory=dict)
    remedies: Mapping[str, str] = field(default_factory=dict)
    exact_states: tuple[str, ...] | None = None  # among visits, those whose time of entry is known
    unknown_states: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # label -> states
    exact_times: bool = False  # an event log that looks like visits is not
    period_columns: tuple[str, ...] = ()  # in order; each holds the state in one period or visit
    weight_kind: str | None = None  # of `WEIGHT_KINDS`
    fill_values: Mapping[str, float | str] = field(default_factory=dict)  # in place of the median

    @property
    def is_of_visits(self) -> bool:
        intervals = any(spec.last_seen_without for spec in self.state_columns.values())
        return self.layout == "visits" or (self.layout == "wide" and intervals)

    @property
    def takes_state_columns(self) -> bool:
        layouts = ("wide", "start_stop", "events", "visits", "episodes")
        return self.layout in layouts and not self.period_columns

    @property
    def named_roles(self) -> set[str]:
        """Those that have a column."""
        return {role for role, name in self.columns.items() if name}

    @property
    def named_columns(self) -> list[str]:
        """Those that have a role."""
        specs = self.state_columns.values()
        own = (name for x in specs for name in (x.time, x.status, x.last_seen_without))
        return [name for name in (*self.columns.values(), *own, *self.period_columns) if name]

    def __hash__(self) -> int:
        return hash(json.dumps(self.to_dict(), sort_keys=True))

    @classmethod
    def from_dict(cls, spec: object) -> "DataMapping":
        """Read and check a mapping; raises `DataError` with the cause."""
        given = DATA.entries(spec, "A mapping", ["version", *(f.name for f in fields(cls))])
        version = given.pop("version", FORMAT_VERSION)
        if version != FORMAT_VERSION:
            raise DataError(
                f"The mapping has format version {version!r}, and this release reads version "
                f"{FORMAT_VERSION}. Update SMP Explorer, or make the mapping again."
            )
        return cls(**{key: _field(key, value) for key, value in given.items() if value is not None})

    def to_dict(self) -> dict[str, Any]:
        """The JSON form that `from_dict` reads, without the keys left unset."""
        spec: dict[str, Any] = {"version": FORMAT_VERSION}
        unset = DataMapping()
        for item in fields(self):
            if (value := getattr(self, item.name)) != getattr(unset, item.name):
                spec[item.name] = _plain(value)
        return spec

    @classmethod
    def from_json(cls, content: bytes | str) -> "DataMapping":
        return cls.from_dict(_parsed(content))

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n"

    def shown(self, label: str) -> str:
        return self.state_names.get(label, label)

    def with_state_renamed(self, shown_old: str, shown_new: str) -> "DataMapping":
        """Show a state under another name. Loading refuses two states of one name."""
        if not shown_new.strip():
            raise DataError(f"The state {shown_old!r} needs a name. Type one.")
        labels = {shown: label for label, shown in self.state_names.items()}
        if shown_old not in labels and shown_old in self.state_names:
            return self  # No state of the file goes by that name now.
        names = {**self.state_names, labels.get(shown_old, shown_old): shown_new}
        return replace(self, state_names={old: new for old, new in names.items() if old != new})

    def with_changes(self, changes: Mapping[str, Any]) -> "DataMapping":
        """Apply part of a mapping's JSON form. Objects are merged, other values replaced."""
        return DataMapping.from_dict(merged(self.to_dict(), changes))

    def changes_to(self, other: "DataMapping") -> dict[str, Any]:
        """The keys that `other` sets differently, as `with_changes` takes them."""
        ours = self.to_dict()
        return {key: value for key, value in other.to_dict().items() if ours.get(key) != value}

    def with_entry(self, key: str, name: str, value: object) -> "DataMapping":
        """Set one entry of an object such as "remedies"; an empty value removes the entry."""
        entries = {**getattr(self, key), name: value}
        if not value:
            del entries[name]
        return replace(self, **{key: _field(key, _plain(entries))})


MappingSource = DataMapping | Mapping[str, Any] | str | PathLike[str] | None


def as_mapping(source: MappingSource) -> DataMapping:
    """A checked mapping from an object, its dict, its JSON or the path of its JSON file."""
    return DataMapping.from_dict(mapping_keys(source))


def mapping_keys(source: MappingSource) -> Mapping[str, Any]:
    """The keys that a mapping gives, as it gives them."""
    if isinstance(source, DataMapping):
        return source.to_dict()
    if isinstance(source, str) and source.lstrip().startswith("{"):
        source = _parsed(source)
    elif isinstance(source, str | PathLike):
        try:
            source = _parsed(Path(source).read_bytes())
        except OSError as error:
            raise DataError(f"The mapping {source} cannot be opened: {error.strerror}.") from error
    elif source is None:
        return {}
    return DATA.entries(source, "A mapping")


def _parsed(content: bytes | str) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise DataError(f"The mapping is not valid JSON ({error}). Correct it.") from error


def _plain(value: Any) -> Any:
    if isinstance(value, StateColumns | Range):
        return {key: item for key, item in vars(value).items() if item is not None}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else plain(value)


def _field(key: str, value: object) -> Any:
    where = f'The mapping\'s "{key}"'
    match key:
        case "layout" | "decimal" | "date_order" | "clock" | "weight_kind":
            return DATA.choice(value, where, _CHOICES[key])
        case "header_row":
            return DATA.whole(value, where, 1)
        case "columns":
            roles = list(dict.fromkeys(role for roles in ROLES.values() for role in roles))
            return {
                role: None if name is None else DATA.label(name, where)
                for role, name in DATA.entries(value, where, roles).items()
            }
        case "censored_labels" | "event_labels" | "unknown_labels" | "absorbing" | "exact_states":
            return DATA.labels(value, where)
        case "period_columns":
            return tuple(dict.fromkeys(DATA.labels(value, where)))
        case "fill_values":
            return DATA.each(
                value, where, lambda x, at: x if type(x) is str else DATA.number(x, at)
            )
        case "unknown_states":
            return DATA.each(value, where, _some_states)
        case "exact_times":
            return DATA.flag(value, where)
        case "transitions":
            return _transitions(value, where)
        case "remedies":
            return _remedies(value)
        case "state_columns":
            return DATA.each(value, where, _state_columns)
        case "subgroup":
            return DATA.each(value, where, _condition)
        case "date_columns":
            kinds = (*EPOCHS, CALENDAR_YEARS, "numbers")
            return DATA.each(value, where, lambda x, at: DATA.choice(x, at, kinds))
        case "covariate_kinds":
            return DATA.each(value, where, lambda kind, at: DATA.choice(kind, at, COVARIATE_KINDS))
        case "same_states" | "state_names" | "covariate_labels" | "reference_levels":
            return DATA.each(value, where, DATA.label)
    return DATA.label(value, where)


def _remedies(value: object) -> dict[str, str]:
    where = 'The mapping\'s "remedies"'
    given = DATA.entries(value, where)
    DATA.entries({problem_of(key): None for key in given}, where, list(PROBLEMS))
    return {
        key: DATA.choice(remedy, f"{where} for {key!r}", PROBLEMS[problem_of(key)].remedies)
        for key, remedy in given.items()
    }


def _transitions(value: object, where: str) -> tuple[tuple[str, str], ...]:
    pairs = []
    for item in DATA.items(value, where, 'a list like [["Well", "Ill"]]'):
        pair = DATA.labels(
            [item.get("from"), item.get("to")] if isinstance(item, dict) else item, where
        )
        if len(pair) != 2 or pair[0] == pair[1]:
            raise DataError(f"{where} must hold pairs of two different states, not {item!r}.")
        pairs.append((pair[0], pair[1]))
    return tuple(dict.fromkeys(pairs))


def _some_states(value: object, where: str) -> tuple[str, ...]:
    if not (states := DATA.labels(value, where)):
        raise DATA.refusal(value, where, 'a list of states like ["Well", "Ill"]')
    return states


def _state_columns(value: object, where: str) -> StateColumns:
    given = DATA.entries(value, where, ["time", "status", "value", "last_seen_without"])
    if given.get("time") is None:
        raise DataError(f'{where} needs "time": the column that says when the state was reached.')
    return StateColumns(
        **{key: DATA.label(item, where) for key, item in given.items() if item is not None}
    )


def _condition(value: object, where: str) -> tuple[str, ...] | Range:
    if not isinstance(value, Mapping):
        return DATA.labels([value] if isinstance(value, str | int) else value, where)
    bounds = DATA.entries(value, where, ["min", "max"])
    for key, bound in bounds.items():
        if bound is not None:
            DATA.number(bound, f'{where}: "{key}"')
    return Range(**bounds)
