"""The `smp` commands: their flags, their JSON and their exit status."""

import json
import re
import zipfile
from pathlib import Path

import pytest

RECORDED = sorted(path.name for path in (Path(__file__).parent / "fixtures/printed").glob("*.json"))
FLAGS = {
    "check": "--mapping --json",
    "fit": "--mapping --json",
    "predict": "--mapping --json --times --start --elapsed --profile --versus --cohort --draws "
    "--seed",
    "report": "-o --output --data --workbook --csv --script --summary --rows",
    "study": "--data --mapping --bootstrap --subjects --replicates --seed --follow-up "
    "--dropout-rate --workers --scheduler --json",
}


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_remains(smp, command):
    offered = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", smp(f"{command} --help").out)
    assert set(FLAGS[command].split()) <= set(offered)


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDED)
def test_json_keeps_its_keys_and_values(smp, stored, holds, name):
    released = stored(f"printed/{name}")
    holds(json.loads(smp(released["command"]).out), released["printed"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("check heart.csv", "103 subjects"),
        ('fit heart.csv model.json --mapping {"time_unit":"days"}', "1709.4"),
        ('predict heart.csv model.json --times 30,365 --mapping {"time_unit":"days"}', "days"),
        ("study truth.json --subjects 100 --replicates 2 --workers 1", "Coverage"),
    ],
)
def test_tables_are_printed(smp, command, text):
    assert text in smp(command).out.replace(",", "")


@pytest.mark.slow
def test_a_report_and_its_files(smp, folder):
    smp("report with_data.smp --rows --workbook out.xlsx --csv out.zip")
    html = (folder / "with_data.html").read_text(encoding="utf-8")
    assert all(text in html for text in ("Constant rates", "New heart", "Décédé"))
    with zipfile.ZipFile("out.xlsx") as book, zipfile.ZipFile("out.zip") as tables:
        assert "xl/workbook.xml" in book.namelist()
        assert any(b"1709.43" in tables.read(name) for name in tables.namelist())


@pytest.mark.parametrize(
    "command",
    [
        "check absent.csv",
        "check heart.csv --mapping heart.csv",
        "fit heart.csv heart.csv",
        "fit heart.csv truth.json",
        "predict heart.csv model.json",
        "predict heart.csv model.json --times 30 --start nowhere",
        "report heart.csv",
        "report without_data.smp",
        "study model.json --workers 1",
        "study truth.json --bootstrap",
    ],
)
def test_bad_input_exits_with_2_and_a_message(smp, command):
    assert smp(command, status=2).err.strip()


def test_check_lists_the_rows_that_it_refuses(smp, folder, holds):
    (folder / "bad.csv").write_text("id,from,to,time\n1,a,b,4\n2,a,b,-1\n")
    found = json.loads(smp("check bad.csv --json", status=2).out)
    finding = {"problem": "bad_times", "message": "...", "rows": [3], "remedy": None}
    holds(found, {"error": "...", "findings": [finding]})
    assert {"drop_rows", "drop_subjects"} <= set(found["findings"][0]["remedies"])
