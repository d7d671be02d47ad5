"""Each way of saving the same table gives the same stays."""

import datetime as dt
import gzip
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata

from smp_core.data import AmbiguityError, limits, load
from smp_core.data.readers import readstat_worker
from smp_core.errors import DataError
from tests.data.handmade import ods, sas7bdat, xls, zipped
from tests.wording import says

STATE_LABELS = {1: "Waiting", 2: "Transplanted", 3: "Dead"}


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def cells(frame):
    return [list(frame), *frame.to_numpy().tolist()]


TEXT_FORMS = {
    "byte-order mark": lambda f: csv(f).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda f: csv(f, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda f: csv(f).encode("utf-16-be"),
    "old Mac line ends": lambda f: csv(f, lineterminator="\r").encode(),
    "decimal commas": lambda f: csv(f, sep=";", decimal=",").encode(),
    "quoted decimal commas": lambda f: csv(f, decimal=",").encode(),
    "declared separator": lambda f: ("sep=|\n" + csv(f, sep="|")).encode(),
    "spaces and quotes": lambda f: csv(f, quoting=1).replace(",", ", ").encode(),
    "titles": lambda f: ('"Heart, Stanford"\nExported,2024-01-31\n\n' + csv(f)).encode(),
    "blank rows": lambda f: csv(f).replace("\n5,", "\n\n,,,,,,\n  \n5,").encode(),
    "totals": lambda f: (csv(f) + "Total,,,31954,,,\nSource: Stanford\n").encode(),
    "untidy headers": lambda f: csv(f.rename(columns={"id": " ID", "time": "Time "})).encode(),
    "R's write.csv": lambda f: csv(f, index=True).encode(),
    "R's write.table": lambda f: csv(f, sep=" ", index=True, index_label=False).encode(),
    "R's write.table with an empty last cell": lambda f: csv(
        f.drop(columns="to").assign(to=f["to"].mask(f["to"] == f["from"])),
        sep="\t",
        index=True,
        index_label=False,
    ).encode(),
    "whole numbers as floats": lambda f: csv(f.astype({"to": float})).encode(),
    "typographic minus": lambda f: csv(f).replace("-", "\N{MINUS SIGN}").encode(),
    "accountants' minus": lambda f: re.sub(r"-([\d.]+)", r"(\1)", csv(f)).encode(),
    "a row of units": lambda f: csv(f).replace("\n", "\n,,,days,-,years,years\n", 1).encode(),
    "a row of dashes": lambda f: csv(f).replace("\n", "\n,-,-,-,-,-,\n", 1).encode(),
    "thousands": lambda f: csv(f.assign(time=f["time"].map("{:,g}".format))).encode(),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "zip": lambda f: zipped(heart=csv(f)),
    "Excel": lambda f: workbook(Notes=[["Read me"]], Data=[["Title"], [], *cells(f)]),
    "Excel 97": lambda f: xls(cells(f)),
    "OpenDocument": lambda f: ods(cells(f)),
    "SAS": lambda f: sas7bdat(cells(f)),
    "Parquet": lambda f: f.to_parquet(),
    "an open file": lambda f: io.BytesIO(csv(f).encode()),
    "an indexed frame": lambda f: f.set_index("id"),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_forms_of_the_same_table(form, heart, heart_stays, same_stays):
    same_stays(load(TEXT_FORMS[form](heart)), heart_stays)


@pytest.mark.parametrize(
    ("encoding", "states"),
    [
        ("cp1252", ("Rémission", "Décédé")),
        ("cp1252", ("Großer Schub", "Überlebt")),
        ("cp1250", ("Zdrowy człowiek", "Śmierć")),
        ("cp1251", ("Ремиссия заболевания", "Смерть пациента")),
        ("cp1251", ("Жива", "Умер")),
        ("cp1252", ("INFECÇÃO", "5 µg")),
        ("gbk", ("健康", "死亡")),
        ("cp950", ("緩解", "復發")),
        ("cp932", ("入院", "退院")),
        ("cp949", ("이식을 기다리는 환자", "수술 후 사망")),
    ],
)
def test_windows_code_pages(encoding, states):
    content = "id,from,to,time\n1,{},{},5\n".format(*states).encode(encoding)
    assert load(content).states == states
    assert any("not in UTF-8" in note for note in load(content).notes)
    assert not load(content, {"encoding": encoding}).notes


@pytest.mark.parametrize(
    ("encoding", "states"),
    [("gbk", ("缓解", "复发")), ("cp949", ("관해", "재발")), ("cp1251", ("ЖИВА", "УМЕР"))],
)
def test_text_too_short_to_tell_its_code_page_asks(encoding, states):
    content = "id,from,to,time\n1,{},{},5\n".format(*states).encode(encoding)
    with pytest.raises(AmbiguityError, match="too little text") as caught:
        load(content)
    (answer,) = (change for text, change in caught.value.answers.items() if states[0] in text)
    assert load(content, answer).states == states


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_name_states_and_levels(write, heart, heart_stays, same_stays, tmp_path):
    labels = {"from": STATE_LABELS, "surgery": {0: "Without", 1: "Bypass"}}
    renamed = heart.rename(columns={"to": "state_j"})
    write(renamed, tmp_path / "f", variable_value_labels=labels, column_labels={"age": "Age − 48"})
    stays = load(tmp_path / "f")
    assert stays.states == ("Waiting", "Transplanted", "Dead")
    names = {label: str(code) for code, label in STATE_LABELS.items()}
    same_stays(stays, heart_stays, names, covariates=False)
    assert list(stays.covariates["surgery"].cat.categories) == ["Without", "Bypass"]
    assert np.array_equal(stays.covariates["surgery"].cat.codes, heart["surgery"])
    assert stays.label("age") == "Age − 48"


def test_a_code_labelled_unknown_is_not_a_measurement(heart, tmp_path):
    frame = heart.rename(columns={"to": "state_j"}).assign(
        age=heart["age"].mask(heart["id"] == 1, 999)
    )
    pyreadstat.write_sav(frame, tmp_path / "f", variable_value_labels={"age": {999: "Unknown"}})
    assert load(tmp_path / "f").covariates["age"].isna().tolist() == [True] + [False] * 171


def test_a_crash_of_the_reader_is_only_an_error(monkeypatch, tmp_path):
    (tmp_path / "crash.py").write_text("import os, sys; sys.stdin.buffer.read(); os._exit(139)")
    monkeypatch.setattr(readstat_worker, "__file__", str(tmp_path / "crash.py"))
    with pytest.raises(DataError, match=r"looks like SPSS data but cannot be read \(its reader"):
        load(b"$FL2 damaged")


def test_sas_transport(heart, heart_stays, same_stays, tmp_path):
    pyreadstat.write_xport(heart, tmp_path / "f")
    same_stays(load(tmp_path / "f"), heart_stays)


def test_r_files(heart, heart_stays, same_stays, tmp_path):
    rdata.write_rds(tmp_path / "one", heart)
    same_stays(load(tmp_path / "one"), heart_stays)
    rdata.write_rda(tmp_path / "two", {"all": heart, "some": heart.head(4)})
    with pytest.raises(AmbiguityError, match="Which data frame"):
        load(tmp_path / "two")
    assert load(tmp_path / "two", {"sheet": "some"}).n_stays == 4


def r_vector(kind, items, **attributes):
    """As `saveRDS(ascii = TRUE)` writes it. Kinds: 13 integer, 14 real, 16 text, 19 list."""
    flags = kind + 512 * bool(attributes) + 256 * ("class" in attributes)
    words = [flags, len(items)]
    for item in items:
        words += [262153, len(item), item] if kind == 16 else item if kind == 19 else [item]
    for name, value in attributes.items():
        words += [1026, 1, 262153, len(name), name, *value]
    return words + [254] * bool(attributes)


def classed(kind, items, *classes, **attributes):
    return r_vector(kind, items, **attributes, **{"class": r_vector(16, classes)})


def r_frame(names, columns):
    attributes = {"names": r_vector(16, names), "row.names": r_vector(13, ["NA", -2])}
    return classed(19, columns, "tbl_df", "tbl", "data.frame", **attributes)


def r_file(words, start=()):
    return "\n".join(map(str, [*start, "A", 2, 262402, 131840, *words, ""])).encode()


def test_an_r_workspace_with_a_function_and_columns_that_are_not_plain(transitions):
    parts = {
        "sec": [0, 0],
        "min": [0, 0],
        "hour": [0, 12],
        "mday": [1, 2],
        "mon": [0, 0],
        "year": [120, 120],
    }
    stamps = [r_vector(14, part) for part in parts.values()]
    columns = {
        "id": r_vector(13, [1, 2]),
        "from": r_vector(16, ["a", "a"]),
        "to": r_vector(16, ["b", "a"]),
        "start": classed(19, stamps, "POSIXlt", "POSIXt", names=r_vector(16, list(parts))),
        "stop": classed(14, [18265, 18265], "Date"),
        "scaled": r_vector(14, [-1, 1], dim=r_vector(13, [2, 1])),
        "y": classed(14, [3, 1.5, 1, 0], "Surv", dim=r_vector(13, [2, 2])),
    }
    function = [1027, 253, 254, 254]
    frame = r_frame(list(columns), list(columns.values()))
    members = [1026, 1, 262153, 1, "f", *function, 1026, 1, 262153, 1, "d", *frame, 254]
    stays = load(r_file(members, ["RDA2"]))
    assert transitions(stays) == "1:a>b@3 2:a>@1.5"
    assert stays.covariates.to_dict("list") == {"scaled": [-1, 1]}
    assert says(stays.notes[0], "matrix", "not read", "'y'")


def test_r_durations_keep_their_unit_and_no_column_hides_another():
    weeks = classed(14, [3, 4], "difftime", units=r_vector(16, ["weeks"]))
    names = ["id", "from", "to", "time"]
    columns = [r_vector(13, [1, 2]), r_vector(13, [1, 1]), r_vector(13, [2, 1]), weeks]
    stays = load(r_file(r_frame(names, columns)))
    assert (stays.time.tolist(), stays.time_unit) == ([3, 4], "weeks")
    with pytest.raises(DataError, match="Two columns are named 'time'"):
        load(r_file(r_frame([*names, "time"], [*columns, columns[0]])))


def test_a_tibble_with_dates_factors_and_value_labels(transitions):
    labels = r_vector(14, [1, 2], names=r_vector(16, ["Low", "High"]))
    columns = {
        "id": r_vector(13, [1, 2]),
        "from": r_vector(16, ["a", "a"]),
        "to": classed(13, [1, "NA"], "factor", levels=r_vector(16, ["b"])),
        "start": classed(14, [18262, 18262], "Date"),
        "stop": classed(14, [18264.5 * 86400, 18270 * 86400], "POSIXct", "POSIXt"),
        "dose": classed(14, [2, 1], "haven_labelled", "vctrs_vctr", "double", labels=labels),
    }
    stays = load(r_file(r_frame(list(columns), list(columns.values()))))
    assert (transitions(stays), stays.time_unit) == ("1:a>b@2.5 2:a>@8", "days")
    assert list(stays.covariates["dose"].cat.categories) == ["Low", "High"]
    assert stays.covariates["dose"].tolist() == ["High", "Low"]


def test_choice_of_sheet(heart):
    content = workbook(Trial=cells(heart), Pilot=cells(heart.head(4)))
    with pytest.raises(AmbiguityError, match=r'Which sheet.*"sheet": "Pilot"'):
        load(content)
    assert load(content, {"sheet": "Pilot"}).n_stays == 4
    with pytest.raises(DataError, match=r"no sheet 'Other'. Use one of 'Trial' and 'Pilot'"):
        load(content, {"sheet": "Other"})


def test_workbook_cells_of_mixed_types_and_their_row_numbers(transitions):
    header = ["id", "from", "to", "start", "stop", "dose"]
    rows = [
        [1, "a", "b", dt.date(2020, 1, 1), dt.datetime(2020, 1, 3, 12), 1.234],
        [2, "a", "a", "2020-02-01", dt.date(2020, 3, 1), "2,5"],
    ]
    stays = load(workbook(Data=[[], ["Title"], header, rows[0], [], rows[1]]))
    assert transitions(stays) == "1:a>b@2.5 2:a>@29"
    assert stays.covariates["dose"].tolist() == [1.234, 2.5]
    assert stays.file_rows.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"id,from,to,time\n", "no rows of data"),
        (b"1,1,2,5\n2,1,2,6\n", "No row of column names"),
        (b"id,from,time\n1,a,5\n1,b,6\n", 'No column was found for "to"'),
        (b"id,from,to,time,time\n1,a,b,5,6\n", "Two columns are named 'time'"),
        (b"id,from,to,time\n1,a,b,5\n2,a,b,6,5\n", "Row 3 has 5 cells, but there are 4"),
        (b"id,from,to,time\n1,a,b,5,5\n2,a,b,6,5\n", "Row 2 has 5 cells"),
        (b"id,from,to,time,x\n1,a,b,5,1\n2,a,b,1\n", "Row 3 has 4 cells"),
        (b'id,from,to,time,x\n1,a,b,5,"y\n2,a,b,6,y\n3,a,b,6,y"\n', "Row 2 opens a quotation"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a table"),
        (
            "id,from,to,time\n1,Привет,Пока же,5\n".encode() + b"2,\xff,b,5",
            "line 3 holds a damaged",
        ),
        (b"$FL2 damaged", "looks like SPSS data but cannot be read"),
        (b"PK\x03\x04broken", "cannot be read"),
        (zipped(a="1", b="2"), "holds a and b"),
        ("no/such/file.csv", "cannot be opened"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_cannot_be_read(content, message):
    with pytest.raises(DataError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("limit", "value", "form", "message"),
    [
        ("MOST_FILE_BYTES", 1000, "titles", "larger than the limit"),
        ("MOST_UNPACKED_BYTES", 1000, "gzip", "Unpacked"),
        ("MOST_UNPACKED_BYTES", 1000, "Excel", "Unpacked"),
        ("MOST_UNPACKED_BYTES", 1000, "Parquet", "Unpacked"),
        ("MOST_ROWS", 100, "titles", "rows, and the limit is 100"),
        ("MOST_ROWS", 100, "Parquet", "172 rows, and the limit is 100"),
        ("MOST_COLUMNS", 5, "titles", "7 columns, and the limit is 5"),
    ],
)
def test_limits_on_files(limit, value, form, message, heart, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(DataError, match=message):
        load(TEXT_FORMS[form](heart))


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(file := io.BytesIO())
    with pytest.raises(DataError, match="row 1,048,576 and column XFD"):
        load(file.getvalue())


def test_limits_on_states_and_levels():
    count = limits.MOST_LEVELS + 1
    frame = pd.DataFrame({"id": range(count), "from": "a", "to": "b", "time": 1, "z": range(count)})
    assert len(load(frame.assign(to=np.arange(count) % 60 + 1)).states) == 61
    with pytest.raises(DataError, match="limit is 200 states"):
        load(frame.assign(to=range(count)))
    with pytest.raises(DataError, match="limit is 1,000 categories"):
        load(frame, {"covariate_kinds": {"z": "categorical"}})
