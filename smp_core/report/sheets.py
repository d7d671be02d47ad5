"""Every table and curve of the report at full precision, as a workbook or as CSV files."""

import io
import zipfile
from collections.abc import Iterator

import pandas as pd

from smp_core.execution import progress
from smp_core.project.checks import file_check
from smp_core.report.contents import Report
from smp_core.report.elements import Cards, Points, ReportTable, Section, Text
from smp_core.report.page import file_stem
from smp_core.report.sections.data import subject_rows
from smp_core.tables.formats import unrounded
from smp_core.text.spreadsheet import csv_bytes, xlsx_bytes

# Excel holds ten times as many, but writing those takes minutes and gigabytes.
MOST_WORKBOOK_ROWS = 100_000
_LONGEST_CELL = 32_767


def workbook(report: Report, rows: bool = False) -> bytes:
    """An Excel file with one sheet per table. With `rows`, the subjects' rows too."""
    return xlsx_bytes(_sheets(report, rows, MOST_WORKBOOK_ROWS))


def csv_archive(report: Report, rows: bool = False) -> bytes:
    """A zip of one CSV file per table. With `rows`, the subjects' rows too."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, table in _sheets(report, rows, None).items():
            archive.writestr(f"{file_stem(name).lower()}.csv", csv_bytes(table))
    return file.getvalue()


def _sheets(report: Report, rows: bool, most_rows: int | None) -> dict[str, pd.DataFrame]:
    sections = report.sections()
    progress.report("Writing the tables", 1.0)
    if rows:
        sections.append(subject_rows(report.analysis, most_rows))
    text = [(section.title, *line) for section in sections for line in _sentences(section)]
    sheets = {"Text and cautions": pd.DataFrame(text, columns=["Section", "Kind", "Text"])}
    about, check = "What the report says in words, and its warnings", file_check(report.analysis)
    contents = [("Text and cautions", "", about, check.text[:_LONGEST_CELL] if check else "")]
    for section in sections:
        for table in section.elements:
            if isinstance(table, ReportTable) and table.sheet:
                name, copy = table.sheet, 1
                while name in sheets:
                    name = f"{table.sheet} {(copy := copy + 1)}"
                sheets[name] = unrounded(table.frame)
                contents.append((name, section.title, table.title, table.note))
    index = pd.DataFrame(contents, columns=["Sheet", "Section", "Table", "Note"])
    return {"Contents": index, **sheets}


def _sentences(section: Section) -> Iterator[tuple[str, str]]:
    for element in section.elements:
        if isinstance(element, Text | Points):
            kind = "Caution" if element.style == "caution" else ""
            for text in element.items if isinstance(element, Points) else [element.text]:
                for start in range(0, len(text), _LONGEST_CELL):
                    yield kind, text[start : start + _LONGEST_CELL]
        elif isinstance(element, Cards):
            for card in element.cards:
                yield "", f"{card.name}: {' '.join(card.lines)}"
