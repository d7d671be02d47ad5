"""Probability that flows along weighted links, forward in time; and its adjoint, backward.

The masses solve x = x₀ + Mx. M is triangular but for the links inside a gap, where a cycle can
lead back, so those are solved as one small dense system for each gap.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from smp_core.common.arrays import Floats, Integers

NOWHERE = 0  # the slot of paths that the visits rule out
# Each gap's links act in this order. A link's stage is PARTS × the gap's rank + its part.
CARRIED, INSIDE, CLOSING = range(PARTS := 3)


class Flow:
    def __init__(
        self,
        links: Sequence[Integers],
        n_slots: int,
        systems: tuple[Integers, Integers, Integers],
    ) -> None:
        """`links` are source, target and stage. `systems` are each gap's first slot, its number of
        slots and its rank, in the order of the slots.
        """
        (source, target, stage), (first, size, rank) = links, systems
        self._source, self._target, self._n_slots = source, target, n_slots
        used, inside = target != NOWHERE, stage % PARTS == INSIDE
        order = np.flatnonzero(used & ~inside)
        self._order = order[np.argsort(stage[order], kind="stable")]
        cuts = np.searchsorted(stage[self._order], np.arange(PARTS * (rank.max() + 1) + 1))
        self._stages = [
            (slice(a, b), source[self._order[a:b]], target[self._order[a:b]])
            for a, b in pairwise(cuts)
        ]
        self._inside = np.flatnonzero(used & inside)
        gap = np.searchsorted(first, source[self._inside], side="right") - 1
        linked = np.flatnonzero(np.bincount(gap, minlength=len(first)))
        self._systems: dict[int, list[tuple[slice, Integers]]] = {}
        corner, self._cells = np.zeros(len(first), dtype=int), 0
        for step, width in np.unique(np.stack([rank[linked], size[linked]]), axis=1).T:
            alike = linked[(rank[linked] == step) & (size[linked] == width)]
            corner[alike] = self._cells + width**2 * np.arange(len(alike))
            cells = slice(self._cells, self._cells + width**2 * len(alike))
            slots = first[alike, None] + np.arange(width)
            self._systems.setdefault(PARTS * step + INSIDE, []).append((cells, slots))
            self._cells = cells.stop
        row, column = (ends[self._inside] - first[gap] for ends in (target, source))
        self._places = corner[gap] + row * size[gap] + column

    def spread(self, weights: Floats, slots: Integers, values: Floats, backward: bool) -> Floats:
        """The masses that follow from these `values`; or, `backward`, what each slot is worth."""
        found, ordered = np.zeros(self._n_slots), weights[self._order]
        found[slots] = values
        cells = np.zeros(self._cells)
        cells[self._places] = weights[self._inside]
        stages = list(enumerate(self._stages))
        for stage, (span, source, target) in reversed(stages) if backward else stages:
            if len(source):
                giver, taker = (target, source) if backward else (source, target)
                np.add.at(found, taker, ordered[span] * found[giver])
            for block, own in self._systems.get(stage, ()):
                width = own.shape[1]
                system = np.eye(width) - cells[block].reshape(-1, width, width)
                system = system.mT if backward else system
                found[own] = np.linalg.solve(system, found[own][..., None])[..., 0]
        return found

    def by_weight(self, masses: Floats, worth: Floats) -> Floats:
        return masses[self._source] * worth[self._target]
