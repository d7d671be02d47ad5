"""Users' text stays text in the page and the spreadsheets."""

import csv
import io
import zipfile

import openpyxl
import pytest

from smp_core.report import csv_archive, report_html, workbook
from tests.report import projects
from tests.report.projects import FORMULA, IMAGE, MARKDOWN, ODD_FILE, ODD_MODELS, ODD_UNIT, QUOTES
from tests.report.reading import Page


@pytest.fixture(scope="module")
def report():
    return projects.shared_report(projects.odd_names)


@pytest.mark.slow
def test_the_page_shows_each_name_and_makes_no_element_of_it(report):
    page = Page(report_html(report, rows=True))
    for name in (f"“{IMAGE}”", f"{MARKDOWN} {QUOTES}", ODD_UNIT, ODD_FILE, *ODD_MODELS):
        assert " ".join(name.split()) in page.text
    assert not [tag for tag, attributes in page.tags if tag == "img" or "src" in attributes]
    assert all(found["href"].startswith("#") for _, found in page.tags if "href" in found)
    assert page.tags.count(("script", {})) == 2


@pytest.mark.slow
def test_the_workbook_holds_names_as_text_and_no_formula(report):
    book = openpyxl.load_workbook(io.BytesIO(workbook(report, rows=True)))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {FORMULA, IMAGE, f"{FORMULA} {IMAGE}", *ODD_MODELS} <= {cell.value for cell in cells}
    assert [row[0].value for row in book["Contents"].iter_rows(min_row=2)] == book.sheetnames[1:]


@pytest.mark.slow
def test_no_csv_cell_starts_a_formula(report):
    with zipfile.ZipFile(io.BytesIO(csv_archive(report, rows=True))) as files:
        texts = [files.read(name).decode("utf-8-sig") for name in files.namelist()]
    cells = {cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row}
    assert {f"'{FORMULA}", IMAGE} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
