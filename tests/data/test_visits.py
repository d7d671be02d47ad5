"""States seen at visits: what is loaded, what is reported, and what a graph allows."""

import json
import pickle

import numpy as np
import pytest

from smp_core.cli import main
from smp_core.data import AmbiguityError, NeedsExactTimesError, UnsettledError, Visits, load
from smp_core.data.recommending import recommend
from smp_core.data.visits.paths import guessed_graph, impossible_rows, impossible_sentence
from smp_core.errors import DataError
from tests.wording import says

PAQUID = {"layout": "visits", "unknown_states": {"alive": ["healthy", "demented"]}}
PAQUID_WIDE = {
    "layout": "wide",
    "initial_state": "healthy",
    "columns": {"start": "e"},
    "state_columns": {
        "demented": {"time": "r", "status": "dementia", "last_seen_without": "l"},
        "dead": {"time": "t", "status": "death"},
    },
}
WIDE = {
    "layout": "wide",
    "initial_state": "Well",
    "state_columns": {
        "Ill": {"time": "with", "last_seen_without": "without"},
        "Dead": {"time": "end", "status": "died"},
    },
}


def read(text, **mapping):
    return load(text.replace(" / ", "\n").encode(), {"layout": "visits", **mapping})


def seen(visits):
    rows = visits.to_frame()[["id", "time", "state"]].to_numpy()
    return " ".join(f"{subject}:{state}@{time:g}" for subject, time, state in rows)


def test_every_visit_is_kept_in_order():
    visits = read("id,time,state / 1,2,Ill / 1,0,Well / 1,1,Well / 2,5,Well / 2,6,Dead")
    assert seen(visits) == "1:Well@0 1:Well@1 1:Ill@2 2:Well@5 2:Dead@6"
    assert visits.pair_counts == {("Well", "Well"): 1, ("Well", "Ill"): 1, ("Well", "Dead"): 1}
    assert visits.exact_states == ("Dead",)
    assert visits.file_rows.tolist() == [3, 4, 2, 5, 6]
    assert says(visits.notes, "first visit", "start of a stay")
    assert seen(pickle.loads(pickle.dumps(visits))) == seen(visits)


def test_what_is_exact_is_part_of_the_fingerprint():
    text = "id,time,state / 1,0,a / 1,1,b"
    assert read(text).fingerprint != read(text, exact_states=["b"]).fingerprint


def test_dates_count_from_the_first_visit():
    visits = read("id,date,state / 1,2020-01-01,a / 1,2020-01-15,b", time_unit="weeks")
    assert seen(visits) == "1:a@0 1:b@2"


@pytest.mark.parametrize(
    "use",
    [
        lambda visits: visits.transition_counts,
        lambda visits: visits.n_stays,
        lambda visits: visits.began,
    ],
)
def test_nothing_reads_visits_as_exact_stays(use):
    with pytest.raises(NeedsExactTimesError, match="only seen at visits"):
        use(read("id,time,state / 1,0,a / 1,1,b"))


def test_the_end_of_follow_up_says_only_that_the_subject_lived():
    rows = "1,0,Well,9 / 1,1,Ill,9 / 1,2,Dead,9 / 2,0,Well,4"
    visits = read(f"id,time,state,end / {rows} / 3,0,Well, / 3,3,censored,")
    assert seen(visits).endswith("1:Dead@2 2:Well@0 2:(still followed)@4 3:Well@0 3:censored@3")
    assert set(visits.unknown_states.values()) == {("Well", "Ill")}


@pytest.mark.parametrize(
    ("rows", "problem", "at", "remedy", "left"),
    [
        ("1,0,a / 1,1, / 1,2,b", "missing_values", [3], "drop_rows", "1:a@0 1:b@2"),
        ("1,0,a / 1,soon,a / 1,2,b", "bad_times", [3], "drop_rows", "1:a@0 1:b@2"),
        ("1,0,a / 1,2,a / 1,2,b", "simultaneous", [3, 4], "last", "1:a@0 1:b@2"),
        ("1,0,a / 1,1,dead / 1,2,a", "after_absorbing", [4], "drop_rows", "1:a@0 1:dead@1"),
    ],
)
def test_a_faulty_row_is_named_and_waits_for_a_remedy(rows, problem, at, remedy, left):
    with pytest.raises(UnsettledError) as caught:
        read(f"id,time,state / {rows}")
    (finding,) = caught.value.findings
    assert (finding.key, finding.rows.tolist(), finding.recommended) == (problem, at, remedy)
    assert seen(read(f"id,time,state / {rows}", remedies={problem: remedy})) == left


def test_a_visit_on_the_day_of_death_comes_before_it():
    assert seen(read("id,time,state / 1,0,a / 1,2,dead / 1,2,b")) == "1:a@0 1:b@2 1:dead@2"


def test_the_first_visit_must_name_one_state():
    with pytest.raises(UnsettledError, match="first visit must name one state"):
        read("id,time,state / 1,0,x / 1,1,a / 1,2,b", unknown_states={"x": ["a", "b"]})


@pytest.mark.parametrize("keys", [{"exact_states": ["B"]}, {"unknown_states": {"x": ["a", "B"]}}])
def test_a_misspelt_state_in_the_mapping_is_refused(keys):
    with pytest.raises(DataError, match="'B', which is not a state"):
        read("id,time,state / 1,0,a / 1,1,b", **keys)


