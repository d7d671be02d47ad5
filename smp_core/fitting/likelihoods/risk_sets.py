"""Sums over those at risk at each event time, and Cox's partial likelihood from them."""

from collections.abc import Iterator

import numpy as np

from smp_core.common.arrays import Derivatives, Floats, Integers, quietly, runs_of, with_ties_kept
from smp_core.common.lazy import cached_property
from smp_core.fitting.likelihoods.at_risk import AtRisk
from smp_core.fitting.likelihoods.rows import sum_by
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.likelihoods.ties import efron_terms


class RiskSets(AtRisk):
    """A row is at risk at t when entry < t ≤ time.

    Per time, `events` adds up the weights of the events, and `observed` counts them.
    """

    def __init__(self, sample: Sample) -> None:
        late = sample.entry != 0
        both = with_ties_kept(np.append(sample.time, sample.entry[late]))
        self.time, self.entry = both[: len(sample)], np.zeros(len(sample))
        self.entry[late] = both[len(sample) :]
        self.event_rows: Integers = np.flatnonzero(sample.outcome >= 0)
        self.times, self.event_index = np.unique(self.time[self.event_rows], return_inverse=True)
        self.weight, self.event_weight = sample.weight, sample.weight[self.event_rows]
        self._weighted, self._sampled = bool((self.weight != 1).any()), sample.sampled
        self.events = np.bincount(self.event_index, self.event_weight).astype(float)
        self.observed = np.bincount(self.event_index) if sample.sampled else self.events
        first = np.searchsorted(self.times, self.entry, side="right") if late.any() else None
        stop = np.searchsorted(self.times, self.time, side="right")
        super().__init__(first, stop, len(self.times))

    def risks(self, columns: Floats, beta: Floats) -> Floats:
        """Each row's weight × risk, and below it that × columns."""
        risks = np.empty((1 + len(beta), columns.shape[1]))
        np.exp(beta @ columns, out=risks[0])
        if self._weighted:
            risks[0] *= self.weight
        np.multiply(risks[0], columns, out=risks[1:])
        return risks

    def among_events(self, values: Floats) -> Floats:
        """From (k, rows) to weighted sums, (k, times)."""
        weighted = values.take(self.event_rows, axis=1) * self.event_weight
        return sum_by(self.event_index, weighted, len(self.times))

    @cached_property
    def effective_events(self) -> Floats:
        """Kish's: so many events of equal weight would be as precise as each time's."""
        if not self._sampled:
            return self.events
        return np.asarray(self.events**2 / self.among_events(self.weight[None])[0])


