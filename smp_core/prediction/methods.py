"""The three ways of solving for a batch of subjects, and which one a process needs."""

from collections.abc import Mapping, Sequence
from enum import Enum

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.process.covariates import EARLIER_VISITS, PREVIOUS_STATE
from smp_core.process.entry_renewal import moments_of_jumps, solve_by_entry
from smp_core.process.incidence import Incidence
from smp_core.process.interventions import Intervention, intervened, on_exits_of
from smp_core.process.kolmogorov import solve_forward
from smp_core.process.lattice import Lattice
from smp_core.process.outlook import Outlook
from smp_core.process.process import Process
from smp_core.process.renewal import solve_renewal
from smp_core.process.stay import StayTable

# Nodes of a lattice: for the effect of a parameter draw, and for a first estimate.
ROUGH, COARSE = 40, 96
_CELLS_PER_BEND = 4  # an intervention that changes more often than this gets no edges of its own
_EARLY_SHARE = 0.1  # of the first transitions, which come before an uneven lattice widens


class Method(Enum):
    RENEWAL = "solve the Markov renewal equation numerically"
    BY_ENTRY = "solve the Markov renewal equation numerically, for each time of entry"
    FORWARD = "solve Kolmogorov's forward equations"
    SIMULATED = "come from simulated paths"

    @classmethod
    def of(
        cls, process: Process, start: str, interventions: Sequence[Intervention] = ()
    ) -> "Method":
        if {PREVIOUS_STATE, EARLIER_VISITS} & set(process.covariates):
            return cls.SIMULATED
        # The present stay's time of entry is known, so only later ones matter.
        timed = {each.origin for each in interventions if len(each.moments)}
        if not any(s in timed or process.depends_on_entry(s) for s in process.entered(start)):
            return cls.RENEWAL
        if process.approach == "sojourn":
            return cls.BY_ENTRY
        live = [state for state in process.reachable(start) if state in process.exits]
        exits = [exit_ for state in live for exit_ in process.exits[state]]
        forgets_stay = all(exit_.clock != "stay" or exit_.is_constant for exit_ in exits)
        markov = forgets_stay and not any(map(process.has_entry_covariate, live))
        return cls.FORWARD if markov else cls.BY_ENTRY


def solve(
    outlook: Outlook,
    laws: Mapping[str, StayTable],
    times: Floats,
    nodes: int,
    early: float,
    present: StayTable,
) -> Floats:
    """Shape (CURVES, batch, the outlook's states, times).

    `present` is the law of the present stay, which may be the state's own in `laws`.
    """
    start = outlook.states[0]
    method = Method.of(outlook.process, start, outlook.interventions)
    if changes := outlook.interventions:
        present = intervened(present, on_exits_of(start, changes), outlook.elapsed)
        laws = {s: intervened(law, on_exits_of(s, changes), 0.0) for s, law in laws.items()}
    if method is Method.RENEWAL:
        return solve_renewal(laws, outlook.states, outlook.elapsed, times, nodes, present)
    # Parameter draws need only a smooth picture, however many Cox steps there are.
    if method is Method.FORWARD and nodes != ROUGH and outlook.shares_steps:
        return solve_forward(outlook, times, Lattice.of(times, early, nodes, np.empty(0)).edges)
    sharp = nodes > COARSE and outlook.shares_steps
    breaks = moments_of_jumps(outlook, present, times) if sharp else np.empty(0)
    cells = nodes // 2  # an uneven lattice needs fewer
    bends = np.unique(np.concatenate([[], *(each.moments for each in changes)]))
    if nodes > COARSE and len(bends := bends[bends < times.max()]) <= cells // _CELLS_PER_BEND:
        breaks = np.union1d(breaks, bends)
    lattice = Lattice.of(times, early, cells, breaks)
    return solve_by_entry(outlook, present, times, lattice, cells)


def early_time(present: StayTable, elapsed: float, times: Floats) -> float:
    """The time from now on which an uneven lattice must resolve what happens."""
    table = Incidence.of(present, 6.0 / ROUGH, times, elapsed)
    last, left = times.max(), table.values.sum(axis=0).mean(axis=0)
    some = np.searchsorted(left, _EARLY_SHARE * np.interp(last, table.nodes, left))
    moment = table.nodes[min(some, len(left) - 1)] or last
    return float(max(min(max(moment, 1e-4 * last), times[times > 0].min()), 1e-6 * last))
