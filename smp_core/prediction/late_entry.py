"""Delayed entry: how long subjects had been in a state when they came under observation."""

import numpy as np

from smp_core.common.arrays import Floats, Mask, previous, weighted_median
from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.process.covariates import HISTORY, column

# With fewer than this seen from a stay's very beginning, that is not where a typical one starts.
_FROM_THE_BEGINNING = 0.1
_FEWEST_TO_TELL, _IN_STEP = 10, 0.98  # different values, and their correlation


def has_late_entry(data: Stays) -> bool:
    """A stay that is only cut into rows, where a covariate changes, is none."""
    return data.supports(Feature.STAY_LENGTHS) and bool(data.entry[_opening_rows(data)].any())


def usual_elapsed(data: Stays, state: str) -> float:
    """Zero, unless hardly any stay there was seen from its beginning: then the rounded median."""
    if not data.supports(Feature.STAY_LENGTHS) or state not in data.states:
        return 0.0
    rows = _opening_rows(data) & (data.origin == data.states.index(state))
    entries, weight = data.entry[rows], data.weight[rows]
    if not len(entries) or np.average(entries == 0, weights=weight) >= _FROM_THE_BEGINNING:
        return 0.0
    middle = weighted_median(entries, weight)
    rounded = (float(f"{middle:.{digits}g}") for digits in range(2, 7))
    return next((time for time in rounded if entries.min() <= time <= entries.max()), middle)


def entry_told_by(data: Stays, name: str) -> tuple[float, float] | None:
    """The slope and intercept that turn a covariate into the time of entry, if it repeats that.

    With ages as times, a column of the age at entry does.
    """
    entries = data.first_entries
    if len(entries) < _FEWEST_TO_TELL or not np.ptp(entries) or name in HISTORY:
        return None
    values = column(data, name)[data.first_of_subject]
    if (
        len(np.unique(values)) < _FEWEST_TO_TELL
        or not np.corrcoef(values, entries)[0, 1] > _IN_STEP
    ):
        return None
    slope, intercept = np.polyfit(values, entries, 1)
    return float(slope), float(intercept)


def time_followed(stays: Stays) -> Floats:
    """Per subject, from coming under observation to the end of follow-up."""
    last = np.append(stays.first_of_subject[1:], True)
    return stays.since_first_stay()[1][last] - stays.first_entries


def _opening_rows(stays: Stays) -> Mask:
    return stays.first_of_subject | ~previous(stays.continues)
