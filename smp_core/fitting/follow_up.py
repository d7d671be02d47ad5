"""What stretch of each timescale the data cover."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, running_total, weighted_median
from smp_core.data.stays import Stays
from smp_core.model import Transition
from smp_core.process.axes import on_own_axis


@dataclass(frozen=True, eq=False)
class Coverage:
    """On a transition's own timescale."""

    spans: Floats  # the beginning and end of each stretch in which anyone is at risk, (2, count)
    last_anywhere: float  # nobody is followed after, in any state
    usual_entry: float  # the median study time at which its origin was entered

    @classmethod
    def of(cls, stays: Stays, transition: Transition) -> "Coverage":
        axis = on_own_axis(stays, transition)
        rows = stays.origin == stays.states.index(transition.origin)
        entries, ends = np.sort(axis.entry[rows]), np.sort(axis.time[rows])
        gaps, whole = entries[1:] > ends[:-1], rows & ~stays.continues
        return cls(
            np.stack([entries[np.append(True, gaps)], ends[np.append(gaps, True)]]),
            float(axis.time.max()),
            weighted_median(stays.began[whole], stays.weight[whole]),
        )

    @property
    def first(self) -> float:
        return float(self.spans[0, 0])

    @property
    def last(self) -> float:
        return float(self.spans[1, -1])

    def gathered(self, curve: Callable[[Floats], Floats], times: Floats) -> Floats:
        """How much a rising curve has risen by each time, while anyone was at risk."""
        begins, ends = self.spans
        span = (np.searchsorted(begins, times, side="right") - 1).clip(0)
        whole = running_total(curve(ends) - curve(begins))[..., span]
        return np.asarray(whole + curve(times.clip(begins[span], ends[span])) - curve(begins[span]))
