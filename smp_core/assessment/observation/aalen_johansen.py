"""Aalen and Johansen's occupancy and its integral, with the infinitesimal jackknife's covariance.

The estimate is p(t) = p(0) ∏ (I + dA), where dA_jk = dN_jk / Y_j. A unit's influence on it is

    U_i(t) = U_i(0) P(0, t) + Σ_u Σ_jk p_j(u−) / Y_j(u) (dN_ijk − Y_ij dA_jk)(u) (e_k − e_j) P(u, t)

where N and Y are sums of weights. The covariance is Σ_c T_c T_cᵀ, where T_c is the sum of w_i U_i
over an independent cluster, and each copy of a counted unit is a cluster of its own. Neither needs
the Markov property. Vectors here have two halves: the occupancy, then its integral over time.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smp_core.assessment.observation.spells import SpellsAtRisk
from smp_core.common.arrays import Floats, Integers, Mask, quietly
from smp_core.data.stays import CENSORED

# Beyond this many event times, neighbours with little intensity between them share a step.
_MOST_STEPS = 10_000
_MOST_CELLS = 4_000_000  # in any stack of matrices
_MOST_LAG = 256
_MOST_CLUSTERS = 1000  # whose influences are kept; more are merged, which leaves them independent


@dataclass(frozen=True, eq=False)
class StateCurve:
    """A value per state and time."""

    estimate: Floats  # (states, times)
    covariance: Floats  # (times, states, states)
    influences: Floats | None = None  # (times, clusters, states), if units come in clusters

    @property
    def se(self) -> Floats:
        return np.sqrt(np.maximum(np.einsum("tkk->kt", self.covariance), 0))

    def summed(self, members: Floats) -> "StateCurve":
        """`members` has a row of zeros and ones for each pooled state."""
        influences = None if self.influences is None else self.influences @ members.T
        return StateCurve(
            members @ self.estimate, members @ self.covariance @ members.T, influences
        )

    @quietly
    def correlation(self, other: "StateCurve") -> Floats:
        """With the curve of other units, through the clusters that hold some of each."""
        if self.influences is None or other.influences is None:
            return np.zeros(self.estimate.shape)
        own, others = (
            each / np.linalg.norm(each, axis=1, keepdims=True)
            for each in (self.influences, other.influences)
        )
        return np.asarray(np.nan_to_num((own * others).sum(axis=1).T).clip(-1, 1))


def product_integral(first: Floats, factors: Floats) -> Floats:
    """p(0) ∏ (I + dA), at the start and after each factor: (1 + factors, states).

    Runs of about √n factors are multiplied out side by side, so no loop is longer than that.
    """
    count, size = len(factors) + 1, len(first)
    length = math.isqrt(count)
    padded = np.tile(np.eye(size), (count + -count % length, 1, 1))
    padded[1:count] = factors
    runs = padded.reshape(-1, length, size, size)
    for place in range(1, length):
        runs[:, place] = runs[:, place - 1] @ runs[:, place]
    starts = [first]
    for run in runs[:-1]:
        starts.append(starts[-1] @ run[-1])
    return np.asarray(np.einsum("ri,rpij->rpj", starts, runs).reshape(-1, size)[:count])


@dataclass(frozen=True, eq=False)
class _Steps:
    ends: Integers  # the last tick of each step
    times: Floats
    increments: Floats  # dA, (steps, states, states), with rows that sum to zero
    inverse_risk: Floats  # 1 / Y_j, (steps, states); zero where nobody leaves j


@quietly
def _steps(spells: SpellsAtRisk, wanted: Integers) -> _Steps:
    size, moved = spells.n_states, spells.destination != CENSORED
    order = np.argsort(spells.stop[moved], kind="stable")
    origin, destination, tick = (
        values[moved][order].astype(np.int64)
        for values in (spells.origin, spells.destination, spells.stop)
    )
    weight, copies = spells.weight[moved][order], spells.copies[moved][order]
    jump = np.zeros(len(tick))
    for state in spells.occupied:
        here, present = origin == state, spells.weight * (spells.origin == state)
        jump[here] = weight[here] / np.maximum(spells.at_risk_on(tick[here], present), weight[here])
    lasts = np.flatnonzero(np.diff(tick, append=-1))
    ends, most = tick[lasts], int(np.clip(_MOST_CELLS // size**2, 500, _MOST_STEPS))
    shared = np.zeros(len(ends), dtype=bool)
    if len(ends) > most:
        level = np.floor(np.cumsum(jump)[lasts] / jump.sum() * most)
        rises = np.diff(level, prepend=0) > 0
        # An event that crosses a level stands alone, so a shared step is always a small one.
        closes = rises | np.append(rises[1:], True)
        closes[np.maximum(np.searchsorted(ends, wanted, side="right") - 1, 0)] = True
        ends, shared = ends[closes], np.diff(np.flatnonzero(closes), prepend=-1) > 1
    step, count = np.searchsorted(ends, tick), len(ends)
    cells = step * size + origin
    # A shared step is exp(A) to second order, and 1 − a is exp(−a − a²/2).
    rise = jump * (1 + shared[step] * jump / copies / 2)
    increments = np.bincount(cells * size + destination, rise, count * size**2).astype(float)
    increments = increments.reshape(count, size, size)
    leaving = increments.sum(axis=2)
    increments[:, range(size), range(size)] -= leaving
    increments[shared] += increments[shared] @ increments[shared] / 2
    events = np.bincount(cells, weight, count * size).reshape(count, size)
    centres = np.bincount(step, jump * spells.ticks[tick]) / np.bincount(step, jump)
    times = np.where(shared, centres, spells.ticks[ends])
    return _Steps(ends, times, increments, leaving / np.where(events > 0, events, 1))


def starters(spells: SpellsAtRisk) -> Integers:
    """The first rows of those followed before anything happened: they give p(0)."""
    first_event = spells.stop[spells.destination != CENSORED].min(initial=len(spells.ticks))
    return np.flatnonzero(spells.first_of_unit & (spells.start < first_event))


class _Influences:
    """Σ T_c T_cᵀ through time, at a cost that grows with rows plus times, not their product.

    T_c = Z_c + Σ_j n_cj F_j, where F_j is the influence of having always been at risk in j, and
    n_cj the weight that the cluster has there now. Between a cluster's own rows, Z_c only follows
    the linear map that all share, so it is brought up to date when a row opens or closes, and the
    sum of the squares of (Z_c, n_c) stands for the rest.
    """

    def __init__(self, count: int, n_states: int) -> None:
        self.width = width = 2 * n_states
        self.own = np.zeros((count, width + n_states))
        self.squares = np.zeros((width + n_states, width + n_states))
        self.updated, self.maps_since = np.zeros(count, dtype=np.intp), np.eye(width)[None]

    def advance(self, linear_map: Floats) -> None:
        if len(self.maps_since) > _MOST_LAG:
            self.own = self._current(np.arange(len(self.own)))
            self.updated[:], self.maps_since = 0, self.maps_since[-1:]
        self.maps_since = np.concatenate([self.maps_since @ linear_map, self.maps_since[-1:]])
        self.squares[: self.width] = linear_map.T @ self.squares[: self.width]
        self.squares[:, : self.width] = self.squares[:, : self.width] @ linear_map

    def _current(self, clusters: Integers) -> Floats:
        own, length = self.own[clusters], max(_MOST_CELLS // self.width**2, 1)
        for part in (slice(start, start + length) for start in range(0, len(own), length)):
            maps = self.maps_since[self.updated[clusters[part]]]
            own[part, : self.width] = (own[part, None, : self.width] @ maps)[:, 0]
        return own

    def add(self, clusters: Integers, kicks: Floats) -> None:
        """Changes of (Z_c, n_c), with each cluster's together."""
        firsts = np.flatnonzero(np.diff(clusters, prepend=-1))
        before = self._current(clusters := clusters[firsts])
        self.own[clusters] = after = before + np.add.reduceat(kicks, firsts)
        self.squares += after.T @ after - before.T @ before
        self.updated[clusters] = len(self.maps_since) - 1

    def covariance(self, always: Floats) -> Floats:
        whole = np.vstack([np.eye(self.width), always])
        return np.asarray(whole.T @ self.squares @ whole)

    def totals(self, always: Floats) -> Floats:
        own = self._current(np.arange(len(self.own)))
        return np.asarray(own[:, : self.width] + own[:, self.width :] @ always)


