"""Baseline covariates from a second table, and projects whose file raises a new question."""

import io
import json
import runpy
from pathlib import Path

import pandas as pd
import pytest

from smp_core.cli import main
from smp_core.data import AmbiguityError, DataMapping, load
from smp_core.data.pending_file import PendingFile
from smp_core.errors import DataError
from smp_core.graph import Graph
from smp_core.project import Project, Workspace, project_bytes
from smp_core.project.workspace import INTAKE
from tests.wording import says

FILES = Path(__file__).parent / "files"
COVARIATES = ["surgery", "age", "year"]


@pytest.fixture
def tables(heart):
    baseline = heart.groupby("id")[COVARIATES].first().reset_index()
    return heart.drop(columns=COVARIATES), baseline[::-1]


def csv(frame):
    return frame.to_csv(index=False).encode()


def test_a_second_sheet(tables, heart_stays, same_stays):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        tables[1].to_excel(book, sheet_name="Baseline", index=False)
        tables[0].to_excel(book, sheet_name="Stays", index=False)
    content = file.getvalue()
    assert '"baseline_sheet": "Baseline"' in " ".join(load(content).notes)
    same_stays(load(content, {"baseline_sheet": "Baseline"}), heart_stays)
    same_stays(PendingFile.uploaded("a.xlsx", content).found.stays, heart_stays)


def test_how_subjects_are_matched(tables, heart_stays, same_stays):
    rows, baseline = tables
    padded = baseline.assign(id=baseline["id"].map("{:04}".format)).rename(columns={"id": "no"})
    with pytest.raises(AmbiguityError, match="names the subject") as caught:
        load(rows, baseline=padded)
    same_stays(load(rows, caught.value.answers[caught.value.recommended], padded), heart_stays)
    assert "No baseline row for 1 subject." in load(rows, baseline=baseline[1:]).notes
    with pytest.raises(DataError, match="subject '103' twice, with another 'age' in row 104"):
        load(rows, baseline=pd.concat([baseline, baseline[:1].assign(age=0)]))
    with pytest.raises(DataError, match="No subject of 'id'"):
        load(rows, baseline=baseline.assign(id=baseline["id"] + 500))


