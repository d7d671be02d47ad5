"""The parameters that the data allow, where the likelihood is far from quadratic.

The 95% profile-likelihood interval of a quantity g is its range over the region in which the
*root deviance* r = √(2 (ℓ̂ − ℓ)) is at most 1.96. That region is a bent tube, not an ellipsoid. It
is described by its *ridges*: with one coordinate held at each of a row of values, the best of the
other parameters, and their covariance there. Across a ridge the likelihood is taken as quadratic:

    limits of g = the extremes, along the ridges, of g ± √(1.96² − r²) × se(g across the ridge).

For a quadratic likelihood this is Wald's interval. A ridge's r may come corrected: see `ridges`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from smp_core.common.arrays import Z95, Floats, Integers, Mask, quietly
from smp_core.common.lazy import cached_property
from smp_core.fitting.inference.estimates import delta_se, nudged, slopes

# From rows of parameters to values, with the rows on the first axis.
Function = Callable[[Floats], Floats]

REACH = 2.8  # ridges are followed to this root deviance, which one draw in 200 exceeds
_DECIDES = 0.95  # a correlation with a ridge's coordinate
_BETWEEN_NODES = 16
_ROWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Path:
    """Nodes along a ridge through one optimum, in order of the coordinate that is held."""

    positions: Floats
    roots: Floats  # root deviances
    points: Floats  # (nodes, parameters)
    spreads: Floats  # (nodes, parameters, axes across): square roots of the covariances

    def marks(self, radius: float) -> Floats:
        """Fractional node numbers at which the root deviance is within `radius`, with its ends."""
        nodes = np.arange(len(self.roots))
        before, after = self.roots[:-1], self.roots[1:]
        cells = np.flatnonzero((before <= radius) != (after <= radius))
        ends = cells + (radius - before[cells]) / (after - before)[cells]
        fine = np.linspace(0, nodes[-1], nodes[-1] * _BETWEEN_NODES + 1)
        return np.append(fine[np.interp(fine, nodes, self.roots) <= radius], ends)

    def furthest(self, radii: Floats, side: int) -> Floats:
        """The fractional node, furthest to that side, that is within each radius; NaN if none."""
        order = np.arange(len(self.roots))[::-side]
        roots = self.roots[order]
        inside = roots <= radii[:, None]
        first = inside.argmax(axis=1)
        outer = np.maximum(first - 1, 0)
        share = (radii - roots[first]) / np.maximum(roots[outer] - roots[first], 1e-300)
        found = order[first] + np.where(first > 0, side * share, 0.0)
        return np.where(inside.any(axis=1), found, np.nan)


@dataclass(frozen=True, eq=False)
class Ridge:
    direction: Floats  # the coordinate that is held is direction · θ
    across: Floats  # (axes across, parameters): from a deviation to standard normal values
    paths: tuple[Path, ...]  # through the best optimum, then through each that is close to it
    shorten: Callable[[Sequence[Path]], list[Floats]]

    @cached_property
    def spreads_for_draws(self) -> list[Floats]:
        """Per path: its spreads, cut short where a straight line would leave the likelihood."""
        return self.shorten(self.paths)


@dataclass(frozen=True, eq=False)
class Region:
    """Of the parameters in `span` of a process's vector."""

    span: slice
    optimum: Floats
    inverse_information: Floats
    covariance: Floats  # the same, unless errors are clustered
    ridges: tuple[Ridge, ...]

    @quietly
    def limits(
        self, function: Function, se: Floats | None = None, largest_error: float = np.inf
    ) -> Floats:
        """The lower and upper 95% limits of each value, on the first axis.

        `se` is the values' whole Wald error, if other parameters than these add to it. No error
        across a ridge is taken to exceed `largest_error`.
        """
        gradient = slopes(function(nudged(self.optimum)))
        own, inflation = self._errors(gradient)
        others = 0.0 if se is None else np.maximum(se**2 - own**2, 0) / inflation**2
        radius = np.minimum(Z95 * inflation, REACH)
        found = []
        for ridge, serves in zip(self.ridges, self._serving(gradient), strict=True):
            for path in ridge.paths if serves.any() else ():
                if not len(marks := path.marks(float(radius.max()))):
                    continue
                values, errors = (_between(each, marks) for each in _along(path, function, marks))
                roots = _between(path.roots, marks).reshape(-1, *[1] * own.ndim)
                # At an end of the marks, rounding may leave the root just outside.
                inside = serves & (roots <= radius + 1e-9)
                room = np.where(inside, np.abs(radius**2 - roots**2), np.nan)
                across = np.minimum(errors**2 + others, largest_error**2)
                half = np.sqrt(room * across) * Z95 * inflation / radius
                found += [values - half, values + half]
        stacked = np.concatenate(found)
        return np.array([np.fmin.reduce(stacked), np.fmax.reduce(stacked)])

    @quietly
    def root_at_zero(self, weights: Floats) -> float:
        """The likelihood-ratio statistic's root for weights · θ = 0, as `limits` would have it."""
        own, inflation = self._errors(weights)
        roots = [np.inf]
        serving = compress(self.ridges, self._serving(weights))
        for path in (path for ridge in serving for path in ridge.paths):
            marks = np.linspace(0, len(path.roots) - 1, len(path.roots) * 8 * _BETWEEN_NODES)
            errors = np.linalg.norm(weights @ path.spreads, axis=1)
            z = _between(path.points @ weights, marks) / _between(errors, marks)
            roots.append(np.fmin.reduce(np.hypot(_between(path.roots, marks), z)))
        if (root := np.fmin.reduce(roots)) <= REACH:
            return float(root / inflation)
        # Beyond the ridges' ends only Wald's statistic is known.
        return float(
            max(REACH / inflation, min(root / inflation, abs(weights @ self.optimum) / own))
        )

    def bent(self, deviations: Floats) -> Floats:
        """Draws that follow the ridges, from normal deviations about the optimum.

        A draw that lies z standard errors along a ridge goes to the furthest point on that side
        with a root deviance of |z|. So the draws' percentiles are the profile likelihood's limits.
        """
        z = deviations @ self._directions.T
        chosen, drawn = np.abs(z).argmax(axis=1), np.empty_like(deviations)
        for k, ridge in enumerate(self.ridges):
            for side in -1, 1:
                rows = np.flatnonzero((chosen == k) & (np.where(z[:, k] < 0, -1, 1) == side))
                drawn[rows] = _placed(ridge, side, np.abs(z[rows, k]), deviations[rows])
        return drawn

    @property
    def _directions(self) -> Floats:
        """The ridges' coordinates, in units of their standard errors."""
        directions = np.array([ridge.direction for ridge in self.ridges])
        return np.asarray(directions / delta_se(directions.T, self.inverse_information)[:, None])

    def _serving(self, gradient: Floats) -> Mask:
        """Per ridge and value. A value that one ridge all but decides is not quadratic across
        another, so only that one serves it."""
        covariances = np.tensordot(self._directions @ self.inverse_information, gradient, 1)
        decides = np.abs(covariances) > _DECIDES * delta_se(gradient, self.inverse_information)
        return np.asarray(decides | ~decides.any(axis=0))

    def _errors(self, gradient: Floats) -> tuple[Floats, Floats]:
        """Wald's error, and how many times clustering has widened it. The radius grows as much."""
        own = delta_se(gradient, self.covariance)
        ratio = own / delta_se(gradient, self.inverse_information)
        return own, np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1.0)


