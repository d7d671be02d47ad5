"""What the readers of a fit need to know of its data, however those were observed."""

from dataclasses import dataclass

import numpy as np

from smp_core.data.stays import Stays


@dataclass(frozen=True)
class DataSummary:
    sample_size: int  # the n of BIC, which is the same under both approaches
    follow_up: dict[str, float]  # per state, the longest time that anyone was seen to spend in it
    first_entry: dict[str, float]  # per state, the time in it before which nobody is observed

    @classmethod
    def of_stays(cls, stays: Stays) -> "DataSummary":
        longest = np.zeros(len(stays.states))
        np.maximum.at(longest, stays.origin, stays.time)
        earliest = longest.copy()
        np.minimum.at(earliest, stays.origin, stays.entry)
        return cls(
            stays.n_stays,
            dict(zip(stays.states, longest.tolist(), strict=True)),
            dict(zip(stays.states, earliest.tolist(), strict=True)),
        )
