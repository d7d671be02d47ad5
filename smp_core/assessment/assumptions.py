"""Tests of what a model assumes: proportional hazards, and that entry times do not matter."""

from dataclasses import dataclass, replace

import numpy as np

from smp_core.assessment.nesting import ChiSquared
from smp_core.common.arrays import quietly
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.fitting.inference.estimates import Estimate
from smp_core.model import Transition
from smp_core.process.covariates import ENTRY_TIME


def _plain_cox(transition: Transition) -> Transition:
    return replace(transition.as_cox(), elastic_net=None)


@quietly
def proportional_hazards(fitter: Fitter, transition: Transition) -> dict[str, ChiSquared]:
    """Per covariate, the score test that its effect on the intensity drifts with time's rank."""
    problem = fitter.cox(_plain_cox(transition))
    optimum = problem.solve(through_lifelines=False).optima[0]
    predictor = problem.regression.predictor
    if optimum.flat.size or not predictor.size:
        return {}
    score, cross, own = problem.likelihood.drift(optimum.parameters)
    variance = own - cross @ optimum.covariance @ cross.T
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
    larger = problem.solve(through_lifelines=False).optima[0]
    smaller = fitter.cox(without).solve(through_lifelines=False).optima[0]
    later = float(problem.regression.columns[ENTRY_TIME].std())
    gradient, ratio = weights[0] * later, Estimate()
    if larger.determines(gradient):
        se = np.sqrt(gradient @ larger.covariance @ gradient)
        ratio = Estimate.on_link(gradient @ larger.parameters, se, "log")
    return EntryEffect(later, ratio, ChiSquared(2 * (larger.loglik - smaller.loglik), 1))
