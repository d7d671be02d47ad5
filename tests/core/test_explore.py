"""How stays end, paths, timelines and rates, and the choices that Explore applies to them."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from scipy import stats

import smp_core
from smp_core.assessment.observation.endings import ending_counts, observed_endings
from smp_core.assessment.observation.groups import groups_of
from smp_core.assessment.observation.nonparametric import observed_stay
from smp_core.assessment.observation.rates import crude_rates
from smp_core.assessment.observation.routes import MOST_STEPS, routes_of
from smp_core.assessment.observation.timelines import sampled_paths
from smp_core.charts.flow import flow_chart
from smp_core.execution.cache import ResultCache
from smp_core.graph import StateStyles
from smp_core.project.exploration import Exploration, read_cuts
from smp_core.project.settings import Settings
from smp_core.tables.formats import readable
from tests.core.cases import heart, model, worsening_halfway

ROWS = [
    (1, "Well", "Ill", 4, "x"),
    (1, "Ill", "Dead", 1, "x"),
    (2, "Well", "Well", 9, "x"),
    (3, "Well", "Ill", 2, "y"),
    (3, "Ill", "Dead", 5, "y"),
    (4, "Well", "Dead", 3, "x"),
    (5, "Well", "Ill", 1, "y"),
]


def load(rows):
    return smp_core.load(pd.DataFrame(rows, columns=["id", "from", "to", "time", "arm"]))


def explore(data, **settings):
    named = {f"explore_{key}": value for key, value in settings.items()}
    return Exploration(data, Settings(named), StateStyles.for_data(data), ResultCache().get)


def titles(data):
    routes = routes_of(data, groups_of(data, None))
    paths = (" ".join(map(routes.title, routes.route(k))) for k in range(len(routes.counts)))
    return dict(zip(paths, routes.counts.sum(axis=1), strict=True))


@pytest.mark.parametrize(("data", "state"), [(heart, "1"), (heart, "2"), (worsening_halfway, "a")])
def test_endings_are_the_cumulative_incidences(data, state):
    data = data()
    seen, known = observed_endings(data, state, groups_of(data, None)), observed_stay(data, state)
    passed = np.searchsorted(known.times, seen.times, side="right")
    expected = [np.append(1, known.survival), *(np.append(0, v) for v in known.incidence.values())]
    assert seen.states == (state, *known.incidence)
    np.testing.assert_allclose(
        seen.groups["all"].occupancy.estimate, np.array(expected)[:, passed], atol=1e-12
    )


def test_a_stay_that_is_cut_into_rows_counts_once():
    data = worsening_halfway()
    groups = groups_of(data, None)
    assert ending_counts(data, "a", groups)[["to", "stays"]].to_numpy().tolist() == [["b", 100]]
    assert titles(data) == {"a b": 100}
    group = observed_endings(data, "a", groups).groups["all"]
    share = group.occupancy.estimate[0]
    np.testing.assert_allclose(group.occupancy.se[0] ** 2, share * (1 - share) / 100, atol=1e-12)


def test_endings_are_counted_within_each_group():
    rows = readable(explore(load(ROWS), by="arm").ending_table("Well")).iloc[:, :5]
    assert rows.to_numpy().tolist() == [
        ["in Ill", "x", "1", "33.3%", "4.00"],
        ["in Ill", "y", "2", "100.0%", "1.50"],
        ["in Dead", "x", "1", "33.3%", "3.00"],
        ["censored", "x", "1", "33.3%", "9.00"],
    ]


def test_rates_are_those_of_the_exponential_fit_with_exact_limits():
    rates = crude_rates(heart(), groups_of(heart(), None))
    fit = smp_core.fit(heart(), model("intensity", ["12", "13", "23"], family="exponential"))
    np.testing.assert_allclose(rates["rate"], 1 / fit.summary()["estimate"], rtol=1e-6)
    events, time = rates["events"], rates["time_at_risk"]
    np.testing.assert_allclose(stats.poisson.sf(events - 1, rates["lower"] * time), 0.025)
    np.testing.assert_allclose(stats.poisson.cdf(events, rates["upper"] * time), 0.025)


def test_events_by_group_and_timelines_agree_with_the_rows():
    rows, groups = heart().to_frame(), groups_of(heart(), "surgery")
    events = rows[rows["from"] != rows["to"]]
    expected = pd.crosstab([events["from"], events["to"]], events["surgery"])
    assert crude_rates(heart(), groups)["events"].tolist() == expected.to_numpy().ravel().tolist()
    paths = sampled_paths(heart(), groups_of(heart(), None), 200)
    np.testing.assert_allclose(paths["stop"], rows.groupby("id")["time"].cumsum())


def test_a_group_without_events_has_a_limit_and_one_never_at_risk_has_no_rate():
    data = load([*ROWS, (6, "Well", "Well", 2, "z")])
    rates = crude_rates(data, groups_of(data, "arm")).set_index(["from", "to", "group"])
    assert rates.loc[("Well", "Ill", "x"), ["events", "time_at_risk"]].tolist() == [1, 16]
    none = rates.loc[("Well", "Ill", "z"), ["rate", "lower", "upper"]]
    assert none.tolist() == pytest.approx([0, 0, -np.log(0.025) / 2])
    assert np.isnan(rates.loc[("Ill", "Dead", "z"), "rate"])
    assert list(explore(data, by="arm").ending_charts("Ill").seen.groups) == ["x", "y"]


def test_paths_are_counted_and_flow_from_step_to_step():
    data = load(ROWS)
    assert titles(data) == {
        "Well Ill Dead": 2,
        "Well (censored)": 1,
        "Well Dead": 1,
        "Well Ill (censored)": 1,
    }
    routes, styles = routes_of(data, groups_of(data, "arm")), StateStyles.for_data(data)
    labels = go.Figure(flow_chart(routes, styles, "y")).data[0].node.label
    assert sorted(labels) == ["(censored), n = 1", "Dead, n = 1", "Ill, n = 2", "Well, n = 2"]


def test_a_gap_is_no_transition_and_a_long_path_is_cut_short():
    turns = [(1, *(("a", "b") if k % 2 else ("b", "a")), 1, "x") for k in range(30)]
    assert titles(load(turns)) == {"b a " * (MOST_STEPS // 2) + "(and so on)": 1}
    with_gap = load(turns).take(np.array([0, 2, 3]))
    assert titles(with_gap) == {"b a (not observed) b a b (censored)": 1}


@pytest.mark.parametrize(
    ("order", "by", "subjects"),
    [
        ("file", None, "12345"),
        ("length", None, "54132"),
        ("length", "arm", "41253"),
        ("first", None, "53412"),
        ("state", None, "54213"),
    ],
)
def test_timelines_are_sorted(order, by, subjects):
    data = load(ROWS)
    paths = sampled_paths(data, groups_of(data, by), 25, order, "Ill")
    assert "".join(paths["subject"].unique()) == subjects
    ends = sampled_paths(data, groups_of(data, by), 2, order, "Ill")
    assert "".join(ends["subject"].unique()) == subjects[0] + subjects[-1]


def test_the_tables_hold_the_numbers_of_the_public_call():
    data, living = smp_core.example("heart"), ["Waiting", "Transplanted"]
    shown = explore(data, by="surgery", time=200, pool=living, reference="Yes")
    seen = smp_core.observed(data, "surgery", [200]).pooled({"Alive": living})
    for quantity in ("occupancy", "mean_time"):
        table = shown.at_time_table(quantity).query("State == 'Alive'")
        values = seen.to_frame(quantity).query("state == 'Alive'")[["estimate", "lower", "upper"]]
        np.testing.assert_allclose(table.iloc[:, 2:5], values)
        gap = seen.differences(quantity, "1").query("state == 'Alive'")["estimate"].item()
        assert table["Difference from Yes"].iloc[0] == pytest.approx(gap)


def test_choices_that_no_longer_apply_give_way():
    data = load([*ROWS, (6, "Well", "Cured", 1, "x")])
    stale = explore(data, by="gone", time=1e9, pool=["Well", "Ill", "Renamed"], pool_name="Alive")
    assert (stale.by, stale.seen.states) == (None, data.states)
    assert 0 < stale.time <= 9
    assert "Dead (pooled)" in explore(data, pool=["Well", "Ill"], pool_name="Dead").seen.states
    with pytest.raises(smp_core.DataError, match="forty"):
        read_cuts("forty")


@pytest.mark.parametrize("times", [None, [30, 365]])
def test_the_observed_result_plots_its_own_numbers(times):
    seen = smp_core.observed(heart(), "surgery", times)
    group = seen.groups["0"]
    known = np.isfinite(group.occupancy.estimate[2])
    np.testing.assert_array_equal(seen.plot().data[2].y, group.occupancy.estimate[2, known])
    dead = [trace for trace in seen.plot("curves").data if trace.name == "0"][2]
    np.testing.assert_array_equal(dead.y, group.occupancy.estimate[2])
    assert seen.plot("mean_time").data[0].x[0] == group.mean_time.estimate[0, -1]
    overlapping = seen.pooled({"alive": ["1", "2"], "left": ["2", "3"]})
    assert overlapping.plot("curves").data
    with pytest.raises(smp_core.ModelError, match="overlap"):
        overlapping.plot()


def test_numbers_at_risk_stand_under_round_times():
    notes = smp_core.observed(heart(), "surgery").plot("curves").layout.annotations
    counts = {note.x: note.text.removeprefix(" <br>") for note in notes if note.xref == "x"}
    followed = heart().to_frame().groupby("id").agg({"time": "sum", "surgery": "first"})
    assert list(counts) == [0, 500, 1000, 1500]
    for time, text in counts.items():
        left = followed.query(f"time >= {time}")["surgery"]
        assert text == f"{(left == 0).sum()}<br>{(left == 1).sum()}"
