"""smp_core as it is used from a notebook."""

import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import smp_core
from smp_core.execution.cache import ResultCache
from smp_core.graph.palette import GRAVEST_COLOUR
from smp_core.selection.search import Search
from tests.core.cases import HEART_PAIRS, PROFILE, by_pair, heart, heart_fit, model, one_stay_each

MARKUP = "<img src=x>"


@pytest.fixture(scope="module")
def one():
    return heart_fit("sojourn")


@pytest.fixture(scope="module")
def two():
    return heart_fit("intensity")


@pytest.fixture(scope="module")
def spike():
    data = one_stay_each([5.0] * 20, ["b"] * 20)
    return smp_core.fit(data, model("intensity", ["ab"]))


def test_the_summary_holds_the_numbers_of_the_dictionary(one):
    summary = one.summary().set_index(["from", "to", "term"])
    assert list(summary)[:6] == ["estimate", "se", "lower", "upper", "p_value", "status"]
    for (i, j), transition in by_pair(one).items():
        for term, value in (transition["parameter_estimates"] | transition["coefficients"]).items():
            for key in ("estimate", "se", "lower", "upper"):
                assert summary.loc[(i, j, term), key] == value[key]
    assert summary.loc[("1", "2", "p"), "estimate"] == by_pair(one)["12"]["p"]


@pytest.mark.parametrize(
    ("approach", "options"),
    [
        ("sojourn", {"model_options": {"chain_covariates": {"1": ["age"]}, "robust": True}}),
        ("sojourn", {"family": "lognormal", "effect": "aft"}),
        ("intensity", {"family": "gengamma"}),
        ("intensity", {"family": "gompertz"}),
        ("intensity", {"family": "spline"}),
        ("intensity", {"family": "exponential", "frailty": True}),
        ("intensity", {"family": "cox"}),
        ("intensity", {"family": "cox", "elastic_net": {"penalty": 0.01}}),
    ],
)
def test_the_labelled_covariance_has_the_standard_errors_on_its_diagonal(approach, options):
    fit = heart_fit(approach, **options)
    summary, covariance = fit.summary(), fit.reported_covariance()
    assert list(covariance.index) == list(summary.set_index(["from", "to", "term"]).index)
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), summary["se"], rtol=1e-4)
    assert pickle.loads(pickle.dumps(fit)).to_dict() == fit.to_dict()


def test_the_labelled_covariance_is_that_of_two_exponential_groups():
    group = np.repeat([0, 1], [30, 50])
    data = one_stay_each(np.random.default_rng(1).exponential(7, 80), ["b"] * 80, scale=group)
    fit = smp_core.fit(data, model("intensity", ["ab"], ["scale"], family="exponential"))
    # The baseline's scale is the first group's mean, and β is the log ratio of the two means.
    mean = data.time[:30].mean()
    expected = [[mean**2 / 30, mean / 30], [mean / 30, 1 / 30 + 1 / 50]]
    np.testing.assert_allclose(fit.reported_covariance(), expected, rtol=1e-4)
    assert fit.summary()["term"].tolist() == ["scale (parameter)", "scale"]


def test_a_failed_fit_says_so_and_is_not_ranked(spike):
    for text in (repr(spike), spike._repr_html_()):
        assert "failed" in text
        assert "AIC" not in text
    assert "ok" not in set(spike.summary()["status"])
    plain = smp_core.fit(spike.data, model("intensity", ["ab"], family="exponential"))
    both = smp_core.compare({"spike": spike, "plain": plain})
    assert both.to_frame()["aic"].isna().tolist() == [True, False]
    assert "plain has the lowest AIC" in repr(both)
    assert "spike failed" in repr(both)


def test_a_prediction_s_frame_holds_the_numbers_of_the_dictionary(two):
    prediction = smp_core.predict(two, "1", 0, PROFILE, [365, 30])
    frame, known = prediction.to_frame(), prediction.to_dict()
    assert list(frame) == ["quantity", "state", "time", "estimate", "lower", "upper"]
    dead = frame.query("quantity == 'occupancy' and state == '3'")
    assert dead["time"].tolist() == [365, 30]
    assert dead["estimate"].tolist() == known["occupancy"]["3"]
    assert dead["upper"].tolist() == known["upper"]["occupancy"]["3"]
    median = frame.query("quantity == 'median_time_to_next_move'")["estimate"].item()
    assert median == known["median_time_to_next_move"]


def test_a_row_of_the_data_is_a_profile(two):
    rows = heart().to_frame()
    row = rows.iloc[5]
    plain = {name: float(row[name]) for name in PROFILE}

    def answer(profile, **options):
        return smp_core.predict(two, "1", 0, profile, [365], draws=0, **options).to_dict()

    own_columns = row.rename({"id": "patient"})
    for profile in (row, row.to_dict(), rows.iloc[[5]], own_columns):
        assert answer(profile) == answer(plain)
    assert answer(row[["surgery"]], cohort=True) == answer({"surgery": row.surgery}, cohort=True)
    with pytest.raises(smp_core.ModelError, match="'agee'"):
        answer(pd.Series({"agee": 1.0}), cohort=True)
    with pytest.raises(smp_core.ModelError, match="one row"):
        answer(rows)


def test_numpy_numbers_work_where_python_s_do(two):
    profile = {name: np.float32(value) for name, value in PROFILE.items()}
    options = {"draws": np.int64(40), "seed": np.int32(1), "cohort": np.False_}
    found = smp_core.predict(two, np.int64(1), np.float32(2), profile, pd.Series([30]), **options)
    plain = smp_core.predict(two, "1", 2, PROFILE, [30], draws=40, seed=1)
    assert json.dumps(found.to_dict()) == json.dumps(plain.to_dict())
    drawn = smp_core.simulate(two, np.int64(9), seed=np.uint8(3), follow_up=np.array([10, 90]))
    assert drawn.fingerprint == smp_core.simulate(two, 9, seed=3, follow_up=[10, 90]).fingerprint


