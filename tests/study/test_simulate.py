import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import smp_core
from smp_core import ModelError, simulate
from smp_core.data.stays import CENSORED
from smp_core.study.export import as_file
from smp_core.study.simulation import Scenario, subjects_of
from smp_core.study.summary import recovery

LAWS = {
    "exponential": ({"scale": 3}, stats.expon(scale=3)),
    "weibull": ({"shape": 0.6, "scale": 4000}, stats.weibull_min(0.6, scale=4000)),
    "exp_weibull": ({"shape": 1.5, "scale": 2, "power": 3}, stats.exponweib(3, 1.5, scale=2)),
    "gamma": ({"shape": 2.5, "scale": 0.01}, stats.gamma(2.5, scale=0.01)),
    "gengamma": ({"mu": 1, "sigma": 0.5, "Q": 0.5}, stats.gengamma(4, 1, scale=np.e / 4)),
    "lognormal": ({"mu": 1, "sigma": 0.7}, stats.lognorm(0.7, scale=np.e)),
    "loglogistic": ({"shape": 2, "scale": 5}, stats.fisk(2, scale=5)),
    "gompertz": ({"shape": 0.5, "rate": 0.1}, stats.gompertz(0.2, scale=2)),
}


def one_move(approach="intensity", **transition):
    transition = {
        "from": "a",
        "to": "b",
        "family": "exponential",
        "parameters": {"scale": 1},
    } | transition
    return {"approach": approach, "transitions": [transition]}


@pytest.mark.parametrize("family", LAWS)
def test_stays_follow_scipys_law(family):
    parameters, law = LAWS[family]
    stays = simulate(one_move(family=family, parameters=parameters), 20_000, seed=1)
    assert stats.kstest(stays.time, law.cdf).pvalue > 0.001


@pytest.mark.parametrize(("effect", "mean"), [("ph", 0.5), ("aft", 2.0)])
def test_an_effect_multiplies_the_hazard_or_the_time(effect, mean):
    truth = one_move(covariates=["z"], coefficients={"z": np.log(2)}, effect=effect)
    stays = simulate(truth, 20_000, seed=2, covariates=pd.DataFrame({"z": [1]}))
    assert stats.kstest(stays.time, stats.expon(scale=mean).cdf).pvalue > 0.001


def test_censoring_has_its_stated_law():
    truth, count = one_move(parameters={"scale": 1e12}), 20_000
    staggered = simulate(truth, count, seed=3, follow_up=(2, 5))
    lost = simulate(truth, count, seed=3, dropout_rate=0.25)
    assert {*staggered.destination, *lost.destination} == {CENSORED}
    assert stats.kstest(staggered.time, stats.uniform(2, 3).cdf).pvalue > 0.001
    assert stats.kstest(lost.time, stats.expon(scale=4).cdf).pvalue > 0.001


@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
def test_a_large_sample_gives_the_truth_back(written, approach):
    truth = Scenario.of(written(approach)).truth
    stays = simulate(written(approach), 20_000, seed=4)
    table = recovery(truth, smp_core.fit(stays, truth.model))
    assert len(table) == 13
    assert ((table["estimate"] - table["truth"]).abs() < 3.5 * table["se"]).all()


def test_a_seed_fixes_the_data(written):
    first, again, other = (simulate(written("sojourn"), 50, seed=s) for s in (1, 1, 2))
    assert first.fingerprint == again.fingerprint != other.fingerprint


@pytest.mark.parametrize(
    ("key", "name", "changes"),
    [
        ("heart", "I: Weibull/exponential, selected", {}),
        ("heart", "II: Generalised gamma, selected", {}),
        ("heart", "II: Weibull, selected", {"family": "spline", "knots": 1}),
        ("simulated", "I: Weibull", {"interactions": [["age", "treatment"]]}),
        ("simulated", "II: Weibull", {"family": "lognormal"}),
    ],
)
def test_a_fit_and_its_dictionary_are_one_truth(example_fit, key, name, changes):
    fit = example_fit(key, name, **changes)
    design = {"seed": 5, "follow_up": 60, "start": fit.data.states[0]}
    design["covariates"] = subjects_of(fit).table
    direct, from_dict = (simulate(truth, 300, **design) for truth in (fit, fit.to_dict()))
    assert direct.destination.tolist() == from_dict.destination.tolist()
    # On the study's clock, since a censored stay's length is a small difference of large times.
    np.testing.assert_allclose(direct.ended, from_dict.ended, rtol=1e-3)


