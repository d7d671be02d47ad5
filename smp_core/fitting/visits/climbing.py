"""Climb a likelihood that has an exact gradient but no Hessian.

Far from an optimum, the outer product of the subjects' scores stands in for the information
(Berndt, Hall, Hall and Hausman). Near one, BFGS updates correct it. The information that gives
standard errors comes from differences of the gradient.
"""

from collections.abc import Callable

import numpy as np

from smp_core.common.arrays import Derivatives, Floats
from smp_core.execution import progress
from smp_core.fitting.visits.problem import PanelLikelihood

_FAR = 3.0  # a step that gains this much says little about the curvature where it lands
_RIDGE = 0.5  # keeps a rate that nobody's score mentions from leaping to zero
_DAMPING = 0.2  # Powell's: no update takes away more than four fifths of a curvature
_STEP = 1e-5


class QuasiNewton:
    """An objective for `maximise`, which learns its Hessian from the points asked for."""

    def __init__(
        self,
        likelihood: PanelLikelihood,
        heard: Callable[[Floats, float], object],
        information: Floats | None = None,
    ) -> None:
        self._likelihood, self._heard, self._information = likelihood, heard, information
        self._best: tuple[Floats, float, Floats] | None = None

    def __call__(self, point: Floats) -> Derivatives:
        values, scores = self._likelihood(point)
        value, gradient = float(values.sum()), scores.sum(axis=1)
        self._heard(point, value)
        if not np.isfinite(value + gradient.sum()):
            return -np.inf, gradient, -np.eye(len(point))
        gain = value - self._best[1] if self._best else 0.0
        if self._information is None or gain > _FAR:
            outer = (scores / self._likelihood.weight) @ scores.T
            self._information = outer + _RIDGE * np.eye(len(point))
        elif self._best and gain > -_FAR:
            step, change = point - self._best[0], self._best[2] - gradient
            self._information = _updated(self._information, step, change)
        if gain >= 0:
            self._best = point, value, gradient
        return value, gradient, -self._information


def _updated(information: Floats, step: Floats, change: Floats) -> Floats:
    expected = information @ step
    assumed, found = step @ expected, step @ change
    if not assumed > 0:
        return information
    if found < _DAMPING * assumed:
        share = (1 - _DAMPING) * assumed / (assumed - found)
        change = share * change + (1 - share) * expected
    return (
        information
        + np.outer(change, change) / (step @ change)
        - np.outer(expected, expected) / assumed
    )


def hessian(likelihood: PanelLikelihood, point: Floats, gradient: Floats) -> Floats:
    steps = progress.each("Differencing", _STEP * np.eye(len(point)))
    rows = [(likelihood(point + step)[1].sum(axis=1) - gradient) / _STEP for step in steps]
    found = np.nan_to_num(np.array(rows))
    return (found + found.T) / 2
