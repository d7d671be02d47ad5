"""The data's own subjects, as groups to predict for."""

import numpy as np

from smp_core.common.arrays import Floats, quietly, running_total, weighted_median
from smp_core.errors import DataError
from smp_core.fitting import Fit
from smp_core.prediction.late_entry import time_followed
from smp_core.prediction.solvers import Group
from smp_core.process.covariates import ENTRY_TIME, Columns, column
from smp_core.process.laws import StepHazard

MOST_PROFILES = 400


def cohort_groups(
    fit: Fit, fixed: Columns, start: str | None, elapsed: float | None, seed: int
) -> tuple[list[tuple[float, Group]], bool]:
    """Each starting state's share and group, and whether any had to be sampled.

    Subjects keep the covariates of their first row, apart from those in `fixed`. Without `elapsed`,
    they start as they came under observation, with the time that they had spent by then.
    """
    data, names = fit.data, list(fit.process.covariates)
    if fit.process.timescales - {"stay"} and ENTRY_TIME not in names:
        names.append(ENTRY_TIME)
    first, origins, entries = data.first_of_subject, data.start_states, data.first_entries
    # Whoever is put in another state enters it on coming under observation.
    moved = np.array([start not in (None, state) for state in data.states])[origins]
    values = np.zeros((1 + len(names), data.n_histories))
    values[0] = entries * ~moved if elapsed is None else elapsed
    for row, name in zip(values[1:], names, strict=True):
        if name in fixed:
            row[:] = fixed[name]
        elif name == ENTRY_TIME:
            row[:] = data.start_times + entries * moved
        else:
            row[:] = column(data, name)[first]
        if missing := int(data.copies[first] @ np.isnan(row)):
            raise DataError(
                f"{name!r} is missing for {missing:,} subjects at their start, so the cohort "
                "cannot be averaged. Choose a remedy for missing covariates."
            )
    starts = {data.states[code]: origins == code for code in np.unique(origins)}
    groups, sampled, weight = [], False, data.subject_weight
    for state, members in (starts if start is None else {start: origins >= 0}).items():
        (spent, *profiles), weights, thinned = _profiles(
            fit, state, names, values[:, members], weight[members]
        )
        sampled |= thinned
        columns = dict(zip(names, profiles, strict=True))
        group = Group.of(fit.process, state, spent, columns, weights, seed)
        groups.append((float(weight[members].sum() / weight.sum()), group))
    return groups, sampled


def _profiles(
    fit: Fit, state: str, names: list[str], values: Floats, weight: Floats
) -> tuple[Floats, Floats, bool]:
    """Distinct profiles in order of risk, so that an even sample of them spans the cohort.

    The first row of `values` is the time already spent.
    """
    spent, columns = values[0], dict(zip(names, values[1:], strict=True))
    if np.ptp(spent) and state in fit.process.exits:
        score = _hazard_ahead(fit, state, columns, spent)
    else:
        score = _risk_score(fit, columns, len(spent))
    order = np.lexsort([*values, score])
    ordered, reached = values[:, order], np.cumsum(weight[order])
    firsts = np.flatnonzero(np.append(True, (np.diff(ordered) != 0).any(axis=0)))
    if len(firsts) <= MOST_PROFILES:
        return ordered[:, firsts], np.add.reduceat(weight[order], firsts) / reached[-1], False
    marks = (np.arange(MOST_PROFILES) + 0.5) * reached[-1] / MOST_PROFILES
    picks = np.searchsorted(reached, marks, side="right")
    return ordered[:, picks], np.full(MOST_PROFILES, 1 / MOST_PROFILES), True


def _risk_score(fit: Fit, columns: Columns, size: int) -> Floats:
    """The linear predictor that varies most between subjects."""
    scores = [
        exit_.law.predictor.linear(fit.process.parameters[None, exit_.beta], columns)
        for exits in fit.process.exits.values()
        for exit_ in exits
    ]
    if fit.process.age_covariate and not any(map(np.ptp, scores)):
        scores = [fit.process.reading_at_entry("age", columns)]
    return np.broadcast_to(max(scores, key=np.std, default=np.zeros(1)).ravel(), size).round(9)


@quietly
def _hazard_ahead(fit: Fit, state: str, columns: Columns, spent: Floats) -> Floats:
    """Of leaving within the usual follow-up. The time spent may matter more than any covariate."""
    process, total = fit.process, np.zeros((len(spent), 1))
    ahead = weighted_median(time_followed(fit.data), fit.data.subject_weight)
    hazards = process.hazards(state, columns, process.parameters[None])
    for exit_, hazard in zip(process.exits[state], hazards, strict=True):
        now = process.reading_at_entry(exit_.clock, columns) + spent[:, None]
        if isinstance(hazard, StepHazard):
            passed = np.searchsorted(hazard.times, [now, now + ahead])
            total += hazard.risk * np.diff(running_total(hazard.steps[0])[passed], axis=0)[0]
        else:
            total += hazard.cumulative(now + ahead) - hazard.cumulative(now)
    return np.asarray(np.log(total).ravel().round(9))
