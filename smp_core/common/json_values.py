"""Check the values of a JSON form, or of arguments, and return them as plain Python values.

Each check takes the value and `where`, the words that name its place at the start of a sentence.

>>> MODEL.whole(np.int64(3), '"knots"', 0, 8)
3
>>> MODEL.flag("yes", '"robust"')
Traceback (most recent call last):
smp_core.errors.ModelError: "robust" must be true or false, not 'yes'.
"""

import math
import reprlib
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from smp_core.errors import DataError, ModelError, listing

T = TypeVar("T")
_ROUNDING = 2e-3  # thirds written as 0.333 still add up
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def plain(value: Any) -> Any:
    """A NumPy scalar or array as Python's own number, boolean, text or list."""
    if isinstance(value, np.floating):
        return float(value)  # `tolist` leaves a long double as it is
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


@dataclass(frozen=True)
class JsonChecks:
    error: type[DataError]

    def refusal(self, value: object, where: str, wanted: str) -> DataError:
        return self.error(f"{where} must be {wanted}, not {_BRIEF.repr(plain(value))}.")

    def entries(
        self, value: object, where: str, known: Collection[str] = (), needed: Collection[str] = ()
    ) -> dict[Any, Any]:
        """An object with all the `needed` keys, and only the `known` ones if those are given."""
        if not isinstance(value, Mapping):
            raise self.refusal(value, where, "an object with keys and values")
        given = {plain(key): plain(item) for key, item in value.items()}
        if known and (unknown := [repr(key) for key in given if key not in known]):
            raise self.error(
                f"{where} has no key {listing(unknown)}. It takes {listing(known, len(known))}."
            )
        if missing := [f'"{key}"' for key in needed if key not in given]:
            raise self.error(f"{where} needs {listing(missing)}.")
        return given

    def each(self, value: object, where: str, read: Callable[[Any, str], T]) -> dict[str, T]:
        """An object whose keys are labels and whose values all pass one check."""
        return {
            self.label(key, f"{where}: a key"): read(item, f"{where} for {key!r}")
            for key, item in self.entries(value, where).items()
        }

    def items(self, value: object, where: str, wanted: str) -> list[Any]:
        if not isinstance(given := plain(value), list | tuple):
            raise self.refusal(value, where, wanted)
        return [plain(item) for item in given]

    def text(self, value: object, where: str, wanted: str = "text") -> str:
        if not isinstance(value, str):
            raise self.refusal(value, where, wanted)
        return str(value)

    def label(self, value: object, where: str) -> str:
        """The name of a state, level or column, for which a whole number may stand."""
        if not (_is_whole(given := plain(value)) or (isinstance(given, str) and given)):
            raise self.refusal(value, where, 'text that is not empty, such as "1" or "Well"')
        return str(given)

    def labels(self, value: object, where: str) -> tuple[str, ...]:
        given = self.items(value, where, 'a list like ["a", "b"]')
        return tuple(self.label(item, where) for item in given)

    def choice(self, value: object, where: str, choices: Collection[str]) -> str:
        if not isinstance(value, str) or value not in choices:
            raise self.refusal(value, where, f"one of {listing(map(repr, choices), len(choices))}")
        return str(value)

    def flag(self, value: object, where: str) -> bool:
        if not isinstance(given := plain(value), bool):
            raise self.refusal(value, where, "true or false")
        return given

    def whole(self, value: object, where: str, least: int, most: float = math.inf) -> int:
        if not (_is_whole(given := plain(value)) and least <= given <= most):
            raise self.refusal(value, where, f"a whole number, {_span(least, most)}")
        return int(given)

    def number(
        self, value: object, where: str, least: float = -math.inf, most: float = math.inf
    ) -> float:
        """A finite number."""
        given = plain(value)
        is_number = isinstance(given, Real) and not isinstance(given, bool)
        if not (is_number and abs(given) <= sys.float_info.max):
            raise self.refusal(value, where, "a number")
        if not least <= given <= most:
            raise self.refusal(value, where, _span(least, most))
        return float(given)

    def positive(self, value: object, where: str) -> float:
        if (number := self.number(value, where)) <= 0:
            raise self.refusal(value, where, "above 0")
        return number

    def shares(self, value: object, where: str) -> dict[str, float]:
        """Probabilities by name, which must add up to 1."""
        if not isinstance(value, Mapping) or not value:
            raise self.refusal(value, where, 'shares like {"a": 0.4, "b": 0.6}')
        given = {
            str(name): self.number(share, f"{where}, for {name!r},", 0)
            for name, share in self.entries(value, where).items()
        }
        if abs((total := sum(given.values())) - 1) > _ROUNDING:
            raise self.error(f"{where} must add up to 1, not {total:.4g}.")
        return {name: share / total for name, share in given.items()}


DATA = JsonChecks(DataError)  # for mappings and project files
MODEL = JsonChecks(ModelError)  # for models, graphs, truths and requests


def _is_whole(value: object) -> bool:
    return isinstance(value, int) and not isinstance(value, bool)


def _span(least: float, most: float) -> str:
    return f"{least:,g} or more" if most == math.inf else f"from {least:,g} to {most:,g}"
