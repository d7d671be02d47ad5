"""Values that carry their first and second derivatives through a formula.

A family writes its formula once, with the functions here. Given arrays it computes curves;
given jets it also yields the gradient and Hessian that a Newton step needs.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from smp_core.common.arrays import Floats, Mask

# exp() stops growing here, so that a term with no weight in a mixture is 0 × large, not 0 × inf.
LARGEST_EXPONENT = 200.0

Number = Any  # a Jet, an array or a float: the formulas take all three


class Jet:
    """Shapes: value (n,), gradient (k, n), hessian (k, k, n) or None for zero; n may be 1."""

    __slots__ = ("gradient", "hessian", "value")
    __array_ufunc__ = None  # makes array + jet call __radd__

    def __init__(self, value: Floats, gradient: Floats, hessian: Floats | None = None) -> None:
        self.value, self.gradient, self.hessian = value, gradient, hessian

    def __add__(self, other: Number) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.gradient, self.hessian)
        return Jet(
            self.value + other.value,
            self.gradient + other.gradient,
            _plus(self.hessian, other.hessian),
        )

    def __mul__(self, other: Number) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.gradient * other, _times(self.hessian, other))
        cross = self.gradient[:, None] * other.gradient
        own = _plus(_times(self.hessian, other.value), _times(other.hessian, self.value))
        return Jet(
            self.value * other.value,
            self.gradient * other.value + other.gradient * self.value,
            _plus(cross + cross.transpose(1, 0, 2), own),
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: Number) -> "Jet":
        return self + -other

    def __rsub__(self, other: Number) -> "Jet":
        return -self + other

    def is_variable(self, index: int) -> bool:
        """Whether it is still that one of the quantities to differentiate by."""
        return self.hessian is None and self.gradient is _units(len(self.gradient))[index]

    def spread(self) -> tuple[Floats, Floats]:
        """The gradient and Hessian with one column per value."""
        size, rows = len(self.gradient), len(self.value)
        gradient, hessian = self.gradient, self.hessian
        if gradient.shape[-1] != rows:
            gradient = gradient.repeat(rows, axis=-1)
        if hessian is None:
            hessian = np.zeros((size, size, rows))
        elif hessian.shape[-1] != rows:
            hessian = hessian.repeat(rows, axis=-1)
        return gradient, hessian


def _plus(first: Floats | None, second: Floats | None) -> Floats | None:
    if first is None or second is None:
        return second if first is None else first
    return first + second


def _times(hessian: Floats | None, factor: Floats) -> Floats | None:
    return None if hessian is None else hessian * factor


def variables(values: Sequence[Number]) -> list[Jet]:
    """The quantities to differentiate by."""
    unit = _units(len(values))
    return [Jet(np.atleast_1d(value), unit[index]) for index, value in enumerate(values)]


@cache
def _units(size: int) -> tuple[Floats, ...]:
    units = np.eye(size)[:, :, None]
    units.flags.writeable = False
    return tuple(units)


def value_of(x: Number) -> Floats:
    return x.value if isinstance(x, Jet) else np.asarray(x, dtype=float)


def chain(x: Number, value: Floats, slopes: Callable[[], tuple[Number, Number]]) -> Number:
    """f(x), given its value and a function that returns f′ and f″ there."""
    if not isinstance(x, Jet):
        return value
    first, second = slopes()
    if len(x.gradient) == 1 and x.is_variable(0):  # the usual case, which needs no arithmetic
        return Jet(value, np.asarray(first)[None], np.asarray(second)[None, None])
    outer = x.gradient[:, None] * (x.gradient * second)
    return Jet(value, x.gradient * first, _plus(outer, _times(x.hessian, first)))


def chain2(x: Jet, y: Jet, value: Floats, partials: Sequence[Floats]) -> Jet:
    """f(x, y), given its value and its partial derivatives by x, y, xx, xy and yy."""
    by_x, by_y, by_xx, by_xy, by_yy = partials
    if len(x.gradient) == 2 and x.is_variable(0) and y.is_variable(1):
        return Jet(value, np.array([by_x, by_y]), np.array([[by_xx, by_xy], [by_xy, by_yy]]))
    outer = x.gradient[:, None] * (x.gradient * by_xx + y.gradient * by_xy)
    outer = outer + y.gradient[:, None] * (x.gradient * by_xy + y.gradient * by_yy)
    own = _plus(_times(x.hessian, by_x), _times(y.hessian, by_y))
    return Jet(value, x.gradient * by_x + y.gradient * by_y, _plus(outer, own))


def exp(x: Number) -> Number:
    value = np.exp(np.minimum(value_of(x), LARGEST_EXPONENT))
    return chain(x, value, lambda: (value, value))


def log(x: Number) -> Number:
    """The logarithm, with -inf for anything not above zero."""
    inner = np.maximum(value_of(x), 0.0)
    return chain(x, np.log(inner), lambda: (1 / inner, -1 / inner**2))


def where(condition: Mask, chosen: Number, otherwise: Number) -> Number:
    if not isinstance(chosen, Jet):
        return np.where(condition, chosen, otherwise)
    hessians = [0.0 if jet.hessian is None else jet.hessian for jet in (chosen, otherwise)]
    return Jet(
        np.where(condition, chosen.value, otherwise.value),
        np.where(condition, chosen.gradient, otherwise.gradient),
        np.where(condition, *hessians),
    )


def through_zero(
    x: Number, series: Floats, away: Callable[[Floats], tuple[Floats, Floats, Floats]]
) -> Number:
    """A function whose closed form (`away` gives f, f′, f″) gives way to a series near 0."""
    inner = value_of(x)
    near = np.abs(inner) < 0.01
    parts = [np.asarray(part) for part in away(np.where(near, 1.0, inner))]
    if near.any():
        small = inner[near]
        for part in parts if isinstance(x, Jet) else parts[:1]:
            part[near] = polynomial.polyval(small, series)
            series = series[1:] * np.arange(1, len(series))
    return chain(x, parts[0], lambda: (parts[1], parts[2]))


def combination(weights: Sequence[Number], x: Number, basis: Floats) -> Number:
    """Σ weights[m] × f_m(x), where basis[m] holds f_m, f_m′ and f_m″ at x.

    Jet weights must be plain variables. Term by term, this would cost several times as much.
    """
    if not isinstance(weights[0], Jet):
        if basis.ndim == 3 and all(np.shape(weight)[1:] == (1,) for weight in weights):
            return np.hstack(weights) @ basis[:, 0]  # a batch of weights, all at the same x
        return sum(weight * term[0] for weight, term in zip(weights, basis, strict=True))
    units = np.hstack([weight.gradient for weight in weights])
    value, slope, curvature = np.tensordot([weight.value[0] for weight in weights], basis, 1)
    by_weights = Jet(value, units @ basis[:, 0])
    if not isinstance(x, Jet):
        return by_weights
    cross = (units @ basis[:, 1] + x.gradient * (curvature / 2))[:, None] * x.gradient
    hessian = _plus(cross + cross.transpose(1, 0, 2), _times(x.hessian, slope))
    return Jet(value, by_weights.gradient + x.gradient * slope, hessian)
