"""Guess which columns of a file with one row per subject say when each state is reached."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from smp_core.data.cells.dates import holds_dates, rough_times
from smp_core.data.cells.never import ZEROS, without_time
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import (
    is_mostly_yes_or_no,
    is_yes_or_no,
    says_yes,
    status_key,
    statuses,
    without_event,
)
from smp_core.data.cells.table import GUESSING_ROWS, Column, Table
from smp_core.data.cells.vocabulary import (
    ENDLESS,
    NO,
    header_key,
    means_death,
    names_a_cause,
    names_a_time,
    words,
)
from smp_core.data.detect.endpoints import endpoint_states, time_and_status
from smp_core.data.detect.event_names import (
    is_about_birth,
    names_an_end,
    names_an_endpoint,
    names_the_outcome,
    spaced,
    states_of,
    stem,
)
from smp_core.data.detect.intervals import guess_interval, names_a_bound
from smp_core.data.mapping import DataMapping, StateColumns
from smp_core.errors import DataError, listing

_CHILDHOOD = 18 * 365  # days
# Too often covariates to be taken for times, unless no other column is.
_LENGTHS = (
    "duration",
    "tenure",
    "week",
    "month",
    "cycles",
    "mileage",
    "los",
    "os",
    "pfs",
    "dfs",
    "rfs",
)
_ENROLMENT = re.compile(r"\b(base(line)?|entry|enrol\w*|randomi\w+|inclusion)\b")
START = re.compile(
    r"\b(diag|diagnos\w*|dx|dodx|start|baseline|entry|enrol\w*|randomi\w+|inclusion)\b"
)
_OF_DEATH = "(death)"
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
        mapping = replace(mapping, state_columns=dict(states_of(time, status or usual_status)))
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
        series = [c for c in sample.columns.values() if _NUMBERED.fullmatch(spaced(c.name))]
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
    outcome = [c for c in flags if c not in pairs.values() and names_the_outcome(c)]
    if end and outcome and not any(means_death(column.name) for column in times):
        times, pairs = list(dict.fromkeys([*times, end])), {**pairs, end: outcome[0]}
    states: dict[str, StateColumns] = {}
    for column in times:
        for name, spec in states_by_cause(sample, column, pairs.get(column)):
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
    stems = {stem(column.name) for column in columns if names_a_time(column.name)} - {""}
    flags = [c for c in columns if not holds_dates(c) and _is_status(c, stems)]
    others = {*dates, *flags}
    numbers = [
        column
        for column in columns
        if column not in others and (not column.levels or names_a_time(column.name))
        if _holds_numbers(column)
    ]
    return dates, flags, numbers


def _holds_numbers(column: Column) -> bool:
    """A column of times may have a word wherever the event has not happened."""
    share = share_numeric(column)
    if share > 0.9 or not (
        _is_timed(column) or names_a_bound(column.name) or means_death(column.name)
    ):
        return share > 0.9
    return share > 0.5 or (share > 0 and share + without_time(column).mean() > 0.95)


def unused_pairs(
    table: Table, mapping: DataMapping, among: Collection[str] | None = None
) -> dict[str, StateColumns]:
    """The states that a time and a status of one stem would give, where neither is in use."""
    sample = table.head(GUESSING_ROWS)
    free = _unused(sample, mapping) if among is None else [*map(sample.column, among)]
    dates, flags, numbers = _by_kind(free)
    pairs = _pair([], dates + numbers, flags)
    return {name: spec for pair in pairs.items() for name, spec in states_of(*pair)}


def _unused(table: Table, mapping: DataMapping) -> list[Column]:
    taken = {table.column(x).name for x in mapping.named_columns}.union(mapping.covariate_kinds)
    return [
        column
        for name, column in table.columns.items()
        if name not in taken and not is_about_birth(name)
    ]


def _may_stand_alone(column: Column) -> bool:
    """Without a status, a time that everyone has is an end of follow-up or a covariate."""
    return (
        names_an_end(column.name)
        or means_death(column.name)
        or (_is_timed(column) and without_time(column).mean() >= 0.05)
    )


def _is_timed(column: Column) -> bool:
    """By its name, or by an Inf that no measurement has."""
    endless = column.among(ENDLESS) & column.filled
    return names_a_time(column.name) or names_an_endpoint(column.name) or endless.mean() >= 0.05


def _is_left_open(end: Column, dates: list[Column]) -> bool:
    """An end date that is empty while a contract or job goes on, and so is itself the event.

    It is an end of follow-up beside a death or relapse, or if another date fills its gaps.
    """
    if not _CLOSING.match(spaced(end.name)) or _is_complete(end):
        return False
    if any(means_death(c.name) or names_an_endpoint(c.name) for c in dates):
        return False
    empty = without_time(end)
    others = [~without_time(c) for c in dates if c is not end and not _may_be_the_start(c)]
    return not others or bool(np.any(others, axis=0)[empty].mean() < 0.8)


def _is_status(column: Column, stems: set[str]) -> bool:
    """`stems` are those of the columns of times."""
    named = any(word in ("status", "event", "cause", "outcome") for word in words(column.name))
    found = statuses(column)
    named = (named or stem(column.name) in stems) and not names_a_time(column.name)
    coded = named and any(status_key(x) in NO | {"1"} or means_death(x) for x in found)
    slips = is_mostly_yes_or_no(column) and not names_a_time(column.name)
    worded = header_key(column.name) in ("status", "outcome") and len(found) > 1
    causes = names_a_cause(column.name) and len(found) > 1
    return is_yes_or_no(column) or coded or causes or worded or (slips and len(column.codes) > 4)


def _is_complete(column: Column) -> bool:
    empty = without_time(column) | (column.among(ZEROS) if holds_dates(column) else False)
    return bool((empty & ~column.unknown).mean() < 0.05)


def _may_be_the_start(column: Column) -> bool:
    """One gap in a small file does not rule it out, nor do some under a name that says so."""
    gaps = without_time(column)
    named = START.search(spaced(column.name)) and gaps.mean() < 0.3
    return _is_complete(column) or bool(named) or gaps.sum() == 1 < len(column.codes) - 2


def _pair(order: list[Column], times: list[Column], flags: list[Column]) -> dict[Column, Column]:
    """Each time's status: by its stem, or else by its name or its place in `order`."""
    by_stem: dict[str, list[Column]] = {}
    for flag in flags:
        by_stem.setdefault(_stem_of_flag(flag), []).append(flag)
    alike = [
        (time, flag)
        for time in times
        for key in (stem(time.name), *[_OF_DEATH] * means_death(stem(time.name)))
        for flag in by_stem.get(key, ())
    ]
    named = [c for c in times if names_a_time(c.name)]
    named = named or [c for c in times if header_key(c.name) in _LENGTHS or means_death(c.name)]
    placed, flagged = set(order), set(flags)
    complete = dict.fromkeys(c for c in named if c in placed and _is_complete(c))
    beside = [
        (time, flag)
        for time, flag in [*pairwise(order), *pairwise(order[::-1])]
        if time in complete and flag in flagged
        if not names_an_end(time.name) or names_the_outcome(flag)
    ]
    # Any yes or no can stand next to the only time, so a name such as "status" goes first.
    outcomes = [flag for flag in flags if names_the_outcome(flag)]
    telling = [(time, x) for time, x in beside if x in outcomes or names_an_endpoint(x.name)]
    telling = [*telling, *product(complete, outcomes)] if len(complete) == 1 else []
    pairs: dict[Column, Column] = {}
    for time, flag in [*(pair for pair in alike if stem(pair[0].name)), *telling, *beside, *alike]:
        if time not in pairs and flag not in pairs.values():
            pairs[time] = flag
    return pairs


