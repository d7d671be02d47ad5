"""Dates in the future, beyond any life, or far from all the others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from smp_core.common.arrays import Floats, Mask
from smp_core.data.cells.table import Column
from smp_core.data.scan import Scan

_YEAR = 365.25
_FEW = 0.05  # of the dates; more are a habit of the file, such as shifting them for privacy
_WRONG_CENTURY = 50 * _YEAR


@dataclass(frozen=True)
class OddDates:
    faults: dict[Column, Mask]
    why: str
    sure: bool  # else they may be right after all

    def flag(self, scan: Scan) -> str | None:
        rows = np.logical_or.reduce(list(self.faults.values())) & scan.kept
        detail, best = f"{scan.quote(self.faults)} {self.why}", None if self.sure else "keep"
        return scan.flag("impossible_times", np.flatnonzero(rows), detail, (), False, best)


def odd_dates(scan: Scan, dates: Mapping[Column, Floats]) -> OddDates | None:
    if not scan.has_dates or not scan.kept.any():
        return None
    days = np.concatenate([values[scan.kept] for values in dates.values()])
    days = days[np.isfinite(days)]
    if len(days) < 10:
        return None
    low, high = _possible(days)
    near = _bulk(days, lambda span: max(0.6 * span, 2 * _YEAR))
    future = "in the future, or " if days.max() > _tomorrow() else ""
    for bounds, why, sure in (
        ((low, high), f"Such a date lies {future}far beyond everyone else's follow-up.", True),
        (near, "That is years away from every other date in the file.", False),
    ):
        if ((days < bounds[0]) | (days > bounds[1])).any():
            # Once some dates are surely wrong, those that are only far off are likely so too.
            first, last = max(bounds[0], near[0]), min(bounds[1], near[1])
            faults = {column: (own < first) | (own > last) for column, own in dates.items()}
            return OddDates(faults, why, sure)
    return None


def latest_real(scan: Scan, times: Sequence[Floats]) -> float:
    """Open follow-up runs to this time, so it must not be a slip of the pen."""
    days = np.concatenate([own[np.isfinite(own)] for own in times])
    if (
        scan.has_dates
        and len(days) >= 10
        and scan.mapping.remedies.get("impossible_times") != "keep"
    ):
        days = days[days <= _possible(days)[1]]
    return float(days.max(initial=-np.inf))


def _tomorrow() -> float:
    """Its end, since the file may come from another time zone."""
    return (date.today() - date(1970, 1, 1)).days + 2.0


def _possible(days: Floats) -> tuple[float, float]:
    low, high = _bulk(days, lambda span: _WRONG_CENTURY)
    is_forecast = (days > _tomorrow()).mean() > 0.5
    return low, high if is_forecast else min(high, _tomorrow())


def _bulk(days: Floats, widest_gap: Callable[[float], float]) -> tuple[float, float]:
    """The first and last date, but for a few that lie beyond a gap too wide for the rest's span."""
    few = min(max(2, int(_FEW * len(days))), len(days) // 4)
    parted = np.partition(days, [few, len(days) - few - 1])
    early, late = np.sort(parted[: few + 1])[::-1], np.sort(parted[-few - 1 :])

    def last_before_gap(outward: Floats, other_end: float) -> float:
        for inner, outer in pairwise(np.unique(outward)[:: 1 if outward[0] >= other_end else -1]):
            if abs(outer - inner) > widest_gap(abs(inner - other_end)):
                return float(inner)
        return float(outward[-1])

    return last_before_gap(early, late[0] + 1e-6), last_before_gap(late, early[0])
