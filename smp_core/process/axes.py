"""The data's rows on a transition's own timescale."""

from dataclasses import replace

import numpy as np

from smp_core.arrays import Floats, Mask, with_ties_kept
from smp_core.data.cells.vocabulary import UNIT_DAYS
from smp_core.data.stays import Stays
from smp_core.errors import DataError, ModelError, listing
from smp_core.model import Model, Transition
from smp_core.numerals import with_unit
from smp_core.process.covariates import HISTORY, column, describe
from smp_core.process.wording import Spoken

_OLDEST = 150  # years
# Sums of times that differ by less than this share of their size are one moment.
_SAME_MOMENT = 2e-13


def year_length(time_unit: str) -> float:
    """A year, in the unit of time."""
    unit = time_unit.casefold().removesuffix("s") + "s"
    if unit not in UNIT_DAYS:
        raise ModelError(
            "Age is in years, so a transition on age needs to know what the times are measured "
            f"in, and {time_unit!r} does not say. Set the time unit, on the Data page or as "
            f'"time_unit" in the mapping, to one of {listing(UNIT_DAYS)}.'
        )
    return UNIT_DAYS["years"] / UNIT_DAYS[unit]


def age_clock(model: Model, time_unit: str) -> tuple[str | None, float]:
    """A process's `age_covariate` and `year`, which only a transition on age gives it."""
    if any(transition.timescale == "age" for transition in model.transitions):
        return model.age_covariate, year_length(time_unit)
    return None, 1.0


def axis_unit(timescale: str, time_unit: str) -> tuple[str, float]:
    """The unit in which people read a timescale, and its length in the unit of time."""
    return ("years", year_length(time_unit)) if timescale == "age" else (time_unit, 1.0)


def moment_text(timescale: str, reading: float, time_unit: str) -> str:
    """
    >>> moment_text("age", 730.5, "days")
    '2 years'
    """
    unit, length = axis_unit(timescale, time_unit)
    return with_unit(reading / length, unit)


def on_own_axis(stays: Stays, transition: Transition) -> Stays:
    """The same rows, with `entry` and `time` read on the transition's timescale.

    Covariates from the history must still be taken from the stays as they were.
    """
    if transition.timescale == "stay":
        return stays
    zero = stays.began
    if transition.age_covariate:
        zero = zero + _ages(stays, transition.age_covariate) * year_length(stays.time_unit)
    entry, time = with_ties_kept(np.stack([zero + stays.entry, zero + stays.time]), _SAME_MOMENT)
    if (early := entry < 0).any():
        raise ModelError(
            f"Transition {transition.label} cannot run on {transition.axis_name}, which is "
            f"negative for subjects {_subjects(stays, early)}. Move time zero before every "
            "row, or use the time in the state."
        )
    time = np.maximum(time, np.nextafter(entry, np.inf))
    return replace(stays, entry=entry, time=time, began=np.zeros(len(stays)))


def _ages(stays: Stays, name: str) -> Floats:
    """In years, at study time zero."""
    covariate = describe(stays, name)
    if covariate.levels or name in HISTORY:
        raise ModelError(
            f'"age_covariate" must be a column of ages in years, and {name!r} is not. '
            "Choose another, or set its kind to a number on the Data page."
        )
    ages = column(stays, name) + Spoken.of(covariate).offset
    if (missing := np.isnan(ages)).any():
        raise DataError(
            f"The age {name!r} is missing for subjects {_subjects(stays, missing)}. Choose a "
            "remedy for missing covariates on the Data page or in the mapping."
        )
    if (odd := (ages < 0) | (ages > _OLDEST)).any():
        raise ModelError(
            f"{name!r} cannot be an age in years: it is {ages[odd][0]:,.4g} for subject "
            f"{_subjects(stays, odd & (ages == ages[odd][0]))}. Use a column that is neither "
            "centred nor in another unit."
        )
    if (changed := (np.diff(ages, prepend=0) != 0) & ~stays.first_of_subject).any():
        raise ModelError(
            f"{name!r} changes between the rows of subjects {_subjects(stays, changed)}. The "
            "timescale adds study time to it, so it must hold the age at time zero on every row."
        )
    return ages


def _subjects(stays: Stays, rows: Mask) -> str:
    return listing(stays.subject_labels[np.unique(stays.subject[rows])], 5)
