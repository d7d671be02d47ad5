"""`smp study`: repeat simulate-and-fit, or bootstrap a fit."""

import argparse
import json
import signal
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from smp_core.cli.common import read_json
from smp_core.cli.data_options import add_data_options, loaded
from smp_core.common.arrays import plain_number
from smp_core.errors import DataError
from smp_core.execution import progress
from smp_core.execution.dask_cluster import ClusterError
from smp_core.execution.executor import run_tasks
from smp_core.fitting import Fit, fit
from smp_core.study.bootstrap import bootstrap_caveats, bootstrap_table, bootstrap_tasks
from smp_core.study.replicate import failure_table
from smp_core.study.simulation import Scenario
from smp_core.study.study import study_tasks
from smp_core.study.summary import summarise
from smp_core.study.tables import shown_accuracy, shown_bootstrap, shown_failures, shown_fitting
from smp_core.text.arrows import without_isolates

T = TypeVar("T")
_INTERRUPTED = 130


@dataclass
class _Ending:
    """What cut the work short, if anything did."""

    interrupted: bool = False
    failure: ClusterError | None = None
    _shown: str = ""

    def interrupt(self, *_: object) -> None:
        """The first Ctrl-C waits for the tasks under way, and the second does not."""
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def listen(self, so_far: str, _: float) -> None:
        if self.interrupted:
            raise progress.Stopped
        if so_far != self._shown and sys.stderr.isatty():
            print(f"\r{so_far}", end="", file=sys.stderr)
        self._shown = so_far


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("truth", metavar="TRUTH.json", help="a model with true values; with --data, a plain model")
    add("--data", metavar="DATA", help="fit the model to this file, and take the fit as the truth")
    add_data_options(parser)
    add("--bootstrap", action="store_true", help="resample the subjects of --data instead")
    add("--subjects", type=int, nargs="+", metavar="N", help="sample sizes (default: 1000)")
    add("--replicates", type=int, default=200, help="per sample size (default: 200)")
    add("--seed", type=int, default=1, help="default: 1")
    add("--follow-up", type=float, nargs="+", metavar="TIME", help="one time, or a range of two")
    add("--dropout-rate", type=float, metavar="RATE", help="losses per subject and unit of time")
    add("--workers", type=int, help="local processes (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--json", action="store_true", help="print JSON instead of tables")


def run(arguments: argparse.Namespace) -> int:
    _check_options(arguments)
    source: Any = read_json(arguments.truth)
    if arguments.data:
        source = fit(loaded(arguments), source)
        print(source.file_check, file=sys.stderr)
    ending = _Ending()
    print((_bootstrap if arguments.bootstrap else _study)(source, arguments, ending))
    if ending.failure:
        raise ending.failure
    return _INTERRUPTED if ending.interrupted else 0


def _check_options(arguments: argparse.Namespace) -> None:
    if not arguments.data and (arguments.bootstrap or arguments.mapping):
        raise DataError("--bootstrap and --mapping need a data file. Add --data DATA.")
    if arguments.bootstrap and (
        arguments.subjects or arguments.follow_up or arguments.dropout_rate
    ):
        raise DataError(
            "A bootstrap keeps the size and censoring of the data. "
            "Remove --subjects, --follow-up and --dropout-rate."
        )


def _study(source: object, arguments: argparse.Namespace, ending: _Ending) -> str:
    times = arguments.follow_up
    scenario = Scenario.of(
        source,
        follow_up=times[0] if times and len(times) == 1 else times,
        dropout_rate=arguments.dropout_rate,
    )
    sizes = arguments.subjects or [1000]
    tasks = study_tasks(scenario, sizes, arguments.replicates, arguments.seed)
    results = _completed(tasks, arguments, ending)
    summary = summarise(scenario.truth, results)
    if arguments.json:
        head = {"planned": len(tasks), "completed": len(results), "seed": arguments.seed}
        return _as_json(head | {"profile": scenario.truth.profile}, **vars(summary))
    return _as_text(
        f"{len(results):,} of {len(tasks):,} replicates, {summary.fitting['failed'].sum():,} with "
        "a failed fit. After ± comes the Monte Carlo standard error.",
        shown_accuracy(summary.accuracy),
        shown_fitting(summary.fitting),
        shown_failures(summary.failures),
    )


def _bootstrap(fitted: Fit, arguments: argparse.Namespace, ending: _Ending) -> str:
    tasks = bootstrap_tasks(fitted, arguments.replicates, arguments.seed)
    results = _completed(tasks, arguments, ending)
    table, caveats = bootstrap_table(fitted, results), bootstrap_caveats(fitted.model)
    failures = failure_table(result.failure for result in results)
    if arguments.json:
        head = {"planned": len(tasks), "completed": len(results), "seed": arguments.seed}
        head |= {"profile": fitted.typical_profile, "warnings": caveats}
        return _as_json(head, intervals=table, failures=failures)
    count = (
        f"{len(results):,} of {len(tasks):,} resamples, {failures['replicates'].sum():,} failed."
    )
    return _as_text(" ".join([count, *caveats]), shown_bootstrap(table), shown_failures(failures))


def _completed(
    tasks: Sequence[Callable[[], T]], arguments: argparse.Namespace, ending: _Ending
) -> list[T]:
    """The replicates that are done are kept after Ctrl-C, and when a cluster fails."""
    results: list[T] = []
    previous = signal.signal(signal.SIGINT, ending.interrupt)
    try:
        with progress.reporting(ending.listen):
            results.extend(run_tasks(tasks, arguments.workers, arguments.scheduler, "replicates"))
    except (progress.Stopped, KeyboardInterrupt, RuntimeError):
        # A terminal sends Ctrl-C to the workers too, which ends them.
        if not ending.interrupted:
            raise
    except ClusterError as error:
        ending.failure = error
    finally:
        signal.signal(signal.SIGINT, previous)
        if sys.stderr.isatty():
            print(file=sys.stderr)
    if not results:
        raise ending.failure or DataError("Stopped before any replicate was done.")
    return results


def _as_json(head: dict[str, Any], **tables: pd.DataFrame) -> str:
    rows = {
        name: [
            {key: plain_number(v) if isinstance(v, float) else v for key, v in row.items()}
            for row in table.to_dict("records")
        ]
        for name, table in tables.items()
    }
    return json.dumps(without_isolates(head | rows), indent=2)


def _as_text(head: str, *tables: pd.DataFrame) -> str:
    return "\n\n".join([head, *(table.to_string(index=False) for table in tables if len(table))])
