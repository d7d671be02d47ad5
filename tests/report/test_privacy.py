"""Marked identifiers are planted, things are made to fail, and every export is searched."""

import io
import pickle
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.cli import main
from smp_core.data import DataMapping, join_files
from smp_core.project import Workspace, project_bytes
from smp_core.project.second_file import SecondFile
from smp_core.project.subjects import with_name
from smp_core.report import Report, calculator_html, python_script, report_html, workbook
from tests.report import projects
from tests.wording import says

MARK = "ZQX"
AGED = {("Well", "Ill"): {"covariates": ["age"]}}
ON_AGE = {("Well", "Ill"): {"timescale": "age"}}


def planted():
    frame = projects.illness_death(40).drop(columns=["centre", "arm"])
    return frame.assign(id=frame["id"].str.replace("PT", MARK), age=frame["age"].round(-1))


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as files:
        return "".join(files.read(name).decode() for name in files.namelist())


def exports(work, second=None):
    """The CSV files and the summary are parts of these."""
    report = Report(work.project, work.stays, work.fit, second)
    found = {
        "report": report_html(report).partition("</main>")[0],
        "workbook": unzipped(workbook(report)),
        "script": python_script(report),
        "project": unzipped(project_bytes(work.project, with_data=False)),
    }
    with suppress(smp_core.ModelError):
        found["calculator"] = calculator_html(report)
    return found


def assert_unmarked(found, mark=MARK):
    assert [name for name, text in found.items() if mark in text] == []


def spoilt_ages():
    frame = planted()
    first = frame["id"] == frame["id"][frame["id"].duplicated()].iloc[0]
    ages = {
        "odd": frame["age"].mask(first, 999),
        "gap": frame["age"].mask(first),
        "moving": frame["age"] + first.cumsum() * first,
    }
    kept = {"missing_codes": "keep"}
    work = projects.workspace_on(frame.assign(**ages), remedies=kept)
    for name in ages:
        projects.set_model(work, "intensity", ON_AGE, name, age_covariate=name)
    projects.set_model(work, "intensity", {("Well", "Ill"): {"covariates": ["gap"]}}, "covariate")
    projects.set_model(work, "intensity", AGED, "cluster", cluster="gap")
    return work


def changing_within_a_stay():
    frame = planted().drop_duplicates("id")
    before = frame.assign(to="Well", time=frame["time"] / 2, entry=0.0)
    after = frame.assign(entry=frame["time"] / 2, age=frame["age"] + 10)
    work = projects.workspace_on(pd.concat([before, after]))
    projects.set_model(work, "sojourn", AGED)
    return work


