"""95% intervals from a few hundred parameter draws, with little Monte Carlo noise.

A plain percentile of 200 draws rests on five of them, and can turn a clear difference into an
unclear one. But a quantity moves mostly along one direction of the parameters, and along any
direction the true distribution is known to be standard normal. So the limits are read at the
ranks at which that direction's own draws pass ±1.96. Draws that are bent along a profile
likelihood move in several directions, so their limits come off a parabola through the neighbours.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import Z95, Floats, quietly
from smp_core.common.lazy import cached_property
from smp_core.fitting import Fit

_WINDOW = 1.5  # standard deviations on each side of a limit
_MOST_RANKS_AWAY = 3  # keeps a limit among its neighbours where the draws jump


def standard_normals(count: int, size: int, seed: int) -> Floats:
    """Mirrored pairs; given enough of them, with exactly the identity for their covariance."""
    half = np.random.default_rng(seed).normal(size=((count + 1) // 2, size))
    if _enough(2 * len(half), size):
        left, _, right = np.linalg.svd(half, full_matrices=False)
        half = left @ right * np.sqrt(len(half))
    return np.vstack([half, -half])


def _enough(count: int, size: int) -> bool:
    return 0 < 3 * size <= count


@dataclass(frozen=True, eq=False)
class Draws:
    """Values of a process's parameters, a row each, that show how uncertain they are."""

    parameters: Floats
    normals: Floats  # behind each
    bent: bool = False  # whether they follow a profile likelihood

    @classmethod
    def of(cls, fit: Fit, count: int, seed: int) -> "Draws":
        """A penalised fit has no standard errors, and so gives none."""
        normals = standard_normals(0 if fit.penalised else count, fit.n_parameters, seed)
        return cls(fit.draws(normals), normals, bool(fit.maximum.regions))

    def __len__(self) -> int:
        return len(self.parameters)

    def quantity(self, values: Floats) -> "Quantity":
        """From its value at the estimate, and then at each draw."""
        return Quantity(np.asarray(values[0]), lambda: values[1:], self.normals, self.bent)


@dataclass(frozen=True, eq=False)
class Quantity:
    """An estimate and its values under each parameter draw. NaN and inf mean "not known"."""

    estimate: Floats
    at_draws: Callable[[], Floats]  # called when they are first needed
    normals: Floats  # behind each draw
    bent: bool = False  # whether the draws follow a profile likelihood

    def __reduce__(self) -> tuple[object, ...]:
        """Pickled as finished values, without the solver behind them."""
        return Quantity, (self.estimate, self.draws.view, self.normals, self.bent)

    @cached_property
    def draws(self) -> Floats:
        return self.at_draws()

    @cached_property
    @quietly
    def interval(self) -> Floats:
        """The lower and upper limits, on the first axis."""
        if not len(self.draws):
            return np.full((2, *self.estimate.shape), np.nan)
        values = self.draws.reshape(len(self.draws), -1)
        ordered, along = np.sort(values, axis=0), self._along(values)
        lower = _lower_limit(ordered, along, self.bent)
        upper = -_lower_limit(-ordered[::-1], along, self.bent)
        limits = [
            np.minimum(lower, self.estimate.ravel()),
            np.maximum(upper, self.estimate.ravel()),
        ]
        return np.where(np.isnan(ordered[-1]), np.nan, limits).reshape(2, *self.estimate.shape)

    def _along(self, values: Floats) -> Floats | None:
        """The sorted normal values in the direction in which each column moves."""
        if not _enough(*self.normals.shape):
            return None
        directions = self.normals.T @ (values - values[0])
        return np.sort(self.normals @ (directions / np.linalg.norm(directions, axis=0)), axis=0)

    def through(self, function: Callable[..., Floats], *others: "Quantity") -> "Quantity":
        """Any function of this and of others from the same draws, with its own interval.

        It is given their values with a first axis of draws, and keeps that axis.
        """
        parts = (self, *others)
        estimate = np.asarray(function(*(part.estimate[None] for part in parts))[0])
        return replace(
            self, estimate=estimate, at_draws=lambda: function(*(p.draws for p in parts))
        )

    def __sub__(self, other: "Quantity") -> "Quantity":
        return self.through(_gap, other)


@quietly
def _gap(first: Floats, second: Floats) -> Floats:
    """Where the two agree, rounding error would otherwise be printed as a difference."""
    return np.where(np.abs(first - second) < 1e-13, 0.0, first - second)


def _lower_limit(ordered: Floats, along: Floats | None, bent: bool) -> Floats:
    count = len(ordered)
    plain = np.full(ordered.shape[1], max(0.025 * (count + 1) - 1, 0))
    if along is None:
        return _at_rank(ordered, plain)
    below = np.clip((along < -Z95).sum(axis=0) - 1, 0, count - 2)
    left, right = _at_rank(along, below), _at_rank(along, below + 1)
    rank = below + np.clip((-Z95 - left) / (right - left), 0, 1)
    rank = np.where(np.isfinite(rank), rank, plain)
    if not bent:
        return _at_rank(ordered, rank)
    tail = slice(count // 3)
    smooth = np.clip(
        _parabola_at_zero(along[tail] + Z95, ordered[tail]),
        _at_rank(ordered, np.maximum(rank - _MOST_RANKS_AWAY, 0)),
        _at_rank(ordered, rank + _MOST_RANKS_AWAY),
    )
    # Equal draws mark a step or a bound, which no curve may blur.
    distinct = (np.diff(ordered[tail], axis=0) > 0).all(axis=0)
    return np.where(distinct & np.isfinite(smooth), smooth, _at_rank(ordered, rank))


def _parabola_at_zero(x: Floats, y: Floats) -> Floats:
    """Per column, the least-squares parabola with weights that fall to nothing at `_WINDOW`."""
    weights = np.maximum(1 - np.abs(x) / _WINDOW, 0)
    s1, s2, s3, s4 = np.cumprod([weights * x, x, x, x], axis=0).sum(axis=1)
    shares = weights * (s2 * s4 - s3**2 + (s2 * s3 - s1 * s4) * x + (s1 * s3 - s2**2) * x**2)
    return np.asarray((shares * y).sum(axis=0) / shares.sum(axis=0))


def _at_rank(ordered: Floats, rank: Floats) -> Floats:
    """Each column's value at a fractional rank. A median may be infinite, and stays so."""
    columns = np.arange(ordered.shape[1])
    low, high = (ordered[whole(rank).astype(int), columns] for whole in (np.floor, np.ceil))
    return np.where(low == high, low, low + (high - low) * (rank % 1))
