"""Where the optimiser starts."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.process.laws import ParametricLaw

_SEED = 20_210_301
_RANDOM_PAIRS = 2


def law_starts(law: ParametricLaw, sample: Sample, exit_index: int, claim: Floats) -> list[Floats]:
    """Starts for a law that takes its own events and a share `claim` of each censored row."""
    events, censored = (
        np.flatnonzero(sample.outcome == exit_index),
        np.flatnonzero(sample.outcome < 0),
    )
    rows = np.concatenate([events, censored])
    time, weight = sample.time[rows], sample.weight[rows]
    weight[len(events) :] *= claim
    # A row cut from a longer stay must not count the time before its entry again.
    entered = sample.entry[rows] / time
    pilot = _weibull_pilot(np.log(time) - law.log_unit, weight, entered, len(events))
    return [np.append(theta, np.zeros(law.predictor.size)) for theta in law.family.starts(*pilot)]


def _weibull_pilot(x: Floats, weight: Floats, entered: Floats, events: int) -> tuple[float, float]:
    """A rough Weibull fit without covariates: log H at x = 0, and the log of its shape."""
    count = weight[:events].sum()
    event_mean = weight[:events] @ x[:events] / count
    top, log_shape = x.max(), 0.0
    below = x - top
    moments = np.array([weight, weight * below, weight * below**2])
    for _ in range(4):
        shape = math.exp(log_shape)
        total, first, second = moments @ np.exp(shape * below)
        mean = first / total
        score, spread = 1 + shape * (event_mean - top - mean), shape**2 * (second / total - mean**2)
        log_shape = min(log_shape + max(-1.0, min(1.0, score / (2 - min(score, 1) + spread))), 2.5)
    shape = np.exp(log_shape)
    exposure = weight @ (np.exp(shape * below) * (1 - entered**shape))
    return float(np.log(count / exposure) - shape * top), log_shape


def mixture_start(
    laws: Sequence[ParametricLaw], sample: Sample, allocation: Floats, chain_size: int
) -> Floats:
    """Approach I's parameters when the censored rows are shared out as `allocation` says."""
    own = [law_starts(law, sample, j, allocation[j])[0] for j, law in enumerate(laws)]
    return np.concatenate([*own, _odds_start(sample, allocation, chain_size)])


def _odds_start(sample: Sample, allocation: Floats, chain_size: int) -> Floats:
    censored = sample.outcome < 0
    events = np.bincount(sample.outcome[~censored], sample.weight[~censored])
    totals = events + allocation @ sample.weight[censored]
    odds = np.zeros((len(totals) - 1, 1 + chain_size))
    odds[:, 0] = np.log(totals[1:] / totals[0])
    return odds.ravel()


def mixture_starts(
    laws: Sequence[ParametricLaw], sample: Sample, chain_size: int
) -> Iterator[Floats]:
    """One per exit that could take the long censored stays, a neutral one, and seeded ones."""
    censored = sample.outcome < 0
    exits, rows = len(laws), int(censored.sum())
    events = np.bincount(sample.outcome[~censored], sample.weight[~censored])
    neutral = np.repeat(events[:, None] / events.sum(), rows, axis=1)
    yield mixture_start(laws, sample, neutral, chain_size)
    if not rows and not sample.entry.any():
        return  # without mixed rows the likelihood splits by exit
    for taker in np.eye(exits):
        yield mixture_start(laws, sample, np.repeat(taker[:, None], rows, axis=1), chain_size)
    rng = np.random.default_rng(_SEED)
    for _ in range(_RANDOM_PAIRS + exits - 2):
        shares = rng.dirichlet(np.full(exits, 0.5))
        centre = mixture_start(laws, sample, np.repeat(shares[:, None], rows, axis=1), chain_size)
        # Large effects reach the optima in which the taker differs between groups of subjects.
        scale = [np.repeat([0.2, 1.0], [law.n_baseline, law.predictor.size]) for law in laws]
        odds = np.full((exits - 1) * (1 + chain_size), 0.3)
        jolt = rng.normal(size=len(centre)) * np.concatenate([*scale, odds])
        yield centre + jolt
        yield centre - jolt
