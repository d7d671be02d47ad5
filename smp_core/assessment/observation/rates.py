"""Events per unit of time at risk."""

import numpy as np
import pandas as pd
from scipy import special

from smp_core.assessment.observation.groups import Groups
from smp_core.common.arrays import quietly
from smp_core.data.stays import Stays


@quietly
def crude_rates(stays: Stays, groups: Groups) -> pd.DataFrame:
    """A row per transition and group: from, to, group, events, time_at_risk, rate, lower, upper.

    The limits are the exact 95% ones of a Poisson count d: the 2.5% point of Gamma(d) and the
    97.5% point of Gamma(d + 1), over the time at risk. With no time at risk there is no rate.
    Under sampling weights or clusters, d is the count that would give the rate's design-based
    error, and `events` and `time_at_risk` remain those of the sample.
    """
    rows, count, unit = [], len(groups.labels), stays.unit
    for origin, to in stays.transition_counts:
        here = np.flatnonzero(stays.origin == stays.states.index(origin))
        group, weight, copies = groups.of_row[here], stays.weight[here], stays.copies[here]
        moved = stays.destination[here] == stays.states.index(to)
        length = stays.time[here] - stays.entry[here]
        events, time = (np.bincount(group, copies * each, count) for each in (moved, length))
        rate, d, exposure = events / time, events, time
        if stays.has_design:
            total = np.bincount(group, weight * length, count)
            rate = np.bincount(group, weight * moved, count) / total
            cells, cell = np.unique(unit[here] * count + group, return_inverse=True)
            residuals = np.bincount(cell, weight * (moved - rate[group] * length))
            variance = np.bincount(cells % count, residuals**2, count) / total**2
            # One event, or one cluster, shows no spread. So no rate is surer than its events.
            d = np.where(events > 0, np.fmin(rate**2 / variance, events), 0)
            design_effect = np.bincount(group, weight**2 / copies * length, count) * time / total**2
            exposure = np.where(events > 0, d / rate, time / design_effect)
        exposure = np.where(time > 0, exposure, np.nan)
        lower = np.where(d > 0, special.gammaincinv(d, 0.025), 0) / exposure
        upper = special.gammaincinv(d + 1, 0.975) / exposure
        each = zip(groups.labels, events.astype(int), time, rate, lower, upper, strict=True)
        rows += [(origin, to, *values) for values in each]
    return pd.DataFrame(
        rows, columns=["from", "to", "group", "events", "time_at_risk", "rate", "lower", "upper"]
    )
