"""A true model passes its validation, however follow-up depends on the covariates."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

import smp_core
from smp_core.assessment.validation.follow_up import FollowUp
from tests.core.test_validation import DEATH, model

HORIZON = 5
FOLLOW_UP = {
    "even": lambda rows, rng: rng.exponential(8, len(rows)),
    "by group": lambda rows, rng: rng.exponential(np.where(rows["high"], 2.5, 25)),
    "by number": lambda rows, rng: rng.exponential(10 * np.exp(-0.6 * rows["z"])),
    "one group stops early": lambda rows, rng: rng.uniform(0, np.where(rows["high"], 4, 15)),
}


def cohort(follow_up, size=3000, seed=1, effect=0.6, pace=1.0):
    """The rows, and each one's true risk."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"z": rng.normal(size=size), "high": rng.integers(2, size=size)})
    rate = pace * 0.04 * np.exp(effect * rows["z"] + 1.8 * rows["high"])
    death, lost = rng.exponential(1 / rate), FOLLOW_UP[follow_up](rows, rng)
    ends = {"to": np.where(death < lost, "Dead", "Well"), "time": np.minimum(death, lost)}
    return rows.assign(id=range(size), **{"from": "Well"}, **ends), 1 - np.exp(-HORIZON * rate)


def fitted(rows, covariates=("z", "high")):
    return smp_core.fit(smp_core.load(rows), model(DEATH, covariates, family="exponential"))


def overall(found):
    return found.reading().performance.calibration["Dead"].overall


def dead_by_kaplan_meier(rows, time=HORIZON):
    return 1 - KaplanMeierFitter().fit(rows["time"], rows["to"] == "Dead").predict(time)


def test_the_observed_share_is_the_mean_of_each_groups_kaplan_meier():
    rows, _ = cohort("by group", effect=0)
    found = smp_core.validate(fitted(rows, ["high"]), HORIZON, workers=1)
    within = sum(len(own) * dead_by_kaplan_meier(own) for _, own in rows.groupby("high"))
    assert overall(found).observed.estimate == pytest.approx(within / len(rows))
    assert within / len(rows) - dead_by_kaplan_meier(rows) > 0.05
    assert found.reading().verdict == "calibrated"
    assert "Follow-up differs by 'high'" in found.notes[0]


@pytest.mark.parametrize("follow_up", ["even", "by group", "by number"])
def test_the_scores_are_those_without_censoring(follow_up):
    rows, risk = cohort(follow_up)
    found = smp_core.validate(fitted(rows), HORIZON, workers=1)
    assert found.reading().verdict == "calibrated"
    lower, upper = overall(found).observed.limits()
    assert lower < risk.mean() < upper
    brier = found.reading().performance.brier
    assert brier.lower < np.mean(2 * risk * (1 - risk)) < brier.upper
    assert bool(found.notes) == (follow_up != "even")


def test_the_curve_beside_the_cohort_allows_for_it_too():
    rows, risk = cohort("by group")
    fit = fitted(rows)
    dead = FollowUp.of([fit], HORIZON).occupancy(fit.data, np.array([HORIZON]))[1, 0]
    assert dead == pytest.approx(risk.mean(), abs=0.025)
    assert risk.mean() - dead_by_kaplan_meier(rows) > 0.05


@pytest.mark.parametrize("horizon", [1e-12, 1e12])
def test_that_curve_is_drawn_for_any_horizon(horizon):
    fit = fitted(cohort("by group", 400)[0])
    found = FollowUp.of([fit], horizon).occupancy(fit.data, np.array([2.0]))[1, 0]
    assert found == pytest.approx(dead_by_kaplan_meier(fit.data.to_frame(), 2))


def test_a_wrong_model_is_still_found_out():
    fit, (faster, _) = fitted(cohort("even")[0]), cohort("by group", seed=2, pace=1.5)
    assert "too hopeful" in smp_core.validate(fit, HORIZON, faster).sentence


def test_a_group_that_is_never_followed_that_long_is_left_out_and_said():
    rows, _ = cohort("one group stops early")
    found = smp_core.validate(fitted(rows), HORIZON, workers=1)
    assert found.n_subjects == (rows["high"] == 0).sum()
    assert found.sentence.startswith(f"{rows['high'].sum():,} of 3,000 subjects are left out")
    assert "even if the model is right" in FollowUp.of([fitted(rows)], HORIZON).note
    assert found.reading().verdict == "calibrated"
