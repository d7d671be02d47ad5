import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smp_core.errors import DataError
from smp_core.graph import Graph
from smp_core.project import Workspace, project_bytes, read_project
from smp_core.project.file import MOST_JSON_BYTES

VERSION_1 = Path(__file__).with_name("version_1.smp").read_bytes()


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def altered(**changes):
    parts = unzipped(VERSION_1)
    return zipped(
        {**parts, "project.json": json.dumps(json.loads(parts["project.json"]) | changes)}
    )


def test_every_release_opens_the_version_1_file(work):
    work.open_project(VERSION_1)
    project = work.project
    assert (project.file_name, work.stays.n_subjects, work.stays.time_unit) == (
        "trial.csv",
        60,
        "months",
    )
    assert work.stays.states == ("Well", "Ill", "Dead")
    assert project.mapping.remedies == {"zero_length": "lengthen"}
    assert vars(project.graph.states[1]) == {"name": "Ill", "x": 240, "y": -20}
    assert project.chosen == {"sojourn": "I: My model", "intensity": "II: Constant rates"}
    assert project.models["I: My model"].optima == (("Well", 1),)
    assert project.profiles == {"A": {"age": 55.0, "arm": "new"}, "B": {"arm": "standard"}}
    assert project.settings == {"start": "Ill", "horizon": 24.0}
    # Constant rates have a closed form: each is the events over the time at risk.
    stays = work.stays
    at_risk = {state: stays.time[stays.origin == i].sum() for i, state in enumerate(stays.states)}
    expected = sum(
        n * (np.log(n / at_risk[a]) - 1) for (a, _), n in stays.transition_counts.items()
    )
    assert work.fit("II: Constant rates").aic == pytest.approx(6 - 2 * expected)


def test_saving_and_opening_gives_the_same_project(work):
    work.rename_state("Dead", '<img src=x> "=1+1" α')
    work.edit_graph(Graph.with_state, "Unused")
    work.set_profile("B", {"age": np.float32(3.5)})
    work.set_setting("times", [np.int64(30)])
    other = Workspace()
    other.open_project(project_bytes(work.project, with_data=True))
    assert other.project == work.project
    assert (other.stays.states, other.stays.fingerprint) == (
        work.stays.states,
        work.stays.fingerprint,
    )


def test_a_graph_without_arrows_can_be_saved(trial):
    trial.edit_graph(Graph.without_transitions, trial.graph.transitions)
    assert read_project(project_bytes(trial.project, with_data=True)).project == trial.project


def test_without_its_data_a_project_holds_no_rows_and_waits_for_the_file(trial, work):
    trial.rename_state("1", "Well")
    content = project_bytes(trial.project, with_data=False)
    assert list(unzipped(content)) == ["project.json"]
    work.open_project(content)
    with pytest.raises(DataError, match=r"without its data. Give the file trial\.csv"):
        work.waiting.opened()
    with pytest.raises(DataError):
        work.supply_data("other.csv", b"a,b\n1,2\n")
    assert work.project.example == "heart"
    work.supply_data("trial.csv", trial.project.content)
    assert (work.project, work.waiting, work.revision) == (trial.project, None, None)


def test_a_newer_data_file_is_read_with_the_saved_mapping_and_named_as_different(trial, work):
    trial.rename_state("1", "Well")
    model = replace(trial.project.models["I: My model"], optima=(("Well", 2),))
    trial.set_model("I: My model", model)
    work.open_project(project_bytes(trial.project, with_data=False))
    work.supply_data("more.csv", trial.project.content + b"6,1,3,2,40,b\n")
    assert work.stays.transition_counts["Well", "3"] == 2
    assert work.project.models["I: My model"].optima == ()
    assert "more.csv differs from the file" in work.revision.title


BAD_FILES = {
    "a data file": (b"id,from,to,time\n", "not an SMP Explorer project"),
    "another zip": (zipped({"a.txt": ""}), "not an SMP Explorer project"),
    "cut short": (VERSION_1[:900], "damaged"),
    "not JSON": (zipped({"project.json": "{"}), "damaged"),
    "nested too deep": (zipped({"project.json": "[" * 100_000}), "damaged"),
    "too large": (zipped({"project.json": " " * (MOST_JSON_BYTES + 1)}), "limit of 20 MB"),
    "another packing": (zipped(unzipped(VERSION_1), zipfile.ZIP_BZIP2), "another method"),
    "newer": (altered(version=2, graph=None), "newer SMP Explorer, in format version 2"),
    "other data": (zipped(unzipped(VERSION_1) | {"data": "x"}), "does not match the checksum"),
    "no graph": (altered(graph={"states": 3}), 'A graph needs "transitions"'),
    "no models": (altered(models=[]), "keeps no Approach I model"),
    "bad profile": (altered(profiles={"A": {"age": []}, "B": {}}), "A: 'age', unless it"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_is_explained_and_leaves_the_work_alone(trial, case):
    content, message = BAD_FILES[case]
    before = trial.project
    with pytest.raises(DataError, match=message):
        trial.open_project(content)
    assert trial.project is before
    assert trial.waiting is trial.replaced is None


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


@pytest.mark.slow
@settings(max_examples=300)
@given(st.data())
def test_any_wrong_value_gives_a_project_or_a_data_error(data):
    spec = parent = json.loads(unzipped(VERSION_1)["project.json"])
    *path, last = data.draw(st.sampled_from(list(places(spec))[1:]))
    for key in path:
        parent = parent[key]
    parent[last] = data.draw(st.sampled_from([None, True, -1, 10**400, "", "x", [], [[]], {}]))
    try:
        project = read_project(altered(**spec)).project
    except DataError:
        return
    assert read_project(project_bytes(project, with_data=False)).project.models == project.models
