"""A Cox transition with an elastic-net penalty, chosen by cross-validation.

On standardised columns the objective is
log partial likelihood − n × penalty × Σ (l1_ratio |β| + (1 − l1_ratio) β² / 2).
It is maximised by proximal Newton steps, which give exact zeros.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Floats, Integers, quietly
from smp_core.data.stays import Stays
from smp_core.execution import progress
from smp_core.fitting.blocks.block import Block, PenaltyPath
from smp_core.fitting.blocks.cox import CoxProblem
from smp_core.fitting.likelihoods.risk_sets import PartialLikelihood
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.optimise.newton import Climb, Stop
from smp_core.model import ElasticNet

FOLDS = 5
_PENALTIES = 25
_MOST_STEPS = 50
_SETTLED = 1e-6  # the largest change in a standardised coefficient


@quietly
def solve_penalised(problem: CoxProblem, net: ElasticNet, stays: Stays) -> Block:
    sample, likelihood = problem.sample, problem.likelihood
    size = len(sample.columns[0])
    if not size:
        return problem.solve()
    steepest = np.abs(likelihood(np.zeros(size))[1]).max() / sample.weight.sum()
    penalties = max(steepest, 1e-8) / max(net.l1_ratio, 0.01) * np.geomspace(1, 0.005, _PENALTIES)
    deviance = spread = np.full(_PENALTIES + 1, np.nan)
    if net.penalty is None:
        deviance, spread = _cross_validated(
            by_unit(sample, stays), likelihood, penalties, net.l1_ratio
        )
        chosen = int(np.nanargmin(deviance))
    else:
        chosen = int((penalties > net.penalty).sum())
        penalties = np.insert(penalties, chosen, net.penalty)
    with progress.part(None, FOLDS / (FOLDS + 1) if net.penalty is None else 0.0, 1.0):
        path = _path(likelihood, penalties, net.l1_ratio)
    climb = _penalised(likelihood, path[chosen], penalties[chosen], net.l1_ratio)
    coefficients = path @ problem.regression.predictor.to_coefficients.T
    return problem.block(climb, PenaltyPath(penalties, coefficients, deviance, spread, chosen))


def by_unit(sample: Sample, stays: Stays) -> Sample:
    """With each centre as one subject, so that it is folded whole, whatever its counts."""
    if stays.cluster is None:
        return sample
    centre = np.zeros(stays.subject.max() + 1, dtype=int)
    centre[stays.subject[stays.first_of_subject]] = stays.unit[stays.first_of_subject]
    return replace(sample, subject=centre[sample.subject], sampled=True)


def subject_folds(sample: Sample) -> Integers:
    """Each row's fold. Subjects are dealt out by events and time, whatever their order.

    Further copies of a subject go to the folds that follow.
    """
    _, first, subject = np.unique(sample.subject, return_index=True, return_inverse=True)
    keys = [np.bincount(subject, values) for values in (*sample.columns[0][:2], sample.time)]
    order = np.lexsort([*keys, np.bincount(subject, sample.outcome == 0)])
    copies = sample.copies[first][order].astype(int)
    return np.asarray((np.cumsum(copies) - copies)[np.argsort(order)] % FOLDS)[subject]


def _training_samples(sample: Sample) -> Iterator[Sample]:
    """Without each fold that holds anyone."""
    folds, copies = subject_folds(sample), sample.copies
    for fold in range(FOLDS):
        held_out = copies // FOLDS + ((fold - folds) % FOLDS < copies % FOLDS)
        if held_out.any():
            weight = sample.weight / copies * (copies - held_out)
            yield replace(sample, weight=weight).take(np.flatnonzero(weight))


def _cross_validated(
    sample: Sample, likelihood: PartialLikelihood, penalties: Floats, l1_ratio: float
) -> tuple[Floats, Floats]:
    """A fold scores what it adds to the partial likelihood (Verweij and van Houwelingen)."""
    scores = []
    for fold, rest in enumerate(_training_samples(sample)):
        if (rest.outcome == 0).any():
            training = PartialLikelihood(rest)
            with progress.part(None, fold / (FOLDS + 1), (fold + 1) / (FOLDS + 1)):
                path = _path(training, penalties, l1_ratio)
            scores.append([-2 * (likelihood(beta)[0] - training(beta)[0]) for beta in path])
    deviances = np.array(scores or [[0.0] * len(penalties)])
    relative = deviances - deviances.mean(axis=1, keepdims=True)
    return deviances.sum(axis=0), relative.std(axis=0) * np.sqrt(len(deviances))


def _path(likelihood: PartialLikelihood, penalties: Floats, l1_ratio: float) -> Floats:
    path = [np.zeros(len(likelihood.columns))]
    report = progress.once_slow("Fitting")
    for index, penalty in enumerate(penalties):
        report(index / len(penalties))
        path.append(_penalised(likelihood, path[-1], penalty, l1_ratio).parameters)
    return np.array(path[1:])


def _penalised(
    likelihood: PartialLikelihood, start: Floats, penalty: float, l1_ratio: float
) -> Climb:
    lasso, ridge = likelihood.sets.weight.sum() * penalty * np.array([l1_ratio, 1 - l1_ratio])
    beta = start
    for _ in range(_MOST_STEPS):
        value, gradient, hessian = likelihood(beta)
        proposal = _coordinate_descent(beta, gradient, -hessian, lasso, ridge)
        change = np.abs(proposal - beta).max()
        if np.isnan(change):
            return Climb(proposal, value, hessian, Stop.NOT_FINITE)
        if change <= _SETTLED:
            return Climb(proposal, value, hessian, Stop.TINY_STEP)
        beta = proposal if change < 1 else beta + (proposal - beta) / change
    return Climb(beta, value, hessian, Stop.OUT_OF_STEPS)


def _coordinate_descent(
    start: Floats, gradient: Floats, information: Floats, lasso: float, ridge: float
) -> Floats:
    """The maximum of the penalised quadratic approximation."""
    beta, slope = start.copy(), gradient.copy()
    for _ in range(200):
        largest = 0.0
        for k, row in enumerate(information):
            pull = slope[k] + row[k] * beta[k]
            excess = max(abs(pull) - lasso * (1 + 1e-9), 0.0)
            moved = np.copysign(excess, pull) / (row[k] + ridge + 1e-12) - beta[k]
            if moved:
                beta[k] += moved
                slope -= moved * row
                largest = max(largest, abs(moved))
        if largest < 1e-7:
            break
    return beta
