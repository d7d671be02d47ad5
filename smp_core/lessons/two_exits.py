"""The small world of most lessons: a state A with two Weibull exits, to B and to C."""

from collections.abc import Sequence

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.families import FAMILIES
from smp_core.process.curves import StayCurves
from smp_core.process.design import DesignMatrix, Predictor
from smp_core.process.laws import ParametricHazard, ParametricLaw
from smp_core.process.stay import ChosenExit, RacingExits, StayLaw

EXITS = ("B", "C")
_POINTS = 100
_SEED = 7


def weibull_stay(
    approach: str, shapes: Sequence[float], scales: Sequence[float], p: float = 0.5
) -> StayLaw:
    """`p` is the chance of B, which only Approach I is given."""
    clocks = [_clock(shape, scale) for shape, scale in zip(shapes, scales, strict=True)]
    if approach == "intensity":
        return RacingExits(EXITS, clocks)
    return ChosenExit(EXITS, clocks, np.log([p, 1 - p])[:, None, None])


def times_until(end: float, points: int = _POINTS) -> Floats:
    """Closest together near zero."""
    return end * np.linspace(0.03, 1, points) ** 2


def curves_until(law: StayLaw, end: float) -> StayCurves:
    return StayCurves(law, times_until(end))


def sample_stays(law: StayLaw, count: int) -> tuple[Integers, Floats]:
    """Each subject's exit, and when each clock rings: NaN for a clock that was never started.

    The random numbers are fixed, so a path moves only when its law does.
    """
    uniforms = 1 - np.random.default_rng(_SEED).random((len(EXITS) + 2, count))
    times, exits = law.sample(np.zeros(count), uniforms)
    rings = np.full((len(EXITS), count), np.nan)
    for k, clock in enumerate(law.hazards):
        if isinstance(law, RacingExits) and isinstance(clock, ParametricHazard):
            rings[k] = clock.time_at(-np.log(uniforms[k, :, None])).ravel()
    rings[exits, np.arange(count)] = times
    return exits, rings


def _clock(shape: float, scale: float) -> ParametricHazard:
    law = ParametricLaw(FAMILIES["weibull"], "ph", Predictor.plain(DesignMatrix()))
    theta = law.family.working([np.log(shape), np.log(scale)])
    return ParametricHazard(law, list(theta[:, None, None]), np.zeros((1, 1)))
