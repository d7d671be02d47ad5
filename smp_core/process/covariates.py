"""Covariates as the models see them: those of the data, and those derived from the history."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, middle_values
from smp_core.data.stays import Stays
from smp_core.errors import ModelError, listing

ENTRY_TIME = "history.entry_time"
PREVIOUS_STATE = "history.previous_state"
EARLIER_VISITS = "history.earlier_visits"
HISTORY = {
    ENTRY_TIME: "Time since the start, on entering the state",
    PREVIOUS_STATE: "Previous state",
    EARLIER_VISITS: "Earlier visits to the state",
}
NO_PREVIOUS_STATE = "(none)"

# Per covariate, its values: numbers as they are, and levels by their index.
Columns = Mapping[str, Floats]
Profile = Mapping[str, Any]


@dataclass(frozen=True)
class Covariate:
    name: str
    label: str
    levels: tuple[str, ...] = ()  # empty for a number
    typical: float = 0.0  # the median, or the index of the commonest level
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False

    @property
    def is_binary(self) -> bool:
        return not self.levels and self.whole and self.high - self.low == 1

    def shown(self, code: float) -> float | str:
        """The value that a profile holds."""
        return self.levels[int(code)] if self.levels else float(code)

    def setting(self, code: float) -> str:
        """For a sentence."""
        return f"{self.name} = {self.levels[int(code)] if self.levels else format(code, 'g')}"

    def coded(self, value: object) -> float:
        if self.levels:
            whole = isinstance(value, float) and value.is_integer()
            for text in (str(value), f"{value:.0f}" if whole else None):
                if text in self.levels:
                    return float(self.levels.index(text))
            known = listing(map(repr, self.levels), 20)
            raise ModelError(f"{self.name!r} has no level {value!r}. Use one of {known}.")
        try:
            number = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise ModelError(f"{self.name!r} must be a number, not {value!r}.")
        return number


def label_of(stays: Stays, name: str) -> str:
    return HISTORY.get(name) or stays.label(name)


def column(stays: Stays, name: str) -> Floats:
    """A covariate on every row, with NaN where it is missing."""
    if name in HISTORY:
        return _from_history(stays, name)
    if stays.spelling(name) not in stays.covariates:
        known = listing(map(repr, stays.covariates), 20) or "none"
        raise ModelError(f"The data have no covariate {name!r}. Their covariates are: {known}.")
    values = stays.covariates[stays.spelling(name)]
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy()
        return np.where(codes < 0, np.nan, codes.astype(float))
    return values.to_numpy(dtype=float)


def changes_within_stays(stays: Stays, name: str) -> Integers:
    """The rows after which the stay goes on with another value of the covariate."""
    cut = np.flatnonzero(stays.may_continue)
    if not len(cut):
        return cut
    values = column(stays, name)
    return cut[np.abs(values[cut] - values[cut + 1]) > 0]


def describe(stays: Stays, name: str) -> Covariate:
    values = column(stays, name)
    # A subject with many stays is no more typical than one with few.
    first, weights = values[stays.first_of_subject], stays.subject_weight
    if np.isnan(values.sum()):
        known = ~np.isnan(first)
        first, weights, values = first[known], weights[known], values[~np.isnan(values)]
    levels: tuple[str, ...] = ()
    if name == PREVIOUS_STATE:
        levels = (NO_PREVIOUS_STATE, *stays.states)
    elif name not in HISTORY:
        own = stays.covariates[stays.spelling(name)]
        levels = tuple(map(str, own.cat.categories)) if own.dtype == "category" else ()
    if not len(first):
        return Covariate(name, label_of(stays, name), levels)
    typical = (
        np.bincount(first.astype(int), weights).argmax()
        if levels
        else middle_values(first, weights)[0]
    )
    return Covariate(
        name,
        label_of(stays, name),
        levels,
        typical=float(typical),
        low=float(values.min()),
        high=float(values.max()),
        whole=all((part == np.rint(part)).all() for part in (values[:100], values)),
    )


def coded_profile(covariates: Mapping[str, Covariate], profile: Profile) -> dict[str, Floats]:
    """One row of columns. The history starts empty unless the profile says otherwise."""
    if missing := [repr(name) for name in covariates if name not in {*profile, *HISTORY}]:
        raise ModelError(f"The profile gives no value for {listing(missing)}. Add one for each.")
    return {
        name: np.array([covariate.coded(profile[name]) if name in profile else 0.0])
        for name, covariate in covariates.items()
    }


def _from_history(stays: Stays, name: str) -> Floats:
    """Known on entering a state, so equal on all rows of a stay."""
    if name == ENTRY_TIME:
        return stays.began
    begins = np.append(True, ~stays.continues[:-1])
    subject, origin = stays.subject[begins], stays.origin[begins]
    if name == PREVIOUS_STATE:
        values = np.where(stays.first_of_subject[begins], 0, np.roll(origin, 1) + 1)
    else:
        values = pd.Series(origin).groupby([subject, origin]).cumcount().to_numpy()
    return np.asarray(values, dtype=float)[np.cumsum(begins) - 1]
