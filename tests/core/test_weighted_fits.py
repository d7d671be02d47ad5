"""Counts must give what copies give, and sampling weights what a survey's design gives."""

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.assessment.bands import breslow
from smp_core.assessment.nesting import likelihood_ratio
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.likelihoods.ties import efron_terms
from tests.core.cases import COMPARISONS, heart


def counted(name):
    data = smp_core.example(name)
    data = data.histories(np.arange(min(data.n_histories, 150)))
    counts = np.random.default_rng(1).choice([1, 1, 2, 3, 7, 40], data.n_histories)
    return data.weighted(counts, "count")


def model(data, approach="intensity", whole=None, **options):
    pairs = smp_core.guessed_graph(data) if hasattr(data, "seen") else data.transition_counts
    transitions = [{"from": i, "to": j, **options} for i, j in pairs]
    return {"approach": approach, "transitions": transitions, **(whole or {})}


def assert_same_fit(one, other, tolerance):
    columns = ["estimate", "se", "lower", "upper"]
    found, expected = one.summary(), other.summary()
    np.testing.assert_allclose(found[columns], expected[columns], rtol=tolerance, atol=1e-8)
    assert found["status"].tolist() == expected["status"].tolist()
    assert (one.aic or 0, one.bic or 0) == pytest.approx((other.aic or 0, other.bic or 0))
    assert one.typical_profile == other.typical_profile
    assert [t.events for t in one.transitions] == [t.events for t in other.transitions]


AGE = {"covariates": ["age", "surgery"]}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("heart", AGE),
        ("heart", {"approach": "sojourn", **AGE}),
        ("heart", {"family": "spline", "knots": 2, "splines": {"age": 3}}),
        ("heart", {"family": "lognormal", "whole": {"robust": True}, **AGE}),
        ("heart", {"family": "cox", "timescale": "study", **AGE}),
        ("heart", {"family": "cox", "whole": {"cluster": "surgery"}, "covariates": ["age"]}),
        ("heart", {"family": "cox", "elastic_net": {}, **AGE}),
        ("simulated", {"frailty": True, "whole": {"robust": True}}),
    ],
)
def test_counts_fit_as_copies_do(name, options):
    data = counted(name)
    asked = model(data, **options)
    assert_same_fit(smp_core.fit(data, asked), smp_core.fit(data.without_counts, asked), 1e-4)


def test_counts_give_the_cox_baseline_of_copies():
    data = counted("heart")
    asked = model(data, family="cox", **AGE)
    one, other = (smp_core.fit(d, asked).process.exits for d in (data, data.without_counts))
    for state, exits in one.items():
        for found, expected in zip(exits, other[state], strict=True):
            for kind in ("product_limit", "breslow"):
                a, b = getattr(found.law, kind), getattr(expected.law, kind)
                np.testing.assert_allclose([a.sizes, a.events], [b.sizes, b.events], rtol=1e-5)
                np.testing.assert_allclose(a.risk_means, b.risk_means, atol=1e-5)


@pytest.mark.parametrize("family", ["exponential", "weibull"])
def test_counts_of_visits_fit_as_copies_do(family):
    visits = smp_core.example("visits")
    visits = visits.histories(np.arange(80)).weighted(1 + np.arange(80) % 3, "count")
    asked = model(visits, family=family, whole={"robust": True})
    fits = (smp_core.fit(each, asked) for each in (visits, visits.without_counts))
    assert_same_fit(*fits, 5e-3)


@pytest.mark.parametrize(
    ("key", "options"), [("cox", {"family": "cox"}), ("weibull_aft", {"effect": "aft"})]
)
def test_sampling_weights_agree_with_r(key, options):
    data = heart()
    weights = 1 + data.subject_labels.astype(int).to_numpy() % 4 * np.bincount(data.subject)
    fit = smp_core.fit(
        data.weighted(weights, "sampling"), model(data, covariates=["age"], **options)
    )
    found = fit.summary().set_index(["from", "to", "term"])
    for case in COMPARISONS["heart, weighted"][key]:
        ours, theirs = found.loc[case["from"], case["to"], "age"], case["coefficients"]["age"]
        assert (ours["estimate"], ours["se"]) == pytest.approx(
            (theirs["estimate"], theirs["se"]), abs=1e-5
        )


@pytest.mark.parametrize("size", [1, 32, 33, 40, 64, 65, 1000, 1_000_003])
def test_the_terms_of_a_large_tie_are_few_and_add_up_to_all_of_them(size):
    _, gone, repeats = efron_terms(np.array([size]))
    assert len(gone) < 160
    for function in (np.log, np.reciprocal, lambda x: x**-2):
        whole = function(1 - np.arange(size) / size).sum()
        assert repeats @ function(1 - gone) == pytest.approx(whole, rel=1e-9)


