"""The data's own subjects, as groups to predict for."""

import numpy as np

from smp_core.arrays import Floats
from smp_core.errors import DataError
from smp_core.fitting import Fit
from smp_core.prediction.solvers import Group
from smp_core.process.covariates import ENTRY_TIME, Columns, column

MOST_PROFILES = 400


def cohort_groups(
    fit: Fit, fixed: Columns, start: str | None, elapsed: float, seed: int
) -> tuple[list[tuple[float, Group]], bool]:
    """Each starting state's share and group, and whether any had to be sampled.

    Subjects keep the covariates of their first row, apart from those in `fixed`.
    """
    data, names = fit.data, list(fit.process.covariates)
    if fit.process.timescales - {"stay"} and ENTRY_TIME not in names:
        names.append(ENTRY_TIME)
    first = data.first_of_subject
    values = np.zeros((len(names), data.n_subjects))
    for row, name in zip(values, names, strict=True):
        if name in fixed:
            row[:] = fixed[name]
        else:
            row[:] = data.start_times if name == ENTRY_TIME else column(data, name)[first]
        if missing := int(np.isnan(row).sum()):
            raise DataError(
                f"{name!r} is missing for {missing:,} subjects at their start, so the cohort "
                "cannot be averaged. Choose a remedy for missing covariates."
            )
    origins = data.start_states
    starts = {data.states[code]: origins == code for code in np.unique(origins)}
    groups, sampled = [], False
    for state, members in (starts if start is None else {start: origins >= 0}).items():
        profiles, weights, thinned = _profiles(fit, names, values[:, members])
        sampled |= thinned
        columns = dict(zip(names, profiles, strict=True))
        groups.append(
            (float(members.mean()), Group(fit.process, state, elapsed, columns, weights, seed))
        )
    return groups, sampled


def _profiles(fit: Fit, names: list[str], values: Floats) -> tuple[Floats, Floats, bool]:
    """Distinct profiles in order of risk, so that an even sample of them spans the cohort."""
    if not names:
        return values[:, :1], np.ones(1), False
    score = _risk_score(fit, dict(zip(names, values, strict=True)))
    ordered = values[:, np.lexsort([*values, score])]
    firsts = np.flatnonzero(np.append(True, (np.diff(ordered) != 0).any(axis=0)))
    count = ordered.shape[1]
    if len(firsts) <= MOST_PROFILES:
        return ordered[:, firsts], np.diff(firsts, append=count) / count, False
    picks = ((np.arange(MOST_PROFILES) + 0.5) * count / MOST_PROFILES).astype(int)
    return ordered[:, picks], np.full(MOST_PROFILES, 1 / MOST_PROFILES), True


def _risk_score(fit: Fit, columns: Columns) -> Floats:
    """The linear predictor that varies most between subjects."""
    size = len(next(iter(columns.values())))
    scores = [
        exit_.law.predictor.linear(fit.process.parameters[None, exit_.beta], columns)
        for exits in fit.process.exits.values()
        for exit_ in exits
    ]
    if fit.process.age_covariate and not any(map(np.ptp, scores)):
        scores = [fit.process.reading_at_entry("age", columns)]
    return np.broadcast_to(max(scores, key=np.std, default=np.zeros(1)).ravel(), size).round(9)
