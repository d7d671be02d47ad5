"""The rows that one block of a likelihood reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.data.stays import Stays

# Rows per piece: small enough for a piece's Hessian terms to stay in the processor's cache.
_PIECE = 8192
_MOST_PER_OUTCOME = 2500
_THINNED_FROM = 10_000


@dataclass(frozen=True, eq=False)
class Sample:
    time: Floats
    entry: Floats
    outcome: Integers  # index of the exit taken; −1 for a censored row or an exit of another block
    subject: Integers
    weight: Floats
    columns: tuple[Floats, ...] = ()  # working columns per predictor, (parameters, rows)
    sampled: bool = False  # the weights are sampling weights, so each row was observed once

    def __len__(self) -> int:
        return len(self.time)

    @property
    def copies(self) -> Floats:
        """How many observed rows each stands for."""
        return np.ones(len(self)) if self.sampled else self.weight

    @classmethod
    def of(cls, stays: Stays, rows: Integers | slice, destinations: Sequence[int]) -> "Sample":
        reached = stays.destination[rows]
        outcome = np.full(len(reached), -1)
        for index, destination in enumerate(destinations):
            outcome += (reached == destination) * (index + 1)
        return cls(
            stays.time[rows],
            stays.entry[rows],
            outcome,
            stays.subject[rows],
            np.ascontiguousarray(stays.weight[rows]),
            sampled=stays.weight_kind == "sampling",
        )

    def take(self, rows: Integers | slice) -> "Sample":
        return Sample(
            self.time[rows],
            self.entry[rows],
            self.outcome[rows],
            self.subject[rows],
            self.weight[rows],
            tuple(
                (columns[:, rows] if isinstance(rows, slice) else columns.take(rows, axis=1))
                for columns in self.columns
            ),
            self.sampled,
        )

    def pieces(self) -> Iterator["Sample"]:
        """Consecutive runs of whole subjects."""
        cuts = np.unique(np.searchsorted(self.subject, self.subject[::_PIECE]))
        for start, stop in zip(cuts, [*cuts[1:], len(self)], strict=True):
            yield self.take(slice(start, stop))

    def thinned(self) -> "Sample":
        """A weighted stand-in for a large sample, on which the search for optima is cheap.

        Rows are taken at even steps of weight in order of time, so their own order does not matter.
        """
        if len(self) <= _THINNED_FROM:
            return self
        weight, equal = np.zeros(len(self)), np.ptp(self.weight) == 0
        for outcome in range(-1, self.outcome.max() + 1):
            rows = np.flatnonzero(self.outcome == outcome)
            ranked = _by_time(rows, self.time[rows])
            # The extremes stand for themselves: a start that ignores them may be infeasible.
            middle, kept = ranked[20:-20], np.append(ranked[:20], ranked[-20:])
            if len(middle) > _MOST_PER_OUTCOME:
                marks = (np.arange(_MOST_PER_OUTCOME) + 0.5) / _MOST_PER_OUTCOME
                if equal:
                    total, taken = len(middle) * self.weight[0], (marks * len(middle)).astype(int)
                else:
                    total = (reached := np.cumsum(self.weight[middle]))[-1]
                    taken = np.searchsorted(reached, marks * total, side="right")
                np.add.at(weight, middle[taken], total / _MOST_PER_OUTCOME)
            else:
                kept = rows
            weight[kept] = self.weight[kept]
        return replace(self, weight=weight).take(np.flatnonzero(weight > 0))


def thinned_size(rows: int, exits: int) -> int:
    """About how many rows `Sample.thinned` keeps."""
    return rows if rows <= _THINNED_FROM else min(rows, _MOST_PER_OUTCOME * (exits + 1))


def _by_time(rows: Integers, times: Floats) -> Integers:
    """Sorting row numbers packed under single-precision times is five times faster than argsort."""
    leading = (times / times.max(initial=1e-300)).astype(np.float32).view(np.int32)
    return np.sort(leading.astype(np.int64) << 32 | rows) & 0xFFFFFFFF
