"""Sums over risk sets, for Cox's likelihood, observed curves and censoring weights alike."""

import numpy as np

from smp_core.common.arrays import Floats, Integers, running_total


class AtRisk:
    """Of `size` times in order, a row is at risk at those from `first` up to but not `stop`."""

    def __init__(self, first: Integers | None, stop: Integers, size: int) -> None:
        self._first, self._stop, self._size = first, stop, size

    def at_risk(self, values: Floats) -> Floats:
        """From (k, rows) to (k, times)."""
        totals = np.empty((len(values), self._size))
        for total, row in zip(totals, values, strict=True):
            leaving = np.bincount(self._stop, row, self._size + 1)
            if self._first is not None:
                leaving -= np.bincount(self._first, row, self._size + 1)
            np.cumsum(leaving[:0:-1], out=total[::-1])
        return totals

    def while_at_risk(self, values: Floats) -> Floats:
        """From (k, times) to (k, rows)."""
        totals = running_total(values)
        found = totals.take(self._stop, axis=1)
        return found if self._first is None else found - totals.take(self._first, axis=1)
