"""For tests of messages, which pin the facts and leave the wording free."""

import re
from collections.abc import Iterable

_MOST_BETWEEN = 80  # characters, so that the facts belong to one statement


def says(texts: str | Iterable[str], *facts: str) -> bool:
    """Whether one of the texts gives these facts, in order and close together.

    >>> said = "12 of 400 subjects are left out, because their 'age' is missing."
    >>> says(said, "12 of 400", "'age'", "missing"), says([said], "2 of 400"), says(said, "of 40")
    (True, False, False)
    """
    pattern = re.compile(f".{{0,{_MOST_BETWEEN}}}".join(map(_whole, facts)), re.DOTALL)
    return any(map(pattern.search, [texts] if isinstance(texts, str) else texts))


def _whole(fact: str) -> str:
    """A number at either end must not be part of a longer one."""
    before = r"(?<!\d)(?<!\d[.,])" if fact[0].isdigit() else ""
    after = r"(?![.,]?\d)" if fact[-1].isdigit() else ""
    return before + re.escape(fact) + after
