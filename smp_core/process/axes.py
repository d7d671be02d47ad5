"""The data's rows on a transition's own timescale."""

from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Floats, Mask, with_ties_kept
from smp_core.data.cells.vocabulary import UNIT_DAYS
from smp_core.data.stays import Stays
from smp_core.errors import DataError, ModelError, listing
from smp_core.model import Model, Transition
from smp_core.process.covariates import HISTORY, column, describe
from smp_core.process.wording import Spoken
from smp_core.text.numerals import with_unit

_OLDEST, _OLDEST_COHORT, _ADULT = 150, 110, 18  # years
_FEWEST_TO_TELL, _IN_STEP = 10, 0.35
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
        raise ModelError.about(
            _subjects(stays, early),
            f"Transition {transition.label} cannot run on {transition.axis_name}, which is "
            "negative for some",
            "Move time zero before every row, or use the time in the state.",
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
        raise DataError.about(
            _subjects(stays, missing),
            f"The age {name!r} is missing for some",
            "Choose a remedy for missing covariates on the Data page or in the mapping.",
        )
    if (odd := (ages < 0) | (ages > _OLDEST)).any():
        raise ModelError.about(
            _subjects(stays, odd & (ages == ages[odd][0])),
            f"{name!r} cannot be an age in years: it is {ages[odd][0]:,.4g} for some",
            "Use a column that is neither centred nor in another unit.",
        )
    if (changed := (np.diff(ages, prepend=0) != 0) & ~stays.first_of_subject).any():
        raise ModelError.about(
            _subjects(stays, changed),
            f"{name!r} changes between the rows of one subject",
            "The timescale adds study time to it, so it must hold the age at time zero on every "
            "row.",
        )
    _require_age_at_zero(stays, name, ages)
    return ages


def _require_age_at_zero(stays: Stays, name: str, ages: Floats) -> None:
    """Study time is added to it, so it must not hold the time before entry already."""
    first = stays.first_of_subject
    joined, ages = (stays.began + stays.entry)[first] / year_length(stays.time_unit), ages[first]
    if not joined.any():
        return
    spread, left = (np.ptp(np.quantile(each, [0.1, 0.9])) for each in (joined, ages - joined))
    # An age at entry, perhaps in whole years, moves in step with times that are ages.
    in_step = len(ages) >= _FEWEST_TO_TELL and left < _IN_STEP * spread
    equal = np.mean(np.abs(ages - joined) < np.minimum(joined / 20, 1)) >= 0.9
    if in_step or equal:
        raise ModelError(
            f"The times are ages already: {name!r} follows the time at which each subject enters, "
            "and the age timescale would add it a second time. Choose study time as the timescale "
            '("timescale": "study"), which is age in these data.'
        )
    if np.median(ages + joined) > _OLDEST_COHORT and np.median(joined) > _ADULT:
        raise ModelError(
            f"{name!r} cannot be the age at time zero: with the time before entry added, subjects "
            f"would enter at about {np.median(ages + joined):,.0f} years of age. If the times are "
            'ages already, choose study time as the timescale ("timescale": "study"). Otherwise '
            "count them from the moment at which the age was taken."
        )


def _subjects(stays: Stays, rows: Mask) -> list[object]:
    return list(stays.subject_labels[np.unique(stays.subject[rows])])
