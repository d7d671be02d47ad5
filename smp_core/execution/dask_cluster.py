"""Run tasks on a Dask cluster, and say so when it cannot go on."""

import logging
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any, TypeVar

from smp_core.errors import DataError
from smp_core.execution import progress

T = TypeVar("T")
_PATIENCE = 10.0  # seconds for a scheduler to answer
_WORKER_SECONDS = 10.0  # for one to register, or to be started again
_LOOK_EVERY = 0.5  # seconds
_TASKS_PER_THREAD = 2  # so that a worker never waits for its next


class ClusterError(DataError):
    """The cluster failed. The results that came before it are sound."""


def run_on_cluster(
    tasks: Iterable[Callable[[], T]], address: str, stop: threading.Event
) -> Generator[T, None, None]:
    """Results in the order of the tasks. Once `stop` is set, the rest are abandoned."""
    client = _connected(address)
    try:
        yield from _results(client, iter(tasks), address, stop)
    finally:
        client.close(timeout=_PATIENCE)


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise DataError(
            "A scheduler needs Dask, which is not installed. Leave the scheduler out to use this "
            f'computer\'s cores, or install it: "{sys.executable}" -m pip install dask distributed'
        ) from error
    for name in "distributed.client", "asyncio":
        logging.getLogger(name).addFilter(_is_news)
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"No Dask scheduler answered at {address!r}. Check that it is running, and give its "
            "address in the form tcp://host:8786."
        ) from error


def _is_news(record: logging.LogRecord) -> bool:
    """Dask logs a traceback for each wait that is abandoned, which would bury the cause."""
    error = record.exc_info[1] if record.exc_info else None
    return type(error).__name__ not in ("CancelledError", "AllExit")


def _results(
    client: Any, tasks: Iterable[Callable[[], T]], address: str, stop: threading.Event
) -> Generator[T, None, None]:
    import cloudpickle

    # Sent as its own code, with the task as bytes. So the scheduler needs none of our modules,
    # and a worker that lacks one reports it, where it would otherwise drop its connection.
    def run(task: bytes) -> bytes:
        return pickle.dumps(pickle.loads(task)())

    sent: deque[Any] = deque()
    watch, one_ended = _Watch(client, address), threading.Event()
    while not stop.is_set():
        progress.report("Waiting for the cluster", 0.0)  # Stop needs no worker
        one_ended.clear()
        room = _TASKS_PER_THREAD * max(watch.threads(), 1) - sum(not f.done() for f in sent)
        for task in islice(tasks, max(room, 0)):
            try:
                sent.append(client.submit(run, cloudpickle.dumps(task), pure=False))
            except OSError as error:
                raise _lost_scheduler(address) from error
            sent[-1].add_done_callback(lambda _: one_ended.set())
        if not sent:
            return
        if not sent[0].done():
            one_ended.wait(_LOOK_EVERY)
        while sent and sent[0].done() and (result := _fetched(sent[0], address)):
            sent.popleft()
            yield pickle.loads(result)


def _fetched(future: Any, address: str) -> bytes | None:
    """None if the result was lost with its worker. The scheduler then has it made again."""
    from distributed import KilledWorker

    try:
        return bytes(future.result(timeout=_PATIENCE))
    except TimeoutError:
        return None
    except (CancelledError, OSError) as error:
        raise _lost_scheduler(address) from error
    except ImportError as error:
        raise ClusterError(
            f"A Dask worker cannot run SMP Explorer ({error}). Install the same version of it, "
            "and of its libraries, for every worker."
        ) from error
    except KilledWorker as error:
        raise ClusterError(
            "Dask's workers died several times on one task, perhaps for lack of memory. See their "
            "logs, and give them more memory or a smaller task."
        ) from error


def _lost_scheduler(address: str) -> ClusterError:
    return ClusterError(
        f"The connection to the Dask scheduler at {address!r} was lost. Start it again, or leave "
        "it out to use this computer's cores."
    )


class _Watch:
    """Dask itself would wait for ever for a worker."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._had_any = 0, False
        self._next_look, self._last_seen = 0.0, time.monotonic()

    def threads(self) -> int:
        """Of all the workers. Raises once there has been none for a while."""
        if (now := time.monotonic()) < self._next_look:
            return self._threads
        if self._client.status != "running":
            raise _lost_scheduler(self._address)
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=_PATIENCE).values())
        except OSError as error:
            raise _lost_scheduler(self._address) from error
        self._next_look = now + _LOOK_EVERY
        if self._threads:
            self._had_any, self._last_seen = True, now
        elif now > self._last_seen + _WORKER_SECONDS:
            what = "has lost all its workers" if self._had_any else "has no workers"
            raise ClusterError(f"The Dask scheduler at {self._address!r} {what}. Start some.")
        return self._threads
