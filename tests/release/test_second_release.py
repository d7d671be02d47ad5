"""A program, a project and its exported script, as release 2444d5c ran and wrote them."""

import io
import json
import runpy
import sys
import zipfile

import pytest

PROJECT = "2444d5c/project.smp"


def project_json(file):
    with zipfile.ZipFile(file) as archive:
        return json.loads(archive.read("project.json"))


def test_the_program_gives_the_same_results(stored, holds):
    found = runpy.run_path("2444d5c/program.txt")["results"]
    released = stored("2444d5c/program_results.json")
    for aic, then in zip(found["aic_at_most"], released.pop("aic_at_most"), strict=True):
        assert aic < then + 1e-3
    holds(found, released)


def test_the_exported_script_gives_the_same_results(stored, holds, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["script.txt", PROJECT, "--json"])
    runpy.run_path("2444d5c/script.txt", run_name="__main__")
    printed = json.loads(capsys.readouterr().out)
    released = stored("2444d5c/script_results.json")
    holds({name: fit["aic"] for name, fit in printed["fits"].items()}, released["aic"])
    for name, patients in released["last_occupancy"].items():
        for who, chances in patients.items():
            occupancy = printed["predictions"][name][who]["occupancy"]
            holds({state: values[-1] for state, values in occupancy.items()}, chances)


@pytest.mark.slow
def test_the_project_asks_the_same_question_of_the_same_models(smp, holds):
    smp(f"report {PROJECT} --summary -o out.html --script out.py")
    now, then = runpy.run_path("out.py"), runpy.run_path("2444d5c/script.txt")
    for name in "MAPPING", "MODELS", "CHOSEN", "PROFILES", "QUESTION", "STUDY_TIMES":
        holds(now[name], then[name], name)


def test_the_project_loses_nothing_when_opened_and_saved(folder, holds):
    # No public call shows the drawing or the views. If these names move, change only this import.
    from smp_core.project import Workspace, project_bytes

    work = Workspace()
    work.open_project((folder / PROJECT).read_bytes())
    released = project_json(PROJECT)
    del released["version"], released["mapping"]["version"]
    holds(project_json(io.BytesIO(project_bytes(work.project, True))), released)
