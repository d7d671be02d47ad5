"""In a file with one row per subject, two columns between whose times a state was reached."""

from itertools import product

import numpy as np

from smp_core.common.arrays import Floats, Mask
from smp_core.data.cells.dates import holds_dates, rough_times
from smp_core.data.cells.status import is_yes_or_no, says_yes
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import means_death, words
from smp_core.data.mapping import StateColumns

_EARLIER = {"l", "left", "lower", "ltime", "last", "lo", "low", "lb"}
_LATER = {"r", "right", "upper", "rtime", "first", "hi", "high", "ub", "u"}
_BOUNDS = (_EARLIER | _LATER | {"time", "t", "bound", "end"}) - {"last", "first"}
_FEWEST = 10  # rows with both times, so that their order is no accident
_SLIPS = 0.02  # of the rows may contradict a guess; loading then names them


def guess_interval(
    table: Table, times: list[Column], flags: list[Column]
) -> tuple[dict[str, str], dict[str, StateColumns]] | None:
    """The roles and the states, where the names and the order of the times both say so."""
    lefts, rights = ([c for c in times if own & set(words(c.name))] for own in (_EARLIER, _LATER))
    for left, right in product(lefts, rights):
        if left is right or holds_dates(left) != holds_dates(right):
            continue
        values = {c: rough_times(table, c) for c in times if holds_dates(c) == holds_dates(left)}
        low, high = values.pop(left), values.pop(right)
        found = high > low
        bounds = names_a_bound(left.name) and names_a_bound(right.name)
        if (high >= low if bounds else found).sum() < _FEWEST or not _nearly_never(high < low):
            continue
        marks = [c for c in flags if is_yes_or_no(c) and _nearly_never(says_yes(c) != found)]
        # Time to relapse and time to death also differ just where a relapse is marked.
        if any(means_death(c.name) for c in (left, right, *marks)):
            continue
        if not (marks or bounds) and (found.all() or not _nearly_never(high == low)):
            continue
        spec = StateColumns(right.name, marks[0].name if marks else None, None, left.name)
        roles, death = _around(values, low, np.fmax(low, high), flags)
        return roles, {(marks[0] if marks else right).name: spec, **death}
    return None


def names_a_bound(name: str) -> bool:
    """And nothing else, such as the event."""
    return {*words(name)} <= _BOUNDS


def _around(
    values: dict[Column, Floats], low: Floats, high: Floats, flags: list[Column]
) -> tuple[dict[str, str], dict[str, StateColumns]]:
    """The start and the end are the nearest times on either side, which some rows share."""

    def nearest(bound: Floats, sign: int) -> Column | None:
        beyond = {c: sign * (own - bound) for c, own in values.items() if np.isfinite(own).all()}
        fitting = [
            c
            for c, gap in beyond.items()
            if _nearly_never(gap < 0) and (holds_dates(c) or (gap == 0).any())
            if len(c.entries) > _FEWEST
        ]
        return min(fitting, key=lambda c: np.nanmean(beyond[c]), default=None)

    start, end = nearest(low, -1), nearest(high, 1)
    roles = {"start": start.name} if start else {}
    died = next((c for c in flags if means_death(c.name)), None)
    dated = next((c for c in values if means_death(c.name)), None)
    if when := dated or (end if died else None):
        name = (died or when).name
        death = {name: StateColumns(when.name, died.name if died else None)}
        return roles | ({"end": end.name} if end and end is not when else {}), death
    return roles | ({"end": end.name} if end else {}), {}


def _nearly_never(rows: Mask) -> bool:
    return bool(rows.mean() <= _SLIPS)
