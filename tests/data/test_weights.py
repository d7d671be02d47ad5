"""A column of weights, from the file to what is said of the data."""

import io

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core import load
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.file_check import FileCheck
from smp_core.data.kinds import described
from smp_core.data.loading import inspect_source
from smp_core.data.mapping import DataMapping
from smp_core.data.summary import covariate_table, transition_table
from smp_core.errors import DataError
from smp_core.graph import StateStyles
from smp_core.tables.nouns import Noun
from smp_core.tables.readback import readback


def mapping(kind, **more):
    return {"columns": {"weight": "w"}, "weight_kind": kind, **more}


def with_counts(name):
    """The rows with a column of counts, and the rows copied as often."""
    rows = smp_core.example(name).to_frame()
    number = rows["id"].factorize()[0]
    rows["w"] = np.array([1, 0, 2, 9, 1, 4, 1])[number % 7]
    copies = [rows[rows["w"] > k].assign(id=lambda x, k=k: x["id"] * 10 + k) for k in range(9)]
    return rows, pd.concat(copies, ignore_index=True).drop(columns="w")


def said_of(data):
    check = FileCheck.of(data)
    return [
        repr(data),
        pytest.approx(described(data).totals()["time_observed"]),
        readback(data, Noun("subject", "subjects"), StateStyles.of(data.states, [])),
        covariate_table(data).to_dict(),
        described(data).counts_table().to_dict(),
        data.accounting().iloc[[0, -1]][["subjects", "events"]].to_numpy().tolist(),
        (check.text(), check.passed, data.report.fills),
    ]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"subgroup": {"surgery": [0]}},
        {"remedies": {"bad_times": "truncate", "missing_covariates": "fill"}},
        {"remedies": {"bad_times": "drop_subjects", "missing_covariates": "drop_subjects"}},
    ],
)
def test_counts_are_described_as_copies_are(more):
    rows, copies = with_counts("heart")
    for frame in (rows, copies) if "remedies" in more else ():
        frame.loc[frame["time"].between(30, 40), "time"] = -1
        frame.loc[frame["age"] > 8, "age"] = np.nan
    counted = load(rows, mapping("count", **more))
    assert len(counted) < len(rows)
    assert said_of(counted) == said_of(load(copies, more))


def test_counts_of_visits_are_described_as_copies_are():
    rows, copies = with_counts("visits")
    more = {"layout": "visits", "exact_states": []}
    assert said_of(load(rows, mapping("count", **more))) == said_of(load(copies, more))


def test_a_count_costs_one_row():
    rows = b"id,from,to,time,x,w\n1,a,b,1,0,2e5\n2,a,b,1,1,1e5\n3,a,a,2,0,7e5\n4,a,a,2,1,8e5"
    data = load(rows, mapping("count"))
    assert (len(data), data.n_subjects) == (4, 1_800_000)
    assert transition_table(data).loc["a"].tolist() == [300_000, 1_500_000, 1_800_000]
    laws = [{"from": "a", "to": "b", "family": "exponential", "covariates": ["x"]}]
    found = smp_core.fit(data, {"approach": "intensity", "transitions": laws}).summary()
    effect = found.set_index("term").loc["x"]
    assert effect["estimate"] == pytest.approx(np.log((1 / 17) / (2 / 16)))
    assert effect["se"] == pytest.approx(np.sqrt(1 / 2e5 + 1 / 1e5))
    with pytest.raises(DataError, match="the limit"):
        load(rows.replace(b"e5", b"e9"), mapping("count"))


