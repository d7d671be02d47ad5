"""Each transition's cumulative hazard as a table, so that the script need know no family."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, quietly, running_total
from smp_core.process.laws import CoxLaw, Hazard
from smp_core.process.renewal import common_tick
from smp_core.process.timescales import HAIR
from smp_core.report.calculator.rounding import (
    FEWEST,
    calendar_lengths,
    round_step,
    round_times,
    significant,
    time_above,
)
from smp_core.report.calculator.tabulating import Json, listed, refined, with_draws

LOG_CEILING = 30.0  # of a tabulated log cumulative hazard, either way
# In steps of a factor of 4 around follow-up. The far end serves `aft` effects, which shift time.
_FIRST_NODES = np.arange(-10, 6) * math.log(4)
_HALVINGS, _LINE_TOLERANCE, _DRAW_TOLERANCE = 9, 4e-4, 4e-3
# Changes are felt in proportion between these cumulative hazards, less below, and not above.
_SMALL, _LOG_VAST = 0.02, 7.0
# A period with few events is at least this many recorded units of time, and this share of all.
_FEWEST_TICKS, _LEAST_SHARE = 5, 0.01
_EVEN_PERIODS = 30  # at least; others are added at early times
_LARGEST_SPREAD = 0.7  # of a step; it takes half of those at risk
_MOST_TIED = 0.3  # the chance at a typical shared step; errors pass 0.01 at about this


def _felt(log_cumulative: Floats) -> Floats:
    return np.asarray(np.arcsinh(np.exp(np.minimum(log_cumulative, _LOG_VAST)) / _SMALL))


def smooth_table(estimate: Hazard, drawn: Hazard | None, span: float) -> Json:
    """log H by log time, at nodes that owe nothing to the times of events or of knots."""

    @quietly
    def curves(x: Floats) -> Floats:
        rows = [hazard.cumulative(np.exp(x)) for hazard in (estimate, drawn) if hazard]
        logs = np.nan_to_num(np.log(np.maximum(np.vstack(rows), 0)), nan=LOG_CEILING)
        return np.asarray(logs.clip(-LOG_CEILING, LOG_CEILING))

    def is_off(true: Floats, line: Floats) -> np.ndarray:
        errors = np.abs(_felt(true) - _felt(line))
        return np.asarray(np.maximum(errors[0], errors.mean(axis=0) / 5) > _LINE_TOLERANCE)

    first = math.log(round_step(span)) + _FIRST_NODES
    nodes = refined(first, curves, is_off, _HALVINGS).round(5)
    table = with_draws(curves(nodes), _felt, _DRAW_TOLERANCE)
    return {"logarithmic": True, "at": nodes.tolist(), "lag": 0.0, **table}


@dataclass(frozen=True)
class Periods:
    """Round periods, over each of which a Cox baseline's steps are spread evenly."""

    law: CoxLaw
    ends: Floats  # the first is where the first period begins
    tick: float  # the unit in which times were recorded, or 0

    @classmethod
    def of(cls, law: CoxLaw, unit: str, horizon: float, year: float | None) -> "Periods":
        """`year` is given for a transition on age. Each period is wide, or holds several events."""
        times, tick = law.times, common_tick(law.times) or 0.0
        if year:
            step = year * round_step(max(np.ptp(times) / year / _EVEN_PERIODS, 0.5))
            first, last = math.ceil(times[0] / step) - 1, math.ceil(times[-1] / step)
            ends = [max(first - 1, 0) * step, (last + 1) * step]
            candidates = [k * step for k in range(first, last + 1)]
        else:
            ends = [0.0, time_above(times[-1] * (1 + _LEAST_SHARE), unit)]
            step = round_step(ends[1] / _EVEN_PERIODS)
            even = (significant(k * step) for k in range(1, int(ends[1] / step)))
            candidates = [horizon, *calendar_lengths(unit), *even, *round_times(ends[1], unit)]
        wide = max(_FEWEST_TICKS * tick, _LEAST_SHARE * (ends[1] - ends[0]))
        so_far = running_total(law.breslow.events)

        def hides_each(begin: float, end: float) -> bool:
            counts = so_far[np.searchsorted(times, np.array([begin, end]) * (1 + HAIR), "right")]
            return bool(end - begin >= (tick * 0.999 if np.ptp(counts) >= FEWEST else wide))

        for time in candidates:
            splits_tick = time < 20 * tick and abs(time / tick - round(time / tick)) > 1e-6
            if ends[0] < time < ends[-1] and time not in ends and not splits_tick:
                place = bisect.bisect(ends, time)
                if hides_each(ends[place - 1], time) and hides_each(time, ends[place]):
                    ends.insert(place, time)
        return cls(law, np.array(ends), tick)

    @property
    def are_too_coarse(self) -> bool:
        """Whether so many leave together that no even spread stands in for the steps."""
        events = self.law.breslow.events
        chances = -np.expm1(-self.law.product_limit.sizes)
        return bool((chances * events)[events >= FEWEST].sum() > _MOST_TIED * events.sum())

    def table(self, estimate: Hazard, drawn: Hazard | None) -> Json:
        """H by time. It is exact at the end of each period."""
        at, curves = self._spread([hazard for hazard in (estimate, drawn) if hazard])
        return {
            "logarithmic": False,
            "at": listed(at),
            "slack": listed(self._slack(estimate, at, curves[0]), 3),
            # Spread evenly, an entry comes half a tick early, so the stay after it waits as long.
            "lag": significant(self.tick / 2, 2),
            **with_draws(curves, np.asarray, _DRAW_TOLERANCE),
        }

    def _spread(self, hazards: Sequence[Hazard]) -> tuple[Floats, Floats]:
        """A step that takes the last few at risk is vast, and if spread would take them all at the
        period's beginning. So most of such a step waits until its period's end.
        """
        times = np.append(0, self.law.times)
        steps = np.diff(np.vstack([hazard.cumulative(times) for hazard in hazards]))
        passed = np.searchsorted(self.law.times, self.ends * (1 + HAIR), side="right")
        curves = running_total(steps)[:, passed]
        excess = np.diff(running_total(np.maximum(steps - _LARGEST_SPREAD, 0))[:, passed])
        widths = np.diff(self.ends)
        waits = np.flatnonzero((excess[0] > 0) & (widths > 1.5 * self.tick))
        return (
            np.insert(self.ends, waits + 1, self.ends[waits + 1] - widths[waits] / 100),
            np.insert(curves, waits + 1, curves[:, waits + 1] - excess[:, waits], axis=1),
        )

    def _slack(self, estimate: Hazard, at: Floats, spread: Floats) -> Floats:
        """Per period, how far the true steps stray from the even spread, at most.

        It is rounded up to a share of the period's rise, too coarse to say when an event came.
        """
        times = np.append(0, self.law.times)
        exact = estimate.cumulative(times)[0]
        line, count = np.interp(times[1:], at, spread), len(at) - 1
        period = np.clip(np.searchsorted(at * (1 + HAIR), times[1:]) - 1, 0, count - 1)
        strays, rises = np.zeros(count), np.diff(spread)
        np.maximum.at(strays, period, np.maximum(exact[1:] - line, line - exact[:-1]))
        parts = np.where(np.bincount(period, self.law.breslow.events, count) < FEWEST, 2, 10)
        shares = np.ceil(parts * strays / np.maximum(rises, 1e-300) - 1e-9) / parts
        return np.asarray(rises * np.minimum(shares, 1))
