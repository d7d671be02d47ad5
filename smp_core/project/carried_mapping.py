"""A mapping that was made for one file, fitted to the columns of another."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from smp_core.data import AmbiguityError, DataMapping, read_table
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.table import Column, Table
from smp_core.data.mapping import Range, StateColumns
from smp_core.data.missing_covariates import MISSING_LEVEL
from smp_core.data.readers.pairs import split_files
from smp_core.data.selection import describe_condition
from smp_core.errors import DataError, listing

_WHERE = ("sheet", "encoding", "separator", "header_row")
BY_COVARIATE = (
    "covariate_kinds",
    "covariate_labels",
    "reference_levels",
    "subgroup",
    "fill_values",
)
_BY_COLUMN = (*BY_COVARIATE, "date_columns")


def named_columns(mapping: DataMapping) -> list[str]:
    """Those that the stays are made from, each once."""
    return list(dict.fromkeys(mapping.named_columns))


def columns_of(spec: StateColumns) -> list[str]:
    return list(filter(None, (spec.time, spec.status, spec.last_seen_without)))


def located(content: bytes, mapping: DataMapping, columns: list[str]) -> DataMapping:
    """With the sheet, encoding, separator and header row under which most `columns` are found."""
    best: dict[str, Any] = dict.fromkeys(_WHERE)
    most = -1
    for where, table in _readings(split_files(content)[0], mapping):
        if (found := sum(table.find(name) is not None for name in columns)) > most:
            best, most = dict.fromkeys(_WHERE) | where, found
        if 2 * found > len(columns):
            break
    return replace(mapping, **best)


def placed_as(mapping: DataMapping, other: DataMapping) -> DataMapping:
    """With the other's way to find the table in the file."""
    return replace(mapping, **{key: getattr(other, key) for key in _WHERE})


def is_mostly_numbers(column: Column) -> bool:
    return share_numeric(column) > 0.5


def _readings(content: bytes, mapping: DataMapping) -> Iterator[tuple[dict[str, Any], Table]]:
    """What can be detected comes first: a file saved anew may have another encoding or title."""
    earlier = {key: getattr(mapping, key) for key in _WHERE if getattr(mapping, key)}
    sheet = {key: value for key, value in earlier.items() if key == "sheet"}
    options = [sheet, earlier, {}]
    for place, where in enumerate(options):
        if where in options[:place]:
            continue
        try:
            table = read_table(content, DataMapping.from_dict(where))
        except AmbiguityError as error:
            if all("sheet" in change for change in error.answers.values()):
                options += [dict(change) for change in error.answers.values()]
        except DataError:
            continue
        else:
            yield {key: x for key, x in where.items() if key != "sheet" or table.sheets}, table


def in_other_format(
    mapping: DataMapping, names: tuple[str, str], same_separator: bool
) -> DataMapping:
    """Without what was said of how numbers and dates are written, if another program wrote them."""
    old, new = (PurePath(name).suffix.casefold() for name in names)
    if old == new and same_separator:
        return mapping
    return replace(mapping, decimal=None, date_order=None)


def with_columns_renamed(mapping: DataMapping, names: Mapping[str, str]) -> DataMapping:
    def new(name: str) -> str:
        return names.get(name, name)

    def remedy_key(key: str) -> str:
        kind, colon, column = key.partition(":")
        return kind + colon + new(column)

    entries: dict[str, Any] = {
        key: {new(name): entry for name, entry in getattr(mapping, key).items()}
        for key in _BY_COLUMN
    }
    return replace(
        mapping,
        columns={role: name and new(name) for role, name in mapping.columns.items()},
        state_columns={
            state: replace(
                spec,
                time=new(spec.time),
                status=spec.status and new(spec.status),
                last_seen_without=spec.last_seen_without and new(spec.last_seen_without),
            )
            for state, spec in mapping.state_columns.items()
        },
        period_columns=tuple(map(new, mapping.period_columns)),
        remedies={remedy_key(key): remedy for key, remedy in mapping.remedies.items()},
        **entries,
    )


def with_roles_in(
    table: Table, mapping: DataMapping, guess: Callable[[], DataMapping]
) -> tuple[DataMapping, list[str]]:
    """Where a column with a role has gone, `guess()` stands in. The sentences say so."""
    named = named_columns(mapping)
    if not (gone := [name for name in named if table.find(name) is None]):
        return mapping, []
    guessed = guess()
    if 2 * len(gone) > len(named) or guessed.layout != (mapping.layout or guessed.layout):
        return afresh(mapping, guessed, named_columns(guessed)), [
            f"The file has no column {listing(map(repr, gone))}, so its layout is guessed anew."
        ]
    said = [f"The file has no column {listing(map(repr, gone))}. Check the states and columns."]
    columns = {role: name for role, name in mapping.columns.items() if name not in gone}
    for role, name in guessed.columns.items():
        if mapping.columns.get(role) in gone and name not in named:
            columns[role] = name
    states = {}
    for state, spec in mapping.state_columns.items():
        if set(gone).isdisjoint(columns_of(spec)):
            states[state] = spec
        elif state in guessed.state_columns:
            states[state] = guessed.state_columns[state]
    lost = set(mapping.state_columns) - set(states)
    arrows = tuple(pair for pair in mapping.transitions if lost.isdisjoint(pair))
    periods = tuple(name for name in mapping.period_columns if name not in gone)
    mapping = replace(mapping, period_columns=periods)
    return replace(mapping, columns=columns, state_columns=states, transitions=arrows), said


def afresh(mapping: DataMapping, guessed: DataMapping, roles: Collection[str]) -> DataMapping:
    """The guessed reading, with what the user said of states and of columns without `roles`."""
    entries: dict[str, Any] = {
        key: {
            name: entry
            for name, entry in {**getattr(guessed, key), **getattr(mapping, key)}.items()
            if name not in roles
        }
        for key in BY_COVARIATE
    }
    return replace(
        guessed,
        state_names={**guessed.state_names, **mapping.state_names},
        time_unit=guessed.time_unit or mapping.time_unit,
        baseline_file=mapping.baseline_file,
        baseline_sheet=mapping.baseline_sheet or guessed.baseline_sheet,
        baseline_id=mapping.baseline_id,
        **entries,
    )


def with_covariates_in(table: Table, mapping: DataMapping) -> tuple[DataMapping, list[str]]:
    """Without what is said of columns and levels that have gone. The sentences name what counts."""
    tables = [table, table.baseline] if table.baseline else [table]
    names = {name for key in _BY_COLUMN for name in getattr(mapping, key)}
    columns = {name: found for name in names for t in tables[::-1] if (found := t.find(name))}

    def has(name: str, level: str) -> bool:
        labels = columns[name].labels
        return level == MISSING_LEVEL or level in labels or f"{level}.0" in labels

    kept: dict[str, Any] = {
        key: {name: entry for name, entry in getattr(mapping, key).items() if name in columns}
        for key in _BY_COLUMN
    }
    said = []
    for name, level in list(kept["reference_levels"].items()):
        if not has(name, level):
            del kept["reference_levels"][name]
            said.append(f"{name!r} no longer has {level!r}, so its reference level changes.")
    for name, condition in mapping.subgroup.items():
        left = kept["subgroup"].pop(name, ())
        if left and not isinstance(left, Range):
            left = tuple(level for level in left if has(name, level))
        if left:
            kept["subgroup"][name] = left
        if left != condition:
            now = f"It is now where {describe_condition(name, left)}." if left else "It is lifted."
            was = describe_condition(name, condition)
            said.append(f"The file lacks what the subgroup where {was} asks for. {now}")
    return replace(mapping, **kept), said
