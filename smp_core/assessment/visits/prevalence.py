"""Goodness of fit to panel data: observed against expected prevalence at the visits.

Both are p(k) = p(k − 1) M(k), where row i of M(k) shares out those last seen in i by what their
kth step found. For the observed curve those shares are counted. For the expected one they are the
fit's forecasts, given each subject's own history and the time of that visit; an exact entry counts
by its hazard summed over the step. The difference is then a sum of martingale residuals, so it has
mean zero even if the ill are seen more often, or nobody is seen after a final state.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smp_core.assessment.observation.groups import groups_of
from smp_core.assessment.observation.spells import kish_size
from smp_core.assessment.verdict.gaps import judged
from smp_core.assessment.verdict.observed_curves import FEWEST_AT_RISK, MOST_SUBJECTS
from smp_core.assessment.visits.forecasts import Forecaster
from smp_core.assessment.visits.steps import (
    NOT_NAMED,
    VisitSteps,
    between_visits,
    keeps_only_changes,
    to_first_exact_entry,
)
from smp_core.common.arrays import Floats, Integers, Mask, quietly
from smp_core.data.visits.paths import ranks
from smp_core.data.visits.visits import Visits
from smp_core.fitting import Fit
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.process.covariates import HISTORY

# Every visit's forecast goes over its whole history, so the work is a subject's visits squared.
_MOST_WORK, _MOST_VISITS = 60_000, 30
_MOST_TIMES = 12
_NO_CHANGE = "Only part of the visits can be checked, and every change of state lies outside it."


@dataclass(frozen=True, eq=False)
class Prevalence:
    gaps: pd.DataFrame  # as `verdict.gaps.gaps` gives; empty if too few were seen
    notes: tuple[str, ...]
    of_exact_states_only: bool
    obstacle: str | None = None  # why there are no gaps, if not for too few visits


@quietly
def prevalence(fit: Fit) -> Prevalence:
    assert isinstance(fit.data, Visits)
    data = fit.data.without_counts
    taken, notes = _affordable(data)
    if (thin := keeps_only_changes(data)) and not fit.data.exact_states:
        return Prevalence(pd.DataFrame(), (), thin)
    forecast = Forecaster(fit, PanelProblem(data, fit.model), taken)
    visits = forecast.visits
    steps = to_first_exact_entry(forecast) if thin else between_visits(forecast)
    if len(visits.exact_states) > 1:
        notes.append("Entries to the exactly timed states are checked in total, not one by one.")
    states, rows = forecast.problem.states, list[dict[str, Any]]()
    exact = np.isin(states, visits.exact_states)
    judged_states = set(visits.exact_states if thin else visits.states)
    for by in [None, *(name for name in fit.model.variables if name not in HISTORY)]:
        groups = groups_of(visits, by)
        for code, label in enumerate(groups.labels):
            own = steps.where(groups.of_row[steps.row] == code)
            for origin in [None] if thin else [None, *np.unique(own.origin)]:
                about = {
                    "quantity": "occupancy" if origin is None else "incidence",
                    "from": None if origin is None else states[origin],
                    "covariate": by,
                    "group": label,
                }
                rows += [
                    about | row | {"since": 0.0, "curve": (by, label, origin, row["state"])}
                    for row in _curves(own, origin, states, exact)
                    if row["state"] in judged_states
                ]
    frame = pd.DataFrame(rows, dtype=object)
    if len(frame):
        numbers = ["time", "since", "observed", "predicted", "size"]
        frame = judged(frame.astype(dict.fromkeys(numbers, float)))
        # A model would agree merely by expecting nothing yet.
        if all(i == j for i, j in visits.pair_counts) and not frame["poor"].any():
            return Prevalence(pd.DataFrame(), tuple(notes), thin, _NO_CHANGE)
    return Prevalence(frame, tuple(notes), thin)


def _affordable(visits: Visits) -> tuple[Integers, list[str]]:
    rank, notes = ranks(visits.first_of_subject), []
    subject, early = visits.subject_number, rank <= _MOST_VISITS
    order = np.random.default_rng(0).permutation(visits.n_subjects)
    work = np.cumsum(np.bincount(subject, rank * early)[order])
    taken = order[: min(int(np.searchsorted(work, _MOST_WORK)) + 1, MOST_SUBJECTS)]
    if len(taken) < len(order):
        notes.append(f"Judged on a random sample of {len(taken):,} subjects.")
    if not early.all():
        notes.append(f"Judged on each subject's first {_MOST_VISITS} visits.")
    return np.flatnonzero(early & np.isin(subject, taken)), notes


def _curves(
    steps: VisitSteps, origin: int | None, states: tuple[str, ...], exact: Mask
) -> Iterator[dict[str, Any]]:
    """Since the first visit or, with an `origin`, since it was first seen and until it is left."""
    if origin is not None:
        steps = steps.where(steps.origin == origin)
    numbers = steps.number if origin is None else steps.number_in_state
    size, weight = len(states), steps.weight[numbers == 0]
    reach = int(np.argmin(np.append(np.bincount(numbers), 0) >= FEWEST_AT_RISK))
    shown = np.linspace(0, reach - 1, _MOST_TIMES).round()
    observed = expected = np.bincount(steps.origin[numbers == 0], weight, size) / weight.sum()
    covariance, time = np.zeros((size, size)), 0.0
    for number in range(reach):
        now = steps.where(numbers == number)
        seen, meant, noise = np.eye(size), np.eye(size), np.zeros((size, size))
        for state in np.unique(now.origin):
            seen[state], meant[state], own = _shares(now.where(now.origin == state), state, exact)
            noise += max(observed[state], expected[state]) ** 2 * own
        observed, expected = observed @ seen, expected @ meant
        covariance = meant.T @ covariance @ meant + noise
        time += (gap := float(np.median(now.length[~now.entered | now.entered.all()])))
        if number not in shown:
            continue
        effective_size = np.fmin(
            expected * (1 - expected) / covariance.diagonal(), kish_size(weight)
        )
        for state in np.flatnonzero(~(observed + expected < 1e-3) & (effective_size >= 1)):
            yield {
                "state": states[state],
                "time": float(f"{time:.{2 if time < 8 * gap else 3}g}"),
                "observed": observed[state],
                "predicted": expected[state],
                "size": effective_size[state],
            }


def _shares(steps: VisitSteps, origin: int, exact: Mask) -> tuple[Floats, Floats, Floats]:
    """A row of M as observed and as expected, and the covariance of their difference."""
    size, visited = len(exact), (steps.found != NOT_NAMED) & ~steps.entered
    seen = meant = np.eye(size)[origin]
    covariance, followed = np.zeros((size, size)), steps.weight @ steps.share
    if total := (weight := steps.weight[visited]).sum():
        chances, share = steps.chances[visited], weight / total
        seen, meant = np.bincount(steps.found[visited], share, size), share @ chances
        covariance = np.diag(share**2 @ chances) - (chances.T * share**2) @ chances
    if not (others := exact & (np.arange(size) != origin)).any():
        return seen, meant, covariance
    weight = steps.weight[steps.entered]
    ends = np.bincount(steps.found[steps.entered], weight, size) + 1e-9 * others
    ends = ends / ends.sum()
    entered = weight.sum() / followed
    # The summed hazard is a mean of counts, and can pass 1 in a handful of long steps.
    hazard = min(float(steps.weight @ steps.hazard / followed), 1.0)
    covariance = (1 - hazard) ** 2 * covariance
    spread = max(hazard, 0) * (steps.weight**2 @ steps.share) / followed**2
    covariance += spread * np.outer(ends - meant, ends - meant)
    return seen + entered * (ends - seen), meant + hazard * (ends - meant), covariance