@pytest.mark.parametrize(
    ("kind", "weights", "said"),
    [
        ("sampling", "-1.5,-1.5", "cannot be negative"),
        ("sampling", ",", "must be a number"),
        ("sampling", "2,many", "must be a number"),
        ("sampling", "2,2.5", "cannot change"),
        ("count", "-2,-2", "cannot be negative"),
        ("count", "2,3", "cannot change"),
        ("count", "2.5,2.5", "whole number"),
    ],
)
def test_a_faulty_weight_is_a_named_problem(kind, weights, said):
    first, second = weights.split(",")
    rows = f"id,from,to,time,w\n1,a,b,1,2\n2,a,b,2,{first}\n2,b,c,1,{second}\n3,a,a,4,3\n4,a,b,3,1"
    (finding,) = inspect_source(rows.encode(), DataMapping.from_dict(mapping(kind))).findings
    assert (finding.key, set(finding.subjects)) == ("bad_weights", {2})
    assert said in finding.detail
    with pytest.raises(DataError, match=said):
        load(rows.encode(), mapping(kind))
    data = load(rows.encode(), mapping(kind, remedies={"bad_weights": "drop_subjects"}))
    assert data.subject_labels.tolist() == [1, 3, 4]
    assert not FileCheck.of(data).passed


def test_sampling_weights_average_one_and_add_no_subjects():
    rows = b"id,from,to,time,w\n1,a,b,1,3000\n1,b,b,1,3000\n2,a,b,2,1000\n3,a,a,4,0"
    data = load(rows, mapping("sampling"))
    assert data.weight.tolist() == [1.5, 1.5, 0.5]
    assert (data.n_subjects, data.transition_counts) == (2, {("a", "b"): 2})
    assert FileCheck.of(data).exclusions[0].reason == "a weight of zero"
    assert data.to_frame()["sampling_weight"].tolist() == [1.5, 1.5, 0.5]
    assert data.fingerprint != load(rows, mapping("count")).fingerprint


def test_the_kind_of_whole_weights_is_asked_and_never_guessed():
    rows = "id,from,to,time,w\n1,a,b,1,{}\n2,a,a,2,{}"
    with pytest.raises(AmbiguityError) as asked:
        load(rows.format(2, 5).encode(), mapping(None))
    assert [x["weight_kind"] for x in asked.value.answers.values()] == ["count", "sampling"]
    assert not asked.value.recommended
    assert load(rows.format(0.4, 1.7).encode(), mapping(None)).weight_kind == "sampling"
    with pytest.raises(AmbiguityError, match="whole number"):
        load(rows.format(0.4, 1.7).encode(), mapping("count"))


def test_the_question_about_a_count_offers_a_sampling_weight():
    rows = b"id,from,to,time,freq\n1,a,b,1,2\n2,a,a,2,5"
    with pytest.raises(AmbiguityError) as asked:
        load(rows)
    kinds = [load(rows, answer).weight_kind for answer in asked.value.answers.values()]
    assert kinds == ["count", "sampling", None]


def test_an_unused_column_of_survey_weights_is_pointed_out():
    data = load(b"id,from,to,time,survey_weight\n1,a,b,1,2.5\n2,a,a,2,0.7")
    assert data.weight_kind is None
    assert any("may hold sampling weights" in note for note in data.notes)


LAYOUTS = {
    "events": "id,time,state\n1,0,a\n1,2,b\n1,5,c\n2,0,a\n2,3,c\n3,0,a\n3,4,a\n4,0,a\n4,1,d",
    "start_stop": "id,start,stop,event\n1,0,2,1\n1,2,5,0\n2,0,3,0\n2,3,4,1\n3,0,4,0\n4,0,1,1",
    "periods": "id,m1,m2,m3\n1,a,b,b\n2,a,a,c\n3,a,a,a\n4,d,a,b",
    "episodes": "id,start,stop,state\n1,0,2,a\n1,2,5,b\n2,0,3,a\n2,3,4,c\n3,0,4,a\n4,0,1,d",
    "wide": "id,time,status\n1,2,1\n2,3,1\n3,4,0\n4,,1",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_counts_in_every_layout(layout):
    rows = pd.read_csv(io.StringIO(LAYOUTS[layout]))
    rows["w"] = rows["id"].map({1: 3, 2: 1, 3: 2, 4: 0})
    copies = [rows[rows["w"] > k].assign(id=lambda x, k=k: x["id"] * 10 + k) for k in range(3)]
    given = {"layout": layout} | (
        {"period_columns": ["m1", "m2", "m3"]} if layout == "periods" else {}
    )
    expected = load(pd.concat(copies, ignore_index=True).drop(columns="w"), given)
    assert said_of(load(rows, mapping("count", **given))) == said_of(expected)
