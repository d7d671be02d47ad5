"""Lesson 0: one subject's path, and the clock that restarts with each transition."""

from typing import NamedTuple

import numpy as np
from scipy.special import gamma

from smp_core.common.arrays import Floats


class Stay(NamedTuple):
    state: str
    start: float
    end: float


STATES = ("Well", "Ill", "Dead")
TRANSITIONS = (("Well", "Ill"), ("Ill", "Well"), ("Well", "Dead"), ("Ill", "Dead"))
PATH = (Stay("Well", 0, 3), Stay("Ill", 3, 4.5), Stay("Well", 4.5, 7), Stay("Ill", 7, 9))
END = 10.0
_MEAN_STAYS = {"Well": 3.0, "Ill": 2.0}


def position(now: float) -> tuple[str, float | None]:
    """The subject's state and the time spent in it; after death, no clock runs.

    >>> position(3.0), position(6.0), position(9.5)
    (('Ill', 0.0), ('Well', 1.5), ('Dead', None))
    """
    for stay in PATH:
        if stay.start <= now < stay.end:
            return stay.state, now - stay.start
    return STATES[-1], None


def leaving_rate(state: str, clock: Floats, shape: float) -> Floats:
    """The hazard of a Weibull stay whose mean is the same at every shape."""
    scale = _MEAN_STAYS[state] / gamma(1 + 1 / shape)
    return np.asarray(shape / scale * (clock / scale) ** (shape - 1))
