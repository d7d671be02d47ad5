"""Sample paths, drawn for all subjects at once, one stay each per round."""

from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.data.stays import CENSORED
from smp_core.errors import ModelError
from smp_core.process.covariates import EARLIER_VISITS, ENTRY_TIME, PREVIOUS_STATE, Columns
from smp_core.process.laws import StepHazard
from smp_core.process.process import Process
from smp_core.process.stay import RacingExits
from smp_core.process.timescales import HAIR, wait_for

MOST_STAYS = 20_000_000
MOST_ROUNDS = 20_000


@dataclass(frozen=True, eq=False)
class SamplePaths:
    """Stays in states that can be left, by subject and in time order. Times count from now."""

    subject: Integers
    origin: Integers  # index into the process's states
    destination: Integers  # CENSORED where the horizon came first
    began: Floats
    length: Floats


def sample_paths(
    process: Process,
    start: Integers,
    columns: Columns,
    horizon: Floats | float,
    seed: int | np.random.SeedSequence,
    elapsed: Floats | float = 0.0,
    draw: Floats | None = None,
    noise: int | None = None,
    coupled: bool = False,
) -> SamplePaths:
    """One path for each entry of `start`, with history covariates updated along it.

    `coupled` gives a subject's nth stay the same random numbers whatever the parameters, so that
    two runs differ by their parameters alone.
    """
    rng, count = np.random.default_rng(seed), len(start)
    values = {name: np.broadcast_to(column, count).copy() for name, column in columns.items()}
    clocks = sorted(process.timescales)
    if clocks != ["stay"]:
        values.setdefault(ENTRY_TIME, np.zeros(count))
    horizon, state, now = np.broadcast_to(horizon, count), start.copy(), np.zeros(count)
    can_leave = np.array([name in process.exits for name in process.states])
    width = 2 * len(clocks) + max(map(len, process.exits.values()), default=0)
    # A count of visits that kept raising a rate would make the process explode.
    most = {
        name: max(process.covariates[name].high, column.max(initial=0))
        for name, column in values.items()
        if name in (ENTRY_TIME, EARLIER_VISITS) and name in process.covariates
    }
    history = _History(values, start, len(process.states))
    active, total = np.flatnonzero(can_leave[state]), 0
    rounds: list[tuple[Integers, Integers, Integers, Floats, Floats]] = []
    while len(active):
        total += len(active)
        if total > MOST_STAYS or len(rounds) > MOST_ROUNDS:
            raise ModelError(
                "The paths make too many transitions to simulate. Shorten the follow-up, use fewer "
                "subjects, or lengthen the shortest stays."
            )
        uniforms = (
            rng.random((width, count))[:, active] if coupled else rng.random((width, len(active)))
        )
        origin, spent = state[active], np.broadcast_to(0.0 if rounds else elapsed, count)[active]
        whole, destination = np.empty(len(active)), np.empty(len(active), dtype=np.int64)
        for code in np.flatnonzero(np.bincount(origin)):
            here = np.flatnonzero(origin == code)
            theirs = {name: column[active[here]] for name, column in values.items()}
            stays = _Stays(process, process.states[code], theirs, most, draw, noise)
            whole[here], destination[here] = stays.ends(spent[here], 1 - uniforms[:, here])
        length, left = np.maximum(whole - spent, 1e-300), horizon[active] - now[active]
        moved = (length <= left) & np.isfinite(length)
        destination[~moved] = CENSORED
        rounds.append((active, origin, destination, now[active], np.minimum(length, left)))
        active = active[moved]
        history.record(active, origin[moved], destination[moved], whole[moved])
        state[active] = destination[moved]
        now[active] += length[moved]
        active = active[can_leave[state[active]] & (now[active] < horizon[active])]
    if not rounds:
        return SamplePaths(active, active, active, np.empty(0), np.empty(0))
    parts = [np.concatenate(part) for part in zip(*rounds, strict=True)]
    order = np.argsort(parts[0], kind="stable")
    return SamplePaths(*(part[order] for part in parts))


@dataclass(frozen=True, eq=False)
class _Stays:
    """Those of one round in one state."""

    process: Process
    state: str
    columns: Columns
    most: dict[str, float]  # what a covariate from the history counts as, at most
    draw: Floats | None
    noise: int | None

    def ends(self, elapsed: Floats, uniforms: Floats) -> tuple[Floats, Integers]:
        """The whole length of each, and the state that it leads to."""
        process, exits = self.process, self.process.exits[self.state]
        held = {z: np.minimum(v, self.most.get(z, np.inf)) for z, v in self.columns.items()}
        codes = np.array([process.states.index(exit_.destination) for exit_ in exits])
        draws = None if self.draw is None else self.draw[None]
        if process.runs_on_stay(self.state):
            law = process.stay(self.state, held, draws, self.noise)
            whole, taken = law.sample(elapsed, uniforms)
            return whole, codes[taken]
        parameters = process.parameters[None] if draws is None else draws
        hazards = process.hazards(self.state, held, parameters, self.noise)
        waits = np.full((len(exits), len(elapsed)), np.inf)
        for race, clock in enumerate(sorted({exit_.clock for exit_ in exits})):
            now = process.reading_at_entry(clock, self.columns) + elapsed[:, None]
            own = [k for k, exit_ in enumerate(exits) if exit_.clock == clock]
            stepped = np.array([k for k in own if isinstance(hazards[k], StepHazard)])
            for k in set(own) - set(stepped):
                waits[k] = wait_for(hazards[k], now, -np.log(uniforms[k, :, None])).ravel()
            if len(stepped):  # the steps of one timescale share their risk sets
                law = RacingExits([""] * len(stepped), [hazards[k] for k in stepped])
                spare = uniforms[[-2 * race - 2, -2 * race - 1]]
                times, taken = law.sample(now.ravel() * (1 + HAIR), spare)
                waits[stepped[taken], np.arange(len(times))] = times - now.ravel()
        return elapsed + waits.min(axis=0), codes[waits.argmin(axis=0)]


class _History:
    """Keeps the derived covariates in `values` up to date."""

    def __init__(self, values: dict[str, Floats], start: Integers, states: int) -> None:
        self._values = values
        if EARLIER_VISITS in values:
            self._visits = np.zeros((len(start), states))
            self._visits[np.arange(len(start)), start] = values[EARLIER_VISITS] + 1

    def record(
        self, subjects: Integers, origin: Integers, destination: Integers, stay: Floats
    ) -> None:
        if ENTRY_TIME in self._values:
            self._values[ENTRY_TIME][subjects] += stay
        if PREVIOUS_STATE in self._values:
            self._values[PREVIOUS_STATE][subjects] = origin + 1
        if EARLIER_VISITS in self._values:
            self._values[EARLIER_VISITS][subjects] = self._visits[subjects, destination]
            self._visits[subjects, destination] += 1
