"""Where climbs begin: at the Markov model, and at seeded departures from it."""

from collections.abc import Iterator

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.model import Pair
from smp_core.process.process import Process

_SHAPE_SPREAD, _TIMING_SPREAD = 0.6, 1.0  # in logs
_DEPARTURES = {"intensity": 2, "sojourn": 6}
_LEAST_SHARE = 0.03  # of a state's total rate: from any less, a rate would never recover


def starts(problem: PanelProblem, markov: Process | None) -> Iterator[Floats]:
    """Without a fitted Markov model, crude rates stand in for it."""
    rates, size = _rates(problem, markov), len(problem.exits)
    yield (plain := _start(problem, rates, markov, np.zeros((2, size)), 0))
    if markov is None:
        return
    random = np.random.default_rng(0)
    for count in range(_DEPARTURES[problem.model.approach]):
        if count % 2 == 0:
            departure = random.choice([-1.0, 1.0], (2, size))
        departure = -departure
        start = _start(problem, rates, markov, departure, 1 + count)
        if not np.allclose(start, plain):
            yield start


def _rates(problem: PanelProblem, markov: Process | None) -> dict[Pair, float]:
    if markov is None:
        return {
            pair: float(problem.crude[pair] @ problem.gaps.weight + 0.5) / problem.exposure(pair[0])
            for pair in problem.exits
        }
    rates: dict[Pair, float] = {}
    mean_gap = np.average(problem.gaps.length, weights=problem.gaps.weight)
    for state, exits in markov.exits.items():
        own = [markov.parameters[e.span.start] - getattr(e.law, "log_unit", 0) for e in exits]
        # A stay that the visits cannot tell from an instant, or from for ever, starts within reach.
        slowest, fastest = 0.5 / problem.exposure(state), 10 / mean_gap
        held = np.clip(np.exp(own), slowest, fastest)
        held = np.maximum(held, _LEAST_SHARE * held.sum())
        rates |= {(state, e.destination): rate for e, rate in zip(exits, held, strict=True)}
    return rates


@quietly
def _start(
    problem: PanelProblem,
    rates: dict[Pair, float],
    markov: Process | None,
    departure: Floats,
    turn: int,
) -> Floats:
    process, start = problem.process, np.zeros(len(problem.bounds))
    for index, (pair, exit_) in enumerate(problem.exits.items()):
        law, siblings = problem.law(pair), process.exits[pair[0]]
        total = sum(rates[pair[0], each.destination] for each in siblings)
        log_slope, log_rate = _SHAPE_SPREAD * departure[0, index], np.log(rates[pair])
        if exit_.is_constant:
            log_slope = 0.0
        if process.approach == "sojourn" and len(siblings) > 1:
            log_slope, log_rate = (
                log_slope / 2,
                np.log(total) + _TIMING_SPREAD * departure[1, index],
            )
        if exit_.odds_span:
            start[exit_.odds_span.start] = np.log(
                rates[pair] / rates[pair[0], siblings[0].destination]
            )
        if exit_.clock == "stay":  # the same cumulative hazard at a typical length of stay
            typical = np.log(min(1 / total, problem.longest_stay(pair[0]) / 2))
            level = log_rate + typical - np.exp(log_slope) * (typical - law.log_unit)
        else:  # the same hazard at a typical time
            level = log_rate + law.log_unit - log_slope
        options = law.family.starts(level, log_slope)
        own = start[exit_.span]
        own[: law.n_baseline] = options[turn % len(options)]
        if exit_.is_constant:
            own[0] = log_rate + law.log_unit
        if markov is not None and process.approach == "intensity":
            (known,) = (e for e in markov.exits[pair[0]] if e.destination == pair[1])
            same_anchor = np.array_equal(known.law.predictor.anchor, law.predictor.anchor)
            if same_anchor and known.law.predictor.size == law.predictor.size:
                effects = np.clip(markov.parameters[known.span][1:], -1, 1)
                own[law.n_baseline :] = -effects if law.effect == "aft" else effects
    return process.ties.projected(start) if process.ties else start
