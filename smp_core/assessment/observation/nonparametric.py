"""Observed curves without bands, to draw beside fitted ones, and numbers at risk."""

from dataclasses import dataclass

import numpy as np

from smp_core.assessment.observation.aalen_johansen import occupancy_alone
from smp_core.assessment.observation.spells import SpellsAtRisk, stays_in
from smp_core.common.arrays import SAME_TIME, Floats, Integers
from smp_core.data.stays import Stays
from smp_core.fitting.likelihoods.at_risk import AtRisk


@dataclass(frozen=True, eq=False)
class ObservedStay:
    """Step functions of the time in a state. Tied events share one step."""

    times: Floats
    survival: Floats
    incidence: dict[str, Floats]


def observed_stay(stays: Stays, state: str) -> ObservedStay:
    spells, states = stays_in(stays, state)
    times = spells.event_times
    survival, *incidence = occupancy_alone(spells, times)
    return ObservedStay(times, survival, dict(zip(states[1:], incidence, strict=True)))


def number_at_risk(stays: Stays, state: str, times: Floats) -> Integers:
    """Stays under observation just before each of the increasing times; at zero, just after."""
    rows = stays.origin == stays.states.index(state)
    before = np.maximum(times * (1 - SAME_TIME), 1e-300)
    first, stop = (
        np.searchsorted(before, ends[rows], "right") for ends in (stays.entry, stays.time)
    )
    return AtRisk(first, stop, len(times)).at_risk(stays.copies[rows][None] * 1.0)[0].astype(int)


def observed_occupancy(stays: Stays, times: Floats) -> Floats:
    """Aalen and Johansen's share in each state, (states, times), from each subject's entry."""
    return occupancy_alone(SpellsAtRisk.since_entry(stays), times)
