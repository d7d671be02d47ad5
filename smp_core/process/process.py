"""A whole process: its states, the law of each transition, and one vector of parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from smp_core.common.arrays import Floats, log_sum_exp
from smp_core.common.lazy import cached_property
from smp_core.data.capabilities import Feature
from smp_core.process.covariates import ENTRY_TIME, Columns, Covariate
from smp_core.process.design import Predictor
from smp_core.process.laws import Hazard, Law, ParametricLaw
from smp_core.process.stay import ChosenExit, RacingExits, StayLaw
from smp_core.process.ties import Ties
from smp_core.process.timescales import since_entry
from smp_core.process.wording import Spoken


@dataclass(frozen=True, eq=False)
class Exit:
    """A transition that can happen, and where its parameters lie in the vector."""

    destination: str
    law: Law
    span: slice
    # Approach I: the intercept and working coefficients of its log odds against the first exit.
    odds_span: slice | None = None
    timescale: str = "stay"

    @property
    def theta(self) -> slice:
        """The part of `span` that its family reads."""
        return slice(self.span.start, self.span.start + self.law.n_baseline)

    @property
    def beta(self) -> slice:
        """The part of `span` that its predictor reads."""
        return slice(self.span.start + self.law.n_baseline, self.span.stop)

    @property
    def gamma(self) -> slice | None:
        """The part of `odds_span` that the state's chain reads."""
        return self.odds_span and slice(self.odds_span.start + 1, self.odds_span.stop)

    def weights(self, size: int) -> Floats:
        """What takes a vector of that size to the law's coefficients, (terms, size)."""
        return self.law.predictor.weights(self.beta, size)

    @property
    def ends_with_stays(self) -> bool:
        """Whether its law says nothing of a stay that outlasts all those observed."""
        return self.clock == "stay" and not self.law.supports(Feature.EXTRAPOLATION)

    @property
    def is_constant(self) -> bool:
        return isinstance(self.law, ParametricLaw) and self.law.family.name == "exponential"

    @property
    def clock(self) -> str:
        """The timescale to work on. A constant hazard is the same on all, and this is cheapest."""
        return "stay" if self.is_constant else self.timescale


