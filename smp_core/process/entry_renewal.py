"""The renewal equation of a process whose stays depend on when they begin.

With e_j(t) the density of entering j at t, f_j that of the first transition, and q_ij(d | u) the
sub-density of leaving i for j after d, having entered at u,

    e_j(t) = f_j(t) + Σ_i ∫ e_i(u) q_ij(t − u | u) du.

That is no convolution, so it is solved forwards, edge by edge of an uneven lattice. As in
`renewal`, each mass is shared between two edges so that its mean is kept, and the masses up to an
edge then add up to the curve's average over the next cell. Stays far shorter than a cell put mass
on their own edge, which costs one small linear system per edge.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smp_core.common.arrays import Floats, Integers, dominant_inverses, log_sum_exp, running_total
from smp_core.process.incidence import Incidence
from smp_core.process.interventions import on_exits_of
from smp_core.process.lattice import Lattice, Triangle
from smp_core.process.outlook import Outlook
from smp_core.process.renewal import (
    CURVES,
    OCCUPANCY,
    REACHED,
    TIME_IN_STATE,
    VISITS,
    common_tick,
    with_first_transition,
)
from smp_core.process.stay import StayTable
from smp_core.process.timescales import HAIR

# More steps than this are each too small to need an edge of their own.
_MOST_BREAKS = 200
_CELLS_PER_FINER_POINT = 3
_NOBODY_LEFT = 50.0  # a cumulative hazard


def solve_by_entry(
    outlook: Outlook, present: StayTable, times: Floats, lattice: Lattice, cells: int
) -> Floats:
    """Shape (CURVES, batch, states, times). Errors fall as 1 / cells² as a rule."""
    process, states = outlook.process, outlook.states
    first = Incidence.of(present, 3.0 / cells, np.append(times, lattice.edges[-1]), outlook.elapsed)
    targets = [states.index(j) for j in present.destinations]
    entered = process.entered(states[0])
    triangle = Triangle.of(lattice, cells // _CELLS_PER_FINER_POINT)
    kernels = [_kernel(outlook, state, lattice, triangle) for state in entered]
    batch = max(each.shape[1] for each in (first.values, *kernels))
    opening = np.zeros((len(states), batch, len(lattice)))
    opening[targets] = first.on_lattice(lattice.edges)
    pairs = [(i, exit_.destination) for i in entered for exit_ in process.exits[i]]
    origins, destinations = np.array([[states.index(s) for s in pair] for pair in pairs]).T
    kernel = np.concatenate([np.broadcast_to(k, (len(k), batch, k.shape[2])) for k in kernels])
    system = _System(opening, kernel, origins, destinations, triangle.diagonal)
    recurrent = outlook.recurrent
    (entries, *stopped), exits = system.later_transitions(recurrent)
    arrivals = entries.copy()
    for j, until_there in zip(recurrent, stopped, strict=True):
        arrivals[j] = until_there[j]
    curves = np.zeros((len(CURVES), len(states), batch, len(times)))
    for curve, averages in (OCCUPANCY, entries - exits), (REACHED, arrivals), (VISITS, entries):
        curves[curve] = lattice.read(averages, times)
    curves[TIME_IN_STATE] = lattice.area(entries - exits, times)
    return with_first_transition(np.moveaxis(curves, 1, 2), first, targets, times)


def moments_of_jumps(outlook: Outlook, present: StayTable, times: Floats) -> Floats:
    """The times from now at which Cox steps make the curves jump, or those that matter most."""
    last, moments, of_stays = 2 * times.max(), [present.jumps - outlook.elapsed], []
    for state in outlook.process.entered(outlook.states[0]):
        for exit_ in (e for e in outlook.process.exits[state] if len(e.law.jumps)):
            if exit_.clock == "stay":
                of_stays.append(exit_.law.jumps)
            else:
                moments.append(exit_.law.jumps - outlook.now(exit_.clock)[0, 0])
    found = np.unique(np.concatenate(moments))
    found = found[(found > HAIR * last) & (found < last)]
    tick = common_tick(np.unique(np.concatenate(of_stays))) if of_stays else None
    if tick and len(found):
        phases = found / tick - np.floor(found / tick + 1e-6)
        phases = phases[np.unique(phases.round(6), return_index=True)[1]]
        if len(phases) * last / tick <= 2 * _MOST_BREAKS:
            return np.sort(np.add.outer(phases, np.arange(last / tick)).ravel()) * tick
    if (found <= times.max()).sum() > _MOST_BREAKS:
        nearest = found[np.searchsorted(found, times * (1 - 1e-9)).clip(max=len(found) - 1)]
        found = np.unique(nearest[np.isclose(nearest, times, rtol=1e-9, atol=0)])
        return found if len(found) <= _MOST_BREAKS else np.empty(0)
    return found[: 2 * _MOST_BREAKS]


def _kernel(outlook: Outlook, state: str, lattice: Lattice, triangle: Triangle) -> Floats:
    """The chance of each exit at each edge, per edge of entry: (exits, batch, pairs)."""
    entries, entry = lattice.edges[:-1], triangle.entry
    cumulative = outlook.cumulatives(state, entries, entry, triangle.duration)
    rises = np.diff(cumulative)
    np.maximum(rises, 0, out=rises)
    rises *= triangle.within_row
    is_changed = bool(on_exits_of(state, outlook.interventions))
    if outlook.process.approach == "sojourn":
        log_p = outlook.log_chances(state, entries)
        log_waiting = (log_p.take(entry, axis=-1) if log_p.shape[-1] > 1 else log_p) - cumulative
        leaving, positions = _at_constant_rate(rises)
        if not is_changed:
            return triangle.on_edges(np.exp(log_waiting[..., :-1]) * leaving, positions)
        rises = _intensities(log_waiting, leaving)
    if is_changed:
        rises = outlook.intervened(state, rises, entries[entry] + triangle.duration)
        rises *= triangle.within_row
        # One running total serves all rows, so a vast rise in one must not drown the next.
        cumulative = running_total(np.minimum(rises, _NOBODY_LEFT))
    total, rise = cumulative.sum(axis=0), rises.sum(axis=0)
    survival = np.exp(total.take(triangle.row_starts[entry[:-1]], axis=1) - total[:, :-1])
    leaving, positions = _at_constant_rate(rise)
    scale = np.minimum(survival, 1) * leaving / np.maximum(rise, 1e-300)
    return triangle.on_edges(rises * scale, positions)


def _intensities(log_waiting: Floats, leaving: Floats) -> Floats:
    """Approach I's rises in ∫ α̃, from log p_ij S_ij and the share of each who leave in a piece."""
    log_masses = log_waiting[..., :-1] + np.log(leaving)
    shares = np.exp(log_masses - log_sum_exp(log_masses))
    return np.asarray(-np.diff(log_sum_exp(log_waiting)) * shares)


