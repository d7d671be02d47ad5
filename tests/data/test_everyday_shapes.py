"""Tables as firms and registers keep them. Every recommendation is taken, and must be right."""

import re

import pytest

from smp_core.data import AmbiguityError, UnsettledError, Visits, load, recommend
from smp_core.data.pending_file import PendingFile
from smp_core.errors import DataError


def content(text):
    """A slash separates rows, and @ stands for the month that all dates are in."""
    return re.sub(r" / |\n +", "\n", text.replace("@", "2020-01-")).encode()


@pytest.fixture
def uploaded(transitions):
    def spelt(text):
        pending = PendingFile.uploaded("data.csv", content(text))
        assert not pending.is_plain
        stays = pending.recommended.found.stays
        saved = load(content(text), stays.report.mapping)
        assert saved.fingerprint == stays.fingerprint
        return transitions(stays)

    return spelt


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "ended", "going", "state"),
    [
        ("signup_date,cancel_date,x", "a", "a", "cancel"),
        ("start_date,end_date,x", "a", "a", "end"),
        ("start_date,end_date,status", "Left", "Active", "Left"),
    ],
)
def test_those_without_an_end_date_are_still_followed(uploaded, header, ended, going, state):
    rows = f"1,@01,@04,{ended} / 2,@02,,{going} / 3,@03,@11,{ended} / 4,@05,,{going}"
    expected = f"1:Start>{state}@3 2:Start>@9 3:Start>{state}@8 4:Start>@6"
    assert uploaded(f"id,{header} / {rows}") == expected


@pytest.mark.parametrize(
    ("other", "cells", "expected"),
    [
        ("extract_date", ["@20"] * 4, "1:Start>end@3 2:Start>@18 3:Start>end@8 4:Start>@15"),
        (
            "failure_date",
            ["", "@05", "", "@06"],
            "1:Start>@3 2:Start>failure@3 3:Start>@8 4:Start>failure@1",
        ),
    ],
)
def test_an_end_date_beside_another(uploaded, other, cells, expected):
    rows = "1,@01,@04,{} / 2,@02,,{} / 3,@03,@11,{} / 4,@05,,{}".format(*cells)
    assert uploaded(f"id,start_date,end_date,{other} / {rows}") == expected


def test_beside_a_death_an_empty_end_of_follow_up_is_missing(transitions):
    rows = "id,start,death_date,end / 1,@01,@04,@04 / 2,@02,, / 3,@03,,@11 / 4,@05,,"
    advice = PendingFile.uploaded("data.csv", content(rows)).recommended
    (finding,) = advice.undecided
    assert (finding.key, finding.rows.tolist()) == ("bad_times", [3, 5])
    mapping = advice.mapping.with_changes({"remedies": {"bad_times": "drop_subjects"}})
    assert transitions(load(content(rows), mapping)) == "1:Start>death@3 3:Start>@8"


def test_spells_of_numbered_states(uploaded):
    rows = "id,start,end,status / 1,0,2,1 / 1,2,5,2 / 1,5,6,3 / 2,0,4,3 / 2,4,5,1"
    assert uploaded(rows) == "1:1>2@2 1:2>3@3 1:3>@1 2:3>1@4 2:1>@1"


def test_the_censored_are_not_left_out_for_want_of_an_end():
    rows = content("id,death_time,tox / 1,2,2 / 2,,5 / 3,4,4 / 4,,6")
    assert "Choose a column for the end" in str(recommend(rows).found.error)
    assert len(load(rows, {"layout": "wide", "columns": {"end": "tox"}})) == 4


def test_one_who_has_had_every_event_needs_no_end(uploaded):
    rows = "id,a_time,a,b_time,b / 1,1,1,2,1 / 2,4,1,3,1 / 3,5,0,5,0"
    assert uploaded(rows) == "1:Start>a@1 1:a>b@1 2:Start>b@3 2:b>a@1 3:Start>@5"


@pytest.mark.parametrize(
    ("name", "yes", "no", "state"),
    [
        ("Churn", "Yes", "No", "Churn"),
        ("status", "1", "0", "Event"),
        ("status", "F", "C", "Event"),
        ("status", "Failed", "Suspended", "Event"),
        ("status", "Failed", "Running", "Failed"),
        ("status", "Failed", "Lost to follow-up", "Failed"),
        ("survived", "No", "Yes", "Event"),
        ("is_active", "0", "1", "Event"),
    ],
)
@pytest.mark.parametrize("time", ["time", "tenure"])
def test_the_status_is_told_from_its_neighbours(uploaded, time, name, yes, no, state):
    rows = f"id,{time},phone,{name} / 1,3,0,{yes} / 2,5,1,{no} / 3,7,1,{yes}"
    assert uploaded(rows) == f"1:Start>{state}@3 2:Start>@5 3:Start>{state}@7"


