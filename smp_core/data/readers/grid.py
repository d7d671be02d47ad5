"""Find the table in a grid of cells that may have titles, blank rows and footnotes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Integers
from smp_core.data import limits
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import names_a_role, unit_in
from smp_core.data.hints import in_mapping
from smp_core.errors import DataError, listing

HEADER_SEARCH = 100
UNNAMED = "Unnamed column"
_VALUE = re.compile(r"[-+]?[.,]?\d[\d\s.,:/TeE+-]*|\d\d?[- ]?[A-Za-z]{3}[- ]?\d{2,4}")
_UNIT = re.compile(r"(?i)[(\[].+[)\]]|(in )?(hour|day|week|month|year)s?|%|kg|cm|[dmy/.-]{8,10}")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average):?")

# For a list, whose rows stand alone: the column names that are looked for, each `as_header`.
Wanted = frozenset[str] | None


def as_header(name: str) -> str:
    """Without case, odd spaces, or a unit of time at its end.

    >>> as_header(" Elapsed (days)"), as_header("study_time_yrs"), as_header("entry_year")
    ('elapsed', 'study_time', 'entry_year')
    """
    name = " ".join(name.split()).casefold()
    parts = re.fullmatch(r"(.+?)[\W_]+(?:in )?([a-z]+s)[)\]]?", name) if len(name) < 100 else None
    return parts[1] if parts and unit_in(parts[2]) else name


def count_wanted(cells: Sequence[str], wanted: frozenset[str]) -> int:
    return len(wanted.intersection(map(as_header, cells)))


def find_header(
    rows: Sequence[Sequence[str]], chosen: int | None = None, wanted: Wanted = None
) -> int | None:
    """The index of the row of column names among the first rows."""
    if chosen is not None:
        return chosen - 1 if chosen <= len(rows) else None
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows[:HEADER_SEARCH]]
    if wanted is not None:
        return _header_of_list(filled, wanted)
    width = max(map(len, filled), default=0)
    scores, data_rows = {}, 0
    for index, cells in enumerate(filled):
        values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
        if values > 2 and index + 1 < len(filled) and _names_periods(cells, filled[index + 1]):
            values = 0
        mostly_words = len(cells) >= 2 and 2 * values < len(cells)
        roles = sum(map(names_a_role, set(cells))) if mostly_words else 0
        if mostly_words and (not values or roles >= 2):
            scores[index] = (2 * len(cells) > width, roles, len(set(cells)))
            data_rows = 0
        elif values and 2 * len(cells) > width:
            data_rows += 1
            if data_rows >= 5 and any(score[0] for score in scores.values()):
                break
    return max(scores, key=lambda index: scores[index], default=None)


def _header_of_list(filled: list[list[str]], wanted: frozenset[str]) -> int | None:
    scores = [(count_wanted(cells, wanted), len(cells) > 1) for cells in filled]
    if scores and max(scores)[0]:
        return scores.index(max(scores))
    if (usual := find_header(filled)) is not None:
        return usual
    first = next((index for index, cells in enumerate(filled) if cells), None)
    return None if first is None or all(map(_VALUE.fullmatch, filled[first])) else first


def _names_periods(cells: list[str], below: list[str]) -> bool:
    """Rising dates, years or numbers from 0 or 1, with no such values in the row below."""
    values = [cell for cell in cells if _VALUE.fullmatch(cell)]
    if len(set(cells)) < len(cells) or len(values) == len(cells):
        return False
    if all(map(str.isdecimal, values)):
        steps = set(np.diff(numbers := [int(value) for value in values]))
        return len(values) > 3 and steps == {1} and (numbers[0] < 2 or 1800 < numbers[0] < 2100)
    shapes = {re.sub(r"\w", "#", value) for value in values}
    is_dated = len(shapes) == 1 and bool(re.search(r"#{4}[-/]|[-/]#{4}", min(shapes)))
    return is_dated and shapes.isdisjoint(re.sub(r"\w", "#", cell) for cell in below)


def no_header(wanted: Wanted = None) -> DataError:
    if wanted is not None:
        return DataError("No row of column names was found. Add one above the values.")
    return DataError(
        "No row of column names was found. The table needs one above its data, such as "
        "id, from, to, time. If it has one, give its row under More settings"
        + in_mapping('"header_row"')
        + "."
    )


def assemble(
    columns: list[Column], rows: Integers, notes: list[str], *, trim: bool, wanted: Wanted = None
) -> Table:
    """Name the columns; with `trim`, leave out blank rows and what is written below the table."""
    limits.check_shape(len(rows), len(columns))
    if trim and len(rows):
        columns = [column for column in columns if column.name.strip() or column.filled.any()]
        # In a list of one column, a blank row is one whose value is missing.
        keep = np.full(len(rows), wanted is not None and len(columns) == 1)
        for column in columns:
            keep |= column.filled
            if keep.all():
                break
        if footer := _footer(columns, np.flatnonzero(keep), remarks=wanted is None):
            keep[footer] = False
            notes.append(
                f"Totals or remarks below the table are not read: row {listing(rows[footer])}."
            )
        if _starts_with_units(columns, len(rows)):
            keep[0] = False
            notes.append(f"Row {rows[0]} is taken for a row of units and is not read.")
        if not keep.all():
            columns, rows = [column.take(np.flatnonzero(keep)) for column in columns], rows[keep]
    if not len(rows) or not columns:
        raise DataError("The file has column names but no rows of data. Export it again.")
    return Table(_named(columns, notes), rows, tuple(notes))


def _starts_with_units(columns: list[Column], count: int) -> bool:
    """Units or dashes and no value in the first row, and two values at least in the second."""
    if count < 2:
        return False
    first, second = zip(*(column.cells(np.arange(2)) for column in columns), strict=True)
    values = [sum(bool(_VALUE.fullmatch(cell)) for cell in row) for row in (first, second)]
    has_units = any(map(_UNIT.fullmatch, first)) or set(first) - {""} == {"-"}
    return has_units and not values[0] and values[1] >= 2


def _footer(columns: list[Column], rows: Integers, remarks: bool) -> list[int]:
    """In a list there are no `remarks`: a row with only a name is someone's."""
    footer: list[int] = []
    last = rows[-20:]
    for row, *cells in reversed(list(zip(last, *(c.cells(last) for c in columns), strict=True))):
        written = [cell for cell in cells if cell]
        remark = len(written) == 1 and len(cells) > 2 and not re.fullmatch(r"\S*\d\S*", written[0])
        if not ((remarks and remark) or _TOTAL.fullmatch(written[0] if written else "")):
            break
        footer.insert(0, int(row))
    return footer


def _named(columns: list[Column], notes: list[str]) -> dict[str, Column]:
    named: dict[str, Column] = {}
    for position, column in enumerate(columns, 1):
        name = " ".join(column.name.replace("\ufeff", "").split())
        if not name or re.fullmatch(r"Unnamed: \d+|\.\.\.\d+|row\.?names", name):
            name = f"{UNNAMED} {position}"
        if name in named:
            if names_a_role(name):
                raise DataError(f"Two columns are named {name!r}. Rename or remove one of them.")
            notes.append(f"Two columns are named {name!r}: column {position} gets its number.")
        while name in named:
            name = f"{name} ({position})"
        named[name] = replace(column, name=name)
    return named
