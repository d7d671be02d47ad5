"""A safeguarded Newton method within bounds.

With gradient g and information I = −Hessian, Newton's step is I⁻¹ g. It *promises* g′ I⁻¹ g, the
squared Newton decrement: twice the gain if the objective were quadratic. For a log-likelihood that
is the squared distance to the optimum in standard errors, which gives each threshold its meaning.

Away from an optimum I need not be positive, so each eigenvalue is replaced by its size, and the
step along each eigenvector is held within a trust radius. A parameter that presses against its
bound is left out of the step.

The sources of the constants are stated beside them: a statistical meaning, the rounding of
doubles, or a working value that changes the number of steps but not the optimum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from smp_core.common.arrays import Derivatives, Floats, Mask, quietly
from smp_core.execution import progress

Objective = Callable[[Floats], Derivatives]

# Promises, with the distance from the optimum that each stands for.
TOLERANCE = 1e-11  # 3 millionths of a standard error: the usual end
_NO_GAIN_LEFT = 1e-7  # 0.0003: a step that fails from here is not worth shortening
_NEARLY_LEVEL = 1e-6  # 0.001: gains may be lost in rounding
_CLOSE_ENOUGH = 1e-4  # 0.01: a climb that can go no further from here has converged
_NEAR = 1e-3  # 0.03: the quadratic approximation holds

# From the rounding of doubles, whose relative spacing is 2.2e-16.
_VALUE_ROUNDING = 4e-16  # of the objective: two spacings
_SUM_ROUNDINGS = 100  # how many of those a sum over many rows may gather
_CURVATURE_ROUNDING = 1e-15  # of the largest eigenvalue: less cannot be told from zero
_LEAST_CURVATURE = 1e-10  # keeps the step finite where all is flat
_SADDLE_ROUNDINGS = 1e6  # how far past its rounding a curvature must be to count as negative
_TINY_STEP = 5e-6  # its square is near `TOLERANCE`, so it is taken without looking again

# Working values. Parameters are logs and standardised effects, of order one.
MOST_STEPS = 200
_USUAL_STEPS = 10  # only to guess how far a climb has come
_SADDLE_CURVATURE = 1e-4  # any less would be a standard error above 100: flat, not curved
_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 1.5, 30.0, 1e-9
_RADIUS_GROWTH, _RADIUS_SHRINKAGE = 2, 3
_REVIEW = 8  # steps between two looks at whether a climb is getting anywhere
_CREEP = 1e-5  # a gain over that many steps that is not worth having
# A climb is out of the running if it would stay a unit short after ten times the promised gain.
_OPTIMISM, _SHORT_BY = 5.0, 1.0
# A step of a standard error or so has joined a known optimum if it lands this near to it: in
# value, in squared standard errors, and in every parameter, since a flat ridge has huge errors.
_LAST_STRETCH, _JOINED = 2.0, 0.1


class Stop(Enum):
    """Why a climb ended. Each value completes "it stopped because …"."""

    OPTIMUM = "a further step promised no gain"
    TINY_STEP = "the last step was too short to matter"
    ROUNDING = "what gain remained was lost in rounding"
    LEVEL_RIDGE = "it was creeping along a level ridge"
    NOT_FINITE = "the likelihood could not be computed"
    NO_STEP_UPHILL = "no step raised the likelihood, although its slope was not zero"
    HOPELESS = "a distribution was shrinking onto its events' own times"
    OUT_OF_STEPS = "the likelihood was still rising after the last step allowed"
    FALSE_GAIN = "its gains were numerical error, as when stays are far shorter than visits' gaps"

    @property
    def converged(self) -> bool:
        return self in (Stop.OPTIMUM, Stop.TINY_STEP, Stop.ROUNDING, Stop.LEVEL_RIDGE)


@dataclass(frozen=True, eq=False)
class Climb:
    parameters: Floats
    value: float
    hessian: Floats
    stop: Stop

    @property
    def converged(self) -> bool:
        return self.stop.converged


class _NewtonStep:
    """Along the eigenvectors (`axes`) of the information in the parameters not `held`."""

    def __init__(self, gradient: Floats, hessian: Floats, held: Mask) -> None:
        # A small fit spends its time in calls, not arithmetic, and a slice is the cheapest index.
        self._free = free = ~held if np.count_nonzero(held) else slice(None)
        curvatures, self._axes = np.linalg.eigh(-hessian[free][:, free])
        self._slopes, sizes = gradient[free] @ self._axes, np.abs(curvatures)
        floor = _LEAST_CURVATURE + _CURVATURE_ROUNDING * max(sizes.tolist(), default=0)
        self._lengths = self._slopes / np.maximum(sizes, floor)
        self._saddle = curvatures < -_SADDLE_CURVATURE - _SADDLE_ROUNDINGS * floor
        self.at_saddle = bool(np.count_nonzero(self._saddle))
        self.promise = float(self._slopes @ self._lengths)

    @property
    def longest(self) -> float:
        return float(max(map(abs, self._lengths.tolist())))

    def leave_saddle(self, radius: float) -> None:
        """There is no slope to follow, but either way along a negative curvature is uphill."""
        self._lengths[self._saddle] = np.copysign(radius, self._slopes[self._saddle])

    def taken(self, point: Floats, radius: float, bounds: Floats) -> Floats:
        moved = point.copy()
        moved[self._free] += self._axes @ np.minimum(np.maximum(self._lengths, -radius), radius)
        return np.minimum(np.maximum(moved, bounds[:, 0]), bounds[:, 1])


@quietly
def maximise(
    objective: Objective,
    start: Floats,
    bounds: Floats,
    tolerance: float = TOLERANCE,
    steps: int | None = None,
    hopeless: Callable[[Floats], object] = lambda point: False,
    to_reach: float = -np.inf,
    known: Sequence[Climb] = (),
) -> Climb:
    """Climb until a step promises less than `tolerance`, and say why the climb ended.

    `bounds` is (parameters, 2). The climb is given up at a `hopeless` point. Far short of the
    value `to_reach`, it ends as soon as it is clear that it will not get there. One that is
    about to end where a `known` climb did gives that climb.
    """
    lower, upper = bounds.T
    point = np.clip(start, lower, upper)
    value, gradient, hessian = current = objective(point)
    if not _finite(current):
        return Climb(point, -np.inf, np.zeros_like(hessian), Stop.NOT_FINITE)
    radius, reviewed, report = _FIRST_RADIUS, value, progress.once_slow("Fitting")
    for count in range(1, min(steps or MOST_STEPS, MOST_STEPS) + 1):
        report(count / (count + _USUAL_STEPS))
        pressing = ((point <= lower) & (gradient < 0)) | ((point >= upper) & (gradient > 0))
        step, rounding = _NewtonStep(gradient, hessian, pressing), _VALUE_ROUNDING * abs(value)
        enough = max(tolerance + rounding, (to_reach - _SHORT_BY - value) / _OPTIMISM)
        if step.promise < enough and not step.at_saddle:
            return Climb(point, value, hessian, Stop.OPTIMUM)
        if step.promise < _NEAR and step.longest < _TINY_STEP and not step.at_saddle:
            last = step.taken(point, _TINY_STEP, bounds)
            return Climb(last, value + step.promise / 2, hessian, Stop.TINY_STEP)
        if step.promise < _LAST_STRETCH and not step.at_saddle:
            for other in known:
                if _lands_at(other, value + step.promise / 2, step.taken(point, radius, bounds)):
                    return other

        level, to_beat = step.promise < _NEARLY_LEVEL, value
        if level:
            step.leave_saddle(radius)
            to_beat -= _SUM_ROUNDINGS * rounding
        while True:
            trial = step.taken(point, radius, bounds)
            reached = objective(trial)
            if _finite(reached) and reached[0] > to_beat:
                break
            radius = min(radius, step.longest) / _RADIUS_SHRINKAGE
            if radius < _SMALLEST_RADIUS or (step.promise < _NO_GAIN_LEFT and not step.at_saddle):
                stop = Stop.ROUNDING if step.promise < _CLOSE_ENOUGH else Stop.NO_STEP_UPHILL
                return Climb(point, value, hessian, stop)
        if level and reached[0] <= value:
            return Climb(trial, reached[0], reached[2], Stop.ROUNDING)
        point, (value, gradient, hessian) = trial, reached
        if step.longest > radius:
            radius = min(_RADIUS_GROWTH * radius, _LARGEST_RADIUS)

        if count % _REVIEW == 0:
            # Along a level, curved ridge, every step gains a little and promises a little more.
            if value - reviewed < _CREEP and step.promise < _CLOSE_ENOUGH:
                return Climb(point, value, hessian, Stop.LEVEL_RIDGE)
            if hopeless(point):
                return Climb(point, value, hessian, Stop.HOPELESS)
            reviewed = value
    return Climb(point, value, hessian, Stop.OUT_OF_STEPS)


def _lands_at(other: Climb, value: float, point: Floats) -> bool:
    gap = point - other.parameters
    return bool(
        max(abs(value - other.value), np.abs(gap).max(), -gap @ other.hessian @ gap) < _JOINED
    )


def _finite(derivatives: Derivatives) -> bool:
    value, gradient, hessian = derivatives
    return math.isfinite(value + gradient.sum() + hessian.sum())