def test_every_result_can_be_pickled_after_use(one, two):
    cache = ResultCache()
    a = smp_core.predict(two, "1", 0, PROFILE, [30, 365], cache=cache)
    b = smp_core.predict(two, "1", 0, PROFILE | {"age": 9}, [30, 365], cache=cache)
    search = Search(heart(), "bic", ["exponential", "weibull"], ["age"], cache)
    list(search.steps())
    seen = smp_core.observed(heart(), "surgery").pooled({"alive": ["1", "2"]})
    for result in (one, a, b.minus(a), search, seen, smp_core.compare([one, two])):
        printed, copy = repr(result), pickle.loads(pickle.dumps(result))
        pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
        assert repr(pickle.loads(pickle.dumps(copy))) == printed
    assert b.minus(pickle.loads(pickle.dumps(a))).to_dict() == b.minus(a).to_dict()


def test_the_search_s_first_ranks_are_its_best_model():
    search = smp_core.search(heart(), families=["exponential", "weibull"], covariates=["age"])
    winners = search.to_frame().query("rank == 1 and approach == 'intensity'")
    best = smp_core.fit(heart(), search.best("intensity"))
    assert winners["family"].tolist() == [t.family for t in best.model.transitions]
    assert winners["score"].sum() == pytest.approx(best.aic)


def test_a_comparison_lists_the_fits_and_refuses_other_data(one, two, spike):
    frame = smp_core.compare([one, two]).to_frame()
    assert frame["approach"].tolist() == ["sojourn", "intensity"]
    for key in ("n_parameters", "loglik", "aic", "bic"):
        assert frame[key].tolist() == [getattr(one, key), getattr(two, key)]
    for fits, cause in ([one, spike], "different rows"), ([], "nothing"), ([one.model], "Item 1"):
        with pytest.raises(smp_core.ModelError, match=cause):
            smp_core.compare(fits)


@pytest.mark.parametrize("kind", ["hazards", "cumulative", "coefficients"])
def test_fits_of_one_approach_are_told_apart_in_a_figure(one, two, kind):
    fits = {"I": one, "Weibull": two, MARKUP: heart_fit("intensity", family="exponential")}
    figure = smp_core.compare(fits).plot(kind, profile=heart().to_frame().iloc[0])
    assert isinstance(figure, go.Figure)
    assert len({trace.marker.color for trace in figure.data} - {None}) == 3
    assert any("&lt;img" in (trace.name or "") for trace in figure.data)
    assert isinstance(two.plot(kind), go.Figure)


def test_the_forest_matches_transitions_that_two_models_list_in_another_order(two):
    backwards = smp_core.fit(heart(), model("sojourn", HEART_PAIRS[::-1], ["age"]))
    figure = smp_core.compare([two, backwards]).plot("coefficients")
    labels = figure.layout.yaxis.ticktext
    assert ["2 → 3" in labels[round(y)] for y in figure.data[1].y] == [True, False, False]


def test_a_prediction_is_drawn_as_lines_only_through_enough_times(two):
    few, many = (smp_core.predict(two, times=t) for t in ([365, 30], np.linspace(0, 365, 20)))
    assert {trace.type for trace in few.plot().data} == {"bar"}
    assert few.plot().data[2].x.tolist() == [30, 365]
    assert many.plot().data[2].y.tolist() == many.to_dict()["occupancy"]["3"]
    assert many.plot().data[2].line.color == GRAVEST_COLOUR
    assert sum(np.isfinite(trace.x).sum() for trace in few.plot("icons").data) == 100
    gap = smp_core.predict(two, profile=PROFILE, times=few.times).minus(few)
    assert gap.plot().data[2].y.tolist() == gap.to_dict()["occupancy"]["3"][::-1]
    for result, kind in (gap, "occupancy"), (few, "pie"), (two, "pie"):
        with pytest.raises(smp_core.ModelError, match="Use"):
            result.plot(kind)


def test_users_text_stays_text_in_a_notebook():
    data = one_stay_each(np.arange(1.0, 41), [MARKUP] * 40, **{MARKUP: np.arange(40) % 2})
    fit = smp_core.fit(data, model("intensity", [("a", MARKUP)], [MARKUP]))
    search = smp_core.search(data, families=["weibull"])
    for result in (fit, smp_core.predict(fit, times=[9]), search, smp_core.compare({MARKUP: fit})):
        assert MARKUP in repr(result)
        assert "<table" in result._repr_html_()
        assert "<img" not in result._repr_html_()


@pytest.mark.parametrize(
    "name", [name for name in smp_core.__all__ if inspect.isfunction(getattr(smp_core, name))]
)
def test_each_public_function_explains_its_parameters_with_an_example(name):
    function = getattr(smp_core, name)
    described, _, rest = function.__doc__.partition("Returns\n")
    for parameter in inspect.signature(function).parameters:
        assert parameter in described.partition("Parameters\n")[2]
    assert ">>>" in rest


def test_importing_the_library_leaves_the_slow_packages_for_later():
    code = "import sys, smp_core; print(smp_core.__version__, *sys.modules)"
    version, *loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert version[0].isdigit()
    assert not {"plotly", "lifelines", "formulaic", "streamlit", "pooch", "scipy.sparse"} & set(
        loaded
    )
