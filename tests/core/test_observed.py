"""Occupancy without a model, against R's survival and a jackknife taken by brute force."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.assessment.observation import aalen_johansen
from smp_core.assessment.observation.groups import groups_of
from smp_core.data.stays import CENSORED, Stays
from tests.core.cases import OBSERVED, heart, one_stay_each, worsening_halfway
from tests.wording import says

# Subject, origin, destination, start and stop: ties, returns, two first states and late joiners.
ROWS = (
    "1ac 0 4, 2ac 0 3, 3ab 0 5, 3ba 5 10, 3a- 10 11, 4ab 0 6, 4ba 6 7, 4ac 7 11, 5ac 0 2, 6ab 0 3, "
    "6bc 3 8, 7ab 0 2, 7ba 2 5, 7ab 5 9, 7ba 9 11, 7a- 11 12, 8ab 0 1, 8ba 1 3, 8a- 3 4, 9ba 0 4, "
    "9ac 4 5, 10ab 4 8, 10b- 8 9, 11ab 2 4, 11b- 4 7, 12ac 1 6, 13ab 3 4, 13bc 4 10, 14bc 3 5"
)


def tangled():
    rows = [
        (int(key[:-2]) - 1, "abc".index(key[-2]), "abc".find(key[-1]), float(start), float(stop))
        for key, start, stop in map(str.split, ROWS.split(","))
    ]
    subject, origin, destination, start, stop = map(np.array, zip(*rows, strict=True))
    states, labels, nothing = ("a", "b", "c"), pd.RangeIndex(14), pd.DataFrame(index=range(29))
    return Stays(
        states, subject, labels, origin, destination, stop - start, 0 * start, start, nothing
    )


def weighted(data, weights, horizon):
    """Occupancy and mean time in study time, one event time after another."""
    w, first = weights[data.subject], data.first_of_subject & (data.began == 0)
    p, area, now = np.bincount(data.origin[first], w[first], 3) / w[first].sum(), np.zeros(3), 0
    for time in np.unique(data.ended[data.ended <= horizon]):
        area, now, step = area + p * (time - now), time, np.zeros(3)
        for row in np.flatnonzero((data.ended == time) & (data.destination != CENSORED)):
            j = data.origin[row]
            risk = w[(data.origin == j) & (data.began < time) & (data.ended >= time)].sum()
            step[[j, data.destination[row]]] += np.array([-1, 1]) * p[j] * w[row] / risk
        p = p + step
    return np.array([p, area + p * (horizon - now)])


@pytest.mark.parametrize("case", OBSERVED, ids=lambda case: case["name"])
def test_the_reference_values(case, reference_file):
    data = smp_core.load(reference_file(case["data"]))
    frame = smp_core.observed(data, by=case["by"], times=case["times"]).to_frame()
    assert set(frame["group"]) == set(case["groups"])
    for (group, state), rows in frame.groupby(["group", "state"]):
        expected = case["groups"][group]
        assert list(rows["estimate"]) == pytest.approx(expected["occupancy"][state], abs=1e-5)
        assert list(rows["se"]) == pytest.approx(expected["se"][state], abs=1e-5)


def test_late_joiners_and_two_first_states_as_in_r():
    group = smp_core.observed(tangled(), times=[3, 6, 10], study_time=True).groups["all"]
    assert group.occupancy.estimate[0] == pytest.approx([0.5231481, 0.1490741, 0.1903307], abs=1e-7)
    assert group.occupancy.se[2] == pytest.approx([0.1169941, 0.1405365, 0.1418083], rel=0.03)
    assert group.mean_time.estimate[:, 2] == pytest.approx([4.040397, 2.908739, 3.050864], abs=1e-6)
    assert group.at_risk[:2].tolist() == [[7, 4, 1], [3, 4, 3]]


@pytest.mark.parametrize("times", [[7.5], [0, 1, 2.5, 7.5], np.linspace(0, 7.5, 400)])
def test_errors_are_the_infinitesimal_jackknife_whatever_the_other_times(times):
    data, nudges = tangled(), 1e-6 * np.eye(14)
    slopes = np.array([weighted(data, 1 + h, 7.5) - weighted(data, 1 - h, 7.5) for h in nudges])
    seen = smp_core.observed(data, times=times, study_time=True)
    for result, parts in (
        (seen, slopes / 2e-6),
        (seen.pooled({"ab": ["a", "b"]}), np.add.reduceat(slopes, [0, 2], axis=2) / 2e-6),
    ):
        group = result.groups["all"]
        found = np.array([group.occupancy.se[:, -1], group.mean_time.se[:, -1]])
        assert found == pytest.approx(np.sqrt((parts**2).sum(axis=0)), rel=1e-6)


def test_shared_steps_change_next_to_nothing(monkeypatch):
    pairs = ("ab", "ba", "ac", "bc")
    transitions = [
        {"from": i, "to": j, "family": "weibull", "parameters": {"shape": 0.8, "scale": 1 + k}}
        for k, (i, j) in enumerate(pairs)
    ]
    truth = {"approach": "intensity", "transitions": transitions}
    data = smp_core.simulate(truth, 3000, seed=1, follow_up=[1, 9])
    exact = smp_core.observed(data, times=[0.3, 2, 6]).groups["all"]
    monkeypatch.setattr(aalen_johansen, "_MOST_STEPS", 2000)
    rough = smp_core.observed(data, times=[0.3, 2, 6]).groups["all"]
    assert not np.array_equal(rough.occupancy.estimate, exact.occupancy.estimate)
    assert rough.occupancy.estimate == pytest.approx(exact.occupancy.estimate, abs=5e-5)
    assert rough.mean_time.estimate == pytest.approx(exact.mean_time.estimate, abs=5e-5 * 6)
    assert rough.occupancy.se == pytest.approx(exact.occupancy.se, rel=0.01)


def test_time_counts_from_the_first_stay_unless_asked():
    data = heart()
    staggered = replace(data, began=data.began + 10.1 * data.subject)
    seen, plain = (smp_core.observed(d, times=[30, 365]) for d in (staggered, data))
    pd.testing.assert_frame_equal(seen.to_frame(), plain.to_frame())
    assert "first stay" in seen.notes[0]
    assert "rest on those few" in smp_core.observed(staggered, study_time=True).notes[0]


def test_a_stay_too_short_for_the_axis_is_still_passed_through():
    rows = [(1, "a", "b", 5), (1, "b", "c", 1e-20), (2, "a", "b", 5), (2, "b", "b", 3)]
    data = smp_core.load(pd.DataFrame(rows, columns=["id", "from", "to", "time"]))
    assert smp_core.observed(data, times=[5]).to_frame()["estimate"].tolist() == [0, 0.5, 0.5]


def test_nothing_is_claimed_past_follow_up_or_from_an_empty_state():
    data = one_stay_each([1, 2, 3, 4], ["b", "b", "b", "a"], arm=["x", "x", "y", "y"])
    frame = (
        smp_core.observed(data, "arm", [0.5, 9]).to_frame().set_index(["group", "state", "time"])
    )
    assert frame.loc[("x", "b", 9), "estimate"] == 1
    assert frame.loc[("y", "b", 9), ["estimate", "se", "lower", "upper"]].isna().all()
    assert frame.loc[("y", "b", 0.5), "upper"] == pytest.approx(1 - 0.025**0.5)


def test_the_difference_in_deaths_between_the_myeloid_arms(reference_file):
    seen = smp_core.observed(smp_core.load(reference_file("myeloid.csv")), "trt", [730])
    row = seen.differences().set_index("state").loc["death"]
    assert (row["group"], row["reference"]) == ("B", "A")
    assert row["estimate"] == pytest.approx(0.37387 - 0.50472, abs=1e-5)
    assert row["se"] == pytest.approx(np.hypot(0.02925, 0.02716), abs=1e-5)
    assert seen.differences("mean_time")["estimate"].sum() == pytest.approx(0, abs=1e-9)


def test_a_difference_between_groups_at_zero_takes_the_exact_limit_of_each():
    data = one_stay_each([5] * 30 + [6], ["a"] * 30 + ["b"], arm=["x"] * 10 + ["y"] * 21)
    seen, exact = smp_core.observed(data, "arm", [2]), 1 - 0.025 ** (1 / np.array([10, 21]))
    for quantity, whole in ("occupancy", 1), ("mean_time", 2):
        row = seen.differences(quantity).set_index("state").loc["b"]
        assert [-row["lower"], row["upper"]] == pytest.approx(whole * exact)
        assert (row["estimate"], row["p_value"]) == (0, 1)


@pytest.mark.slow
def test_differences_cover_where_a_group_often_has_no_events():
    random, chances, trials = np.random.default_rng(0), np.array([0.01, 0.05]), 200
    rates, arm = -np.log1p(-chances), np.repeat([0, 1], 30)
    truths = {"occupancy": np.diff(chances), "mean_time": np.diff(1 - chances / rates)}
    covered = dict.fromkeys(truths, 0)
    data = one_stay_each(np.ones(60), "b", arm=arm)
    for _ in range(trials):
        events, ends = random.exponential(1 / rates[arm]), random.uniform(0, 4, 60)
        ending = np.where(events < ends, 1, CENSORED)
        sample = replace(data, time=np.minimum(events, ends), destination=ending)
        seen = smp_core.observed(sample, "arm", [1])
        for quantity, (truth,) in truths.items():
            row = seen.differences(quantity).iloc[1]
            covered[quantity] += row["lower"] <= truth <= row["upper"]
            assert (row["p_value"] < 0.05) == (row["lower"] * row["upper"] > 0)
    assert min(covered.values()) >= 0.93 * trials  # Wald's intervals cover about 72%


def test_every_subject_has_a_group():
    size = np.append(np.arange(29) + 0.123456, np.nan)
    data = one_stay_each(np.arange(1, 31), "b", size=size, site=[f"s{k % 15}" for k in range(30)])
    assert groups_of(data, "size").labels == (
        "up to 9.12",
        "over 9.12 to 18.1",
        "over 18.1",
        "(missing)",
    )
    assert np.bincount(groups_of(data, "size", [4.5]).of_row).tolist() == [5, 24, 1]
    sites = groups_of(data, "site")
    assert (sites.labels[-1], (sites.of_row == 11).sum()) == ("(other)", 8)
    assert groups_of(heart(), "surgery").labels == ("0", "1")
    assert "changes over time" in groups_of(worsening_halfway(), "worse").notes[0]


def test_the_result_travels():
    seen = pickle.loads(pickle.dumps(smp_core.observed(heart(), "age")))
    assert len(json.loads(json.dumps(seen.to_dict(), allow_nan=False))["groups"]) == 3
    assert says(repr(seen), "occupancy", "103 subjects", "by age")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "height"}, "no covariate 'height'"),
        ({"times": [-1]}, "not negative"),
        ({"times": ["soon"]}, "must be numbers"),
        ({"times": []}, "between 1 and"),
        ({"by": "age", "cuts": 1}, "2 to 12 groups"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(smp_core.ModelError, match=message):
        smp_core.observed(heart(), **options)