class PartialLikelihood:
    """Cox's, in time linear in the rows. Tied events follow Efron unless `efron` is off.

    It has a term for each observed event, which carries the mean weight of its tie.
    """

    def __init__(self, sample: Sample, efron: bool = True) -> None:
        # In order of time, every sum reads memory in sequence.
        self._order = np.argsort(sample.time)
        ordered = sample.take(self._order)
        self.sets, self.columns = RiskSets(ordered), np.ascontiguousarray(ordered.columns[0])
        sets = self.sets
        sizes = sets.observed.astype(int) if efron else np.ones(len(sets.times), dtype=int)
        self._time, gone, repeats = efron_terms(sizes)
        self._weight = repeats * (sets.events / sizes)[self._time]
        # Efron's rule concerns these terms and rows alone. `_tie` numbers their times.
        tied, self._n_ties = sizes > 1, int((sizes > 1).sum())
        tie, self._tied = np.cumsum(tied) - 1, np.flatnonzero(tied[self._time])
        self._gone, self._tie = gone[self._tied], tie[self._time[self._tied]]
        events = np.flatnonzero(tied[sets.event_index])
        self._tied_rows, self._row_tie = sets.event_rows[events], tie[sets.event_index[events]]

    @cached_property
    def _observed(self) -> Floats:
        sets = self.sets
        return np.asarray(self.columns.take(sets.event_rows, axis=1) @ sets.event_weight)

    def _per_term(self, risks: Floats) -> tuple[Floats, Floats]:
        """The total risk of those at risk, and the columns' means over them."""
        sums = self.sets.at_risk(risks).take(self._time, axis=1)
        if self._n_ties:
            leaving = sum_by(self._row_tie, risks.take(self._tied_rows, axis=1), self._n_ties)
            sums[:, self._tied] -= self._gone * leaving.take(self._tie, axis=1)
        sums[1:] /= sums[0]
        return sums[0], sums[1:]

    def _per_row(self, per_term: Floats) -> Floats:
        """For each row, the weighted sum over the terms that it was at risk for."""
        sets, weighted = self.sets, per_term * self._weight
        totals = sets.while_at_risk(sum_by(self._time, weighted, len(sets.times)))
        if self._n_ties:
            missed = sum_by(self._tie, weighted[:, self._tied] * self._gone, self._n_ties)
            totals[:, self._tied_rows] -= missed.take(self._row_tie, axis=1)
        return totals

    def __call__(self, parameters: Floats) -> Derivatives:
        risks = self.sets.risks(self.columns, parameters)
        total, means = self._per_term(risks)
        exposure, hessian = self._per_row(1 / total[None])[0], (means * self._weight) @ means.T
        for run in runs_of(len(exposure)):
            hessian -= (risks[1:, run] * exposure[run]) @ self.columns[:, run].T
        return (
            parameters @ self._observed - np.log(total) @ self._weight,
            self._observed - means @ self._weight,
            hessian,
        )

    @quietly
    def scores(self, parameters: Floats, drifting: bool = False) -> Floats:
        """Each row's share of the gradient, or of `drift`'s score. It includes the row's weight."""
        g = self._ranks if drifting else np.ones(len(self.sets.times))
        risks, sets = self.sets.risks(self.columns, parameters), self.sets
        total, means = self._per_term(risks)
        sums = self._per_row(np.vstack([1 / total, means / total]) * g[self._time])
        scores = risks[0] * sums[1:] - risks[1:] * sums[0]
        tie_means = sum_by(self._time, means * self._weight, len(sets.times)) / sets.events
        scores[:, sets.event_rows] += (sets.event_weight * g[sets.event_index]) * (
            self.columns[:, sets.event_rows] - tie_means[:, sets.event_index]
        )
        return np.asarray(scores[:, np.argsort(self._order)])

    @quietly
    def breslow(self, beta: Floats) -> tuple[Floats, Floats]:
        """Breslow's step at each event time, and the columns' means over its risk set."""
        sums = self.sets.at_risk(self.sets.risks(self.columns, beta))
        sums[1:] /= sums[0]
        return self.sets.events / sums[0], sums[1:]

    def breslow_influences(self, beta: Floats, times: Floats) -> Iterator[Floats]:
        """At each time, every row's weighted influence on the sum of Breslow's steps, given β."""
        sets, risk, back = (
            self.sets,
            self.sets.risks(self.columns, beta)[:1],
            np.argsort(self._order),
        )
        (total,) = sets.at_risk(risk)
        for time in times:
            leverage = (sets.times <= time) / total
            (found,) = -risk * sets.while_at_risk((leverage * sets.events / total)[None])
            found[sets.event_rows] += sets.event_weight * leverage[sets.event_index]
            yield found[back]

    @cached_property
    def _ranks(self) -> Floats:
        events = self.sets.events
        return np.asarray((np.cumsum(events) - events / 2) / events.sum() - 0.5)

    @quietly
    def drift(self, beta: Floats) -> tuple[Floats, Floats, Floats]:
        """Score and information for effects β + γ g(t) at γ = 0, with g the rank of the time.

        Returns γ's score, its information with β, and its own information.
        """
        risks, sets = self.sets.risks(self.columns, beta), self.sets
        total, means = self._per_term(risks)
        rank, weighted = self._ranks[self._time], means * self._weight
        expected = risks[0] * self._per_row(np.vstack([rank, rank**2]) / total)
        cross, own = (
            (self.columns * weight) @ self.columns.T - (weighted * power) @ means.T
            for weight, power in zip(expected, (rank, rank**2), strict=True)
        )
        return sets.among_events(self.columns) @ self._ranks - weighted @ rank, cross, own
