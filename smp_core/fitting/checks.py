"""Checks of a fit: against the data, against its assumptions, and against a simpler model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from smp_core.arrays import Floats, quietly
from smp_core.families import FAMILIES
from smp_core.fitting.estimates import Estimate
from smp_core.fitting.fitter import Fitter
from smp_core.fitting.result import Fit
from smp_core.model import Model, Transition
from smp_core.process.covariates import ENTRY_TIME, column
from smp_core.process.curves import StayCurves

_MOST_PROFILES = 300


@dataclass(frozen=True)
class ChiSquared:
    statistic: float
    df: int

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.df, max(self.statistic, 0.0)))


def average_stay(fit: Fit, state: str, times: Floats) -> tuple[Floats, dict[str, Floats]]:
    """S_i and each CIF_ij, averaged over the covariates of the stays in the state."""
    data, names = fit.data, list(fit.process.covariates)
    rows = (data.origin == data.states.index(state)) & np.append(True, ~data.continues[:-1])
    # A covariate that this state's laws never read may be missing here.
    values = np.nan_to_num([np.zeros(rows.sum()), *(column(data, z)[rows] for z in names)])
    if values.shape[1] > 20 * _MOST_PROFILES:
        values = values[:, np.argsort(data.time[rows])[:: values.shape[1] // (20 * _MOST_PROFILES)]]
    profiles, counts = np.unique(values, axis=1, return_counts=True)
    if len(counts) > _MOST_PROFILES:
        marks = (np.arange(_MOST_PROFILES) + 0.5) * counts.sum() / _MOST_PROFILES
        profiles, counts = (
            profiles[:, np.searchsorted(counts.cumsum(), marks)],
            np.ones(len(marks), dtype=np.intp),
        )
    law = fit.process.stay(state, dict(zip(names, profiles[1:], strict=True)))
    curves, weights = StayCurves(law, times, spacing=0.1), counts / counts.sum()

    def averaged(curve: Floats) -> Floats:
        return np.asarray(weights @ np.broadcast_to(curve, (len(weights), len(times))))

    incidences = map(averaged, curves.incidence)
    return averaged(curves.survival), dict(zip(law.destinations, incidences, strict=True))


def _plain_cox(move: Transition) -> Transition:
    return replace(move.as_cox(), elastic_net=None)


@quietly
def proportional_hazards(fitter: Fitter, move: Transition) -> dict[str, ChiSquared]:
    """Per covariate, the score test that its effect on the intensity drifts with time's rank."""
    problem = fitter.cox(_plain_cox(move))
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
    for name in move.variables:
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
def entry_time_effect(fitter: Fitter, move: Transition) -> EntryEffect | None:
    """A semi-Markov process forgets when a state was entered. None where all enter at one time."""
    others = tuple(name for name in move.covariates if name != ENTRY_TIME)
    without = replace(_plain_cox(move), covariates=others)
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


def likelihood_ratio(smaller: Fit, larger: Fit) -> ChiSquared | None:
    """None unless the first model is the second with some parameters fixed inside their range."""
    df = larger.n_parameters - smaller.n_parameters
    if (
        df <= 0
        or smaller.loglik is None
        or larger.loglik is None
        or not (smaller.rankable and larger.rankable)
        or smaller.data.fingerprint != larger.data.fingerprint
        or not _nested(smaller.model, larger.model)
    ):
        return None
    return ChiSquared(2 * (larger.loglik - smaller.loglik), df)


def _nested(smaller: Model, larger: Model) -> bool:
    wider, chains = {move.pair: move for move in larger.transitions}, dict(larger.chain_covariates)
    return (
        smaller.approach == larger.approach
        and not (smaller.optima or larger.optima)
        and all({*names} <= {*chains.get(state, ())} for state, names in smaller.chain_covariates)
        and {move.pair for move in smaller.transitions} == set(wider)
        and all(_within(move, wider[move.pair], smaller.approach) for move in smaller.transitions)
    )


def _within(inner: Transition, outer: Transition, approach: str) -> bool:
    family = FAMILIES[outer.family]
    if inner.family == outer.family:
        law = inner.knots == outer.knots or not family.has_knots
    else:
        # Where stays must end, the exponential can lie on the edge of a family, as of the Gompertz.
        edge = approach == "sojourn" and family.may_never_end
        law = inner.family in family.special_cases and not edge
    return (
        law
        and (
            inner.effect == outer.effect or FAMILIES[inner.family].one_effect or not inner.variables
        )
        and inner.frailty == outer.frailty
        and {*inner.variables} <= {*outer.variables}
        and {*inner.splines} <= {*outer.splines}
        and all(df for _, df in outer.splines)
        and {*map(frozenset, inner.interactions)} <= {*map(frozenset, outer.interactions)}
    )
