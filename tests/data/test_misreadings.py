"""Files that can be misread without a word, and their right values."""

import json
from pathlib import Path

import pytest

from smp_core.data import AmbiguityError, UnsettledError, load, recommend
from smp_core.errors import DataError
from tests.wording import says

FILES = Path(__file__).parent / "files"
PROGRESSION = {("Start", "pfs"): 3, ("Start", "os"): 2, ("pfs", "os"): 2}


def sample(name, **changes):
    path = FILES / name
    mapping = path.with_name("mapping.json")
    spec = json.loads(mapping.read_text()) if mapping.exists() else {}
    return load(path, spec | changes)


def problems(name):
    with pytest.raises(UnsettledError) as caught:
        sample(name)
    return [(f.key, f.rows.tolist()) for f in caught.value.findings]


@pytest.mark.parametrize("named", [{}, {"status": "CNSR"}, {"status": "cnsr", "time": "AVAL"}])
def test_any_positive_cnsr_is_censored(named):
    stays = sample("adtte-cnsr-codes/data.csv", columns={"endpoint": "PARAMCD"} | named)
    assert stays.transition_counts == {("Start", "TTP"): 2, ("Start", "OS"): 1, ("TTP", "OS"): 1}


def test_a_whole_adtte_gives_its_unit_and_no_outcome_as_a_covariate(read, transitions):
    text = """USUBJID,TRTP,PARAMCD,PARAM,STARTDT,AVAL,AVALU,CNSR,EVNTDESC
        a,X,OS,Overall Survival,2020-01-01,9,MONTHS,0,Death
        a,X,PFS,Progression Free Survival,2020-01-01,9,MONTHS,0,Death
        b,Y,OS,Overall Survival,2020-02-01,8,MONTHS,3,Lost
        b,Y,PFS,Progression Free Survival,2020-02-01,2,MONTHS,0,Progression
        c,Y,OS,Overall Survival,2020-02-01,4,MONTHS,0,Death
        c,Y,PFS,Progression Free Survival,2020-02-01,1,MONTHS,0,Progression"""
    stays = read(text, layout="wide", remedies={"progression_or_death": "death"})
    assert transitions(stays) == "a:Start>OS@9 b:Start>PFS@2 b:PFS>@6 c:Start>PFS@1 c:PFS>OS@3"
    assert (stays.time_unit, list(stays.covariates)) == ("months", ["TRTP"])
    one = read("id,AVAL,CNSR / 1,5,0 / 2,6,1 / 3,7,2", layout="wide")
    assert list(one.transition_counts.values()) == [1]


@pytest.mark.parametrize("name", ["pfs-os-order/data.csv", "pfs-os-order/pfs_first.csv"])
def test_a_death_is_no_progression(name):
    assert sample(name).transition_counts == PROGRESSION
    with pytest.raises(UnsettledError, match=r"rows 5 and 6.*progression, or death without it"):
        sample(name, remedies={})
    assert recommend(FILES / name).found.stays.transition_counts == PROGRESSION
    first = sample(name, remedies={"simultaneous": "first"})
    assert first.transition_counts == {("Start", "pfs"): 5, ("pfs", "os"): 2}


def test_statuses_written_with_their_code(read, transitions):
    text = """id,OS_MONTHS,OS_STATUS,DFS_MONTHS,DFS_STATUS
        1,9,1:DECEASED,4,1:Recurred / 2,7,0:LIVING,7,0:DiseaseFree"""
    assert transitions(read(text, layout="wide")) == "1:Start>Dfs@4 1:Dfs>Os@5 2:Start>@7"


def test_state_beside_istate_is_the_next_state():
    stays = sample("istate-state-shifted/data.csv")
    assert stays.transition_counts == {("Calm", "Agitated"): 2, ("Agitated", "Calm"): 2}
    assert (stays.n_stays, list(stays.covariates)) == (7, [])
    assert sample("istate-state-shifted/illness_death.csv").states == ("Well", "Ill", "Dead")
    assert recommend(FILES / "istate-state-shifted/data.csv").found.stays.n_stays == 7


def test_an_unknown_date_is_not_never():
    assert problems("unk-event-date/data.csv") == [("bad_times", [6, 7])]


