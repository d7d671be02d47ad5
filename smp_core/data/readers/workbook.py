"""Excel and OpenDocument workbooks."""

import io
from typing import Any

import numpy as np

from smp_core.data import limits
from smp_core.data.cells.table import Table
from smp_core.data.mapping import DataMapping
from smp_core.data.readers import hidden_cells
from smp_core.data.readers.frames import cell_text, column_from_cells
from smp_core.data.readers.grid import HEADER_SEARCH, Wanted, assemble, find_header
from smp_core.data.readers.sheets import choose_table


def read_workbook(content: bytes, mapping: DataMapping, wanted: Wanted = None) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    zipped = content.startswith(b"PK")
    if zipped:
        content = hidden_cells.with_cells_shown(content)
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        names = [item.name for item in book.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
        sheets = {
            name: book.get_sheet_by_name(name) for name in names if mapping.sheet in (None, name)
        }
    headers, starts = {}, {}
    for name, sheet in sheets.items():
        rows = sheet.to_python(False, HEADER_SEARCH + (mapping.header_row or 0))
        cells = [[_header_text(cell) for cell in row] for row in rows]
        header = find_header(cells, mapping.header_row, wanted)
        if header is not None:
            headers[name], starts[name] = cells[header], header

    def read(name: str) -> Table:
        sheet, header = sheets[name], starts[name]
        limits.check_shape(sheet.total_height, sheet.total_width)
        rows, notes = sheet.to_python(False), []
        if header:
            notes.append(f"The column names are in row {header + 1}; the rows above are not read.")
        if not zipped:
            hidden_cells.show_xls_errors(content, names.index(name), rows)
        spans = sheet.merged_cell_ranges  # None where the reader cannot tell
        hidden_cells.spread_merged(rows, spans or (), header, notes)
        if spans != []:
            hidden_cells.without_banners(rows)
        return _table(headers[name], rows[header + 1 :], header + 2, notes, wanted)

    return choose_table(names, headers, mapping.sheet, "sheet", read, wanted)


def _header_text(cell: Any) -> str:
    text = cell_text(cell)
    return "" if text.startswith(hidden_cells.MARK) else text


def _table(
    titles: list[str], body: list[list[Any]], first_row: int, notes: list[str], wanted: Wanted
) -> Table:
    columns = [
        column_from_cells(title, [row[position] for row in body], notes)
        for position, title in enumerate(titles)
    ]
    columns = [hidden_cells.with_marks_withheld(column, notes) for column in columns]
    return assemble(columns, np.arange(len(body)) + first_row, notes, trim=True, wanted=wanted)
