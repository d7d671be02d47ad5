"""The calls of docs/api.md and docs/simulation.md."""

import inspect
from operator import attrgetter

import pandas as pd
import pytest

import smp_core
from smp_core.examples import load_example

NEEDED = inspect.Parameter.empty
# Per call: the arguments that go by position, in order; then those that go by name.
CALLS = {
    "load": ({"source": NEEDED, "mapping": None}, {}),
    "Model.from_dict": ({"spec": NEEDED}, {}),
    "fit": ({"data": NEEDED, "model": NEEDED}, {}),
    "predict": (
        {"fit": NEEDED, "start": None, "elapsed": 0, "profile": None, "times": ()},
        {"cohort": False, "draws": 200, "seed": 0},
    ),
    "search": ({"data": NEEDED}, {"criterion": "aic", "families": None, "covariates": None}),
    "simulate": (
        {"truth": NEEDED, "n_subjects": NEEDED},
        {
            "seed": NEEDED,
            "follow_up": None,
            "dropout_rate": None,
            "start": None,
            "covariates": None,
        },
    ),
}
PATIENT = {"age": 0, "year": 3, "surgery": 0}


@pytest.fixture
def data(folder):
    return smp_core.load("heart.csv")


@pytest.fixture
def fit(data, stored):
    return smp_core.fit(data, smp_core.Model.from_dict(stored("model.json")))


def test_the_public_names_remain():
    assert {"DataError", "ModelError", *(c.split(".")[0] for c in CALLS)} <= set(smp_core.__all__)


@pytest.mark.parametrize("call", CALLS)
def test_arguments_keep_their_names_order_and_defaults(call):
    positional, named = CALLS[call]
    found = inspect.signature(attrgetter(call)(smp_core)).parameters
    assert list(found)[: len(positional)] == list(positional)
    assert all(found[name].kind == found[name].POSITIONAL_OR_KEYWORD for name in positional)
    released = positional | named
    for name, default in released.items():
        assert default is NEEDED or found[name].default == default, name
    for name in found.keys() - released.keys():
        variadic = found[name].kind in (found[name].VAR_KEYWORD, found[name].VAR_POSITIONAL)
        assert variadic or found[name].default is not NEEDED, name


def test_stays(data):
    assert tuple(data.states) == ("1", "2", "3")
    assert (data.n_subjects, data.n_stays) == (103, 172)
    assert data.transition_counts == {("1", "2"): 69, ("1", "3"): 30, ("2", "3"): 45}
    assert all(isinstance(note, str) for note in data.notes)
    assert {"id", "from", "to", "time", *PATIENT} <= set(data.to_frame())


@pytest.mark.slow
def test_load_takes_bytes_a_path_an_open_file_or_a_frame(folder, data):
    path = folder / "heart.csv"
    with path.open("rb") as file:
        for source in load_example(key="heart").content, path, file, pd.read_csv(path):
            assert smp_core.load(source).transition_counts == data.transition_counts


def test_the_simulated_example():
    assert smp_core.load(load_example("simulated").content).n_subjects == 400


def test_a_fit(fit, stored, holds):
    assert (fit.loglik, fit.aic, fit.bic) == pytest.approx(
        (-844.719, 1709.438, stored("truth_from_fit.json")["bic"]), abs=1e-3
    )
    assert (fit.n_parameters, fit.converged, list(fit.warnings)) == (10, True, [])
    released = stored("printed/fit.json")["printed"]
    del released["notes"]  # the command adds these
    holds(fit.to_dict(), released)


def test_local_optima(data, stored, holds):
    found = smp_core.fit(data, stored("model_sojourn.json")).local_optima
    holds(found, stored("printed/fit_sojourn.json")["printed"]["local_optima"])


def test_a_transition_is_weibull_with_proportional_hazards_by_default(holds):
    spec = {"approach": "sojourn", "transitions": [{"from": "a", "to": "b", "covariates": ["x"]}]}
    found = smp_core.Model.from_dict(spec).to_dict()
    holds(found, {"transitions": [{"family": "weibull", "effect": "ph"}]})


def test_predictions_and_their_difference(fit, stored, holds):
    a, b = (
        smp_core.predict(fit, "1", 10, PATIENT | {"surgery": z}, [30, 365], draws=50, seed=3)
        for z in (0, 1)
    )
    found = a.to_dict() | {"versus": b.to_dict(), "difference": b.minus(other=a).to_dict()}
    holds(found, stored("printed/predict.json")["printed"])


@pytest.mark.slow
def test_a_search(data, stored, holds):
    search = smp_core.search(
        data, criterion="bic", families=["exponential", "weibull"], covariates=["age"]
    )
    for approach, model in stored("search.json").items():
        holds(search.best(approach=approach).to_dict(), model)
    assert search.to_dict()["criterion"] == "bic"


def test_simulate_arguments_win_over_the_design(stored):
    covariates = {
        "treated": {"distribution": "binary", "p": 0.2},
        "severity": {"distribution": "uniform", "low": 1, "high": 2},
    }
    options = {"follow_up": 5, "dropout_rate": 0.1, "start": {"Ill": 1}, "covariates": covariates}
    rows, again = (
        smp_core.simulate(stored("truth.json"), 1000, seed=1, **options).to_frame() for _ in "ab"
    )
    assert rows.equals(again)
    assert set(rows["from"]) == {"Ill"}
    assert rows["time"].max() == pytest.approx(5)
    assert rows["severity"].between(1, 2).all()
    assert rows["treated"].mean() == pytest.approx(0.2, abs=0.05)


def test_a_categorical_truth():
    move = {"from": "a", "to": "b", "family": "exponential", "parameters": {"scale": 10}}
    move |= {"covariates": ["arm"], "coefficients": {"arm[B]": 1}}
    arm = {"distribution": "categorical", "shares": {"A": 0.6, "B": 0.4}}
    truth = {"approach": "intensity", "transitions": [move]}
    rows = smp_core.simulate(truth, 5000, seed=1, covariates={"arm": arm}).to_frame()
    means = rows.groupby("arm", observed=True)["time"].mean().to_dict()
    assert means == pytest.approx({"A": 10, "B": 3.68}, rel=0.1)


def test_a_fit_is_a_truth(fit):
    assert set(smp_core.simulate(fit, 300, seed=1).transition_counts) == {
        ("1", "2"),
        ("1", "3"),
        ("2", "3"),
    }


def test_errors(fit):
    assert issubclass(smp_core.ModelError, smp_core.DataError)
    with pytest.raises(smp_core.DataError):
        smp_core.load(b"id,from,to,time\n1,a,b,-4\n")
    with pytest.raises(smp_core.ModelError):
        smp_core.Model.from_dict({"approach": "neither", "transitions": []})
    with pytest.raises(smp_core.ModelError):
        smp_core.predict(fit, profile={"age": 0}, times=[30])
