"""Array types and small numerical helpers shared by every layer."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, Literal, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Derivatives = tuple[float, Floats, Floats]  # value, gradient, Hessian

Z95 = 1.959963984540054
# Times that differ by less than this share are tied. It joins stays of one day that were found as
# differences of decimal years, and keeps the seconds of a Unix time apart.
SAME_TIME = 1e-10
_RUN = 16_384
_LARGEST_ELIMINATION = 10

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Scalar = TypeVar("_Scalar", np.float64, np.complex128)


def quietly(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For code that works in logs and handles inf and NaN itself, so numpy need not warn."""

    @wraps(function)
    def wrapped(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapped


def log_sum_exp(values: Floats) -> Floats:
    """Over the first axis. SciPy's version costs ten times as much on the small arrays of a fit."""
    top = values.max(axis=0)
    return np.asarray(top + np.log(np.exp(values - top).sum(axis=0)))


def running_total(pieces: Floats) -> Floats:
    """Along the last axis, from a first value of zero."""
    totals = np.zeros((*pieces.shape[:-1], pieces.shape[-1] + 1))
    np.cumsum(pieces, axis=-1, out=totals[..., 1:])
    return totals


def interpolated(values: Floats, nodes: Floats, times: Floats) -> Floats:
    """Straight between nodes, along the last axis."""
    left = np.minimum(np.searchsorted(nodes, times, side="right"), len(nodes) - 1) - 1
    share = (times - nodes[left]) / np.maximum(nodes[left + 1] - nodes[left], 1e-300)
    return np.asarray(values.take(left, -1) * (1 - share) + values.take(left + 1, -1) * share)


def dominant_inverses(matrices: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """Of diagonally dominant matrices, which need no pivoting; shape (size, size, …).

    LAPACK takes them one at a time, which for small ones costs ten times the arithmetic.
    """
    if len(matrices) > _LARGEST_ELIMINATION:
        inverses = np.linalg.inv(np.moveaxis(matrices, (0, 1), (-2, -1)))
        return np.moveaxis(inverses, (-2, -1), (0, 1)).astype(matrices.dtype, copy=False)
    found, rows = matrices.copy(), range(len(matrices))
    for k in rows:  # Gauss and Jordan's elimination, in place
        scale = 1 / found[k, k]
        found[k, k] = 1
        found[k] *= scale
        for i in (i for i in rows if i != k):
            factor = found[i, k].copy()
            found[i, k] = 0
            found[i] -= factor * found[k]
    return found


def with_ties_kept(times: Floats, share: float = SAME_TIME) -> Floats:
    """Times that differ by less than this share, made equal: 0.3 is not before 0.1 + 0.2."""
    distinct, index = np.unique(times, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > share * np.abs(distinct)
    return np.asarray(distinct[is_new][np.cumsum(is_new) - 1][index].reshape(times.shape))


def spans_of(sizes: Sequence[int]) -> list[slice]:
    """Consecutive slices of the given lengths."""
    stops = np.cumsum(sizes, dtype=int)
    return [slice(int(stop) - size, int(stop)) for size, stop in zip(sizes, stops, strict=True)]


def runs_of(rows: int) -> list[slice]:
    """Slices short enough for the work on each to stay in the processor's cache."""
    return [slice(start, start + _RUN) for start in range(0, rows, _RUN)]


def as_slice(rows: Integers) -> Integers | slice:
    """Increasing row numbers, as a slice if they are consecutive."""
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        return slice(int(rows[0]), int(rows[-1]) + 1)
    return rows


def previous(values: Any) -> Any:
    return np.roll(values, 1)


def following(values: Any) -> Any:
    return np.roll(values, -1)


def starts_of(*keys: Integers | Floats) -> Mask:
    """Where any key differs from the row before."""
    starts: Mask = np.logical_or.reduce([key != previous(key) for key in keys])
    starts[:1] = True
    return starts


def latest(marked: Mask) -> Integers:
    """For each row, the last marked row at or before it."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def plain_number(value: float | np.floating[Any] | None) -> float | None:
    """A float for JSON, which has no inf or NaN."""
    return float(value) if value is not None and np.isfinite(value) else None


def counting_within(sizes: Integers) -> Integers:
    """Each element's place in its own run, for runs of these sizes laid end to end.

    >>> counting_within(np.array([2, 0, 3]))
    array([0, 1, 0, 1, 2])
    """
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def run_holding(sizes: Integers, places: Integers) -> Integers:
    """The run in which each place lies, for runs of these sizes laid end to end.

    >>> run_holding(np.array([2, 0, 3]), np.arange(5))
    array([0, 0, 2, 2, 2])
    """
    return np.searchsorted(np.cumsum(sizes), places, side="right")


def quantiles(
    values: Floats,
    shares: Floats | Sequence[float] | float,
    copies: Integers | None = None,
    method: Literal["linear", "lower", "nearest"] = "linear",
) -> Floats:
    """As `np.quantile` gives them for the values, each repeated as often as `copies` says.

    >>> float(quantiles(np.array([5.0, 1.0]), 0.75, np.array([1, 3])))
    2.0
    """
    if copies is None or (copies == 1).all():
        return np.asarray(np.quantile(values, shares, method=method))
    order = np.argsort(values)
    place = np.multiply(shares, copies.sum() - 1)
    place = {"linear": place, "lower": np.floor(place), "nearest": np.around(place)}[method]
    ranks = np.array([np.floor(place), np.ceil(place)])
    low, high = values[order[run_holding(copies[order], ranks)]]
    return np.asarray(low + (high - low) * (place % 1))


def middle_values(values: Floats, weights: Floats) -> tuple[float, float]:
    """The least and the greatest value that has no more than half of the weight on either side.

    >>> middle_values(np.array([3.0, 1.0, 2.0]), np.array([2.0, 1.0, 1.0]))
    (2.0, 3.0)
    """
    if not weights.strides[0] or (weights == weights[0]).all():  # no stride: a broadcast
        parted = np.partition(values, middle := (len(values) - 1) // 2)
        low, high = (
            parted[middle],
            parted[middle] if len(values) % 2 else parted[middle + 1 :].min(),
        )
    else:
        order = np.argsort(values)
        reached = np.cumsum(weights[order])
        halves = reached[-1] / 2 * np.array([1 - 1e-12, 1 + 1e-12])
        low, high = values[order[np.searchsorted(reached, halves)]]
    return float(low), float(high)


def weighted_median(values: Floats, weights: Floats) -> float:
    return sum(middle_values(values, weights)) / 2
