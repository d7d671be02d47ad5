"""Guess which columns of a file with one row per subject say when each state is reached."""

import re
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from smp_core.data.cells.dates import holds_dates, rough_times
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import (
    is_mostly_yes_or_no,
    is_yes_or_no,
    may_be_reversed,
    status_key,
    statuses,
    without_event,
)
from smp_core.data.cells.table import GUESSING_ROWS, Column, Table
from smp_core.data.cells.vocabulary import (
    NO,
    NO_VALUE,
    TIME_WORDS,
    YES,
    header_key,
    means_death,
    names_a_date,
    names_a_time,
    natural_key,
    words,
)
from smp_core.data.detect.endpoints import endpoint_states, time_and_status
from smp_core.data.detect.intervals import guess_interval
from smp_core.data.mapping import DataMapping, StateColumns
from smp_core.errors import DataError, listing

_STATUS_WORDS = {"status", "stat", "s", "event", "ev", "ind", "flag", "delta", "d", "yn"}
_STATUS_WORDS |= {"cens", "cnsr", "censor", "censored"}
_CHILDHOOD = 18 * 365  # days
_FILLERS = {"of", "to", "at", "in", "until"}
_END = re.compile(r"(?<!first )\b(last|follow\w*|end|censor\w*|fu\w{0,4}|lfu|contact|seen|exit)\b")
_EVENT = re.compile(
    r"^(date of |time to )?(relapsed?|recurrence|progress(ed|ion)|[pdre]fs|os)"
    r"( (date|time|days|months|years|status|event|cnsr))?$"
)
_NOT_AN_EVENT = re.compile(r"\b(birth\w*|bth|born|dob|age)\b")
_OUTCOME = re.compile(
    "(is|has)?(status|event|outcome|delta|observed|churn(ed)?|attrition|fail(ed|ure)?|cancell?ed"
    "|left|exited|terminated|defaulted|converted)"
)
# Too often covariates to be taken for times, unless no other column is.
_LENGTHS = ("duration", "tenure", "week", "month", "cycles", "mileage", "os", "pfs", "dfs", "rfs")
_ENROLMENT = re.compile(r"\b(base(line)?|entry|enrol\w*|randomi\w+|inclusion)\b")
_NUMBERED = re.compile(r"t \d+")  # one of a series of times, or else a name such as that of a score
_CLOSING = re.compile(r"^(end|exit|last day)( date| dt)?$")


def guess_wide(table: Table, mapping: DataMapping) -> DataMapping:
    """`mapping.columns` may name a "time" and a "status", which move into the states' columns."""
    roles = dict(mapping.columns)
    time, status = (table.find(roles.get(role) or "") for role in ("time", "status"))
    roles = {
        role: name for role, name in roles.items() if not (name and role in ("time", "status"))
    }
    mapping = replace(mapping, columns=roles)
    if mapping.state_columns and (time or status):
        mapping = replace(mapping, state_columns=_with_columns(mapping, time, status))
    if endpoint := roles.get("endpoint"):
        specs = mapping.state_columns or endpoint_states(
            table, table.column(endpoint), time, status
        )
        return replace(mapping, state_columns=specs)
    if not mapping.state_columns and (time or status):
        usual_time, usual_status = time_and_status(table)
        if (time := time or usual_time) is None:
            raise DataError("A status column needs a column of times. Choose one for its state.")
        mapping = replace(mapping, state_columns=dict(_states_of(time, status or usual_status)))
    sample = table.head(GUESSING_ROWS)
    if not mapping.state_columns:
        return _with_guessed_states(sample, mapping)
    dates, _, numbers = _by_kind(_unused(sample, mapping))
    dated = any(holds_dates(table.column(spec.time)) for spec in mapping.state_columns.values())
    times = dates if dated else list(filter(_may_stand_alone, numbers))
    _guess_start_and_end(sample, times, dated, roles)
    return replace(mapping, columns=roles)


