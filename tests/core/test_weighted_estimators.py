"""Weights and centres in observed curves, goodness of fit, the bootstrap and validation."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.assessment.assumptions import entry_time_effect, proportional_hazards
from smp_core.assessment.average_stay import average_stay
from smp_core.assessment.bands import breslow
from smp_core.assessment.effect.contrast import Contrast
from smp_core.assessment.observation.endings import ending_counts, observed_endings
from smp_core.assessment.observation.groups import groups_of
from smp_core.assessment.observation.nonparametric import number_at_risk, observed_stay
from smp_core.assessment.observation.rates import crude_rates
from smp_core.assessment.observation.routes import routes_of
from smp_core.assessment.observation.timelines import sampled_paths
from smp_core.assessment.validation.cases import Cases, Outset
from smp_core.assessment.validation.folds import assigned_folds
from smp_core.assessment.validation.scores import CensoringWeights
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.model import Transition
from smp_core.study.bootstrap import resample
from smp_core.tables.assumptions import entry_time_table, proportional_hazards_table
from smp_core.tables.observed import route_table
from tests.core.cases import COMPARISONS, HEART_PAIRS, heart, model, one_stay_each

TIMES = [30, 365]
# The errors of occupancy by state and time, from the influences of R's survfit.
R_ERRORS = {
    ("sampling", None): [0.05654992, 0.01215901, 0.05569288, 0.05516183, 0.04626206, 0.05562571],
    (None, "centre"): [0.05768155, 0.012959, 0.06054122, 0.04588453, 0.03853097, 0.04876136],
    ("sampling", "centre"): [0.0539084, 0.0107599, 0.0690983, 0.0493402, 0.0311635, 0.0533636],
}


def heart_weights():
    """1 + (id mod 4) × the number of stays."""
    data = heart()
    return 1.0 + data.subject_labels.astype(int).to_numpy() % 4 * np.bincount(data.subject)


@cache
def patients(kind=None):
    data = heart()
    centre = data.subject_labels.astype(int).to_numpy()[data.subject] % 12
    data = replace(data, covariates=data.covariates.assign(centre=centre.astype(float)))
    return data.weighted(heart_weights(), kind) if kind else data


def same(first, second, **options):
    pd.testing.assert_frame_equal(first, second, rtol=1e-6, atol=1e-7, **options)


def test_stays_found_as_differences_of_decimal_years_are_tied_as_in_r():
    start = 37 * np.arange(60)
    lengths = (2015 + (start + np.tile([1, 2, 3], 20)) / 365) - (2015 + start / 365)
    data = one_stay_each(lengths, np.tile(list("bbba"), 15), z=np.arange(60) % 7)
    assert len(np.unique(data.time)) == 6
    survival, days = [0.75, 0.46875, 0.1171875], np.array([1, 2, 3]) / 365
    assert observed_stay(data, "a").survival == pytest.approx(survival)
    seen = smp_core.observed(data, times=days).groups["all"]
    assert seen.occupancy.estimate[0] == pytest.approx(survival)
    assert number_at_risk(data, "a", days).tolist() == seen.at_risk[0].tolist() == [60, 40, 20]
    cox = smp_core.fit(data, model("intensity", ["ab"], ["z"], family="cox"))
    assert cox.transitions[0].coefficients[0].value.estimate == pytest.approx(-0.001681236, 1e-5)
    assert len(np.unique(Cases.of(data, Outset(), 1024 / 365, ["a"]).until)) == 3


def test_the_seconds_of_a_unix_time_are_not_tied():
    data = one_stay_each(1.8e9 + np.arange(4), list("bbbb"))
    assert observed_stay(data, "a").survival == pytest.approx([0.75, 0.5, 0.25, 0])


@pytest.mark.parametrize(("kind", "cluster"), R_ERRORS)
def test_observed_curves_as_in_r(kind, cluster):
    frame = smp_core.observed(patients(kind), times=TIMES, cluster=cluster).to_frame()
    assert list(frame["se"]) == pytest.approx(R_ERRORS[kind, cluster], abs=1e-7)
    if kind:
        expected = np.ravel(list(COMPARISONS["heart, weighted"]["occupancy"].values()))
        assert list(frame["estimate"]) == pytest.approx(expected, abs=1e-5)
    same(frame[["at_risk"]], smp_core.observed(patients(), times=TIMES).to_frame()[["at_risk"]])


@pytest.mark.parametrize("quantity", ["occupancy", "mean_time"])
def test_a_difference_allows_for_centres_that_hold_both_groups(quantity):
    data = patients("sampling")

    def difference(data, **options):
        seen = smp_core.observed(data, "surgery", TIMES, **options)
        return seen.pooled({"alive": ["1", "2"]}).differences(quantity)

    def nudged(centre, by):
        own = data.covariates["centre"][data.first_of_subject].to_numpy() == centre
        return difference(data.weighted(heart_weights() * (1 + by * own), "sampling"))["estimate"]

    slopes = [(nudged(centre, 1e-5) - nudged(centre, -1e-5)) / 2e-5 for centre in range(12)]
    found = difference(data, cluster="centre")["se"]
    assert list(found) == pytest.approx(np.linalg.norm(slopes, axis=0), rel=1e-5)


def test_a_group_within_one_centre_has_no_interval():
    seen = smp_core.observed(patients(), "centre", [30], cuts=[0], cluster="centre")
    assert seen.to_frame().groupby("group")["se"].count().to_dict() == {"over 0": 3, "up to 0": 0}
    assert seen.differences()["p_value"].isna().all()


@pytest.mark.parametrize("cluster", [None, "centre"])
def test_counts_explore_as_copies_do(cluster):
    def views(data):
        data = data.clustered_by(cluster)
        groups, seen = groups_of(data, "age"), smp_core.observed(data, "age")
        return [
            seen.to_frame(),
            seen.differences("mean_time"),
            observed_endings(data, "1", groups, "age", whole=False).to_frame(),
            ending_counts(data, "2", groups),
            crude_rates(data, groups),
            route_table(routes_of(data, groups), "age"),
            sampled_paths(data, groups, 50, "length").drop(columns="subject"),
            pd.DataFrame(Contrast.usual(data, "age").codes),
        ]

    counted = patients("count")
    for own, copied in zip(views(counted), views(counted.without_counts), strict=True):
        same(own, copied, check_dtype=False)


def test_a_weighted_rate_has_the_error_of_a_ratio():
    data = patients("sampling")
    rows = data.origin == 0
    w, time, died = data.weight[rows], data.time[rows], data.destination[rows] == 2
    rate = w @ died / (w @ time)
    se_of_log = np.linalg.norm(w * (died - rate * time)) / (w @ died)
    found = crude_rates(data, groups_of(data, None)).set_index(["from", "to"]).loc["1", "3"]
    assert (found["rate"], found["events"]) == pytest.approx((rate, 30))
    width = np.log(found["upper"] / found["lower"])
    assert width == pytest.approx(2 * 1.96 * se_of_log, rel=0.1)


def test_counts_are_resampled_as_copies_are():
    counted, seed = patients("count"), np.random.SeedSequence(3)
    own, copied = resample(counted, seed), resample(counted.without_counts, seed)
    assert len(own) <= len(counted)
    assert np.sort(own.without_counts.time) == pytest.approx(np.sort(copied.time))


@pytest.mark.parametrize("kind", [None, "count", "sampling"])
def test_centres_are_resampled_whole(kind):
    def by_centre(data):
        return np.bincount(data.covariates["centre"].astype(int), data.weight * data.time, 12)

    data = patients(kind).clustered_by("centre")
    drawn = by_centre(resample(data, np.random.SeedSequence(1))) / by_centre(data)
    assert drawn == pytest.approx(drawn.round())
    assert drawn.sum() == pytest.approx(12)
    assert drawn.max() > 1.5


def test_centres_are_folded_whole():
    data = patients().clustered_by("centre")
    folds = pd.Series(assigned_folds(data, 5, 0))
    assert (folds.groupby(data.centre).nunique() == 1).all()
    assert folds.nunique() == 5
    by_centre = model("intensity", HEART_PAIRS, (), {"cluster": "surgery"}, family="exponential")
    assert smp_core.validate(smp_core.fit(patients(), by_centre), 100).to_dict()["folds"] == 2


@pytest.mark.parametrize("cluster", [None, "centre"])
def test_a_weighted_score_has_the_jackknifes_error(cluster):
    def score(weights):
        data = patients().weighted(weights, "sampling").clustered_by(cluster)
        cases = Cases.of(data, Outset(), 365, ["1", "2"])
        return CensoringWeights.of(cases).mean((cases.state == 2) * 1.0)

    weights, unit = heart_weights(), patients().clustered_by(cluster).unit_at_start
    found, count = score(weights), unit.max() + 1
    nudged = [score(weights * (1 + 1e-6 * (unit == k))).estimate for k in range(count)]
    slopes = (np.array(nudged) - found.estimate) / 1e-6
    assert found.estimate == pytest.approx(0.6761881, abs=1e-7)  # R's weighted Kaplan–Meier
    assert found.se == pytest.approx(slopes.std(ddof=1) * count**0.5, rel=1e-4)


def test_counts_are_checked_and_validated_as_copies_are():
    def checks(data):
        fit = smp_core.fit(data, model("intensity", HEART_PAIRS, ["age"]))
        validation = smp_core.validate(fit, 365, folds=2)
        return [
            smp_core.assess(fit).to_frame(),
            proportional_hazards_table(fit)[["p-value"]],
            entry_time_table(fit).select_dtypes("number"),
            pd.DataFrame(average_stay(fit, "1", np.array([10.0, 100]))[1]),
            validation.summary().select_dtypes("number"),
            validation.to_frame(),
            smp_core.simulate(fit, 20, seed=1, follow_up=500).to_frame(),
        ]

    counted = patients("count")
    for own, copied in zip(checks(counted), checks(counted.without_counts), strict=True):
        same(own, copied)


def test_counted_visits_are_judged_as_copies_are():
    truth = model("intensity", ["ab", "ac", "bc"], family="exponential", parameters={"scale": 3})
    data = smp_core.simulate(truth, 60, seed=1, follow_up=4, visits=1)
    counted = data.weighted(1.0 + np.arange(60) % 3, "count")
    asked = model("intensity", ["ab", "ac", "bc"], family="exponential")
    fits = (smp_core.fit(each, asked) for each in (counted, counted.without_counts))
    same(*(smp_core.assess(fit).to_frame() for fit in fits))


@pytest.mark.parametrize("visits", [None, 0.5])
def test_the_verdict_on_a_biased_sample_is_of_its_population(visits):
    truth = model("intensity", ["ab", "bc"], family="exponential", parameters={"scale": 1})
    people = smp_core.simulate(truth, 3000, seed=2, follow_up=3, visits=visits)
    chance = np.where(people.follow_up < 1.5, 1, 0.15)
    drawn = np.flatnonzero(np.random.default_rng(0).random(3000) < chance)
    sample, asked = people.histories(drawn), model("intensity", ["ab", "bc"], family="exponential")
    assert smp_core.assess(smp_core.fit(sample, asked)).verdict == "poor"
    weighted = sample.weighted(1 / chance[drawn], "sampling")
    assert smp_core.assess(smp_core.fit(weighted, asked)).verdict == "agrees"


@pytest.mark.parametrize(
    ("kind", "cluster", "expected", "errors"),
    [
        ("sampling", None, [0.1839764, 0.4247271], [0.04929355, 0.11189183]),
        (None, "centre", [0.2121803, 0.5626373], [0.05211416, 0.09324791]),
    ],
)
def test_nelson_aalen_by_design_as_in_r(kind, cluster, expected, errors):
    asked = model("intensity", HEART_PAIRS, (), {"cluster": cluster}, family="cox")
    band = breslow(smp_core.fit(patients(kind), asked), ("1", "3"), {}, np.array([30.0, 100]))
    assert band.estimate == pytest.approx(expected, rel=1e-6)
    se = band.estimate * np.log(band.upper / band.estimate) / 1.959964
    assert se == pytest.approx(errors, rel=1e-5)


def test_breslows_band_by_centre_is_the_jackknifes():
    def band(weights):
        asked = model("intensity", HEART_PAIRS, {"12": [], "13": [], "23": ["age"]}, family="cox")
        fit = smp_core.fit(patients().weighted(weights, "sampling"), asked | {"cluster": "centre"})
        return breslow(fit, ("2", "3"), {"age": 8}, np.array([100.0, 300]))

    weights, unit = heart_weights(), patients().clustered_by("centre").unit_at_start
    found = band(weights)
    nudged = np.array([band(weights * (1 + 1e-3 * (unit == k))).estimate for k in range(12)])
    expected = np.linalg.norm(np.log(nudged / found.estimate) / 1e-3, axis=0)
    assert np.log(found.upper / found.estimate) / 1.959964 == pytest.approx(expected, rel=0.01)


def test_repeating_each_subject_within_a_centre_adds_no_evidence_against_assumptions():
    def statistics(data):
        fitter, after = Fitter(data), Transition("2", "3", covariates=("age",))
        tests = proportional_hazards(fitter, after)["age"], entry_time_effect(fitter, after).test
        return [test.statistic for test in tests]

    data = patients()
    data = replace(data, covariates=data.covariates.assign(own=data.subject * 1.0))
    once = statistics(data.clustered_by("own"))
    tenfold = data.weighted(np.full(data.n_histories, 10.0), "count")
    assert statistics(tenfold.clustered_by("own")) == pytest.approx(once, rel=0.1)
    assert once == pytest.approx(statistics(data), rel=0.6)