def test_a_covariate_is_not_missed_at_the_last_visit():
    visits = read("id,time,state,z / 1,0,a,3 / 1,1,a,4 / 1,2,dead,")
    assert visits.covariates["z"].tolist() == [3, 4, 4]
    assert not visits.report.findings


def test_a_subgroup_takes_whole_subjects():
    text = "id,time,state,z / 1,0,a,1 / 1,1,a,0 / 1,2,b,1 / 2,0,a,0 / 2,1,b,1"
    assert seen(read(text, subgroup={"z": ["1"]})) == "1:a@0 1:a@1 1:b@2"


def test_renamed_states_keep_their_roles():
    visits = read(
        "id,time,state / 1,0,1 / 1,1,2 / 1,2,3 / 2,0,1 / 2,1,9",
        exact_states=[3],
        unknown_states={"9": [1, 2]},
        state_names={"1": "Well", "3": "Gone"},
    )
    assert (visits.exact_states, visits.unknown_states) == (("Gone",), {"9": ("Well", "2")})


def test_one_row_per_subject_becomes_visits():
    rows = "1,2,3,5,1 / 2,2,,5,1 / 3,2,,5,0 / 4,5,,5,0 / 5,1,4,4,1"
    visits = read(f"id,without,with,end,died / {rows}", **WIDE)
    assert seen(visits) == (
        "1:Well@0 1:Well@2 1:Ill@3 1:Dead@5 2:Well@0 2:Well@2 2:Dead@5 "
        "3:Well@0 3:Well@2 3:Well or Ill@5 4:Well@0 4:Well@5 5:Well@0 5:Well@1 5:Ill@4 5:Dead@4"
    )
    assert visits.exact_states == ("Dead",)
    with pytest.raises(UnsettledError, match="'without' is not before the one in 'with'"):
        read("id,without,with,end,died / 1,3,2,5,1 / 2,1,2,5,0", **WIDE)


def test_paquid_reads_alike_in_both_layouts(reference_file):
    long = load(reference_file("paquid.csv"), PAQUID)
    wide = load(reference_file("paquid_wide.csv"), PAQUID_WIDE)
    assert np.array_equal(long.seen, wide.seen)
    assert wide.seen_at == pytest.approx(long.seen_at + long.covariates["age"].to_numpy())


@pytest.mark.parametrize(
    ("name", "keys", "graph"),
    [("cav", {"exact_states": ["4"]}, "12 14 21 23 24 32 34"), ("psor", {}, "12 23 34")],
)
def test_the_guessed_graph_leaves_out_the_long_steps(reference_file, name, keys, graph):
    visits = load(reference_file(f"{name}.csv"), {"layout": "visits", **keys})
    assert ("1", "3") in visits.pair_counts
    assert " ".join(map("".join, guessed_graph(visits))) == graph


def test_rows_that_a_graph_cannot_reach_are_named():
    visits = read("id,time,state / 1,0,a / 1,1,c / 2,0,b / 2,1,a / 2,2,dead")
    rows = impossible_rows(visits, [("a", "b"), ("b", "c"), ("c", "dead")])
    assert rows[["row", "id", "from", "to"]].to_numpy().tolist() == [[5, 2, "b", "a"]]
    assert "'b' then 'a' (row 5)" in impossible_sentence(rows)


def test_an_exact_state_cannot_be_passed_unseen():
    visits = read("id,time,state / 1,0,a / 1,1,c / 2,0,a / 2,1,b", exact_states=["b"])
    assert impossible_rows(visits, [("a", "b"), ("b", "c")])["row"].tolist() == [3]
    assert not len(impossible_rows(visits, guessed_graph(visits)))


LOG = "\n".join(
    ["id,time,state", *(f"{n},{t},{'ab'[t > n % 4]}" for n in range(8) for t in range(5))]
).encode()


def test_an_event_log_that_looks_like_visits_asks_and_is_cautioned():
    with pytest.raises(AmbiguityError, match="When did the changes of state happen"):
        load(LOG)
    assert isinstance(recommend(LOG).found.stays, Visits)
    doubted, sure = (
        load(LOG, {"layout": "events"}),
        load(LOG, {"layout": "events", "exact_times": True}),
    )
    assert doubted.fingerprint == sure.fingerprint
    assert "look like visits" in doubted.caution
    assert sure.caution is None


def test_a_true_event_log_has_no_caution():
    rows = (f"{n},{t},{state}" for n in range(20) for t, state in enumerate("abaa"))
    assert read(" / ".join(["id,time,state", *rows]), layout="events").caution is None


def test_check_counts_the_pairs(tmp_path, capsys):
    (path := tmp_path / "visits.csv").write_bytes(LOG)
    assert main(["check", str(path), "--mapping", '{"layout": "visits"}', "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert {"from": "a", "to": "b", "count": 8} in printed["pairs"]
    assert printed["transitions"] == [{"from": "a", "to": "b"}]
    assert main(["check", str(path), "--mapping", '{"layout": "visits"}']) == 0
    assert "8 subjects, 40 visits" in capsys.readouterr().out
