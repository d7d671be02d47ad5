"""What is recommended, what is refused, and what the other columns are held against."""

import numpy as np
import pandas as pd
import pytest

from smp_core.data import AmbiguityError, UnsettledError, load, recommend
from smp_core.data.file_check import FileCheck
from tests.data.habits import ALTERNATING, PROGRESSION, RECOVERY, simulate

WIDE = {"state_columns": {"Dead": {"time": "time", "status": "dead"}}}
STATES = np.array(["Well", "Ill", "Dead"])


@pytest.fixture
def cohort():
    rng = np.random.default_rng(3)
    life, end = rng.exponential(900, 400).round() + 1, rng.integers(300, 1500, 400)
    columns = {"time": np.minimum(life, end), "dead": (life <= end).astype(int)}
    return pd.DataFrame({"id": range(400), **columns, "age": rng.integers(40, 80, 400)})


def stays_of(moves, size=200):
    rows = simulate(np.random.default_rng(5), moves, size).stays
    named = [
        (n, a, b, STATES[state], STATES[state if to is None else to]) for n, a, b, state, to in rows
    ]
    return pd.DataFrame(named, columns=["id", "start", "stop", "from", "to"])


def only_finding(frame, mapping=None):
    with pytest.raises(UnsettledError) as caught:
        load(frame, mapping)
    return next(finding for finding in caught.value.findings if finding.blocks)


@pytest.mark.parametrize(
    ("spoilt", "recommended", "objection"),
    [
        (lambda x: x.index % 50 == 0, "drop_subjects", None),
        (lambda x: x.index % 10 == 0, "", "leaves out 40 of 400 subjects"),
        (lambda x: (x.dead == 0) & (x.index < 40), "", "by their outcome"),
    ],
    ids=["a few at random", "many at random", "a few survivors"],
)
def test_subjects_may_go_only_if_few_and_like_the_rest(cohort, spoilt, recommended, objection):
    finding = only_finding(cohort.assign(time=cohort["time"].mask(spoilt(cohort), -1)), WIDE)
    assert finding.recommended == recommended
    assert objection is None or objection in finding.objections["drop_subjects"]


def test_censoring_comes_before_dropping():
    frame = stays_of(RECOVERY)
    spoilt = (frame.index % 12 == 0) & (frame["start"] > 0)
    frame["stop"] = frame["stop"].mask(spoilt)
    advice = recommend(frame)
    assert advice.mapping.remedies["bad_times"] == "truncate"
    assert advice.found.stays.n_subjects == 200
    assert advice.found.stays.report.steps[1].cut_short == frame["id"][spoilt].nunique()


def test_censoring_just_before_deaths_is_not_recommended():
    frame = stays_of(RECOVERY)
    frame["stop"] = frame["stop"].mask((frame["to"] == "Dead") & (frame["start"] > 500))
    finding = only_finding(frame)
    assert finding.recommended == ""
    assert "events that lead to 'Dead'" in finding.objections["truncate"]


def test_events_are_never_recommended_away():
    frame = (
        stays_of(ALTERNATING)
        .rename(columns={"from": "state"})
        .assign(event="Ill")
        .drop(columns="to")
    )
    advice = recommend(frame, {"layout": "start_stop", "columns": {"event": "event"}})
    finding = next(f for f in advice.undecided if f.key == "repeated_events")
    assert "into censoring" in finding.objections["ignore"]


def test_a_state_carried_forward_may_not_invent_a_transition():
    frame = stays_of({0: [1], 1: [2]}, 100)
    last = frame.index[(frame["to"] == "Dead") & (frame["id"] < 3)]
    frame.loc[last, "from"], frame.loc[last - 1, "to"] = None, None
    finding = only_finding(frame)
    assert "from 'Well' to 'Dead'" in finding.objections["carry_forward"]
    assert finding.recommended != "carry_forward"


def test_three_blanks_keep_a_covariate_and_everyone(cohort):
    cohort["age"] = cohort["age"].mask(cohort.index < 3)
    cohort["note"] = np.where(cohort.index % 7 == 0, "seen", None)
    data = recommend(cohort, WIDE).found.stays
    assert (data.n_subjects, list(data.covariates)) == (400, ["age"])
    assert data.report.fills == {"age": cohort["age"].quantile(0.5, interpolation="lower")}
    given = {**WIDE, "remedies": {"missing_covariates": "fill"}, "fill_values": {"age": 1}}
    assert load(cohort, given).covariates["age"][:3].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "restated",
    [
        lambda x: (x.time / 30.44).round(1),
        lambda x: np.log(x.time),
        lambda x: x.time // 365,
        lambda x: pd.cut(x.time, [0, 365, 730, 9999], labels=["short", "middle", "long"]),
        lambda x: (x.age + x.time / 365.25).round(1),
        lambda x: x.dead.map({0: "lebt", 1: "verstorben"}),
        lambda x: np.where(x.dead, np.where(x.age > 60, "heart", "other"), None),
        lambda x: 2 - x.dead,
    ],
    ids=["months", "log", "whole years", "bands", "age at exit", "words", "cause", "codes"],
)
def test_a_column_that_restates_the_outcome_is_no_covariate(cohort, restated):
    data = recommend(cohort.assign(z=restated(cohort))).found.stays
    assert (list(data.covariates), data.report.unused_events) == (["age"], ())
    assert FileCheck.of(data).passed