def at_visits():
    rows = [
        (f"{MARK}{k}", t, ("Well", "Ill", "Well")[(t + k % 2) * (k % 3) // 3 % 3], 50 + t)
        for k in range(20)
        for t in range(4)
    ]
    frame = pd.DataFrame(rows, columns=["id", "time", "state", "age"])
    work = projects.workspace_on(frame, layout="visits", exact_states=[])
    projects.set_model(work, "sojourn", AGED)
    return work


def visits_without_a_path():
    work = at_visits()
    work.set_graph(type(work.graph).laid_out(work.stays.states, [("Well", "Ill")]))
    return work


@pytest.mark.slow
@pytest.mark.parametrize(
    "build", [spoilt_ages, changing_within_a_stay, at_visits, visits_without_a_path]
)
def test_a_model_that_fails_names_its_subjects_only_on_screen(build):
    work, errors = build(), []
    for name in work.project.models:
        try:
            work.fit(name)
        except smp_core.DataError as error:
            errors.append(pickle.loads(pickle.dumps(error)))
    assert any(error.subjects for error in errors)
    assert all(subject.startswith(MARK) for error in errors for subject in error.subjects)
    found = exports(work)
    assert "could not be fitted" in found["report"]
    assert "(row" not in found["report"]
    assert_unmarked(found)


@pytest.mark.slow
def test_what_the_reading_left_out_is_counted_and_not_named():
    frame = planted().drop(columns="age")
    frame["time"] = frame["time"].astype(object).mask(frame.index == 0, f"ask {MARK}")
    frame.loc[frame.index[frame["from"] == frame["to"]][0], "to"] = ""
    baseline = planted().drop_duplicates("id")[["id", "age"]].iloc[:-2]
    baseline["name"] = [f"Mrs {MARK}{chr(65 + k)}" for k in range(len(baseline))]
    files = (table.to_csv(index=False).encode() for table in (frame, baseline))
    remedies = dict.fromkeys(["bad_times", "missing_covariates"], "drop_subjects")
    work = Workspace()
    mapping = {"remedies": remedies, "baseline_file": "baseline.csv"}
    work.use_data("trial.csv", join_files(*files), DataMapping.from_dict(mapping))
    assert work.stays.n_subjects == 37
    found = exports(work)
    assert "(row" not in found["report"]
    assert_unmarked(found)


@pytest.mark.slow
def test_a_second_file_names_nobody():
    work = projects.workspace_on(planted())
    for approach in work.project.chosen:
        projects.set_model(work, approach, AGED)
    frame = planted()
    spoilt = [
        frame.assign(time=frame["time"].astype(object).mask(frame.index < 3, f"ask {MARK}")),
        frame.assign(time=frame["id"]),
        frame.assign(age=np.where(frame.index % 2, f"{MARK}a", f"{MARK}b")),
        frame.assign(to=frame["to"].mask(frame.index < 4, frame["id"])),
        frame.rename(columns={"age": f"{MARK}1"}),
    ]
    for other in spoilt:
        second = SecondFile.of("other.csv", other.to_csv(index=False).encode())
        report = Report(work.project, work.stays, work.fit, second)
        summary = report_html(report, summary=True).partition("</main>")[0]
        assert "Validation:" in summary
        assert_unmarked({"summary": summary, "script": python_script(report)})
    assert_unmarked(exports(work, SecondFile.of("b.csv", spoilt[0].to_csv(index=False).encode())))


@pytest.mark.slow
def test_a_rare_level_of_a_second_file_is_quoted_only_on_screen():
    frame = planted().assign(site=lambda rows: np.where(rows["age"] > 50, "north", "south"))
    work = projects.workspace_on(frame)
    for approach in work.project.chosen:
        projects.set_model(work, approach, {("Well", "Ill"): {"covariates": ["site"]}})
    other = frame.assign(site=frame["site"].mask(frame["id"] == frame["id"][0], f"ask {MARK}"))
    assert MARK in smp_core.validate(work.fit(work.project.chosen["intensity"]), 2, other).sentence
    found = exports(work, SecondFile.of("other.csv", other.to_csv(index=False).encode()))
    assert says(found["report"], "another entry", "never saw")
    assert_unmarked(found)


@pytest.mark.slow
def test_typed_names_enter_the_calculator_only_when_asked_for():
    work = projects.small()
    report = Report(with_name(work.project, "A", f"Mrs {MARK}"), work.stays, work.fit)
    assert_unmarked({"calculator": calculator_html(report), "script": python_script(report)})
    assert f"Mrs {MARK}" in calculator_html(report, names=True)


@pytest.mark.slow
@pytest.mark.parametrize("asked", [False, True])
def test_the_command_asks_too(tmp_path, asked):
    project, calculator = tmp_path / "trial.smp", tmp_path / "calculator.html"
    named = with_name(projects.small().project, "A", f"Mrs {MARK}")
    project.write_bytes(project_bytes(named, with_data=True))
    words = ["report", str(project), "--summary", "--calculator", str(calculator)]
    assert main(words + ["--names"] * asked) == 0
    assert (MARK in calculator.read_text(encoding="utf-8")) == asked
