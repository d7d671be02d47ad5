"""Laws that have shrunk to less than the visits can resolve.

Such a law can fit a few coincidences of timing, and so beat every credible one. It shrinks onto one
time by growing steep. Under Approach I it can also shrink onto zero, beside slower exits: a share
of those who enter then pass straight through, in place of a direct transition.
"""

from collections.abc import Iterator

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.families.base import LocationScale
from smp_core.fitting.blocks.block import Optimum
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.model import Pair

# A spike is this steep in log H against log t, and lasts less than this share of a usual gap.
_STEEP, _NARROW = 12.0, 0.5
_INSTANT, _NEARLY_ALL = 0.1, 2.3  # by this share of a usual gap, H says that nine in ten have left
_WITHIN_REACH = 5.0  # standard errors; a slope's likelihood is far from normal
_SHIFTS = np.array([0, -0.25, -0.12, 0.12, 0.25])  # in log time
_X = np.linspace(-6, 3, 451)


@quietly
def spiked(problem: PanelProblem, parameters: Floats) -> tuple[int, ...]:
    """Indices into the problem's exits."""
    instant = {pair for pair in problem.exits if _is_instant(problem, pair, parameters)}
    lasting = {origin for origin, _ in problem.exits.keys() - instant}
    return tuple(
        index
        for index, pair in enumerate(problem.exits)
        if (pair in instant and pair[0] in lasting) or _steepening(problem, pair, parameters)[0] < 1
    )


@quietly
def near_spikes(problem: PanelProblem, optimum: Optimum) -> Iterator[tuple[int, int, Floats]]:
    """Exits that the standard errors leave room to be spikes: the index of each, that of its log
    slope, and copies of the optimum in which that law is a spike at or near its median.
    """
    for index, (pair, exit_) in enumerate(problem.exits.items()):
        if not isinstance(problem.law(pair).family, LocationScale):
            continue
        factor, median = _steepening(problem, pair, optimum.parameters)
        level, slope = exit_.span.start, exit_.span.start + 1
        if np.log(factor) < _WITHIN_REACH * np.sqrt(optimum.covariance[slope, slope]):
            points = np.tile(optimum.parameters, (len(_SHIFTS), 1))
            steepness = np.exp(optimum.parameters[slope])
            points[:, level] += steepness * (median - factor * (median + _SHIFTS))
            points[:, slope] += np.log(factor)
            yield index, slope, points


def _cumulative(problem: PanelProblem, pair: Pair, parameters: Floats, x: Floats) -> Floats:
    law = problem.law(pair)
    theta = parameters[problem.exits[pair].theta]
    return np.asarray(law.family.terms(x, list(theta))[1])


def _is_instant(problem: PanelProblem, pair: Pair, parameters: Floats) -> bool:
    # Where every entry is seen, even a very short stay can be measured.
    if problem.model.approach != "sojourn" or pair[0] not in problem.entered_unseen:
        return False
    x = np.log([_INSTANT * problem.usual_gap]) - problem.law(pair).log_unit
    return bool(_cumulative(problem, pair, parameters, x)[0] > _NEARLY_ALL)


def _steepening(problem: PanelProblem, pair: Pair, parameters: Floats) -> tuple[float, float]:
    """How many times steeper the law would have to be for a spike, and its median as x."""
    if problem.exits[pair].is_constant:
        return np.inf, 0.0
    cumulative = _cumulative(problem, pair, parameters, _X)
    if not (middle := int(np.argmax(cumulative > np.log(2)))):
        return np.inf, 0.0
    rise = np.log(cumulative[middle] / max(cumulative[middle - 1], 1e-300))
    slope, median = rise / (_X[1] - _X[0]), np.exp(_X[middle] + problem.law(pair).log_unit)
    width = 3 * median / slope  # from about a tenth to nine tenths
    return max(_STEEP / slope, width / (_NARROW * problem.usual_gap)), _X[middle]
