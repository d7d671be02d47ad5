"""Tables shaped like those that R's survival package and trial databases give."""

import pandas as pd
import pytest

from smp_core.data import AmbiguityError, DataMapping, UnsettledError, load
from smp_core.data.pending_file import PendingFile
from tests.wording import says

ENDPOINTS = """id,rx,status,time,etype,why
    1,A,1,9,death,x / 1,A,1,4,relapse,y / 2,B,0,7,relapse,z / 2,B,0,7,death,z
    3,B,1,5,death,x / 3,B,0,5,relapse,z"""
FROM_ENDPOINTS = "1:Start>relapse@4 1:relapse>death@5 2:Start>@7 3:Start>death@5"


def test_a_row_for_each_endpoint(look, transitions):
    found = look(ENDPOINTS)
    assert (found.is_guess, found.mapping.columns["endpoint"]) == (True, "etype")
    assert transitions(found.stays) == FROM_ENDPOINTS
    assert found.stays.covariates.to_dict("list") == {"rx": ["A", "A", "B", "B"]}
    assert transitions(look(ENDPOINTS, **found.mapping.to_dict()).stays) == FROM_ENDPOINTS


def test_one_answer_settles_the_censoring_flag_of_every_endpoint(read, transitions):
    text = "USUBJID,PARAMCD,AVAL,CENSOR / a,OS,9,0 / a,TTP,4,0 / b,OS,7,1 / b,TTP,7,1"
    with pytest.raises(AmbiguityError, match="'CENSOR' holds '0' and '1'") as caught:
        read(text, layout="wide")
    stays = read(text, **caught.value.answers["'1' means no event"])
    assert transitions(stays) == "a:Start>TTP@4 a:TTP>OS@5 b:Start>@7"


@pytest.mark.parametrize(
    ("row", "problem"), [("3,B,1,6,death,x", "duplicates"), ("3,B,1,6,,x", "missing_values")]
)
def test_faults_in_a_row_for_an_endpoint(look, row, problem):
    found = look(f"{ENDPOINTS} / {row}", columns={"endpoint": "etype"})
    assert [(f.key, f.rows.tolist()) for f in found.findings] == [(problem, [8])]


def test_an_endpoint_can_be_left_out_and_taken_back(transitions):
    pending = PendingFile("f.csv", ENDPOINTS.replace(" / ", "\n").encode(), DataMapping())
    pending.set_state_columns("relapse", None)
    assert transitions(pending.found.stays) == "1:Start>death@9 2:Start>@7 3:Start>death@5"
    assert says(pending.found.stays.notes, "endpoint 'relapse'", "not used")
    pending.add_state("time")
    assert transitions(pending.found.stays) == FROM_ENDPOINTS


def test_numbered_visits_are_not_endpoints(look):
    found = look("id,visit,time,status / 1,1,0,0 / 1,2,5,1 / 2,1,0,0 / 2,2,6,0")
    assert found.mapping.layout == "events"


@pytest.mark.parametrize(
    ("remedy", "expected"),
    [
        ("number", "1:Start>uti@1 1:uti>@1 1:uti>uti (2)@1-3 1:uti (2)>uti (3)@4 1:uti (3)>@1 "),
        ("ignore", "1:Start>uti@1 1:uti>@1 1:uti>@1-3 1:uti>@3-7 1:uti>@7-8 "),
        ("drop_subjects", ""),
    ],
)
def test_remedies_for_recurrent_events(read, transitions, remedy, expected):
    text = """id,tstart,tstop,event
        1,0,1,uti / 1,1,2,0 / 1,2,4,uti / 1,4,8,uti / 1,8,9,0 / 2,0,3,uti / 2,3,5,0"""
    with pytest.raises(UnsettledError, match=r"happens again \(rows 4 and 5\)"):
        read(text, layout="start_stop")
    stays = read(text, layout="start_stop", remedies={"repeated_events": remedy})
    assert transitions(stays) == f"{expected}2:Start>uti@3 2:uti>@2"


def test_columns_that_tmerge_copies_are_neither_event_nor_state(look, transitions):
    text = (
        "id,status,stage,tstart,tstop,endpt / 1,2,4,0,3,0 / 1,2,4,3,5,2 / 2,1,3,0,2,0 / 2,1,3,2,6,1"
    )
    assert transitions(look(text).stays) == "1:Start>@3 1:Start>2@3-5 2:Start>@2 2:Start>1@2-6"


