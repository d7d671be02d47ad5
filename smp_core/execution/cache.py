"""Results kept between fits, so that editing one transition refits only its own block."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class ResultCache:
    """The most recently used results. Safe to share between threads."""

    def __init__(self, most: int = 400) -> None:
        self._most = most
        self._results: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = Lock()

    def __len__(self) -> int:
        return len(self._results)

    def __reduce__(self) -> tuple[object, ...]:
        """A copy starts empty: a lock cannot be pickled, and the results can be had again."""
        return ResultCache, (self._most,)

    def get(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        with self._lock:
            if key in self._results:
                self._results.move_to_end(key)
                kept: _Result = self._results[key]
                return kept
        result = compute()
        with self._lock:
            self._results[key] = result
            while len(self._results) > self._most:
                self._results.popitem(last=False)
        return result
