"""Lesson 3: the intensities that exponential stays imply."""

from collections.abc import Sequence

import numpy as np

from smp_core.common.arrays import Floats, log_sum_exp
from smp_core.fitting import Fit


def exponential_intensities(p: float, means: Sequence[float], times: Floats) -> Floats:
    """α̃_j = λ_j p_j exp(−λ_j t) / Σ_k p_k exp(−λ_k t), with shape (exits, times)."""
    rates = 1 / np.array(means)[:, None]
    waiting = np.log([p, 1 - p])[:, None] - rates * times
    return np.asarray(rates * np.exp(waiting - log_sum_exp(waiting)))


def first_state(fit: Fit) -> tuple[float, list[float]]:
    """From an exponential fit: p of the first state's first exit, and each exit's mean stay."""
    exits = [t for t in fit.transitions if t.transition.origin == fit.model.origins[0]]
    p = fit.typical_chain[exits[0].transition.pair].p.estimate
    return p or 0.0, [t.parameters["scale"].estimate or 0.0 for t in exits]
