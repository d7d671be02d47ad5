"""How the stays in a state end, and when."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smp_core.assessment.observation.groups import Groups
from smp_core.assessment.observation.observed import Observed, default_times, observed_in_groups
from smp_core.assessment.observation.spells import stays_in
from smp_core.common.arrays import quantiles
from smp_core.data.stays import CENSORED, Stays

_QUARTILES = (0.25, 0.5, 0.75)


def observed_endings(
    stays: Stays, state: str, groups: Groups, by: str | None = None, whole: bool = True
) -> Observed:
    """By time in the state: the share still in it, and each exit's cumulative incidence.

    Unless `whole`, a few long stays do not stretch the times.
    """
    rows = np.flatnonzero(stays.origin == stays.states.index(state))
    spells, states = stays_in(stays, state)
    notes = groups.notes
    if stays.weight_kind == "sampling":  # a design draws subjects, not stays
        spells = replace(spells, cluster=stays.unit[rows])
    elif not stays.cluster and (np.diff(stays.subject[rows[spells.first_of_unit]]) == 0).any():
        notes += ("Some subjects have several such stays. The bands treat those as independent.",)
    own = Groups(groups.labels, groups.of_row[rows], notes)
    ended, until = rows[spells.destination != CENSORED], spells.last_time
    if len(ended) and not whole:
        long = quantiles(stays.time[ended], 0.9, stays.copies[ended])
        until = min(until, 2 * float(long))
    seen = observed_in_groups(stays, spells, own, by, default_times(spells, until))
    return replace(seen, states=states, spans_follow_up=True)


def ending_counts(stays: Stays, state: str, groups: Groups) -> pd.DataFrame:
    """A row per group and way of ending: group, to, stays, share, q1, median and q3 of the length.

    `to` is None for censored stays. These describe what was seen, and allow for no censoring.
    Sampling weights act on the shares and the lengths; `stays` counts the sample.
    """
    rows = np.flatnonzero((stays.origin == stays.states.index(state)) & ~stays.continues)
    totals, names = np.bincount(groups.of_row[rows], stays.weight[rows]), (*stays.states, None)
    found = []
    cells = groups.of_row[rows] * len(names) + stays.destination[rows] + 1
    for cell in np.flatnonzero(np.bincount(cells)):
        own = rows[cells == cell]
        group, to = groups.of_row[own[0]], stays.destination[own[0]]
        lengths, weight, copies = stays.time[own], stays.weight[own], stays.copies[own]
        if stays.weight_kind == "sampling":
            quartiles = np.quantile(lengths, _QUARTILES, method="inverted_cdf", weights=weight)
        else:
            quartiles = quantiles(lengths, _QUARTILES, copies)
        share = weight.sum() / totals[group]
        found.append((groups.labels[group], names[to], int(copies.sum()), share, *quartiles))
    return pd.DataFrame(found, columns=["group", "to", "stays", "share", "q1", "median", "q3"])
