"""Kinds, levels, missing values and subgroups."""

import numpy as np
import pandas as pd
import pytest

from smp_core.data import load, summary
from smp_core.data.kinds import described
from smp_core.errors import DataError

GAPS = """id,from,to,time,age,sex
    1,a,b,3,50,f / 1,b,b,1,n/a,f / 2,a,a,2,.,m / 3,a,a,2,70,NA / 4,a,a,2,60,m"""


def test_kinds_are_detected(read):
    stays = read(
        """id,from,to,time,age,arm,centre,smokes,stage,seen,empty
        1,a,b,3,50.5,None,02,TRUE,3+,2020-01-01,
        2,a,b,1,unknown,Drug,01,FALSE,1,2020-01-02,"""
    )
    z = stays.covariates
    assert z.dtypes.astype(str).to_dict() == {
        "age": "float64",
        "arm": "category",
        "centre": "category",
        "smokes": "float64",
        "stage": "category",
    }
    assert z["arm"].tolist() == ["None", "Drug"]
    assert z["smokes"].tolist() == [1, 0]
    assert any("holds dates: 'seen'" in note for note in stays.notes)


def test_free_text_is_set_aside_but_centres_survive():
    subjects = np.arange(900)
    frame = pd.DataFrame({"id": subjects, "from": "a", "to": "b", "time": 1.0})
    frame["centre"] = [f"C{n % 300}" for n in subjects]
    frame["remark"] = [f"Seen by team {n}" for n in subjects]
    stays = load(frame)
    assert list(stays.covariates) == ["centre"]
    assert len(stays.covariates["centre"].cat.categories) == 300
    assert "'remark'" in stays.notes[0]


def test_covariates_with_names_like_roles_survive(read):
    stays = read("id,from,to,time,x,duration,years,status / 1,a,b,3,0,5,2,wed / 2,a,a,1,1,6,3,wed")
    assert list(stays.covariates) == ["x", "duration", "years", "status"]


def test_the_user_chooses_kinds_and_reference_levels(heart):
    kinds = {"SURGERY": "categorical", "year": "ignore"}
    stays = load(heart, {"covariate_kinds": kinds, "reference_levels": {"surgery": "1"}})
    assert list(stays.covariates) == ["surgery", "age"]
    assert list(stays.covariates["surgery"].cat.categories) == ["1", "0"]
    assert np.array_equal(stays.covariates["surgery"].astype(int), heart["surgery"])
    with pytest.raises(DataError, match="reference level '2' is not in the column 'surgery'"):
        load(heart, {"covariate_kinds": kinds, "reference_levels": {"surgery": "2"}})


def test_a_slip_among_numbers_does_not_make_categories(heart):
    stays = load(heart.assign(age=heart["age"].astype(object).mask(heart["id"] == 2, "<5")))
    assert stays.covariates["age"].isna().tolist() == (heart["id"] == 2).tolist()
    assert "'age' has '<5'" in stays.report.findings[0].sentence


def test_a_likely_code_for_missing_is_pointed_out(heart):
    assert (
        "999 lies far" in load(heart.assign(age=heart["age"].mask(heart["id"] == 2, 999))).notes[0]
    )


def test_one_level_spelt_two_ways(read):
    text = "id,from,to,time,sex / 1,a,b,1,Male / 2,a,b,1,male / 3,a,b,1,Male"
    assert read(text).report.findings[0].rows.tolist() == [3]
    assert set(read(text, remedies={"level_spellings": "merge"}).covariates["sex"]) == {"Male"}


def test_missing_values_stay_missing_without_a_remedy(read):
    stays = read(GAPS)
    assert stays.covariates.isna().sum().to_dict() == {"age": 2, "sex": 1}
    rows = {finding.column: finding.rows.tolist() for finding in stays.report.findings}
    assert rows == {"age": [3, 4], "sex": [5]}


@pytest.mark.parametrize(
    ("remedy", "expected"),
    [
        ("drop_subjects", {"age": [60], "sex": ["m"]}),
        ("drop_columns", {}),
        ("fill", {"age": [50, 60, 60, 70, 60], "sex": ["f", "f", "m", "Missing", "m"]}),
        ("carry_forward", {"age": [50, 50, 60], "sex": ["f", "f", "m"]}),
    ],
)
def test_remedies_for_missing_values(read, remedy, expected):
    stays = read(GAPS, remedies={"missing_covariates": remedy})
    assert stays.covariates.to_dict("list") == expected
    assert len(stays.covariates) == len(stays)


def test_a_subgroup_may_lack_a_transition(read):
    text = "id,from,to,time,arm,age / 1,a,b,1,x,40 / 2,a,c,2,y,50 / 3,a,a,3,y,60 / 4,a,c,3,z,70"
    stays = read(text, subgroup={"arm": ["y", "z"], "age": {"max": 60}})
    assert (stays.states, stays.transition_counts) == (("a", "c"), {("a", "c"): 1})
    assert list(stays.subject_labels) == [2, 3]
    assert list(stays.covariates["arm"].cat.categories) == ["y"]
    with pytest.raises(DataError, match="No stay is in the subgroup where age is at least 99"):
        read(text, subgroup={"age": {"min": 99}})
    with pytest.raises(DataError, match="asks for 'w' in 'arm'"):
        read(text, subgroup={"arm": ["w"]})


def test_summaries_of_the_heart_data(heart, heart_stays):
    counts = described(heart_stays).totals()
    assert [counts[key] for key in ("subjects", "stays", "events", "censored")] == [
        103,
        172,
        144,
        28,
    ]
    assert counts["median_follow_up"] == heart.groupby("id")["time"].sum().median()
    table = summary.transition_table(heart_stays)
    assert table.to_numpy().tolist() == [[69, 30, 4, 103], [0, 45, 24, 69]]
    assert summary.covariate_table(heart_stays).iloc[0, 2] == "0: 87 (84%); 1: 16 (16%)"


def test_the_template_loads_without_remark():
    assert load(summary.TEMPLATE).notes == ()
