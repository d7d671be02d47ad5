"""The exported script, run as a user would run it."""

import ast
import json
import subprocess
import sys

import pytest

import smp_core
from smp_core.project import project_bytes
from smp_core.report import Report, python_script, report_html
from tests.report import projects
from tests.report.reading import Page


def run_script(report, folder, *arguments):
    path = folder / "script.py"
    path.write_text(python_script(report), encoding="utf-8")
    command = [sys.executable, "-W", "error", path, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, item in items for at, leaf in leaves(item, (*path, key)).items()}


@pytest.mark.slow
def test_the_script_repeats_every_fit_and_prediction_with_every_option(tmp_path):
    report = projects.shared_report(projects.every_option)
    analysis = report.analysis
    (tmp_path / "trial.csv").write_bytes(analysis.project.content)
    done = run_script(report, tmp_path, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    expected = {
        "fits": {name: fit.to_dict() for name, fit in analysis.kept_fits.items()},
        "predictions": {
            analysis.project.chosen[approach]: {who: p.to_dict() for who, p in answers.items()}
            for approach, answers in analysis.answers.items()
        },
    }
    assert len(expected["fits"]) == len(expected["predictions"]) == 2
    expected = leaves(json.loads(json.dumps(expected)))
    assert leaves(json.loads(done.stdout)) == {
        at: pytest.approx(leaf, rel=1e-9, abs=1e-12) if isinstance(leaf, float) else leaf
        for at, leaf in expected.items()
    }


@pytest.mark.slow
def test_the_script_keeps_odd_names_and_reads_the_data_from_a_project(tmp_path):
    report = projects.shared_report(projects.odd_names)
    saved = tmp_path / "saved.smp"
    saved.write_bytes(project_bytes(report.analysis.project, with_data=True))
    done = run_script(report, tmp_path, saved)
    assert (done.returncode, done.stderr) == (0, "")
    for name, fit in report.analysis.kept_fits.items():
        assert f"{name}: log-likelihood {fit.loglik:.6g}, AIC {fit.aic:.6g}" in done.stdout
    assert f"{projects.IMAGE} -> {projects.FORMULA}" in done.stdout


def test_names_are_literals_and_only_the_public_api_is_used():
    report = projects.shared_report(projects.odd_names)
    tree = ast.parse(python_script(report))
    values = {
        node.targets[0].id: ast.literal_eval(node.value)
        for node in tree.body
        if isinstance(node, ast.Assign)
    }
    assert values["DATA_FILE"] == projects.ODD_FILE
    assert values["MAPPING"]["time_unit"] == projects.ODD_UNIT
    assert tuple(values["MODELS"]) == projects.ODD_MODELS
    used = {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "smp_core"
    }
    assert {"load", "Model", "fit", "predict"} <= used <= set(smp_core.__all__)


def test_a_python_without_the_library_is_told_which_one_to_use(tmp_path):
    path = tmp_path / "script.py"
    path.write_text(python_script(projects.shared_report(projects.odd_names)), encoding="utf-8")
    done = subprocess.run([sys.executable, "-I", "-S", path], capture_output=True, check=False)
    assert done.returncode == 1
    assert b".venv/bin/python" in done.stderr
    assert b"Traceback" not in done.stderr


@pytest.mark.slow
def test_a_shared_effect_reaches_the_report_and_the_script(tmp_path):
    work, deaths = projects.small(), [("Well", "Dead"), ("Ill", "Dead")]
    shared = [{"covariate": "age", "transitions": deaths}]
    changes = {pair: {"covariates": ["age"]} for pair in deaths}
    projects.set_model(work, "intensity", changes, shared=shared)
    report = Report(work.project, work.stays)
    text = Page(report_html(report)).text
    assert all(words in text for words in ("One effect of age", "Shared with", "constrained"))
    (tmp_path / "trial.csv").write_bytes(work.project.content)
    found = json.loads(run_script(report, tmp_path, "--json").stdout)
    again = found["fits"][work.project.chosen["intensity"]]
    assert again["shared"]
    assert again["aic"] == pytest.approx(report.analysis.fits["intensity"].aic)
