"""Each step from one visit to the next: what it found, and what a fit expected of it."""

from dataclasses import dataclass, fields

import numpy as np

from smp_core.assessment.visits.forecasts import Forecaster
from smp_core.common.arrays import Floats, Integers, Mask, latest, quietly
from smp_core.data.visits.paths import ranks
from smp_core.data.visits.visits import Visits

NOT_NAMED = -1
_FEWEST_REPEATS = 20
_LOOKS = 8


@dataclass(frozen=True, eq=False)
class VisitSteps:
    row: Integers  # the visit that it starts from
    origin: Integers  # the last state named
    found: Integers  # the state that it ends in, or NOT_NAMED
    entered: Mask  # it ends at an exact entry
    share: Floats  # of the step, for which the subject was followed
    chances: Floats  # (steps, states), if it ends at a visit
    hazard: Floats  # of an exact entry, summed over the step: their expected number
    number: Integers  # from 0, since the first visit
    number_in_state: Integers  # since the origin was first seen
    length: Floats
    weight: Floats

    def where(self, kept: Mask) -> "VisitSteps":
        return VisitSteps(**{f.name: getattr(self, f.name)[kept] for f in fields(self)})


def keeps_only_changes(visits: Visits) -> bool:
    """Whether the file has just the visits on either side of a change.

    Which visits those are depends on what came next, so their states cannot test a forecast.
    """
    if visits.report and visits.report.mapping.layout == "wide":
        return True
    repeats = ~visits.first_of_subject & (visits.seen == np.roll(visits.seen, 1))
    followed = repeats & ~np.roll(visits.first_of_subject, -1)
    return bool(followed.sum() >= _FEWEST_REPEATS and not (repeats & np.roll(repeats, -1)).any())


@quietly
def between_visits(forecast: Forecaster) -> VisitSteps:
    visits = forecast.visits
    first, at, named = visits.first_of_subject, visits.seen_at, visits.seen < len(visits.states)
    state = visits.seen[latest(named)]
    run, start = latest(first | (state != np.roll(state, 1))), latest(first)
    rows = np.flatnonzero(~first[1:] & ((np.diff(at) > 0) | visits.enters[1:]))
    chances = forecast(rows, at[rows + 1])
    return VisitSteps(
        rows,
        state[rows],
        np.where(named, visits.seen, NOT_NAMED)[rows + 1],
        visits.enters[rows + 1],
        np.ones(len(rows)),
        chances / chances.sum(axis=1, keepdims=True),
        -np.log(chances.sum(axis=1)),
        rows - start[rows],
        rows - run[rows],
        at[rows + 1] - at[rows],
        visits.weight[rows],
    )


@quietly
def to_first_exact_entry(forecast: Forecaster) -> VisitSteps:
    """Steps of fixed times, forecast from the first visit alone, with no visit's state in them."""
    visits = forecast.visits
    first = visits.first_of_subject
    closing = np.flatnonzero(visits.enters | np.roll(first, -1))
    closing = closing[np.unique(visits.subject[closing], return_index=True)[1]]
    followed = visits.seen_at[closing] - visits.start_times
    edges = np.quantile(followed, np.linspace(0, 0.9, _LOOKS + 1)[1:])
    edges = np.unique([0.0, *(float(f"{edge:.2g}") for edge in edges)])
    subject = np.repeat(np.arange(len(closing)), np.searchsorted(edges[:-1], followed))
    number = ranks(np.diff(subject, prepend=-1) != 0)
    rows, until = np.flatnonzero(first)[subject], np.minimum(followed[subject], edges[number + 1])
    chances = forecast(rows, visits.seen_at[rows] + until)
    total = -np.log(chances.sum(axis=1))
    entered = visits.enters[closing[subject]] & (until == followed[subject])
    return VisitSteps(
        rows,
        visits.seen[rows],
        np.where(entered, visits.seen[closing[subject]], NOT_NAMED),
        entered,
        np.where(entered, 1.0, (until - edges[number]) / np.diff(edges)[number]),
        chances,
        total - np.where(number > 0, np.roll(total, 1), 0),
        number,
        number,
        np.diff(edges)[number],
        visits.weight[rows],
    )
