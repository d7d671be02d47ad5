"""States' colours and order: the defaults, and that the user's choices last."""

import colorsys
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from smp_core import fit, validate
from smp_core.charts.theme import group_colour
from smp_core.data import load
from smp_core.graph import StateStyles, graph_svg, palette
from smp_core.graph.styles import gravest_state
from smp_core.project import project_bytes
from smp_core.project.settings import Settings
from smp_core.project.workspace import Workspace
from smp_core.report.contents import Report
from smp_core.report.elements import ReportTable
from smp_core.tables.formats import TRANSITION, in_state_order, table

# Machado, Oliveira and Fernandes (2009), on linear RGB: no red, no green and no blue cones.
EYES = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]
XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]])
GROUPS = [group_colour(k) for k in range(7)]


def rgb(colour):
    return np.array(list(bytes.fromhex(colour[1:]))) / 255


def lab(colours, eye=EYES[0]):
    linear = ((np.array([*map(rgb, colours)]) + 0.055) / 1.055) ** 2.4
    x, y, z = np.cbrt(XYZ @ np.clip(eye @ linear.T, 0, 1))
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_no_colour_is_blue_or_orange():
    for colour in *palette.LIGHT_COLOURS, *palette.DARK_COLOURS, *GROUPS:
        hue = 360 * colorsys.rgb_to_hls(*rgb(colour))[0]
        assert not 10 < hue < 45
        assert not 180 < hue < 265


@pytest.mark.parametrize("eye", EYES)
def test_colours_stay_apart_for_colour_blind_readers(eye):
    states = [*palette.LIGHT_COLOURS[:5], *palette.DARK_COLOURS[:2], palette.GRAVEST_COLOUR]
    for colours in states, GROUPS[:4]:
        seen = lab(colours, np.array(eye))
        gaps = np.linalg.norm(seen[:, None] - seen, axis=2)
        assert gaps[np.triu_indices(len(seen), 1)].min() > 15


def test_absorbing_states_come_last_and_dark_however_many_there_are():
    passing = [f"S{k}" for k in range(30)]
    ends = ["Death", "Discharged", "Lost"]
    styles = StateStyles.of([*ends, *passing], [(a, b) for a in passing for b in ends])
    assert styles.order == (*passing, "Discharged", "Lost", "Death")
    lightness = lab([styles[state].colour for state in styles.order])[:, 0]
    assert lightness[-1] < lightness[-3:-1].min() <= lightness[-3:].max() < lightness[:-3].min()
    assert len({style.colour for style in styles.by_state.values()}) == 15
    assert len(set(styles.by_state.values())) == 33


@pytest.mark.parametrize(
    ("arrows", "gravest"),
    [
        ("Current>Default Current>Prepaid", "Default"),
        ("Running>Failed Running>Scrapped Failed>Running", "Scrapped"),
        ("Ill>Relapse Relapse>Ill Ill>Cured", "Relapse"),
        ("1>3 1>2 2>1", "3"),
        ("Mild>Severe Severe>Mild Mild>Other Other>Mild", "Severe"),
    ],
)
def test_the_gravest_state(arrows, gravest):
    pairs = [tuple(arrow.split(">")) for arrow in arrows.split()]
    assert gravest_state(dict.fromkeys(s for pair in pairs for s in pair), pairs) == gravest


@pytest.mark.parametrize(
    ("arrows", "gravest"),
    [
        ("0>1:47 0>2:3", "1"),
        ("0>1:57 0>3:14", "1"),
        ("0>1:25 0>2:161", "2"),
        ("1>2:80 2>1:40 1>3:2 2>3:2", "2"),
        ("1>2:80 1>3:20 2>3:30", "3"),
        ("1>2:90 2>1:110 2>3:40 3>2:45", "3"),
        ("Ill>Cancer_death:60 Ill>Other_death:25", "Cancer_death"),
        ("Ill>Died:47 Ill>Transplant:300", "Died"),
        ("Ward>Died:3 Ward>Discharged:200", "Died"),
        ("Ward>Died:3 Ward>Home:200", "Died"),
        ("Well>Relapse:90 Well>Died:2", "Relapse"),
        ("Well>Relapse:900 Well>Died:20", "Died"),
        ("Start>Stroke:30 Start>Withdrawn:70", "Stroke"),
        ("Start>os:50 Start>Relapse:70", "os"),
    ],
)
def test_the_usual_outcome_is_judged_by_name_and_frequency(arrows, gravest):
    found = [re.split("[>:]", arrow) for arrow in arrows.split()]
    events = {(origin, to): int(count) for origin, to, count in found}
    assert StateStyles.of([], events, events=events).gravest == gravest


def test_a_rare_last_code_at_visits_is_not_the_usual_outcome():
    rows = [(k, t, s) for k in range(50) for t, s in enumerate([1, 1, 2 if k < 47 else 3])]
    visits = load(pd.DataFrame(rows, columns=["id", "time", "state"]), {"layout": "visits"})
    assert StateStyles.for_data(visits).gravest == "2"


def test_a_validation_speaks_of_the_usual_outcome():
    frame = pd.DataFrame({"id": range(60), "from": "0", "time": range(1, 61)})
    data = load(frame.assign(to=["2", "1", "0"] * 6 + ["1", "0"] * 21))
    exits = [{"from": "0", "to": to, "family": "exponential"} for to in "12"]
    found = validate(fit(data, {"approach": "intensity", "transitions": exits}), 30, folds=2)
    assert data.states[-1] == "2"
    assert found.reading().outcome == "1"


@pytest.mark.slow
def test_choices_survive_renaming_and_saving_and_reach_the_report():
    work = Workspace()
    work.set_setting(Settings.state_order, ["Transplanted", "Dead", "Waiting"])
    work.set_setting(Settings.state_colours, {"Waiting": "#123456"})
    before = list(work.project.state_styles(work.stays).by_state.values())
    work.rename_state("Waiting", "Listed")
    work.rename_state("Dead", "End")
    other = Workspace()
    other.open_project(project_bytes(work.project, with_data=True))
    styles = other.project.state_styles(other.stays)
    assert styles.order == ("Transplanted", "End", "Listed")
    assert list(styles.by_state.values()) == before
    assert 'fill="#123456"' in graph_svg(other.graph, None, styles)
    summary = Report(other.project, other.stays).sections(summary=True)[0]
    [times] = [element.frame for element in summary.elements if isinstance(element, ReportTable)]
    assert tuple(times["State"]) == styles.order


@pytest.mark.parametrize("bad", [3, "x", [[], "Gone"], {"A": '"><script>'}, {"A": 1}])
def test_settings_that_make_no_sense_leave_the_defaults(bad):
    styles = StateStyles.of("AB", [("A", "B")])
    read = Settings({"state_order": bad, "state_colours": bad})
    chosen = styles.with_choices(read.state_order or (), read.state_colours)
    assert list(chosen.by_state.items()) == list(styles.by_state.items())


def test_rows_follow_the_order_within_each_model():
    names = ["A → B", "A → C", "A → never leaves", "B → C"]
    frame = table({"Model": [*"2222", *"1111"], TRANSITION: names * 2})
    shown = in_state_order(frame, "CBA")
    assert shown["Model"].tolist() == frame["Model"].tolist()
    assert shown["Transition"].tolist() == ["B → C", "A → C", "A → B", "A → never leaves"] * 2


def test_the_last_repeat_of_an_event_is_not_the_usual_outcome():
    states = ["Start", "Failure", "Failure (2)", "Failure (3)"]
    assert gravest_state(states, pairwise(states)) == "Start"
