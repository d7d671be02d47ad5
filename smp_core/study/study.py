"""Simulate and fit, over and over, at several sample sizes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from smp_core.common.json_values import MODEL
from smp_core.errors import ModelError
from smp_core.fitting import Fit
from smp_core.fitting.assembly import single_start_logliks
from smp_core.model import APPROACHES, Model
from smp_core.study.replicate import Refit, attempt
from smp_core.study.simulation import Scenario

MISSED_BY = 0.01  # in log-likelihood
MOST_REPLICATES = 100_000


@dataclass(frozen=True)
class Replicate:
    subjects: int
    attempts: Mapping[str, Refit]  # by approach
    single_start_missed: bool | None  # None: there is no Approach I fit with a choice of exits


def counterpart(model: Model) -> Model | None:
    """The same laws and covariates under the other approach, if they suit it."""
    other = "intensity" if model.approach == "sojourn" else "sojourn"
    if any(transition.objection(other) for transition in model.transitions):
        return None
    return replace(model, approach=other, chain_covariates=(), optima=())


def rival(model: Model) -> Model | None:
    """The counterpart, unless no state has a choice of exits and the two are one model."""
    return counterpart(model) if len(model.transitions) > len(model.origins) else None


def study_tasks(
    scenario: Scenario, sizes: Sequence[int], replicates: int, seed: int
) -> list[Callable[[], Replicate]]:
    """The sizes take turns, so that a study that is stopped has some of each."""
    counts = sorted({MODEL.whole(size, "A sample size", 1) for size in sizes})
    if not counts:
        raise ModelError("A study needs at least one sample size. Choose one.")
    MODEL.whole(seed, "The seed", 0)
    return [
        partial(_replicate, scenario, size, seed, number)
        for number in range(checked_replicates(replicates))
        for size in counts
    ]


def checked_replicates(replicates: int) -> int:
    count = MODEL.whole(replicates, "The number of replicates", 2)
    if count > MOST_REPLICATES:
        raise ModelError(f"Use at most {MOST_REPLICATES:,} replicates, not {count:,}.")
    return count


def _replicate(scenario: Scenario, size: int, seed: int, number: int) -> Replicate:
    # Its own stream: the same data whichever worker draws them, and whatever else is studied.
    stream = np.random.SeedSequence(seed, spawn_key=(size, number))
    data, truth = cache(partial(scenario.sample, size, stream)), scenario.truth
    tried = {truth.model.approach: attempt(data, truth.model, truth.profile)}
    if other := rival(truth.model):
        tried[other.approach] = attempt(data, other, None)
    _, mixture = tried.get("sojourn", (None, None))
    return Replicate(
        size,
        {approach: tried[approach][0] for approach in APPROACHES if approach in tried},
        single_start_misses(mixture) if mixture else None,
    )


def single_start_misses(fit: Fit) -> bool | None:
    """Whether, in any state, one climb from the neutral start ends below the best optimum."""
    gaps = [
        fit.local_optima[state][0] - loglik for state, loglik in single_start_logliks(fit).items()
    ]
    return bool(max(gaps) > MISSED_BY) if gaps else None
