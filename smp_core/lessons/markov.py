"""Lesson 2: a Markov chain as a generator Q, or as rates λ and an embedded chain P."""

import numpy as np
from scipy.linalg import expm

from smp_core.common.arrays import Floats


def generator_of(intensities: Floats) -> Floats:
    """Fill in the diagonal, so that each row adds up to zero."""
    off_diagonal = intensities * (1 - np.eye(len(intensities)))
    return off_diagonal - np.diag(off_diagonal.sum(axis=1))


def rates_and_chain(generator: Floats) -> tuple[Floats, Floats]:
    """A state that is never left has rate zero and a row of zeros."""
    rates = np.abs(np.diag(generator))
    off_diagonal = generator + np.diag(rates)
    return rates, off_diagonal / np.where(rates > 0, rates, 1)[:, None]


def intensities_of(rate: float, shares: Floats, most: float = np.inf) -> Floats:
    """One row of Q off the diagonal. The rate gives way if an intensity would pass `most`.

    >>> intensities_of(2.0, np.array([0.25, 0.75])).tolist()
    [0.5, 1.5]
    """
    return shares * min(rate, most / shares.max())


def occupancy(generator: Floats, end: float, points: int = 101) -> tuple[Floats, Floats]:
    """Times, and the chance of each state at each, from the first state: a row of exp(Qt)."""
    times = np.linspace(0, end, points)
    step, rows = expm(generator * times[1]), [np.eye(len(generator))[0]]
    for _ in times[1:]:
        rows.append(rows[-1] @ step)
    return times, np.array(rows).T
