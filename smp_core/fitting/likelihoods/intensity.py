"""Approach II's likelihood for one transition, with or without a shared gamma frailty."""

import numpy as np

from smp_core.common.arrays import Derivatives, Floats
from smp_core.families import jet
from smp_core.families.jet import Jet
from smp_core.fitting.likelihoods.rows import LawOnRows, Values, sum_by
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.likelihoods.terms import Terms
from smp_core.process.laws import ParametricLaw

FRAILTY_RANGE = (0.0, 100.0)
# log(1 + u) / u near zero.
_SERIES = (-1.0) ** np.arange(9) / np.arange(1, 10)


class IntensityLikelihood:
    """Σ events log α̃(t) − Σ rows (Ã(t) − Ã(entry))."""

    def __init__(self, law: ParametricLaw, sample: Sample) -> None:
        events, others = np.flatnonzero(sample.outcome == 0), np.flatnonzero(sample.outcome != 0)
        late = np.flatnonzero(sample.entry > 0)
        # Events first, and delayed entries last, as rows whose cumulative hazard is given back.
        self._source = np.concatenate([events, others, late])
        times = np.concatenate([sample.time[events], sample.time[others], sample.entry[late]])
        self._rows = LawOnRows(
            law, times, sample.columns[0].take(self._source, axis=1), len(events)
        )
        self._exposure = sample.weight[self._source]
        self._exposure[len(sample) :] *= -1
        self._event_weight = sample.weight[events]
        self._constant = -self._event_weight @ self._rows.log_event_time
        self._size = len(sample)

    def value(self, parameters: Floats) -> float:
        return self._value(self._rows.values(parameters))

    def _value(self, terms: Terms | Values) -> float:
        return self._log_hazards(terms) - float(self._exposure @ terms.cumulative)

    def _log_hazards(self, terms: Terms | Values) -> float:
        return float(self._event_weight @ terms.log_rate + self._constant)

    def __call__(self, parameters: Floats) -> Derivatives:
        terms = self._rows.terms(parameters)
        return self._value(terms), *terms.sums(self._event_weight, -self._exposure)

    def scores(self, parameters: Floats) -> Floats:
        return self._by_row(self._rows.terms(parameters), -self._exposure)

    def _by_row(self, terms: Terms, weight: Floats) -> Floats:
        return sum_by(self._source, terms.scores(self._event_weight, weight), self._size)


class FrailtyLikelihood(IntensityLikelihood):
    """A subject's intensity is multiplied by a gamma variable with mean 1 and variance v.

    With d events and cumulative intensity H, integrating it out turns −H into
    Σ_{m<d} log(1 + m v) − (1/v + d) log(1 + v H). The variance is the last parameter.
    """

    def __init__(self, law: ParametricLaw, sample: Sample) -> None:
        super().__init__(law, sample)
        _, self._first_rows, subject = np.unique(
            sample.subject, return_index=True, return_inverse=True
        )
        self._subject = subject[self._source]
        self._counts = np.bincount(subject, sample.outcome == 0)
        # A weight multiplies a subject's whole term, and not the H within it.
        self._weight, self._exposure = sample.weight[self._first_rows], np.sign(self._exposure)

    def _per_subject(self, cumulative: Floats, variance: float) -> Jet:
        exposure = np.bincount(self._subject, self._exposure * cumulative)
        total, v = jet.variables([exposure, variance])
        survival = total * jet.through_zero(v * total, _SERIES, _log1p_ratio)
        # Σ_{m<d} log(1 + m v) and its derivatives, looked up by each subject's d.
        m = np.arange(self._counts.max() + 1)
        ratio = m / (1 + m * variance)
        terms = np.array([np.log1p(m * variance), ratio, -(ratio**2)])
        rising = (np.cumsum(terms, axis=1) - terms)[:, self._counts.astype(int)]
        result: Jet = jet.chain(v, rising[0], lambda: (rising[1], rising[2])) - survival * (
            1 + v * self._counts
        )
        return result * self._weight

    def value(self, parameters: Floats) -> float:
        values = self._rows.values(parameters[:-1])
        subjects = self._per_subject(values.cumulative, parameters[-1])
        return self._log_hazards(values) + float(subjects.value.sum())

    def __call__(self, parameters: Floats) -> Derivatives:
        terms = self._rows.terms(parameters[:-1])
        subjects = self._per_subject(terms.cumulative, parameters[-1])
        first, second = subjects.spread()  # by a subject's H, and by v
        gradient, own = terms.sums(self._event_weight, first[0, self._subject] * self._exposure)
        # Of each subject's H.
        slopes = sum_by(self._subject, terms.slopes() * self._exposure, len(self._counts))
        own += (slopes * second[0, 0]) @ slopes.T
        cross = (slopes @ second[0, 1])[:, None]
        return (
            self._log_hazards(terms) + subjects.value.sum(),
            np.append(gradient, first[1].sum()),
            np.block([[own, cross], [cross.T, second[1, 1].sum()]]),
        )

    def scores(self, parameters: Floats) -> Floats:
        terms = self._rows.terms(parameters[:-1])
        first, _ = self._per_subject(terms.cumulative, parameters[-1]).spread()
        by_law = self._by_row(terms, first[0, self._subject] * self._exposure)
        return np.vstack([by_law, sum_by(self._first_rows, first[1:], self._size)])


def _log1p_ratio(u: Floats) -> tuple[Floats, Floats, Floats]:
    value = np.log1p(u) / u
    slope = (1 / (1 + u) - value) / u
    return value, slope, (-1 / (1 + u) ** 2 - 2 * slope) / u
