"""How long work says how far it has come, and how it is stopped.

The listener belongs to the current thread or task, so each visitor hears of their own work only.

>>> with reporting(lambda what, done: print(what, done)):
...     total = sum(each("Adding", [3, 4]))
Adding 0.0
Adding 0.5
"""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

# Called with what is being done and the share of it that is done. It may raise to stop the work.
Listener = Callable[[str, float], object]

_PATIENCE = 0.25  # seconds
_Item = TypeVar("_Item")
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_allowances: ContextVar[tuple["_Allowance", ...]] = ContextVar("allowances", default=())


class Stopped(Exception):  # noqa: N818
    """For a listener to raise. Nothing unfinished is cached."""


@contextmanager
def reporting(listener: Listener | None) -> Iterator[None]:
    """Send the progress of the work inside to `listener`; with None, to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class TooMuchWorkError(Exception):
    """Work has used up what `limited` gave it."""


@dataclass
class _Allowance:
    left: float
    error: Exception


@contextmanager
def limited(allowance: float, error: Exception | None = None) -> Iterator[None]:
    """End the work inside once it has `spent` more. No clock decides, so all machines agree.

    Limits may lie inside one another, and the first to run out raises its `error`.
    """
    own = _Allowance(allowance, error or TooMuchWorkError())
    token = _allowances.set((*_allowances.get(), own))
    try:
        yield
    finally:
        _allowances.reset(token)


def spent(work: float) -> None:
    for allowance in _allowances.get():
        allowance.left -= work
        if allowance.left < 0:
            raise allowance.error


def report(what: str, done: float) -> None:
    if listener := _listener.get():
        listener(what, min(max(done, 0.0), 1.0))


def once_slow(what: str) -> Callable[[float], None]:
    """A `report` for work that is usually quick, and then should not talk over its caller."""
    due = time.monotonic() + _PATIENCE
    return lambda done: report(what, done) if time.monotonic() >= due else None


def each(what: str, items: Collection[_Item]) -> Iterator[_Item]:
    """The items, reporting before each."""
    for index, item in enumerate(items):
        report(what, index / len(items))
        yield item


@contextmanager
def part(what: str | None, begins: float, ends: float) -> Iterator[None]:
    """What the work inside reports fills this stretch of the whole, under `what` if given.

    Work may repeat its steps, but the share that is passed on never falls.
    """
    outer, furthest = _listener.get(), 0.0

    def within(inner: str, done: float) -> None:
        nonlocal furthest
        furthest = max(furthest, done)
        if outer:
            outer(what or inner, begins + furthest * (ends - begins))

    with reporting(within if outer else None):
        yield


@contextmanager
def step(what: str, begins: float, ends: float) -> Iterator[None]:
    """A `part` that is announced at its start, whether or not the work inside reports."""
    with part(what, begins, ends):
        report(what, 0.0)
        yield