def test_an_indicator_of_the_event_is_pointed_out(heart):
    stays = load(heart.assign(died=(heart["to"] == 3).astype(int)))
    assert [note[:44] for note in stays.notes] == ["How each stay ends can be told from 'died'. "]


@pytest.mark.parametrize(
    "header", ["id,entry,exit,status", "id,start,stop,event", "id,entry,time,status"]
)
def test_a_late_entry_is_never_counted_as_time_at_risk(look, transitions, header):
    text = f"{header} / 1,2,5,1 / 2,0,4,0"
    assert [(f.key, f.unsettled) for f in look(text).findings] == [("late_start", True)]
    stays = look(text, remedies={"late_start": "delayed_entry"}).stays
    assert (stays.entry.tolist(), stays.time.tolist()) == ([2, 0], [5, 4])


def test_an_event_column_coded_1_and_2(read, transitions):
    text = "id,start,stop,status / 1,0,5,2 / 2,0,4,1"
    with pytest.raises(AmbiguityError, match="holds only '1' and '2'") as caught:
        read(text, layout="start_stop")
    answers = caught.value.answers.values()
    assert [transitions(read(text, layout="start_stop", **answer)) for answer in answers] == [
        "1:Start>status@5 2:Start>@4",
        "1:Start>@5 2:Start>status@4",
        "1:Start>2@5 2:Start>1@4",
    ]


def test_a_file_without_subjects_asks(read, transitions):
    text = "from,to,time / a,b,5 / a,a,4"
    with pytest.raises(AmbiguityError, match='No column was found for "id"') as caught:
        read(text)
    (answer,) = caught.value.answers.values()
    assert transitions(read(text, **answer)) == "2:a>b@5 3:a>@4"


def test_an_id_that_numbers_the_rows_gives_way_to_the_patient(heart, heart_stays, same_stays):
    same_stays(load(heart.assign(patient=heart["id"], id=range(len(heart)))), heart_stays)


def test_an_age_in_years_is_not_taken_for_the_duration(heart, heart_stays, same_stays):
    frame = heart.rename(columns={"time": "stay"}).assign(years=heart["age"] + 48)
    with pytest.raises(
        AmbiguityError, match="'years' is the same for all of a subject's"
    ) as caught:
        load(frame)
    same_stays(
        load(frame, caught.value.answers["The column 'stay'"]), heart_stays, covariates=False
    )
    with pytest.raises(AmbiguityError, match="time: 'stay'"):
        load(frame.rename(columns={"years": "time since diagnosis"}))
    assert "is the same for all" in load(heart.assign(time=frame["years"])).notes[0]


def test_a_lost_destination_does_not_become_a_state(heart):
    names = {1: "Waiting", 2: "Transplanted", 3: "Dead"}
    frame = heart.assign(**{column: heart[column].map(names) for column in ("from", "to")})
    frame.loc[0, "to"] = None
    with pytest.raises(AmbiguityError, match=r"'to' holds 'NA' \(row 2\)"):
        load(frame.to_csv(index=False, na_rep="NA").encode())
    assert says(load(frame).notes[0], "Empty", "'to'", "row 1", "censored")


def test_what_a_wide_file_leaves_open_is_noted(read):
    text = "id,rtime,recur,dtime,death / 1,2,1,5,1 / 2,3,0,7,1 / 3,4,0,4,1"
    notes = " ".join(read(text, layout="wide").notes)
    assert says(notes, "States", "'recur' at 'rtime'", "if 'recur'", "'death' at")
    assert says(notes, "1 stay", "'recur'", "ends before")


def test_an_event_log_without_a_first_state_is_noted(read):
    stays = read("id,time,state / 1,3,a / 1,5,b / 2,0,a / 2,4,b", layout="events")
    assert says(stays.notes, "first record", "after time 0", "1 subject")


def test_durations_give_the_time_unit(heart):
    assert load(heart.assign(time=pd.to_timedelta(heart["time"], "D"))).time_unit == "days"


def test_a_mapping_can_be_written_in_place(transitions):
    assert transitions(load(b"id,time,state\n1,0,a\n1,2,b", '{"layout": "events"}')) == "1:a>b@2"
