"""One typed setting: its key in the project file, how it is read, and what it refers to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Generic, Self, TypeVar, overload

T = TypeVar("T")
_LARGEST = 1e30


class Holds(Enum):
    """What a value must follow when the data change."""

    TIME = auto()  # in the data's unit
    STATES = auto()  # one, or a list
    STYLES = auto()  # a list of states or a table by state, which outlasts a deleted one
    COVARIATES = auto()  # one, or a list


@dataclass(frozen=True, eq=False)
class Stored:
    """JSON values by key. On a subclass a `Setting` is itself, and on an instance its value."""

    stored: Mapping[str, Any]

    def read(self, setting: "Setting[T]") -> T:
        return setting.parse(self.stored.get(setting.key))


@dataclass(frozen=True)
class Setting(Generic[T]):
    key: str  # one that ends in a colon is kept per covariate: see `of`
    parse: Callable[[Any], T]  # takes any JSON value; a wrong one counts as unset
    holds: Holds | None = None

    def __str__(self) -> str:
        return self.key

    def of(self, covariate: str) -> Self:
        return replace(self, key=self.key + covariate)

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...

    @overload
    def __get__(self, instance: Stored, owner: type) -> T: ...

    def __get__(self, instance: Stored | None, owner: type) -> Self | T:
        return self if instance is None else instance.read(self)


# A plain key is for a control whose value nothing else reads, and which checks it as it is drawn.
Key = Setting[Any] | str


def text(value: Any) -> str | None:
    return value if isinstance(value, str) else None


def texts(value: Any) -> list[str] | None:
    return [x for x in value if isinstance(x, str)] if isinstance(value, list | tuple) else None


def texts_by_name(value: Any) -> dict[str, str]:
    return {k: x for k, x in value.items() if isinstance(x, str)} if isinstance(value, dict) else {}


def number(value: Any) -> float | None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number and abs(value) < _LARGEST else None


def length(value: Any) -> float | None:
    found = number(value)
    return found if found is not None and found >= 0 else None


def level(value: Any) -> str | float | None:
    return value if isinstance(value, str) else number(value)


def off_by_default(value: Any) -> bool:
    return value is True


def on_by_default(value: Any) -> bool:
    return value is not False
