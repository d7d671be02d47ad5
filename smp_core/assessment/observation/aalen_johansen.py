"""Aalen and Johansen's occupancy and its integral, with the infinitesimal jackknife's covariance.

The estimate is p(t) = p(0) ∏ (I + dA), where dA_jk = dN_jk / Y_j. A unit's influence on it is

    U_i(t) = U_i(0) P(0, t) + Σ_u Σ_jk p_j(u−) / Y_j(u) (dN_ijk − Y_ij dA_jk)(u) (e_k − e_j) P(u, t)

and the covariance is Σ_i U_i U_iᵀ. Neither needs the Markov property. Vectors here have two halves:
the occupancy, then its integral over time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy  # `scipy.sparse` is slow to import, and loads at first use

from smp_core.assessment.observation.spells import Spells
from smp_core.common.arrays import Floats, Integers, Mask, quietly
from smp_core.data.stays import CENSORED

# Beyond this many event times, neighbours with little intensity between them share a step.
_MOST_STEPS = 10_000
_MOST_CELLS = 4_000_000  # in any stack of matrices
_MOST_LAG = 256


@dataclass(frozen=True, eq=False)
class Curve:
    """A value per state and time."""

    estimate: Floats  # (states, times)
    covariance: Floats  # (times, states, states)

    @property
    def se(self) -> Floats:
        return np.sqrt(np.maximum(np.einsum("tkk->kt", self.covariance), 0))

    def summed(self, members: Floats) -> "Curve":
        """`members` has a row of zeros and ones for each pooled state."""
        return Curve(members @ self.estimate, members @ self.covariance @ members.T)


@dataclass(frozen=True, eq=False)
class _Steps:
    ends: Integers  # the last tick of each step
    times: Floats
    increments: Floats  # dA, (steps, states, states), with rows that sum to zero
    inverse_risk: Floats  # 1 / Y_j, (steps, states); zero where nobody leaves j


@quietly
def _steps(spells: Spells, wanted: Integers) -> _Steps:
    size, moved = spells.n_states, spells.destination != CENSORED
    order = np.argsort(spells.stop[moved], kind="stable")
    origin, destination, tick = (
        values[moved][order].astype(np.int64)
        for values in (spells.origin, spells.destination, spells.stop)
    )
    jump = np.zeros(len(tick))
    for state in np.unique(origin):
        jump[origin == state] = 1 / spells.at_risk_on(tick[origin == state], state)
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
    weight = jump * (1 + shared[step] * jump / 2)
    increments = np.bincount(cells * size + destination, weight, count * size**2).astype(float)
    increments = increments.reshape(count, size, size)
    leaving = increments.sum(axis=2)
    increments[:, range(size), range(size)] -= leaving
    increments[shared] += increments[shared] @ increments[shared] / 2
    events = np.bincount(cells, minlength=count * size).reshape(count, size)
    centres = np.bincount(step, jump * spells.ticks[tick]) / np.bincount(step, jump)
    times = np.where(shared, centres, spells.ticks[ends])
    return _Steps(ends, times, increments, leaving / np.maximum(events, 1))


def starters(spells: Spells) -> Integers:
    """The first rows of those followed before anything happened: they give p(0)."""
    first_event = spells.stop[spells.destination != CENSORED].min(initial=len(spells.ticks))
    return np.flatnonzero(spells.first_of_unit & (spells.start < first_event))


class _Influences:
    """Σ U_i U_iᵀ through time, at a cost that grows with rows plus times, not their product.

    U_i = Z_i + F_j, where F_j is the influence of having always been at risk in j, the unit's
    present state. Between a unit's own rows, Z_i only follows the linear map that all share, so it
    is brought up to date when a row opens or closes, and sums stand for the rest.
    """

    def __init__(self, own: Floats, n_states: int) -> None:
        width = own.shape[1]
        self.own, self.squares = own, own.T @ own
        self.sums, self.counts = np.zeros((n_states + 1, width)), np.zeros(n_states + 1)
        self.sums[-1] = own.sum(axis=0)  # the last row is for those not at risk
        self.state = np.full(len(own), n_states)
        self.updated, self.maps_since = np.zeros(len(own), dtype=np.intp), np.eye(width)[None]

    def advance(self, linear_map: Floats) -> None:
        if len(self.maps_since) > _MOST_LAG:
            self.own = self._current(np.arange(len(self.own)))
            self.updated[:], self.maps_since = 0, self.maps_since[-1:]
        self.maps_since = np.concatenate([self.maps_since @ linear_map, self.maps_since[-1:]])
        self.squares, self.sums = linear_map.T @ self.squares @ linear_map, self.sums @ linear_map

    def _current(self, units: Integers) -> Floats:
        parts = np.array_split(units, len(units) * self.squares.size // _MOST_CELLS + 1)
        return np.concatenate(
            [(self.own[part, None] @ self.maps_since[self.updated[part]])[:, 0] for part in parts]
        )

    def add(self, units: Integers, kicks: Floats, states: Integers) -> None:
        """Kicks come by unit and in time order, each with the state that it leaves its unit in."""
        firsts = np.flatnonzero(np.diff(units, prepend=-1))
        units, states = units[firsts], states[np.append(firsts[1:], len(states)) - 1]
        before = self._current(units)
        after = before + np.add.reduceat(kicks, firsts)
        for sign, own, state in (-1, before, self.state[units]), (1, after, states):
            members = scipy.sparse.csc_array(
                (np.ones(len(units)), state, np.arange(len(units) + 1)),
                shape=(len(self.counts), len(units)),
            )
            self.squares += sign * (own.T @ own)
            self.sums += sign * (members @ own)
            self.counts += sign * np.bincount(state, minlength=len(self.counts))
        self.own[units], self.state[units] = after, states
        self.updated[units] = len(self.maps_since) - 1

    def covariance(self, always: Floats) -> Floats:
        cross = self.sums[:-1].T @ always
        return self.squares + cross + cross.T + (always.T * self.counts[:-1]) @ always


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


def _shares(spells: Spells, steps: _Steps) -> Floats:
    """At the start and after each step."""
    first, size = starters(spells), spells.n_states
    shares = [np.bincount(spells.origin[first], minlength=size) / len(first)]
    for factor in np.eye(size) + steps.increments:
        shares.append(shares[-1] @ factor)
    return np.array(shares)


def _unknown(spells: Spells, times: Floats, values: Floats) -> Mask:
    unfinished = values[:, np.unique(spells.origin)].sum(axis=1) > 1e-12
    return np.asarray(unfinished & (times > spells.last_time + 1e-9 * abs(spells.last_time)))


def occupancy_alone(spells: Spells, times: Floats) -> Floats:
    """As in `aalen_johansen`, without the errors that cost most of its time."""
    wanted = spells.tick_at(times)
    steps = _steps(spells, wanted)
    values = _shares(spells, steps)[np.searchsorted(steps.ends, wanted, side="right")]
    values[_unknown(spells, times, values)] = np.nan
    return np.clip(values.T, 0, 1)


def _through_time(spells: Spells, times: Floats) -> Iterator[tuple[Floats, Floats]]:
    size, wanted = spells.n_states, spells.tick_at(times)
    steps, unit = _steps(spells, wanted), np.cumsum(spells.first_of_unit) - 1
    first, shares = starters(spells), _shares(spells, steps)
    leverage = shares[:-1] * steps.inverse_risk
    own = np.zeros((unit[-1] + 1, 2 * size))
    own[unit[first], :size] = (np.eye(size)[spells.origin[first]] - shares[0]) / len(first)
    influences = _Influences(own, size)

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
            kicks = running[at, origin] * np.where(closes, 1.0, -1.0)[:, None]
            at, left, entered = at[event], origin[event], spells.destination[row[event]]
            change = carried[at, entered] - carried[at, left]
            kicks[event] += leverage[low + at - 1, left, None] * change
            influences.add(unit[row], kicks, np.where(closes, size, origin))
        value, always, low, now = value @ linear_map, running[-1], high, time
        yield value, influences.covariance(always)


def aalen_johansen(spells: Spells, times: Floats) -> tuple[Curve, Curve]:
    """Occupancy and mean time in each state, at increasing times.

    Both are NaN past the end of follow-up, unless everyone has reached an absorbing state by then.
    """
    size = spells.n_states
    values, covariances = map(np.array, zip(*_through_time(spells, times), strict=True))
    unknown = _unknown(spells, times, values)
    values[unknown], covariances[unknown] = np.nan, np.nan
    return (
        Curve(np.clip(values.T[:size], 0, 1), covariances[:, :size, :size]),
        Curve(values.T[size:], covariances[:, size:, size:]),
    )
