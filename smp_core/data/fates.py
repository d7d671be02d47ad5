"""What became of each subject, in the forms that the other columns are held against."""

from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.common.lazy import cached_property
from smp_core.data.draft import Draft

_SAMPLE = 3000
_MOST_STATES = 12  # the commonest; a rarer one cannot be told from chance


@dataclass(frozen=True, eq=False)
class Fates:
    """Arrays have an entry for each subject of the draft."""

    draft: Draft

    @classmethod
    def of_a_sample(cls, draft: Draft) -> "Fates":
        """Whole subjects from all parts of the file, which may be sorted by the outcome."""
        if len(draft) <= _SAMPLE:
            return cls(draft)
        firsts = np.flatnonzero(draft.first)
        chosen = np.arange(0, len(firsts), len(draft) // _SAMPLE)
        stops = np.append(firsts[1:], len(draft))[chosen]
        rows = [np.arange(*span) for span in zip(firsts[chosen], stops, strict=True)]
        return cls(draft.take(np.concatenate(rows)))

    @cached_property
    def owner(self) -> Integers:
        """Per row of the draft."""
        return np.cumsum(self.draft.first) - 1

    @cached_property
    def first_rows(self) -> Integers:
        return self.draft.row[self.draft.first]

    @cached_property
    def last_rows(self) -> Integers:
        return self.draft.row[self.draft.last]

    def any(self, rows: Mask) -> Mask:
        return np.bincount(self.owner[rows], minlength=len(self.first_rows)) > 0

    def reached(self, states: tuple[int, ...]) -> Mask:
        return self.any(np.isin(self.draft.destination, states))

    @cached_property
    def entered(self) -> list[int]:
        states, counts = np.unique(self.draft.destination[self.draft.ended], return_counts=True)
        return sorted(states[np.argsort(-counts, kind="stable")][:_MOST_STATES].tolist())

    @cached_property
    def outcomes(self) -> dict[tuple[int, ...], Mask]:
        """Who reached each state; one of those that nobody leaves; and any."""
        left = set(self.draft.origin[self.draft.ended].tolist())
        ends = tuple(state for state in self.entered if state not in left)
        groups = [*((state,) for state in self.entered), ends, tuple(self.entered)]
        return {states: self.reached(states) for states in groups if states}

    @cached_property
    def length(self) -> Floats:
        return np.bincount(self.owner, self.draft.time - self.draft.entry).astype(float)

    @cached_property
    def times(self) -> list[Floats]:
        """The follow-up, its end, and the time to each state or else to that end."""
        draft = self.draft
        stops = np.nan_to_num(draft.began) + draft.time
        times = [self.length, stops[draft.last], draft.time[draft.first]]
        for state in self.entered if not draft.first.all() else ():
            until, rows = stops[draft.last], np.flatnonzero(draft.destination == state)[::-1]
            until[self.owner[rows]] = stops[rows]
            times.append(until)
        return [x for n, x in enumerate(times) if not any(np.array_equal(x, y) for y in times[:n])]
