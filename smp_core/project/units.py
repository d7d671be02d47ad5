"""Times that the user has set keep their length when the data's times are converted."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from smp_core.data import Stays
from smp_core.process.covariates import ENTRY_TIME
from smp_core.process.durations import known_unit, ratio_of_units
from smp_core.project.project import Project

# Keys of a project's settings, and of its profiles, whose values are in the data's time unit.
_TIMES = {"horizon", "elapsed", "study_time", "entered_at", ENTRY_TIME}
_TIMES |= {"explore_time", "effect_time", "validation_landmark"}


def with_times_converted(project: Project, old: Stays, new: Stays) -> Project:
    """Dates and durations follow a new unit. Plain numbers are only renamed, and so stay."""
    before, after = known_unit(old.time_unit), known_unit(new.time_unit)
    if before is None or after is None or before == after:
        return project
    factor, change = ratio_of_units(before, after), _longest(new) / _longest(old)
    if abs(math.log(change / factor)) > abs(math.log(change)):
        return project
    return replace(
        project,
        settings=_scaled(project.settings, factor),
        profiles={who: _scaled(values, factor) for who, values in project.profiles.items()},
    )


def without_times(project: Project) -> Project:
    """For another unit, where the earlier stays are not at hand to tell how to convert them."""

    def others(values: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key not in _TIMES}

    profiles = {who: others(values) for who, values in project.profiles.items()}
    return replace(project, settings=others(project.settings), profiles=profiles)


def _longest(stays: Stays) -> float:
    return max(map(stays.followed_after, stays.states)) or 1.0


def _scaled(values: Mapping[str, Any], factor: float) -> dict[str, Any]:
    def scaled(time: float) -> float:
        # There and back again gives 30, and not 29.999999999999996.
        neat = float(f"{time * factor:.6g}")
        return neat if math.isclose(neat, time * factor) else time * factor

    return {
        key: scaled(value) if key in _TIMES and isinstance(value, int | float) else value
        for key, value in values.items()
    }
