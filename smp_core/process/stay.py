"""The law of a stay in one state: S_i and the sub-densities q_ij, under either approach."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from smp_core.common.arrays import Floats, Integers, log_sum_exp, quietly, running_total
from smp_core.common.lazy import cached_property
from smp_core.process.laws import LOG_TIME_PROBE, Hazard, ParametricHazard, StepHazard

# Nodes go where a cumulative hazard changes: densely from e^−6 to e^4, sparsely outside.
_LOG_CUMULATIVE, _ARC = [-25.0, -6.0, 4.0, 8.0], [0.0, 2.0, 12.0, 13.0]
_LOG_NOTHING = -500.0  # exp() is several times slower where it underflows
_MOST_CHANCES = 10**6  # of Cox steps, held at once while sampling


class StayTable(ABC):
    """What the solvers need of a stay: where to put nodes, and who leaves between them.

    Results have shape (exits, batch, times), without the first axis for the state as a whole.
    """

    def __init__(self, destinations: Sequence[str], hazards: Sequence[Hazard]) -> None:
        self.destinations, self.hazards = tuple(destinations), tuple(hazards)
        self.stepped = np.array([isinstance(hazard, StepHazard) for hazard in hazards])  # Cox exits
        # A small batch much like this one, from which nodes are placed at less cost.
        self.guide: Self | None = None
        self.last_tables: dict[bool, Any] = {}  # for `Incidence`, by whether time has elapsed
        self._surveys: dict[float, tuple[Floats, Floats]] = {}

    @abstractmethod
    def tabulate(self, grid: Floats) -> tuple[Floats, Floats]:
        """log S_i at the nodes, and each exit's share of those who leave between two nodes."""

    def incidence(self, grid: Floats) -> Floats:
        """CIF_ij at the nodes, for a stay that has lasted until the first."""
        log_survival, shares = self.tabulate(grid)
        survival = np.exp(log_survival - log_survival[:, :1])
        return running_total(np.maximum(survival[:, :-1] - survival[:, 1:], 0) * shares)

    @cached_property
    def jumps(self) -> Floats:
        """The times at which a Cox transition can happen."""
        steps = [hazard.times for hazard in self.hazards if isinstance(hazard, StepHazard)]
        return np.unique(np.concatenate([np.empty(0), *steps]))

    def grid(self, spacing: float, start: float = 0.0, including: Sequence[Floats] = ()) -> Floats:
        """Nodes from `start` to the end of time, about `spacing` apart in log cumulative hazard."""
        x = (self.guide or self)._log_offsets(spacing, start)
        around_jumps = (self.jumps, self.jumps * (1 - 1e-12))
        nodes = np.unique(np.concatenate([[start], start + np.exp(x), *around_jumps, *including]))
        return nodes[nodes >= start]

    def _log_offsets(self, spacing: float, start: float) -> Floats:
        """One survey of where the cumulative hazards change serves every spacing."""
        if start not in self._surveys:
            probe = np.mean([hazard.log_unit for hazard in self.hazards]) + LOG_TIME_PROBE
            if self.stepped.all():
                return np.asarray(probe)
            self._surveys[start] = self._arc(_spaced(*self._arc(probe, start), 0.1), start)
        return _spaced(*self._surveys[start], spacing)

    @quietly
    def _arc(self, x: Floats, start: float) -> tuple[Floats, Floats]:
        times, rise = start + np.append(0, np.exp(x)), np.zeros(len(x) - 1)
        for hazard in self.hazards:
            if not isinstance(hazard, StepHazard):
                cumulative = hazard.cumulative(times)
                since = np.log(np.maximum(cumulative[:, 1:] - cumulative[:, :1], 1e-300))
                arcs = np.interp(since, _LOG_CUMULATIVE, _ARC)
                rise = np.fmax(rise, np.abs(np.diff(arcs)).mean(axis=0))
        return x, running_total(rise) + 0.05 * np.arcsinh(x - x.mean())


class StayLaw(StayTable):
    """A stay that is also known at any one time, and can be sampled."""

    @abstractmethod
    def log_survival(self, times: Floats) -> Floats:
        """log S_i."""

    @abstractmethod
    def log_subdensity(self, times: Floats) -> Floats:
        """log q_ij."""

    @abstractmethod
    def sample(self, elapsed: Floats, uniforms: Floats) -> tuple[Floats, Integers]:
        """For each stay that has lasted `elapsed`: its whole length (maybe inf) and its exit.

        `uniforms` has a column per stay, and two rows more than there are exits.
        """

    def exact_hazard(self, times: Floats) -> Floats | None:
        """α_ij, where it needs no integral."""
        return None

    def exact_cumulative_intensity(self, times: Floats) -> Floats | None:
        """∫ α̃_ij, where it needs no integral."""
        return None

    def _cumulatives(self, times: Floats) -> Floats:
        return np.stack(np.broadcast_arrays(*(hazard.cumulative(times) for hazard in self.hazards)))

    def _log_hazards(self, times: Floats) -> Floats:
        return np.stack(np.broadcast_arrays(*(hazard.log_hazard(times) for hazard in self.hazards)))


