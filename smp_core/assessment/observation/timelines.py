"""The stays of a sample of subjects, in a chosen order."""

import numpy as np
import pandas as pd

from smp_core.assessment.observation.groups import Groups
from smp_core.assessment.observation.routes import routes_of
from smp_core.common.arrays import Floats
from smp_core.data.stays import CENSORED, Stays

ORDERS = {
    "length": "Time to the end of the path",
    "path": "Path, commonest first",
    "first": "Time to the first transition",
    "state": "Time in one state",
    "file": "Order in the file",
}


def sampled_paths(
    stays: Stays, groups: Groups, count: int, order: str = "file", state: str | None = None
) -> pd.DataFrame:
    """The rows of up to `count` subjects, taken at even steps along the order, group by group.

    The columns are line, subject, group, state, destination, start, stop and last. Time counts
    from the beginning of the subject's first stay. `state` goes with the order "state".
    """
    first, (began, ended) = stays.first_of_subject, stays.since_first_stay()
    number, last = stays.subject_number, np.append(first[1:], True)
    keys = _keys(stays, groups, ended, order, state)
    ranked = np.lexsort([*keys, groups.of_row[first]])
    chosen = ranked[np.unique(np.linspace(0, len(ranked) - 1, count).round().astype(int))]
    line = np.full(len(ranked), -1)
    line[chosen] = range(len(chosen))
    rows = np.flatnonzero(line[number] >= 0)
    frame = pd.DataFrame(
        {
            "line": line[number[rows]],
            "subject": stays.subject_labels[stays.subject[rows]].astype(str),
            "group": np.array(groups.labels)[groups.of_row[rows]],
            "state": stays.origin[rows],
            "destination": stays.destination[rows],
            "start": (began + stays.entry)[rows],
            "stop": ended[rows],
            "last": last[rows],
        }
    )
    return frame.sort_values("line", kind="stable", ignore_index=True)


def _keys(
    stays: Stays, groups: Groups, ended: Floats, order: str, state: str | None
) -> list[Floats]:
    """One value per subject in each; the last key decides first."""
    firsts = np.flatnonzero(stays.first_of_subject)
    if order == "file":
        return []
    length = np.maximum.reduceat(ended, firsts)
    if order == "path":
        return [length, routes_of(stays, groups).of_subject.astype(float)]
    if order == "first":
        moments = np.where(stays.destination == CENSORED, np.inf, ended)
        return [length, np.minimum.reduceat(moments, firsts)]
    if order == "state":
        inside = stays.origin == stays.states.index(str(state))
        return [length, np.add.reduceat(np.where(inside, stays.time - stays.entry, 0), firsts)]
    return [length]
