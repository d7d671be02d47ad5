"""The reading said back: sentences, the flow of exclusions, and histories beside their own rows."""

import re
import xml.etree.ElementTree as ET

import pandas as pd

from smp_core.charts.exclusions import exclusions_svg
from smp_core.charts.history import history_sentence, history_svg
from smp_core.project.own_rows import OwnRows
from smp_core.tables.nouns import Noun
from smp_core.tables.readback import readback
from tests.report import projects

PATIENTS = Noun.of("patients")
ROWS = [
    ("a", "Well", "Ill", 4, "x"),
    ("b", "Well", "Well", 9, "x"),
    ("a", "Ill", "Well", 2, "x"),
    ("c", "Well", "Dead", -1, "x"),
    ("a", "Well", "Ill", 1, "x"),
    ("a", "Ill", "Dead", 3, "x"),
    ("d", "Well", "Dead", 5, "x"),
    ("e", "Well", "Dead", 6, "y"),
    ("f", "Well", "Well", None, "x"),
    ("g", "Well", "Dead", 7, "x"),
]


def workspace(**mapping):
    frame = pd.DataFrame(ROWS, columns=["id", "from", "to", "time", "arm"])
    return projects.workspace_on(frame, remedies={"bad_times": "drop_subjects"}, **mapping)


def figures(work):
    said = readback(work.stays, PATIENTS, work.project.state_styles(work.stays))
    return [[float(n) for n in re.findall(r"\d+\.?\d*", sentence)] for sentence in said]


def words_in(svg):
    return " ".join(node.text for node in ET.fromstring(svg).findall("{*}text"))


def test_the_sentences_count_subjects_and_not_events():
    # Five were followed for 5 to 10; one recovered and fell ill twice; four died, three while well.
    assert figures(workspace()) == [[5, 7, 5, 10], [], [1, 1, 2, 4, 3, 1], [1], [2]]


def test_the_diagram_adds_up_through_a_subgroup():
    drawn = words_in(exclusions_svg(workspace(subgroup={"arm": ["x"]}).stays, PATIENTS))
    assert re.findall(r"n = (\d+)", drawn) == ["7", "2", "5", "1", "4"]


def test_everyone_left_out_is_named_with_a_row():
    work = workspace(subgroup={"arm": ["x"]})
    lost = OwnRows.of(work.project, work.stays).left_out
    assert lost[["Row", "Subject"]].to_numpy().tolist() == [[5, "c"], [10, "f"]]


def test_three_different_paths_stand_beside_their_own_rows():
    work = workspace()
    found = OwnRows.of(work.project, work.stays).histories
    assert {h.subject: rows.index.tolist() for h, rows in found} == {
        "e": [9],
        "b": [3],
        "a": [2, 4, 6, 7],
    }
    history, rows = found[-1]
    assert rows["time"].astype(float).tolist() == [4, 2, 1, 3]
    assert re.findall(r"\d+", history_sentence(history, "days")) == ["4", "2", "1", "3"]


def test_without_identifiers_a_subject_is_a_row():
    frame = pd.DataFrame({"from": "Well", "to": ["Dead", "Well"], "time": [3, 8]})
    work = projects.workspace_on(frame, columns={"id": None})
    found = OwnRows.of(work.project, work.stays).histories
    assert [rows["time"].tolist() for _, rows in found] == [["3"], ["8"]]


def test_visits_are_read_back_as_visits():
    seen = {"a": "1123", "b": "111", "c": "1212"}
    rows = [(who, t, state) for who, states in seen.items() for t, state in enumerate(states)]
    frame = pd.DataFrame(rows, columns=["id", "time", "state"])
    names = {"1": "Well", "2": "<b>&", "3": "Dead"}
    work = projects.workspace_on(frame, layout="visits", exact_states=["3"], state_names=names)
    assert figures(work) == [[3, 11, 3, 2, 3], [], [1, 2, 3, 1], [1, 1, 1], []]
    history, rows = OwnRows.of(work.project, work.stays).histories[0]
    assert (history.subject, "".join(rows["state"])) == ("a", "1123")
    assert "<b>&" in words_in(history_svg(history, work.project.state_styles(work.stays)))
