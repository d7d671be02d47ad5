"""Projects, mappings, models, truths and a script, as the release wrote them."""

import io
import json
import runpy
import sys
import zipfile

import pandas as pd
import pytest

import smp_core

PROJECTS = {"with_data.smp": "", "without_data.smp": "--data heart.csv"}


def project_json(file):
    with zipfile.ZipFile(file) as archive:
        return json.loads(archive.read("project.json"))


@pytest.mark.slow
def test_the_exported_script_runs(folder, stored, holds, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["script.txt", "--json"])
    script = runpy.run_path(str(folder / "script.txt"), run_name="__main__")
    printed = capsys.readouterr()
    assert not printed.err
    found = json.loads(printed.out)
    found["last_occupancy"] = {
        name: {
            who: {state: chances[-1] for state, chances in answer["occupancy"].items()}
            for who, answer in patients.items()
        }
        for name, patients in found["predictions"].items()
    }
    holds(found, stored("script_results.json"))
    script["print_results"](found)
    assert "AIC 1701.03" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("name", PROJECTS)
def test_the_command_opens_a_project(smp, holds, name):
    assert not smp(f"report {name} {PROJECTS[name]} --summary -o out.html --script out.py").err
    saved, script = project_json(name), runpy.run_path("out.py")
    holds(script["MODELS"], {model.pop("name"): model for model in saved["models"]})
    holds(script["MAPPING"]["state_names"], {"1": "Waiting", "2": "New heart", "3": "Décédé"})
    holds(script["PROFILES"], saved["profiles"])
    assert script["CHOSEN"] == ["I: Weibull, selected", "II: Weibull, selected"]
    asked = script["QUESTION"]
    assert (asked["start"], asked["elapsed"], asked["times"][-1]) == ("New heart", 30, 365)


@pytest.mark.parametrize("name", PROJECTS)
def test_a_project_loses_nothing_when_opened_and_saved(folder, holds, name):
    # No public call shows the drawing or the views. If these names move, change only this import.
    from smp_core.project import Workspace, project_bytes

    work = Workspace()
    work.open_project((folder / name).read_bytes())
    with_data = name == "with_data.smp"
    if not with_data:
        work.supply_data("heart.csv", (folder / "heart.csv").read_bytes())
    released = project_json(name)
    del released["version"], released["mapping"]["version"]
    holds(project_json(io.BytesIO(project_bytes(work.project, with_data))), released)
    assert work.fit("Constant rates").aic == pytest.approx(1751.033, abs=1e-3)


@pytest.mark.parametrize("layout", ["stays", "mstate", "wide", "events", "start_stop"])
def test_a_mapping_gives_the_same_stays(folder, stored, holds, layout):
    name = f"{layout}.mapping.json"
    for mapping in name, stored(name), (folder / name).read_text(encoding="utf-8"):
        rows = smp_core.load(f"{layout}.csv", mapping).to_frame()
        holds(json.loads(rows.to_json(orient="records")), stored("rows.json")[layout])


def test_a_mapping_names_a_sheet_and_the_labels_of_events(folder):
    rows = pd.DataFrame({"id": [1, 2, 3], "from": "a", "to": "b", "time": 4, "status": [2, 1, 2]})
    with pd.ExcelWriter("book.xlsx") as book:
        rows.head(2).to_excel(book, sheet_name="Pilot", index=False)
        rows.to_excel(book, sheet_name="Trial", index=False)
    stays = smp_core.load("book.xlsx", {"sheet": "Trial", "event_labels": ["2"]})
    assert stays.transition_counts == {("a", "b"): 2}


def test_a_mapping_names_the_endpoint():
    content = b"id,etype,time,status\n1,1,3,1\n1,2,8,1\n2,1,5,0\n2,2,5,1\n3,1,9,0\n3,2,9,0\n"
    mapping = {"layout": "wide", "columns": {"endpoint": "etype"}, "initial_state": "Well"}
    stays = smp_core.load(content, mapping | {"state_names": {"1": "Ill", "2": "Dead"}})
    assert stays.transition_counts == {("Well", "Ill"): 1, ("Well", "Dead"): 1, ("Ill", "Dead"): 1}


@pytest.mark.parametrize("name", ["model.json", "model_sojourn.json", "model_options.json"])
def test_a_model_opens_whole(stored, holds, name):
    holds(smp_core.Model.from_dict(stored(name)).to_dict(), stored(name))


@pytest.mark.parametrize("name", ["truth.json", "truth_from_fit.json"])
def test_a_fit_recovers_a_stored_truth(stored, name):
    truth, options = stored(name), {}
    if "design" not in truth:
        options["covariates"] = smp_core.load("heart.csv").to_frame()[["age", "year", "surgery"]]
    stays = smp_core.simulate(truth, 5000, seed=1, **options)
    keys = "from", "to", "family", "covariates"
    moves = [{key: move[key] for key in keys} for move in truth["transitions"]]
    fit = smp_core.fit(stays, {"approach": truth["approach"], "transitions": moves}).to_dict()
    for true, found in zip(truth["transitions"], fit["transitions"], strict=True):
        estimates = found["parameter_estimates"] | found["coefficients"]
        for term, value in (true["parameters"] | true["coefficients"]).items():
            value_of = value["estimate"] if isinstance(value, dict) else value
            assert abs(estimates[term]["estimate"] - value_of) < 4 * estimates[term]["se"], term
