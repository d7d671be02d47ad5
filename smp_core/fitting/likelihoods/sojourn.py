"""Approach I's likelihood for one origin state.

Exit j has log odds o_j, so that p_j = exp(o_j) / Σ_k exp(o_k), and a law with hazard α_j and
cumulative hazard H_j. With S = Σ_j p_j exp(−H_j),

    ℓ = Σ events (log p_j + log α_j(t) − H_j(t)) + Σ censored log S(t) − Σ delayed log S(entry).

Censored rows and delayed entries involve every exit, and are called *mixed*. On such a row the
exit is missing data. Were it known to be j, the row would add a_j = o_j − H_j; it adds
log Σ_j exp(a_j), and exit j has the *share* exp(a_j) / Σ_k exp(a_k). With E and Var taken over
those shares,

    gradient = E[∇a]                (Fisher's identity)
    Hessian  = E[∇²a] + Var[∇a]     (Louis's identity: the variance is the missing information).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smp_core.common.arrays import Derivatives, Floats, Integers, log_sum_exp, quietly, spans_of
from smp_core.fitting.likelihoods.rows import LawOnRows, Values, sum_by
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.likelihoods.terms import Terms
from smp_core.process.laws import ParametricLaw


class _Point(NamedTuple):
    """What the value and its derivatives share at one set of parameters."""

    terms: Sequence[Terms | Values]  # per exit, on its events and then the mixed rows
    odds: Floats  # the coefficients of o_j, (exits, chain columns)
    log_normaliser: Floats  # log Σ exp(o_j), per distinct row of the chain's columns
    p: Floats  # (exits, those rows)
    log_mixture: Floats  # log Σ exp(a_j), per mixed row
    shares: Floats  # (exits, mixed rows)


class SojournLikelihood:
    """Parameters: each exit's law, then the log odds of each exit but the first.

    The sample's last set of columns holds the covariates of those odds.
    """

    def __init__(self, laws: Sequence[ParametricLaw], sample: Sample) -> None:
        censored, late = np.flatnonzero(sample.outcome < 0), np.flatnonzero(sample.entry > 0)
        self._mixed = np.append(censored, late)
        self._n_censored, self._size = len(censored), len(sample)
        self._mixed_weight = np.append(sample.weight[censored], -sample.weight[late])
        mixed_times = np.append(sample.time[censored], sample.entry[late])
        self._events = [np.flatnonzero(sample.outcome == j) for j in range(len(laws))]
        self._event_weights = [sample.weight[events] for events in self._events]
        self._rows = [
            LawOnRows(
                law,
                np.append(sample.time[events], mixed_times),
                columns.take(np.append(events, self._mixed), axis=1),
                len(events),
            )
            for law, events, columns in zip(laws, self._events, sample.columns, strict=False)
        ]
        self._chain = np.vstack([np.ones(len(sample)), sample.columns[-1]])
        self._mixed_chain = self._chain.take(self._mixed, axis=1)
        self._taken = np.array([(sample.outcome == j) * sample.weight for j in range(len(laws))])
        self._taken_totals = self._taken @ self._chain.T
        # Every term is divided by Σ exp(odds), which a delayed entry then gives back.
        self._normalised = np.where(sample.entry == 0, sample.weight, 0.0)
        self._distinct, self._place = _distinct_columns(self._chain)
        self._repeats = np.bincount(self._place, self._normalised)
        self._log_event_times = sum(
            weight @ rows.log_event_time
            for weight, rows in zip(self._event_weights, self._rows, strict=True)
        )
        sizes = [law.size for law in laws] + [len(self._chain)] * (len(laws) - 1)
        spans = spans_of(sizes)
        self._law_spans, self._odds_spans = spans[: len(laws)], spans[len(laws) :]
        self._odds = slice(self._odds_spans[0].start, None)
        self._exit_of_parameter = np.repeat([*range(len(laws)), *range(1, len(laws))], sizes)
        self._same_exit = self._exit_of_parameter[:, None] == self._exit_of_parameter

    def value(self, parameters: Floats) -> float:
        return self._value(self._at(parameters, self._values(parameters)))

    def __call__(self, parameters: Floats) -> Derivatives:
        terms = self._terms(parameters)
        at = self._at(parameters, terms)
        gradient, hessian = np.empty(len(parameters)), self._missing_information(at, terms)
        # E[∇a] and E[∇²a] have one part for each law, and a multinomial regression's for the odds.
        for law, weights, span in zip(terms, self._weights(at), self._law_spans, strict=True):
            gradient[span], own = law.sums(*weights)
            hessian[span, span] += own
        gradient[self._odds] = self._odds_gradient(at)
        hessian[self._odds, self._odds] += self._odds_hessian(at)
        return self._value(at), gradient, hessian

    def _values(self, parameters: Floats) -> list[Values]:
        pairs = zip(self._rows, self._law_spans, strict=True)
        return [rows.values(parameters[span]) for rows, span in pairs]

    def _terms(self, parameters: Floats) -> list[Terms]:
        pairs = zip(self._rows, self._law_spans, strict=True)
        return [rows.terms(parameters[span]) for rows, span in pairs]

    def _at(self, parameters: Floats, terms: Sequence[Terms | Values]) -> _Point:
        width = len(self._chain)
        odds = np.concatenate([np.zeros(width), parameters[self._odds]]).reshape(-1, width)
        log_odds = odds @ self._distinct
        log_normaliser = log_sum_exp(log_odds)
        a = odds @ self._mixed_chain
        for j, law in enumerate(terms):
            a[j] -= law.cumulative[len(self._events[j]) :]
        log_mixture = log_sum_exp(a)
        p, shares = np.exp(log_odds - log_normaliser), np.exp(a - log_mixture)
        return _Point(terms, odds, log_normaliser, p, log_mixture, shares)

    def _value(self, at: _Point) -> float:
        odds_of_exits_taken = (at.odds * self._taken_totals).sum()
        log_densities = -self._log_event_times + sum(
            weight @ (law.log_rate - law.cumulative[: len(weight)])
            for law, weight in zip(at.terms, self._event_weights, strict=True)
        )
        still_waiting = self._mixed_weight @ at.log_mixture
        normalisers = self._repeats @ at.log_normaliser
        return float(odds_of_exits_taken + log_densities + still_waiting - normalisers)

    def _weights(self, at: _Point) -> list[tuple[Floats, Floats]]:
        """For each law's terms, as if it had its own events and its share of every mixed row."""
        return [
            (weight, -np.concatenate([weight, self._mixed_weight * share]))
            for weight, share in zip(self._event_weights, at.shares, strict=True)
        ]

    def _odds_gradient(self, at: _Point) -> Floats:
        """The rows bound for an exit, less those expected to be."""
        bound = self._taken_totals + (at.shares * self._mixed_weight) @ self._mixed_chain.T
        expected = (at.p * self._repeats) @ self._distinct.T
        return np.asarray((bound - expected)[1:].ravel())

    def _odds_hessian(self, at: _Point) -> Floats:
        p_by_column = (at.p[1:, None] * self._distinct).reshape(-1, len(self._repeats))
        repeated, width = p_by_column * self._repeats, len(self._chain)
        hessian, own = repeated @ p_by_column.T, repeated @ self._distinct.T
        for start in range(0, len(own), width):
            span = slice(start, start + width)
            hessian[span, span] -= own[span]
        return np.asarray(hessian)

    def _missing_information(self, at: _Point, terms: Sequence[Terms]) -> Floats:
        """Var[∇a] = E[∇a ∇a′] − E[∇a] E[∇a]′, summed over the mixed rows.

        Each parameter moves the a_j of one exit only, so one row of `slopes` holds all of its ∇a.
        """
        slopes = np.empty((len(self._same_exit), len(self._mixed)))
        for law, span in zip(terms, self._law_spans, strict=True):
            np.negative(law.slopes(slice(len(law.log_rate), None)), out=slopes[span])
        for span in self._odds_spans:
            slopes[span] = self._mixed_chain
        mean = slopes * at.shares[self._exit_of_parameter]
        weighted_mean = mean * self._mixed_weight
        return np.where(self._same_exit, weighted_mean @ slopes.T, 0.0) - weighted_mean @ mean.T

    @quietly
    def allocation(self, parameters: Floats) -> Floats:
        """The chance that each censored row is bound for each exit, (exits, censored rows)."""
        return self._at(parameters, self._values(parameters)).shares[:, : self._n_censored]

    def scores(self, parameters: Floats) -> Floats:
        terms = self._terms(parameters)
        at = self._at(parameters, terms)
        by_laws = [
            sum_by(np.append(events, self._mixed), law.scores(*weights), self._size)
            for events, law, weights in zip(self._events, terms, self._weights(at), strict=True)
        ]
        bound = self._taken + sum_by(self._mixed, at.shares * self._mixed_weight, self._size)
        residuals = bound - at.p[:, self._place] * self._normalised
        return np.vstack([*by_laws, *(residual * self._chain for residual in residuals[1:])])


def _distinct_columns(matrix: Floats) -> tuple[Floats, Integers]:
    """Those that differ, and each column's place among them. Sorting one mixture finds them."""
    mixture = np.sqrt(np.arange(len(matrix)) + np.pi) @ matrix
    _, first, place = np.unique(mixture, return_index=True, return_inverse=True)
    distinct = matrix.take(first, axis=1)
    if np.array_equal(distinct.take(place, axis=1), matrix):
        return distinct, place
    return matrix, np.arange(matrix.shape[1])
