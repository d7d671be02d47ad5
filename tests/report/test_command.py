"""`smp report`"""

import zipfile

import pytest

from smp_core.cli import main
from smp_core.project import project_bytes
from tests.report import projects
from tests.report.reading import Page


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds trial.smp, which was saved without trial.csv."""
    project = projects.workspace_on(projects.illness_death(30)).project
    (tmp_path / "trial.smp").write_bytes(project_bytes(project, with_data=False))
    (tmp_path / "trial.csv").write_bytes(project.content)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.slow
def test_it_writes_each_file_asked_for(folder, capsys):
    extras = ["--workbook", "t.xlsx", "--csv", "t.zip", "--script", "t.py"]
    assert main(["report", "trial.smp", "--data", "trial.csv", *extras]) == 0
    out, err = capsys.readouterr()
    assert out == "Wrote trial.html\nWrote t.xlsx\nWrote t.zip\nWrote t.py\n"
    assert all(line.endswith("%") for line in err.splitlines())  # progress, on a slow machine
    text = Page((folder / "trial.html").read_text(encoding="utf-8")).text
    assert "stays of 30 patients" in text
    assert "all patients have one outlook" in text
    assert zipfile.is_zipfile("t.xlsx")
    assert zipfile.is_zipfile("t.zip")
    assert "smp_core.fit(" in (folder / "t.py").read_text(encoding="utf-8")


@pytest.mark.slow
def test_other_data_are_used_with_a_warning(folder, capsys):
    projects.illness_death(35).to_csv("newer.csv", index=False)
    assert main(["report", "trial.smp", "--data", "newer.csv", "--summary", "-o", "s.html"]) == 0
    assert "newer.csv differs from the file" in capsys.readouterr().err
    assert "35 patients" in Page((folder / "s.html").read_text(encoding="utf-8")).text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("trial.smp", "Add --data with the path of trial.csv"),
        ("trial.csv", "not an SMP Explorer project"),
        ("absent.smp", "absent.smp: No such file"),
        ("trial.smp --data trial.csv --csv trial.csv", "would be overwritten"),
        ("trial.smp --data trial.csv -o a --script a", "would be overwritten"),
        ("trial.smp --data trial.csv -o absent/a.html", "There is no folder absent"),
        ("trial.smp --data trial.csv -o .", "is a folder"),
    ],
)
def test_bad_input_is_explained_and_changes_no_file(folder, capsys, words, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["report", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