def test_a_fit_lends_its_subjects(example_fit):
    fit = example_fit("heart", "II: Weibull, selected", family="cox")
    stays = simulate(fit, 500, seed=1, follow_up=1000)
    assert set(stays.covariates["age"]) <= set(fit.data.covariates["age"])
    assert set(stays.origin[stays.first_of_subject]) == {0}
    with pytest.raises(ModelError, match="never end under this model"):
        simulate(fit, 500, seed=1)


def test_the_dashboard_reads_back_what_was_simulated():
    levels = {"distribution": "categorical", "shares": {"z": 0.5, "a": 0.5}}
    covariates = {"status": {"distribution": "binary", "p": 0.5}, "arm": levels}
    truth = one_move(**{"from": "=1+1", "to": "censored"})
    stays = simulate(truth, 40, seed=1, follow_up=1, covariates=covariates)
    loaded = smp_core.load(*as_file(stays))
    assert loaded.states == stays.states
    assert list(loaded.covariates["arm"].cat.categories) == ["z", "a"]
    pd.testing.assert_frame_equal(
        loaded.to_frame().drop(columns="id"), stays.to_frame().drop(columns="id")
    )


def test_subjects_who_join_late_are_read_back_in_study_time():
    joined = pd.DataFrame({"history.entry_time": [2.0, 7.5]})
    stays = simulate(one_move(), 40, seed=1, follow_up=1, covariates=joined)
    loaded = smp_core.load(*as_file(stays))
    assert set(loaded.start_times) == {2.0, 7.5}
    np.testing.assert_allclose(loaded.time, stays.time, atol=1e-12)
    assert not loaded.entry.any()


CYCLE = {"approach": "intensity", "transitions": one_move()["transitions"] * 2}
CYCLE["transitions"][1] = CYCLE["transitions"][0] | {"from": "b", "to": "a"}


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        ("model.json", {}, "must be a fit, or a model"),
        (one_move(parameters={}), {}, "a → b.*needs a value for 'scale'"),
        (one_move(parameters={"scale": -1}), {}, "scale must be above 0, not -1"),
        (one_move(parameters={"scale": 1, "rate": 2}), {}, "no place for 'rate'"),
        (one_move(coefficients={"z": 1}), {}, "has no covariates"),
        (one_move(covariates=["z"], coefficients={"z": 1}), {}, "how 'z' is distributed"),
        (one_move("sojourn", p=0.5), {}, "must add up to 1, not 0.5"),
        (one_move(frailty=True), {}, "frailty cannot be simulated"),
        (one_move(family="cox"), {}, "simulate from the fit itself"),
        (
            one_move("sojourn", family="gompertz", parameters={"shape": -1, "rate": 1}),
            {},
            "some stays never end",
        ),
        (CYCLE, {}, "would go on for ever"),
        (one_move(), {"start": "b"}, "cannot start in 'b'"),
        (one_move(), {"follow_up": (5, 2)}, "shortest follow-up, 5, is above"),
        (one_move(), {"follow_up": float("nan")}, "must be a number"),
        (one_move(), {"dropout_rate": -1}, "must be 0 or more"),
        (one_move(), {"seed": 1.5}, "seed must be a whole number"),
        (one_move(), {"covariates": {"time": {}}}, "cannot be called 'time'"),
        (one_move(), {"covariates": {"z": {"distribution": "normal"}}}, "takes mean and sd"),
        (one_move(), {"covariates": pd.DataFrame({"z": [1, None]})}, "missing for 1 subjects"),
    ],
)
def test_bad_input_is_explained(truth, options, message):
    with pytest.raises(ModelError, match=message):
        simulate(truth, 10, **{"seed": 1} | options)


@pytest.mark.slow
def test_importing_simulate_loads_no_runner():
    code = "import sys, smp_core; print({'joblib', 'dask', 'distributed'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
