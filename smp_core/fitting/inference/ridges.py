"""Find where a block's likelihood is far from quadratic, and follow its ridges there."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from smp_core.common.arrays import Z95, Derivatives, Floats, log_sum_exp, quietly
from smp_core.execution import progress
from smp_core.fitting.blocks.block import Block, Optimum
from smp_core.fitting.inference.diagnosis import CLOSE_OPTIMA
from smp_core.fitting.inference.estimates import delta_se
from smp_core.fitting.inference.region import REACH, Path, Ridge
from smp_core.fitting.inference.straight_steps import (
    OFF_THE_RIDGE,
    WELL_DETERMINED,
    Profiled,
    StraightSteps,
)
from smp_core.fitting.optimise.newton import maximise
from smp_core.process.laws import ParametricLaw

# How far from 1.96 the root deviance may be at the ends of Wald's interval. Odds get less room:
# their likelihood can look nearly quadratic there, and level off further out.
_ROOM_FOR_ODDS, _ROOM_FOR_A_LAW = 0.25, 0.6
_SAME_RIDGE = 0.7  # a correlation between two coordinates
_MOST_PARAMETERS, _MOST_RIDGES, _MOST_OPTIMA = 150, 6, 3
_ROOT_STEP, _MOST_TRIES = 0.6, 24  # between two nodes; on one side of an optimum
_MOST_HALVINGS = 3  # of a step over which the ridge curves
_TOLERANCE, _MOST_STEPS = 1e-3, 25  # of the climb to a node
_MOST_STRETCH = 3.0  # of an error across the ridge; more would not be quadratic either
# With many stays censored, the exits' odds rest on how the laws go on after follow-up. Their
# likelihood can be quadratic near the optimum and level further out, so it is always followed. Its
# 95% limits lie, in simulations, at a root deviance of 2.2 rather than 1.96.
_MUCH_CENSORING, _SETTLED_ODDS, _CENSORED_ROOT = 0.25, 0.1, 2.2


class _Coordinate(NamedTuple):
    direction: Floats
    is_odds: bool
    open_ended: bool = False  # odds out of a state with much censoring


@quietly
def ridges_of(
    blocks: Sequence[Block],
    optima: Sequence[Optimum],
    problem: Callable[[], Profiled],
    censored: Sequence[float],
) -> tuple[Ridge, ...]:
    """Empty where Wald's intervals will do. Clear cases cost no evaluation of the likelihood.

    The `optima` are those of the blocks together. `censored` is the share of each block's stays
    whose exit is not known. The ridges keep `problem`, which must therefore pickle.
    """
    (best, *others), bounds = optima, np.vstack([block.bounds for block in blocks])
    parametric = all(isinstance(block.laws[0], ParametricLaw) for block in blocks)
    if not (best.sound and parametric) or len(bounds) > _MOST_PARAMETERS:
        return ()
    units = np.split(
        np.eye(len(bounds)), np.cumsum([block.size for block in blocks[:-1]], dtype=int)
    )
    every = [c for own in map(_coordinates, blocks, units, censored) for c in own]
    within = _CENSORED_ROOT**2 / 2 if any(c.open_ended for c in every) else CLOSE_OPTIMA
    close = [o for o in others if best.loglik - o.loglik < within][:_MOST_OPTIMA]
    errors = [(c, _error(c, best)) for c in every]
    coordinates = [c for c, error in errors if error > 0]
    weak = [c for c, error in errors if error > WELL_DETERMINED]
    bent = [c for c, error in errors if c.open_ended and error > _SETTLED_ODDS]
    if not coordinates or not (bent or weak or close):
        return ()
    rows = problem()
    unsure = (c for c in weak if not c.open_ended)
    bent += [c for c in unsure if _is_bent(c, best, rows, bounds)]
    bent += [_telling_apart(coordinates, best, other) for other in close]
    chosen = _distinct(bent, [c for c in coordinates if c.is_odds], best)
    steps = StraightSteps(problem, np.array([c.direction for c, _ in errors]), bounds)
    report, ridges = progress.once_slow("Working out the intervals"), []
    for index, coordinate in enumerate(chosen):
        report(index / len(chosen))
        with progress.part(None, index / len(chosen), (index + 1) / len(chosen)):
            scale = Z95 / _CENSORED_ROOT if coordinate.open_ended else 1.0
            tracer = _Tracer(rows, best, bounds, coordinate.direction, scale)
            ridges.append(tracer.ridge(close, steps))
    return tuple(ridge for ridge in ridges if ridge)


def _coordinates(block: Block, units: Floats, censored: float) -> Iterator[_Coordinate]:
    """Each exit's log odds against the rest, then each law's own parameters.

    `units` holds the direction of each of the block's parameters.
    """
    odds = np.array([units[span.start] if span else 0 * units[0] for span in block.odds_spans])
    log_odds = odds @ units.T @ block.optima[0].parameters
    for j in range(0 if len(odds) > 2 else 1, len(odds)):  # of two exits, each mirrors the other
        rest = np.delete(log_odds, j)
        shares = np.exp(rest - log_sum_exp(rest))
        direction = odds[j] - shares @ np.delete(odds, j, axis=0)
        yield _Coordinate(direction, True, censored > _MUCH_CENSORING)
    for law, span in zip(block.laws, block.law_spans, strict=True):
        # A spline's likelihood is nearly quadratic up to where its hazard would turn negative.
        if isinstance(law, ParametricLaw) and not law.family.has_knots:
            yield from (_Coordinate(unit, False) for unit in units[span][: law.n_baseline][::-1])


def _error(coordinate: _Coordinate, best: Optimum) -> float:
    return float(delta_se(coordinate.direction, best.covariance))


def _is_bent(coordinate: _Coordinate, best: Optimum, rows: Profiled, bounds: Floats) -> bool:
    to_end = Z95 * best.covariance @ coordinate.direction / _error(coordinate, best)
    room = _ROOM_FOR_ODDS if coordinate.is_odds else _ROOM_FOR_A_LAW
    for end in best.parameters - to_end, best.parameters + to_end:
        root = np.sqrt(2 * (best.loglik - rows.likelihood.value(np.clip(end, *bounds.T))))
        if not abs(root - Z95) < room:
            return True
    return False


def _telling_apart(
    coordinates: Sequence[_Coordinate], best: Optimum, other: Optimum
) -> _Coordinate:
    gap = other.parameters - best.parameters
    return max(coordinates, key=lambda c: (c.is_odds, abs(c.direction @ gap) / _error(c, best)))


def _distinct(
    bent: Sequence[_Coordinate], odds: Sequence[_Coordinate], best: Optimum
) -> list[_Coordinate]:
    """One coordinate for each ridge: an exit's odds, where they move with it."""

    def alike(one: _Coordinate, other: _Coordinate) -> bool:
        covariance = one.direction @ best.covariance @ other.direction
        return bool(abs(covariance) > _SAME_RIDGE * _error(one, best) * _error(other, best))

    chosen: list[_Coordinate] = []
    for coordinate in bent:
        if coordinate.is_odds:
            if not any(coordinate is known for known in chosen):
                chosen.append(coordinate)
        elif not any(alike(coordinate, known) for known in chosen):
            chosen.append(next((c for c in odds if alike(coordinate, c)), coordinate))
    return chosen[:_MOST_RIDGES]


