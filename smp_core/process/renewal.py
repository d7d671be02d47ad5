"""The Markov renewal equation, solved on a lattice.

With e_j(t) the density of entering j at t, f_j that of the first transition and q_ij the
sub-density of a stay in i that ends in j,

    e_j(t) = f_j(t) + Σ_i ∫ e_i(u) q_ij(t − u) du,  or  ê = f̂ (I − q̂)⁻¹ in transforms.

Occupancy is entries less exits. First arrivals in j are ê_j divided by the (j, j) element of
(I − q̂)⁻¹, the visits that follow from one.

Each sub-distribution is moved onto equally spaced nodes so that its mass and its mean are kept.
That stays accurate when a density is infinite at zero or a stay is far shorter than one step.
The convolutions then become products of damped Fourier transforms. A lattice serves only the
times between an eighth of its length and its end, so early times get a finer one.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smp_core.common.arrays import Floats, dominant_inverses, interpolated, running_total
from smp_core.process.incidence import Incidence
from smp_core.process.stay import StayTable

# The first axis of a solution.
CURVES = ("occupancy", "time_in_state", "reached", "visits", "next_move")
OCCUPANCY, TIME_IN_STATE, REACHED, VISITS, NEXT_MOVE = range(5)

_LEVEL_RATIO = 8.0
_WRAP_AROUND = 1e-8  # what is left of a value after the transform's period
_MOST_ENTRIES = 2_000_000  # in one batch of matrices
_MOST_NODES_BY_MATRIX = 64
_MOST_TICKS_APART = 30  # between the two closest Cox steps

Spectrum = NDArray[np.complex128]


class _Transition(NamedTuple):
    origin: int
    destination: int
    exit: int  # among its origin's
    stepped: bool


def solve_renewal(
    laws: Mapping[str, StayTable],
    states: tuple[str, ...],
    elapsed: float,
    times: Floats,
    nodes: int,
    present: StayTable,
) -> Floats:
    """Shape (CURVES, batch, states, times), from `states[0]`. Errors fall as 1 / nodes² as a rule.

    `laws` holds those of `states` that can be left, and `present` is the law of the present stay.
    """
    start, spacing = states[0], 6.0 / nodes
    clear = _clear_of_ties(laws.values(), elapsed, times)
    covered = times if clear is None else np.union1d(times, clear)
    first = Incidence.of(present, spacing, covered, elapsed)
    ends = covered[covered > 0][[0, -1]]
    tables = {
        state: first if law is present and not elapsed else Incidence.of(law, spacing, ends)
        for state, law in laws.items()
    }
    transitions = [
        _Transition(states.index(state), states.index(destination), index, law.stepped[index])
        for state, law in laws.items()
        for index, destination in enumerate(law.destinations)
    ]
    by_code = {states.index(state): table for state, table in tables.items()}
    later = partial(_later_curves, first, by_code, len(states), nodes)
    curves = later(transitions, times)
    if clear is not None:
        # A path of Cox steps alone can end exactly at a requested time, where a lattice would
        # count half of it. Such paths are read between two ticks of the data's clock instead.
        steps = [transition for transition in transitions if transition.stepped]
        halved = curves if len(steps) == len(transitions) else later(steps, times)
        jumping = [OCCUPANCY, REACHED, VISITS]
        curves[jumping] += (later(steps, clear) - halved)[jumping]
    targets = [states.index(j) for j in laws[start].destinations]
    return with_first_transition(curves, first, targets, times)


def _clear_of_ties(laws: Collection[StayTable], elapsed: float, times: Floats) -> Floats | None:
    """Each time moved to the middle of its tick, if all Cox steps are whole numbers of one."""
    jumps = np.unique(np.concatenate([law.jumps for law in laws]))
    if not (tick := common_tick(jumps)):
        return None
    middles = (np.floor((elapsed + times) / tick + 1e-9) + 0.5) * tick - elapsed
    return np.where((times > 0) & (middles > 0), middles, times)


def common_tick(jumps: Floats) -> float | None:
    """The unit to which the data's times were rounded, if they were."""
    if not len(jumps):
        return None
    gaps = np.diff(jumps, prepend=0.0)
    for tick in gaps[gaps > 1e-9 * jumps[-1]].min() / np.arange(1, _MOST_TICKS_APART + 1):
        if np.abs(jumps / tick - np.rint(jumps / tick)).max() < 1e-5:
            return float(tick)
    return None


def lattice_levels(times: Floats) -> Floats:
    """Which lattice serves each time; 0 is the longest."""
    spans = np.maximum(times, times[times > 0].min())
    return np.maximum(np.floor(np.log(times.max() / spans) / np.log(_LEVEL_RATIO) - 1e-9), 0)


def _later_curves(
    first: Incidence,
    tables: Mapping[int, Incidence],
    size: int,
    nodes: int,
    transitions: Sequence[_Transition],
    times: Floats,
) -> Floats:
    """What the second and later transitions add, along paths that take these alone."""
    batch = max(table.values.shape[1] for table in (first, *tables.values()))
    curves = np.zeros((len(CURVES), batch, size, len(times)))
    if not any(transition.origin == 0 for transition in transitions):
        return curves
    last, levels = times.max(), lattice_levels(times)
    for level in np.unique(levels):
        served = levels == level
        edges = np.arange(nodes + 1) * (last / _LEVEL_RATIO**level / (nodes - 1))
        on_lattice = {origin: _spectrum(table, edges) for origin, table in tables.items()}
        kernel = {(m.origin, m.destination): on_lattice[m.origin][m.exit] for m in transitions}
        leaving = on_lattice[0] if first is tables[0] else _spectrum(first, edges)
        opening = {m.destination: leaving[m.exit] for m in transitions if m.origin == 0}
        spectra = _later_transitions(opening, kernel, size, batch)
        totals, areas = np.split(_read(spectra, edges, times[served]).swapaxes(1, 2), 2, axis=-1)
        for curve, values in zip((OCCUPANCY, REACHED, VISITS), totals, strict=True):
            curves[curve][..., served] = values
        curves[TIME_IN_STATE][..., served] = areas[0]
    return curves


