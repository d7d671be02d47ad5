"""A Cox baseline that suits tied times: Kalbfleisch and Prentice's.

At an event time with step a, a subject of relative risk r leaves with chance 1 − exp(−a r). That is
proportional hazards seen at coarse times, as Efron's coefficients assume. Given those, the step
that makes the time's events likeliest solves

    Σ events w r / (exp(a r) − 1) = Σ survivors w r,    with w a row's weight.

Without covariates the chance is events / at risk, as in Kaplan–Meier and Aalen–Johansen.
"""

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats, quietly
from smp_core.fitting.likelihoods.risk_sets import RiskSets
from smp_core.fitting.likelihoods.rows import sum_by
from smp_core.process.laws import Steps

_CERTAIN = 70.0  # a step that leaves 1e-30 behind
_ROUNDING = 1e-12  # of a sum over a risk set
_MOST_STEPS, _SETTLED = 60, 1e-12


@quietly
def product_limit(sets: RiskSets, columns: Floats, beta: Floats) -> Steps:
    """At the columns' zero. The rows are those of `sets`."""
    weighted, index = sets.risks(columns, beta), sets.event_index
    at_risk, weight = sets.at_risk(weighted), sets.event_weight
    own = weighted[0].take(sets.event_rows)
    risk, (leaving,) = own / weight, sum_by(index, own[None], len(sets.times))
    sizes = _solved(sets, risk, np.maximum(at_risk[0] - leaving, _ROUNDING * at_risk[0]), leaving)

    # The equation's derivatives: by log a, which is also its information, and by β.
    x = sizes[index] * risk
    ratio, each = _ratio_and_information(x)
    information, pull = np.bincount(index, weight * each), weight * (each - ratio - x)
    # Where everyone at risk leaves, the equation has no root.
    emptied = sets.at_risk(np.ones((1, columns.shape[1])))[0] == np.bincount(index)
    unsolved, means = np.flatnonzero(emptied | (information < _ROUNDING)), at_risk[1:]
    for column, mean in zip(columns, means, strict=True):
        plain = mean[unsolved] / at_risk[0, unsolved]
        mean[:] = (np.bincount(index, column[sets.event_rows] * pull) + sizes * mean) / information
        mean[unsolved] = plain
    if len(columns):  # Efron's step, which is finite: it spares a subject of much lower risk
        harmonic = special.digamma(sets.observed[emptied] + 1) + np.euler_gamma
        sizes[emptied] = harmonic * sets.events[emptied] / at_risk[0, emptied]
    else:
        sizes[emptied] = _CERTAIN
    worth = np.where(emptied, sets.events, np.maximum(information, _ROUNDING))
    return Steps(sizes, worth * (sets.effective_events / sets.events), means)


def _solved(sets: RiskSets, risk: Floats, surviving: Floats, leaving: Floats) -> Floats:
    """The left side falls and is convex in a, so Newton's steps rise to the root from below."""
    sizes = sets.events / (surviving + leaving / 2)
    events = np.arange(len(risk))
    for _ in range(_MOST_STEPS):
        time = sets.event_index[events]
        x = sizes[time] * risk[events]
        weight = sets.event_weight[events]
        sums = [np.bincount(time, weight * each, len(sizes)) for each in _ratio_and_information(x)]
        growth = np.where(sums[1] > 0, (sums[0] - sizes * surviving) / sums[1], 0.0)
        sizes = sizes * (1 + growth)
        if not len(events := events[growth[time] > _SETTLED]):
            break
    return sizes


def _ratio_and_information(x: Floats) -> tuple[Floats, Floats]:
    """x / (e^x − 1), and what an event says about log a: 1 if unlikely, and nothing if certain."""
    x = x.clip(1e-300, 1e300)
    ratio = x / np.expm1(x)
    return ratio, ratio * (ratio + x)
