"""Laws that shrink onto their events' times, where the likelihood has no limit."""

from collections.abc import Sequence

import numpy as np

from smp_core.common.arrays import Floats, quietly, spans_of
from smp_core.common.lazy import cached_property
from smp_core.families.jet import LARGEST_EXPONENT
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.process.laws import ParametricLaw

# log(t × density) of a law that lies within a few per cent of one time.
_STEEP = 3.0
# Under `ph` some families steepen only as a hazard ratio grows, which would overflow first.
_RUNAWAY = LARGEST_EXPONENT / 2
_EXACT = 1e-8  # log times that differ by less differ by rounding
# The families' usual limits suit any standard deviation of log time down to this.
_USUAL_SPREAD = 0.05
_FEWEST_SPARE_EVENTS = 4  # with fewer, events may lie close together by chance


def bunching(law: ParametricLaw, sample: Sample, exit_index: int) -> float:
    """How many times closer than usual an exit's events lie, so that its law may be as steep.

    Distinct times have a finite estimate however close they are: a visit planned for day 365, say.
    """
    events = sample.outcome == exit_index
    columns = sample.columns[exit_index][:, events]
    if law.effect != "aft":
        columns = columns[:0]
    copies = sample.copies[events]
    if (spare := copies.sum() - len(columns) - 1) < _FEWEST_SPARE_EVENTS:
        return 1.0
    residuals = _residuals(np.log(sample.time[events]), columns, copies)
    spread = float(np.sqrt(copies @ residuals**2 / spare))
    return _USUAL_SPREAD / spread if spread > _EXACT else 1.0


def _residuals(x: Floats, columns: Floats, copies: Floats) -> Floats:
    if not len(columns):
        return np.asarray(x - x @ copies / copies.sum())
    design, root = np.vstack([np.ones(len(x)), columns]).T, np.sqrt(copies)
    return np.asarray(x - design @ np.linalg.lstsq(design * root[:, None], x * root)[0])


class SpikeWatch:
    """For the laws of one block, whose parameters come first in its vector."""

    def __init__(self, laws: Sequence[ParametricLaw], sample: Sample) -> None:
        self._laws, self._sample = laws, sample
        self._spans = spans_of([law.size for law in laws])

    @cached_property
    def _exact(self) -> dict[int, tuple[Floats, Floats]]:
        """Log times and columns of each exit whose covariates can predict every event exactly."""
        found = {}
        for j, law in enumerate(self._laws):
            events = self._sample.outcome == j
            x = np.log(self._sample.time[events]) - law.log_unit
            columns = self._sample.columns[j][:, events]
            if np.abs(_residuals(x, columns, np.ones(len(x)))).max() < _EXACT:
                found[j] = x, columns
        return found

    @property
    def unbounded(self) -> set[int]:
        """The exits that could collapse in a mixture, whether or not a climb has led there."""
        return {j for j in self._exact if self._laws[j].n_baseline > 1}

    @quietly
    def exits(self, parameters: Floats, settled: bool = False) -> tuple[int, ...]:
        """Those that have collapsed or are well on the way, unless the climb has `settled`."""
        found = []
        for j, (law, span) in enumerate(zip(self._laws, self._spans, strict=True)):
            theta, beta = parameters[span][: law.n_baseline], parameters[span][law.n_baseline :]
            if law.family.is_spike(theta):
                found.append(j)
            elif not settled and j in self._exact:
                x, columns = self._exact[j]
                log_rate, cumulative = law.terms(x, list(theta), beta @ columns)
                steep = (log_rate - cumulative).max() > _STEEP
                if steep or (beta @ self._sample.columns[j]).max() > _RUNAWAY:
                    found.append(j)
        return tuple(found)

    def holding(self, exits: Sequence[int], bounds: Floats) -> Floats:
        """Bounds that leave these exits a level, but a fixed plain shape and no covariates."""
        held = bounds.copy()
        for j in exits:
            law = self._laws[j]
            plain = np.append(law.family.starts(0.0, 0.0)[0], np.zeros(law.predictor.size))
            held[self._spans[j]][1:] = plain[1:, None]
        return held
