"""Observed curves without bands, to draw beside fitted ones, and numbers at risk."""

from dataclasses import dataclass

import numpy as np

from smp_core.assessment.observation.aalen_johansen import occupancy_alone
from smp_core.assessment.observation.spells import SpellsAtRisk, stays_in
from smp_core.common.arrays import Floats, Integers
from smp_core.data.stays import CENSORED, Stays


@dataclass(frozen=True, eq=False)
class ObservedStay:
    """Step functions of the time in a state. Tied events share one step."""

    times: Floats
    survival: Floats
    incidence: dict[str, Floats]


def observed_stay(stays: Stays, state: str) -> ObservedStay:
    spells, states = stays_in(stays, state)
    times = spells.ticks[np.unique(spells.stop[spells.destination != CENSORED])]
    survival, *incidence = occupancy_alone(spells, times)
    return ObservedStay(times, survival, dict(zip(states[1:], incidence, strict=True)))


def number_at_risk(stays: Stays, state: str, times: Floats) -> Integers:
    """Stays under observation just before each time; at zero, those observed from the start."""
    return np.asarray(stays_in(stays, state)[0].number_at_risk(times)[0])


def observed_occupancy(stays: Stays, times: Floats) -> Floats:
    """Aalen and Johansen's share in each state, (states, times), from each subject's entry."""
    return occupancy_alone(SpellsAtRisk.since_entry(stays), times)
