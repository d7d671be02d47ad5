"""Does it help, and through which transition?"""

from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import smp_core
from smp_core.assessment.effect import attribution
from smp_core.assessment.effect.answer import answer_for
from smp_core.assessment.effect.attribution import ModelPart
from smp_core.assessment.effect.contrast import Contrast
from smp_core.assessment.effect.in_fit import covariate_effect_over_time
from smp_core.assessment.effect.joint_test import joint_test
from smp_core.assessment.revising.events_per_parameter import with_covariate
from smp_core.charts.effects import forest_chart
from smp_core.execution.cache import ResultCache
from smp_core.model import ElasticNet, Model, Transition
from smp_core.tables import effect as tables
from tests.wording import says

HEART = smp_core.example("heart")
fit_heart = partial(smp_core.fit, HEART, cache=ResultCache())
AGE = Contrast.usual(HEART, "age")
TIMES = np.array([0.0, 100.0, 365.0])


def model(approach="intensity", names=("age",), data=HEART, **options):
    pairs = data.transition_counts
    return Model(approach, tuple(Transition(*p, covariates=names, **options) for p in pairs))


def test_the_parts_are_the_shapley_values_of_a_markov_chain():
    fit = fit_heart(model(family="exponential"))
    effect = covariate_effect_over_time(fit, AGE, TIMES)
    states, pairs = fit.process.states, list(HEART.transition_counts)
    terms = fit.summary().set_index(["from", "to", "term"])["estimate"]

    def occupancy(switched):
        generator = np.zeros((3, 3))
        for pair in pairs:
            rate = np.exp(terms[*pair, "age"] * AGE.codes[pair in switched]) / terms[*pair, "scale"]
            generator[tuple(map(states.index, pair))] = rate
        return expm(365 * (generator - np.diag(generator.sum(axis=1))))[states.index("Waiting")]

    for pair in pairs:
        before = [order[: order.index(pair)] for order in permutations(pairs)]
        expected = np.mean([occupancy((*b, pair)) - occupancy(b) for b in before], axis=0)
        assert effect.attribution.carried[ModelPart(*pair)] == pytest.approx(expected, abs=3e-4)
    assert effect.attribution.orders is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        replace(model("sojourn", ("age", "surgery")), chain_covariates=(("Waiting", ("age",)),)),
        model(family="cox"),
        model(names=("age", "history.entry_time"), splines=(("age", 2),)),
        model(names=("age", "surgery"), interactions=(("age", "surgery"),), timescale="study"),
        model(names=("surgery",), timescale="age", age_covariate="age"),
    ],
    ids=["p_ij", "cox", "curved, by entry", "interaction, study time", "age"],
)
def test_sampled_orders_agree_with_all_orders_and_need_no_forcing_to_add_up(spec, monkeypatch):
    fit = fit_heart(spec)
    effect = covariate_effect_over_time(fit, AGE, TIMES)
    exact, whole = effect.attribution, effect.differences[0, :, -1]
    assert sum(exact.carried.values()) == pytest.approx(whole, abs=1e-9)
    assert exact.error.max() < 0.006
    monkeypatch.setattr(attribution._Game, "exact", lambda game: game.sampled(40).mean(axis=0))
    sampled = attribution.attribute(fit, AGE, 365.0, whole)
    for part, carried in exact.carried.items():
        assert sampled.carried[part] == pytest.approx(carried, abs=0.004)


def test_the_test_takes_in_the_covariates_of_p_ij():
    larger = fit_heart(replace(model("sojourn"), chain_covariates=(("Waiting", ("age",)),)))
    test = joint_test(larger, "age", fit_heart).result
    assert test.df == 4
    bare = fit_heart(model("sojourn", ()))
    assert test.statistic == pytest.approx(2 * (larger.loglik - bare.loglik))