def test_a_stray_nine_costs_no_state():
    assert problems("status-9/data.csv") == [("missing_values", [7])]
    stays = sample("status-9/data.csv", remedies={"missing_values": "drop_subjects"})
    assert stays.transition_counts[("Start", "relapse")] == 3


def test_codes_for_missing_are_pointed_out_and_can_be_removed():
    assert "'time', 999 lies far" in sample("time-999/data.csv").report.notes[0]
    assert recommend(FILES / "time-999/data.csv").found.stays.n_stays == 18


@pytest.mark.parametrize("codes", [(888,), (9999,), (888, 999), (888, 999, 9999), (-99, 999)])
def test_codes_alone_or_together(heart, codes):
    frame = heart.assign(time=heart["time"] / 30)
    frame.loc[range(len(codes)), "age"] = frame.loc[range(5, 5 + len(codes)), "time"] = codes
    if min(codes) < 0:
        frame.loc[5, "time"] = 888
    found = [f.rows.tolist() for f in load(frame).report.findings if f.key == "missing_codes"]
    assert found == [[*range(6, 6 + len(codes))], [*range(1, 1 + len(codes))]]


def test_a_code_heaped_among_real_times(heart):
    frame = heart.copy()
    frame.loc[:7, "time"] = 999
    assert [f.key for f in load(frame).report.findings] == ["missing_codes"]
    frame.loc[1:7, "time"] = heart["time"]
    assert not load(frame).report.findings


def test_serial_dates_are_questioned():
    with pytest.raises(AmbiguityError, match=r"43271 \(row 2\).*count from 1900") as caught:
        sample("excel-serial-dates/data.csv")
    answer = caught.value.answers[caught.value.recommended]
    assert sample("excel-serial-dates/data.csv", **answer).time.sum() == 3387


@pytest.mark.parametrize("offset", [43000, 21000])
def test_serial_dates_under_other_headers(offset):
    rows = [f"{n},{offset + n},{offset + n + 9 if n % 2 else ''},{offset + 50}" for n in range(6)]
    content = "\n".join(["id,enrolled,death,last_seen", *rows]).encode()
    assert recommend(content).found.stays.time.sum() == 3 * 9 + 50 + 48 + 46


@pytest.mark.parametrize("name", ["data.dta", "data.xpt"])
def test_dates_in_any_display_format(name):
    assert sample(f"stata-date-format/{name}").time.sum() == 3387


def test_r_types_are_as_r_shows_them():
    assert problems("r-types/time_999.rds") == [("bad_times", [2])]
    smoker = sample("r-types/tagged_na.rds").covariates["smoker"]
    assert (smoker.isna().sum(), list(smoker.cat.categories)) == (3, ["Yes", "No"])
    stays = sample("r-types/partly_labelled.rds")
    assert stays.transition_counts == {("Well", "Ill"): 5, ("Well", "Dead"): 1, ("Well", "0"): 1}
    assert says(stays.notes, "code 0", "row 6", "no label")
    stays = sample("r-types/integer64.rds")
    assert (stays.time.tolist(), stays.covariates["cost"][0]) == ([*range(1, 9)], 10)


def test_an_error_cell_gets_the_question_of_a_csv():
    with pytest.raises(AmbiguityError, match="'to' holds '#N/A'") as caught:
        sample("excel-errors/data.xlsx")
    assert caught.value.recommended.startswith("Neither")


@pytest.mark.parametrize("remedies", [{}, {"missing_values": "drop_rows"}])
def test_a_baseline_row_reaches_the_stays(remedies):
    stays = sample("redcap-baseline-row/data.csv", remedies=remedies)
    assert stays.covariates.to_dict("list") == {"age": [51, 52, 53, 54]}
    assert (stays.transition_counts, stays.report.rows_read) == ({("Well", "Dead"): 2}, 12)


def test_redcap_forms_that_make_one_wide_row(read, transitions):
    text = """record_id,redcap_event_name,age,start_date,death_date,last_contact
        1,base,50,2020-01-01,, / 1,end,,,2020-01-09,2020-01-09
        2,base,60,2020-01-01,, / 2,end,,,,2020-01-05"""
    stays = read(text, layout="wide")
    assert transitions(stays) == "1:Start>death@8 2:Start>@4"
    assert stays.covariates.to_dict("list") == {"age": [50, 60]}


