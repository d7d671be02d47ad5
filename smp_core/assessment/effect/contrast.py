"""Two values of one covariate to set against each other, and the subjects who have them."""

from dataclasses import dataclass

import numpy as np

from smp_core.assessment.observation.groups import FEW_VALUES, Groups
from smp_core.assessment.observation.observed import Observed, observed_in_groups
from smp_core.assessment.observation.spells import SpellsAtRisk
from smp_core.common.arrays import Floats, Integers, quantiles
from smp_core.data.capabilities import Feature
from smp_core.data.cells.vocabulary import words
from smp_core.data.stays import Stays
from smp_core.process.covariates import Covariate, column, describe
from smp_core.process.wording import Spoken

_CONTROLS = frozenset(
    {"control", "placebo", "obs", "observation", "none", "no", "standard", "usual", "untreated"}
)


@dataclass(frozen=True)
class Contrast:
    """Differences are `other` minus `reference`. A level is given by its index."""

    covariate: Covariate
    reference: float
    other: float

    @classmethod
    def usual(cls, stays: Stays, name: str) -> "Contrast":
        """A control, or else the first level, against the commonest other; or two quartiles."""
        covariate = describe(stays, name)
        distinct, counts = _tallied(stays, name)
        if len(distinct) < 2:  # it varies only later on, if at all
            return cls(covariate, covariate.low, covariate.high)
        if covariate.levels:
            named = [not _CONTROLS.isdisjoint(words(covariate.levels[int(k)])) for k in distinct]
            first = int(np.argmax(named))
            counts[first] = 0
            return cls(covariate, float(distinct[first]), float(distinct[counts.argmax()]))
        low, high = quantiles(distinct, [0.25, 0.75], counts, "nearest")
        if low == high:
            others = distinct != low
            rest = quantiles(distinct[others], 0.5, counts[others], "nearest")
            low, high = sorted([low, rest])
        if len(distinct) > FEW_VALUES:
            places = 1 - int(np.floor(np.log10(2 * (high - low))))
            low, high = np.clip(np.round([low, high], places), distinct[0], distinct[-1])
        return cls(covariate, float(low), float(high))

    @property
    def name(self) -> str:
        return self.covariate.name

    @property
    def codes(self) -> tuple[float, float]:
        return self.reference, self.other

    @property
    def label(self) -> str:
        return Spoken.of(self.covariate).label

    def further_levels(self, stays: Stays) -> list[float]:
        """Those that subjects have, beside the two; the commonest first."""
        if not self.covariate.levels:
            return []
        codes, counts = _tallied(stays, self.name)
        return [float(code) for code in codes[np.argsort(-counts)] if code not in self.codes]

    def text(self, code: float, digits: int = 6) -> str:
        return Spoken.of(self.covariate).text(self.covariate.shown(code), digits)

    def observed(self, stays: Stays, times: Floats) -> Observed | None:
        """The two groups, the reference first; None if either is empty or times are not exact.

        A number with many values takes those within half the gap between the two.
        """
        if not stays.supports(Feature.RISK_SETS):
            return None
        values = _at_start(stays, self.name)
        distances = np.abs(values - np.array(self.codes)[:, None])
        exact = self.covariate.levels or len(np.unique(values[~np.isnan(values)])) <= FEW_VALUES
        near = distances.min(axis=0) <= (0 if exact else abs(self.other - self.reference) / 2)
        group = np.where(near, distances.argmin(axis=0), -1)
        members = [values[group == side] for side in range(2)]
        if not all(map(len, members)):
            return None
        digits = 6 if exact else 3
        ends = ({self.text(end, digits): 0 for end in (own.min(), own.max())} for own in members)
        labels = tuple(" to ".join(texts) for texts in ends)
        if labels[0] == labels[1]:
            labels = tuple(f"near {self.text(code, 17)}" for code in self.codes)
        groups = Groups(labels, group[stays.subject_number])
        return observed_in_groups(stays, SpellsAtRisk.since_entry(stays), groups, self.name, times)


def _at_start(stays: Stays, name: str) -> Floats:
    return column(stays, name)[stays.first_of_subject]


def _tallied(stays: Stays, name: str) -> tuple[Floats, Integers]:
    """The values that subjects start with, and how many have each."""
    known = ~np.isnan(values := _at_start(stays, name))
    distinct, index = np.unique(values[known], return_inverse=True)
    return distinct, np.bincount(index, stays.copies[stays.first_of_subject][known]).astype(int)
