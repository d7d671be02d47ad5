"""The errors that bad input raises. Each message says what, where and how to mend it."""

from collections.abc import Iterable
from typing import Self


class DataError(ValueError):
    """Input that cannot be used as it stands.

    Its text may name subjects or rows, for whoever has the data. `subjects` then holds the
    identifiers, and `reason` is the text without either: the only one that may enter an export.
    """

    def __init__(
        self, *args: object, subjects: Iterable[object] = (), reason: str | None = None
    ) -> None:
        super().__init__(*args)
        self.subjects, self._reason = tuple(subjects), reason

    @classmethod
    def about(cls, subjects: Iterable[object], fault: str, advice: str) -> Self:
        """
        >>> error = DataError.about(["P7", "P9"], "An age is missing", "Fill it in.")
        >>> str(error), error.reason
        ('An age is missing (subjects P7 and P9). Fill it in.', 'An age is missing. Fill it in.')
        """
        named = tuple(subjects)
        where = f"subject{'s' if len(named) > 1 else ''} {listing(named, 5)}"
        return cls(f"{fault} ({where}). {advice}", subjects=named, reason=f"{fault}. {advice}")

    @property
    def reason(self) -> str:
        return self._reason or str(self)


class ModelError(DataError):
    """A model, profile or request that is malformed or does not suit the data."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a sentence.

    >>> listing(["a", "b", "c", "d"], most=2)
    'a, b and 2 more'
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
