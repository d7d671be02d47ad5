"""A fit as the plain tables that the calculator's script reads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.common.lazy import cached_property
from smp_core.data.capabilities import Feature
from smp_core.errors import ModelError, listing
from smp_core.fitting import Fit
from smp_core.model import arrow
from smp_core.prediction.caveats import followed_from
from smp_core.prediction.request import uses_study_time
from smp_core.prediction.uncertainty import Draws
from smp_core.process.covariates import EARLIER_VISITS, ENTRY_TIME, HISTORY, PREVIOUS_STATE
from smp_core.process.design import DesignMatrix, Predictor
from smp_core.process.laws import CoxLaw, Hazard, ParametricLaw, StepHazard
from smp_core.process.process import Exit
from smp_core.process.timescales import Staircase
from smp_core.report.calculator.covariates import Input, effect_table, reference_columns
from smp_core.report.calculator.hazards import LOG_CEILING, Periods, smooth_table
from smp_core.report.calculator.rounding import FEWEST, time_above, time_below
from smp_core.report.calculator.tabulating import Json, packed

# Those of `predict`, so that both give the same intervals.
DRAWS, _SEED = 200, 0


@dataclass
class TabulatedModel:
    fit: Fit
    order: Sequence[str]  # of the states
    horizon: float  # Cox baselines are exact there, if that gives nobody away

    def __post_init__(self) -> None:
        used = self.fit.process.covariates
        if path := [f"“{HISTORY[z]}”" for z in (PREVIOUS_STATE, EARLIER_VISITS) if z in used]:
            raise ModelError(
                f"A calculator cannot follow {listing(path)}, which changes along each path. "
                "Remove that from the model, or quote a model without it on the Predict page."
            )
        if self.fit.failed:
            raise ModelError(
                "The quoted model's fit failed, so a calculator would give numbers that are not "
                "estimates. The Model page says what to change."
            )
        for each in self.inputs.values():
            if each.covariate.levels and not each.offered:
                raise ModelError(
                    f"Fewer than {FEWEST} subjects share each value of “{each.covariate.label}”, "
                    "so a calculator would give them away. Merge its values, or remove it from "
                    "the model."
                )

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """In the data's order, with the time of entry last."""
        used = self.fit.process.covariates
        names = sorted(
            dict.fromkeys([*map(str, self.fit.data.covariates), *used]), key=ENTRY_TIME.__eq__
        )
        return {name: Input.of(self.fit, used[name]) for name in names if name in used}

    @cached_property
    def _draws(self) -> Draws:
        return Draws.of(self.fit, DRAWS, _SEED)

    @cached_property
    def _parameters(self) -> Floats:
        """The estimate, then the draws."""
        return np.vstack([self.fit.process.parameters, self._draws.parameters])

    def to_json(self) -> Json:
        process, names, normals = self.fit.process, list(self.inputs), self._draws.normals
        guides = 3 * normals.shape[1] <= len(normals)  # as in `Quantity.interval`
        return {
            "choosesExitFirst": process.approach == "sojourn",
            "states": [self._state(state) for state in self.order],
            "covariates": [each.to_json(self.fit) for each in self.inputs.values()],
            "entryCovariate": names.index(ENTRY_TIME) if ENTRY_TIME in names else -1,
            "ageCovariate": names.index(z) if (z := process.age_covariate) in names else -1,
            "year": process.year,
            "usesStudyTime": uses_study_time(self.fit),
            "logCeiling": LOG_CEILING,
            "draws": len(normals),
            "drawsAreBent": self._draws.bent,
            # The second half mirrors the first.
            "normals": packed(normals[: len(normals) // 2, : None if guides else 0]),
        }

    def _state(self, state: str) -> Json:
        fit, unit = self.fit, self.fit.data.time_unit
        if state not in fit.process.exits:
            return {"name": state, "exits": []}
        estimates = self._hazards(state, self._parameters[:1], None)
        drawn: Sequence[Hazard | None] = [None] * len(estimates)
        if len(self._draws):
            drawn = self._hazards(state, self._parameters[1:], _SEED)
        exits = zip(fit.process.exits[state], estimates, drawn, strict=True)
        return {
            "name": state,
            "exits": [self._exit(state, *each) for each in exits],
            "followed": time_below(followed_from(fit, state), unit),
        }

    def _hazards(self, state: str, parameters: Floats, noise: int | None) -> list[Hazard]:
        """At the reference values. Cox exits that share steps become shares of −log S."""
        process = self.fit.process
        hazards = process.hazards(state, reference_columns(self.inputs), parameters, noise)
        rivals: dict[str, dict[int, StepHazard]] = {}
        for k, (exit_, hazard) in enumerate(zip(process.exits[state], hazards, strict=True)):
            if isinstance(hazard, StepHazard):
                rivals.setdefault(exit_.clock, {})[k] = hazard
        for steps in rivals.values():
            for k, staircase in zip(steps, Staircase.of(list(steps.values())), strict=True):
                hazards[k] = staircase
        return hazards

    def _exit(self, state: str, exit_: Exit, estimate: Hazard, drawn: Hazard | None) -> Json:
        law, seen, process = exit_.law, self._seen(state, exit_), self.fit.process
        if isinstance(law, CoxLaw):
            year = process.year if exit_.clock == "age" else None
            periods = Periods.of(law, self.fit.data.time_unit, self.horizon, year)
            if periods.are_too_coarse:
                raise ModelError(
                    f"The times of {arrow(state, exit_.destination)} take so few values that a "
                    "calculator cannot follow its Cox steps. Give it a parametric distribution."
                )
            table = periods.table(estimate, drawn)
        else:
            table = smooth_table(estimate, drawn, seen["last"] or 1.0)
        working = self._parameters[:, exit_.beta]
        return {
            "to": self.order.index(exit_.destination),
            "clock": exit_.clock,
            "hazard": table,
            "effect": effect_table(law.predictor, working, self.inputs, self._zeros),
            "scalesTime": isinstance(law, ParametricLaw) and law.effect == "aft",
            "odds": self._odds(state, exit_),
            "endsWithFollowUp": not law.supports(Feature.EXTRAPOLATION),
            **seen,
        }

    @property
    def _zeros(self) -> Floats:
        return np.zeros((len(self._parameters), 1))

    def _odds(self, state: str, exit_: Exit) -> Json | None:
        """Approach I: the log odds against the first exit."""
        if exit_.odds_span is None:
            return None
        odds = self._parameters[:, exit_.odds_span]
        chain = self.fit.process.chains.get(state) or Predictor.plain(DesignMatrix())
        level = odds[:, :1] + chain.linear(odds[:, 1:], reference_columns(self.inputs))
        return effect_table(chain, odds[:, 1:], self.inputs, level)

    def _seen(self, state: str, exit_: Exit) -> dict[str, float]:
        """On its clock and rounded inwards: when anyone was at risk, and when follow-up ends."""
        fit, unit = self.fit, self.fit.data.time_unit
        if exit_.clock == "stay":
            first = fit.first_entry[state] if exit_.timescale == "stay" else 0.0
            last = end = fit.follow_up[state]
        else:
            seen = fit.coverage[state, exit_.destination]
            first, last, end = seen.first, seen.last, seen.last_anywhere
        if exit_.clock != "age":
            ends = time_above(first, unit), time_below(last, unit), time_below(end, unit)
        else:
            year = fit.process.year
            ends = (math.ceil(first / year) * year, last // year * year, end // year * year)
        return dict(zip(("first", "last", "lastAnywhere"), ends, strict=True))
