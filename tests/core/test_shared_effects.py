"""One coefficient for several transitions."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013
from scipy import linalg, optimize

import smp_core
from smp_core import Model
from smp_core.assessment.effect.joint_test import joint_test
from smp_core.assessment.nesting import likelihood_ratio
from smp_core.assessment.sharing import agreement_test, sharing_offers
from smp_core.errors import ModelError
from smp_core.execution.cache import ResultCache
from smp_core.fitting.blocks.fitter import Fitter
from tests.core.cases import HEART_PAIRS, by_pair, heart, model

DEATHS = [["1", "3"], ["2", "3"]]


def sharing(approach="intensity", name="age", pairs=DEATHS, covariates=None, **options):
    shared = {"shared": [{"covariate": name, "transitions": pairs}]}
    return model(approach, HEART_PAIRS, covariates or [name], shared, **options)


def effects(fit, term="age", pairs=("13", "23")):
    return [by_pair(fit)[pair]["coefficients"][term] for pair in pairs]


@pytest.mark.parametrize(
    ("options", "estimate", "se", "loglik"),
    [
        ({"family": "cox"}, 0.03223, 0.01479, None),
        ({"effect": "aft"}, -0.05688, 0.02278, -851.1145),
    ],
)
def test_it_agrees_with_r(options, estimate, se, loglik):
    """survival 3.5.3, on stacked rows with a stratum for each transition."""
    fit = smp_core.fit(heart(), sharing(**options))
    apart = smp_core.fit(heart(), replace(fit.model, shared=()))
    for found in effects(fit):
        assert (found["estimate"], found["se"]) == approx((estimate, se), abs=1e-5)
    assert fit.n_parameters == apart.n_parameters - 1
    if loglik:
        assert fit.loglik == approx(loglik, abs=0.005)
        assert fit.aic == approx(2 * 8 - 2 * loglik, abs=0.01)
        assert sum(fit.maximum.aic_by_state.values()) == approx(fit.aic)
    assert Model.from_dict(json.loads(json.dumps(fit.model.to_dict()))) == fit.model


def test_approach_one_reaches_the_maximum_of_a_likelihood_written_apart():
    data = heart()
    fit = smp_core.fit(
        data, sharing("sojourn", covariates={"12": [], "13": ["age"], "23": ["age"]})
    )
    age, t = data.covariates["age"].to_numpy(float), data.time
    origin, ends = data.origin, data.destination

    def law(shape, scale, eta):
        cumulative = (t / np.exp(scale)) ** np.exp(shape) * np.exp(eta)
        return np.exp(shape) / t * cumulative * np.exp(-cumulative), np.exp(-cumulative)

    def deviance(x):
        (f12, s12), p = law(*x[:2], 0), 1 / (1 + np.exp(-x[6]))
        (f13, s13), (f23, s23) = law(*x[2:4], x[7] * age / 10), law(*x[4:6], x[7] * age / 10)
        waiting = np.select(
            [ends == 1, ends == 2], [p * f12, (1 - p) * f13], p * s12 + (1 - p) * s13
        )
        return -np.log(np.where(origin == 0, waiting, np.where(ends == 2, f23, s23))).sum()

    best = optimize.minimize(deviance, [0, 3.5, -0.5, 5, -0.5, 6, 0.8, 0])
    assert fit.loglik == approx(-best.fun, abs=1e-4)
    first, second = effects(fit)
    assert first["estimate"] == approx(best.x[7] / 10, abs=1e-4)
    assert first == approx(second)


def test_visits_reach_the_maximum_of_a_matrix_exponential():
    rng, rows = np.random.default_rng(1), []

    def chances(x, z):
        a, b, c = np.exp(x[:3] + np.array([x[3], x[4], x[4]]) * z)
        return linalg.expm(np.array([[-a - b, a, b], [0, -c, c], [0, 0, 0]]))

    counts = np.zeros((2, 3, 3))
    truth = [chances(np.array([-1.2, -2.5, -1, 0, 0.6]), z) for z in (0, 1)]
    for subject in range(200):
        state, z = 0, subject % 2
        for time in range(6):
            rows.append((subject, time, str(state + 1), z))
            if state == 2 or time == 5:
                break
            before, state = state, rng.choice(3, p=truth[z][state])
            counts[z, before, state] += 1
    visits = smp_core.load(
        pd.DataFrame(rows, columns=["id", "time", "state", "z"]),
        {"layout": "visits", "exact_states": []},
    )

    def deviance(x):
        return -sum((counts[z] * np.log(chances(x, z) + 1e-300)).sum() for z in (0, 1))

    best = optimize.minimize(deviance, [-1, -2, -1, 0, 0])
    fit = smp_core.fit(visits, sharing(name="z", family="exponential"))
    assert (fit.n_parameters, fit.loglik) == (5, approx(-best.fun, abs=1e-3))
    for found in effects(fit, "z"):
        assert found["estimate"] == approx(best.x[4], abs=0.005)
        assert found["se"] == approx(best.hess_inv[4, 4] ** 0.5, rel=0.05)
    wider = smp_core.fit(visits, sharing(name="z"))
    assert wider.markov_test.df == 3
    assert wider.markov_test.fit.loglik == approx(fit.loglik)
    first, second = effects(wider, "z")
    assert first == approx(second)


@pytest.mark.parametrize(
    "spec",
    [
        sharing(covariates=["year", "age"], family="cox"),
        sharing(covariates=["age", "surgery"]) | {"robust": True},
        sharing("sojourn", effect="aft", family="lognormal"),
    ],
)
def test_each_draw_has_one_value_of_it(spec):
    fit = smp_core.fit(heart(), spec)
    drawn = fit.draws(np.random.default_rng(0).normal(size=(4000, fit.n_parameters)))
    place = spec["transitions"][0]["covariates"].index("age")
    first, second = (
        drawn @ fit.process.exit(*pair).weights(drawn.shape[1])[place] for pair in DEATHS
    )
    assert first == approx(second, abs=1e-10)
    assert first.std() == approx(effects(fit)[0]["se"], rel=0.1)
    found = smp_core.predict(fit, times=[365], draws=100).to_frame().query("estimate > 0")
    assert ((found["lower"] <= found["estimate"]) & (found["estimate"] <= found["upper"])).all()


def three_groups():
    """To "c" go few, and none of group z. Nobody of group x is ever in "b"."""
    rng, rows = np.random.default_rng(2), []
    for subject in range(300):
        group = "xyz"[subject % 3]
        to = "c" if group != "z" and subject < 24 else "a" if group == "x" else "b"
        rows.append((subject, "a", to, rng.exponential(), group))
        if to == "b":
            rows.append((subject, "b", "c", rng.exponential(1 + (group == "z")), group))
    return smp_core.load(pd.DataFrame(rows, columns=["id", "from", "to", "time", "group"]))


def test_a_level_without_events_borrows_its_effect_whatever_the_reference():
    spec = model("intensity", ["ab", "ac", "bc"], {"ab": [], "ac": ["group"], "bc": ["group"]})
    assert effects(smp_core.fit(three_groups(), spec), "group[z]", ["ac"])[0]["estimate"] is None
    spec["shared"] = [{"covariate": "group", "transitions": [["a", "c"], ["b", "c"]]}]
    fit = smp_core.fit(three_groups(), spec)
    (y,), (z, z_against_y) = (
        effects(fit, "group[y]", ["ac"]),
        effects(fit, "group[z]", ["ac", "bc"]),
    )
    assert z["estimate"] - y["estimate"] == approx(z_against_y["estimate"])
    assert (fit.n_parameters, fit.statuses(("a", "c"))) == (8, ())


def test_blocks_that_share_nothing_are_not_fitted_again(monkeypatch):
    cache, solved, solve = ResultCache(), [], Fitter._solve
    monkeypatch.setattr(Fitter, "_solve", lambda *given: solved.append(given[1]) or solve(*given))
    spec = sharing()
    before = smp_core.fit(heart(), spec, cache=cache)
    spec["transitions"][0]["family"] = "lognormal"
    solved.clear()
    after = smp_core.fit(heart(), spec, cache=cache)
    assert [each.transitions[0].pair for each in solved] == [("1", "2")]
    assert after.maximum.pieces[1].optimum is before.maximum.pieces[1].optimum


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"effect": "aft"}, "hazard ratio.*time ratio"),
        ({"covariates": []}, "does not have"),
        ({"splines": {"age": 3}}, "curved"),
        ({"interactions": [["age", "year"]]}, "interaction"),
        ({"family": "cox", "elastic_net": True}, "elastic net"),
        ({"from": "4"}, "no transition"),
    ],
)
def test_it_is_refused_in_a_file_and_given_up_in_an_edit(edit, words):
    spec = sharing()
    shared = Model.from_dict(spec)
    spec["transitions"][2] |= edit
    with pytest.raises(ModelError, match=words):
        Model.from_dict(spec)
    edited = Model.from_dict(spec | {"shared": []})
    assert shared.with_transitions(edited.transitions) == edited


@pytest.mark.parametrize(
    "shared",
    [
        "age",
        [{"covariate": "age"}],
        [{"covariate": "age", "transitions": [["1", "3"]]}],
        [{"covariate": "age", "transitions": [["1", "3"], ["1", "3"]]}],
        [{"covariate": "age", "transitions": ["13", "23"]}],
        [{"covariate": "age", "transitions": DEATHS}] * 2,
    ],
)
def test_a_malformed_entry_is_named(shared):
    with pytest.raises(ModelError, match="shared"):
        Model.from_dict(sharing() | {"shared": shared})


def test_it_follows_renamed_states_and_outlives_one_of_three_arrows():
    everywhere = Model.from_dict(sharing(pairs=[["1", "2"], *DEATHS]))
    assert everywhere.with_transitions(everywhere.transitions[1:]).shared[0].pairs == (
        ("1", "3"),
        ("2", "3"),
    )
    assert everywhere.renamed("s{}".format).shared[0].pairs[0] == ("s1", "s2")


@pytest.mark.parametrize("options", [{}, {"family": "cox"}])
def test_the_test_of_agreement(options):
    fit_model = partial(smp_core.fit, heart())
    fit = fit_model(sharing(**options))
    apart = fit_model(replace(fit.model, shared=()))
    key = "partial_loglik" if options else "loglik"
    gain = sum(by_pair(apart)[pair][key] - by_pair(fit)[pair][key] for pair in HEART_PAIRS)
    found = agreement_test(fit, fit.model.shared[0], fit_model).result
    assert (found.statistic, found.df) == (approx(2 * gain), 1)
    first, second = effects(apart)
    wald = (first["estimate"] - second["estimate"]) ** 2 / (first["se"] ** 2 + second["se"] ** 2)
    assert found.statistic == approx(wald, rel=0.1)
    if not options:
        assert likelihood_ratio(fit, apart).statistic == approx(found.statistic)


def test_with_clustered_errors_the_tests_are_walds():
    fit_model = partial(smp_core.fit, heart())
    fit = fit_model(sharing() | {"robust": True})
    apart = fit_model(replace(fit.model, shared=()))
    terms = [(*pair, "age") for pair in DEATHS]
    variance = apart.reported_covariance().loc[terms, terms].to_numpy() @ [1, -1] @ [1, -1]
    first, second = (each["estimate"] for each in effects(apart))
    found = agreement_test(fit, fit.model.shared[0], fit_model).result
    assert (found.statistic, found.df) == (approx((first - second) ** 2 / variance), 1)
    assert joint_test(fit, "age", fit_model).result.df == 2


def test_a_model_that_shares_is_not_inside_one_that_shares_otherwise():
    one = smp_core.fit(heart(), sharing(family="exponential"))
    other = smp_core.fit(heart(), sharing(pairs=[["1", "2"], ["1", "3"]]))
    assert likelihood_ratio(one, other) is None
    assert likelihood_ratio(one, smp_core.fit(heart(), sharing())).df == 3


def test_a_rare_transition_is_offered_the_effects_of_a_common_one():
    spec = model("intensity", ["ab", "ac", "bc"], {"ab": [], "ac": [], "bc": ["group"]})
    spec["transitions"][2]["effect"] = "aft"
    data = three_groups()
    rare = (data.origin == 0) & (data.destination == data.states.index("c"))
    data = data.take(np.delete(np.arange(len(data)), np.flatnonzero(rare)[8:]))
    (offer,) = sharing_offers(smp_core.fit(data, spec))
    assert [effect.to_dict() for effect in offer.model.shared] == [
        {"covariate": "group", "transitions": [["a", "c"], ["b", "c"]]}
    ]
    assert not list(sharing_offers(smp_core.fit(data, offer.model)))
    assert not list(sharing_offers(smp_core.fit(heart(), model("intensity", HEART_PAIRS, ["age"]))))


def test_a_search_keeps_it_or_does_better():
    start = Model.from_dict(sharing())
    search = smp_core.search(heart(), families=["weibull"], covariates=["age"], start=[start])
    best, before = search.fit("intensity"), smp_core.fit(heart(), start)
    assert best.aic <= before.aic
    assert search.gain(start) == approx(before.aic - best.aic)


def test_a_truth_must_agree_with_what_it_shares():
    truth = smp_core.fit(heart(), sharing()).to_dict()
    design = {"covariates": {"age": {"distribution": "normal", "mean": 0, "sd": 9}}}
    truth["design"] = design | {"follow_up": [500, 900], "start": "1"}
    assert smp_core.simulate(truth, 20, seed=0).n_subjects == 20
    truth["transitions"][1]["coefficients"]["age"] = 0.5
    with pytest.raises(ModelError, match="true coefficients differ"):
        smp_core.simulate(truth, 20, seed=0)