def _at_constant_rate(rise: Floats) -> tuple[Floats, Floats]:
    """For this rise in H over a piece: the share who leave, and how far into it on average."""
    leaving = -np.expm1(-rise)
    return leaving, np.where(rise > 1e-4, 1 + 1 / rise - 1 / leaving, 0.5)


@dataclass(frozen=True, eq=False)
class _System:
    opening: Floats  # the first transition's masses, (states, batch, edges)
    kernel: Floats  # (transitions, batch, pairs)
    origins: Integers
    destinations: Integers
    diagonal: Integers

    def later_transitions(self, absorbing: Sequence[int]) -> tuple[Floats, Floats]:
        """Entries to each state and exits from it so far, averaged over each cell.

        Entries have a first axis: the process itself, and then with each of these made absorbing.
        """
        size, batch, edges = self.opening.shape
        # The batch goes last, so that each step works on long rows.
        opening, kernel = self.opening.T.swapaxes(1, 2), self.kernel.transpose(2, 0, 1).copy()
        is_open = np.arange(size)[:, None] != np.array([-1, *absorbing])  # (states, variants)
        into, out_of = np.eye(size)[:, self.destinations], np.eye(size)[:, self.origins]
        matrices = np.zeros((size, size, edges, is_open.shape[1], batch))
        matrices[range(size), range(size)] = 1 + 1e-14
        at_once = kernel[self.diagonal[:-1]].swapaxes(0, 1)[:, :, None]
        matrices[self.destinations, self.origins] -= at_once * is_open[self.origins, None, :, None]
        visits = dominant_inverses(matrices) * is_open[:, None, None, :, None]
        flows = np.zeros((is_open.shape[1], edges, len(self.origins), batch))
        for edge, (start, stop) in enumerate(pairwise(self.diagonal)):
            arriving = opening[edge] + into @ flows[:, edge]
            entering = np.einsum("jivb,vib->vjb", visits[:, :, edge], arriving)
            flows[:, edge:] += entering.take(self.origins, axis=1)[:, None] * kernel[start:stop]
        entries, exits = np.cumsum(into @ flows, axis=1), np.cumsum(out_of @ flows[0], axis=0)
        return np.moveaxis(entries, 1, -1), np.moveaxis(exits, 0, -1)
