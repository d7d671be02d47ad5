import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from smp_core.errors import DataError
from smp_core.text.spreadsheet import MOST_SHEET_ROWS, csv_bytes, xlsx_bytes

TEXTS = ["=1+1", "{=1+1}", "+A1", "-A1", "@SUM(A1)", " =1", "https://example.test", "01", "-1", "α"]
TABLE = pd.DataFrame({"=head": TEXTS, "level": pd.Categorical(TEXTS), "x": [-1.5] * 9 + [np.nan]})


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers():
    sheet = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"Table": TABLE})))["Table"]
    for column, head in ("A", "=head"), ("B", "level"):
        assert [cell.value for cell in sheet[column]] == [head, *TEXTS]
        assert {(cell.data_type, cell.hyperlink) for cell in sheet[column]} == {("s", None)}
    assert [cell.value for cell in sheet["C"]][-2:] == [-1.5, None]


def test_a_csv_file_defuses_formulas_and_nothing_else():
    read = pd.read_csv(io.BytesIO(csv_bytes(TABLE)), dtype=str)
    expected = ["'=1+1", "{=1+1}", "'+A1", "'-A1", "'@SUM(A1)", "' =1", *TEXTS[6:]]
    assert list(read["'=head"]) == list(read["level"]) == expected
    assert read["x"][0] == "-1.5"
    assert list(TABLE["=head"]) == TEXTS


def test_sheet_names_are_made_legal_and_distinct():
    content = xlsx_bytes(dict.fromkeys(["I: a/b", "i: A/B", "x" * 40, "x" * 41, "'"], TABLE))
    names = openpyxl.load_workbook(io.BytesIO(content)).sheetnames
    assert names == ["I  a b", "i  A B (2)", "x" * 31, "x" * 27 + " (2)", "Sheet"]


def test_a_table_too_long_for_a_sheet_is_refused():
    with pytest.raises(DataError, match=r"'Stays' has 1,048,576 rows.*CSV"):
        xlsx_bytes({"Stays": pd.DataFrame({"x": np.zeros(MOST_SHEET_ROWS + 1)})})