def _with_guessed_states(sample: Table, mapping: DataMapping) -> DataMapping:
    roles = dict(mapping.columns)
    dates, flags, numbers = _by_kind(_unused(sample, mapping))
    if interval := guess_interval(sample, dates + numbers, flags):
        return replace(mapping, columns=interval[0] | roles, state_columns=interval[1])
    pairs = _pair(list(sample.columns.values()), numbers, flags)
    start = sample.find(roles.get("start") or "")
    dated = len(dates) + (start is not None) >= 2 and len(dates) >= len(pairs)
    if dated:
        times = dates
        pairs = _pair([], dates, flags)
    else:
        series = [c for c in sample.columns.values() if _NUMBERED.fullmatch(_spaced(c.name))]
        alone = [c for c in numbers if _may_stand_alone(c) and [c] != series]
        times = [column for column in numbers if column in pairs or column in alone]
    unpaired = [column for column in times if column not in pairs]
    closing = next((c for c in unpaired if dated and _is_left_open(c, dates)), None)
    if closing:
        unpaired = [c for c in unpaired if _may_be_the_start(c) and c is not closing]
    _guess_start_and_end(sample, unpaired, dated, roles)
    history = _before_the_start(sample, unpaired, roles) if dated else []
    times = [c for c in times if c.name not in roles.values() and c not in history]
    # An end of follow-up beside a column such as "died" is the time of that event too.
    end = closing or sample.find(roles.get("end") or "")
    outcome = [c for c in flags if c not in pairs.values() and _names_the_outcome(c)]
    if end and outcome and not any(means_death(column.name) for column in times):
        times, pairs = list(dict.fromkeys([*times, end])), {**pairs, end: outcome[0]}
    states: dict[str, StateColumns] = {}
    for column in times:
        for name, spec in _states_of(column, pairs.get(column)):
            states[name if name not in states else f"{name} ({column.name})"] = spec
    return replace(mapping, columns=roles, state_columns=states)


def _with_columns(
    mapping: DataMapping, time: Column | None, status: Column | None
) -> dict[str, StateColumns]:
    specs = dict(mapping.state_columns)
    if status and (mapping.columns.get("endpoint") or len(specs) == 1):
        specs = {state: replace(x, status=x.status or status.name) for state, x in specs.items()}
    used = {name.casefold() for x in specs.values() for name in (x.time, x.status) if name}
    if unused := [repr(c.name) for c in (time, status) if c and c.name.casefold() not in used]:
        raise DataError(
            f'The mapping names {listing(unused)} under "columns", but no state uses it. With one '
            'row per subject, give each state its time and status under "state_columns".'
        )
    return specs


def _by_kind(columns: list[Column]) -> tuple[list[Column], list[Column], list[Column]]:
    """The columns of dates, of statuses and of numbers."""
    dates = [column for column in columns if holds_dates(column)]
    stems = {_stem(column.name) for column in columns if names_a_time(column.name)} - {""}
    flags = [column for column in columns if column not in dates and _is_status(column, stems)]
    numbers = [
        column
        for column in columns
        if column not in dates + flags and (not column.levels or names_a_time(column.name))
        if share_numeric(column) > (0.5 if names_a_time(column.name) else 0.9)
    ]
    return dates, flags, numbers


def unused_pairs(table: Table, mapping: DataMapping) -> dict[str, StateColumns]:
    """The states that a time and a status of one stem would give, where neither is in use."""
    dates, flags, numbers = _by_kind(_unused(table.head(GUESSING_ROWS), mapping))
    pairs = _pair([], dates + numbers, flags)
    return {name: spec for pair in pairs.items() for name, spec in _states_of(*pair)}


def unused_events(table: Table, mapping: DataMapping) -> list[str]:
    """Columns that look like an event's time or status, but that no state uses."""
    paired = {name for x in unused_pairs(table, mapping).values() for name in (x.time, x.status)}
    stems = {_stem(spec.time) for spec in mapping.state_columns.values()} - {""}
    return [
        column.name
        for column in _unused(table.head(GUESSING_ROWS), mapping)
        if column.name in paired
        or _EVENT.search(_spaced(column.name))
        or means_death(column.name)
        or (_stem(column.name) in stems and is_yes_or_no(column))
        or (names_a_date(column.name) and not _is_complete(column) and column.filled.any())
    ]