def test_of_three_codes_that_of_the_longest_times_is_censored(uploaded):
    rows = "id,time,status / 1,2,1 / 2,3,3 / 3,8,2 / 4,9,2"
    assert uploaded(rows) == "1:Start>status 1@2 2:Start>status 3@3 3:Start>@8 4:Start>@9"


def test_dates_find_their_flags_of_censoring(uploaded):
    rows = "id,diagdate,recdate,deathdate,censrec,censdead / 1,@01,@03,@09,1,1 / 2,@01,@06,@06,0,0"
    assert uploaded(f"{rows} / 3,@02,@04,@07,1,0") == (
        "1:Start>rec@2 1:rec>dead@6 2:Start>@5 3:Start>rec@2 3:rec>@3"
    )


SPELLS = "1:work>home@3 1:home>work@2 1:work>@5 2:home>work@4 2:work>@4 3:work>home@9 3:home>@1"


@pytest.mark.parametrize(
    "rows",
    [
        """id,status,start,end / 1,work,@01,@04 / 1,home,@04,@06 / 1,work,@06,@11
        2,home,@03,@07 / 2,work,@07,@11 / 3,work,@01,@10 / 3,home,@10,@11""",
        """employee,status,valid_from,valid_to / 1,work,@01,@04 / 1,home,@04,@06 / 1,work,@06,
        2,home,@03,@07 / 2,work,@07,present / 3,work,@01,@10 / 3,home,@10,@11""",
        """id,status,start,end / 1,work,@01,@03 / 1,home,@04,@05 / 1,work,@06,@10
        2,home,@03,@06 / 2,work,@07,@10 / 3,work,@01,@09 / 3,home,@10,@10""",
        """id,state,begin,end / 1,work,1,3 / 1,home,4,5 / 1,work,6,10
        2,home,1,4 / 2,work,5,8 / 3,work,1,9 / 3,home,10,10""",
        """id,state,duration / 1,work,3 / 1,home,2 / 1,work,5
        2,home,4 / 2,work,4 / 3,work,9 / 3,home,1""",
    ],
    ids=["closed", "open", "last day included", "numbered months", "lengths"],
)
def test_spells(uploaded, rows):
    assert uploaded(rows) == SPELLS


def test_an_older_remedy_for_empty_stops_still_holds(transitions):
    rows = content("id,from,to,start,stop / 1,a,a,@01, / 2,a,a,@02, / 3,a,b,@01,@05")
    with pytest.raises(UnsettledError, match="no end date yet"):
        load(rows)
    assert transitions(load(rows, {"remedies": {"bad_times": "drop_subjects"}})) == "3:a>b@4"


def test_a_log_of_changes_runs_to_its_latest_date(uploaded):
    rows = (
        "id,date,old_status,new_status / 1,@01,new,on / 1,@03,on,off / 2,@01,new,off / "
        "2,@05,off,on / 3,@02,new,on / 3,@09,on,off"
    )
    assert uploaded(rows) == "1:on>off@2 1:off>@6 2:off>on@4 2:on>@4 3:on>off@7"


def test_two_rows_for_two_eyes_are_no_history(uploaded):
    rows = "id,time,status / 1,5,1 / 1,3,0 / 2,2,0 / 2,6,1 / 3,7,1 / 3,4,1 / 4,1,0 / 4,8,0"
    assert uploaded(rows) == (
        "2:Start>Event@5 3:Start>@3 4:Start>@2 5:Start>Event@6 "
        "6:Start>Event@7 7:Start>Event@4 8:Start>@1 9:Start>@8"
    )
    with pytest.raises(AmbiguityError, match="What does 'status' say"):
        load(content(rows))


def test_repairs_follow_one_another(uploaded):
    rows = "id,time,status / 1,2,1 / 1,5,1 / 1,9,0 / 2,6,0"
    assert uploaded(rows) == "1:Start>Event@2 1:Event>Event (2)@3 1:Event (2)>@4 2:Start>@6"
    dated = content("id,stop,event / 1,@02,1 / 1,@05,0")
    with pytest.raises(DataError, match="column of start dates"):
        load(dated, {"layout": "start_stop", "columns": {"start": None}})


def test_visits_are_asked_about_before_the_faults_of_a_log():
    rows = " / ".join(f"{n},0,a / {n},1,a / {n},2,a / {n},3,b" for n in range(5))
    advice = recommend(content(f"id,time,state / {rows} / 9,0,a"))
    assert (advice.mapping.layout, advice.mapping.remedies) == ("visits", {})


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode()


def taken(data):
    return PendingFile.uploaded("data.csv", data).recommended.found.stays


