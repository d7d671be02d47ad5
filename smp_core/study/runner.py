"""Replicates that run in the background."""

import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Generic, TypeVar

from smp_core.execution.background import Task
from smp_core.execution.parallel import run_tasks
from smp_core.execution.progress import reporting

T = TypeVar("T")


class Job(Task[None], Generic[T]):
    """Tasks running in the background. Its errors are the machinery's: a failed fit is a result."""

    def __init__(self, tasks: Sequence[Callable[[], T]], workers: int | None = None) -> None:
        self.total = len(tasks)
        self.results: list[T] = []
        stop = threading.Event()
        super().__init__(
            partial(_collect, run_tasks(tasks, workers, stop=stop), self.results), stop
        )


def _collect(coming: Iterator[T], results: list[T]) -> None:
    with reporting(None):  # Stop lets the tasks under way finish
        for result in coming:
            results.append(result)
