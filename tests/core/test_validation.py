"""Predictions tested on subjects that the model has not seen."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.assessment.validation import folds
from smp_core.assessment.validation.cases import Cases, Outset
from smp_core.assessment.validation.scores import CensoringWeights
from smp_core.assessment.validation.similar import most_similar
from smp_core.cli import main
from smp_core.errors import DataError, ModelError
from smp_core.execution import progress
from tests.wording import says

ILLNESS = [("Well", "Ill"), ("Well", "Dead"), ("Ill", "Dead")]
DEATH = [("Well", "Dead")]
# scikit-survival 0.28.0, on the predictions of Weibull fits made elsewhere: by lifelines with z,
# and from the score equation without.
SK_BRIER, SK_NULL, SK_AUC = 0.1832275, 0.2334292, 0.7826702


def model(pairs, covariates=(), approach="intensity", **options):
    each = [{"from": i, "to": j, "covariates": list(covariates), **options} for i, j in pairs]
    return {"approach": approach, "transitions": each}


def two_states(size, seed, rate=1.0):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=size)
    death, lost = rng.exponential(size=size) / np.exp(0.8 * z) / rate, rng.uniform(0, 3, size)
    ends = {"to": np.where(death < lost, "Dead", "Well"), "time": np.minimum(death, lost)}
    return pd.DataFrame({"id": range(size), "from": "Well", **ends, "z": z})


def illness(size, seed, effect=0.7, noise=0):
    law = {"family": "weibull", "parameters": {"shape": 1.3, "scale": 2}}
    truth = model(ILLNESS, ["z"], coefficients={"z": effect}, **law)
    normal = {"distribution": "normal", "mean": 0, "sd": 1}
    columns = dict.fromkeys(["z", *(f"noise{k}" for k in range(noise))], normal)
    return smp_core.simulate(truth, size, seed=seed, follow_up=(0.5, 4), covariates=columns)


def table(text):
    return smp_core.load(text.replace(" ", "\n").encode())


@pytest.fixture(scope="module")
def survival():
    return smp_core.fit(smp_core.load(two_states(400, 1)), model(DEATH, ["z"]))


def test_two_states_agree_with_scikit_survival(survival):
    """Its `brier_score` and `cumulative_dynamic_auc`, with G from the second data. It scores one
    state, and we both."""
    found = smp_core.validate(survival, 1.0, two_states(300, 2)).to_dict()
    assert found["brier"] == pytest.approx(2 * SK_BRIER, abs=1e-5)
    # Many subjects are predicted for at once, to within 1e-4. Here that error is the same for all.
    assert found["brier_without_covariates"] == pytest.approx(2 * SK_NULL, abs=1e-4)
    assert found["auc"]["Dead"]["estimate"] == pytest.approx(SK_AUC, abs=1e-6)


def test_ties_between_events_censoring_and_the_horizon():
    """G is 1 before 2, 4/5 before 3, and then 4/5 × 3/4: who dies at 2 is not at risk at 2."""
    rows = ["Dead,1", "Dead,2", "Well,2", "Well,3", "Dead,4", "Well,4", "Dead,9"]
    data = table("id,from,to,time " + " ".join(f"{k},Well,{row}" for k, row in enumerate(rows)))
    weights = np.array([1, 1, 0, 0, 1 / 0.6, 1 / 0.6, 1 / 0.6])
    assert CensoringWeights.of(Cases.of(data, Outset(), 4, ["Well"])).values == pytest.approx(
        weights
    )
    fit = smp_core.fit(data, model(DEATH, family="exponential"))
    dead, chance = np.array([1, 1, 0, 0, 1, 0, 0]), 1 - np.exp(-4 * 4 / 25)
    found = smp_core.validate(fit, 4, data)
    assert found.to_dict()["brier"] == pytest.approx(np.mean(weights * 2 * (dead - chance) ** 2))
    assert "flatters" in found.warnings[0]


def test_the_standard_error_is_the_jackknifes(survival):
    cases = Cases.of(survival.data, Outset(), 1.5, ["Well"])
    values, size = (cases.state == 1) * (1 + cases.columns("z")["z"] ** 2), len(cases)
    others = (np.arange(size) != k for k in range(size))
    means = [
        np.mean(CensoringWeights.of(cases.where(kept)).values * values[kept]) for kept in others
    ]
    assert CensoringWeights.of(cases).mean(values).se == pytest.approx(
        np.std(means) * size**0.5, rel=0.01
    )


def test_a_true_model_is_calibrated_and_beats_no_covariates():
    data = illness(2000, seed=1)
    one, two = (smp_core.fit(data, model(ILLNESS, "z", a)) for a in ("intensity", "sojourn"))
    found = smp_core.validate(one, 1.5, versus=two, workers=1)
    groups = found.to_frame().query("model == 'Approach II'")
    assert len(groups) == 30
    assert groups.eval("lower <= predicted <= upper").mean() >= 0.9
    assert found.reading().verdict == "calibrated"
    assert found.performances["Approach II"].gain.lower > 0
    plain = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    gap = plain["brier_difference"]
    assert gap["estimate"] == pytest.approx(plain["brier"] - plain["versus"]["brier"])
    assert gap["lower"] < gap["estimate"] < gap["upper"]
    assert {trace.name for trace in found.plot().data} >= {"Approach I", "Approach II"}


def test_noise_scores_worse_than_no_covariates():
    data = illness(200, seed=2, effect=0, noise=12)
    noisy = smp_core.fit(data, model(ILLNESS, data.covariates))
    found = smp_core.validate(noisy, 1.5, workers=1).to_dict()
    assert found["brier"] > found["brier_without_covariates"]
    plain = smp_core.validate(smp_core.fit(data, model(ILLNESS)), 1.5, workers=1).to_dict()
    assert plain["brier"] == plain["brier_without_covariates"] == found["brier_without_covariates"]
    assert plain["auc"]["Dead"]["estimate"] == pytest.approx(0.5)
    assert len(plain["calibration"]) == 3


@pytest.mark.parametrize(("rate", "fault"), [(2, "too hopeful"), (0.5, "too gloomy")])
def test_the_sentence_names_a_miss_at_another_hospital(survival, rate, fault):
    sentence = smp_core.validate(survival, 0.7, two_states(1500, 3, rate)).sentence
    assert sentence.startswith("Among subjects given about ")
    assert " died (95% range " in sentence
    assert sentence.endswith(f"the model is {fault} for them.")


def test_a_small_test_does_not_vouch_for_the_model(survival):
    assert "too few subjects to tell" in smp_core.validate(survival, 1, two_states(40, 4)).sentence


def test_a_landmark_reads_nothing_that_comes_after_it():
    data = table(
        "id,from,to,entry,time,z 1,Well,Well,0,2,0 1,Well,Ill,2,3,5 1,Ill,Dead,0,1,9 "
        "2,Well,Ill,0,0.5,1 2,Ill,Ill,0,9,2 3,Well,Dead,0,1,3 4,Well,Dead,1.5,9,4"
    )
    cases = Cases.of(data, Outset(landmark=1), 2.5, ["Well", "Ill"])
    assert cases.columns("z")["z"].tolist() == [0, 2]
    assert cases.elapsed.tolist() == [1, 0.5]
    assert [data.states[k] for k in cases.state] == ["Ill", "Ill"]
    assert Cases.of(data, Outset(), 1, ["Well"]).elapsed.tolist() == [0, 0, 0, 1.5]
    assert Cases.of(data, Outset(start="Ill", elapsed=2), 1, ["Well"]).row.tolist() == [4]


def test_a_gap_in_follow_up_censors():
    data = table("id,from,to,time 1,Well,Ill,1 1,Ill,Dead,5 2,Well,Ill,1 2,Ill,Dead,5")
    late = replace(data, entry=np.array([0, 1.0, 0, 0]))
    assert Cases.of(late, Outset(), 3, ["Well", "Ill"]).known.tolist() == [False, True]


@pytest.mark.parametrize("options", [{"timescale": "study"}, {"family": "cox"}])
def test_a_landmark_predicts_as_predict_does(options):
    fit = smp_core.fit(illness(300, seed=3), model(ILLNESS, "z", **options))
    other = illness(40, seed=4)
    there = (other.origin == 1) & (other.began <= 1) & (other.ended > 1)
    each = [
        smp_core.predict(fit, "Ill", 1 - began, {"z": z}, [0.5], study_time=1, draws=0).to_dict()
        for began, z in zip(other.began[there], other.covariates["z"][there], strict=True)
    ]
    found = smp_core.validate(fit, 0.5, other, landmark=1, start="Ill")
    assert found.n_subjects == len(each)
    assert found.reading().performance.calibration["Dead"].overall.predicted == pytest.approx(
        np.mean([one["occupancy"]["Dead"][0] for one in each]), abs=2e-3
    )


def test_delayed_entry_is_predicted_from_entry():
    frame = two_states(3000, 5).assign(entry=np.random.default_rng(6).uniform(0, 1, 3000))
    frame[["entry", "time"]] **= 0.5
    fit = smp_core.fit(smp_core.load(frame.query("time > entry")), model(DEATH, "z"))
    assert smp_core.validate(fit, 0.4, workers=1).reading().verdict == "calibrated"


def test_what_one_fold_never_saw_is_said():
    frame = two_states(100, 7).assign(site=["rare", *["a", "b", "c"] * 33])
    frame.loc[1, "to"] = "Emigrated"
    spec = model(DEATH, ["site"])
    spec["transitions"].append({"from": "Well", "to": "Emigrated", "family": "exponential"})
    found = smp_core.validate(smp_core.fit(smp_core.load(frame), spec), 1, workers=1)
    assert found.n_subjects == 100
    said = next(text for text in found.warnings if "no example" in text)
    assert "Well → Emigrated" in said
    assert "site = rare" in said


def test_a_fold_without_a_fit_is_left_out_and_said(survival, monkeypatch):
    def fragile(stays, spec):
        if 0 not in stays.subject:
            raise ModelError("It broke.")
        return smp_core.fit(stays, spec)

    monkeypatch.setattr(folds, "fit", fragile)
    found = smp_core.validate(survival, 1, workers=1)
    assert found.n_subjects == 320
    assert says(found.warnings, "Approach II", "1 of 5", "no predictions", "It broke.")


def test_a_second_file_is_matched_by_name():
    frame = two_states(300, 8).assign(grade=["1", "2", "3+"] * 100)
    fit = smp_core.fit(smp_core.load(frame), model(DEATH, ["grade", "z"]))
    other = two_states(200, 9).assign(grade=2)
    each = smp_core.predict_each(fit, other[["grade", "z"]], times=[1]).query("state == 'Dead'")
    overall = smp_core.validate(fit, 1, other).reading().performance.calibration["Dead"].overall
    assert overall.predicted == pytest.approx(each["estimate"].mean())
    other.loc[:9, "grade"] = 7
    assert smp_core.validate(fit, 1, other).warnings[0].startswith("10 of 200 subjects are left")
    with pytest.raises(DataError, match="no covariate 'z'"):
        smp_core.validate(fit, 1, other.drop(columns="z"))
    with pytest.raises(DataError, match="states that the model lacks: 'Gone'"):
        smp_core.validate(fit, 1, other.replace("Dead", "Gone"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 50}, "Nobody is followed for 50"),
        ({"horizon": 0}, "horizon must be above 0"),
        ({"folds": 1}, "number of folds"),
        ({"landmark": 99}, "Nobody is followed at the landmark"),
        ({"start": "Nowhere"}, "no state 'Nowhere'"),
        ({"elapsed": 1}, "needs a state"),
    ],
)
def test_bad_requests_are_explained(survival, options, message):
    with pytest.raises(ModelError, match=message):
        smp_core.validate(survival, **{"horizon": 1} | options)


def test_visits_are_refused_with_the_reason(survival):
    seen = smp_core.simulate(survival, 30, seed=1, follow_up=2, visits=0.5)
    with pytest.raises(ModelError, match="between visits, neither is known"):
        smp_core.validate(survival, 1, seen)


def test_a_choice_from_the_data_is_remembered_and_said(survival):
    data = survival.data
    for chooser in smp_core.suggest(data, ["z"]), smp_core.search(data, families=["weibull"]):
        chosen = smp_core.Model.from_dict(chooser.best("intensity").to_dict())
        assert chosen == replace(chosen, chosen_by=None)
        fit = smp_core.fit(data, chosen)
        assert "not itself cross-validated" in smp_core.validate(fit, 1, folds=2).notes[0]
        assert not smp_core.validate(fit, 1, two_states(50, 2)).notes
    assert "chosen_by" not in survival.model.to_dict()
    assert not smp_core.validate(survival, 1, folds=2).notes


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(survival):
    one, two = (smp_core.validate(survival, 1, workers=n).to_dict() for n in (1, 2))
    assert one == two != smp_core.validate(survival, 1, seed=1, workers=1).to_dict()


def test_it_reports_progress_and_stops(survival):
    shares = []

    def listen(_, done):
        shares.append(done)
        if done > 0.4:
            raise progress.Stopped

    with pytest.raises(progress.Stopped), progress.reporting(listen):
        smp_core.validate(survival, 1, workers=1)
    assert np.diff(shares).min() > -1e-9
    assert shares[-1] < 0.6


def test_the_most_similar_are_counted_by_kaplan_and_meier():
    from lifelines import KaplanMeierFitter

    frame = two_states(900, 10).assign(arm=["A", "B", "C"] * 300)
    fit = smp_core.fit(smp_core.load(frame), model(DEATH, ["arm", "z"]))
    cases = Cases.of(fit.data, Outset(), 1, ["Well"])
    found = most_similar(cases, fit.process.covariates, {"arm": "B", "z": 0.5})
    near = frame.query("arm == 'B'").eval("gap = abs(z - 0.5)").nsmallest(60, "gap")
    dead = 1 - KaplanMeierFitter().fit(near["time"], near["to"] == "Dead").predict(1)
    assert found.shares["Dead"].estimate == pytest.approx(dead)
    assert found.sentence("Dead", "patients").startswith(
        f"Of the 60 most similar patients in the data, {100 * dead:.0f} in 100 died"
    )
    by_arm = most_similar(cases, {"arm": fit.process.covariates["arm"]}, {"arm": "B"})
    assert (by_arm.size, by_arm.exact) == (300, True)


def test_the_command(tmp_path, capsys, survival):
    paths = [str(tmp_path / name) for name in ("a.csv", "b.csv", "one.json", "two.json")]
    two_states(400, 1).to_csv(paths[0], index=False)
    two_states(300, 2).to_csv(paths[1], index=False)
    for name, approach in ("one.json", "intensity"), ("two.json", "sojourn"):
        (tmp_path / name).write_text(json.dumps(model(DEATH, "z", approach)))
    words = ["validate", paths[0], paths[2], "--horizon", "1"]
    assert main([*words, "--on", paths[1], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["brier"] == pytest.approx(2 * SK_BRIER, abs=1e-5)
    assert main([*words, "--versus", paths[3], "--folds", "2"]) == 0
    assert says(capsys.readouterr().out, "Approach II minus", "Approach I")


def test_folds_run_on_dask(survival):
    from distributed import LocalCluster

    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        found = smp_core.validate(survival, 1, folds=2, scheduler=cluster.scheduler_address)
    assert found.to_dict() == smp_core.validate(survival, 1, folds=2, workers=1).to_dict()