def _stem_of_flag(flag: Column) -> str:
    """A header such as censdth belongs to a time of death under any of its names."""
    own = stem(flag.name)
    return _OF_DEATH if flag.name.casefold().startswith("cens") and means_death(own) else own


def states_by_cause(
    sample: Table, time: Column, flag: Column | None
) -> list[tuple[str, StateColumns]]:
    causes = _causes(sample, flag)
    return states_of(time, causes, are_causes=causes is not flag)


def _causes(sample: Table, flag: Column | None) -> Column | None:
    """A column that says which event it was, where a plain status only says that there was one."""
    if flag is None or not is_yes_or_no(flag) or stem(flag.name) not in ("", "fail", "failed"):
        return flag
    if any(map(means_death, statuses(flag))):
        return flag
    for column in sample.columns.values():
        found = statuses(column)
        causes = set(found).difference(without_event(found))
        if len(causes) > 1 and column is not flag:
            caused, marked = column.where(causes.__contains__), says_yes(flag)
            slips = min((caused != marked).sum(), (caused == marked).sum())
            if slips < 0.2 * min(marked.sum(), (~marked).sum()):
                return column
    return flag


def _guess_start_and_end(
    sample: Table, times: list[Column], dated: bool, roles: dict[str, str | None]
) -> None:
    ends = [c for c in times if names_an_end(c.name) or header_key(c.name) == "cens"]
    if dated:
        complete = [column for column in times if column not in ends and _may_be_the_start(column)]
        days = [np.nan_to_num(rough_times(sample, column)) for column in complete]
        usual = np.array([np.median(x[x != 0]) if x.any() else np.inf for x in days])
        order = np.argsort(usual)
        if len(order) and "start" not in roles:
            # Decades before a date that everyone lived to see lies a birth, whatever its name.
            born = len(times) > 2 and len(order) > 1 and usual[order[1]] > usual.min() + _CHILDHOOD
            born = born and not any(map(_is_a_birth, sample.columns.values()))
            # Nobody was at risk between a diagnosis and the enrolment that they lived to see.
            enrolled = (n for n, k in enumerate(order) if _names_enrolment(complete[k]))
            first = next(enrolled, int(born and complete[order[1]].filled.all()))
            roles["start"], order = complete[order[first]].name, order[first + 1 :]
        latest = [complete[index] for index in order[-1:] if _is_complete(complete[index])]
        ends += [column for column in latest if not means_death(column.name)]
    if ends:
        roles.setdefault("end", ends[0].name)


def _is_a_birth(column: Column) -> bool:
    return is_about_birth(column.name) and holds_dates(column)


def _names_enrolment(column: Column) -> bool:
    return bool(_ENROLMENT.search(spaced(column.name))) and _is_complete(column)


def _before_the_start(
    sample: Table, dates: list[Column], roles: dict[str, str | None]
) -> list[Column]:
    start = sample.find(roles.get("start") or "")
    if start is None or not holds_dates(start):
        return []
    began = rough_times(sample, start)
    return [c for c in dates if np.mean(rough_times(sample, c) < began) > 0.5]
