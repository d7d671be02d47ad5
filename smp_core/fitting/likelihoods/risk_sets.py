"""Sums over those at risk at each event time, and Cox's partial likelihood from them."""

import numpy as np

from smp_core.common.arrays import Floats, Integers, quietly, runs_of, with_ties_kept
from smp_core.common.lazy import cached_property
from smp_core.fitting.likelihoods.at_risk import AtRisk
from smp_core.fitting.likelihoods.rows import sum_by
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.optimise.newton import Derivatives


def risks_of(columns: Floats, beta: Floats) -> Floats:
    """Each row's risk, and below it risk × columns."""
    risks = np.empty((1 + len(beta), columns.shape[1]))
    np.exp(beta @ columns, out=risks[0])
    np.multiply(risks[0], columns, out=risks[1:])
    return risks


class RiskSets(AtRisk):
    """A row is at risk at t when entry < t ≤ time."""

    def __init__(self, sample: Sample) -> None:
        late = sample.entry != 0
        both = with_ties_kept(np.append(sample.time, sample.entry[late]))
        self.time, self.entry = both[: len(sample)], np.zeros(len(sample))
        self.entry[late] = both[len(sample) :]
        self.event_rows: Integers = np.flatnonzero(sample.outcome >= 0)
        self.times, self.event_index = np.unique(self.time[self.event_rows], return_inverse=True)
        self.events = np.bincount(self.event_index, minlength=len(self.times)).astype(float)
        first = np.searchsorted(self.times, self.entry, side="right") if late.any() else None
        stop = np.searchsorted(self.times, self.time, side="right")
        super().__init__(first, stop, len(self.times))

    def among_events(self, values: Floats) -> Floats:
        return sum_by(self.event_index, values.take(self.event_rows, axis=1), len(self.times))


class PartialLikelihood:
    """Cox's, in time linear in the rows. Tied events follow Efron unless `efron` is off."""

    def __init__(self, sample: Sample, efron: bool = True) -> None:
        # In order of time, every sum reads memory in sequence.
        self._order = np.argsort(sample.time)
        ordered = sample.take(self._order)
        self.sets, self.columns = RiskSets(ordered), np.ascontiguousarray(ordered.columns[0])
        # Efron's rule concerns these events alone: their rows, and the tie that each is in.
        self._tied = np.flatnonzero(efron & (self.sets.events > 1)[self.sets.event_index])
        self._tied_rows = self.sets.event_rows[self._tied]
        self._tie = np.cumsum(np.diff(self.sets.event_index[self._tied], prepend=-1) > 0) - 1

    @cached_property
    def _observed(self) -> Floats:
        return np.asarray(self.columns @ np.bincount(self.sets.event_rows, None, len(self._order)))

    @cached_property
    def _gone(self) -> Floats:
        """For each tied event, the share of its tie that counts as gone already."""
        sizes = np.bincount(self._tie)
        rank = np.arange(len(self._tie)) - (np.cumsum(sizes) - sizes)[self._tie]
        return np.asarray(rank / sizes[self._tie])

    def _over_ties(self, values: Floats) -> Floats:
        """For each tied event, the sum over its tie."""
        return sum_by(self._tie, values, self._tie.max(initial=-1) + 1).take(self._tie, axis=1)

    def _per_event(self, risks: Floats) -> tuple[Floats, Floats]:
        """The total risk of those at risk, and the columns' means over them."""
        sums = self.sets.at_risk(risks).take(self.sets.event_index, axis=1)
        if len(self._tied):
            sums[:, self._tied] -= self._gone * self._over_ties(risks.take(self._tied_rows, axis=1))
        sums[1:] /= sums[0]
        return sums[0], sums[1:]

    def _per_row(self, per_event: Floats) -> Floats:
        """For each row, the sum over the events that it was at risk for."""
        sets, index = self.sets, self.sets.event_index
        totals = sets.while_at_risk(sum_by(index, per_event, len(sets.times)))
        if len(self._tied):
            totals[:, self._tied_rows] -= self._over_ties(per_event[:, self._tied] * self._gone)
        return totals

    def __call__(self, parameters: Floats) -> Derivatives:
        risks = risks_of(self.columns, parameters)
        total, means = self._per_event(risks)
        exposure, hessian = self._per_row(1 / total[None])[0], means @ means.T
        for run in runs_of(len(exposure)):
            hessian -= (risks[1:, run] * exposure[run]) @ self.columns[:, run].T
        return (
            parameters @ self._observed - np.log(total).sum(),
            self._observed - means.sum(axis=1),
            hessian,
        )

    @quietly
    def scores(self, parameters: Floats) -> Floats:
        risks, sets = risks_of(self.columns, parameters), self.sets
        total, means = self._per_event(risks)
        sums = self._per_row(np.vstack([1 / total, means / total]))
        scores = risks[0] * sums[1:] - risks[1:] * sums[0]
        tie_means = sum_by(sets.event_index, means, len(sets.times)) / sets.events
        scores[:, sets.event_rows] += (
            self.columns[:, sets.event_rows] - tie_means[:, sets.event_index]
        )
        return np.asarray(scores[:, np.argsort(self._order)])

    @quietly
    def breslow(self, beta: Floats) -> tuple[Floats, Floats]:
        """Breslow's step at each event time, and the columns' means over its risk set."""
        sums = self.sets.at_risk(risks_of(self.columns, beta))
        sums[1:] /= sums[0]
        return self.sets.events / sums[0], sums[1:]

    @quietly
    def drift(self, beta: Floats) -> tuple[Floats, Floats, Floats]:
        """Score and information for effects β + γ g(t) at γ = 0, with g the rank of the time.

        Returns γ's score, its information with β, and its own information.
        """
        risks, sets = risks_of(self.columns, beta), self.sets
        total, means = self._per_event(risks)
        rank = ((np.cumsum(sets.events) - sets.events / 2) / sets.events.sum() - 0.5)[
            sets.event_index
        ]
        expected = risks[0] * self._per_row(np.vstack([rank, rank**2]) / total)
        cross, own = (
            (self.columns * weight) @ self.columns.T - (means * power) @ means.T
            for weight, power in zip(expected, (rank, rank**2), strict=True)
        )
        return (self.columns[:, sets.event_rows] - means) @ rank, cross, own
