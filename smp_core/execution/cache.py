"""The one cache of results: a fit's blocks, a page's answers, the readings of a file."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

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

    def find(self, key: Hashable) -> Any:
        """The result if it is at hand, and otherwise None."""
        return self._results.get(key)

    def get(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Nothing is kept of a `compute()` that fails or is stopped."""
        with self._lock:
            if key in self._results:
                self._results.move_to_end(key)
                kept: _Result = self._results[key]
                return kept
            self._trim(self._most - 1)  # first, since results can be large
        result = compute()
        with self._lock:
            self._results[key] = result
            self._trim(self._most)
        return result

    def _trim(self, most: int) -> None:
        while len(self._results) > max(most, 0):
            self._results.popitem(last=False)


class CachePerOwner:
    """A cache for each object, which goes when the object does: erasing data erases its results.

    A result must not refer to its owner, or neither would ever go.
    """

    def __init__(self, most: int = 400) -> None:
        self._most = most
        self._caches = WeakKeyDictionary[Any, ResultCache]()

    def of(self, owner: object) -> ResultCache:
        return self._caches.setdefault(owner, ResultCache(self._most))
