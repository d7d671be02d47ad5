from collections.abc import Sequence
from typing import Self

import numpy as np

from smp_core.common.arrays import Floats, Integers, quantiles
from smp_core.families import jet
from smp_core.families.base import FREE, SPIKE_SLOPE, Family
from smp_core.families.jet import Number


class Spline(Family):
    """Royston and Parmar: log H(t) = gamma0 + gamma1 x + Σ gamma_m v_m(x), with x = log t.

    The v_m are natural cubic terms, one per inner knot; `knots` holds the boundary knots too.
    """

    name = "spline"
    title = "Spline"
    absorbs_ph = True
    has_knots = True
    special_cases = ("weibull", "exponential")

    def __init__(self, knots: Sequence[float] = (-1.0, 1.0), whiten: bool = False) -> None:
        self.knots = np.asarray(knots, dtype=float)
        self.parameters = self.signed = tuple(f"gamma{m}" for m in range(len(self.knots)))
        # gamma = _mixing @ θ. The raw terms are close to collinear; these mixtures are not.
        self._mixing = np.eye(len(self.knots))
        if whiten:
            spread = np.interp(np.linspace(0, 1, 50), np.linspace(0, 1, len(knots)), self.knots)
            self._mixing = np.linalg.inv(np.linalg.qr(self._basis(spread)[0].T / 50**0.5, "r"))

    def adapted(self, event_x: Floats, knots: int, copies: Integers | None = None) -> Self:
        inner = min(knots, len(np.unique(event_x)) - 2)
        if inner < 0:
            return type(self)()
        placed = np.unique(quantiles(event_x, np.linspace(0, 1, inner + 2), copies))
        return type(self)(list(placed), whiten=True)

    def _basis(self, x: Floats, orders: int = 4) -> Floats:
        """Shape (orders, terms, …): the terms, and then their derivatives up to the third."""
        low, high = self.knots[0], self.knots[-1]
        inside = np.clip(x, low, high)
        inner = self.knots[1:-1].reshape(-1, *[1] * x.ndim)
        past, since = np.maximum(inside - inner, 0), inside - low
        share = (high - inner) / (high - low)
        past_squared, shared = past * past, share * since
        slope = 3 * (past_squared - shared * since)
        basis = np.zeros((orders, len(self.knots), *x.shape))
        basis[0, 0], basis[0, 1] = 1, x
        basis[0, 2:] = past_squared * past - shared * (since * since) + slope * (x - inside)
        if orders > 1:
            basis[1, 1], basis[1, 2:] = 1, slope
        if orders > 2:
            basis[2, 2:] = 6 * (past - shared)
            basis[3, 2:] = 6 * ((past > 0) - share) * (x == inside)
        return basis

    def working_basis(self, x: Floats, orders: int = 4) -> Floats:
        """The same, for the mixtures of terms that θ multiplies."""
        mixed = self._mixing.T @ self._basis(x.ravel(), orders)
        return mixed.reshape(*mixed.shape[:2], *x.shape)

    def terms(self, x: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        basis = self.working_basis(jet.value_of(x)).swapaxes(0, 1)
        level, slope = (jet.combination(theta, x, part) for part in (basis[:, :3], basis[:, 1:]))
        return level + jet.log(slope), jet.exp(level)

    def cumulative(self, x: Floats, theta: Sequence[Floats]) -> Floats:
        return np.asarray(
            jet.exp(jet.combination(theta, x, self.working_basis(x, 1).swapaxes(0, 1)))
        )

    def slopes(self, per_gap: int = 20) -> Floats:
        """The matrix that takes θ to d log H / dx, at points from the first knot to the last."""
        between = np.linspace(self.knots[:-1], self.knots[1:], per_gap).ravel()
        return np.asarray(self._basis(between, 2)[1].T @ self._mixing)

    def hazard_goes_negative(self, theta: Floats) -> bool:
        return bool((self.slopes(200) @ theta).min() < 0)

    def is_spike(self, theta: Floats) -> bool:
        return bool((theta @ self.working_basis(self.knots)[1]).max() > SPIKE_SLOPE * self.bunching)

    def starts(self, log_level: float, log_slope: float) -> list[Floats]:
        return [self.working([log_level, np.exp(log_slope), *[0.0] * (len(self.knots) - 2)])]

    def bounds(self, must_end: bool) -> list[tuple[float, float]]:
        return [FREE] * len(self.knots)

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        gamma = list(self._mixing @ np.asarray(theta))
        return [gamma[0] + boost - gamma[1] * shift, *gamma[1:]]

    def working(self, reported: Sequence[float]) -> Floats:
        return np.linalg.solve(self._mixing, np.asarray(reported, dtype=float)).astype(float)