def test_cox_transitions_are_tested_by_their_partial_likelihoods():
    from lifelines import CoxPHFitter

    frame, expected = HEART.to_frame(), 0
    for origin, destination in HEART.transition_counts:
        rows = frame[frame["from"] == origin]
        rows = rows[["time", "age"]].assign(event=rows["to"].isin([destination]))
        cox = CoxPHFitter().fit(rows, "time", "event")
        expected += cox.log_likelihood_ratio_test().test_statistic
    test = joint_test(fit_heart(model(family="cox")), "age", fit_heart).result
    assert (test.statistic, test.df) == (pytest.approx(expected, abs=1e-4), 3)


def test_clustered_errors_take_walds_test_and_a_penalty_takes_none():
    fit = fit_heart(replace(model(), robust=True))
    own = (fit.summary()["term"] == "age").to_numpy()
    beta, covariance = fit.summary()["estimate"][own], fit.reported_covariance().to_numpy()
    test = joint_test(fit, "age", fit_heart)
    assert "Wald" in test.method
    expected = beta @ np.linalg.solve(covariance[np.ix_(own, own)], beta)
    assert test.result.statistic == pytest.approx(expected, rel=1e-4)
    penalised = fit_heart(model(family="cox", elastic_net=ElasticNet(1.0, 0.01)))
    assert joint_test(penalised, "age", fit_heart).result is None


def test_one_weibull_lies_on_one_side_whichever_effect_describes_it():
    fits = [fit_heart(model(effect=effect)) for effect in ("ph", "aft")]
    hazards, speeds = (np.log(forest_chart([fit])["data"][0]["x"]) for fit in fits)
    shapes = fits[0].summary().query("term == 'shape'")["estimate"].to_numpy()
    assert sorted(hazards / speeds) == pytest.approx(sorted(shapes), rel=1e-3)
    ratios = covariate_effect_over_time(fits[1], AGE, TIMES).ratios.values()
    per_year = [np.log(r.value.estimate) / (AGE.other - AGE.reference) for r in ratios]
    assert sorted(per_year) == pytest.approx(sorted(speeds))


def test_usual_contrasts():
    count = 40
    frame = pd.DataFrame({"id": range(count), "from": "a", "to": "b", "time": range(1, count + 1)})
    frame["site"] = ["A"] * 5 + ["B"] * 10 + ["C"] * 25
    frame["dose"] = [0] * 33 + [1.5, 2, 3, 4, 5, 6, 70]
    frame["weight"] = np.linspace(50.123, 89.123, count)
    frame["arm"] = ["Drug", "Drug", "High dose", "Placebo"] * 10
    data = smp_core.load(frame)
    arm = Contrast.usual(data, "arm")
    texts = [arm.text(code) for code in (*arm.codes, *arm.further_levels(data))]
    assert texts == ["Placebo", "Drug", "High dose"]
    site, dose, weight = (Contrast.usual(data, name) for name in ("site", "dose", "weight"))
    assert [site.text(code) for code in site.codes] == ["A", "C"]
    assert (dose.codes, weight.codes) == ((0, 4), (60, 79))
    assert [g.n_subjects for g in site.observed(data, TIMES).groups.values()] == [5, 25]


@pytest.mark.slow
def test_arm_b_of_myeloid_has_thirteen_fewer_deaths(reference_file):
    data = replace(smp_core.load(reference_file("myeloid.csv")), time_unit="days")
    suggested = smp_core.suggest(data, ["trt"]).best("intensity")
    fit = partial(smp_core.fit, data)
    answer = answer_for({"intensity": fit(suggested)}, Contrast.usual(data, "trt"), 730.0, fit)
    assert answer.observed_difference("death").estimate[-1] == pytest.approx(-0.131, abs=1e-3)
    assert answer.quoted.difference("death").estimate[-1] == pytest.approx(-0.131, abs=0.02)
    assert says(tables.lead_sentence(answer.quoted, "death"), "in 100 fewer", "died", "two years")
    assert "through rl → death" in tables.further_sentences(answer, answer.quoted, "death")
    assert not list(tables.cautions(answer, "death"))
    larger = with_covariate(data, model("sojourn", (), data), "trt")
    assert dict(larger.chain_covariates)["Start"] == ("trt",)
