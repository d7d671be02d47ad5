"""Tables as CSV and Excel files in which text stays text and never runs as a formula."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from smp_core.errors import DataError

MOST_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_LONGEST_SHEET_NAME = 31
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]")


def csv_bytes(table: pd.DataFrame) -> bytes:
    r"""UTF-8 with the mark that Excel needs. An apostrophe goes before would-be formulas.

    >>> csv_bytes(pd.DataFrame({"state": ["=1+1"], "x": [-2]})).decode("utf-8-sig")
    "state,x\r\n'=1+1,-2\r\n"
    """
    safe = table.copy(deep=False)
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_defused).array)
    header = [_defused(str(name)) for name in table.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\r\n").encode("utf-8-sig")


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with one sheet per table, built in memory so that nothing reaches the disk."""
    for title, table in sheets.items():
        if len(table) > MOST_SHEET_ROWS:
            raise DataError(
                f"The table {title!r} has {len(table):,} rows, and an Excel sheet holds "
                f"{MOST_SHEET_ROWS:,}. Download it as CSV."
            )
    file = io.BytesIO()
    options = {"options": {"in_memory": True}}
    with pd.ExcelWriter(file, engine="xlsxwriter", engine_kwargs=options) as writer:
        book: Any = writer.book
        for title, table in sheets.items():
            name = _sheet_name(title, taken=list(writer.sheets))
            sheet = book.add_worksheet(name)
            sheet.add_write_handler(str, _write_text)
            table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet.autofit()
    return file.getvalue()


def _defused(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
    # XlsxWriter's own options still let "{=...}" through as an array formula.
    return (sheet.write_string if text else sheet.write_blank)(row, column, text, *style)


def _sheet_name(title: str, taken: list[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", title)[:_LONGEST_SHEET_NAME].strip("' ") or "Sheet"
    name, number = stem, 1
    while name.lower() in [other.lower() for other in taken]:
        number += 1
        suffix = f" ({number})"
        name = stem[: _LONGEST_SHEET_NAME - len(suffix)] + suffix
    return name