@pytest.mark.slow
def test_one_bad_date_spoils_no_file():
    assert sample("spss-one-bad-date/data.sav").time.tolist() == [2, 3]


def test_two_forms_of_an_accent_are_one_state():
    assert sample("nfd-state/data.csv").states == ("Guéri", "Mort")


def test_entry_with_exit_keeps_the_delayed_entry(read, transitions):
    text = "id,from,to,entry,exit / 1,a,b,2,5 / 1,b,cens,5,9 / 2,a,cens,0,4"
    with pytest.raises(UnsettledError, match='"late_start": "delayed_entry"'):
        read(text)
    stays = read(text, remedies={"late_start": "delayed_entry"})
    assert transitions(stays) == "1:a>b@2-5 1:b>@4 2:a>@4"
    assert '"delayed_entry"' in read(text.replace("entry", "start")).notes[-1]
    within = "id,from,to,entry,exit / 1,a,b,0,5 / 1,b,cens,0,4 / 2,a,cens,1,4"
    assert transitions(read(within)) == "1:a>b@5 1:b>@4 2:a>@1-4"


def test_a_date_that_stands_for_not_yet(read, transitions):
    wide = """id,start,death_date,last_seen
        1,2020-01-01,9999-12-31,2020-01-09 / 2,2020-01-01,2020-01-04,2020-01-04"""
    rows = "id,from,to,start,stop / 1,a,a,2020-01-01,9999-12-31 / 2,a,b,2020-01-01,2020-01-04"
    with pytest.raises(UnsettledError, match=r"row 2.*9999-12-31"):
        read(wide, layout="wide")
    remedies = {"open_dates": "not_yet"}
    assert transitions(read(wide, layout="wide", remedies=remedies)) == "1:Start>@8 2:Start>death@3"
    assert transitions(read(rows, remedies=remedies)) == "1:a>@3 2:a>b@3"
    with pytest.raises(UnsettledError, match="has a transition, but 'stop' has '9999-12-31'"):
        read(rows.replace("a,a", "a,b"), remedies=remedies)


@pytest.mark.parametrize("zero", ["1900-01-01", "1899-12-30", "1960-01-01", "1970-01-01"])
def test_follow_up_never_counts_from_day_zero(read, zero):
    with pytest.raises(UnsettledError, match=rf"row 2.*'start' has '{zero}'"):
        read(f"id,from,to,start,stop / 1,a,b,{zero},2020-01-09 / 2,a,b,2020-01-01,2020-01-04")


def test_headers_in_two_units(read, transitions):
    text = "id,relapse_weeks,relapse,death_days,death / 1,1,1,21,1 / 2,2,0,14,0"
    stays = read(text, layout="wide", time_unit="days")
    assert transitions(stays) == "1:Start>relapse@7 1:relapse>death@14 2:Start>@14"


def test_a_named_column_is_never_ignored(read, transitions):
    text = "id,a,b,c / 1,2,5,1 / 2,0,4,0"
    columns = {"entry": "a", "time": "b", "status": "c"}
    for layout in "wide", "start_stop":
        stays = read(text, layout=layout, columns=columns, remedies={"late_start": "delayed_entry"})
        assert transitions(stays) == "1:Start>c@2-5 2:Start>@4"
    with pytest.raises(DataError, match="'a' is given the role \"trans\""):
        read(text, layout="events", columns={"trans": "a"})


def test_events_that_no_state_uses_are_noted(read):
    text = "id,relapse_time,relapse,death_time,death / 1,2,1,5,1 / 2,4,0,4,0"
    stays = read(text, state_columns={"Dead": {"time": "death_time", "status": "death"}})
    assert says(stays.notes, "no state", "'relapse_time'", "'relapse'")
    assert stays.report.outcomes == ("relapse_time", "relapse")


def test_serial_dates_with_a_point_between_thousands():
    rows = "id;start_date;death_date;last_seen;z / 1;43.115;43.120;43.120;0,5 / 2;43.115;;43.122;1"
    assert recommend(rows.replace(" / ", "\n").encode()).found.stays.time.tolist() == [5, 7]
