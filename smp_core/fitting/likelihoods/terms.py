"""A law's terms on some rows at one set of parameters, with their derivatives.

Both likelihoods need sums of the form Σ events e × log(t × hazard) + Σ rows c × H. `JetTerms`
differentiates them for any law, with a Hessian for every row. The other classes give the same
numbers far sooner, by leaving the last step of the chain rule to a product of matrices.
"""

from abc import ABC, abstractmethod

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.families import jet
from smp_core.families.base import LocationScale
from smp_core.process.laws import ParametricLaw

_ALL = slice(None)


class Terms(ABC):
    """The events are the first rows. Parameters are the family's θ, then β."""

    log_rate: Floats  # log(t × hazard), on the events
    cumulative: Floats

    @abstractmethod
    def rate_slopes(self) -> Floats:
        """∇ log(t × hazard), (parameters, events)."""

    @abstractmethod
    def slopes(self, rows: slice = _ALL) -> Floats:
        """∇H, (parameters, rows)."""

    @abstractmethod
    def sums(self, e: Floats, c: Floats) -> tuple[Floats, Floats]:
        """The gradient and Hessian of the sum with these weights."""

    def scores(self, e: Floats, c: Floats) -> Floats:
        """Each row's share of that gradient."""
        return _weighted(self.rate_slopes(), self.slopes(), e, c)


def _weighted(of_rate: Floats, of_cumulative: Floats, e: Floats, c: Floats) -> Floats:
    total = of_cumulative * c
    total[..., : len(e)] += of_rate[..., : len(e)] * e
    return total


def _totals(place: Integers, weights: Floats) -> Floats:
    return np.asarray(np.bincount(place, weights), dtype=float)


def _joined(by_theta: Floats, across: Floats, by_beta: Floats) -> Floats:
    split = len(by_theta)
    hessian = np.empty((split + len(by_beta),) * 2)
    hessian[:split, :split], hessian[split:, split:] = by_theta, by_beta
    hessian[:split, split:], hessian[split:, :split] = across, across.T
    return hessian


class JetTerms(Terms):
    """Derivatives are taken by θ and η = βz, and then widened: ∂/∂β = z ∂/∂η."""

    def __init__(
        self, law: ParametricLaw, x: Floats, events: int, theta: Floats, z: Floats, eta: Floats
    ) -> None:
        self._z, self._split = z, len(theta)
        # Which of the jets' variables η moves.
        self._eta = self._split if len(z) and law.effect == "aft" else 0
        if self._eta:
            *baseline, shift = jet.variables([*theta, eta])
            log_rate, cumulative = law.terms(x, baseline, shift)
        else:
            log_rate, cumulative = law.family.terms(x, jet.variables([theta[0] + eta, *theta[1:]]))
        self.log_rate, self.cumulative = log_rate.value[:events], cumulative.value
        self._first, self._second = zip(log_rate.spread(), cumulative.spread(), strict=True)

    def _widened(self, gradient: Floats, rows: slice) -> Floats:
        by_beta = gradient[self._eta, rows] * self._z[:, rows]
        return np.concatenate([gradient[: self._split, rows], by_beta])

    def rate_slopes(self) -> Floats:
        return self._widened(self._first[0], slice(len(self.log_rate)))

    def slopes(self, rows: slice = _ALL) -> Floats:
        return self._widened(self._first[1], rows)

    def sums(self, e: Floats, c: Floats) -> tuple[Floats, Floats]:
        split, eta, z = self._split, self._eta, self._z
        first, second = (_weighted(pair[0], pair[1], e, c) for pair in (self._first, self._second))
        hessian = _joined(
            second[:split, :split].sum(axis=2),
            second[:split, eta] @ z.T,
            (z * second[eta, eta]) @ z.T,
        )
        return np.concatenate([first[:split].sum(axis=1), z @ first[eta]]), hessian


