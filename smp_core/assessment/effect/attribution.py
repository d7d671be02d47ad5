"""How much of a standardised difference each transition carries: Shapley values.

The covariate is switched from one value to the other in one part of the model at a time. A part
carries what its switch changes, averaged over the orders of switching, so the parts add up to the
whole. Each part is given a column of its own to read, which makes any mixture of switches one more
patient for the solver.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from smp_core.assessment.effect.contrast import Contrast
from smp_core.common.arrays import Floats, Integers, Mask, quietly
from smp_core.fitting import Fit
from smp_core.model import arrow
from smp_core.prediction.batch import occupancy_of_each, seconds_for_each
from smp_core.prediction.cohort import cohort_groups
from smp_core.prediction.solvers import Group
from smp_core.process.design import Predictor
from smp_core.process.process import Process

# Mixtures solved for, and the estimated seconds that they may take.
_MOST_MIXTURES, _SECONDS = 4200, 3.0
_FEWEST_ORDERS = 2


class ModelPart(NamedTuple):
    """A transition's law; or, without a destination, a state's p_ij, which must move together.

    With no origin either, it is the age on which transitions run.
    """

    origin: str | None
    destination: str | None

    @property
    def label(self) -> str:
        if self.origin is None:
            return "Age as the timescale"
        if self.destination is None:
            return f"The next state after {self.origin}"
        return arrow(self.origin, self.destination)

    @property
    def column(self) -> str:
        return f"\0{self!r}"


@dataclass(frozen=True, eq=False)
class Attribution:
    carried: dict[ModelPart, Floats]  # of the difference in each of the process's states
    orders: int | None  # how many were sampled; None where all were taken
    error: Floats  # per state, about the most by which the method can have moved a part


@quietly
def attribute(fit: Fit, contrast: Contrast, time: float, whole: Floats) -> Attribution | None:
    """Share out `whole`, the difference in each state's occupancy at `time`.

    None where age is both a transition's timescale and its covariate: the two offset each other,
    and switching one alone describes nobody.
    """
    if any(t.age_covariate == contrast.name in t.variables for t in fit.model.transitions):
        return None
    process, parts = _switchable(fit.process, contrast.name)
    carried, variance, orders = np.zeros((len(parts), len(whole))), np.zeros(len(whole)), 0
    groups, _ = cohort_groups(fit, {contrast.name: np.array([contrast.reference])}, None, None, 0)
    for share, group in groups:
        game = _Game(process, parts, contrast, group, time)
        budget = game.affordable() / len(groups)
        if 2 ** len(parts) * len(group.weights) <= budget:
            carried += share * game.exact()
            continue
        sampled = game.sampled(max(int(budget / (2 * len(parts) + 2)), _FEWEST_ORDERS))
        carried += share * sampled.mean(axis=0)
        variance += share**2 * sampled.var(axis=0, ddof=1).max(axis=0) / len(sampled)
        orders += 2 * len(sampled)
    # The whole comes from a finer lattice and all subjects. What is left goes by size.
    left, sizes = whole - carried.sum(axis=0), np.abs(carried)
    carried += np.nan_to_num(sizes / sizes.sum(axis=0)) * left
    error = 2 * np.sqrt(variance) + np.abs(left)
    return Attribution(dict(zip(parts, carried, strict=True)), orders or None, error)


def _switchable(process: Process, name: str) -> tuple[Process, list[ModelPart]]:
    parts = []

    def rerouted(predictor: Predictor, part: ModelPart) -> Predictor:
        if name not in predictor.design.covariates:
            return predictor
        parts.append(part)
        return replace(predictor, design=predictor.design.reading(name, part.column))

    exits = {
        state: tuple(
            replace(
                each,
                law=replace(
                    each.law,
                    predictor=rerouted(each.law.predictor, ModelPart(state, each.destination)),
                ),
            )
            for each in own
        )
        for state, own in process.exits.items()
    }
    chains = {state: rerouted(own, ModelPart(state, None)) for state, own in process.chains.items()}
    if process.age_covariate == name:
        parts.append(ModelPart(None, None))
        process = replace(process, age_covariate=parts[-1].column)
    covariates = {**process.covariates, **{part.column: process.covariates[name] for part in parts}}
    return replace(process, exits=exits, chains=chains, covariates=covariates), parts


@dataclass(frozen=True, eq=False)
class _Game:
    process: Process
    parts: list[ModelPart]
    contrast: Contrast
    group: Group
    time: float

    def affordable(self) -> float:
        one = self._mixed(np.zeros((1, len(self.parts)), dtype=bool), np.zeros(1, dtype=np.intp))
        seconds = seconds_for_each(one, np.array([self.time]))
        return min(_MOST_MIXTURES, _SECONDS / max(seconds, 1e-9))

    def exact(self) -> Floats:
        """(parts, states), from every mixture for every profile."""
        count, weights = len(self.parts), self.group.weights
        switched = (np.arange(2**count)[:, None] >> np.arange(count)) % 2 == 1
        profiles = np.repeat(np.arange(len(weights)), len(switched))
        solved = self._solved(np.tile(switched, (len(weights), 1)), profiles)
        worth = np.tensordot(weights, solved.reshape(len(weights), len(switched), -1), 1)
        others = switched.sum(axis=1, keepdims=True) - switched
        share_of_orders = 1 / (count * special.comb(count - 1, others))
        return np.asarray(np.where(switched, share_of_orders, -share_of_orders).T @ worth)

    def sampled(self, pairs: int) -> Floats:
        """(pairs, parts, states). An order and its reverse halve two parts' joint effect."""
        count = len(self.parts)
        turns = np.random.default_rng(0).random((pairs, count)).argsort(axis=1)
        turns = np.stack([turns, count - 1 - turns], axis=1)
        switched = turns[:, :, None] < np.arange(count + 1)[:, None]
        profiles = np.repeat(self.group.spread(pairs, 0.5), 2 * (count + 1))
        solved = self._solved(switched.reshape(-1, count), profiles)
        changes = np.diff(solved.reshape(pairs, 2, count + 1, -1), axis=2)
        return np.asarray(np.take_along_axis(changes, turns[..., None], axis=2).mean(axis=1))

    def _solved(self, switched: Mask, profiles: Integers) -> Floats:
        return occupancy_of_each(self._mixed(switched, profiles), np.array([self.time]))[0]

    def _mixed(self, switched: Mask, profiles: Integers) -> Group:
        values = np.where(switched, self.contrast.other, self.contrast.reference)
        some = self.group.take(profiles)
        switches = {part.column: own for part, own in zip(self.parts, values.T, strict=True)}
        return replace(some, process=self.process, columns={**some.columns, **switches})
