"""Numbers from cells, with either decimal mark and never a guess between them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from smp_core.common.arrays import Floats, Mask
from smp_core.common.lazy import cached_property
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.table import Column, Table, once_per_column
from smp_core.data.cells.vocabulary import ENDLESS, NO_VALUE

_SAMPLE = 2000
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[mark]} ']\d{{3}})+"
    return rf"^[+-]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where the cell is missing or is not a number
    unreadable: Mask  # filled in, but not with a finite number


class NumberReader:
    """Reads a table's columns. A column such as "1,234" takes its mark from the others."""

    def __init__(self, table: Table, decimal: str | None, notes: list[str]) -> None:
        self._table, self._decimal, self._notes = table, decimal, notes

    def read(self, column: Column) -> Numbers:
        if column.text is None:
            assert column.stored is not None
            return _finite(column.stored)
        if column.stored is None and (plain := _plain_numbers(column.text)) is not None:
            return _finite(plain)
        entries = _tidy(column.entries)
        mark = self._mark(column, entries)
        values = column.per_row(_parse(entries, mark), np.nan)
        if column.stored is not None:
            values = np.where(np.isnan(column.stored), values, column.stored)
        values[np.isinf(values)] = np.nan
        return Numbers(values, np.isnan(values) & ~column.among(NO_VALUE))

    def _mark(self, column: Column, entries: pa.Array) -> str:
        typed = _typed_entries(column)
        fits = {mark: _matches(entries, _pattern(mark)) & typed for mark in _OTHER}
        proof = {mark: int((fits[mark] & ~fits[_OTHER[mark]]).sum()) for mark in _OTHER}
        doubtful = np.flatnonzero(fits["."] & fits[","] & _matches(entries, "[.,]"))
        if not len(doubtful) or bool(proof["."]) != bool(proof[","]):
            return max(proof, key=lambda mark: proof[mark])
        if self._decimal:
            return self._decimal
        example = entries[doubtful[0]].as_py()
        if not proof["."] and len(self._marks_in_file) == 1:
            (mark,) = self._marks_in_file
            if mark not in example:
                self._notes.append(
                    f"In the column {column.name!r}, {example} is read as "
                    f"{example.replace(_OTHER[mark], '')}, since the file's decimal mark is "
                    f"{mark!r}."
                )
            return mark
        # A lone 1.125 is a decimal, unless it looks like the only thousands among whole numbers.
        commas = _matches(entries, ",")[doubtful].any() or "," in self._marks_in_file
        whole = int(fits["."].sum()) - len(doubtful)
        if not commas and self._table.separator != ";" and whole < max(10, len(doubtful)):
            return "."
        row = self._table.rows[np.argmax(column.codes == doubtful[0])]
        readings = {mark: _parse(entries[doubtful[0] :][:1], mark)[0] for mark in _OTHER}
        titles = {
            mark: f"{'Decimal mark' if mark in example else 'Thousands'}: it is {value:g}"
            for mark, value in readings.items()
        }
        raise AmbiguityError(
            f"The column {column.name!r} holds {example} (row {row}). Is the mark in it a "
            "decimal mark or a thousands separator?",
            {title: {"decimal": mark} for mark, title in titles.items()},
            # Semicolons separate the cells where the comma is the decimal mark.
            titles["," if self._table.separator == ";" or "." in example else "."],
        )

    @cached_property
    def _marks_in_file(self) -> set[str]:
        """The decimal marks that mostly numeric columns leave no doubt about."""
        marks = set()
        for column in self._table.head(_SAMPLE).columns.values():
            if column.text is not None:
                entries, typed = _tidy(column.entries), _typed_entries(column)
                fits = {mark: _matches(entries, _pattern(mark)) for mark in _OTHER}
                for mark, other in _OTHER.items():
                    if (fits[mark] & ~fits[other] & typed).any() and fits[mark].mean() > 0.8:
                        marks.add(mark)
        return marks


@once_per_column
def share_numeric(column: Column) -> float:
    """The share of filled cells that are numbers under either decimal mark."""
    if column.text is None or _plain_numbers(column.text[:_SAMPLE]) is not None:
        return 1.0
    entries = _tidy(column.entries)
    numeric = _matches(entries, _pattern(".")) | _matches(entries, _pattern(","))
    filled = ~column.among(NO_VALUE | ENDLESS)
    return float(numeric[column.codes[filled]].mean()) if filled.any() else 0.0


def _plain_numbers(text: pa.Array) -> Floats | None:
    """The quick way, for a column of plain numbers whose points are surely decimal."""
    sample = text[:_SAMPLE]
    try:
        if sample.cast(pa.float64()).null_count == len(sample):
            return None
        values: Floats = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    surely_decimal = _matches(sample, r"\.") & ~_matches(sample, _pattern(","))
    if surely_decimal.any() or not pc.any(pc.match_substring(text, ".")).as_py():
        return values
    return None


def _typed_entries(column: Column) -> Mask:
    """Entries that the file holds as text; stored numbers say nothing about the mark."""
    typed = np.ones(len(column.entries), dtype=bool)
    if column.stored is not None:
        typed[:] = False
        typed[column.codes[np.isnan(column.stored) & (column.codes >= 0)]] = True
    return typed


def _finite(values: Floats) -> Numbers:
    infinite = np.isinf(values)
    return Numbers(np.where(infinite, np.nan, values), infinite)


def _tidy(entries: pa.Array) -> pa.Array:
    """Plain digits, and a plain minus in front for (5) and 5-."""
    if pc.all(pc.string_is_ascii(entries)).as_py() is False:
        # NFKC would also turn a superscript into a digit, so only these are replaced.
        full_width = {0xFEE0 + ord(sign): sign for sign in "0123456789+-.,"}
        plain = str.maketrans({0x2212: "-", 0x2013: "-", 0x2019: "'"} | full_width)
        entries = pa.array([entry.translate(plain) for entry in entries.to_pylist()], pa.string())
    for negative in r"^\(([\d.,' ]+)\)$", r"^([\d.,' ]+)-$":
        if pc.any(pc.ends_with(entries, negative[-2])).as_py():
            entries = pc.replace_substring_regex(entries, negative, r"-\1")
    return entries


def _matches(text: pa.Array, pattern: str) -> Mask:
    found = pc.match_substring_regex(text, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=bool)


def _parse(entries: pa.Array, mark: str) -> Floats:
    numbers = pc.if_else(pa.array(_matches(entries, _pattern(mark))), entries, None)
    for old, new in (_OTHER[mark], ""), (" ", ""), ("'", ""), (mark, "."):
        numbers = pc.replace_substring(numbers, old, new)
    return np.array(numbers.cast(pa.float64()).to_numpy(zero_copy_only=False), dtype=float)
