"""Stays for counting who is where, with each change placed halfway between its two visits."""

import numpy as np

from smp_core.data.stays import CENSORED, Stays
from smp_core.data.visits.visits import Visits
from smp_core.errors import DataError

HALFWAY = (
    "These are the states found at the visits. A change counts from halfway between its two "
    "visits, and one that no visit found is missed, as before a death. A fitted model allows for "
    "both."
)


def for_counting(data: Stays) -> Stays:
    """Where all are seen on one schedule, this gives the prevalence at each visit exactly.

    The lengths of these stays are not estimates of anything. Exact times are left as they are.
    """
    if not isinstance(data, Visits):
        return data
    first, named = data.first_of_subject, np.flatnonzero(data.seen < len(data.states))
    seen, at, opens = data.seen[named], data.seen_at[named], first[named]
    changes = opens | (seen != np.roll(seen, 1))
    began = np.where(opens | data.enters[named], at, (at + np.roll(at, 1)) / 2)[changes]
    rows, last = named[changes], np.roll(opens[changes], -1)
    end = data.start_times + data.follow_up
    ended = np.where(last, end[data.subject_number[rows]], np.roll(began, -1))
    if not (kept := ended > began).any():
        raise DataError("No subject has a second visit, so there is nothing to follow.")
    return Stays(
        states=data.states,
        subject=data.subject[rows[kept]],
        subject_labels=data.subject_labels,
        origin=data.seen[rows[kept]],
        destination=np.where(last, CENSORED, np.roll(data.seen[rows], -1))[kept],
        time=(ended - began)[kept],
        entry=np.zeros(kept.sum()),
        began=began[kept],
        covariates=data.covariates.take(rows[kept]).reset_index(drop=True),
        time_unit=data.time_unit,
        covariate_labels=data.covariate_labels,
        caution=HALFWAY,
        weight_kind=data.weight_kind,
        weight=data.weight[rows[kept]],
    )
