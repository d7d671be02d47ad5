"""Coxian phase-type laws: a walk through hidden phases, each of which may be the last."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.families import jet
from smp_core.families.base import FREE, Family
from smp_core.families.gompertz import log_mean_growth
from smp_core.families.jet import Number

PHASES = (2, 3)
_LOG_RATIOS, _LOG_ODDS = (0.0, 12.0), (-12.0, 12.0)
_SHORT = 1e-5  # of the fastest phase's mean: −log S would lose its digits, and two terms suffice
# Rates × time this close cancel in a divided difference; a series of so many terms does not.
_CLOSE, _TERMS = 0.03, 6
_LONGEST = 60.0  # log time, beyond which S is zero anyway


class Coxian(Family):
    """From phase k the stay ends at the rate exit_k, or goes on to the next at advance_k.

    Several orders of the phases give one law. A fit takes the one in which no phase is slower than
    the next. So θ is the last phase's log rate and then, for each earlier phase, the log of its
    rate over the next one's, and the log odds of advancing.
    """

    name = "coxian"
    title = "Coxian phase-type"
    eponym = True
    searched = False

    def __init__(self, phases: int = 2) -> None:
        self.phases = phases
        names = (f"{kind}{k}" for k in range(1, phases + 1) for kind in ("exit", "advance"))
        self.parameters = tuple(names)[:-1]

    def log_rates(self, theta: Sequence[Number]) -> list[Number]:
        """In the order of `parameters`."""
        rates, total = [theta[0]], theta[0]
        for k in reversed(range(1, self.phases)):
            total, odds = total + theta[2 * k - 1], theta[2 * k]
            leaving = total - jet.log(1 + jet.exp(odds))
            rates = [leaving, leaving + odds, *rates]
        return rates

    def terms(self, x: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        rates = [jet.exp(each) for each in self.log_rates(theta)]
        exits, advances = rates[::2], rates[1::2]
        totals = [a + b for a, b in zip(exits, [*advances, 0.0], strict=True)]
        far = jet.value_of(x) > _LONGEST
        time = jet.exp(jet.where(far, 0 * x + _LONGEST, x))
        slowest = _ordered(totals)[0]
        survival, density, reach = 0.0, 0.0, 1.0
        for k in range(self.phases):  # the chance of being in phase k, times e^(slowest × time)
            within = reach * _convolved([(r - slowest) * time for r in _ordered(totals[: k + 1])])
            survival, density = survival + within, density + exits[k] * within
            reach = reach * advances[k] * time if k < len(advances) else reach
        early = time * (exits[0] + advances[0] * (exits[1] - exits[0]) * time * 0.5)
        short = jet.value_of(time) * jet.value_of(sum(totals)) < _SHORT
        cumulative = jet.where(short, early, slowest * jet.exp(x) - jet.log(survival))
        return x + jet.log(density) - jet.log(survival), cumulative

    def starts(self, log_level: float, log_slope: float) -> list[Floats]:
        rate = float(np.clip(log_level * np.exp(-log_slope), log_level - 3, 3))
        rising, falling, early = (0.4, 2.0), (2.0, 0.0), (4.0, 2.0)
        kinds = [rising, falling, early] if log_slope > 0 else [falling, early, rising]
        pairs = product(kinds, kinds[:2]) if self.phases > 2 else ((kind,) for kind in kinds)
        return [
            np.array([rate + 0.4 * (each.count(rising) - each.count(falling)), *np.ravel(each)])
            for each in pairs
        ]

    def bounds(self, must_end: bool) -> list[tuple[float, float]]:
        return [FREE, *[_LOG_RATIOS, _LOG_ODDS] * (self.phases - 1)]

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        return [rate - shift for rate in self.log_rates(theta)]

    def working(self, reported: Sequence[float]) -> Floats:
        exits, advances = np.array(reported[::2]), np.array(reported[1::2])
        totals = np.logaddexp(exits, [*advances, -np.inf])
        return np.append(totals[-1], np.column_stack([-np.diff(totals), advances - exits[:-1]]))


def _ordered(rates: list[Number]) -> list[Number]:
    """Slowest first, for each member of a batch."""
    rates = list(rates)
    for end, k in product(range(len(rates)), range(len(rates) - 1)):
        if k < len(rates) - 1 - end:
            a, b = rates[k : k + 2]
            swap = jet.value_of(a) > jet.value_of(b)
            rates[k : k + 2] = jet.where(swap, b, a), jet.where(swap, a, b)
    return rates


def _convolved(z: list[Number]) -> Number:
    """The size of the divided difference of e^−z at these rising points, which may coincide."""
    first = jet.exp(-z[0])
    if len(z) == 1:
        return first
    u = z[1] - z[0]
    if len(z) == 2:
        return first * jet.exp(log_mean_growth(-u))
    v = z[2] - z[0]
    close = jet.value_of(v) < _CLOSE
    apart = jet.exp(log_mean_growth(-u)) - jet.exp(log_mean_growth(u - v) - u)
    apart = apart * jet.exp(-jet.log(jet.where(close, v + 1, v)))
    u, v = (jet.where(close, each, 0 * each) for each in (u, v))
    series, power, symmetric = 0.5, 1.0, 1.0
    for n in range(1, _TERMS):
        power = power * u
        symmetric = symmetric * v + power
        series = series + symmetric * ((-1) ** n / math.factorial(n + 2))
    return first * jet.where(close, series, apart)
