"""Each layout on files small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest

from smp_core.data import load
from smp_core.errors import DataError
from tests.wording import says

WIDE = {
    "state_columns": {"ill": {"time": "ill"}, "dead": {"time": "dead"}},
    "columns": {"end": "end"},
    "transitions": [["well", "ill"], ["well", "dead"], ["ill", "dead"]],
}


@pytest.mark.parametrize(
    "text",
    [
        "id,from,to,time / 1,a,b,2 / 1,b,b,3",
        "id,state.h,state.j,time / 1,a,b,2 / 1,b,,3",
        "Patient ID,From,To,Duration / 1,a,b,2 / 1,b,NA,3",
        "id,from,to,time,status / 1,a,b,2,1 / 1,b,a,3,0",
        "id,from,to,time,censored / 1,a,b,2,0 / 1,b,b,3,1",
        "id,entry,exit,from,to / 1,2,5,b,cens / 1,0,2,a,b",
        "id,from,to,start date,end date / 1,a,b,2020-02-28,2020-03-01 / 1,b,,2020-03-01,2020-03-04",
        "id,from,to,time / 1,b,b,3 / 1,a,b,2",
        "id,from,to,Tstart,Tstop,status / 1,a,b,0,2,1 / 1,b,a,2,5,0 / 1,a,c,0,2,0 / 1,b,c,2,5,0",
        "id,from,to,time,status / 1,a,b,2,1 / 1,a,c,2,0 / 1,b,c,3,0",
    ],
)
def test_ways_to_write_two_stays(read, transitions, text):
    stays = read(text)
    assert transitions(stays) == "1:a>b@2 1:b>@3"
    assert stays.covariates.shape == (2, 0)


def test_a_header_gives_the_time_unit(read):
    assert read("id,from,to,Time (months) / 1,a,b,2").time_unit == "months"


def test_subtraction_does_not_break_ties(read):
    assert read("id,from,to,start,stop / 1,a,b,0.1,0.3 / 2,a,b,0,0.2").time.tolist() == [0.2, 0.2]


@pytest.mark.parametrize(
    ("text", "mapping"),
    [
        ("id,from,to,time,entry,z / 1,a,b,1,0,0 / 1,b,b,2,0,0 / 1,b,c,5,2,1", {}),
        ("id,from,to,start,stop,z / 1,a,b,0,1,0 / 1,b,b,1,3,0 / 1,b,c,3,6,1", {}),
        (
            "id,start,stop,event,z / 1,0,1,b,0 / 1,1,3,censor,0 / 1,3,6,c,1",
            {"layout": "start_stop", "initial_state": "a"},
        ),
        (
            "id,start,stop,event,istate,z / 1,0,1,b,a,0 / 1,1,3,0,b,0 / 1,3,6,c,b,1",
            {"layout": "start_stop"},
        ),
    ],
)
def test_a_stay_cut_where_a_covariate_changes(read, transitions, text, mapping):
    stays = read(text, **mapping)
    assert transitions(stays) == "1:a>b@1 1:b>@2 1:b>c@2-5"
    assert stays.continues.tolist() == [False, True, False]
    assert stays.covariates["z"].tolist() == [0, 0, 1]


def test_a_repeated_event_is_not_taken_for_censoring(read):
    with pytest.raises(DataError, match=r"row 3.*cannot lead to itself"):
        read("id,start,stop,event / 1,0,1,1 / 1,1,2,1", layout="start_stop")


def test_mstate_columns_that_betray_the_transition_are_set_aside(read):
    stays = read("id,from,to,trans,time,status,z,z.1 / 1,a,b,1,2,1,7,7 / 1,a,c,2,2,0,7,0")
    assert list(stays.covariates) == ["z"]
    assert any("'z.1'" in note for note in stays.notes)


def test_mstate_without_start_times_keeps_equal_stays_apart(read, transitions):
    there, back = "1,a,b,2,1 / 1,a,c,2,0", "1,b,a,1,1 / 1,b,c,1,0"
    stays = read(f"id,from,to,time,status / {there} / {back} / {there}")
    assert transitions(stays) == "1:a>b@2 1:b>a@1 1:a>b@2"


def test_an_event_log_merges_visits(read, transitions):
    text = """id,date,state
        1,2020-01-01,Well / 1,2020-01-09,Ill / 1,2020-01-05,Well / 1,2020-01-12,Ill
        2,2020-01-01,Ill / 2,2020-01-03,Dead / 3,2020-01-01,Well / 3,2020-01-08,censored"""
    stays = read(text, layout="events")
    assert transitions(stays) == "1:Well>Ill@8 1:Ill>@3 2:Ill>Dead@2 3:Well>@7"
    assert says(stays.notes, "taken to happen", "recorded times")


def test_an_event_log_may_reach_before_time_zero(read, transitions):
    text = "id,time,state / 1,-3,a / 1,2,b"
    with pytest.raises(DataError, match="negative times"):
        read(text, layout="events")
    assert transitions(read(text, layout="events", remedies={"bad_times": "keep"})) == "1:a>b@5"


def test_an_event_log_with_an_end_of_follow_up(read, transitions):
    text = "id,time,state,end / 1,0,a,9 / 1,2,b,9 / 2,0,a,8 / 2,1,b,8 / 2,4,c,8 / 3,0,a,5"
    assert transitions(read(text, layout="events")) == "1:a>b@2 1:b>@7 2:a>b@1 2:b>c@3 3:a>@5"


@pytest.mark.parametrize(
    ("remedy", "expected"),
    [
        ("first", "1:a>b@2 1:b>d@3"),
        ("last", "1:a>c@2 1:c>d@3"),
        ("in_order", "1:a>b@2 1:b>c@1 1:c>d@3"),
    ],
)
def test_two_states_at_one_time_in_a_log(read, transitions, remedy, expected):
    text = "id,time,state / 1,0,a / 1,2,b / 1,2,c / 1,5,d"
    with pytest.raises(DataError, match=r"Two transitions at one time .rows 3 and 4"):
        read(text, layout="events")
    remedies = {"simultaneous": remedy, "zero_length": "lengthen"}
    assert transitions(read(text, layout="events", remedies=remedies)) == expected


@pytest.mark.parametrize(
    ("remedy", "expected"),
    [
        ("first", "1:well>ill@4"),
        ("last", "1:well>dead@4"),
        ("in_order", "1:well>ill@4 1:ill>dead@2"),
    ],
)
def test_two_events_at_one_time_in_a_wide_row(read, transitions, remedy, expected):
    text = "id,dead,ill,end / 1,4,4,4"
    with pytest.raises(DataError, match=r"Two transitions at one time .row 2.*'ill' and 'dead'"):
        read(text, **WIDE)
    remedies = {"simultaneous": remedy, "zero_length": "lengthen"}
    assert transitions(read(text, **WIDE, remedies=remedies)) == expected


def test_two_events_for_one_mstate_stay(read, transitions):
    text = "id,from,to,trans,time,status / 1,a,b,1,2,1 / 1,a,c,2,2,1"
    with pytest.raises(DataError, match=r"Two transitions at one time .rows 2 and 3"):
        read(text)
    assert transitions(read(text, remedies={"simultaneous": "first"})) == "1:a>b@2"
    assert transitions(read(text, remedies={"simultaneous": "last"})) == "1:a>c@2"


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("2,9,4,9", "after_absorbing"),
        ("2,,,", "bad_times"),
        ("2,soon,,9", "bad_times"),
        ("2,-1,,9", "bad_times"),
        ("1,2,,9", "duplicates"),
        ("2,,,0", "zero_length"),
    ],
)
def test_faults_in_a_wide_row(look, row, problem):
    found = look(f"id,ill,dead,end / 1,3,,8 / {row}", **WIDE)
    assert found.stays is None
    assert [(f.key, f.rows.tolist()) for f in found.findings] == [(problem, [3])]


def test_an_event_without_an_arrow(read, transitions):
    text, mapping = "id,ill,dead,end / 1,3,6,6 / 2,,4,4", {**WIDE}
    mapping["transitions"] = [["well", "ill"], ["ill", "dead"]]
    with pytest.raises(DataError, match=r"no arrow for .row 3.*'dead'"):
        read(text, **mapping)
    stays = read(text, **mapping, remedies={"off_graph": "ignore"})
    assert transitions(stays) == "1:well>ill@3 1:ill>dead@3 2:well>@4"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            """Patient,Date of birth,Diagnosis date,Relapse date,Date of death,Last follow-up,Male
            1,1950-01-01,2020-01-01,2020-01-03,2020-01-06,2020-01-06,1
            2,1960-01-01,2020-01-01,,,2020-01-08,0""",
            "1:Start>Relapse@2 1:Relapse>Death@3 2:Start>@7",
        ),
        (
            """id,birth.dt,accept.dt,tx.date,fu.date,fustat,surgery
            1,1950-01-01,2020-01-01,2020-01-03,2020-01-06,1,1
            2,1960-01-01,2020-01-01,,2020-01-08,0,0""",
            "1:Start>tx@2 1:tx>fu@3 2:Start>@7",
        ),
        (
            "pid,age,chemo,rtime,recur,dtime,death / 1,50,1,2,1,5,1 / 2,61,0,7,0,7,0",
            "1:Start>recur@2 1:recur>death@3 2:Start>@7",
        ),
        (
            "id,time,cause / 1,2,1 / 2,7,0 / 3,4,2",
            "1:Start>cause 1@2 2:Start>@7 3:Start>cause 2@4",
        ),
    ],
)
def test_guesses_for_one_row_per_subject(look, transitions, text, expected):
    found = look(text)
    assert found.is_guess
    assert transitions(found.stays) == expected


def test_one_long_path_among_short_ones():
    random = np.random.default_rng(1)
    rows = [(0, "ab"[n % 2], "ba"[n % 2], random.integers(1, 4)) for n in range(200)]
    rows += [(n, a, b, random.integers(1, 9)) for n in range(1, 30) for a, b in ("ab", "ba")]
    stays = load(pd.DataFrame([*rows, (30, "a", "c", 1)], columns=["id", "from", "to", "time"]))
    assert stays.transition_counts == {("a", "b"): 129, ("a", "c"): 1, ("b", "a"): 129}


@pytest.mark.parametrize(
    "path", [("01", "1.0", "NA", "10"), ("NA", "10", "1.0", "01"), ("10", "01", "1.0", "NA")]
)
def test_states_are_text(read, path):
    rows = [f"1,{a},{b},{t}" for a, b, t in zip(path, path[1:], (3, 1, 2), strict=False)]
    stays = read(" / ".join(["id,from,to,time", *rows, f"2,{path[0]},{path[0]},4"]))
    assert stays.states == path
    assert sum(stays.transition_counts.values()) == 3


def test_states_keep_their_order_under_renaming_and_shuffling(heart, heart_stays):
    names = {1: "Waiting", 2: "Transplanted", 3: "Dead"}
    named = heart.assign(**{column: heart[column].map(names) for column in ("from", "to")})
    stays = load(named.sample(frac=1, random_state=1), {"state_names": {"Waiting": "Zero"}})
    assert stays.states == ("Zero", "Transplanted", "Dead")
    assert stays.fingerprint == heart_stays.fingerprint


def test_numbered_states_are_in_natural_order(read):
    assert read("id,from,to,time / 1,S10,S2,1 / 2,S9,S10,1").states == ("S2", "S9", "S10")
