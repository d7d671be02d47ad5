"""Curves from sample paths, for laws that depend on the states visited before."""

import numpy as np

from smp_core.common.arrays import Floats, running_total
from smp_core.data.stays import CENSORED
from smp_core.process.paths import SamplePaths
from smp_core.process.renewal import CURVES, NEXT_MOVE, OCCUPANCY, REACHED, TIME_IN_STATE, VISITS


def changes_along(paths: SamplePaths, count: int, states: int, times: Floats) -> Floats:
    """What `count` paths add, on average, to the curves of a subject who never leaves."""
    ended = paths.began + paths.length
    opening = np.diff(paths.subject, prepend=-1) > 0
    curves = np.zeros((len(CURVES), states, len(times)))
    for j in range(states):
        into = paths.destination == j
        firsts = np.diff(paths.subject[into], prepend=-1) > 0
        entries, gained = _count_and_area(ended[into], times)
        out_of = (paths.origin == j) & (paths.destination != CENSORED)
        exits, lost = _count_and_area(ended[out_of], times)
        curves[OCCUPANCY, j] = entries - exits
        curves[TIME_IN_STATE, j] = gained - lost
        curves[VISITS, j] = entries
        curves[REACHED, j] = _count_and_area(ended[into][firsts], times)[0]
        curves[NEXT_MOVE, j] = _count_and_area(ended[into & opening], times)[0]
    return curves / count


def _count_and_area(moments: Floats, times: Floats) -> Floats:
    """How many moments have come by each time, and the total time since them."""
    ordered = np.sort(moments)
    passed = np.searchsorted(ordered, times, side="right")
    return np.array([passed, passed * times - running_total(ordered)[passed]])
