"""Headers that form a series in time, such as Jan.20, Feb.20 or month_0, month_3, month_6."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.data.cells.vocabulary import unit_in

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(
    r"(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t(ember)?)?|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z])"
)


@dataclass(frozen=True)
class PeriodTimes:
    starts: Floats  # from zero
    unit: str | None = None

    @property
    def is_even(self) -> bool:
        return len(np.unique(np.diff(self.starts))) == 1


def series_key(name: str) -> str | None:
    """What the headers of one series share.

    >>> series_key("Jan.20"), series_key("state_12"), series_key("age")
    ('#.#', 'state_#', None)
    """
    key = re.sub(r"\d+", "#", _MONTH.sub("#", name.casefold()))
    return key if "#" in key else None


def period_times(names: Sequence[str]) -> PeriodTimes:
    """By the numbers or months in the headers where they rise, and otherwise one unit apart.

    >>> period_times(["Nov.20", "Dec.20", "Feb.21"])
    PeriodTimes(starts=array([0., 1., 3.]), unit='months')
    >>> period_times(["baseline", "week 2", "week 6"])
    PeriodTimes(starts=array([0., 2., 6.]), unit='weeks')
    """
    months = [_month(name.casefold()) for name in names]
    if None not in months:
        steps = (np.diff(np.array(months, dtype=float)) - 1) % 12 + 1
        return PeriodTimes(np.append(0.0, np.cumsum(steps)), "months")
    numbers = [[float(x) for x in re.findall(r"\d+", name)] for name in names]
    numbers[0] = numbers[0] or [0.0]
    if {len(found) for found in numbers} == {1}:
        times = np.array(numbers)[:, 0]
        if (np.diff(times) > 0).all():
            yearly = times[0] > 1800 or re.match(r"(?i)age?[\W_]*\d", names[-1])
            unit = unit_in(names[-1]) or ("years" if yearly else None)
            return PeriodTimes(times - times[0], unit)
    return PeriodTimes(np.arange(float(len(names))))


def in_time_order(names: Sequence[str]) -> list[str]:
    """By the dates or numbers in the headers, where those say it, and otherwise as they stand.

    >>> in_time_order(["Jan.21", "Nov.20", "Dec.20"]), in_time_order(["Dec", "Jan"])
    (['Nov.20', 'Dec.20', 'Jan.21'], ['Dec', 'Jan'])
    """
    places = {}
    for name in names:
        numbers, month = [int(x) for x in re.findall(r"\d+", name)], _month(name.casefold())
        if len(numbers) != 1 and not (numbers and month is not None and numbers[0] > 31):
            return list(names)
        places[name] = numbers[0], month or 0
    return sorted(names, key=places.__getitem__)


def _month(name: str) -> int | None:
    if named := _MONTH.search(name):
        return _MONTHS.index(named[0][:3])
    numbered = re.search(r"(?:19|20)\d\d[-/._m](0?[1-9]|1[0-2])(?:[-/.]0?1)?$", name)
    return int(numbered[1]) - 1 if numbered else None
