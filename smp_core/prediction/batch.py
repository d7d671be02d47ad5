"""A group's occupancy profile by profile, on the coarsest lattice that serves them all."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.execution import progress
from smp_core.prediction.cost import Cost
from smp_core.prediction.methods import Method
from smp_core.prediction.solvers import PATHS, Group
from smp_core.process.renewal import OCCUPANCY

_NODES = (24, 32, 48, 64, 96, 144, 192, 384, 768)
_TRIAL_PROFILES = 8
# The error in a probability that is aimed at while that is cheap, and the one that must be met.
_AIM, _TOLERANCE = 1e-4, 1.5e-3
_CHEAP_SECONDS, _CHEAP_SECONDS_EACH, _MOST_SECONDS_TO_REFINE = 0.5, 1.5e-4, 30.0
_IN_CACHE = 256  # profiles in a piece whose arrays stay in the processor's cache
_MOST_PATHS, _FEWEST_PATHS = 20_000_000, 10_000
_WORK = "Predicting for each row"


def seconds_for_each(group: Group, times: Floats, paths: int | None = None) -> float:
    """What `occupancy_of_each` will take: roughly, at the least."""
    if group.method is Method.SIMULATED:
        one = group.take(np.zeros(1, dtype=np.intp)).seconds(times)[0]
        return len(group) * (paths or _paths(group)) / PATHS * one
    return len(group) * group.cost(_NODES[2], times).seconds


def occupancy_of_each(
    group: Group, times: Floats, paths: int | None = None
) -> tuple[Floats, float]:
    """Shape (profiles, states of the process, times), and about its largest error.

    `times` increase, and are not all zero. Where only averages matter, `paths` gives each profile
    fewer, from a seed of its own so that their errors cancel.
    """
    process = group.process
    found = np.zeros((len(group), len(process.states), len(times)))
    if group.start not in process.exits:
        found[:, process.states.index(group.start)] = 1
        return found, 0.0
    if group.method is Method.SIMULATED:
        count = paths or _paths(group)
        for row in progress.each(_WORK, range(len(group))):
            alone = replace(group.take(np.array([row])), seed=group.seed + (row if paths else 0))
            found[row] = alone.simulated(times, count)[OCCUPANCY]
        return found, 1.5 / count**0.5
    trial = _trial(group)
    solver = replace(group, guiding=trial).solver(times)

    def solved(rows: Integers, nodes: int) -> Floats:
        return solver(rows, nodes, arrivals=False)[:, OCCUPANCY]

    nodes, error = _nodes_needed(solved, trial, len(group), partial(group.cost, times=times))
    for piece in progress.each(_WORK, group.cost(nodes, times).pieces(len(group), _IN_CACHE)):
        found[piece] = solved(np.arange(piece.start, piece.stop), nodes)
    return found, error


def _paths(group: Group) -> int:
    return min(max(_MOST_PATHS // len(group), _FEWEST_PATHS), PATHS)


def _trial(group: Group) -> Integers:
    """Some profiles at random, and those at the ends of each column."""
    some = np.random.default_rng(0).permutation(len(group))[:_TRIAL_PROFILES]
    values = [group.spent, *group.columns.values()]
    return np.unique([*some, *map(np.argmin, values), *map(np.argmax, values)])


def _nodes_needed(
    solved: Callable[[Integers, int], Floats],
    trial: Integers,
    count: int,
    cost: Callable[[int], Cost],
) -> tuple[int, float]:
    """The coarsest lattice that serves the trial profiles as well as one much finer does."""

    @cache
    def tried(nodes: int) -> Floats:
        return np.vstack([solved(trial[p], nodes) for p in cost(nodes).pieces(len(trial))])

    cheap = max(_CHEAP_SECONDS, _CHEAP_SECONDS_EACH * count)
    for nodes, following in pairwise(_NODES):
        error = float(np.nan_to_num(np.abs(tried(nodes) - tried(max(192, 2 * nodes)))).max())
        seconds = count * cost(following).seconds + len(trial) * cost(2 * following).seconds
        if error <= (_AIM if seconds <= cheap else _TOLERANCE) or seconds > _MOST_SECONDS_TO_REFINE:
            break
    return nodes, error
