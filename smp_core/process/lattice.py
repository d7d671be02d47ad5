"""An uneven lattice of times from now: close together early, where short stays end."""

from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, interpolated, running_total
from smp_core.common.lazy import cached_property

# Cells are even in log(1 + t / early) + _EVENNESS × t / horizon.
_EVENNESS = 3.0
# The width of the cell that holds a break, relative to its time.
_INSTANT = 1e-7
# So that rounding puts no step after its break, and no time asked for before it.
_BREAK_LATER, _READ_LATER = 1 + 1e-9, 1 + 1e-8
_SPARE_CELLS = 1.5  # past the last time, so that it lies between the middles of two


@dataclass(frozen=True, eq=False)
class Lattice:
    """A break is a moment at which curves jump. It ends a cell of next to no width."""

    edges: Floats
    instant: Mask  # per cell

    @classmethod
    def of(cls, times: Floats, early: float, cells: int, breaks: Floats) -> "Lattice":
        last = times.max()
        probe = np.append(0, np.geomspace(early / 100, 2 * last, 400))
        place = np.log1p(probe / early) + _EVENNESS * probe / last
        place *= cells / np.interp(last, probe, place)
        end = np.interp(cells + _SPARE_CELLS, place, probe)
        breaks = breaks[(breaks > 0) & (breaks < end * 0.9999)] * _BREAK_LATER
        breaks = breaks[np.diff(breaks, prepend=0.0) > 10 * _INSTANT * breaks]
        ends = np.interp([0, *breaks, end], probe, place)
        counts = np.ceil(np.diff(ends)).astype(int).clip(1)
        asked = np.searchsorted(breaks, times * _READ_LATER, side="right")
        counts[asked] = counts[asked].clip(2)  # a slope needs two
        firsts = np.append(0, np.cumsum(counts))
        edges = np.interp(np.interp(np.arange(firsts[-1] + 1), firsts, ends), place, probe)
        edges[firsts[1:-1]] = breaks
        edges = np.union1d(edges, breaks * (1 - _INSTANT))
        return cls(edges, np.isin(edges[1:], breaks))

    def __len__(self) -> int:
        return len(self.instant)

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    def read(self, averages: Floats, times: Floats) -> Floats:
        """A curve that starts at zero, from its average over each cell. No slope spans a break."""
        wide = np.flatnonzero(~self.instant)
        middles = np.append(0, self.edges[wide] + self.widths[wide] / 2)
        stretch = np.concatenate([[0], np.cumsum(self.instant)[wide], [-1]])
        own = np.searchsorted(self.edges[wide], times * _READ_LATER, side="right")
        side = np.where(times > middles[own], 1, -1)
        other = np.where(stretch[own + side] == stretch[own], own + side, own - side)
        share = (times - middles[own]) / (middles[other] - middles[own])
        values = np.concatenate([np.zeros_like(averages[..., :1]), averages[..., wide]], axis=-1)
        return np.asarray(values[..., own] * (1 - share) + values[..., other] * share)

    def area(self, averages: Floats, times: Floats) -> Floats:
        return interpolated(running_total(averages * self.widths), self.edges, times)


@dataclass(frozen=True, eq=False)
class Triangle:
    """For a stay entered at each edge, the later moments at which its law is worked out.

    They are the later edges, and `finer` more within its first cell, where a density may be
    infinite or a whole stay over. All rows lie end to end in one array of points; a piece runs
    from one point to the next, and a pair is an edge of entry with a cell that is not before it.
    """

    entry: Integers  # per point, the edge at which the stay began
    duration: Floats  # per point
    row_starts: Integers  # per edge of entry, its first point
    pair_starts: Integers  # per pair, its first piece
    first_pieces: Integers  # those of each row's first pair, (finer, edges of entry)
    within_row: Mask  # per piece
    # Per piece, where it begins in its cell and how much of it it covers.
    offset: Floats
    share: Floats

    @classmethod
    def of(cls, lattice: Lattice, finer: int) -> "Triangle":
        size, edges = len(lattice), lattice.edges
        lengths = finer + size - np.arange(size)
        row_starts = np.cumsum(lengths) - lengths
        entry = np.repeat(np.arange(size), lengths)
        rank = np.arange(len(entry)) - row_starts[entry]
        cell = entry + np.maximum(rank - finer + 1, 0)  # that the point opens
        offset = np.where(rank < finer, (rank / finer) ** 4, 0.0)
        widths = np.append(lattice.widths, 0.0)
        duration = edges[cell] - edges[entry] + offset * widths[cell]
        within_row = np.diff(entry) == 0
        share = np.where(np.diff(cell) == 0, np.diff(offset), 1 - offset[:-1])
        # What happens in an instant happens at its end, so it is not met by the same step again.
        instant = np.append(lattice.instant, False)[cell[:-1]]
        return cls(
            entry,
            duration,
            row_starts,
            np.flatnonzero((offset[:-1] == 0) & within_row),
            row_starts + np.arange(finer)[:, None],
            within_row,
            np.where(instant, 1.0, offset[:-1]),
            np.where(instant, 0.0, share),
        )

    @cached_property
    def diagonal(self) -> Integers:
        """Per edge of entry, its first pair; and then the number of pairs."""
        return np.append(0, np.cumsum(np.arange(len(self.row_starts), 0, -1)))

    def on_edges(self, masses: Floats, positions: Floats) -> Floats:
        """Per pair, the mass at the cell's first edge, such that each piece keeps its mean."""
        later = self._per_pair(masses * (self.offset + self.share * positions))
        found = self._per_pair(masses) - later
        later[..., self.diagonal[1:] - 1] = 0  # past the lattice's end
        found[..., 1:] += later[..., :-1]
        return np.asarray(found)

    def _per_pair(self, pieces: Floats) -> Floats:
        """Only a row's first pair has more than one piece."""
        totals = pieces.take(self.pair_starts, axis=-1)
        totals[..., self.diagonal[:-1]] = pieces.take(self.first_pieces, axis=-1).sum(axis=-2)
        return totals
