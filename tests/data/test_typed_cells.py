"""What R, Excel, SPSS, Stata and SAS say of a cell beside its value."""

import datetime as dt
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from smp_core.data import AmbiguityError, DataMapping, UnsettledError, load, read_table
from smp_core.data.cells.table import Column
from smp_core.data.readers.date_formats import with_format
from tests.data.handmade import ods, xls
from tests.wording import says

R_KINDS = Path(__file__).parent / "files/r-types/kinds.rda"
STAYS = [["id", "from", "to", "time"], [1, "a", "b", 2], [2, "a", "b", 3], [3, "a", "b", 4]]


def from_r(name):
    return load(R_KINDS, {"sheet": name})


def workbook(rows, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_what_r_declares_missing():
    with pytest.raises(UnsettledError, match=r"row 3.*'time' has '998 \(declared missing"):
        from_r("na_range")
    with pytest.raises(UnsettledError, match=r"row 3.*'to' has '\.a: Lost"):
        from_r("tagged_to")
    stays = from_r("add_na")
    assert stays.transition_counts == {("Well", "Ill"): 3}
    assert stays.covariates["arm"].isna().tolist() == [False, True, False, False]


def test_durations_in_mixed_units():
    stays = from_r("units")
    assert (stays.time_unit, stays.entry.tolist()) == ("weeks", [0, 1, 0, 2])
    assert load(R_KINDS, {"sheet": "units", "time_unit": "days"}).time.tolist() == [7, 14, 21, 28]


@pytest.mark.parametrize("name", ["zones", "no_zone"])
def test_a_time_zone_beside_plain_dates(name):
    assert from_r(name).time.tolist() == [1, 5, 20, 30]


def test_odd_columns_spoil_no_r_file():
    stays = from_r("odd")
    assert stays.covariates.to_dict("list") == {"town": ["Köln", "Köln", "Bonn", "Bonn"]}
    assert "'seen', 'until' and 'when'" in " ".join(stays.notes)


@pytest.mark.parametrize(
    ("package", "displays", "count", "shown"),
    [
        ("Stata", "%td %tdCCYY-NN-DD %d %dD_m_Y %-td", 21915, "2020-01-01"),
        ("Stata", "%tc %tcDDmonCCYY_HH:MM", 21915.5 * 864e5, "2020-01-01T12:00:00"),
        ("Stata", "%tC", 21915.5 * 864e5 + 27000, "2020-01-01T12:00:00"),
        ("Stata", "%tw", 60 * 52 + 1, "2020-01-08"),
        ("Stata", "%tm %tmCCYY!mNN", 723, "2020-04-01"),
        ("Stata", "%tq", 241, "2020-04-01"),
        ("Stata", "%th", 121, "2020-07-01"),
        ("Stata", "%tcHH:MM", 432e5, "0.5"),
        ("Stata", "%9.0g %ty", 2020, "2020"),
        ("SAS", "DATE9. YYMMDDN8. E8601DA10. MONYY7. NLDATE20. EURDFDE9.", 21915, "2020-01-01"),
        ("SAS", "DATETIME20. E8601DT19. DTDATE9. DATEAMPM", 21915 * 86400, "2020-01-01"),
        ("SAS", "TIME8. HHMM5. E8601TM8.", 129600, "1.5"),
        ("SAS", "BEST12. DOLLAR8.2 8.2", 21915, "21915"),
        ("SPSS", "DATE11 ADATE10 JDATE7 QYR8 MOYR8 WKYR10 YMDHMS19", 13797216000, "2020-01-01"),
        ("SPSS", "TIME8 DTIME11 MTIME5", 129600, "1.5"),
        ("SPSS", "F8.2 WKDAY3 MONTH3", 3, "3"),
    ],
)
def test_display_formats(package, displays, count, shown):
    column = Column("x", stored=np.array([count, np.nan], dtype=float))
    for display in displays.split():
        assert with_format(column, package, display, []).cells(np.arange(2)) == [shown, ""], display


@pytest.mark.slow
def test_declared_codes_in_a_destination_or_a_status(tmp_path):
    frame = pd.DataFrame({"id": [1, 2, 3], "from": 1, "to": [2, 9, 2], "time": [2.0, 3.0, 4.0]})
    pyreadstat.write_sav(frame, tmp_path / "a.sav", missing_ranges={"to": [9]})
    with pytest.raises(UnsettledError, match=r"row 2.*'to' has '9 \(declared missing"):
        load(tmp_path / "a.sav")
    frame = pd.DataFrame({"id": [1, 2, 3], "time": [2, 3, 4], "status": [1, "a", 0]})
    labels = {"status": {0: "Alive", 1: "Dead", "a": "Lost"}}
    missing = {"status": ["a"]}
    pyreadstat.write_dta(
        frame, tmp_path / "a.dta", missing_user_values=missing, variable_value_labels=labels
    )
    with pytest.raises(UnsettledError, match=r"row 2.*'status' has '\.a"):
        load(tmp_path / "a.dta", {"layout": "wide"})


@pytest.mark.slow
@pytest.mark.parametrize("version", [5, 8])
def test_a_special_missing_value_in_a_transport_file(tmp_path, version):
    frame = pd.DataFrame({"id": ["p1", "p2", "p3"], "from": 1, "to": [2, None, 2], "time": 2.5})
    pyreadstat.write_xport(frame, file := tmp_path / "a.xpt", file_format_version=version)
    assert load(file).transition_counts == {("1", "2"): 2}
    head, gap, tail = file.read_bytes().rpartition(b"." + bytes(7))
    with pytest.raises(UnsettledError, match=r"row 2.*'to' has '\.U"):
        load(head + gap.replace(b".", b"U") + tail)


def test_formulas_without_a_stored_value():
    with pytest.raises(UnsettledError, match=r"row 3.*'to' has 'a formula without a stored value"):
        load(workbook(STAYS, lambda sheet: sheet.cell(3, 3, '=IF(1,"b","a")')))
    for value in 0, 7:  # XlsxWriter stores 0 unless it is told the value.
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(STAYS):
                sheet.write_row(number, 0, row)
            sheet.write_formula(1, 3, "=3+4", value=value)
        cell = read_table(file.getvalue(), DataMapping()).columns["time"].cells(np.arange(1))
        assert cell == ["7" if value else "a formula without a stored value"]


def test_merged_cells():
    stays = load(workbook(STAYS, lambda sheet: sheet.merge_cells("C2:C4")))
    assert stays.transition_counts == {("a", "b"): 3}
    assert says(stays.notes[0], "merged", "row 3 and 4")
    with pytest.raises(UnsettledError, match=r"row 3.*'to' has 'part of a merged cell"):
        load(workbook(STAYS, lambda sheet: sheet.merge_cells("B3:C3")))
    remark = workbook([*STAYS, ["Kept by the office"]], lambda sheet: sheet.merge_cells("A5:D5"))
    assert load(remark).n_stays == 3


def test_error_cells_in_the_older_and_the_open_format():
    rows = [*STAYS, [4, "a", "#N/A", 5]]
    for content in xls(rows), ods(rows):
        with pytest.raises(AmbiguityError, match=r"'to' holds '#N/A' \(row 5\)"):
            load(content)


def test_hours_and_minutes():
    def as_durations(sheet):
        for row, hours in (2, 6), (3, 36), (4, 60):
            sheet.cell(row, 4, dt.timedelta(hours=hours)).number_format = "[h]:mm"

    content = workbook(STAYS, as_durations)
    assert (load(content).time.tolist(), load(content).time_unit) == ([0.25, 1.5, 2.5], "days")
    assert load(content, {"time_unit": "hours"}).time.tolist() == [6, 36, 60]


def test_a_number_too_large_for_a_date_spoils_no_workbook():
    def add_dates(sheet):
        for row, value in enumerate(["seen", 43000, 1e12, -5], 1):
            sheet.cell(row, 5, value).number_format = "yyyy-mm-dd"

    assert load(workbook(STAYS, add_dates)).n_stays == 3
