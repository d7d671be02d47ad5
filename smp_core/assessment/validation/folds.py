"""Predictions from fits that never saw the subject."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smp_core.assessment.validation.cases import Cases
from smp_core.common.arrays import Floats, Integers
from smp_core.data.stays import CENSORED, Stays
from smp_core.errors import DataError
from smp_core.execution import progress
from smp_core.execution.executor import run_tasks
from smp_core.fitting import Fit, fit
from smp_core.fitting.refitting import failure_of
from smp_core.model import Model, Transition
from smp_core.prediction.each import occupancy_to_score
from smp_core.prediction.patients import Patients
from smp_core.prediction.request import uses_study_time
from smp_core.process.covariates import ENTRY_TIME, HISTORY

_WORK = "Testing the predictions"
_WORTH_WORKERS = 12.0  # seconds of work; starting them takes a few


@dataclass(frozen=True, eq=False)
class FoldResult:
    """One model's predictions for the cases that one fit did not see."""

    chances: Floats | None  # (cases, states)
    failure: str | None = None  # a fit that failed may still predict
    unseen: tuple[str, ...] = ()  # transitions and levels that the fit had no example of


def assigned_folds(stays: Stays, folds: int, seed: int) -> Integers:
    """Per row. Independent units are dealt out by their rarest transition, so each fit sees it."""
    pair = np.where(
        stays.destination == CENSORED, 0, 1 + stays.origin * len(stays.states) + stays.destination
    )
    counts = np.bincount(pair)
    counts[0] = len(pair) + 1
    rarity = np.argsort(np.argsort(counts, kind="stable"))[pair]
    unit = stays.unit_at_start[stays.subject_number]
    rarest = np.full(unit.max() + 1, rarity.max())
    np.minimum.at(rarest, unit, rarity)
    order = np.lexsort((np.random.default_rng(seed).permutation(len(rarest)), rarest))
    return (np.argsort(order) % folds)[unit]


def without_covariates(model: Model) -> Model:
    """The same laws, with what they take from the history. Age gives way to study time."""
    if set(model.variables) <= set(HISTORY):
        return model

    def plain(transition: Transition) -> Transition:
        return replace(
            transition,
            covariates=tuple(z for z in transition.variables if z in HISTORY),
            splines=tuple(item for item in transition.splines if item[0] in HISTORY),
            interactions=tuple(pair for pair in transition.interactions if {*pair} <= {*HISTORY}),
            elastic_net=None,
            timescale="study" if transition.timescale == "age" else transition.timescale,
            age_covariate=None,
        )

    chains = ((state, tuple(filter(HISTORY.get, z))) for state, z in model.chain_covariates)
    return Model(
        model.approach,
        tuple(map(plain, model.transitions)),
        chain_covariates=tuple(item for item in chains if item[1]),
    ).sharing(model.shared)


def patients_of(cases: Cases, model: Model) -> Patients:
    """All that is known of them at the outset."""
    columns = cases.columns([*model.variables, ENTRY_TIME])
    return Patients(cases.stays.origin[cases.row], cases.elapsed, columns, [""] * len(cases))


def as_read_by(fitted: Fit, patients: Patients) -> Patients:
    """Without the columns that the fit ignores, so that patients alike to it are solved once."""
    needed = [*fitted.process.covariates]
    if uses_study_time(fitted):
        needed.append(ENTRY_TIME)
    return replace(patients, columns={name: patients.columns[name] for name in needed})


def refitted(
    stays: Stays, kept: Integers, model: Model, patients: Patients, horizon: float
) -> FoldResult:
    """Fit to so many of each history, and predict. What goes wrong stops no other fold."""
    try:
        if stays.weight_kind == "count":
            fitted = fit(stays.weighted(kept.astype(float), "count"), model)
        else:
            fitted = fit(stays.take(np.flatnonzero(kept[stays.subject_number])), model)
        chances = occupancy_to_score(fitted, as_read_by(fitted, patients), horizon)
    except DataError as error:
        return FoldResult(None, error.reason)
    except (ArithmeticError, ValueError) as error:
        return FoldResult(None, f"Numerical failure: {error}")
    seen, covariates = fitted.data.transition_counts, fitted.process.covariates
    lost = set(stays.transition_counts).difference(seen)
    unseen = [transition.label for transition in model.transitions if transition.pair in lost]
    for name in (z for z in covariates if covariates[z].levels and z not in HISTORY):
        trained = fitted.data.covariates[stays.spelling(name)].cat.codes
        unseen += map(covariates[name].setting, np.setdiff1d(patients.columns[name], trained))
    return FoldResult(chances, failure_of(fitted), tuple(unseen))


def run_trials(
    tasks: Sequence[Callable[[], FoldResult]], workers: int | None, scheduler: str | None
) -> list[FoldResult]:
    """Left to itself, it starts workers only if the first task shows that they would pay."""
    if workers is not None or scheduler is not None:
        return _collected(tasks, workers, scheduler)
    began = time.thread_time()
    with progress.part(None, 0, 1 / len(tasks)):
        first = _collected(tasks[:1], 1, None)
    slow = (time.thread_time() - began) * (len(tasks) - 1) > _WORTH_WORKERS
    with progress.part(None, 1 / len(tasks), 1):
        return first + _collected(tasks[1:], None if slow else 1, None)


def _collected(
    tasks: Sequence[Callable[[], FoldResult]], workers: int | None, scheduler: str | None
) -> list[FoldResult]:
    with progress.part(_WORK, 0, 1):
        return list(run_tasks(tasks, workers, scheduler))
