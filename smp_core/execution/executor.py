"""Run tasks in this process, on the local cores or on a Dask cluster, with progress and Stop."""

import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from functools import cache, partial
from itertools import count, takewhile
from typing import Any, TypeVar

from smp_core.common.json_values import MODEL
from smp_core.execution import progress
from smp_core.execution.dask_cluster import run_on_cluster

T = TypeVar("T")


def run_tasks(
    tasks: Sequence[Callable[[], T]],
    workers: int | None = None,
    scheduler: str | None = None,
    noun: str = "tasks",
) -> Generator[T, None, None]:
    """Results in the order of the tasks, which are counted to the listener of `progress`.

    If the listener raises, no more are begun. Those under way on other cores come first, and
    then its exception.

    >>> with progress.reporting(print):
    ...     list(run_tasks([int, float], workers=1, noun="zeros"))
    0 of 2 zeros 0.0
    1 of 2 zeros 0.5
    2 of 2 zeros 1.0
    [0, 0.0]
    """
    jobs = -1 if workers is None else MODEL.whole(workers, "The number of workers", 1)
    stop, total = threading.Event(), max(len(tasks), 1)
    wanted = (partial(on_one_thread, task) for task in tasks)
    coming = (
        _run_here(takewhile(lambda _: not stop.is_set(), wanted), jobs)
        if scheduler is None
        else run_on_cluster(wanted, scheduler, stop)
    )
    with closing(coming):
        for done in count():
            so_far = f"{done:,} of {len(tasks):,} {noun}"
            try:
                with progress.step(so_far, done / total, min((done + 1) / total, 1.0)):
                    result = next(coming)
            except StopIteration:
                return
            except KeyboardInterrupt:
                raise
            except BaseException:
                # Abandoning the tasks under way would end workers that other visitors share.
                stop.set()
                yield from coming
                raise
            yield result


def _run_here(tasks: Iterable[Callable[[], T]], jobs: int) -> Generator[T, None, None]:
    from joblib import Parallel, delayed

    # No memory-mapped files: they would put the data on the disk.
    parallel = Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
    yield from parallel(delayed(task)() for task in tasks)


def on_one_thread(task: Callable[[], T]) -> T:
    """Threaded sums round differently, and results must not depend on the machine's cores."""
    with _thread_pools().limit(limits=1):
        return task()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