def test_a_strong_predictor_and_the_year_of_entry_are_covariates(cohort):
    rng = np.random.default_rng(0)
    cohort["marker"] = np.log(cohort["time"]) + rng.normal(0, 0.4, 400)
    cohort["severe"] = np.where(rng.random(400) < 0.85, cohort["dead"], 1 - cohort["dead"])
    cohort["joined"] = np.where(cohort["dead"], rng.integers(0, 1200, 400), 1500 - cohort["time"])
    assert list(recommend(cohort).found.stays.covariates) == ["age", "marker", "severe", "joined"]


def test_an_event_that_is_set_aside_is_still_unused(cohort):
    cohort["relapse"] = (cohort.index % 3 == 0).astype(int)
    data = load(cohort, {**WIDE, "covariate_kinds": {"relapse": "ignore"}})
    assert (data.report.unused_events, FileCheck.of(data).passed) == (("relapse",), False)
    assert FileCheck.of(load(cohort, {**WIDE, "covariate_kinds": {"relapse": "numeric"}})).passed


@pytest.mark.parametrize(
    "idle",
    [
        {"state_columns": {"Dead": {"time": "stop"}}, "layout": "stays"},
        {"period_columns": ["from", "to"], "layout": "stays"},
        {"weight_kind": "count"},
        {"event_labels": ["1"]},
        {"unknown_states": {"Ill": ["Well", "Dead"]}},
        {"transitions": [["Well", "Ill"]], "layout": "stays"},
        {"initial_state": "Healthy"},
    ],
    ids=lambda idle: next(iter(idle)),
)
def test_a_key_is_used_or_refused(idle):
    frame = stays_of(PROGRESSION)
    with pytest.raises(AmbiguityError, match=f'has "{next(iter(idle))}"') as caught:
        load(frame, idle)
    assert caught.value.recommended == ""
    (answer,) = caught.value.answers.values()
    assert load(frame, idle | answer).n_subjects == 200


def test_a_near_tie_shows_what_each_reading_gives(cohort):
    frame = cohort.rename(columns={"time": "a", "dead": "b"}).assign(c=cohort["age"] % 2)
    with pytest.raises(AmbiguityError, match="more than one way") as caught:
        load(frame[["b", "a", "c"]])
    assert caught.value.recommended == ""
    assert any(f"{cohort['dead'].sum()} Start" in gives for gives in caught.value.results.values())


def test_episodes_with_lengths_and_no_end(transitions):
    rows = b"machine,failed_at,downtime_hours\nA,10,2\nA,50,5\nB,30,1\nB,90,10"
    data = load(
        rows, {"layout": "episodes", "columns": {"id": "machine", "time": "downtime_hours"}}
    )
    assert transitions(data) == (
        "A:Up>Down@10 A:Down>Up@2 A:Up>Down@38 A:Down>Up@5 A:Up>@45 "
        "B:Up>Down@30 B:Down>Up@1 B:Up>Down@59 B:Down>Up@10"
    )
    assert not FileCheck.of(data).passed


def test_a_further_event_splits_its_row(transitions):
    rows = b"id,start,stop,event,tx_time\n1,0,9,1,4\n2,0,5,0,\n3,0,2,0,7\n3,2,7,0,7\n3,7,8,1,7"
    data = load(rows, {"layout": "start_stop", "state_columns": {"tx": {"time": "tx_time"}}})
    assert data.transition_counts == {("Start", "tx"): 2, ("tx", "event"): 2}
    assert (data.time - data.entry).sum() == 22


def test_months_and_columns_for_visits(transitions):
    rows = b"id,state,start,end\n1,a,2019-11,2020-03\n1,b,2020-03,2021-01\n2,b,2020-06,2020-08"
    data = load(rows, {"layout": "start_stop"})
    assert (data.time_unit, transitions(data)) == ("months", "1:a>b@4 1:b>@10 2:b>@2")
    rows = b"id,week0,week2,week6\n1,a,a,b\n2,a,,b"
    visits = load(rows, {"layout": "visits", "period_columns": ["week0", "week2", "week6"]})
    assert (visits.time_unit, visits.seen_at.tolist()) == ("weeks", [0, 2, 6, 0, 6])