class ChosenExit(StayLaw):
    """Approach I: choose the destination, then wait."""

    def __init__(
        self, destinations: Sequence[str], hazards: Sequence[Hazard], log_p: Floats
    ) -> None:
        super().__init__(destinations, hazards)
        self.log_p = log_p  # (exits, batch, 1)

    def log_survival(self, times: Floats) -> Floats:
        return log_sum_exp(self.log_p - self._cumulatives(times))

    def log_subdensity(self, times: Floats) -> Floats:
        return self.log_p + self._log_hazards(times) - self._cumulatives(times)

    @quietly
    def exact_hazard(self, times: Floats) -> Floats:
        return np.exp(self._log_hazards(times))

    @quietly
    def tabulate(self, grid: Floats) -> tuple[Floats, Floats]:
        cumulative = np.maximum.accumulate(self._cumulatives(grid), axis=-1)
        log_waiting = self.log_p - cumulative
        log_mass = log_waiting[..., :-1] + np.log(-np.expm1(-np.diff(cumulative)))
        return log_sum_exp(log_waiting), _shares(np.exp(log_mass - log_mass.max(axis=0)))

    @quietly
    def incidence(self, grid: Floats) -> Floats:
        log_waiting = self.log_p - np.maximum.accumulate(self._cumulatives(grid), axis=-1)
        log_waiting -= log_sum_exp(log_waiting[..., :1])
        waiting = np.exp(log_waiting.clip(_LOG_NOTHING))
        return np.asarray(waiting[..., :1] - waiting)

    def sample(self, elapsed: Floats, uniforms: Floats) -> tuple[Floats, Integers]:
        spent = self._cumulatives(elapsed[:, None]) if elapsed.any() else np.zeros((1, 1, 1))
        waiting = self.log_p - spent
        odds = np.cumsum(np.exp(waiting - log_sum_exp(waiting)), axis=0)
        chosen = (odds[:-1] < uniforms[0, :, None]).sum(axis=0)
        targets = np.broadcast_to(spent - np.log(uniforms[1, :, None]), (len(odds), *chosen.shape))
        times = [
            hazard.time_at(target)
            for hazard, target in zip(self.hazards, targets, strict=True)
            if isinstance(hazard, ParametricHazard)
        ]
        return np.take_along_axis(np.stack(times), chosen[None], axis=0).ravel(), chosen.ravel()


class RacingExits(StayLaw):
    """Approach II: every exit has its own intensity, and the first to happen wins."""

    def log_survival(self, times: Floats) -> Floats:
        return self._log_survival(times, self._cumulatives(times))

    @quietly
    def _log_survival(self, times: Floats, cumulative: Floats) -> Floats:
        log_survival: Floats = -cumulative[~self.stepped].sum(axis=0)
        if self.stepped.any():
            # Steps enter as a product, as in Aalen and Johansen's estimator.
            steps = np.diff(self._cumulatives(np.append(0, self.jumps))[self.stepped].sum(axis=0))
            product = running_total(np.log(np.maximum(1 - steps, 1e-30)))
            passed = np.searchsorted(self.jumps, times, side="right")
            log_survival = log_survival + product[:, passed]
        return log_survival

    def log_subdensity(self, times: Floats) -> Floats:
        return self._log_hazards(times) + self.log_survival(times)

    def exact_cumulative_intensity(self, times: Floats) -> Floats:
        return self._cumulatives(times)

    def tabulate(self, grid: Floats) -> tuple[Floats, Floats]:
        cumulative = np.maximum.accumulate(self._cumulatives(grid), axis=-1)
        return self._log_survival(grid, cumulative), _shares(np.diff(cumulative))

    def sample(self, elapsed: Floats, uniforms: Floats) -> tuple[Floats, Integers]:
        rings = np.full((len(self.hazards), len(elapsed)), np.inf)
        for k, hazard in enumerate(self.hazards):
            if isinstance(hazard, ParametricHazard):
                spent = hazard.cumulative(elapsed[:, None]) if elapsed.any() else 0.0
                rings[k] = hazard.time_at(spent - np.log(uniforms[k, :, None])).ravel()
        times, exits = rings.min(axis=0), rings.argmin(axis=0)
        if len(self.jumps):
            self._interrupt_with_steps(times, exits, elapsed, uniforms[-2:])
        return times, exits

    def _interrupt_with_steps(
        self, times: Floats, exits: Integers, elapsed: Floats, uniforms: Floats
    ) -> None:
        """A stay ends at the step where its product of (1 − step) falls below a uniform."""
        stepped = {
            k: hazard for k, hazard in enumerate(self.hazards) if isinstance(hazard, StepHazard)
        }
        batches = len(stepped) * len(times) * len(self.jumps) // _MOST_CHANCES + 1
        for rows in np.array_split(np.arange(len(times)), batches):
            each = np.zeros((len(stepped), len(rows), len(self.jumps)))
            for chances, hazard in zip(each, stepped.values(), strict=True):
                theirs = replace(hazard, risk=hazard.risk[rows]) if hazard.risk.size > 1 else hazard
                chances[:, np.searchsorted(self.jumps, hazard.times)] = theirs.chances
            leaving = np.minimum(each.sum(axis=0), 1) * (self.jumps > elapsed[rows, None])
            at = (np.cumprod(1 - leaving, axis=1) >= uniforms[0, rows, None]).sum(axis=1)
            first = np.append(self.jumps, np.inf)[at] < times[rows]
            ended, at = rows[first], at[first]
            odds = np.cumsum(each[:, first, at], axis=0)
            winners = (odds < uniforms[1, ended] * odds[-1]).sum(axis=0)
            times[ended], exits[ended] = self.jumps[at], np.array(list(stepped))[winners]


def _spaced(x: Floats, arc: Floats, spacing: float) -> Floats:
    steps = np.linspace(arc[0], arc[-1], int(np.ptp(arc) / spacing) + 2)
    return np.asarray(np.interp(steps, arc, x))


@quietly
def _shares(weights: Floats) -> Floats:
    """Each exit's share; equal shares where nobody leaves."""
    total = weights.sum(axis=0)
    shares = weights / total
    shares[:, ~(total > 0)] = 1 / len(weights)
    return np.asarray(shares)
