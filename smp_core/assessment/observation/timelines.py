"""The stays of a sample of subjects, in a chosen order."""

import numpy as np
import pandas as pd

from smp_core.assessment.observation.groups import Groups
from smp_core.assessment.observation.routes import routes_of
from smp_core.common.arrays import Floats, run_holding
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
    first = stays.first_of_subject
    keys = _keys(stays, groups, stays.since_first_stay()[1], order, state)
    ranked = np.lexsort([*keys, groups.of_row[first]])
    places = np.unique(np.linspace(0, stays.n_subjects - 1, count).round().astype(int))
    chosen = ranked[run_holding(stays.copies[first][ranked], places)]
    drawn, labels = stays.histories(chosen), np.array(groups.labels)[groups.of_row[first][chosen]]
    began, ended = drawn.since_first_stay()
    return pd.DataFrame(
        {
            "line": drawn.subject,
            "subject": drawn.subject_labels[drawn.subject].astype(str),
            "group": labels[drawn.subject],
            "state": drawn.origin,
            "destination": drawn.destination,
            "start": began + drawn.entry,
            "stop": ended,
            "last": np.append(drawn.first_of_subject[1:], True),
        }
    )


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
