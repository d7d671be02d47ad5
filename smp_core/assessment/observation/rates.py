"""Events per unit of time at risk."""

import numpy as np
import pandas as pd
from scipy import special

from smp_core.assessment.observation.groups import Groups
from smp_core.common.arrays import quietly
from smp_core.data.stays import CENSORED, Stays


@quietly
def crude_rates(stays: Stays, groups: Groups) -> pd.DataFrame:
    """A row per transition and group: from, to, group, events, time_at_risk, rate, lower, upper.

    The limits are the exact 95% ones of a Poisson count d: the 2.5% point of Gamma(d) and the
    97.5% point of Gamma(d + 1), over the time at risk. With no time at risk there is no rate.
    """
    size, count, moved = len(stays.states), len(groups.labels), stays.destination != CENSORED
    cell = stays.origin.astype(np.int64) * count + groups.of_row
    exposure = np.bincount(cell, stays.time - stays.entry, size * count).reshape(size, count)
    counts = np.bincount(cell[moved] * size + stays.destination[moved], minlength=size**2 * count)
    events = counts.reshape(size, count, size)
    code = {state: index for index, state in enumerate(stays.states)}
    frame = pd.DataFrame(
        (
            (i, j, label, events[code[i], group, code[j]], exposure[code[i], group])
            for i, j in stays.transition_counts
            for group, label in enumerate(groups.labels)
        ),
        columns=["from", "to", "group", "events", "time_at_risk"],
    )
    d, time = frame["events"].to_numpy(float), frame["time_at_risk"].to_numpy(float)
    time = np.where(time > 0, time, np.nan)
    return frame.assign(
        rate=d / time,
        lower=np.where(d > 0, special.gammaincinv(d, 0.025), 0) / time,
        upper=special.gammaincinv(d + 1, 0.975) / time,
    )
