import argparse
import json
from functools import partial

import numpy as np
import pytest
from distributed import LocalCluster

import smp_core
from smp_core.cli import study as command
from smp_core.common.resources import asset_path
from smp_core.execution import progress
from smp_core.execution.background import Job
from smp_core.execution.executor import run_tasks
from smp_core.fitting.inference.estimates import Estimate
from smp_core.study.bootstrap import bootstrap_table, bootstrap_tasks, resample
from smp_core.study.replicate import Refit
from smp_core.study.simulation import Scenario
from smp_core.study.study import Replicate, single_start_misses, study_tasks
from smp_core.study.summary import summarise
from tests.wording import says

TRUTH = str(asset_path("truths/intensity.json"))


def smp_study(capsys, *words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    assert command.run(parser.parse_args(words)) == 0
    return capsys.readouterr().out


@pytest.mark.slow
def test_every_backend_gives_the_same_results(capsys):
    def study(*words):
        out = smp_study(capsys, TRUTH, "--subjects", "60", "90", "--replicates", "3", *words)
        found = json.loads(out)
        for row in found["fitting"]:
            for key in [key for key in row if key.startswith("seconds")]:
                del row[key]
        return found

    alone = study("--json", "--workers", "1")
    assert alone["completed"] == 6
    assert study("--json", "--workers", "2") == alone
    assert study("--json", "--workers", "1", "--seed", "2")["accuracy"] != alone["accuracy"]
    options = {"host": "127.0.0.1", "dashboard_address": None}
    options["worker_dashboard_address"] = "127.0.0.1:0"
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert study("--json", "--scheduler", cluster.scheduler_address) == alone
        assert cluster.scheduler.n_tasks >= 6


def test_the_summary_is_the_textbook_one(written):
    truth = Scenario.of(written("sojourn")).truth
    quantity, true = next(iter(truth.values.items()))

    def replicate(error, own_aic, missed):
        value = Estimate(true + error, 1.0, true + error - 2, true + error + 2)
        tried = {"sojourn": Refit({quantity: value}, own_aic), "intensity": Refit(aic=10.0)}
        return Replicate(50, tried, missed)

    failed = Replicate(50, {"sojourn": Refit(failure="Why."), "intensity": Refit(aic=1)}, None)
    done = [replicate(-1, 9, False), replicate(1, 9, False), replicate(3, 11, True), failed]
    summary = summarise(truth, done)
    row, fitting = summary.accuracy.iloc[0], summary.fitting.iloc[0]
    assert row["bias"] == pytest.approx(1)
    assert row["bias_mcse"] == pytest.approx(2 / np.sqrt(3))
    assert row["rmse"] == pytest.approx(np.sqrt(11 / 3))
    assert row["rmse_mcse"] == pytest.approx(8 / 3 / (2 * np.sqrt(11 / 3)))
    assert (row["coverage"], row["replicates"], row["no_estimate"]) == (0.5, 4, 1)
    assert row["coverage_mcse"] == pytest.approx(np.sqrt(0.25 / 8))
    assert fitting[["failed", "aic_compared"]].tolist() == [1, 3]
    assert fitting[["aic_right", "single_start_missed"]].tolist() == pytest.approx([2 / 3, 1 / 3])
    assert summary.failures.to_numpy().tolist() == [["50 subjects, Approach I. Why.", 1]]


def test_failed_replicates_are_counted_and_shown(capsys):
    out = smp_study(capsys, TRUTH, "--subjects", "1", "--replicates", "6", "--workers", "1")
    assert says(out, "6 of 6", "6 with", "failed")
    assert "no finite estimate" in out


def test_a_replicate_does_not_depend_on_the_rest_of_the_study(written):
    scenario = Scenario.of(written("intensity"))
    assert study_tasks(scenario, [80], 2, 7)[1]() == study_tasks(scenario, [40, 80], 5, 7)[3]()


def test_a_single_start_is_caught_missing_on_the_ebmt_data(reference_file):
    stays = smp_core.load(reference_file("ebmt4.csv"))
    transitions = [{"from": i, "to": j} for i, j in stays.transition_counts]
    assert single_start_misses(
        smp_core.fit(stays, {"approach": "sojourn", "transitions": transitions})
    )


def test_a_single_start_cannot_miss_without_censoring(written):
    truth = written("sojourn")
    stays = smp_core.simulate(truth, 200, seed=1, follow_up=float("inf"), dropout_rate=0)
    assert single_start_misses(smp_core.fit(stays, Scenario.of(truth).truth.model)) is False


@pytest.mark.parametrize("how", [progress.Stopped, SystemExit])
def test_stopping_keeps_what_is_done_or_under_way(how):
    kept = []

    def stop_after_one(*_):
        if kept:
            raise how

    with progress.reporting(stop_after_one), pytest.raises(how):
        kept.extend(run_tasks([partial(abs, -k) for k in range(500)], workers=2))
    assert 1 < len(kept) < 500
    assert kept == list(range(len(kept)))


def test_a_job_reports_broken_machinery():
    job = Job([partial(abs, -1), partial(divmod, 1, 0)], "sums", workers=1)
    job.wait()
    assert job.results == [1]
    assert "ZeroDivisionError" in job.errors[0]


def test_a_resample_keeps_each_subjects_stays_together(written):
    def paths(stays):
        return [tuple(rows["time"]) for _, rows in stays.to_frame().groupby("id")]

    stays = smp_core.simulate(written("sojourn"), 60, seed=1)
    drawn = paths(resample(stays, np.random.SeedSequence(1)))
    assert len(drawn) == 60 > len(set(drawn))
    assert set(drawn) <= set(paths(stays))


@pytest.mark.slow
def test_the_bootstrap_sees_that_one_subjects_stays_are_alike():
    """Four equal stays are worth one, so the model's own standard error is half the true one."""
    times = np.random.default_rng(1).exponential(size=300)
    rows = [f"{k},{'ab'[n % 2]},{'ba'[n % 2]},{t}" for k, t in enumerate(times) for n in range(8)]
    stays = smp_core.load("\n".join(["id,from,to,time", *rows]).encode())
    transitions = [{"from": i, "to": j, "family": "exponential"} for i, j in ("ab", "ba")]
    fit = smp_core.fit(stays, {"approach": "intensity", "transitions": transitions})
    attempts = list(run_tasks(bootstrap_tasks(fit, 300, seed=1), workers=1))
    row = bootstrap_table(fit, [*attempts, Refit(failure="Why.")]).iloc[0]
    # Three Monte Carlo errors of a standard deviation from 300 draws.
    assert row["bootstrap_se"] == pytest.approx(times.std() / 300**0.5, rel=3 / 600**0.5)
    assert row["bootstrap_lower"] < row["lower"] < row["upper"] < row["bootstrap_upper"]
    assert row["no_estimate"] == 1
    assert bootstrap_table(fit, attempts + [Refit()] * 7)["bootstrap_lower"].isna().all()
    assert bootstrap_table(fit, attempts[:38])["bootstrap_lower"].isna().all()


def test_the_command_bootstraps_a_file(capsys, tmp_path, written):
    data, model = tmp_path / "data.csv", tmp_path / "model.json"
    smp_core.simulate(written("intensity"), 150, seed=1).to_frame().to_csv(data, index=False)
    model.write_text(json.dumps(Scenario.of(written("intensity")).truth.model.to_dict()))
    words = str(model), "--data", str(data), "--workers", "1", "--replicates"
    assert "4 of 4 resamples, 0 failed" in smp_study(capsys, *words, "4", "--bootstrap")
    assert "2 of 2 replicates" in smp_study(capsys, *words, "2", "--follow-up", "30")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([__file__], "is not valid JSON"),
        ([TRUTH, "--bootstrap"], "need a data file"),
        ([TRUTH, "--replicates", "1"], "2 or more, not 1"),
        ([TRUTH, "--workers", "0"], "1 or more, not 0"),
    ],
)
def test_the_command_explains_bad_input(capsys, words, message):
    with pytest.raises(smp_core.DataError, match=message):
        smp_study(capsys, *words)


def test_the_bootstrap_reads_a_covariate_however_the_model_spells_it(written):
    stays = smp_core.simulate(written("intensity"), 150, seed=1)
    transitions = [
        {"from": i, "to": j, "covariates": ["Treated"]} for i, j in stays.transition_counts
    ]
    fit = smp_core.fit(stays, {"approach": "intensity", "transitions": transitions})
    refitted = bootstrap_tasks(fit, 2, seed=1)[0]()
    assert refitted.failure is None
    assert "Treated" in {quantity.name for quantity in refitted.estimates}
