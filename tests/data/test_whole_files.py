"""Files as people have them, with every recommendation taken. The values are R's, or counted."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.cli import main
from smp_core.data import AmbiguityError, Visits, load, recommend
from smp_core.data.file_check import FileCheck
from smp_core.data.pending_file import PendingFile

FILES = Path(__file__).parent / "faults"
NURSE = Path(__file__).parents[1] / "project" / "files"
CLEAN = {("Start", "Relapse"): 55, ("Start", "Death"): 31, ("Relapse", "Death"): 37}


def taken(name, mapping=None):
    """By upload, in `load` and from the saved mapping, which must all agree."""
    path = next(FILES.glob(f"{name}.*"))
    data = load(path, recommend(path, mapping).mapping)
    assert load(path, data.report.mapping).fingerprint == data.fingerprint
    if mapping is None:
        uploaded = PendingFile.uploaded(path.name, path.read_bytes()).recommended.found.stays
        assert uploaded.accounting().equals(data.accounting())
        assert list(uploaded.covariates) == list(data.covariates)
    first, last = data.accounting().iloc[[0, -1]].to_dict("records")
    assert (first["rows"], last["subjects"]) == (data.report.rows_read, data.n_subjects)
    assert all(use.role or use.reason for use in data.report.columns.values())
    return data


def seen(data, time):
    return smp_core.observed(data, times=[time]).to_frame().set_index("state")["estimate"].to_dict()


def predicted(data, family, time):
    moves = [{"from": a, "to": b, "family": family} for a, b in smp_core.guessed_graph(data)]
    fit = smp_core.fit(
        data, smp_core.Model.from_dict({"approach": "intensity", "transitions": moves})
    )
    frame = smp_core.predict(fit, start=data.states[0], times=[time], draws=0).to_frame()
    return frame.query("quantity == 'occupancy'").set_index("state")["estimate"].to_dict()


def entries(data):
    return np.bincount(data.destination[data.destination >= 0], minlength=len(data.states))


def named(data, key):
    return {f.column: f.rows.tolist() for f in data.report.findings if f.key == key}


def test_a_column_for_each_month():
    data = taken("a-column-per-month")
    assert (data.n_subjects, len(data.states), entries(data).sum()) == (40, 4, 50)
    assert (data.time_unit, data.time.sum(), list(data.covariates)) == ("months", 480, ["male"])


@pytest.mark.slow
@pytest.mark.parametrize("is_mapped", [False, True])
def test_a_cause_that_is_empty_for_the_censored(is_mapped):
    causes = {x: {"time": "time", "status": "cause", "value": x} for x in ("Relapse", "Death")}
    data = taken("cause-empty-when-censored", {"state_columns": causes} if is_mapped else None)
    assert seen(data, 24) == pytest.approx(
        {"Start": 0.363, "Death": 0.231, "Relapse": 0.406}, abs=1e-3
    )
    assert FileCheck.of(data).passed


@pytest.mark.slow
def test_a_column_that_counts_units():
    data = taken("count-column")
    assert data.accounting().iloc[0][["rows", "subjects", "events"]].tolist() == [28, 810, 21]
    assert seen(data, 1500)["Failed"] == pytest.approx(0.036, abs=5e-4)
    assert data.covariates.empty
    with pytest.raises(AmbiguityError, match="how many subjects"):
        load(FILES / "count-column.csv", {"layout": "wide"})


@pytest.mark.slow
def test_deaths_beside_recurrent_events():
    data = taken("death-beside-recurrent-events")
    deaths = entries(data)[data.states.index("death")]
    assert (entries(data).sum() - deaths, deaths, list(data.covariates)) == (
        75,
        36,
        ["enum", "arm"],
    )


@pytest.mark.slow
def test_deaths_that_a_mapping_leaves_out_are_never_green():
    columns = {"start": "t.start", "stop": "t.stop", "event": "event"}
    data = taken("death-beside-recurrent-events", {"layout": "start_stop", "columns": columns})
    assert data.report.unused_events == ("death",)
    assert not FileCheck.of(data).passed


@pytest.mark.slow
@pytest.mark.parametrize("is_mapped", [False, True])
def test_fates_beside_visits(is_mapped):
    fates = {f"status {x}": {"time": "futime", "status": "status", "value": x} for x in "12"}
    mapping = {"layout": "visits", "columns": {"time": "day"}, "state_columns": fates}
    data = taken("death-beside-visits", mapping if is_mapped else None)
    assert isinstance(data, Visits)
    assert data.exact_states == ("status 1", "status 2")
    assert [(data.seen == data.states.index(x)).sum() for x in data.exact_states] == [3, 47]
    futime = np.loadtxt(FILES / "death-beside-visits.csv", delimiter=",", skiprows=1)[:, :2]
    assert data.follow_up.sum() == np.unique(futime, axis=0)[:, 1].sum()


@pytest.mark.slow
def test_the_follow_up_in_another_unit_is_no_covariate():
    data = taken("follow-up-in-another-unit")
    assert (entries(data).sum(), list(data.covariates)) == (135, ["group"])
    assert data.report.columns["recyrs"].reason == "It tells the outcome"


@pytest.mark.slow
def test_inf_means_never():
    data = taken("inf-means-never")
    assert list(data.transition_counts.values()) == [16, 31, 13, 11, 5]
    assert len(data.states) == 4


@pytest.mark.slow
@pytest.mark.parametrize(("name", "share"), [("interval-exact", 0.592), ("interval-inf", 0.390)])
def test_left_and_right_bounds(name, share):
    data = taken(name)
    assert data.n_subjects == 200
    assert predicted(data, "weibull", 24)["right"] == pytest.approx(share, abs=1e-3)


def test_running_totals():
    # survival's Aalen-Johansen estimate. Kaplan and Meier's, which ignores the stages, is 0.633.
    assert seen(taken("running-total-duration"), 30)["Adult"] == pytest.approx(0.6307203)


@pytest.mark.slow
def test_spells_of_workers():
    data = taken("spells-read-as-wide")
    assert (data.n_subjects, len(data.states), entries(data).sum()) == (120, 3, 648)
    assert data.transition_counts["Unemployed", "Employed"] == 219


@pytest.mark.slow
def test_two_causes_and_nobody_censored():
    shares = seen(taken("two-causes-none-censored"), 10)
    assert [shares["cause 1"], shares["cause 2"]] == pytest.approx([0.335, 0.335], abs=5e-4)


@pytest.mark.slow
def test_visits_without_a_state_drop_no_survivors():
    data = taken("visit-gap-drops-survivors")
    assert data.n_subjects == 250
    assert seen(data, 6)["Dead"] == pytest.approx(0.380, abs=1e-3)


@pytest.mark.slow
def test_a_code_for_an_unknown_state():
    data = taken("visits-code-99")
    assert (data.states, data.unknown_states) == (("1", "2", "3"), {"99": ("1", "2")})
    expected = {"1": 0.385, "2": 0.223, "3": 0.392}
    assert predicted(data, "exponential", 5) == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["alive", "no"])
def test_a_word_among_dates_means_not_yet(name):
    data = taken(name)
    assert (data.transition_counts, data.fingerprint) == (CLEAN, taken("clean").fingerprint)
    assert FileCheck.of(data).passed


@pytest.mark.slow
def test_a_death_without_a_date_is_named_and_counted():
    data = taken("status")
    assert named(data, "undated_events") == {"Status": [9, 13]}
    assert data.transition_counts == CLEAN
    assert "Status" not in data.covariates
    assert not FileCheck.of(load(FILES / "status.xlsx", {"layout": "wide"})).passed


@pytest.mark.slow
def test_flags_that_contradict_their_dates_are_named():
    data = load(FILES / "yn.xlsx", {"layout": "wide"})
    assert len(named(data, "undated_events")["Relapsed?"]) == 1
    assert len(named(data, "denied_events")["Vital status"]) == 1
    assert not {"Relapsed?", "Vital status"} & set(data.covariates)


@pytest.mark.slow
@pytest.mark.parametrize("mapping", [None, {"columns": {"start": "Date of diagnosis"}}])
def test_subjects_without_a_start_are_named(mapping):
    data = taken("blankdx", mapping)
    assert (data.states, data.n_subjects) == (("Start", "Relapse", "Death"), 112)
    assert named(data, "bad_times") == {None: [6, 7, 8, 10, 14, 17, 18, 19]}
    assert not FileCheck.of(data).passed


@pytest.mark.slow
def test_impossible_years_are_named():
    data = load(FILES / "late.xlsx", {"layout": "wide"})
    (finding,) = [f for f in data.report.findings if f.key == "impossible_times"]
    assert "2109-01-10" in finding.detail
    assert "2029-02-05" in finding.detail
    assert not FileCheck.of(data).passed
    assert taken("late").time.max() < 10 * 365


@pytest.mark.slow
def test_each_covariate_has_its_own_remedy():
    data = taken("com2")
    assert data.n_subjects == 120
    assert not data.covariates["Age at diagnosis"].hasnans
    assert "Comments" not in data.covariates


@pytest.mark.slow
def test_every_unusable_row_is_named():
    findings = recommend(NURSE / "nurse.xlsx").found.findings
    assert len({row for f in findings if f.key == "bad_times" for row in f.rows}) == 3


@pytest.mark.slow
def test_survivors_without_an_end_are_for_the_user_to_settle(capsys):
    assert main(["check", str(NURSE / "nurse_newer.xlsx"), "--recommended", "--json"]) != 0
    printed = capsys.readouterr()
    (finding,) = json.loads(printed.out)["findings"]
    assert (len(finding["rows"]), finding["recommended"]) == (15, "")
    assert "- drop_subjects: 105 subjects" in printed.err
    assert "- not_yet: 120 subjects" in printed.err


def test_one_spoilt_cell_does_not_hide_the_fates():
    content = (FILES / "death-beside-visits.csv").read_bytes().replace(b"1,1544,", b"1,,", 1)
    assert recommend(content).found.stays.exact_states == ("status 1", "status 2")


def test_periods_go_by_their_headers():
    frame = pd.read_csv(FILES / "a-column-per-month.csv")
    data = recommend(frame.iloc[:, ::-1]).found.stays
    assert data.transition_counts == taken("a-column-per-month").transition_counts
    assert data.time.sum() == 480


def test_a_word_in_place_of_a_right_bound():
    content = (FILES / "interval-inf.csv").read_bytes().replace(b"Inf", b"offen")
    assert recommend(content).found.stays.fingerprint == taken("interval-inf").fingerprint