def _carried(increments: Floats, waits: Floats) -> Floats:
    """What a change in p does to both halves at a stretch's end: from its start, then each step."""
    size = increments.shape[1]
    carried = np.zeros((len(waits), size, 2 * size))
    carried[:, range(size), range(size, 2 * size)] = waits[:, None]
    carried[-1, :, :size] = np.eye(size)
    factors = np.eye(size) + increments
    for step in range(len(increments) - 1, -1, -1):
        carried[step] += factors[step] @ carried[step + 1]
    return carried


def _shares(spells: SpellsAtRisk, steps: _Steps) -> Floats:
    """At the start and after each step."""
    first, size = starters(spells), spells.n_states
    begin = np.bincount(spells.origin[first], spells.weight[first], size)
    return product_integral(begin / begin.sum(), np.eye(size) + steps.increments)


def _unknown(spells: SpellsAtRisk, times: Floats, values: Floats) -> Mask:
    unfinished = values[:, spells.occupied].sum(axis=1) > 1e-9
    return np.asarray(unfinished & (times > spells.last_time + 1e-9 * abs(spells.last_time)))


def occupancy_alone(spells: SpellsAtRisk, times: Floats) -> Floats:
    """As in `aalen_johansen`, without the errors that cost most of its time."""
    wanted = spells.tick_at(times)
    steps = _steps(spells, wanted)
    values = _shares(spells, steps)[np.searchsorted(steps.ends, wanted, side="right")]
    values[_unknown(spells, times, values)] = np.nan
    return np.clip(values.T, 0, 1)