def _unused(table: Table, mapping: DataMapping) -> list[Column]:
    specs = mapping.state_columns.values()
    named = [*mapping.columns.values(), *(name for x in specs for name in (x.time, x.status))]
    named += [spec.last_seen_without for spec in specs]
    taken = {table.column(name).name for name in named if name}.union(mapping.covariate_kinds)
    return [
        column
        for name, column in table.columns.items()
        if name not in taken and not _NOT_AN_EVENT.search(_spaced(name))
    ]


def _spaced(name: str) -> str:
    return " ".join(words(name))


def _stem(name: str) -> str:
    """A header without the words that make it a time or a status."""
    parts = [word for word in words(name) if word not in TIME_WORDS | _STATUS_WORDS | _FILLERS]
    return re.sub(
        r"(?<=.)(time|date|status|stat)$|^(time|date|cens(?!us|or))(?=.)", "", " ".join(parts)
    )


def _may_stand_alone(column: Column) -> bool:
    """Without a status, a time that everyone has is an end of follow-up or a covariate."""
    return (
        names_an_end(column.name)
        or means_death(column.name)
        or (names_a_time(column.name) and column.among(NO_VALUE).mean() >= 0.05)
    )


def _is_left_open(end: Column, dates: list[Column]) -> bool:
    """An end date that is empty while a contract or job goes on, and so is itself the event.

    It is an end of follow-up beside a death or relapse, or if another date fills its gaps.
    """
    if not _CLOSING.match(_spaced(end.name)) or _is_complete(end):
        return False
    if any(means_death(c.name) or _EVENT.search(_spaced(c.name)) for c in dates):
        return False
    empty = end.among(NO_VALUE)
    others = [~c.among(NO_VALUE) for c in dates if c is not end and not _may_be_the_start(c)]
    return not others or bool(np.any(others, axis=0)[empty].mean() < 0.8)


def _names_the_outcome(column: Column) -> bool:
    named = _OUTCOME.fullmatch(header_key(column.name)) or may_be_reversed(column.name)
    return bool(named) or any(map(means_death, [column.name, *statuses(column)]))


def _is_status(column: Column, stems: set[str]) -> bool:
    """`stems` are those of the columns of times."""
    named = any(word in ("status", "event", "cause", "outcome") for word in words(column.name))
    found = statuses(column)
    named = (named or _stem(column.name) in stems) and not names_a_time(column.name)
    coded = named and any(status_key(x) in NO | {"1"} or means_death(x) for x in found)
    slips = is_mostly_yes_or_no(column) and not names_a_time(column.name)
    worded = header_key(column.name) in ("status", "outcome") and len(found) > 1
    return is_yes_or_no(column) or coded or worded or (slips and len(column.codes) > 4)


def _is_complete(column: Column) -> bool:
    return bool((column.among(NO_VALUE) & ~column.unknown).mean() < 0.05)


def _may_be_the_start(column: Column) -> bool:
    """One gap in a small file does not rule it out."""
    return _is_complete(column) or column.among(NO_VALUE).sum() == 1 < len(column.codes) - 2


