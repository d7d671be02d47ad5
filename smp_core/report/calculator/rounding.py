"""Round values in place of those that belong to one subject: extremes and times of events."""

import math

import numpy as np

from smp_core.common.arrays import Floats, Integers

FEWEST = 5  # subjects or events behind anything that is given exactly
# Roundest first, which is the order in which they are tried as the ends of periods.
_MANTISSAS = (1, 5, 2, 3, 4, 6, 8, 1.5, 2.5, 7, 9, 1.2, 1.8, 3.5, 4.5, 1.35, 1.65, 2.25, 2.75, 5.5)
_DECADES = 5
_YEARS = (1, 5, 2, 10, 3, 4, 15, 20, 6, 7, 8, 9)
_CALENDAR = {
    "hours": (24, 168, 48, 72),
    "days": (*(365 * years for years in _YEARS), 30, 90, 180, 7, 14),
    "weeks": (*(52 * years for years in _YEARS), 26),
    "months": tuple(12 * years for years in _YEARS),
}
_MOST_LEFT_OUTSIDE = 0.05  # of subjects, by rounding one end of a range inwards


def significant(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def calendar_lengths(unit: str) -> tuple[int, ...]:
    return _CALENDAR.get(unit, ())


def round_times(longest: float, unit: str) -> list[float]:
    """Roundest first, from far below `longest` to above it."""
    top = math.floor(math.log10(longest)) + 1
    powers = range(top, top - _DECADES - 1, -1)
    decimal = [significant(mantissa * 10.0**power) for mantissa in _MANTISSAS for power in powers]
    return list(dict.fromkeys([*map(float, calendar_lengths(unit)), *decimal]))


def time_below(time: float, unit: str) -> float:
    """
    >>> time_below(1799, "days"), time_below(1830, "days"), time_below(0, "days")
    (1650.0, 1825.0, 0.0)
    """
    return max(t for t in round_times(time, unit) if t <= time) if time > 0 else 0.0


def time_above(time: float, unit: str) -> float:
    return min(t for t in round_times(time, unit) if t >= time) if time > 0 else 0.0


def round_step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than this."""
    power = 10.0 ** math.floor(math.log10(most))
    return significant(max(k * power for k in (1, 2, 5) if k * power <= most * (1 + 1e-9)))


def round_range(values: Floats, subjects: Integers, copies: Integers) -> tuple[float, float]:
    """Rounded inwards, so that a value outside the data is outside this too.

    >>> ages = np.linspace(23.7, 91.2, 200)
    >>> round_range(ages, np.arange(200), np.ones(200, dtype=int))
    (25.0, 90.0)
    """
    return -_round_top(-values, subjects, copies) + 0.0, _round_top(values, subjects, copies)


def _round_top(values: Floats, subjects: Integers, copies: Integers) -> float:
    top, width = float(values.max()), float(np.ptp(values))
    _, once = np.unique(subjects[at_top := values == top], return_index=True)
    if copies[at_top][once].sum() >= FEWEST or not width:
        return significant(top, 12)
    for parts in (10, 25):
        step = round_step(width / parts)
        inside = significant(math.floor(top / step) * step, 12)
        if np.average(values > inside, weights=copies) <= _MOST_LEFT_OUTSIDE:
            return inside
    # Many lie close to the end, and would all be called extreme.
    return significant(math.ceil(top / step) * step, 12)
