"""One test that a covariate has no effect anywhere in a model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from smp_core.assessment.nesting import ChiSquared
from smp_core.common.arrays import Floats
from smp_core.errors import DataError
from smp_core.fitting import Fit
from smp_core.model import Model

_SLACK = 0.02  # by which the optimiser's tolerance can make a statistic negative


@dataclass(frozen=True)
class JointTest:
    result: ChiSquared | None
    method: str  # or, without a result, why no test is valid


def joint_test(fit: Fit, name: str, fit_model: Callable[[Model], Fit]) -> JointTest:
    """Every term that reads the covariate goes at once, in the laws and in p_ij."""
    if fit.failed:
        return JointTest(None, "the fit has failed")
    if fit.penalised:
        return JointTest(None, "the elastic net shrinks and picks the effects")
    if fit.model.optima:
        return JointTest(None, "the model adopts an optimum that is not the highest")
    if fit.is_robust:
        return _clustered_wald(fit, name)
    try:
        smaller = fit_model(_without(fit, name))
    except DataError:
        return JointTest(None, "the model without it cannot be fitted")
    if fit.n_parameters <= smaller.n_parameters:
        return JointTest(None, "it has no coefficient in this model")
    if smaller.failed:
        return JointTest(None, "the model without it has no sound fit")
    return likelihood_ratio_test(smaller, fit)


def likelihood_ratio_test(smaller: Fit, larger: Fit) -> JointTest:
    """Of nested models. Transitions' scores are uncorrelated, so partial likelihoods add in."""
    statistic = 2 * (larger.maximum.height - smaller.maximum.height)
    if statistic < -_SLACK:
        return JointTest(None, "the smaller model reaches a higher optimum")
    method = (
        "likelihood ratio, partial for Cox transitions" if larger.has_cox else "likelihood ratio"
    )
    df = larger.n_parameters - smaller.n_parameters
    return JointTest(ChiSquared(max(statistic, 0.0), df), method)


def _without(fit: Fit, name: str) -> Model:
    """Other curved effects keep their fitted degrees of freedom, so that the models are nested."""

    def others(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(own for own in names if own != name)

    model = fit.model.with_transitions(
        each.as_fitted.edited(covariates=others(each.transition.variables))
        for each in fit.transitions
    )
    chains = ((state, others(names)) for state, names in model.chain_covariates)
    return replace(model, chain_covariates=tuple(item for item in chains if item[1]))


def _clustered_wald(fit: Fit, name: str) -> JointTest:
    """A likelihood ratio would treat the stays as independent, which the model says they aren't."""
    process, rows = fit.process, []
    for state, exits in process.exits.items():
        for exit_ in exits:
            parts = [(exit_.law.predictor, exit_.beta)]
            if exit_.gamma and state in process.chains:
                parts.append((process.chains[state], exit_.gamma))
            for predictor, span in parts:
                reads = [name in term.variables for term in predictor.design.terms]
                rows.append(predictor.weights(span, len(process.parameters))[reads])
    if not (stacked := np.vstack(rows)).any():
        return JointTest(None, "it has no coefficient in this model")
    return wald_test(fit, stacked)


def wald_test(fit: Fit, rows: Floats) -> JointTest:
    """That `rows` @ parameters is zero, by the fit's clustered errors."""
    ties = fit.process.ties  # a shared coefficient is tested once
    basis = linalg.orth(ties.projected(rows.T) if ties else rows.T, 1e-12).T
    estimate, variance = basis @ fit.process.parameters, basis @ fit.covariance @ basis.T
    few = any(flag.status == "few_clusters" for flag in fit.flags)
    if few or np.linalg.cond(variance) > 1e8:
        return JointTest(None, "there are too few clusters, or events, for its coefficients")
    statistic = float(estimate @ np.linalg.solve(variance, estimate))
    return JointTest(ChiSquared(statistic, len(basis)), "Wald, with clustered errors")
