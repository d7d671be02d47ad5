"""Kolmogorov's forward equations, for a process in which no hazard depends on the stay.

With A(t) the matrix of cumulative intensities, whose rows sum to zero, dp(t) = p(t−) dA(t). Over
each cell the smooth part of A is taken to rise evenly, which gives the factor exp(ΔA) and is exact
for constant intensities. A Cox step gives the factor I + ΔA, as in Aalen and Johansen's estimator.
"""

import numpy as np

from smp_core.common.arrays import Floats, running_total
from smp_core.process.outlook import Outlook
from smp_core.process.renewal import CURVES, NEXT_MOVE, OCCUPANCY, REACHED, TIME_IN_STATE, VISITS

# With rows of ΔA halved until they sum to this in size, the series errs by under 1e-10.
_SMALL, _TERMS = 0.25, 7
# The first cell is cut further, since an intensity may be infinite at time zero.
_FIRST_CUTS = 2.0 ** -np.arange(1, 20)


def solve_forward(outlook: Outlook, times: Floats, edges: Floats) -> Floats:
    """Shape (CURVES, batch, states, times). The batch must share the moments of its Cox steps."""
    process, states = outlook.process, outlook.states
    exits = [exit_ for state in states for exit_ in process.exits.get(state, ())]
    steps = [e.law.jumps - outlook.now(e.clock)[0, 0] for e in exits if len(e.law.jumps)]
    between = [edges, edges[1] * _FIRST_CUTS] if len(steps) < len(exits) else []
    moments = [each.moments for each in outlook.interventions]
    edges = np.unique(np.concatenate([[0.0], times, *steps, *between, *moments]))
    edges = edges[(edges >= 0) & (edges <= times.max())]
    smooth, stepped = _rises(outlook, edges)
    asked = np.searchsorted(edges, times)
    occupancy, average, entries = _marched(smooth, stepped)
    curves = np.zeros((len(CURVES), len(smooth), len(states), len(times)))
    curves[OCCUPANCY] = occupancy[..., asked]
    curves[TIME_IN_STATE] = running_total(average * np.diff(edges))[..., asked]
    curves[VISITS] = curves[REACHED] = entries[..., asked]
    for j in outlook.recurrent:
        is_open = (np.arange(len(states)) != j)[:, None]
        curves[REACHED, :, j] = _marched(smooth * is_open, stepped * is_open)[2][:, j, asked]
    if not outlook.occupancy_only:
        is_present = (np.arange(len(states)) == 0)[:, None]
        curves[NEXT_MOVE] = _marched(smooth * is_present, stepped * is_present)[2][..., asked]
    curves[VISITS, :, 0] += 1
    curves[REACHED, :, 0] = 1
    return np.maximum(curves, 0)


def _rises(outlook: Outlook, edges: Floats) -> tuple[Floats, Floats]:
    """Off the diagonal: ΔA over each cell, and at its end. Both (batch, cells, from, to)."""
    states, exits = outlook.states, outlook.process.exits
    at_once = np.zeros(1), np.zeros(len(edges), dtype=int)
    rises = {s: np.diff(outlook.cumulatives(s, *at_once, edges)) for s in states if s in exits}
    batch = max(each.shape[1] for each in rises.values())
    smooth, stepped = np.zeros((2, batch, len(edges) - 1, len(states), len(states)))
    for state, each in rises.items():
        for exit_, rise in zip(exits[state], outlook.intervened(state, each, edges), strict=True):
            part = stepped if len(exit_.law.jumps) else smooth
            part[..., states.index(state), states.index(exit_.destination)] = rise.clip(0, 1e12)
    # The steps came as shares of −log S.
    total = stepped.sum(axis=-1, keepdims=True)
    return smooth, stepped * -np.expm1(-total) / np.maximum(total, 1e-300)


def _marched(smooth: Floats, stepped: Floats) -> tuple[Floats, Floats, Floats]:
    """Occupancy at the edges, its average in each cell, and the entries up to each edge."""
    batch, cells, size, _ = smooth.shape
    identity = np.eye(size)
    generator, jump = (a - identity * a.sum(axis=-1, keepdims=True) for a in (smooth, stepped))
    whole, mean = _exponentials(generator)
    factors = whole + whole @ jump
    p = np.zeros((batch, cells + 1, 1, size))
    p[:, 0, 0, 0] = 1
    for cell in range(cells):
        np.matmul(p[:, cell], factors[:, cell], out=p[:, cell + 1])
    average = p[:, :-1] @ mean
    entries = average @ smooth + p[:, :-1] @ whole @ stepped
    p, average, entries = (np.swapaxes(each[:, :, 0], 1, 2) for each in (p, average, entries))
    return p, average, running_total(entries)


def _exponentials(generator: Floats) -> tuple[Floats, Floats]:
    """P = exp(A), and Φ = ∫ exp(sA) ds over (0, 1), by a series and then by doubling A.

    P = I + AΦ, and Φ(2A) = Φ(A)(I + P(A)) / 2. SciPy's `expm` loops over a batch in Python.
    """
    identity = np.eye(generator.shape[-1])
    sizes = np.nan_to_num(np.abs(generator).max(axis=(-2, -1)))
    if not sizes.any():
        return identity + generator[:1, :1], identity + generator[:1, :1]
    halvings = np.ceil(np.log2(np.maximum(2 * sizes / _SMALL, 1)))
    small = generator / 2 ** halvings[..., None, None]
    mean = identity + small / (_TERMS + 1)
    for order in range(_TERMS, 1, -1):
        mean = identity + small @ mean / order
    whole = identity + small @ mean
    for done in range(int(halvings.max())):
        more = halvings > done
        mean[more] = mean[more] @ (identity + whole[more]) / 2
        whole[more] = whole[more] @ whole[more]
    return whole, mean