@dataclass(frozen=True, eq=False)
class _Node:
    optimum: Optimum  # of the other parameters, in the tracer's coordinates
    root: float


class _Tracer:
    """Works in coordinates of which the one that is held, `direction` · θ, replaces a parameter.

    Root deviances are multiplied by `scale`, as in a Bartlett correction.
    """

    def __init__(
        self, rows: Profiled, best: Optimum, bounds: Floats, direction: Floats, scale: float
    ) -> None:
        self._scale = scale
        self._rows, self._bounds, self._best, self._direction = rows, bounds, best, direction
        self._held = int(np.abs(direction).argmax())
        self._from_parameters = np.eye(len(direction))
        self._from_parameters[self._held] = direction
        self._to_parameters = np.linalg.inv(self._from_parameters)
        self._error = float(delta_se(direction, best.covariance))

    def ridge(self, close: Sequence[Optimum], steps: StraightSteps) -> Ridge | None:
        """None if it cannot be followed to both sides of the best optimum."""
        if not (centre := self._node_at(self._best)):
            return None
        nodes = self._through(centre := replace(centre, root=0.0))
        if centre in (nodes[0], nodes[-1]):
            return None
        variances, axes = np.linalg.eigh(centre.optimum.covariance)
        kept = variances > 1e-12 * variances.max()
        errors = np.sqrt(variances[kept])
        spread, whiten = axes[:, kept] * errors, (axes[:, kept] / errors).T
        along = self._best.covariance @ self._direction / self._error**2
        off_the_ridge = np.eye(len(along)) - np.outer(along, self._direction)
        others = [self._through(node) for optimum in close if (node := self._node_at(optimum))]
        return Ridge(
            self._direction,
            whiten @ self._from_parameters @ off_the_ridge,
            tuple(self._path(each, spread, whiten) for each in (nodes, *others)),
            steps,
        )

    def _path(self, nodes: Sequence[_Node], spread: Floats, whiten: Floats) -> Path:
        """`spread` is the root of the covariance across the best optimum, `whiten` its inverse."""
        spreads = []
        for node in nodes:
            stretches, axes = np.linalg.eigh(whiten @ node.optimum.covariance @ whiten.T)
            stretch = (axes * np.sqrt(np.clip(stretches, 0, _MOST_STRETCH**2))) @ axes.T
            spreads.append(self._to_parameters @ spread @ stretch)
        return Path(
            np.array([self._position(node) for node in nodes]),
            np.array([node.root for node in nodes]),
            np.array([self._to_parameters @ node.optimum.parameters for node in nodes]),
            np.array(spreads),
        )

    def _position(self, node: _Node) -> float:
        return float(node.optimum.parameters[self._held])

    def _node_at(self, optimum: Optimum) -> _Node | None:
        return self._node(self._from_parameters @ optimum.parameters)

    def _through(self, centre: _Node) -> list[_Node]:
        return [*reversed(list(self._onwards(centre, -1))), centre, *self._onwards(centre, 1)]

    def _onwards(self, node: _Node, side: int) -> Iterator[_Node]:
        """Steps are sized so that the root deviance changes by about `_ROOT_STEP` in each."""
        step = min(_ROOT_STEP * self._error, 1.0)
        for _ in range(_MOST_TRIES):
            here, (low, high) = node.optimum, self._bounds[self._held]
            move = np.clip(self._position(node) + side * step, low, high) - self._position(node)
            if node.root >= REACH or abs(move) < 1e-9:
                return
            tangent = here.covariance @ here.climb.hessian[:, self._held]
            tangent[self._held] = 1
            found = self._node(here.parameters + move * tangent)
            change = abs(found.root - node.root) if found else np.inf
            if found and change < 2 * _ROOT_STEP:
                yield from self._between(node, found, _MOST_HALVINGS)
                yield (node := found)
            step *= np.clip(_ROOT_STEP / max(change, 1e-9), 0.4, 1.5)

    def _between(self, one: _Node, other: _Node, halvings: int) -> Iterator[_Node]:
        """More nodes where the ridge curves, so that the straight lines between them stay on it."""
        middle = (one.optimum.parameters + other.optimum.parameters) / 2
        reached = self._rows.likelihood.value(self._to_parameters @ middle)
        astray = one.optimum.loglik + other.optimum.loglik - 2 * reached > OFF_THE_RIDGE
        if halvings and astray and (node := self._node(middle)):
            yield from self._between(one, node, halvings - 1)
            yield node
            yield from self._between(node, other, halvings - 1)

    def _node(self, start: Floats) -> _Node | None:
        bounds = self._bounds.copy()
        bounds[self._held] = start[self._held]
        climb = maximise(self._likelihood, start, bounds, _TOLERANCE, _MOST_STEPS)
        point = climb.parameters
        if not climb.converged or self._rows.has_spike(self._to_parameters @ point):
            return None
        root = self._scale * np.sqrt(max(2 * (self._best.loglik - climb.value), 0.0))
        at_bound = (point <= bounds[:, 0]) | (point >= bounds[:, 1])
        # The change of coordinates leaves coefficients alone, and so the ties between them.
        return _Node(Optimum(climb, at_bound, ties=self._best.ties), float(root))

    def _likelihood(self, point: Floats) -> Derivatives:
        change = self._to_parameters
        value, gradient, hessian = self._rows.likelihood(change @ point)
        return value, gradient @ change, change.T @ hessian @ change