@dataclass(frozen=True, eq=False)
class Process:
    approach: str
    states: tuple[str, ...]
    exits: Mapping[str, tuple[Exit, ...]]  # only states that can be left
    parameters: Floats
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    chains: Mapping[str, Predictor] = field(default_factory=dict)  # covariates of p_ij
    age_covariate: str | None = None
    year: float = 1.0  # in the unit of time
    ties: Ties | None = None  # between the parameters of transitions that share an effect

    @property
    def n_free(self) -> int:
        return len(self.parameters) - len(self.ties or ())

    @property
    def typical_profile(self) -> dict[str, float | str]:
        return {name: z.shown(z.typical) for name, z in self.covariates.items()}

    def stay(
        self, state: str, columns: Columns, draws: Floats | None = None, noise: int | None = None
    ) -> StayLaw:
        """The law of a stay, for each row of `draws` or each value in `columns`.

        It begins at the study time that `columns` give as `ENTRY_TIME`, or else at zero.
        `noise` seeds draws of Cox baselines, which have no place in the vector.
        """
        law = self._stay(state, columns, self.parameters[None] if draws is None else draws, noise)
        if draws is not None:
            law.guide = self._stay(state, columns, self.parameters[None], None)
        return law

    def hazards(
        self, state: str, columns: Columns, parameters: Floats, noise: int | None = None
    ) -> list[Hazard]:
        """Of each exit, on its own timescale."""
        first_seed = len(self.states) * (self.states.index(state) + len(self.states) * (noise or 0))
        return [
            exit_.law.hazard(parameters[:, exit_.span], columns, None if noise is None else seed)
            for seed, exit_ in enumerate(self.exits[state], start=first_seed)
        ]

    def reading_at_entry(self, timescale: str, columns: Columns) -> Floats:
        """Where a timescale stands when the stay begins, (batch, 1)."""
        if timescale == "stay":
            return np.zeros((1, 1))
        reading = columns.get(ENTRY_TIME, np.zeros(1))
        if timescale == "age" and self.age_covariate:
            centre = Spoken.of(self.covariates[self.age_covariate]).offset
            reading = reading + (columns[self.age_covariate] + centre) * self.year
        return reading[:, None]

    def depends_on_entry(self, state: str) -> bool:
        """Whether the law of a stay there depends on when it begins."""
        return self.has_entry_covariate(state) or not self.runs_on_stay(state)

    def runs_on_stay(self, state: str) -> bool:
        """Whether none of its exits needs study time or age."""
        return all(exit_.clock == "stay" for exit_ in self.exits.get(state, ()))

    def has_entry_covariate(self, state: str) -> bool:
        predictors = [exit_.law.predictor for exit_ in self.exits[state]]
        predictors += [self.chains[state]] if state in self.chains else []
        return any(ENTRY_TIME in predictor.design.covariates for predictor in predictors)

    @property
    def timescales(self) -> set[str]:
        return {exit_.timescale for exits in self.exits.values() for exit_ in exits}

    def _stay(self, state: str, columns: Columns, parameters: Floats, noise: int | None) -> StayLaw:
        exits = self.exits[state]
        destinations = [exit_.destination for exit_ in exits]
        own = self.hazards(state, columns, parameters, noise)
        hazards = [
            since_entry(hazard, self.reading_at_entry(exit_.clock, columns))
            for exit_, hazard in zip(exits, own, strict=True)
        ]
        if self.approach == "intensity":
            return RacingExits(destinations, hazards)
        log_p = self.log_chances(
            state, parameters, lambda chain, gamma: chain.linear(gamma, columns)
        )
        return ChosenExit(destinations, hazards, log_p)

    def log_chances(
        self, state: str, parameters: Floats, linear: Callable[[Predictor, Floats], Floats]
    ) -> Floats:
        """Approach I's log p_ij, (exits, batch, …). `linear` gives γz for a predictor and its γ."""
        log_odds = []
        for exit_ in self.exits[state]:
            odds = parameters[:, exit_.odds_span] if exit_.odds_span else np.zeros((1, 1))
            if exit_.odds_span and state in self.chains:
                odds = odds[:, :1] + linear(self.chains[state], odds[:, 1:])
            log_odds.append(odds)
        stacked = np.stack(np.broadcast_arrays(*log_odds))
        return stacked - log_sum_exp(stacked)

    @property
    def by_pair(self) -> dict[tuple[str, str], Exit]:
        return {(i, each.destination): each for i, own in self.exits.items() for each in own}

    def exit(self, origin: str, destination: str) -> Exit:
        return next(each for each in self.exits[origin] if each.destination == destination)

    def indices(self, state: str) -> list[int]:
        """The parameters that the state's law reads."""
        spans = [
            span for exit_ in self.exits[state] for span in (exit_.span, exit_.odds_span) if span
        ]
        return [index for span in spans for index in range(span.start, span.stop)]

    def reachable(self, start: str) -> tuple[str, ...]:
        """The start, then every state that it can lead to."""
        found, seen = [start], {start}
        for state in found:
            new = [e.destination for e in self.exits.get(state, ()) if e.destination not in seen]
            found += new
            seen.update(new)
        return tuple(found)

    def entered(self, start: str) -> tuple[str, ...]:
        """The states in which a later stay can begin and end."""
        live = [state for state in self.reachable(start) if state in self.exits]
        targets = {exit_.destination for state in live for exit_ in self.exits[state]}
        return tuple(state for state in live if state in targets)

    def recurrent(self, start: str) -> tuple[str, ...]:
        """The states other than the start that can be entered twice."""
        return tuple(s for s in self.entered(start) if s != start and s in self.on_cycles)

    @cached_property
    def on_cycles(self) -> frozenset[str]:
        """The states that can be returned to."""
        index = {state: code for code, state in enumerate(self.states)}
        leads = np.zeros((len(index), len(index)))
        for state, exits in self.exits.items():
            leads[index[state], [index[exit_.destination] for exit_ in exits]] = 1
        for _ in range(len(index).bit_length()):  # paths twice as long each time
            leads = np.minimum(leads + leads @ leads, 1)
        return frozenset(state for state, code in index.items() if leads[code, code])
