"""Which subjects of a second data set were also in the fit.

Many studies number their subjects from 1, and an export may number them anew. So identifiers alone
decide nothing: records must agree, and more often than chance explains.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from smp_core.common.arrays import Mask
from smp_core.data.stays import Stays

_LEVEL = 0.005
_MARGIN = 2.0  # on the agreements expected by chance, since the two case mixes may differ
_UNSEEN_PAIRS = 4
_DIGITS = 9

Hashes = np.ndarray[Any, np.dtype[np.uint64]]


class _Records(NamedTuple):
    """Per subject."""

    baseline: Hashes
    history: Hashes


def also_in_the_fit(other: Stays, first: Stays) -> Mask:
    """Per subject of `other`."""
    if len(other) == len(first) and np.array_equal(other.time, first.time):
        return np.ones(other.n_subjects, dtype=bool)
    shared = [
        str(name)
        for name, values in first.covariates.items()
        if other.spelling(str(name)) in other.covariates
        and (other.covariates[other.spelling(str(name))].dtype == "category")
        == (values.dtype == "category")
    ]
    ours, theirs = _records(first, shared), _records(other, shared)
    places = pd.Series(np.arange(first.n_subjects), _identifiers(first))
    namesake = places[~places.index.duplicated()].reindex(_identifiers(other), fill_value=-1)
    by_name = [_namesakes(a, b, namesake.to_numpy()) for a, b in zip(ours, theirs, strict=True)]
    named = np.asarray(np.any(by_name, axis=0))
    twins = _twins(ours, theirs)
    # Once identifiers are known to hold in both files, a twin under another one is a coincidence.
    return named if _MARGIN * named.sum() >= twins.sum() else named | twins


def _identifiers(stays: Stays) -> "pd.Index[Any]":
    return stays.subject_labels[stays.subject[stays.first_of_subject]].astype(str)


def _records(stays: Stays, names: list[str]) -> _Records:
    states, firsts = np.array([*stays.states, ""], dtype=object), stays.first_of_subject
    state = pd.util.hash_array(states)
    own = stays.covariates[[stays.spelling(name) for name in names]][firsts].round(_DIGITS)
    baseline = _hashed(own.assign(**{"from": state[stays.origin[firsts]]}))
    rows = {"from": state[stays.origin], "to": state[stays.destination]}
    history = _hashed(pd.DataFrame(rows | {"time": stays.time.round(_DIGITS)}))
    return _Records(baseline, np.add.reduceat(history, np.flatnonzero(firsts)))


def _hashed(frame: pd.DataFrame) -> Hashes:
    return np.asarray(pd.util.hash_pandas_object(frame, index=False), dtype=np.uint64)


def _namesakes(ours: Hashes, theirs: Hashes, namesake: np.ndarray) -> Mask:
    """Those who agree with the subject of their own identifier."""
    named = namesake >= 0
    agree = named & (ours[namesake] == theirs)
    at_random = _times_held(ours, theirs[named]).sum() / len(ours)
    # Two files that are sorted alike agree with the subjects next door as well.
    next_door = (ours[namesake[named] - 1] == theirs[named]).sum()
    return np.asarray(agree & _beyond_chance(agree.sum(), max(at_random, next_door)))


def _twins(ours: _Records, theirs: _Records) -> Mask:
    """Those with a record that one subject of the fit has, whatever they are called.

    By Good and Turing, a stranger repeats such a record about as often as the fit's own subjects
    come in pairs.
    """
    first, other = (each.baseline ^ each.history for each in (ours, theirs))
    held, pairs = _times_held(first, other), (_times_held(first, first) == 2).sum()
    # That no pair was seen says little, unless covariates and times each tell subjects apart.
    distinct = all(np.mean(_times_held(part, part) == 1) > 0.5 for part in ours)
    expected = (pairs + (0.1 if distinct else _UNSEEN_PAIRS)) * len(other) / len(first)
    if not _beyond_chance((held == 1).sum(), expected):
        return np.zeros(len(other), dtype=bool)
    return np.asarray(held > 0 if held.all() else held == 1)


def _times_held(ours: Hashes, asked: Hashes) -> np.ndarray:
    return pd.Series(ours).value_counts().reindex(asked, fill_value=0).to_numpy()


def _beyond_chance(count: int, expected: float) -> bool:
    return bool(count and special.pdtrc(count - 1, _MARGIN * expected) < _LEVEL)
