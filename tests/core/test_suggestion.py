"""The suggested models follow the data, and say why they are as they are."""

import json

import numpy as np
import pandas as pd
import pytest

import smp_core
from tests.core.cases import OBSERVED, heart, one_stay_each, survival_data, worsening_halfway

APPROACHES = ("sojourn", "intensity")


@pytest.mark.slow
@pytest.mark.parametrize("case", OBSERVED, ids=lambda case: case["name"])
def test_both_models_follow_each_group(case, reference_file):
    data = smp_core.load(reference_file(case["data"]))
    suggestion = smp_core.suggest(data, covariates=[case["by"]])
    for approach in APPROACHES:
        fit, found = smp_core.fit(data, suggestion.best(approach)), {}
        assert all(case["by"] in transition.covariates for transition in fit.model.transitions)
        assert smp_core.assess(fit).verdict == "agrees"
        for group, seen in case["groups"].items():
            profile = {case["by"]: group}
            prediction = smp_core.predict(fit, case["start"], 0, profile, case["times"], draws=0)
            found[group] = prediction.to_dict()["occupancy"]
            for state, expected in seen["occupancy"].items():
                assert found[group][state] == pytest.approx(expected, abs=case["within"])
        if case["by"] == "trt":
            assert found["A"]["death"][-1] - found["B"]["death"][-1] == pytest.approx(
                0.131, abs=0.02
            )


def test_it_is_the_same_each_time_and_gives_its_reasons():
    one, two = (smp_core.suggest(heart(), ["age", "surgery"]) for _ in range(2))
    assert json.dumps(one.to_dict()) == json.dumps(two.to_dict())
    assert one.best("sojourn").chain_covariates == (("1", ("age", "surgery")),)
    assert one.to_frame()["reason"].str.contains("events").all()


def test_nothing_is_added_to_weibull_data():
    z = np.random.default_rng(1).normal(size=800)
    data = survival_data(1, 800, 0.5 * z, z=z)
    (transition,) = smp_core.suggest(data, ["z"]).best("intensity").transitions
    assert (transition.family, transition.covariates, transition.splines) == ("weibull", ("z",), ())


def test_rare_exits_get_what_they_can_bear():
    to = np.array(["b"] * 100 + ["c"] * 14 + ["d"])
    arm = np.where(to == "b", np.arange(115) % 2, 0)
    data = one_stay_each(np.random.default_rng(2).exponential(size=115), to, arm=arm)
    suggestion = smp_core.suggest(data, ["arm"])
    for approach in APPROACHES:
        chosen = suggestion.best(approach)
        assert [transition.covariates for transition in chosen.transitions] == [("arm",), (), ()]
        assert not smp_core.fit(data, chosen).failed
    _, second, third = suggestion.to_dict()["reasons"]["intensity"]
    assert "no events with arm = 1" in second
    assert "constant hazard" in third


def test_study_time_is_found_under_approach_two_and_the_time_of_entry_under_one():
    first = np.random.default_rng(3).exponential(1.5, 600)
    end = (first**3 + 1.5**3 * np.random.default_rng(4).exponential(size=600)) ** (1 / 3)
    rows = [(k, "a", "b", t) for k, t in enumerate(first)]
    rows += [(k, "b", "c", t) for k, t in enumerate(end - first)]
    data = smp_core.load(pd.DataFrame(sorted(rows), columns=["id", "from", "to", "time"]))
    suggestion = smp_core.suggest(data)
    assert suggestion.best("intensity").transitions[1].timescale == "study"
    assert suggestion.best("sojourn").transitions[1].covariates == ("history.entry_time",)
    found = smp_core.search(data, families=["exponential", "weibull"])
    assert [t.timescale for t in found.best("intensity").transitions] == ["stay", "study"]


def test_age_is_tried_where_it_is_named():
    rng = np.random.default_rng(5)
    age = rng.uniform(40, 90, 500)
    time = np.log1p(rng.exponential(size=500) * np.exp(-0.1 * (age - 80))) / 0.1
    frame = pd.DataFrame({"id": range(500), "from": "a", "to": "b", "time": time, "age": age})
    data = smp_core.load(frame, {"time_unit": "years"})
    for found in (
        smp_core.suggest(data, age_covariate="age"),
        smp_core.search(data, families=["gompertz"], covariates=[], age_covariate="age"),
    ):
        chosen = found.best("intensity")
        assert (chosen.transitions[0].timescale, chosen.age_covariate) == ("age", "age")
        assert smp_core.assess(smp_core.fit(data, chosen)).verdict == "agrees"


def test_a_covariate_that_changes_within_stays_is_left_to_approach_two():
    suggestion = smp_core.suggest(worsening_halfway(), ["worse"])
    assert suggestion.best("intensity").variables == ("worse",)
    assert suggestion.best("sojourn").variables == ()
    assert "only Approach II" in suggestion.to_dict()["summary"]["sojourn"][1]


def test_bad_requests():
    with pytest.raises(smp_core.ModelError, match="no covariate 'height'"):
        smp_core.suggest(heart(), ["height"])
    with pytest.raises(smp_core.ModelError, match="must be a list"):
        smp_core.suggest(heart(), "age")
    with pytest.raises(smp_core.DataError, match="missing in 1 stays"):
        smp_core.suggest(one_stay_each([1, 2, 3], "b", z=[0, 1, np.nan]), ["z"])
    with pytest.raises(smp_core.ModelError, match="'sojourn' and 'intensity'"):
        smp_core.suggest(heart()).best("I")
