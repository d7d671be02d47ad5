"""The workspaces of a server's visitors: in memory only, and bounded for those who are idle."""

import os
import secrets
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd

from smp_core.errors import DataError
from smp_core.project.snapshot import FIRST_EXAMPLE_FITS
from smp_core.project.workspace import Workspace

IDLE_AFTER_SECONDS = 600
_SWEEP_SECONDS = 60


@dataclass(frozen=True)
class IdleLimits:
    """How long an idle visitor is kept, and how many and how large all of them may be."""

    hours: float = 24
    visitors: float = 200
    megabytes: float = 2000

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "IdleLimits":
        limits = {}
        for limit in fields(cls):
            name = f"SMP_IDLE_{limit.name.upper()}"
            text = environment.get(name, str(limit.default))
            if not text.replace(".", "", 1).isdecimal():
                raise DataError(f"{name} must be a number such as {limit.default}, not {text!r}.")
            limits[limit.name] = float(text)
        return cls(**limits)


@dataclass
class _Visit:
    workspace: Workspace
    seen: float
    size: int | None = None  # bytes, measured once the visitor is idle
    cleanups: dict[str, Callable[[], None]] = field(default_factory=dict)


class Visitors:
    """Finds a workspace by a secret token that only this store can issue."""

    def __init__(self, limits: IdleLimits, clock: Callable[[], float] = time.monotonic) -> None:
        self._limits, self._clock = limits, clock
        self._visits: dict[str, _Visit] = {}
        self._lock = threading.RLock()

    def admit(self) -> tuple[str, Workspace]:
        token, visit = secrets.token_urlsafe(32), _Visit(Workspace(), self._clock())
        with self._lock:
            self._visits[token] = visit
        return token, visit.workspace

    def find(self, token: str | None) -> Workspace | None:
        with self._lock:
            if token is None or (visit := self._visits.get(token)) is None:
                return None
            visit.seen, visit.size = self._clock(), None
            return visit.workspace

    def join(self, leaving: str | None, token: str) -> bool:
        """Move a tab, with any work that it has, to the workspace of `token` if that exists."""
        with self._lock:
            if (shared := self.find(token)) is None:
                return False
            if leaving and leaving != token and (own := self.find(leaving)):
                shared.take_over(own)
                self.forget(leaving)
            return True

    def when_forgotten(self, token: str, name: str, cleanup: Callable[[], None]) -> None:
        """Have something that is held elsewhere for this visitor released with the workspace."""
        with self._lock:
            if visit := self._visits.get(token):
                visit.cleanups[name] = cleanup

    def forget(self, token: str) -> None:
        with self._lock:
            if visit := self._visits.pop(token, None):
                visit.workspace.close()
                for cleanup in visit.cleanups.values():
                    cleanup()

    def sweep(self) -> None:
        """Drop the idle visitors past a limit: those with no work of their own, then the oldest."""
        with self._lock:
            now = self._clock()
            idle = [
                (token, visit, visit.seen)
                for token, visit in self._visits.items()
                if now - visit.seen > IDLE_AFTER_SECONDS
            ]
        idle.sort(key=lambda item: (_has_work(item[1].workspace), item[2]), reverse=True)
        places, room = self._limits.visitors, self._limits.megabytes * 1e6
        for token, visit, seen in idle:
            size = visit.size = visit.size or footprint(visit.workspace)
            if places >= 1 and size <= room and now - seen <= self._limits.hours * 3600:
                places, room = places - 1, room - size
                continue
            with self._lock:
                if visit.seen == seen:
                    self.forget(token)

    def sweep_in_background(self) -> None:
        """Data must expire on time even if nobody else visits."""

        def keep_sweeping() -> None:
            while True:
                time.sleep(_SWEEP_SECONDS)
                self.sweep()

        threading.Thread(target=keep_sweeping, name="idle visitors", daemon=True).start()


def footprint(root: object) -> int:
    """Roughly the bytes that an object holds, with everything that it refers to."""
    total, pending = 0, [root]
    seen: dict[int, object] = {id(FIRST_EXAMPLE_FITS): None}  # shared, so nobody's to answer for
    while pending:
        item = pending.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen[id(item)] = item
        total += sys.getsizeof(item)  # pandas counts its contents, and NumPy the memory it owns
        if isinstance(item, np.ndarray):
            pending.append(item.base)
        elif isinstance(item, dict):
            pending += list(item.items())
        elif isinstance(item, list | tuple | set | frozenset | deque):
            pending += list(item)
        elif not isinstance(item, pd.DataFrame | pd.Series | pd.Index):
            pending.append(getattr(item, "__dict__", None))
    return total


def _has_work(workspace: Workspace) -> bool:
    return workspace.has_own_work or workspace.replaced is not None