def test_thinning_keeps_the_weight_of_every_outcome():
    random = np.random.default_rng(0)
    time, outcome = random.exponential(size=30_000), random.integers(-1, 2, 30_000)
    sample = Sample(time, 0 * time, outcome, np.arange(30_000), 1 + 9.0 * (time > 1))
    thin = sample.thinned()
    totals = [np.bincount(s.outcome + 1, s.weight) for s in (thin, sample)]
    np.testing.assert_allclose(*totals)
    assert len(thin) < 8000
    assert thin.weight @ thin.time == pytest.approx(sample.weight @ time, rel=1e-3)


def test_equal_sampling_weights_give_the_robust_fit_whatever_their_size():
    data = smp_core.example("heart")
    sampled = smp_core.fit(data.weighted(np.full(103, 5000.0), "sampling"), model(data, **AGE))
    robust = smp_core.fit(data, model(data, whole={"robust": True}, **AGE))
    np.testing.assert_allclose(sampled.covariance, robust.covariance, rtol=1e-6)
    assert sampled.loglik == pytest.approx(robust.loglik)
    assert sampled.data.n_subjects == 103


def test_the_design_based_aic_charges_the_trace_and_adds_up_over_states():
    data = smp_core.example("heart")
    weights = 1.0 + 9 * (np.arange(103) % 4 == 0)
    fit, naive = (
        smp_core.fit(data.weighted(weights, kind), model(data, **AGE))
        for kind in ("sampling", "count")
    )
    inverse_information = naive.reported_covariance() * weights.mean()
    named = [label for label in inverse_information.index if label[2] != "p"]
    ratio = np.linalg.solve(
        inverse_information.loc[named, named], fit.reported_covariance().loc[named, named]
    )
    trace = np.trace(ratio)
    assert fit.design_effect > 1.5
    assert fit.aic == pytest.approx(2 * trace - 2 * fit.loglik)
    assert sum(fit.maximum.aic_by_state.values()) == pytest.approx(fit.aic)


def case_cohort(seed=0, size=6000):
    """Those with an event, and the exposed, are likelier to be sampled."""
    random = np.random.default_rng(seed)
    x, followed = random.integers(0, 2, size), random.uniform(1, 6, size)
    time = random.exponential(5 * np.exp(-0.5 * x))
    chance = np.where(time < followed, 0.3, 0.06) * np.where(x, 1.5, 0.7)
    rows = pd.DataFrame({"id": range(size), "from": "a", "to": np.where(time < followed, "b", "a")})
    rows = rows.assign(time=np.minimum(time, followed), x=x, w=1 / chance)
    mapping = {"layout": "stays", "columns": {"weight": "w"}, "weight_kind": "sampling"}
    return smp_core.load(rows[random.random(size) < chance], mapping)


def test_a_cox_prediction_is_as_uncertain_as_breslows_design_based_band():
    data, times = case_cohort(), np.array([1.0, 3.0])
    fit = smp_core.fit(data, model(data, family="cox", covariates=["x"]))
    found = smp_core.predict(fit, "a", profile={"x": 0}, times=times, draws=1000).to_frame()
    staying, band = (
        found.query("state == 'a' and quantity == 'occupancy'"),
        breslow(fit, ("a", "b"), {"x": 0}, times),
    )
    width = np.log(staying["upper"] / staying["lower"])
    np.testing.assert_allclose(width, band.upper - band.lower, rtol=0.1)


def test_a_likelihood_ratio_is_on_the_scale_of_the_design_based_wald_test():
    data = case_cohort(seed=2)
    smaller, larger = (
        smp_core.fit(data, model(data, family=family, covariates=["x"]))
        for family in ("exponential", "weibull")
    )
    shape = larger.summary().set_index("term").loc["shape"]
    wald = (np.log(shape["estimate"]) * shape["estimate"] / shape["se"]) ** 2
    assert likelihood_ratio(smaller, larger).statistic == pytest.approx(wald, rel=0.1)


def test_counts_average_over_the_cohort_and_choose_a_model_as_copies_do():
    data = counted("heart")

    def results(stays):
        search = smp_core.search(stays, families=["exponential", "weibull"], covariates=["age"])
        fit = smp_core.fit(stays, search.best("intensity"))
        found = smp_core.predict(fit, times=[30, 365], cohort=True, draws=0).to_frame()
        return fit.model, found["estimate"]

    (one, estimates), (other, expected) = results(data), results(data.without_counts)
    assert one == other
    np.testing.assert_allclose(estimates, expected, rtol=1e-5)