def _through_time(
    spells: SpellsAtRisk, times: Floats
) -> Iterator[tuple[Floats, _Influences, Floats]]:
    """At each time: the estimate, the influences on it, and their F."""
    size, wanted = spells.n_states, spells.tick_at(times)
    steps, unit = _steps(spells, wanted), np.cumsum(spells.first_of_unit) - 1
    first, shares = starters(spells), _shares(spells, steps)
    leverage = shares[:-1] * steps.inverse_risk
    cluster = unit if spells.cluster is None else spells.cluster
    scale = spells.weight / np.sqrt(spells.copies) if spells.cluster is None else spells.weight
    influences = _Influences(int(cluster.max()) + 1, size)
    first = first[np.argsort(cluster[first], kind="stable")]
    kicks = np.zeros((len(first), 3 * size))
    kicks[:, :size] = (np.eye(size)[spells.origin[first]] - shares[0]) / spells.weight[first].sum()
    influences.add(cluster[first], kicks * scale[first, None])

    # A row's opening and its closing are two edges; each lies after so many steps.
    steps_by_tick = np.searchsorted(steps.ends, np.arange(len(spells.ticks)), side="right")
    passed = steps_by_tick[np.column_stack([spells.start, spells.stop])]
    moved = spells.destination != CENSORED
    passed[moved, 1] = np.searchsorted(steps.ends, spells.stop[moved]) + 1
    passed[1:, 0] = np.maximum(passed[1:, 0], passed[:-1, 1] * (np.diff(unit) == 0))
    passed = np.maximum.accumulate(passed, axis=1).ravel()
    bounds = np.searchsorted(steps.ends, wanted, side="right")
    stretch = np.searchsorted(bounds, np.arange(len(steps.ends) + 1))[passed]
    order = np.argsort(stretch.astype(np.min_scalar_type(len(times))), kind="stable")
    if spells.cluster is not None:
        order = np.lexsort((cluster.repeat(2), stretch))
    edges = np.split(order, np.cumsum(np.bincount(stretch, minlength=len(times))))

    value, always = np.append(shares[0], np.zeros(size)), np.zeros((size, 2 * size))
    low, now = 0, min(0.0, float(spells.ticks[0]), float(times[0]))
    for time, high, edge in zip(times, bounds, edges, strict=False):
        increments = steps.increments[low:high]
        carried = _carried(increments, np.diff([now, *steps.times[low:high], time]))
        linear_map = np.vstack([carried[0], np.eye(2 * size)[size:]])
        expected = leverage[low:high, :, None] * (increments @ carried[1:])
        running = np.cumsum(np.concatenate([[always @ linear_map], -expected]), axis=0)
        influences.advance(linear_map)
        if len(edge):
            row, closes, at = edge // 2, edge % 2 == 1, passed[edge] - low
            origin, event = spells.origin[row], closes & moved[row]
            closing = np.concatenate(
                [running, np.broadcast_to(-np.eye(size), (len(running), size, size))], axis=2
            )
            kicks = closing[at, origin]
            at, left, entered = at[event], origin[event], spells.destination[row[event]]
            change = carried[at, entered] - carried[at, left]
            kicks[event, : 2 * size] += leverage[low + at - 1, left, None] * change
            kicks *= np.where(closes, scale[row], -scale[row])[:, None]
            influences.add(cluster[row], kicks)
        value, always, low, now = value @ linear_map, running[-1], high, time
        yield value, influences, always


def aalen_johansen(
    spells: SpellsAtRisk, times: Floats, n_clusters: int = 0
) -> tuple[StateCurve, StateCurve]:
    """Occupancy and mean time in each state, at increasing times.

    Both are NaN past the end of follow-up, unless everyone has reached an absorbing state by then.
    Given the whole data's number of clusters, the curves keep what their `correlation` needs.
    """
    size, kept = spells.n_states, min(n_clusters, _MOST_CLUSTERS)
    values, covariances = np.zeros((len(times), 2 * size)), np.zeros((len(times), *[2 * size] * 2))
    totals = np.zeros((len(times), kept, 2 * size))
    for k, (value, influences, always) in enumerate(_through_time(spells, times)):
        values[k], covariances[k] = value, influences.covariance(always)
        if kept:
            np.add.at(totals[k], np.arange(len(influences.own)) % kept, influences.totals(always))
    unknown = _unknown(spells, times, values)
    values[unknown], covariances[unknown] = np.nan, np.nan
    if spells.cluster is not None and not np.ptp(spells.cluster):
        covariances[:] = np.nan  # one cluster's influences add up to zero
    values[:, :size] = values[:, :size].clip(0, 1)
    occupancy, mean_time = (
        StateCurve(values.T[half], covariances[:, half, half], totals[..., half] if kept else None)
        for half in (slice(size), slice(size, None))
    )
    return occupancy, mean_time