def _along(path: Path, function: Function, marks: Floats) -> tuple[Floats, Floats]:
    """At each node that the marks need: the values, and their errors across the ridge."""
    needed: Integers = np.unique(np.append(np.floor(marks), np.ceil(marks))).astype(int)
    rows, found = path.points.shape[1] + 1, {}
    for nodes in np.array_split(needed, min(len(needed) * rows // _ROWS_AT_ONCE + 1, len(needed))):
        batch = function(np.vstack([nudged(path.points[node]) for node in nodes]))
        for node, each in zip(nodes, np.split(batch, len(nodes)), strict=True):
            across = np.tensordot(path.spreads[node].T, slopes(each), 1)
            found[node] = each[0], np.linalg.norm(across, axis=0)
    values, errors = np.full((2, len(path.roots), *batch.shape[1:]), np.nan)
    for node, (value, error) in found.items():
        values[node], errors[node] = value, error
    return values, errors


def _placed(ridge: Ridge, side: int, radii: Floats, deviations: Floats) -> Floats:
    drawn, reached = np.empty_like(deviations), np.full(len(radii), -np.inf)
    normals = deviations @ ridge.across.T
    for path, spreads in zip(ridge.paths, ridge.spreads_for_draws, strict=True):
        marks = path.furthest(radii, side)
        positions = side * np.interp(marks, np.arange(len(path.roots)), path.positions)
        rows = np.flatnonzero(~np.isnan(marks) & (positions > reached))
        reached[rows], drawn[rows] = positions[rows], _between(path.points, marks[rows])
        for node in np.unique(nearest := np.rint(marks[rows]).astype(int)):
            drawn[rows[nearest == node]] += normals[rows[nearest == node]] @ spreads[node].T
    return drawn


def _between(at_nodes: Floats, marks: Floats) -> Floats:
    """Straight between nodes, which are on the first axis."""
    left, right = (at_nodes[whole(marks).astype(int)] for whole in (np.floor, np.ceil))
    share = (marks % 1).reshape(-1, *[1] * (at_nodes.ndim - 1))
    return np.asarray(left + share * (right - left))
