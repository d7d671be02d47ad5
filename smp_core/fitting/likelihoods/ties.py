"""The terms of Efron's rule for tied events.

Of d events at one time, the k-th sees a risk set from which the share k / d of all d has gone. That
makes d terms, and a row that stands for a million subjects should not cost a million. The terms are
smooth in k but for a pole just past the last. So the last few are kept, and the rest are summed by
Gauss's rule for equally spaced points, in runs that double in length away from the pole.
"""

from typing import NamedTuple

import numpy as np

from smp_core.common.arrays import Floats, Integers, counting_within

_KEPT = 32
_NODES = 8  # per run, for a relative error below 1e-12


class TieTerms(NamedTuple):
    """In order of time."""

    time: Integers  # which tie
    gone: Floats  # the share of the tie that has left the risk set
    repeats: Floats  # how many of the tie's terms this one stands for


def efron_terms(sizes: Integers) -> TieTerms:
    """
    >>> efron_terms(np.array([1, 4])).gone
    array([0.  , 0.75, 0.5 , 0.25, 0.  ])
    """
    if sizes.max(initial=1) == 1:
        return TieTerms(np.arange(len(sizes)), np.zeros(len(sizes)), np.ones(len(sizes)))
    kept = np.minimum(sizes, _KEPT)
    time, left = np.repeat(np.arange(len(sizes)), kept), counting_within(kept) + 1.0
    repeats = np.ones(len(time))
    if len(large := np.flatnonzero(sizes > _KEPT)):
        runs = np.ceil(np.log2(sizes[large] / _KEPT)).astype(int)
        ties, before = np.repeat(large, runs), _KEPT * 2.0 ** counting_within(runs)
        nodes, weights = _gauss(np.minimum(before, sizes[ties] - before))
        time = np.append(time, np.repeat(ties, _NODES))
        order = np.argsort(time, kind="stable")
        time, left = time[order], np.append(left, before[:, None] + nodes)[order]
        repeats = np.append(repeats, weights)[order]
    return TieTerms(time, 1 - left / sizes[time], repeats)


def _gauss(lengths: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for a sum over 1, …, n, from the recurrence of Gram's polynomials."""
    distinct, place = np.unique(lengths, return_inverse=True)
    n, k = distinct[:, None], np.arange(1, _NODES)
    jacobi = np.zeros((len(n), _NODES, _NODES))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt(np.maximum(n**2 - k**2, 0) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    return (nodes + (n + 1) / 2)[place], (n * vectors[:, 0] ** 2)[place]
