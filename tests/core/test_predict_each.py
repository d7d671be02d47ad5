"""One prediction for each row of a table."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.cli import main
from smp_core.execution import progress
from smp_core.process.covariates import ENTRY_TIME
from tests.core.cases import CYCLE, HEART_PAIRS, cycling, heart, heart_fit, model, on_scales
from tests.wording import says

TIMES = [2.0, 0.0, 0.3]


def patients(count):
    rng = np.random.default_rng(4)
    elapsed = rng.uniform(0, 1, count) * (rng.random(count) < 0.8)
    return pd.DataFrame(
        {
            "age": rng.uniform(52, 68, count),
            "start": rng.choice(list("aabbc"), count),
            "elapsed": elapsed,
            "study_time": elapsed + rng.uniform(0, 2, count),
        }
    )


def one_by_one(fit, frame, times):
    asked = (
        smp_core.predict(
            fit, p.start, p.elapsed, {"age": p.age}, times, study_time=p.study_time, draws=0
        )
        for p in frame.itertuples()
    )
    return np.ravel([prediction.quantities["occupancy"].estimate for prediction in asked])


@pytest.mark.parametrize(
    ("spec", "tolerance"),
    [
        (model("sojourn", CYCLE, ["age"]), 3e-4),
        (model("intensity", CYCLE, ["age"], family="lognormal", effect="aft"), 3e-4),
        (model("sojourn", CYCLE, [ENTRY_TIME], {"chain_covariates": {"a": ["age"]}}), 1.5e-3),
        (on_scales("stay study age age"), 1.5e-3),
        (on_scales("study study age age"), 3e-4),
        (model("intensity", CYCLE, ["age"], family="cox"), 3e-3),
    ],
)
def test_each_row_agrees_with_predict(spec, tolerance):
    fit, frame = smp_core.fit(cycling(), spec), patients(120)
    found = smp_core.predict_each(fit, frame, times=TIMES)
    assert found["time"][:3].tolist() == TIMES
    assert found.query("row < 8")["estimate"].to_numpy() == pytest.approx(
        one_by_one(fit, frame[:8], TIMES), abs=tolerance, nan_ok=True
    )


@pytest.mark.parametrize("timescale", ["stay", "study"])
def test_cox_steps_on_a_coarse_clock_count_as_in_predict(timescale):
    fit = smp_core.fit(cycling(0.5), model("intensity", CYCLE, family="cox", timescale=timescale))
    frame = patients(4).assign(start="a", elapsed=[0, 0.5, 1, 0], study_time=[0, 1, 1, 2])
    found = smp_core.predict_each(fit, frame, times=[1, 1.5, 40])
    assert found["estimate"].to_numpy() == pytest.approx(
        one_by_one(fit, frame, [1, 1.5, 40]), abs=1e-3, nan_ok=True
    )


def test_a_model_of_earlier_visits_is_simulated_for_each():
    fit = smp_core.fit(cycling(), model("intensity", CYCLE, ["age", "history.earlier_visits"]))
    frame = patients(2).assign(start="a")
    found = smp_core.predict_each(fit, frame, times=[0.5])
    assert found["estimate"].to_numpy() == pytest.approx(one_by_one(fit, frame, [0.5]))


def test_bad_rows_are_reported_and_the_others_run():
    frame = heart().to_frame()
    fit = heart_fit("intensity", ["age", "arm"], frame.assign(arm=np.where(frame.id % 2, "A", "B")))
    rows = {
        "good": (0, "A", "1", 0),
        "no age": (None, "A", "1", 0),
        "words": ("old", "C", "1", 0),
        "state": (0, "A", "9", 0),
        "negative": (0, "A", "1", -3),
        "empty": (None, None, None, None),
        "absurd": (1e9, "A", "1", 5),
        "far": (40, "B", "2", 10),
    }
    table = pd.DataFrame(rows.values(), list(rows), ["Age", "arm", "state", "elapsed"])
    found = smp_core.predict_each(fit, table, times=[100, 5000])
    problems = found.groupby("row")["problem"].first()
    assert problems["no age"] == "'Age' is missing."
    assert "'old', but must be a number" in problems["words"]
    assert says(problems["words"], "'C'", "'A' and 'B'")
    assert "'9', but must be one of" in problems["state"]
    assert problems["negative"] == "'elapsed' is negative."
    assert set(found.dropna()["row"]) - {"absurd"} == {"good", "far"}
    assert (found["estimate"].isna() == (found["problem"] != "")).all()
    alone = smp_core.predict(fit, "1", 0, {"age": 0, "arm": "A"}, [100, 5000], draws=0)
    good = found.query("row == 'good'")
    assert good["estimate"].to_numpy() == pytest.approx(
        alone.quantities["occupancy"].estimate.ravel(), abs=3e-4
    )
    assert good["warning"][:2].tolist() == ["", "This time is beyond follow-up."]
    assert says(found.query("row == 'far'")["warning"].iloc[0], "age = 40", "outside")
    assert smp_core.predict_each(fit, table[1:3], times=[1])["estimate"].isna().all()
    with pytest.raises(smp_core.ModelError, match="has no column 'arm'"):
        smp_core.predict_each(fit, table[["Age"]], times=[100])


def test_progress_only_rises_and_a_listener_can_stop_the_work():
    fit, heard = smp_core.fit(cycling(), model("intensity", CYCLE, ["age"])), []

    def listen(what, done):
        heard.append(done)
        if done > 0.5:
            raise progress.Stopped

    with progress.reporting(listen), pytest.raises(progress.Stopped):
        smp_core.predict_each(fit, patients(1500), times=[1])
    assert len(heard) > 2
    assert heard == sorted(heard)


def test_the_command_prints_a_row_for_each_patient(tmp_path, capsys):
    data, spec, table = (tmp_path / name for name in ("data.csv", "model.json", "patients.csv"))
    heart().to_frame().to_csv(data, index=False)
    spec.write_text(json.dumps(model("intensity", HEART_PAIRS, ["age"])))
    table.write_text("age;elapsed\n-2,5;10\nUNK;0\n")
    words = ["predict", str(data), str(spec), "--patients", str(table), "--times", "365"]
    assert main([*words, "--start", "2"]) == 0
    printed = capsys.readouterr()
    alone = smp_core.predict(heart_fit("intensity", ["age"]), "2", 10, {"age": -2.5}, [365])
    assert pd.read_csv(io.StringIO(printed.out))["estimate"][:3].tolist() == pytest.approx(
        alone.quantities["occupancy"].estimate.ravel(), abs=3e-4
    )
    assert "Row 3: 'age' is 'UNK'" in printed.err
    assert main([*words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["problems"][0]["row"] == 3
