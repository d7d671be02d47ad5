"""Checks of a fit: against the data, against its assumptions, and against a simpler model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from smp_core.arrays import Floats, Integers, quietly
from smp_core.families import FAMILIES
from smp_core.fitting.estimates import Estimate
from smp_core.fitting.fitter import Fitter
from smp_core.fitting.result import Fit
from smp_core.model import Model, Transition
from smp_core.process.covariates import ENTRY_TIME, column
from smp_core.process.curves import StayCurves

_MOST_PROFILES = 300
_MOST_ROWS = 2000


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
    rows = np.flatnonzero(data.origin == data.states.index(state))
    if data.entry[rows].any():
        return _average_at_risk(fit, state, rows, times)
    # A covariate that this state's laws never read may be missing here.
    values = np.nan_to_num([np.zeros(len(rows)), *(column(data, z)[rows] for z in names)])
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


@quietly
def _average_at_risk(
    fit: Fit, state: str, rows: Integers, times: Floats
) -> tuple[Floats, dict[str, Floats]]:
    """Where stays enter late or covariates change, no one profile holds from the start.

    So the intensities are averaged over the rows at risk, as Aalen and Johansen's are.
    """
    data = fit.data
    ranks = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).round().astype(int)
    rows = rows[np.argsort(data.time[rows], kind="stable")[ranks]]
    entry, time = data.entry[rows, None], data.time[rows, None]
    ends = np.quantile(np.append(entry, time), np.linspace(0, 1, 200))
    nodes = np.unique(np.concatenate([[0.0], ends, times]))
    columns = {z: np.nan_to_num(column(data, z)[rows]) for z in fit.process.covariates}
    law = fit.process.stay(state, columns)
    rises = np.diff(StayCurves(law, nodes, spacing=0.2).cumulative_intensity)
    at_risk = np.maximum(np.minimum(time, nodes[1:]) - np.maximum(entry, nodes[:-1]), 0)
    mean = np.nan_to_num(
        np.where(at_risk > 0, rises * at_risk, 0).sum(axis=1) / at_risk.sum(axis=0)
    )
    steps = np.minimum(mean[law.stepped].sum(axis=0), 1)
    survival = np.append(1, np.cumprod(np.exp(-mean[~law.stepped].sum(axis=0)) * (1 - steps)))
    masses = -np.diff(survival) * np.nan_to_num(mean / mean.sum(axis=0))
    at = np.searchsorted(nodes, times)
    incidence = np.pad(np.cumsum(masses, axis=1), ((0, 0), (1, 0)))[:, at]
    # Past the last row nobody is at risk, so there is nothing to average.
    known = np.where(times <= time.max() * (1 + 1e-9), 1.0, np.nan)
    return survival[at] * known, dict(zip(law.destinations, incidence * known, strict=True))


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
