"""Tests of what a model assumes: proportional hazards, and that entry times do not matter.

Where the data have sampling weights or centres, the variances are the sandwich's.
"""

from dataclasses import dataclass, replace

import numpy as np

from smp_core.assessment.nesting import ChiSquared
from smp_core.common.arrays import Floats, quietly
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.fitting.inference.clusters import FEW_CLUSTERS
from smp_core.fitting.inference.estimates import Estimate
from smp_core.fitting.inference.sandwich import Scores, sandwich
from smp_core.model import Transition
from smp_core.process.covariates import ENTRY_TIME


def _plain_cox(transition: Transition) -> Transition:
    return replace(transition.as_cox(), elastic_net=None)


def _design_variance(fitter: Fitter, transition: Transition, influences: Floats) -> Floats:
    scores = Scores(fitter.rows(transition.origin).rows, influences)
    return sandwich(np.eye(len(influences)), [scores], fitter.stays)


@quietly
def proportional_hazards(fitter: Fitter, transition: Transition) -> dict[str, ChiSquared]:
    """Per covariate, the score test that its effect on the intensity drifts with time's rank."""
    problem = fitter.cox(_plain_cox(transition))
    optimum = problem.solve().optima[0]
    predictor = problem.regression.predictor
    if optimum.flat.size or not predictor.size:
        return {}
    score, cross, own = problem.likelihood.drift(optimum.parameters)
    variance = own - cross @ optimum.covariance @ cross.T
    if fitter.stays.has_design:
        scores = (problem.likelihood.scores(optimum.parameters, g) for g in (False, True))
        efficient = -cross @ optimum.covariance @ next(scores) + next(scores)
        variance = _design_variance(fitter, transition, efficient)
    kept = np.flatnonzero(predictor.to_coefficients.any(axis=1))
    to_terms = np.linalg.inv(predictor.to_coefficients[kept]).T
    to_terms /= np.linalg.norm(to_terms, axis=1, keepdims=True)
    tests = {}
    for name in transition.variables:
        rows = to_terms[[name in predictor.design.terms[k].variables for k in kept]]
        if len(rows) and np.linalg.eigvalsh(spread := rows @ variance @ rows.T).min() > 1e-9:
            tests[name] = ChiSquared(
                float(rows @ score @ np.linalg.solve(spread, rows @ score)), len(rows)
            )
    return tests


@dataclass(frozen=True)
class EntryEffect:
    """The hazard ratio for entering the state one standard deviation (`later`) later."""

    later: float
    ratio: Estimate
    test: ChiSquared


@quietly
def entry_time_effect(fitter: Fitter, transition: Transition) -> EntryEffect | None:
    """A semi-Markov process forgets when a state was entered. None where all enter at one time."""
    others = tuple(name for name in transition.covariates if name != ENTRY_TIME)
    without = replace(_plain_cox(transition), covariates=others)
    problem = fitter.cox(replace(without, covariates=(*others, ENTRY_TIME)))
    predictor = problem.regression.predictor
    weights = [
        row
        for term, row in zip(predictor.design.terms, predictor.to_coefficients, strict=True)
        if term.name == ENTRY_TIME and row.any()
    ]
    if not weights or ENTRY_TIME in without.variables:
        return None
    larger = problem.solve().optima[0]
    smaller = fitter.cox(without).solve().optima[0]
    data, rows = fitter.stays, fitter.rows(transition.origin).rows
    entered = problem.regression.columns[ENTRY_TIME]
    later = float(np.cov(entered, aweights=data.weight[rows], ddof=0)) ** 0.5
    gradient, ratio, design_effect = weights[0] * later, Estimate(), 1.0
    if larger.determines(gradient):
        variance = gradient @ larger.covariance @ gradient
        if data.has_design:
            influence = gradient @ larger.covariance @ problem.likelihood.scores(larger.parameters)
            design_effect = _design_variance(fitter, transition, influence[None]).item() / variance
            if len(np.unique(data.unit[rows])) < FEW_CLUSTERS:  # their spread may be small by luck
                design_effect = max(design_effect, 1.0)
        ratio = Estimate.on_link(
            gradient @ larger.parameters, (variance * design_effect) ** 0.5, "log"
        )
    statistic = 2 * (larger.loglik - smaller.loglik) / design_effect  # Rao and Scott's correction
    return EntryEffect(later, ratio, ChiSquared(statistic, 1))
