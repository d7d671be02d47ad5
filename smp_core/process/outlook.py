"""A batch of subjects at the present moment, and the hazards that their later stays will meet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.common.lazy import cached_property
from smp_core.families import jet
from smp_core.process.covariates import ENTRY_TIME, Columns
from smp_core.process.design import Predictor
from smp_core.process.interventions import Intervention, applied, on_exits_of
from smp_core.process.laws import Hazard, ParametricHazard, StepHazard
from smp_core.process.process import Process
from smp_core.process.timescales import Staircase


@dataclass(frozen=True, eq=False)
class Outlook:
    """The batch runs over the values in `columns`, or over `draws`."""

    process: Process
    states: tuple[str, ...]  # the present one, then all that it can lead to
    columns: Columns  # with the time at which the present state was entered, unless that is 0
    elapsed: float
    draws: Floats | None = None
    noise: int | None = None
    # Further time in the present state, (batch, 1), that its law has been told of already.
    passed: Floats | float = 0.0
    occupancy_only: bool = False  # the other curves may then be wrong
    interventions: Sequence[Intervention] = ()

    @cached_property
    def parameters(self) -> Floats:
        return self.process.parameters[None] if self.draws is None else self.draws

    def now(self, timescale: str) -> Floats:
        """The present moment on study time or age, (batch, 1)."""
        return self.process.reading_at_entry(timescale, self.columns) + self.elapsed + self.passed

    @property
    def shares_steps(self) -> bool:
        """Whether each Cox step lies as far ahead for the whole batch."""
        exits = [e for state in self.states for e in self.process.exits.get(state, ())]
        return not any(np.ptp(self.now(e.clock)) for e in exits if len(e.law.jumps))

    @property
    def recurrent(self) -> list[int]:
        """The states whose first arrivals must be told apart from later ones."""
        states = () if self.occupancy_only else self.process.recurrent(self.states[0])
        return [self.states.index(state) for state in states]

    def cumulatives(self, state: str, entries: Floats, entry: Integers, since: Floats) -> Floats:
        """Each exit's cumulative hazard on its own timescale, (exits, batch, points).

        A point is the moment `since` after `entries[entry]`, which count from now.
        """
        exits, hazards = self.process.exits[state], self._hazards(state, entries)
        found = []
        for exit_, hazard in zip(exits, hazards, strict=True):
            moments = since
            if exit_.clock != "stay":
                moments = self._moments(exit_.clock, entries[entry] + since)
                if len(entries) > 1 and isinstance(hazard, ParametricHazard):
                    # The first edge stands for entries that come a little later, on average a
                    # third of a cell, and so escape a hazard that is all but endless at zero.
                    moments = np.maximum(moments, entries[1] / 3)
            found.append(_per_point(hazard, entry).cumulative(moments))
        stacked = np.stack(np.broadcast_arrays(*found))
        return np.minimum(stacked, 1e300, out=stacked)

    def intervened(self, state: str, rises: Floats, times: Floats) -> Floats:
        """Each exit's rise in ∫ α̃ between `times` from now, after any interventions."""
        if not (own := on_exits_of(state, self.interventions)):
            return rises
        return applied(own, [e.destination for e in self.process.exits[state]], rises, times)

    def _moments(self, timescale: str, from_now: Floats) -> Floats:
        """One row serves a batch that is all at one moment."""
        now = self.now(timescale)
        return (now if np.ptp(now) else now[:1]) + from_now

    def log_chances(self, state: str, entries: Floats) -> Floats:
        """Approach I: log p_ij, (exits, batch, entries or 1)."""
        linear = partial(self._linear, entries=entries)
        return self.process.log_chances(state, self.parameters, linear)

    def _hazards(self, state: str, entries: Floats) -> list[Hazard]:
        """With a column of effects for each time of entry, where that matters."""
        exits = self.process.exits[state]
        hazards = self.process.hazards(state, self.columns, self.parameters, self.noise)
        for k, (exit_, hazard) in enumerate(zip(exits, hazards, strict=True)):
            if ENTRY_TIME in exit_.law.predictor.design.covariates:
                eta = self._linear(exit_.law.predictor, self.parameters[:, exit_.beta], entries)
                if isinstance(hazard, StepHazard):
                    hazards[k] = replace(hazard, risk=jet.exp(eta))
                elif isinstance(hazard, ParametricHazard):
                    hazards[k] = replace(hazard, eta=eta)
        steps: dict[str, dict[int, StepHazard]] = {}
        for k, hazard in enumerate(hazards):
            if isinstance(hazard, StepHazard):
                steps.setdefault(exits[k].clock, {})[k] = hazard
        for rivals in steps.values():
            for k, staircase in zip(rivals, Staircase.of(list(rivals.values())), strict=True):
                hazards[k] = staircase
        return hazards

    def _linear(self, predictor: Predictor, working: Floats, entries: Floats) -> Floats:
        names = predictor.design.covariates
        if ENTRY_TIME not in names:
            return predictor.linear(working, self.columns)
        # As on a simulated path, its effect stops growing at the largest value in the data.
        most = np.maximum(self.process.covariates[ENTRY_TIME].high, self.columns[ENTRY_TIME])
        values = {name: self.columns[name][:, None] for name in names}
        values[ENTRY_TIME] = np.minimum(self.now("study") + entries, most[:, None])
        spread = np.broadcast_arrays(*values.values())
        flat = {name: each.ravel() for name, each in zip(values, spread, strict=True)}
        matrix = predictor.working_columns(predictor.design.matrix(flat))
        terms = working.T[:, :, None] * matrix.reshape(len(matrix), *spread[0].shape)
        return np.asarray(terms.sum(axis=0))


def _per_point(hazard: Hazard, entry: Integers) -> Hazard:
    """For times that each have their own time of entry."""
    if isinstance(hazard, Staircase):
        return replace(hazard, entry=entry)
    if isinstance(hazard, ParametricHazard) and hazard.eta.shape[1] > 1:
        return replace(hazard, eta=hazard.eta.take(entry, axis=1))
    return hazard
