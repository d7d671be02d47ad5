"""Observed curves without bands, to draw beside fitted ones, and numbers at risk."""

from dataclasses import dataclass

import numpy as np

from smp_core.assessment.observation.aalen_johansen import occupancy_alone
from smp_core.assessment.observation.spells import Spells
from smp_core.common.arrays import Floats, Integers
from smp_core.data.stays import Stays
from smp_core.fitting.likelihoods.risk_sets import RiskSets
from smp_core.fitting.likelihoods.sample import Sample


@dataclass(frozen=True, eq=False)
class ObservedStay:
    """Step functions of the time in a state. Tied events share one step."""

    times: Floats
    survival: Floats
    incidence: dict[str, Floats]


def observed_stay(stays: Stays, state: str) -> ObservedStay:
    destinations = [j for i, j in stays.transition_counts if i == state]
    rows = np.flatnonzero(stays.origin == stays.states.index(state))
    sample = Sample.of(stays, rows, [stays.states.index(j) for j in destinations])
    sets = RiskSets(sample)
    taken = np.equal(np.arange(len(destinations))[:, None], sample.outcome).astype(float)
    steps = sets.among_events(taken) / sets.at_risk(sample.weight[None])
    survival = np.cumprod(1 - steps.sum(axis=0))
    incidence = np.cumsum(steps * np.append(1, survival[:-1]), axis=1)
    return ObservedStay(sets.times, survival, dict(zip(destinations, incidence, strict=True)))


def number_at_risk(stays: Stays, state: str, times: Floats) -> Integers:
    """Stays under observation just before each time; at zero, those observed from the start."""
    rows = stays.origin == stays.states.index(state)
    entered = np.searchsorted(np.sort(stays.entry[rows]), np.maximum(times, 1e-300))
    return entered - np.searchsorted(np.sort(stays.time[rows]), times)


def observed_occupancy(stays: Stays, times: Floats) -> Floats:
    """Aalen and Johansen's share in each state, (states, times), from each subject's entry."""
    return occupancy_alone(Spells.since_entry(stays), times)