@pytest.mark.parametrize(("none", "a", "b"), [("None", "Basic", "Pro"), ("0", "1", "2")])
def test_a_spell_may_be_in_a_state_called_none(none, a, b):
    paths = [(none, a, b), (a, none, a), (b, a, none)] * 8
    rows = [(n, k, k + 1, state) for n, path in enumerate(paths) for k, state in enumerate(path)]
    counts = taken(table("id,start,stop,status", rows)).transition_counts
    assert counts == {(none, a): 16, (a, none): 16, (a, b): 8, (b, a): 8}


def test_none_row_after_row_still_means_no_event():
    paths = [("None", "Ill", "Dead"), ("None", "None", "Ill"), ("Ill", "None", "None")] * 8
    rows = [(n, k, k + 1, event) for n, path in enumerate(paths) for k, event in enumerate(path)]
    counts = taken(table("id,start,stop,status", rows)).transition_counts
    assert counts == {("Start", "Ill"): 24, ("Ill", "Dead"): 8}


@pytest.mark.parametrize(
    ("header", "unseen"), [("id,doe,dlw,dfi", "2020-01-05"), ("id,entry,well,ill", "")]
)
def test_an_event_that_follows_the_last_day_well_may_lie_between_them(header, unseen):
    rows = [(n, "2020-01-01", "2020-01-11", "2020-01-21" if n % 2 else "") for n in range(24)]
    data = table(header, rows + [(n, "2020-01-01", unseen, "2020-01-09") for n in (24, 25, 26)])
    with pytest.raises(AmbiguityError, match="When did that event happen") as asked:
        load(data, {"layout": "wide"})
    visits, state = taken(data), header[-3:]
    assert visits.pair_counts == {("Start", "Start"): 27 if unseen else 24, ("Start", state): 15}
    assert any("is empty for 3 subjects" in note for note in visits.notes) == (not unseen)
    exact = recommend(data, {"layout": "wide", **list(asked.value.answers.values())[1]})
    assert not isinstance(exact.found.stays, Visits)


def test_follow_up_starts_at_baseline_and_not_at_an_earlier_diagnosis(uploaded):
    rows = "1,@01,@05,@09,@09 / 2,@02,@06,@20, / 3,@01,@03,@12,"
    expected = "1:Start>dth@4 2:Start>@14 3:Start>@9"
    assert uploaded(f"id,diagnosis,baseline,end,dth / {rows}") == expected


def test_a_lone_t5_is_a_score_and_no_time():
    stays = taken(
        table("time,status,t5", [(9 + n, n % 2, n / 9 if n % 9 else "") for n in range(9)])
    )
    assert (stays.states, list(stays.covariates)) == (("Start", "Event"), ["t5"])


def test_a_slip_does_not_open_a_way_out_of_the_last_state():
    rows = [(10 + n, n % 2, 5 if n % 3 == 0 else "") for n in range(60)] + [(7, 1, 8), (7, 1, 7)]
    stays = taken(table("time,status,relapse_time", rows))
    assert set(stays.transition_counts) == {
        ("Start", "Event"),
        ("Start", "relapse"),
        ("relapse", "Event"),
    }
    assert any("(row 62)" in note and "unused" in note for note in stays.notes)


def test_the_whole_follow_up_is_no_covariate_of_visits():
    rows = [(n, 900 + n, n % 3, n % 2, 9 * k, 1 + k // 2) for n in range(12) for k in range(4)]
    assert list(taken(table("id,futime,status,arm,day,stage", rows)).covariates) == ["arm"]


def test_an_age_at_exit_tells_the_outcome():
    rows = [(n % 7 + 1, n % 2, 40 + n, 41 + n + n % 7) for n in range(30)]
    assert list(taken(table("time,status,age_in,age_out", rows)).covariates) == ["age_in"]


def test_follow_up_does_not_start_at_a_birth_under_another_name(uploaded):
    rows = "1,1950-03-01,@02,@09,1 / 2,1961-07-11,@05,@20,0 / 3,1944-01-30,@01,@12,1"
    expected = "1:Start>exit@7 2:Start>@15 3:Start>exit@11"
    assert uploaded(f"id,bi_date,dg_date,exit_date,status / {rows}") == expected


def test_a_cause_ends_a_lone_stay_with_a_late_entry():
    stays = taken(table("id,entry,exit,cause", [(n, 5 + n % 4, 20 + n, n % 3) for n in range(12)]))
    assert stays.transition_counts == {("Start", "1"): 4, ("Start", "2"): 4}
    assert stays.entry.tolist() == [5 + n % 4 for n in range(12)]


def test_the_only_time_may_be_called_rfs():
    stays = taken(table("SPF,RFS,event", [(3 * n, 100 + n, n % 2) for n in range(12)]))
    assert (stays.time.tolist(), list(stays.covariates)) == (list(range(100, 112)), ["SPF"])
