"""Fits to states seen at visits: the reference values, and what a user does with such a fit."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import smp_core
from smp_core.cli import main
from smp_core.errors import ModelError
from smp_core.execution import progress
from smp_core.execution.cache import ResultCache
from smp_core.fitting.visits import assembly, search
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.tables.curves import fitted_curves, time_grids
from tests.wording import says

CASES = json.loads((Path(__file__).parent / "reference" / "visits.json").read_text())
BY_NAME = {case["name"]: case for case in CASES}
PSOR = [("1", "2"), ("2", "3"), ("3", "4")]


def model(approach="intensity", pairs=PSOR, **options):
    return {
        "approach": approach,
        "transitions": [{"from": i, "to": j, **options} for i, j in pairs],
    }


@pytest.fixture(scope="module")
def psor(reference_file):
    return smp_core.load(reference_file("psor.csv"), {"layout": "visits", "exact_states": []})


@pytest.fixture(scope="module")
def weibull(psor):
    return smp_core.fit(psor, model(covariates=["hieffusn"]))


def agrees(fit, expected):
    found = fit.to_dict()
    assert found["loglik"] == pytest.approx(expected["loglik"], abs=0.02)
    assert found["n_parameters"] == expected["n_parameters"]
    assert found["aic"] == pytest.approx(expected["aic"], abs=0.04)
    assert fit.rankable
    assert found["numerical_error"] < 0.02
    for own, wanted in zip(found["transitions"], expected["transitions"], strict=True):
        for name, value in wanted.get("parameters", {}).items():
            estimate = own["parameter_estimates"][name]
            assert estimate["estimate"] == pytest.approx(value, abs=0.05 * estimate["se"])
        for name, value in wanted["coefficients"].items():
            estimate = own["coefficients"][name]
            assert estimate["estimate"] == pytest.approx(
                value["estimate"], abs=0.05 * estimate["se"]
            )
            assert estimate["se"] == pytest.approx(value.get("se", estimate["se"]), rel=0.03)
        assert own["p"] == pytest.approx(wanted.get("p", own["p"]), abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("name", BY_NAME)
def test_reference_fits(reference_file, name):
    case = BY_NAME[name]
    data = smp_core.load(reference_file(case["data"]), case["mapping"])
    agrees(smp_core.fit(data, case["model"]), case["expected"])


def test_the_wide_file_gives_the_same_fit(reference_file):
    case = BY_NAME["paquid II Weibull on age"]
    states = {
        "demented": {"time": "r", "status": "dementia", "last_seen_without": "l"},
        "dead": {"time": "t", "status": "death"},
    }
    mapping = {"initial_state": "healthy", "columns": {"start": "e"}, "state_columns": states}
    # This file's times are ages, so its study time is age.
    laws = [own | {"timescale": "study"} for own in case["model"]["transitions"]]
    data = smp_core.load(reference_file("paquid_wide.csv"), mapping)
    agrees(smp_core.fit(data, {"approach": "intensity", "transitions": laws}), case["expected"])


@pytest.mark.slow
def test_a_spike_is_named_and_not_ranked_first(reference_file):
    case = BY_NAME["cav II Weibull"]
    data = smp_core.load(reference_file("cav.csv"), case["mapping"])
    pairs = [(own["from"], own["to"]) for own in case["model"]["transitions"]]
    fit = smp_core.fit(data, model(pairs=pairs))
    assert fit.summary().query("term == 'shape'")["estimate"].max() < 12
    assert fit.statuses(("2", "4")) == ("undetermined",)
    assert says(fit.warnings, "2 → 4", "cannot", "shape", "spike")
    assert [r.model for r in fit.remedies] == [smp_core.Model.from_dict(case["model"])]


def test_the_markov_model_stands_beside_the_others(psor, weibull):
    markov, test = (
        smp_core.fit(psor, model(family="exponential", covariates=["hieffusn"])),
        weibull.markov_test,
    )
    assert markov.markov_test is None
    assert (test.df, test.direct) == (3, True)
    assert test.statistic == pytest.approx(2 * (weibull.loglik - markov.loglik))
    assert test.sentence in repr(weibull)
    table = smp_core.compare([weibull]).to_frame()
    assert table["name"].tolist() == ["Approach II", "Markov"]
    assert table["markov_p_value"][0] == test.p_value < 0.001
    assert len(smp_core.compare([weibull, markov]).fits) == 2


def test_a_law_that_does_not_hold_the_exponential_is_tested_through_the_weibull(psor, weibull):
    test = smp_core.fit(psor, model(family="lognormal", covariates=["hieffusn"])).markov_test
    assert not test.direct
    assert test.statistic == pytest.approx(weibull.markov_test.statistic, abs=0.05)


def test_a_markov_fit_predicts_by_its_matrix_exponential(psor):
    fit = smp_core.fit(psor, model(family="exponential"))
    rates = 1 / fit.summary()["estimate"].to_numpy()
    generator = np.diag(rates, 1) - np.diag([*rates, 0])
    found = smp_core.predict(fit, times=[5]).to_frame().query("quantity == 'occupancy'")
    assert found["estimate"].to_numpy() == pytest.approx(expm(5 * generator)[0], abs=1e-3)
    assert (found["lower"] < found["upper"]).all()


@pytest.mark.parametrize("timescale", ["stay", "study"])
def test_both_hazards_are_drawn(psor, timescale):
    fit = smp_core.fit(psor, model(timescale=timescale))
    grids = time_grids(psor, PSOR)
    curves = fitted_curves(fit, {"": None}, grids, ["intensity", "hazard"])
    shape, scale = fit.summary()["estimate"][:2]
    band = curves[0].band
    assert band.estimate == pytest.approx(shape / scale * (band.x / scale) ** (shape - 1), rel=1e-4)
    assert len(curves) == 6
    assert len(smp_core.compare([fit]).plot("hazards").data) >= 6
    assert bool(fit.assumptions) == (timescale == "stay")


def test_a_fit_pickles_and_predicts_for_its_cohort(weibull):
    copy = pickle.loads(pickle.dumps(weibull))
    assert copy.to_dict() == json.loads(json.dumps(weibull.to_dict()))
    found = smp_core.predict(copy, times=[5], cohort=True).to_frame()
    assert found.query("quantity == 'occupancy'")["estimate"].sum() == pytest.approx(1)
    assert "start of a stay" in copy.to_dict()["assumptions"][0]


def test_progress_rises_and_a_stopped_fit_leaves_nothing_wrong(psor):
    heard, cache = [], ResultCache()

    def stop_halfway(what, done):
        if done > 0.5:
            raise progress.Stopped

    with progress.reporting(stop_halfway), pytest.raises(progress.Stopped):
        smp_core.fit(psor, model(), cache=cache)
    with progress.reporting(lambda what, done: heard.append(done)):
        fit = smp_core.fit(psor, model(), cache=cache)
    assert len(heard) > 10
    assert heard == sorted(heard)
    assert fit.loglik == pytest.approx(-603.524, abs=0.02)
    assert smp_core.fit(psor, model(), cache=cache) is fit


def test_a_transition_that_nothing_calls_for_comes_with_its_removal(psor):
    fit = smp_core.fit(psor, model(pairs=[*PSOR, ("2", "1")], family="exponential"))
    assert fit.statuses(("2", "1"))[0] == "undetermined"
    (remedy,) = fit.remedies
    assert remedy.title == "Remove 2 → 1"
    assert smp_core.fit(psor, remedy.model).loglik == pytest.approx(fit.loglik, abs=0.01)


def test_robust_errors_are_near_the_plain_ones_but_not_equal(psor, weibull):
    robust = smp_core.fit(psor, model(covariates=["hieffusn"]) | {"robust": True})
    ratios = robust.summary()["se"] / weibull.summary()["se"]
    assert ratios.between(0.6, 1.6).all()
    assert (ratios - 1).abs().max() > 0.02


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (model(pairs=PSOR[:2]), r"no path for 63 of the visits: '3' then '4' \(row 6,"),
        (model(family="cox"), "who was at risk"),
        (model(frailty=True), "frailty"),
        (model(covariates=["history.previous_state"]), "not known when states are only seen"),
        (model(covariates=["weight"]), "no covariate 'weight'"),
    ],
)
def test_what_cannot_be_fitted_says_why(psor, spec, message):
    with pytest.raises(ModelError, match=message):
        smp_core.fit(psor, spec)


def test_only_approach_two_takes_a_covariate_that_changes(psor):
    frame = psor.to_frame().assign(late=lambda rows: 1.0 * (rows["time"] > 10))
    data, spec = smp_core.load(frame, {"layout": "visits"}), {"covariates": ["late"]}
    assert smp_core.fit(data, model(family="exponential", **spec)).rankable
    with pytest.raises(ModelError, match="'late' changes between visits"):
        smp_core.fit(data, model("sojourn", **spec))


def test_visits_read_as_an_event_log_caution_every_result(reference_file):
    data = smp_core.load(reference_file("psor.csv"), {"layout": "events"})
    fit = smp_core.fit(data, model(pairs=data.transition_counts, family="exponential"))
    assert set(fit.summary()["status"]) == {"read_as_exact"}
    for result in fit, smp_core.predict(fit, times=[1]), smp_core.observed(data):
        assert "look like visits" in repr(result)


def test_the_commands(reference_file, tmp_path, capsys):
    (path := tmp_path / "model.json").write_text(json.dumps(model()))
    given = [str(reference_file("psor.csv")), str(path), "--mapping", '{"layout": "visits"}']
    assert main(["fit", *given]) == 0
    assert says(capsys.readouterr().out, "Markov", "AIC 1252.02")
    assert main(["predict", *given, "--times", "5", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "unchecked"


def test_a_fit_that_takes_too_much_work_is_given_up_with_advice(psor, monkeypatch):
    monkeypatch.setattr(assembly, "_MOST_WORK", 1000)
    monkeypatch.setattr(assembly, "_WORK_PER_GAP", 1)
    with pytest.raises(ModelError, match=r"given up.*Use the exponential"):
        smp_core.fit(psor, model())
    with pytest.raises(progress.TooMuchWorkError), progress.limited(10):
        smp_core.fit(psor, model())


@pytest.mark.slow
def test_only_the_markov_model_takes_thousands_of_visits_of_one_subject():
    states = np.repeat(np.tile(["a", "b"], 15), 100)
    rows = pd.DataFrame({"id": 1, "time": np.arange(3000), "state": states})
    visits, pairs = smp_core.load(rows, {"layout": "visits"}), ["ab", "ba"]
    with pytest.raises(ModelError, match="3,000 visits, which is too many"):
        smp_core.fit(visits, model(pairs=pairs))


@pytest.mark.parametrize("can_refine", [True, False])
def test_a_gain_that_is_numerical_error_is_not_kept(psor, can_refine):
    fit = smp_core.fit(psor, model(family="exponential"))
    problem, best = PanelProblem(psor, fit.model), fit.process.parameters
    exact = problem.likelihood()

    class Coarse:
        """Right at the optimum, and too high by 50 for each unit of the first parameter."""

        weight = np.ones(problem.gaps.n_subjects)

        def __call__(self, point):
            values, scores = exact(point)
            scores[0] += 50 / len(values)
            return values + 50 * (point - best)[0] / len(values), scores

        def refined(self, point, tolerance, most_nodes=None):
            error = 50 * abs((point - best)[0])
            finer = exact if can_refine and error > tolerance else self
            return finer, exact(point)[0].sum(), error

    found = search._settled(problem, Coarse(), best, np.linalg.inv(fit.covariance))
    assert found.optimum.parameters == pytest.approx(best, abs=1e-3)
    assert found.trusted == can_refine
