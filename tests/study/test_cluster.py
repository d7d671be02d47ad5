"""A Dask cluster is used however small it is, and its failures are told."""

import argparse
import json
from functools import partial
from importlib import import_module
from itertools import count

import pytest
from distributed import LocalCluster

from smp_core.cli import study as command
from smp_core.common.resources import asset_path
from smp_core.errors import DataError
from smp_core.execution import dask_cluster, progress
from smp_core.execution.executor import run_tasks

SQUARES = [partial(pow, number, 2) for number in range(40)]


class NotInstalled:
    def __reduce__(self):
        return import_module, ("a_module_that_workers_lack",)


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    options["worker_dashboard_address"] = "127.0.0.1:0"
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as started:
        yield started


@pytest.mark.slow
def test_a_single_worker_does_the_work(cluster):
    found = run_tasks(SQUARES, scheduler=cluster.scheduler_address)
    assert list(found) == [number**2 for number in range(40)]
    assert cluster.scheduler.n_tasks == 40


def test_a_worker_that_lacks_a_module_says_which(cluster):
    with pytest.raises(DataError, match="a_module_that_workers_lack"):
        list(run_tasks([partial(print, NotInstalled())], scheduler=cluster.scheduler_address))


def test_a_lost_scheduler_is_told(cluster):
    coming = run_tasks(SQUARES, scheduler=cluster.scheduler_address)
    next(coming)
    cluster.close()
    with pytest.raises(DataError, match="was lost"):
        list(coming)


def test_stop_needs_no_worker(cluster):
    coming = run_tasks(SQUARES, scheduler=cluster.scheduler_address)
    kept, asked = [next(coming)], count()
    cluster.sync(cluster.workers[0].close)

    def stop_while_waiting(so_far, _):
        if next(asked) > len(kept) + 1:
            raise progress.Stopped

    with progress.reporting(stop_while_waiting), pytest.raises(progress.Stopped):
        kept.extend(coming)
    assert len(kept) < 40


def test_a_study_that_loses_its_workers_prints_what_is_done(cluster, monkeypatch, capsys):
    def losing_workers(*arguments):
        coming = run_tasks(*arguments)
        yield next(coming)
        monkeypatch.setattr(dask_cluster, "_WORKER_SECONDS", 0)
        cluster.sync(cluster.workers[0].close)
        yield from coming

    monkeypatch.setattr(command, "run_tasks", losing_workers)
    command.add_arguments(parser := argparse.ArgumentParser())
    words = [str(asset_path("truths/intensity.json")), "--subjects", "40", "--json"]
    with pytest.raises(DataError, match="lost all its workers"):
        command.run(parser.parse_args([*words, "--scheduler", cluster.scheduler_address]))
    assert 0 < json.loads(capsys.readouterr().out)["completed"] < 200