def _pair(order: list[Column], times: list[Column], flags: list[Column]) -> dict[Column, Column]:
    """Each time's status: by its stem, or else by its name or its place in `order`."""
    alike = [(time, flag) for time in times for flag in flags if _share_a_stem(time, flag)]
    named = [c for c in times if names_a_time(c.name)]
    named = named or [c for c in times if header_key(c.name) in _LENGTHS]
    complete = [column for column in named if column in order and _is_complete(column)]
    beside = [
        (time, flag)
        for time, flag in [*pairwise(order), *pairwise(order[::-1])]
        if time in complete and flag in flags
        if not names_an_end(time.name) or _names_the_outcome(flag)
    ]
    # Any yes or no can stand next to the only time, so a name such as "status" goes first.
    outcomes = [flag for flag in flags if _names_the_outcome(flag)]
    telling = [(time, x) for time, x in beside if x in outcomes or _EVENT.search(_spaced(x.name))]
    telling = [*telling, *product(complete, outcomes)] if len(complete) == 1 else []
    pairs: dict[Column, Column] = {}
    for time, flag in [*(pair for pair in alike if _stem(pair[0].name)), *telling, *beside, *alike]:
        if time not in pairs and flag not in pairs.values():
            pairs[time] = flag
    return pairs


def _share_a_stem(time: Column, flag: Column) -> bool:
    ours, theirs = _stem(time.name), _stem(flag.name)
    of_death = flag.name.casefold().startswith("cens") and means_death(ours) and means_death(theirs)
    return ours == theirs or of_death


def _guess_start_and_end(
    sample: Table, times: list[Column], dated: bool, roles: dict[str, str | None]
) -> None:
    ends = [column for column in times if names_an_end(column.name)]
    if dated:
        complete = [column for column in times if column not in ends and _may_be_the_start(column)]
        days = [np.nan_to_num(rough_times(sample, column)) for column in complete]
        usual = np.array([np.median(x[x != 0]) if x.any() else np.inf for x in days])
        order = np.argsort(usual)
        if len(order) and "start" not in roles:
            # Decades before a date that everyone lived to see lies a birth, whatever its name.
            born = len(times) > 2 and len(order) > 1 and usual[order[1]] > usual.min() + _CHILDHOOD
            # Nobody was at risk between a diagnosis and the enrolment that they lived to see.
            enrolled = (n for n, k in enumerate(order) if _names_enrolment(complete[k]))
            first = next(enrolled, int(born and complete[order[1]].filled.all()))
            roles["start"], order = complete[order[first]].name, order[first + 1 :]
        latest = [complete[index] for index in order[-1:] if _is_complete(complete[index])]
        ends += [column for column in latest if not means_death(column.name)]
    if ends:
        roles.setdefault("end", ends[0].name)


def _names_enrolment(column: Column) -> bool:
    return bool(_ENROLMENT.search(_spaced(column.name))) and _is_complete(column)


def _before_the_start(
    sample: Table, dates: list[Column], roles: dict[str, str | None]
) -> list[Column]:
    start = sample.find(roles.get("start") or "")
    if start is None or not holds_dates(start):
        return []
    began = rough_times(sample, start)
    return [c for c in dates if np.mean(rough_times(sample, c) < began) > 0.5]


def names_an_end(name: str) -> bool:
    return bool(_END.search(_spaced(name)))


def _states_of(time: Column, status: Column | None) -> list[tuple[str, StateColumns]]:
    def name(column: Column) -> str:
        stem = _stem(column.name)
        if len(stem) < 2 or stem.isdigit():
            return ""
        return stem.capitalize() if column.name[0].isupper() else stem

    if status is None:
        return [(name(time) or time.name, StateColumns(time.name))]
    title = name(status) or name(time) or status.name
    found = sorted(statuses(status), key=natural_key)
    events = [label for label in found if label not in without_event(found)]
    # A rare code in a column called "status" is another event; elsewhere it is a slip.
    coded = not {"status", "event", "cause", "outcome"}.isdisjoint(words(status.name))
    coded &= len({status_key(label).isdigit() for label in found}) == 1
    slips = (
        is_mostly_yes_or_no(status) and not coded and sum(status_key(x) in YES for x in events) == 1
    )
    if is_yes_or_no(status) or slips or len(events) == len(found):
        deaths = [label for label in events if means_death(label) and ":" not in label]
        return [(deaths[0] if deaths else title, StateColumns(time.name, status.name))]
    return [
        (
            f"{title} {label}" if label.isdigit() else label,
            StateColumns(time.name, status.name, label),
        )
        for label in events
    ]
