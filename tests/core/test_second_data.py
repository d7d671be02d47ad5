"""A second data set is read as the first was, and its faults are named before the verdict."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.assessment.validation.overlap import also_in_the_fit
from smp_core.cli import main
from smp_core.data import recommend
from smp_core.errors import ModelError
from smp_core.fitting.inference.estimates import Estimate
from smp_core.project.second_file import SecondFile
from tests.core.test_validation import DEATH, model
from tests.wording import says

COVARIATES = ["age", "treated", "size"]


def patients(count, seed, ages=(30, 80)):
    rng = np.random.default_rng(seed)
    age, treated = rng.integers(*ages, count).astype(float), rng.integers(2, size=count)
    death = rng.exponential(8 * np.exp(0.5 * treated - 0.04 * (age - 55)))
    lost = rng.uniform(2, 12, count)
    ends = {"to": np.where(death < lost, "Dead", "Well"), "time": np.minimum(death, lost)}
    own = {"age": age, "treated": treated, "size": rng.lognormal(3, 0.5, count).round()}
    rows = pd.DataFrame({"id": range(count), "from": "Well", **ends, **own})
    return rows.assign(time=rows["time"].round(2) + 0.01)


def fitted(rows, mapping=None, covariates=COVARIATES):
    return smp_core.fit(smp_core.load(rows, mapping), model(DEATH, covariates))


@pytest.fixture(scope="module")
def fit():
    return fitted(patients(500, 1))


def test_an_ordinary_second_file_raises_no_doubt(fit):
    found = smp_core.validate(fit, 5, patients(1000, 2))
    assert (found.warnings, found.reading().verdict) == ((), "calibrated")
    assert "of a second data set" in found.to_dict()["method"]


@pytest.mark.parametrize(
    ("column", "change", "said"),
    [
        ("treated", lambda x: x + 1, "'treated' is 2 for"),
        ("age", lambda x: 12 * x, "'age' is between 360 and 948 for 400 of 400"),
        ("age", lambda x: x - 55, "'age' is between −25 and −1"),
        ("size", lambda x: x / 10, "'size' is typically 2"),
        ("time", lambda x: 12 * x, "Times are about 1"),
    ],
)
def test_another_code_or_unit_is_named_and_gets_no_verdict(fit, column, change, said):
    other = patients(400, 2)
    found = smp_core.validate(fit, 5, other.assign(**{column: change(other[column])}))
    assert found.sentence.startswith(said)
    assert found.warnings[0].startswith(said)
    assert found.to_dict()["verdict"] == "uncertain"
    assert "There is no verdict" in found.to_dict()["sentence"]
    assert not found.reading().details


def test_a_refusal_names_its_likely_cause_first(fit):
    other = patients(400, 2)
    with pytest.raises(ModelError, match=r"^Times are about 1.* shorter .*Nobody is followed"):
        smp_core.validate(fit, 5, other.assign(time=other["time"] / 12))


def test_levels_that_are_coded_otherwise_get_no_verdict_but_a_new_one_does():
    fit = fitted(patients(500, 1), {"covariate_kinds": {"treated": "categorical"}})
    other = patients(600, 2)
    shifted = smp_core.validate(fit, 5, other.assign(treated=other["treated"] + 1))
    assert says(shifted.sentence, "'treated'", "'2'", "never saw")
    assert "no verdict" in shifted.sentence
    other.loc[:59, "treated"] = 2
    found = smp_core.validate(fit, 5, other)
    assert says(found.sentence, "60 of 600", "left out")
    assert found.n_subjects == 540
    assert "no verdict" not in found.sentence


def test_a_few_slips_are_named_and_left_out(fit):
    other = patients(400, 2)
    without = smp_core.validate(fit, 5, other.drop(index=[7, 399])).to_dict()
    other.loc[[7, 399], "age"] = 999, -1
    found = smp_core.validate(fit, 5, other)
    assert says(found.sentence, "2 of 400", "left out", "'age'", "−1")
    assert found.to_dict()["brier"] == without["brier"]


def test_older_subjects_are_an_extrapolation_that_keeps_its_verdict(fit):
    found = smp_core.validate(fit, 2, patients(1500, 3, ages=(65, 90)))
    assert "extrapolations" in found.doubts[0]
    assert found.reading().verdict != "uncertain"


@pytest.mark.parametrize("gaps_in_first", [0, 20])
@pytest.mark.parametrize("loaded", [False, True])
def test_gaps_are_filled_with_the_first_files_values(gaps_in_first, loaded):
    def with_gaps(rows, count, wards):
        rows = rows.assign(ward=np.resize(wards, len(rows)))
        return rows.assign(**{z: rows[z].mask(rows.index < count) for z in ("age", "ward")})

    mapping = {"remedies": {"missing_covariates": "typical"}}
    first = with_gaps(patients(301, 1), gaps_in_first, ["A", "A", "B"])
    other = with_gaps(patients(300, 2, ages=(60, 80)), 100, ["A", "B", "B"])
    fit, median = fitted(first, mapping, ["age", "ward"]), first["age"].median()
    found = smp_core.validate(fit, 5, smp_core.load(other, mapping) if loaded else other)
    by_hand = smp_core.validate(fit, 5, other.fillna({"age": median, "ward": "A"}))
    assert found.to_frame().equals(by_hand.to_frame())
    assert any(note.endswith(f"set to {median:.0f}.") for note in found.notes)


def test_no_recommendation_fills_gaps_from_the_second_file_itself(fit, tmp_path, capsys):
    other = patients(300, 2)
    other.loc[:9, "age"], other.loc[10, "time"] = np.nan, 0
    content = other.to_csv(index=False).encode()
    stays, _ = SecondFile.of("other.csv", content).read_like(fit.data)
    assert stays.covariates["age"].isna().sum() == 10
    first, second, spec = (tmp_path / name for name in ("a.csv", "b.csv", "model.json"))
    patients(500, 1).to_csv(first, index=False)
    second.write_bytes(content)
    spec.write_text(json.dumps(fit.model.to_dict()))
    words = ["validate", first, spec, "--horizon", 5, "--on", second, "--recommended", "--json"]
    assert main(list(map(str, words))) == 0
    assert json.loads(capsys.readouterr().out)["n_subjects"] == 290


def test_a_column_with_gaps_in_the_second_file_alone_is_not_dropped():
    first = patients(300, 1).assign(other=[np.nan, 1, 2] * 100)
    fit = fitted(first, {"remedies": {"missing_covariates": "drop_columns"}})
    other = patients(300, 2)
    other.loc[:9, "age"] = np.nan
    found = smp_core.validate(fit, 5, other)
    assert len(found.warnings) == 1
    assert says(found.warnings, "10 of 300", "left out", "'age'", "missing")


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows,
        lambda rows: rows.assign(id=rows["id"] + 5000),
        lambda rows: rows.assign(time=rows["time"] + 1),
    ],
    ids=["as they were", "numbered anew", "followed for longer"],
)
def test_subjects_of_the_fit_are_noticed(fit, change):
    strangers = patients(300, 2).assign(id=range(1000, 1300))
    other = pd.concat([change(patients(500, 1).iloc[200:240]), strangers])
    found = smp_core.validate(fit, 5, other)
    assert found.to_dict()["n_also_fitted"] == 40
    assert says(found.sentence, "40", "340", "among")
    assert "shares subjects with the first" in found.method


@pytest.mark.parametrize("kept", [[], ["treated"], ["age"], COVARIATES])
@pytest.mark.parametrize("order", ["id", "age", "time"])
def test_strangers_with_the_same_numbers_are_not_taken_for_them(kept, order):
    def study(seed):
        rows = patients(400, seed).sort_values(order).assign(id=range(400))
        return smp_core.load(rows.assign(time=np.ceil(rows["time"] * 12))[[*rows][:4] + kept])

    assert not any(also_in_the_fit(study(seed), study(0)).any() for seed in range(1, 4))


@pytest.mark.slow
def test_two_halves_of_one_trial_share_nobody(reference_file):
    """With few covariates and times in days, some records are equal by chance."""
    trial = recommend(reference_file("myeloid_wide.csv")).found.stays
    for seed in range(40):
        half = np.random.default_rng(seed).random(trial.n_subjects)[trial.subject] < 0.5
        one, other = (trial.take(np.flatnonzero(rows)) for rows in (half, ~half))
        assert not also_in_the_fit(other, one).any()


def test_equal_scores_have_no_winner(fit):
    """With one exit, the two approaches are one model."""
    same = smp_core.fit(fit.data, model(DEATH, COVARIATES, "sojourn"))
    found = smp_core.validate(fit, 5, patients(2000, 4, ages=(30, 50)), versus=same)
    assert found.comparison.startswith("The two predict alike")
    for gap, opening in (2e-6, "The two predict alike"), (2e-3, "Approach I predicts better"):
        apart = replace(found, difference=Estimate.on_link(gap, gap / 10))
        assert apart.comparison.startswith(opening)
