"""Slow work in a thread of its own, with progress and a way to stop it."""

import logging
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

from smp_core.errors import DataError
from smp_core.execution.executor import run_tasks
from smp_core.execution.progress import Stopped, report, reporting

T = TypeVar("T")
MOST_TASKS = 32


@dataclass
class _State(Generic[T]):
    """All that the thread holds, so that it does not keep its `Task` alive."""

    stop: threading.Event
    share: float = 0.0
    doing: str = ""
    result: T | None = None
    finished: bool = False
    errors: list[str] = field(default_factory=list)

    def listen(self, doing: str, share: float) -> None:
        if self.stop.is_set():
            raise Stopped
        self.share, self.doing = share, doing

    def run(self, compute: Callable[[], T]) -> None:
        try:
            with reporting(self.listen):
                report("", 0.0)  # it may be stopped already
                self.result, self.finished = compute(), True
        except Stopped:
            pass
        except DataError as error:
            self.errors.append(str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("Work in the background failed")
            self.errors.append(
                f"The calculation failed ({type(error).__name__}), perhaps for lack of memory. "
                "Try again with less data or a simpler model."
            )


class Task(Generic[T]):
    """Runs `compute()`. Once stopped, or held by nobody, it ends at its next `progress.report`.

    >>> task = Task(lambda: 6 * 7)
    >>> task.wait()
    >>> task.finished, task.result
    (True, 42)
    """

    def __init__(self, compute: Callable[[], T], stop: threading.Event | None = None) -> None:
        self._state = _State[T](stop or threading.Event())
        self._thread = threading.Thread(target=self._state.run, args=(compute,), daemon=True)
        weakref.finalize(self, self._state.stop.set)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    @property
    def stopping(self) -> bool:
        return self._state.stop.is_set()

    @property
    def finished(self) -> bool:
        """True once `result` is ready; never after a failure."""
        return self._state.finished

    @property
    def result(self) -> T | None:
        return self._state.result

    @property
    def errors(self) -> list[str]:
        return self._state.errors

    @property
    def progress(self) -> tuple[float, str]:
        return self._state.share, self._state.doing

    def stop(self) -> None:
        self._state.stop.set()

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)


class Job(Task[None], Generic[T]):
    """`run_tasks` in the background. The `results` that came before a Stop are kept."""

    def __init__(
        self, tasks: Sequence[Callable[[], T]], noun: str, workers: int | None = None
    ) -> None:
        self.total, self.noun = len(tasks), noun
        self.results: list[T] = []
        super().__init__(partial(self.results.extend, run_tasks(tasks, workers, noun=noun)))


class Tasks:
    """One task per name and key. Of those that share a name, only the latest goes on running."""

    def __init__(self) -> None:
        self._tasks: OrderedDict[tuple[str, Hashable], Task[Any]] = OrderedDict()
        self._lock = threading.Lock()
        self._closed = False

    def find(self, name: str, key: Hashable) -> Task[Any] | None:
        return self._tasks.get((name, key))

    def start(self, name: str, key: Hashable, compute: Callable[[], T]) -> Task[T]:
        """The task of this name and key, which is begun unless it has been already."""
        with self._lock:
            if self._closed:
                (stop := threading.Event()).set()
                return Task(compute, stop)
            for (other_name, other_key), other in list(self._tasks.items()):
                if other_name == name and other_key != key and other.running:
                    self._tasks.pop((other_name, other_key)).stop()
            if (name, key) not in self._tasks:
                self._tasks[name, key] = Task(compute)
            self._tasks.move_to_end((name, key))
            ended = [place for place, task in self._tasks.items() if not task.running]
            for place in ended[:-MOST_TASKS]:
                del self._tasks[place]
            return self._tasks[name, key]

    def discard(self, name: str, key: Hashable) -> None:
        """Forget a task, so that `start` begins it anew."""
        with self._lock:
            if task := self._tasks.pop((name, key), None):
                task.stop()

    def close(self) -> None:
        """Stop every task, and run no more."""
        with self._lock:
            self._closed = True
            while self._tasks:
                self._tasks.popitem()[1].stop()
