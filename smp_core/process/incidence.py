"""A stay's cumulative incidences as a table, from which any lattice takes its masses."""

from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, interpolated, running_total
from smp_core.process.stay import StayTable

_ROUGH_SPACING = 0.1
_END_RATIO = 8.0


@dataclass(frozen=True, eq=False)
class Incidence:
    """CIF_ij from a given time in the state, straight between nodes; (exits, batch, nodes)."""

    nodes: Floats
    values: Floats
    areas: Floats  # ∫ CIF up to each node

    @classmethod
    def of(cls, law: StayTable, spacing: float, times: Floats, elapsed: float = 0.0) -> "Incidence":
        """As far as the last of `times` needs, and exact at each unless the spacing is rough."""
        first, last = times[times > 0].min() * 1e-4, times.max() * 1.05
        if spacing < _ROUGH_SPACING:
            # A hair later, so that a Cox step at exactly a requested time is counted.
            exact = (elapsed + times) * (1 + 1e-13)
            return cls._between(law, spacing, first, last, elapsed, exact)
        # With rounded ends, a rough table serves the next horizon too.
        low, high = np.log([first * _END_RATIO, last]) / np.log(_END_RATIO)
        key = spacing, _END_RATIO ** np.floor(low), _END_RATIO ** np.ceil(high), elapsed
        kept = law.last_tables.get(elapsed > 0)
        if kept is None or kept[0] != key:
            kept = law.last_tables[elapsed > 0] = key, cls._between(law, *key, np.empty(0))
        table: Incidence = kept[1]
        return table

    @classmethod
    def _between(
        cls,
        law: StayTable,
        spacing: float,
        first: float,
        last: float,
        elapsed: float,
        exact: Floats,
    ) -> "Incidence":
        even = np.geomspace(first, last, int(np.log(last / first) / spacing) + 2)
        grid = law.grid(spacing, elapsed, [elapsed + even, exact])
        grid = grid[: np.searchsorted(grid, elapsed + last) + 1]
        values, nodes = law.incidence(grid), grid - elapsed
        trapezia = (values[..., 1:] + values[..., :-1]) * (np.diff(nodes) / 2)
        return cls(nodes, values, running_total(trapezia))

    def at(self, times: Floats) -> Floats:
        return interpolated(self.values, self.nodes, times)

    def area(self, times: Floats) -> Floats:
        left = np.searchsorted(self.nodes, times, side="right") - 1
        since, right = times - self.nodes[left], np.minimum(left + 1, len(self.nodes) - 1)
        later = since**2 / np.where(
            right > left, 2 * (self.nodes[right] - self.nodes[left]), np.inf
        )
        found = self.areas.take(left, -1)
        found += self.values.take(left, -1) * (since - later)
        found += self.values.take(right, -1) * later
        return found

    def on_lattice(self, edges: Floats) -> Floats:
        """The mass at each node: the rise in the CIF's average from one cell to the next."""
        areas = self.area(edges)
        masses = (areas[..., 1:] - areas[..., :-1]) / (edges[1:] - edges[:-1])
        masses[..., 1:] -= masses[..., :-1].copy()
        return masses
