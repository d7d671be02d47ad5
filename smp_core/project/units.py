"""Times that the user has set keep their length when the data's times are converted."""

import math
from dataclasses import replace
from functools import partial

from smp_core.data import Stays
from smp_core.process.covariates import ENTRY_TIME
from smp_core.process.durations import known_unit, ratio_of_units
from smp_core.project.project import Project


def with_times_converted(project: Project, old: Stays, new: Stays) -> Project:
    """Dates and durations follow a new unit. Plain numbers are only renamed, and so stay."""
    before, after = known_unit(old.time_unit), known_unit(new.time_unit)
    if before is None or after is None or before == after:
        return project
    factor, change = ratio_of_units(before, after), _longest(new) / _longest(old)
    if abs(math.log(change / factor)) > abs(math.log(change)):
        return project
    scaled = partial(_scaled, factor=factor)
    profiles = {
        who: {
            name: scaled(value) if name == ENTRY_TIME and isinstance(value, int | float) else value
            for name, value in values.items()
        }
        for who, values in project.profiles.items()
    }
    return replace(project, settings=project.settings.with_times(scaled), profiles=profiles)


def without_times(project: Project) -> Project:
    """For another unit, where the earlier stays are not at hand to tell how to convert them."""
    profiles = {
        who: {name: value for name, value in values.items() if name != ENTRY_TIME}
        for who, values in project.profiles.items()
    }
    return replace(project, settings=project.settings.without_times(), profiles=profiles)


def _longest(stays: Stays) -> float:
    return max(map(stays.followed_after, stays.states)) or 1.0


def _scaled(time: float, factor: float) -> float:
    # There and back again gives 30, and not 29.999999999999996.
    neat = float(f"{time * factor:.6g}")
    return neat if math.isclose(neat, time * factor) else time * factor
