"""The values at which Explore cuts a covariate into groups, from what a user types."""

import math
import re

from smp_core.assessment.observation.groups import MOST_GROUPS
from smp_core.errors import DataError

Cuts = tuple[float, ...]
ANYWHERE = -math.inf, math.inf


def read_cuts(text: str, span: tuple[float, float] = ANYWHERE, *, ask: bool = True) -> Cuts:
    """A comma without a space may also be a decimal mark, or set off thousands.

    The covariate's `span` tells which. Where it cannot, this refuses if it may `ask`.

    >>> read_cuts("40, 62.5"), read_cuts("60,5"), read_cuts("1,000"), read_cuts("40,60")
    ((40.0, 62.5), (60.5,), (1000.0,), (40.0, 60.0))
    """
    # No cut begins with a nought and goes on, so "1 000" is one number.
    joined = re.sub(r"(?<=\d)\s(?=0\d\d\b)|(?<=\d)['’](?=\d{3}\b)", "", text.replace("−", "-"))
    words = [word for part in re.split(r"[\s;]+", joined) if (word := part.strip(","))]
    found = [_readings(word, span) for word in words]
    for word, readings in zip(words, found, strict=True):
        if ask and len(readings) > 1:
            meant = " or ".join(f"“{written(cuts)}”" for cuts in readings)
            raise DataError(f"“{word}” can be read in more than one way. Write {meant}.")
    cuts = tuple(cut for readings in found for cut in readings[0])
    if len(cuts) >= MOST_GROUPS or not all(map(math.isfinite, cuts)):
        raise DataError(
            f"Give up to {MOST_GROUPS - 1} numbers to cut at, such as 40, 62.5; not “{text}”."
        )
    return cuts


def written(cuts: Cuts) -> str:
    return ", ".join(repr(cut).removesuffix(".0") for cut in cuts)


def _readings(word: str, span: tuple[float, float]) -> list[Cuts]:
    """Those that are plausible, with the likeliest first."""
    parts = word.split(",")
    listed = () if any(re.match(r"0\d", part) for part in parts[1:]) else _numbers(parts)
    rising = listed if list(listed) == sorted(set(listed)) else ()
    readings = _one_number(word, ",", "."), rising, _one_number(word, ".", ",")
    possible = [cuts for cuts in dict.fromkeys(readings) if cuts] or [listed or (math.nan,)]
    inside = [cuts for cuts in possible if all(span[0] <= cut < span[1] for cut in cuts)]
    # Hardly anyone means a decimal comma by 40,60 or 5,10 or 1,000.
    is_list = inside[:1] == [rising] and re.search(r"\d\d,\d\d|,\d+0$", word)
    if is_list or ",000" in word or "," not in word or span == ANYWHERE:
        inside = inside[:1]
    return inside or possible[:1]


def _one_number(word: str, thousands: str, decimal: str) -> Cuts:
    pattern = rf"[+-]?(\d+|[1-9]\d?\d?([{thousands}]\d{{3}})+)([{decimal}]\d+)?"
    plain = word.replace(thousands, "").replace(decimal, ".")
    return (float(plain),) if re.fullmatch(pattern, word) else ()


def _numbers(words: list[str]) -> Cuts:
    try:
        return tuple(map(float, words))
    except ValueError:
        return ()
