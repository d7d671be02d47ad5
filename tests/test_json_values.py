"""NumPy's values pass wherever Python's do, and are kept as Python's."""

import json

import numpy as np
import pytest

from smp_core import simulate
from smp_core.common.json_values import DATA, MODEL
from smp_core.data import DataMapping
from smp_core.errors import DataError, ModelError
from smp_core.graph.graph import Graph
from smp_core.model import Model

FORMS = {
    Model: {
        "approach": "intensity",
        "robust": True,
        "transitions": [
            {"from": 1, "to": 2, "family": "spline", "knots": 3, "frailty": True},
            {"from": 1, "to": 3, "covariates": ["age"], "splines": {"age": 2}},
            {"from": 2, "to": 3, "family": "cox", "elastic_net": True},
            {"from": 2, "to": 4, "family": "cox", "elastic_net": {"l1_ratio": 0.5, "penalty": 2}},
        ],
    },
    DataMapping: {
        "version": 1,
        "header_row": 2,
        "censored_labels": [0, "none"],
        "transitions": [[1, 2]],
        "state_names": {1: "Well"},
        "subgroup": {"age": {"min": 40, "max": 62.5}, "arm": 1},
    },
    Graph: {
        "states": [{"name": "a", "x": 1, "y": 2.5}, {"name": "b", "x": 90, "y": 0}],
        "transitions": [["a", "b"]],
    },
}


def with_numpy(value):
    if isinstance(value, dict):
        return {with_numpy(key): with_numpy(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_numpy(item) for item in value]
    return {bool: np.bool_, int: np.int16, float: np.float32, str: np.str_}[type(value)](value)


@pytest.mark.parametrize("kind", FORMS)
def test_a_form_with_numpy_values_reads_as_the_plain_one(kind):
    read, plain = kind.from_dict(with_numpy(FORMS[kind])), kind.from_dict(FORMS[kind])
    assert repr(read) == repr(plain)
    assert json.dumps(read.to_dict()) == json.dumps(plain.to_dict())


def test_a_truth_with_numpy_values_gives_the_same_stays():
    transition = {"from": 1, "to": 2, "family": "exponential", "parameters": {"scale": 2.5}}
    design = {"follow_up": [1, 3.5], "covariates": {"z": {"distribution": "binary", "p": 0.5}}}
    truth = {"approach": "intensity", "transitions": [transition], "design": design}
    drawn = simulate(with_numpy(truth), np.int64(30), seed=np.uint8(1))
    assert drawn.fingerprint == simulate(truth, 30, seed=1).fingerprint


@pytest.mark.parametrize("value", [True, np.True_, "1", None, np.nan, np.inf, 10**400, [1]])
def test_only_a_finite_number_is_a_number(value):
    with pytest.raises(ModelError, match=r"^The rate must be a number, not .{1,45}\.$"):
        MODEL.number(value, "The rate")


def test_a_refusal_has_the_checks_own_error_and_shows_the_plain_value():
    with pytest.raises(DataError, match=r"a whole number, from 1 to 8, not 9\.$") as refusal:
        DATA.whole(np.int64(9), "The row", 1, 8)
    assert type(refusal.value) is DataError
