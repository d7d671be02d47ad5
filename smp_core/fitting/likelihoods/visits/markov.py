"""The likelihood of visits where a Markov chain equals the model: Π exp(Q Δ) over the gaps.

Entries to an exact state are taken out of Q, as none goes unrecorded, and act at their own times.
"""

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.data.visits.paths import by_rank
from smp_core.families import jet
from smp_core.fitting.likelihoods.visits.gaps import NO_ENTRY, Gaps
from smp_core.process import phases
from smp_core.process.process import Process

# Taylor's series to this order leaves 2e-12 at this norm.
_ORDER, _NORM = 7, 0.125
_MOST_SQUARINGS = 40
_ERROR_PER_GAP = 1e-9  # generous: that of the series, doubled by each usual squaring
_CELLS = 1_000_000  # of the matrices that are worked on at once


class MarkovLikelihood:
    def __init__(self, process: Process, gaps: Gaps, exact_states: tuple[str, ...]) -> None:
        chain = phases.PhaseChain.of(process)
        piece = np.cumsum(np.bincount(gaps.subject)) * len(chain.state) ** 2 // _CELLS
        self._pieces = [
            _Piece(process, chain, gaps.of_subjects(np.flatnonzero(piece == k)), exact_states)
            for k in np.unique(piece)
        ]
        self._error, self.weight = _ERROR_PER_GAP * gaps.weight.sum(), gaps.subject_weight

    @quietly
    def __call__(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each subject's weighted log-likelihood, and its gradient as (parameters, subjects)."""
        values, scores = zip(*(piece.evaluate(parameters) for piece in self._pieces), strict=True)
        return np.concatenate(values) * self.weight, np.hstack(scores) * self.weight

    def refined(
        self, parameters: Floats, tolerance: float, most_nodes: int = 0
    ) -> tuple["MarkovLikelihood", float, float]:
        """As `RenewalLikelihood.refined`, with nothing to refine."""
        return self, float(self(parameters)[0].sum()), self._error


class _Piece:
    def __init__(
        self, process: Process, chain: phases.PhaseChain, gaps: Gaps, exact_states: tuple[str, ...]
    ) -> None:
        self._process, self._chain, self._gaps = process, chain, gaps
        self._columns = phases.working_columns(process, gaps.columns, len(gaps))
        reached = chain.state[chain.target]
        exact = np.isin(process.states, exact_states)[reached]
        recorded = (exact & (reached != chain.state[chain.source]))[:, None]
        self._unseen, self._seen = ~recorded, recorded & (reached[:, None] == gaps.enters)
        self._steps = by_rank(gaps.rank)
        self._keeps = gaps.ending[:, chain.state] & (gaps.enters == NO_ENTRY)[:, None]

    def evaluate(self, parameters: Floats) -> tuple[Floats, Floats]:
        chain, gaps = self._chain, self._gaps
        size, source, target = len(chain.state), chain.source, chain.target
        factors = np.exp(phases.log_factors(chain, self._process, parameters, self._columns))
        rates = factors[chain.rate] * factors[chain.share]
        generator, closing = np.zeros((2, len(gaps), size, size))
        generator[:, source, target] = (rates * self._unseen).T
        generator[:, range(size), range(size)] = -rates.T @ np.eye(size)[source]
        closing[:, source, target] = (rates * self._seen).T
        closing[:, range(size), range(size)] = self._keeps
        exponential = _Exponential(generator * gaps.length[:, None, None])
        step = exponential.value @ closing

        opening = gaps.opening[:, chain.state] & (chain.entry >= 0) & gaps.first[:, None]
        before, after = opening * factors[chain.entry].T, np.ones((len(gaps), size))
        chance = np.empty(len(gaps))
        for gap in self._steps:
            reached = np.einsum("ni,nij->nj", before[gap], step[gap])
            chance[gap] = reached.sum(axis=1)
            onward = ~gaps.last[gap]
            before[gap[onward] + 1] = reached[onward] / chance[gap[onward], None]
        worth = np.empty_like(after)
        for gap in reversed(self._steps):
            after[gap] /= chance[gap, None]
            worth[gap] = np.einsum("nij,nj->ni", step[gap], after[gap])
            later = gap[~gaps.first[gap]]
            after[later - 1] = worth[later]

        by_power = before[:, :, None] * np.einsum("nij,nj->ni", closing, after)[:, None]
        by_generator = exponential.backward(by_power) * gaps.length[:, None, None]
        arrived = np.einsum("ni,nij->nj", before, exponential.value)
        by_log_rate = rates * (
            by_generator[:, source, target].T * self._unseen
            - by_generator[:, source, source].T
            + (arrived[:, source] * after[:, target]).T * self._seen
        )
        unit = np.eye(chain.n_factors)
        by_factor = (unit[chain.rate] + unit[chain.share]).T @ by_log_rate
        by_factor += unit[chain.entry].T @ (opening * before * worth).T
        firsts = np.flatnonzero(gaps.first)
        scores = np.add.reduceat(self._scores(parameters, factors, by_factor), firsts, axis=1)
        return np.add.reduceat(np.log(chance), firsts), scores

    def _scores(self, parameters: Floats, factors: Floats, by_factor: Floats) -> Floats:
        """From the derivatives by the factors' logs."""
        scores = np.zeros((len(parameters), len(self._gaps)))
        for state, exits in self._process.exits.items():
            chances = phases.chance_factors(self._chain, exits)
            by_odds = by_factor[chances] - factors[chances] * by_factor[chances].sum(axis=0)
            for exit_, own_odds in zip(exits, by_odds, strict=True):
                size, first = exit_.law.n_baseline, self._chain.factors[exit_]
                rates = phases.log_rates(exit_, jet.variables(list(parameters[exit_.span][:size])))
                own = by_factor[first : first + size]
                by_theta = np.hstack([rate.gradient for rate in rates]) @ own
                by_beta = phases.effect_sign(exit_) * own.sum(axis=0) * self._columns[exit_]
                scores[exit_.span] = np.vstack([by_theta, by_beta])
                if exit_.odds_span:
                    scores[exit_.odds_span] = own_odds * self._columns[state]
        return scores


class _Exponential:
    """Scaling and squaring of a stack of generators, with its steps kept for the way back.

    Unlike an eigendecomposition, it does not mind equal rates. SciPy's has no batched derivative.
    """

    def __init__(self, generators: Floats) -> None:
        norms = np.nan_to_num(-2 * generators.diagonal(axis1=1, axis2=2).min(axis=1))
        counts = np.clip(np.ceil(np.log2(norms / _NORM)), 1, _MOST_SQUARINGS)
        self._scale = 2.0 ** -counts[:, None, None]
        self._small, unit = generators * self._scale, np.eye(generators.shape[1])
        self._partial = [unit + self._small / _ORDER]
        for k in range(_ORDER - 1, 0, -1):
            self._partial.append(unit + self._small @ self._partial[-1] / k)
        self.value, self._squared = self._partial.pop(), []
        for done in range(int(counts.max())):
            which = np.flatnonzero(counts > done)
            root = self.value[which]
            self._squared.append((which, root))
            self.value[which] = root @ root

    def backward(self, by_value: Floats) -> Floats:
        """The derivatives by the generators, from those by their exponentials."""
        slope = by_value.mT.copy()  # transposed, so that every product is of plain matrices
        for which, root in reversed(self._squared):
            own = slope[which]
            slope[which] = own @ root + root @ own
        total = np.zeros_like(slope)
        for k, partial in enumerate(reversed(self._partial), start=1):
            slope /= k
            total += partial @ slope
            slope = slope @ self._small
        return np.asarray((total + slope / _ORDER).mT * self._scale)