def with_first_transition(
    curves: Floats, first: Incidence, targets: list[int], times: Floats
) -> Floats:
    """It comes from the table itself, so a model of one transition has no lattice error."""
    moved = np.moveaxis(first.at(times * (1 + 1e-13)), 0, 1)
    area = np.moveaxis(first.area(times), 0, 1)
    for curve in (OCCUPANCY, REACHED, VISITS, NEXT_MOVE):
        curves[curve][:, targets] += moved
    curves[TIME_IN_STATE][:, targets] += area
    curves[OCCUPANCY, :, 0] += 1 - moved.sum(axis=1)
    curves[TIME_IN_STATE, :, 0] += times - area.sum(axis=1)
    curves[VISITS, :, 0] += 1
    curves[REACHED, :, 0] = 1
    np.maximum(curves, 0, out=curves)
    curves[OCCUPANCY] /= curves[OCCUPANCY].sum(axis=1, keepdims=True)
    np.minimum(curves[REACHED], 1, out=curves[REACHED])
    return curves


def _damping(edges: Floats) -> tuple[Floats, int]:
    """A factor for each node, and the period of the transforms."""
    period = (len(edges) - 1) * 3 // 2
    return _WRAP_AROUND ** (np.arange(len(edges) - 1) / period), period


def _spectrum(table: Incidence, edges: Floats) -> Spectrum:
    damping, period = _damping(edges)
    return np.fft.rfft(table.on_lattice(edges) * damping, period)


def _read(spectra: Spectrum, edges: Floats, times: Floats) -> Floats:
    """From transforms of masses: their total by each time, and then its integral up to each."""
    damping, period = _damping(edges)

    def read(spectra: Spectrum) -> Floats:
        totals = running_total(np.fft.irfft(spectra, period)[..., : len(damping)] / damping)
        middles, areas = np.append(0, edges[:-1] + edges[1] / 2), running_total(totals[..., 1:])
        both = interpolated(totals, middles, times), interpolated(areas, edges, times) * edges[1]
        return np.concatenate(both, axis=-1)

    if len(damping) > _MOST_NODES_BY_MATRIX:
        return read(spectra)
    # That is linear, so a short lattice goes quicker through its matrix. A product for each row
    # keeps the rounding, which undamping magnifies, the same however a batch is cut.
    matrix = read(np.eye(2 * spectra.shape[-1]).view(complex))
    return np.asarray((spectra.view(float)[..., None, :] @ matrix)[..., 0, :])


def _later_transitions(
    opening: Mapping[int, Spectrum],
    kernel: Mapping[tuple[int, int], Spectrum],
    size: int,
    batch: int,
) -> Spectrum:
    """What they add to occupancy, first arrivals and entries: (3, states, batch, frequencies)."""
    first = np.zeros((size, batch, next(iter(opening.values())).shape[-1]), dtype=complex)
    for j, spectrum in opening.items():
        first[j] = spectrum
    entries, returns = _entries(first, kernel)
    spectra = np.empty((3, *first.shape), dtype=complex)
    spectra[:] = entries - first
    for (i, _), transition in kernel.items():
        spectra[0, i] -= entries[i] * transition
    for j, visits in returns.items():
        spectra[1, j] = entries[j] / visits - first[j]
    return spectra


def _entries(
    first: Spectrum, kernel: Mapping[tuple[int, int], Spectrum]
) -> tuple[Spectrum, dict[int, Spectrum]]:
    """All entries to each state and, given cycles, the visits to a state that follow from one."""
    sources = {j: [i for i, to in kernel if to == j] for j in range(len(first))}
    entries, returns = first.copy(), {}
    try:
        order = list(TopologicalSorter(sources).static_order())
    except CycleError:
        live = sorted({i for i, _ in kernel})
        order = [j for j in sources if j not in live]
        (batch, frequencies), diagonal = first.shape[1:], range(len(live))
        own = np.empty_like(first[live])
        chunks = min(batch * frequencies * len(live) ** 2 // _MOST_ENTRIES + 1, frequencies)
        for part in np.array_split(np.arange(frequencies), chunks):
            span = slice(part[0], part[-1] + 1)
            matrix = np.zeros((len(live), len(live), batch, len(part)), dtype=complex)
            matrix[diagonal, diagonal] = 1
            for (i, j), transition in kernel.items():
                if j in live:
                    matrix[live.index(i), live.index(j)] = -transition[:, span]
            visits = dominant_inverses(matrix)
            entries[live, :, span] = np.einsum("ibf,ijbf->jbf", first[live, :, span], visits)
            own[..., span] = visits[diagonal, diagonal]
        returns = dict(zip(live, own, strict=True))
    for j in order:
        for i in sources[j]:
            entries[j] += entries[i] * kernel[i, j]
    return entries, returns
