"""Jobs done step by step in this process, while spare cores take the largest of those waiting."""

from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from typing import Any, Generic, TypeVar

from smp_core.execution.executor import on_one_thread

T = TypeVar("T")
Stepwise = Callable[[], Generator[None, None, T]]

_MOST_SPARE = 3  # each holds its own copy of the libraries and the data
_BETWEEN_LOOKS = 0.1  # seconds
_IDLE_SECONDS = 10


def spare_cores() -> int:
    from joblib import cpu_count

    return min(int(cpu_count()) - 1, _MOST_SPARE)


def run_in_steps(
    jobs: Mapping[int, Stepwise[T]], sizes: Mapping[int, float], spare: int
) -> Generator[tuple[int, T | None], None, None]:
    """A job's key, with None before each of its steps and with its result at its end.

    Closing the generator ends the other processes at once.
    """
    waiting = list(jobs)
    others = _Others(jobs, sizes, waiting, spare)
    try:
        while waiting or others.busy:
            if not waiting:
                yield next(iter(others.busy.values())), None
                wait(others.busy, _BETWEEN_LOOKS, FIRST_COMPLETED)
                yield from others.exchange()
                continue
            key = waiting.pop(0)
            steps, result = jobs[key](), None
            while result is None:
                yield from others.exchange()
                result = on_one_thread(partial(_step, steps))
                yield key, result
    finally:
        others.close()


def _step(steps: Generator[None, None, T]) -> T | None:
    try:
        next(steps)
    except StopIteration as end:
        result: T = end.value
        return result
    return None


def _whole(job: Stepwise[T]) -> T:
    steps, result = job(), None
    while result is None:
        result = on_one_thread(partial(_step, steps))
    return result


class _Others(Generic[T]):
    """The other processes. If one fails, its job waits again and no more are sent."""

    def __init__(
        self,
        jobs: Mapping[int, Stepwise[T]],
        sizes: Mapping[int, float],
        waiting: list[int],
        spare: int,
    ) -> None:
        self._jobs, self._sizes, self._waiting, self._spare = jobs, sizes, waiting, spare
        self.busy: dict[Future[T], int] = {}
        self._pool: Any = None

    def exchange(self) -> Iterator[tuple[int, T]]:
        """Take in the results that are ready, and hand out jobs."""
        for future in [future for future in self.busy if future.done()]:
            key = self.busy.pop(future)
            if future.exception():
                self._waiting.append(key)
                self._spare = 0
            else:
                yield key, future.result()
        while self._waiting and len(self.busy) < self._spare:
            key = max(self._waiting, key=self._sizes.__getitem__)
            try:
                self.busy[self._started().submit(_whole, self._jobs[key])] = key
            except (OSError, RuntimeError):  # a system that allows no more processes
                self._spare = 0
            else:
                self._waiting.remove(key)

    def _started(self) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        self._pool = self._pool or ProcessPoolExecutor(self._spare, timeout=_IDLE_SECONDS)
        return self._pool

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
