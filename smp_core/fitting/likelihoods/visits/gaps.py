"""The gaps between visits, as a likelihood reads them."""

from dataclasses import dataclass, fields, replace

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.common.lazy import cached_property
from smp_core.data.visits.paths import Paths, ranks
from smp_core.process.covariates import Columns

NO_ENTRY = -1


@dataclass(frozen=True, eq=False)
class Gaps:
    """Grouped by subject and in time order. Masks are (gaps, states), and say what is possible."""

    row: Integers  # the visit that opens the gap, and gives its covariates
    first: Mask  # of its subject
    start: Floats
    end: Floats
    enters: Integers  # the exact state entered at `end`, or NO_ENTRY
    opening: Mask  # held at `start`
    entered: Mask  # entered unseen
    ending: Mask  # held just before `end`
    age_at_zero: Floats  # in the unit of time
    columns: Columns
    weight: Floats
    copies: Integers  # how many observed gaps it stands for

    @classmethod
    def of(cls, paths: Paths) -> "Gaps":
        """Without covariates or ages."""
        visits, (held, ending, entered) = paths.visits, paths.possibilities()
        later = np.flatnonzero(~visits.first_of_subject)
        return cls(
            later - 1,
            visits.first_of_subject[later - 1],
            visits.seen_at[later - 1],
            visits.seen_at[later],
            np.where(visits.enters[later], visits.seen[later], NO_ENTRY),
            held[later - 1],
            entered[later],
            ending[later],
            np.zeros(len(later)),
            {},
            visits.weight[later],
            visits.copies[later],
        )

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def subject(self) -> Integers:
        """Counts only those with a gap: one visit alone says nothing."""
        return np.cumsum(self.first) - 1

    @property
    def n_subjects(self) -> int:
        return int(self.subject[-1]) + 1

    @cached_property
    def subject_weight(self) -> Floats:
        return self.weight[self.first]

    @property
    def last(self) -> Mask:
        return np.roll(self.first, -1)

    @cached_property
    def rank(self) -> Integers:
        return ranks(self.first)

    @cached_property
    def length(self) -> Floats:
        return self.end - self.start

    def at_risk(self, state: int) -> Mask:
        return self.opening[:, state] | self.entered[:, state]

    def of_subjects(self, subjects: Integers) -> "Gaps":
        kept = np.isin(self.subject, subjects)
        taken = {f.name: getattr(self, f.name)[kept] for f in fields(self) if f.name != "columns"}
        return replace(self, **taken, columns={n: z[kept] for n, z in self.columns.items()})
