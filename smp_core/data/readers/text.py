"""Delimited text with any usual separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from smp_core.data import limits
from smp_core.data.cells.table import Column, Table
from smp_core.data.mapping import DataMapping
from smp_core.data.readers.encoding import as_utf8
from smp_core.data.readers.grid import (
    HEADER_SEARCH,
    Wanted,
    assemble,
    count_wanted,
    find_header,
    no_header,
)
from smp_core.errors import DataError

# In order of preference: a comma or a space may be part of a number or a name.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NO_SEPARATOR = "\x1f"  # for a single column


def read_text(content: bytes, mapping: DataMapping, wanted: Wanted = None) -> Table:
    notes: list[str] = []
    data = as_utf8(content, mapping.encoding, notes).rstrip(b"\x1a\r\n")
    if (zero := data.find(b"\x00")) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise DataError(
            f"The file is not a table in a format that can be read: line {line} holds a zero "
            "byte, which text never does. Use CSV, Excel, SPSS, Stata, SAS, R or Parquet."
        )
    lines = (data.count(b"\n") or data.count(b"\r")) + 1
    limits.check_shape(lines - 1, 1)
    start = data[: 2**20].decode(errors="ignore")
    separator = mapping.separator or _separator(start, wanted)
    if wanted is not None and not mapping.separator and _is_one_column(start, separator, wanted):
        separator = _NO_SEPARATOR
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise DataError(f'The "separator" must be one character such as ";", not {separator!r}.')
    first = list(islice(_records(start, separator), HEADER_SEARCH + (mapping.header_row or 0)))
    header = find_header(first, mapping.header_row, wanted)
    if header is None or not first[header]:
        raise no_header(wanted)
    if any(cell.strip() for row in first[:header] for cell in row):
        notes.append(f"The column names are in row {header + 1}; the rows above are not read.")
    names, below = first[header], [row for row in first[header + 1 :] if len(row) > 1]
    if _has_row_names(names, below, start):
        names = ["", *names]
    limits.check_shape(lines - 1, len(names))
    padded = separator == " " or f'{separator} "' in start
    arrays = None if padded else _regular_cells(data, separator, header, len(names))
    ragged: dict[int, str] = {}
    kept = None if wanted is None else ragged
    arrays = arrays or _irregular_cells(data.decode(), separator, header, len(names), kept)
    rows = np.arange(len(arrays[0])) + header + 2
    if len(rows) + header + 1 != lines:
        _check_quotes(arrays, separator, header)
    columns = [Column(name, cells) for name, cells in zip(names, arrays, strict=True)]
    table = assemble(columns, rows, notes, trim=True, wanted=wanted)
    return replace(table, separator=separator, ragged=ragged)


def _is_one_column(start: str, separator: str, wanted: frozenset[str]) -> bool:
    """Its commas and spaces then belong to its cells."""
    rows = list(islice(_records(start, separator), HEADER_SEARCH))
    header = find_header(rows, wanted=wanted)
    names = [] if header is None else rows[header]
    if count_wanted(names, wanted):
        return len(names) < 2
    lines = [line.strip('" ') for line in start.splitlines()[:HEADER_SEARCH] if line.strip()]
    if count_wanted(lines, wanted):
        return True
    return len(names) < 2 or (separator == " " and " " not in lines[0])


def _separator(start: str, wanted: Wanted) -> str:
    if declared := re.match(r'"?sep=(.)"?\s*[\r\n]', start):
        return declared[1]

    def regular_rows(separator: str) -> float:
        if separator not in start:
            return 0
        try:
            rows = list(islice(_records(start, separator), 200))
        except DataError:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        header = find_header(rows, wanted=wanted)
        if header is None:
            return 0
        width = len(rows[header])
        if width < 2:
            return 0
        return (widths[width] + widths[width + 1]) * (0.5 if separator == " " else 1)

    return max(_SEPARATORS, key=regular_rows)


def _records(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline=None)
    trimmed = (line.strip(" \n") + "\n" for line in lines) if separator == " " else lines
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise DataError(
            f"The file cannot be read near line {reader.line_num}: {error}. "
            "Look for a quotation mark that is never closed."
        ) from error


def _has_row_names(names: list[str], below: list[list[str]], start: str) -> bool:
    """R's write.table gives its row names no header; an unquoted decimal comma is no such case."""
    if any(len(row) != len(names) + 1 for row in below):
        return False
    if 2 * sum(bool(row[-1].strip()) for row in below) <= len(below):
        return False  # A separator ends each row.
    first = [row[0] for row in below]
    quoted = bool(re.search(rf'(?m)^"{re.escape(first[0])}"', start))
    return len(set(first)) == len(first) and (quoted or "," not in start or "." in start)


def _regular_cells(data: bytes, separator: str, header: int, width: int) -> list[pa.Array] | None:
    """The quick way, for a file whose rows all have the same number of cells."""
    names = [str(position) for position in range(width)]
    above = re.match(rb'(?:(?:"[^"]*"|[^"\r\n])*+(?:\r\n|\r|\n)){%d}' % (header + 1), data)
    if above is None:
        return None
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[above.end() :]),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(
                delimiter=separator, newlines_in_values=b'"' in data, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns]


def _irregular_cells(
    text: str, separator: str, header: int, width: int, ragged: dict[int, str] | None
) -> list[pa.Array]:
    """A ragged row is refused, or else entered in `ragged` and kept whole in its first cell."""
    blocks: list[list[pa.Array]] = [[pa.array([], pa.string())] for _ in range(width)]
    records = enumerate(islice(_records(text, separator), header + 1, None), header + 2)
    while block := list(islice(records, 50_000)):
        for number, cells in block:
            if len(cells) != width:
                written = sum(bool(cell.strip()) for cell in cells)
                if "".join(cells[width:]).strip() or (len(cells) < width and written > 1):
                    if ragged is None:
                        raise DataError(f"Row {number} {_ragged(len(cells), width)}")
                    ragged[number] = f"The row {_ragged(len(cells), width)}"
                    cells[:] = [" | ".join(cells)]
                cells[:] = [*cells, *[""] * width][:width]
        for position, parts in enumerate(blocks):
            parts.append(pa.array([cells[position] or None for _, cells in block], pa.string()))
    return [pa.concat_arrays(parts) for parts in blocks]


def _ragged(cells: int, width: int) -> str:
    return (
        f"has {cells} cells, but there are {width} column names, so its values may be "
        "in the wrong columns. Look there for a separator too many or too few, such as a decimal "
        "comma, or for a quotation mark that is never closed."
    )


def _check_quotes(arrays: list[pa.Array], separator: str, header: int) -> None:
    """An unclosed quotation mark swallows the rows that follow it."""
    cell = f"[^\\r\\n\\x{ord(separator):02x}]*\\x{ord(separator):02x}"
    whole_row = f"[\\r\\n]({cell}){{{min(max(len(arrays) - 1, 2), 50)}}}"
    for cells in arrays:
        index = pc.index(pc.match_substring_regex(cells, whole_row), True).as_py()
        if index >= 0:
            raise DataError(
                f"Row {index + header + 2} opens a quotation mark that is not closed on that "
                "row, which hides the rows after it. Close or remove the mark."
            )
