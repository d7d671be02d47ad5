"""Run tasks on the local cores or a Dask cluster."""

import threading
from collections.abc import Callable, Generator, Sequence
from functools import cache, partial
from itertools import takewhile
from typing import Any, TypeVar

from smp_core.common.json_values import MODEL
from smp_core.execution.dask_cluster import run_on_cluster

T = TypeVar("T")


def run_tasks(
    tasks: Sequence[Callable[[], T]],
    workers: int | None = None,
    scheduler: str | None = None,
    stop: threading.Event | None = None,
) -> Generator[T, None, None]:
    """Results in the order of the tasks. Once `stop` is set, no more are begun."""
    from joblib import Parallel, delayed

    jobs = -1 if workers is None else MODEL.whole(workers, "The number of workers", 1)
    if scheduler is not None:
        limited = (partial(on_one_thread, task) for task in tasks)
        yield from run_on_cluster(limited, scheduler, stop or threading.Event())
        return
    wanted = takewhile(lambda _: not (stop and stop.is_set()), tasks)
    # No memory-mapped files: they would put the data on the disk.
    parallel = Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
    yield from parallel(delayed(on_one_thread)(task) for task in wanted)


def on_one_thread(task: Callable[[], T]) -> T:
    """Threaded sums round differently, and results must not depend on the machine's cores."""
    with _thread_pools().limit(limits=1):
        return task()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