class LocationScaleTerms(Terms):
    """Jets carry only w = θ₀ + e^θ₁ x and the shape. Under `aft` η moves x, and otherwise θ₀."""

    def __init__(
        self,
        family: LocationScale,
        x: Floats,
        events: int,
        theta: Floats,
        z: Floats,
        eta: Floats,
        aft: bool,
    ) -> None:
        split, slope = len(theta), jet.exp(theta[1])
        self._beta, self._shape, self._aft = slice(split, None), family.shape_index, aft
        self._by_w = by_w = np.empty((split + len(z), len(x)))
        by_w[0], by_w[2:split] = 1, 0
        np.multiply(x - eta if aft else x, slope, out=by_w[1])
        np.multiply(z, -slope if aft else 1.0, out=by_w[split:])
        level, held = by_w[1] + (theta[0] if aft else theta[0] + eta), list(theta)
        if self._shape:
            w, held[self._shape] = jet.variables([level, theta[self._shape]])
        else:
            (w,) = jet.variables([level])
        log_hazard, cumulative = family.standard(w, held)
        self.log_rate, self.cumulative = log_hazard.value[:events] + theta[1], cumulative.value
        self._first, self._second = zip(log_hazard.spread(), cumulative.spread(), strict=True)

    def _widened(self, gradient: Floats, rows: slice) -> Floats:
        slopes = self._by_w[:, rows] * gradient[0, rows]
        if self._shape:
            slopes[self._shape] += gradient[1, rows]
        return np.asarray(slopes)

    def rate_slopes(self) -> Floats:
        slopes = self._widened(self._first[0], slice(len(self.log_rate)))
        slopes[1] += 1
        return slopes

    def slopes(self, rows: slice = _ALL) -> Floats:
        return self._widened(self._first[1], rows)

    def sums(self, e: Floats, c: Floats) -> tuple[Floats, Floats]:
        by_w, shape, beta = self._by_w, self._shape, self._beta
        first, second = (_weighted(pair[0], pair[1], e, c) for pair in (self._first, self._second))
        gradient, hessian = by_w @ first[0], (by_w * second[0, 0]) @ by_w.T
        # The parts of w that e^θ₁ multiplies are their own derivatives by θ₁.
        hessian[1, 1] += gradient[1]
        if self._aft:
            hessian[1, beta] += gradient[beta]
            hessian[beta, 1] += gradient[beta]
        gradient[1] += e.sum()
        if shape:
            gradient[shape] += first[1].sum()
            across = by_w @ second[0, 1]
            hessian[shape] += across
            hessian[:, shape] += across
            hessian[shape, shape] += second[1, 1].sum()
        return gradient, hessian


class SplineTerms(Terms):
    """log H = θ · basis(x − η), and log(t × hazard) adds the log of its slope."""

    def __init__(self, basis: Floats, events: int, theta: Floats, z: Floats) -> None:
        """`basis` is at x − η: (the terms and their three derivatives, θ, rows)."""
        self._basis, self._z, self._events = basis, z, slice(events)
        self._curve = curve = theta @ basis[: 4 if len(z) else 2]
        self._slope = np.maximum(curve[1, :events], 0.0)
        self.log_rate, self.cumulative = curve[0, :events] + np.log(self._slope), jet.exp(curve[0])
        self._by_level = self._gradient_of(0, _ALL)

    def _gradient_of(self, order: int, rows: slice) -> Floats:
        """Of that derivative of log H by x."""
        by_theta = self._basis[order, :, rows]
        if not len(self._z):
            return np.asarray(by_theta)
        return np.concatenate([by_theta, -self._curve[order + 1, rows] * self._z[:, rows]])

    def _by_log_slope(self) -> Floats:
        return np.asarray(self._gradient_of(1, self._events) / self._slope)

    def rate_slopes(self) -> Floats:
        return self._by_level[:, self._events] + self._by_log_slope()

    def slopes(self, rows: slice = _ALL) -> Floats:
        return self._by_level[:, rows] * self.cumulative[rows]

    def sums(self, e: Floats, c: Floats) -> tuple[Floats, Floats]:
        by_level, by_log_slope, events = self._by_level, self._by_log_slope(), self._events
        on_level = c * self.cumulative
        hessian = (by_level * on_level) @ by_level.T - (by_log_slope * e) @ by_log_slope.T
        on_level[events] += e
        if len(z := self._z):  # the level and the slope are curved in η
            basis, curve, on_slope = self._basis, self._curve, e / self._slope
            across = _weighted(basis[2], basis[1], on_slope, on_level)
            along = _weighted(curve[3], curve[2], on_slope, on_level)
            hessian += _joined(np.zeros((len(across),) * 2), -across @ z.T, (z * along) @ z.T)
        return by_level @ on_level + by_log_slope @ e, hessian


class ProportionalTerms(Terms):
    """A baseline's hazard times e^η. The baseline is worked out once for each distinct time."""

    def __init__(
        self, baseline: Terms, place: Integers, events: int, z: Floats, eta: Floats
    ) -> None:
        """`place` holds each row's place among the baseline's."""
        self._baseline, self._place, self._z, self._risk = baseline, place, z, jet.exp(eta)
        self._of_events = place[:events]
        self.log_rate = baseline.log_rate.take(self._of_events) + eta[:events]
        self.cumulative = baseline.cumulative.take(place) * self._risk
        self._baseline_slopes = baseline.slopes()

    def rate_slopes(self) -> Floats:
        by_theta = self._baseline.rate_slopes().take(self._of_events, axis=1)
        return np.concatenate([by_theta, self._z[:, : len(self._of_events)]])

    def slopes(self, rows: slice = _ALL) -> Floats:
        by_theta = self._baseline_slopes.take(self._place[rows], axis=1) * self._risk[rows]
        return np.concatenate([by_theta, self._z[:, rows] * self.cumulative[rows]])

    def sums(self, e: Floats, c: Floats) -> tuple[Floats, Floats]:
        z, exposure = self._z, c * self._risk
        gradient, hessian = self._baseline.sums(
            _totals(self._of_events, e), _totals(self._place, exposure)
        )
        if not len(z):
            return gradient, hessian
        across = self._baseline_slopes.take(self._place, axis=1) @ (z * exposure).T
        on_eta = c * self.cumulative
        hessian = _joined(hessian, across, (z * on_eta) @ z.T)
        on_eta[: len(e)] += e
        return np.concatenate([gradient, z @ on_eta]), hessian
