"""Delayed entry: how long subjects had been in a state when they came under observation."""

import numpy as np

from smp_core.arrays import Floats, Mask, previous
from smp_core.data import Stays, Visits

# With fewer than this seen from a stay's very beginning, that is not where a typical one starts.
_FROM_THE_BEGINNING = 0.1


def first_entries(data: Stays) -> Floats:
    """Per subject, the time already spent in the first state. A first visit begins a stay."""
    if isinstance(data, Visits):
        return np.zeros(data.n_subjects)
    return data.entry[data.first_of_subject]


def has_late_entry(data: Stays) -> bool:
    """A stay that is only cut into rows, where a covariate changes, is none."""
    return not isinstance(data, Visits) and bool(data.entry[_opening_rows(data)].any())


def usual_elapsed(data: Stays, state: str) -> float:
    """Zero, unless hardly any stay there was seen from its beginning: then the rounded median."""
    if isinstance(data, Visits) or state not in data.states:
        return 0.0
    entries = data.entry[_opening_rows(data) & (data.origin == data.states.index(state))]
    if not len(entries) or np.mean(entries == 0) >= _FROM_THE_BEGINNING:
        return 0.0
    middle = float(np.median(entries))
    rounded = (float(f"{middle:.{digits}g}") for digits in range(2, 7))
    return next((time for time in rounded if entries.min() <= time <= entries.max()), middle)


def time_followed(stays: Stays) -> Floats:
    """Per subject, from coming under observation to the end of follow-up."""
    last = np.append(stays.first_of_subject[1:], True)
    return stays.since_first_stay()[1][last] - first_entries(stays)


def _opening_rows(stays: Stays) -> Mask:
    return stays.first_of_subject | ~previous(stays.continues)