@pytest.mark.slow
def test_a_second_file_travels_with_the_project(tables, heart_stays, same_stays, tmp_path, capsys):
    data, baseline = map(csv, tables)
    work = Workspace()
    work.use_data("stays.csv", data, DataMapping())
    work.copy_model(work.project.chosen["sojourn"], "Mine")
    pending = PendingFile("stays.csv", data, DataMapping())
    pending.set_baseline_file("ages.csv", baseline)
    work.use_data("stays.csv", pending.content, pending.mapping)
    assert "Mine" in work.project.models
    whole, bare = (project_bytes(work.project, with_data) for with_data in (True, False))
    (again := Workspace()).open_project(whole)
    same_stays(again.stays, heart_stays)
    again.open_project(bare)
    again.supply_data("stays.csv", data)
    assert "second file, ages.csv" in str(again.drafts[INTAKE].found.error)

    for name, content in {"stays.csv": data, "ages.csv": baseline, "p.smp": bare}.items():
        (tmp_path / name).write_bytes(content)
    stays, ages, project, script = (
        str(tmp_path / x) for x in ("stays.csv", "ages.csv", "p.smp", "s.py")
    )
    assert main(["check", stays, "--baseline", ages, "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["covariates"]) == COVARIATES
    assert (
        main(
            [
                "report",
                project,
                "--data",
                stays,
                "--baseline",
                ages,
                "--summary",
                "--script",
                script,
            ]
        )
        == 0
    )
    same_stays(runpy.run_path(script)["load"](Path(stays)), heart_stays)
    assert "differs" not in capsys.readouterr().err


def pair(time, status=None):
    return {"time": time, "status": status}


# The mapping and graph that the first release saved for each file, and the right events.
MISREAD = {
    "pfs-os-order": (
        {
            "state_columns": {
                "os": pair("os_time", "os_event"),
                "pfs": pair("pfs_time", "pfs_event"),
            },
            "remedies": {"simultaneous": "last", "zero_length": "lengthen"},
        },
        [("Start", "pfs"), ("pfs", "os")],
        {("Start", "os"): 2, ("Start", "pfs"): 3, ("pfs", "os"): 2},
    ),
    "adtte-cnsr-codes": (
        {
            "columns": {"id": "USUBJID", "endpoint": "PARAMCD"},
            "state_columns": {"OS": pair("AVAL"), "TTP": pair("AVAL")},
            "covariate_kinds": {"CNSR": "ignore"},
        },
        [("Start", "TTP"), ("TTP", "OS")],
        {("Start", "OS"): 1, ("Start", "TTP"): 2, ("TTP", "OS"): 1},
    ),
    "status-9": (
        {"state_columns": {"death": pair("death_time", "death")}},
        [("Start", "death")],
        {("Start", "death"): 1, ("Start", "relapse"): 3, ("relapse", "death"): 2},
    ),
    "istate-state-shifted": (
        {"layout": "start_stop", "columns": {"state": "state"}},
        [("Agitated", "Calm"), ("Calm", "Agitated"), ("Calm", "censor"), ("Agitated", "censor")],
        {("Agitated", "Calm"): 2, ("Calm", "Agitated"): 2},
    ),
}


def saved_project(name, stays):
    spec, arrows, _ = MISREAD[name]
    graph = {"layout": "wide", "transitions": arrows} if "state_columns" in spec else {}
    content = (FILES / name / "data.csv").read_bytes()
    project = Project.for_data("data.csv", content, DataMapping.from_dict(graph | spec), stays)
    states = list(dict.fromkeys(state for arrow in arrows for state in arrow))
    project = project.with_graph(Graph.laid_out(states, arrows)).with_setting("bands", False)
    return project_bytes(project.with_model_copied(project.chosen["sojourn"], "Mine"), True)


@pytest.mark.slow
@pytest.mark.parametrize("name", MISREAD)
def test_a_misread_project_asks_and_keeps_its_work(name, open_page, heart_stays):
    app, work = open_page("data", lambda work: work.open_project(saved_project(name, heart_stays)))
    assert work.project.example == "heart"
    assert "is not open yet" in app.warning[0].value
    app.button(key="use").click().run()
    assert work.stays.transition_counts == MISREAD[name][2]
    assert {t.pair for t in work.project.model("Mine").transitions} == set(MISREAD[name][2])
    assert (work.project.settings["bands"], list(work.drafts.keys() & {INTAKE})) == (False, [])


@pytest.mark.slow
def test_the_command_says_how_to_answer(tmp_path, heart_stays, capsys):
    (path := tmp_path / "p.smp").write_bytes(saved_project("pfs-os-order", heart_stays))
    assert main(["report", str(path), "--summary"])
    assert "with --mapping" in capsys.readouterr().err
    answer = '{"remedies": {"progression_or_death": "death"}}'
    assert main(["report", str(path), "--summary", "--mapping", answer]) == 0
    assert "the graph gains Start → os" in capsys.readouterr().err


def test_subjects_that_a_saved_project_dropped_are_kept_with_a_notice():
    content = b"id,ta,a,tb,b\n1,2,1,5,1\n2,3,1,3,1\n3,4,0,4,0\n4,6,1,1,1\n"
    mapping = DataMapping.from_dict(
        {
            "layout": "wide",
            "state_columns": {"a": pair("ta", "a"), "b": pair("tb", "b")},
            "transitions": [("Start", "a"), ("Start", "b"), ("a", "b"), ("b", "a")],
            "remedies": {"simultaneous": "first", "bad_times": "drop_subjects"},
        }
    )
    (saved := Workspace()).use_data("data.csv", content, mapping)
    (work := Workspace()).open_project(project_bytes(saved.project, with_data=True))
    assert work.stays.n_subjects == 4
    assert says(work.revision.title, "not read as", "saved")
    assert "times is no longer needed" in work.revision.remarks[0]
    assert says(work.stays.notes, "1 subject", "nothing", "after")
