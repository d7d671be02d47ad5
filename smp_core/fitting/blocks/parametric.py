"""Fit one block of parametric laws."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from smp_core.common.arrays import Floats, spans_of
from smp_core.common.lazy import cached_property
from smp_core.execution import progress
from smp_core.families.base import FREE
from smp_core.fitting.blocks.block import Block, Optimum
from smp_core.fitting.blocks.prepare import StateRows
from smp_core.fitting.inference.baseline_profile import reported_within_reach
from smp_core.fitting.likelihoods.intensity import (
    FRAILTY_RANGE,
    FrailtyLikelihood,
    IntensityLikelihood,
)
from smp_core.fitting.likelihoods.rows import InPieces, Likelihood
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.likelihoods.sojourn import SojournLikelihood
from smp_core.fitting.likelihoods.weibull import WeibullLikelihood
from smp_core.fitting.optimise.newton import TOLERANCE, Climb, maximise
from smp_core.fitting.optimise.spikes import SpikeWatch, bunching
from smp_core.fitting.optimise.starts import law_starts, mixture_starts
from smp_core.model import Transition
from smp_core.process.design import Predictor

_SAME_OPTIMUM = 2e-3  # in log-likelihood
_ROUGH = 1e-5  # enough to tell optima apart
_ROUGH_STEPS = 60  # a climb that takes longer is on its way to a spike; the best one is continued


class ParametricProblem:
    """The exits that share a likelihood: one, or under Approach I all of a state's."""

    def __init__(
        self,
        rows: StateRows,
        exits: Sequence[tuple[int, Transition]],
        must_end: bool,
        chain: Sequence[str] = (),
    ) -> None:
        self._rows = rows
        self.destinations = tuple(destination for destination, _ in exits)
        laws, self._regressions = zip(
            *(rows.law(transition, destination) for destination, transition in exits), strict=True
        )
        self._frailty = exits[0][1].frailty
        self._mixture = len(exits) > 1
        self._chain = rows.regression_of_odds(exits[0][1].pair, chain if self._mixture else ())
        self.sample = rows.sample(self.destinations, [*self._regressions, self._chain])
        self.laws = tuple(
            replace(law, family=law.family.bunched(bunching(law, self._thin, j)))
            for j, law in enumerate(laws)
        )
        self._spans = spans_of([law.size for law in self.laws])
        bounds = [
            bound
            for law in self.laws
            for bound in law.family.bounds(must_end) + [FREE] * law.predictor.size
        ]
        odds = (len(exits) - 1) * (1 + self._chain.predictor.size)
        self._bounds = np.array(bounds + [FREE] * odds)

    def _likelihood(self, sample: Sample) -> Likelihood:
        if self._mixture:
            return SojournLikelihood(self.laws, sample)
        if WeibullLikelihood.suits(self.laws[0]):
            return WeibullLikelihood(self.laws[0], sample)
        return IntensityLikelihood(self.laws[0], sample)

    @cached_property
    def _thin(self) -> Sample:
        return self.sample.thinned()

    @cached_property
    def _scout(self) -> Likelihood:
        return self._likelihood(self._thin)

    @cached_property
    def likelihood(self) -> Likelihood:
        """On all rows, with the frailty if there is one."""
        if self._frailty:
            return InPieces(self.sample, partial(FrailtyLikelihood, self.laws[0]))
        return self._without_frailty

    @cached_property
    def _without_frailty(self) -> Likelihood:
        return self._scout if self._thin is self.sample else InPieces(self.sample, self._likelihood)

    @cached_property
    def _spikes(self) -> SpikeWatch:
        return SpikeWatch(self.laws, self._thin)

    def solve(self) -> Block:
        """Try every start, and keep each distinct optimum."""
        if self._mixture:
            return self._solve_mixture()
        starts = self._law_starts(0, np.ones((1, 1)))
        if len(starts) > 1 or self._thin is not self.sample:
            starts = [self._rough(starts, self._bounds)[0].parameters]
        block = self.block([self._climb(self._without_frailty, starts[0], self._bounds)])
        return self._with_frailty(block) if self._frailty else block

    def _solve_mixture(self, held: tuple[int, ...] = ()) -> Block:
        """An exit that collapses from every start is `held`, so that the others can be fitted."""
        bounds = self._spikes.holding(held, self._bounds)
        with progress.part(None, 0.0, 0.75):
            found = self._rough(self._mixture_starts(), bounds)
        if not found[0].collapsed:
            with progress.part(None, 0.75, 0.8):
                found = self._rough(self._other_shapes(found[0].parameters), bounds, found)
            with progress.part(None, 0.8, 1.0):
                starts = [optimum.parameters for optimum in found]
                found = self._climbs(self._without_frailty, starts, bounds)
        if more := {*found[0].collapsed} - {*held}:
            # The fit has failed already, so other exits as frail are held at once to save time.
            return self._solve_mixture(tuple(sorted({*held, *more, *self._spikes.unbounded})))
        return replace(self.block([replace(o, collapsed=held) for o in found]), bounds=bounds)

    def solve_once(self) -> Optimum:
        """Where a mixture's neutral start leads, with no other start tried."""
        rough = self._rough([next(self._mixture_starts())], self._bounds)[0]
        return self._climb(self._without_frailty, rough.parameters, self._bounds)

    def has_spike(self, parameters: Floats) -> bool:
        return bool(self.spikes(parameters, settled=True))

    def spikes(self, parameters: Floats, settled: bool) -> tuple[int, ...]:
        return self._spikes.exits(parameters, settled=settled)

    def neutral_start(self) -> Floats:
        """No covariate has an effect there."""
        if self._mixture:
            return next(self._mixture_starts())
        return np.append(self._law_starts(0, np.ones((1, 1)))[0], [0.0] * self._frailty)

    @property
    def bounds(self) -> Floats:
        """With a frailty's variance, if there is one."""
        return np.vstack([self._bounds, FRAILTY_RANGE]) if self._frailty else self._bounds

    def allocation(self, parameters: Floats) -> Floats:
        """Each exit's share of each censored row."""
        if isinstance(self._scout, SojournLikelihood):
            return self._scout.allocation(parameters)
        return np.ones((1, 1))

    @property
    def size(self) -> int:
        return len(self._bounds)

    @property
    def chain(self) -> Predictor:
        return self._chain.predictor

    def solve_near(
        self,
        allocation: Floats,
        known: Sequence[Floats | None],
        odds: Floats,
        to_reach: float = -np.inf,
    ) -> Block:
        """One rough climb, from the exits' `known` parameters or else their share of the rows."""
        own = [
            self._law_starts(j, allocation)[0] if parameters is None else parameters
            for j, parameters in enumerate(known)
        ]
        start, climb = (
            np.concatenate([*own, odds]),
            partial(self._climb, bounds=self._bounds, steps=_ROUGH_STEPS),
        )
        if self._thin is self.sample:
            return self.block([climb(self._scout, start, tolerance=1e-3, to_reach=to_reach)])
        start = climb(self._scout, start, tolerance=1e-3).parameters
        return self.block([climb(self._without_frailty, start, tolerance=1e-2, to_reach=to_reach)])

    def _mixture_starts(self) -> Iterator[Floats]:
        return mixture_starts(self.laws, self._thin, self._chain.predictor.size)

    def _law_starts(self, j: int, allocation: Floats) -> list[Floats]:
        return law_starts(self.laws[j], self._thin, j, allocation[j])

    def _other_shapes(self, best: Floats) -> Iterable[Floats]:
        """A law with a third parameter can have optima of its own."""
        allocation = self.allocation(best)
        for j, span in enumerate(self._spans):
            for start in self._law_starts(j, allocation)[1:]:
                yield np.concatenate([best[: span.start], start, best[span.stop :]])

    def _rough(
        self, starts: Iterable[Floats], bounds: Floats, earlier: Sequence[Optimum] = ()
    ) -> list[Optimum]:
        return self._climbs(self._scout, list(starts), bounds, _ROUGH, _ROUGH_STEPS, earlier)

    def _climbs(
        self,
        likelihood: Likelihood,
        starts: Sequence[Floats],
        bounds: Floats,
        tolerance: float = TOLERANCE,
        steps: int | None = None,
        earlier: Sequence[Optimum] = (),
    ) -> list[Optimum]:
        found, report = list(earlier), progress.once_slow("Fitting")
        for index, start in enumerate(starts):
            report(index / len(starts))
            with progress.part(None, index / len(starts), (index + 1) / len(starts)):
                known = [optimum.climb for optimum in ranked(found) if optimum.sound]
                found.append(self._climb(likelihood, start, bounds, tolerance, steps, known=known))
        return ranked(found)

    def _climb(
        self,
        likelihood: Likelihood,
        start: Floats,
        bounds: Floats,
        tolerance: float = TOLERANCE,
        steps: int | None = None,
        to_reach: float = -np.inf,
        known: Sequence[Climb] = (),
    ) -> Optimum:
        # A lone law can be stopped by a later censored stay; a mixture hands that to another exit.
        hopeless = partial(self._spikes.exits, settled=not self._mixture)
        climb = maximise(likelihood, start, bounds, tolerance, steps, hopeless, to_reach, known)
        point, (lower, upper) = climb.parameters, bounds.T
        collapsed = self._spikes.exits(point, settled=climb.converged)
        return Optimum(climb, (point <= lower) | (point >= upper), collapsed)

    def block(self, optima: Sequence[Optimum]) -> Block:
        events = [self.sample.outcome == j for j in range(len(self.laws))]
        chain = self._chain if self._chain.predictor.design.covariates else None
        return Block(
            self.destinations,
            tuple(
                reported_within_reach(law, optima[0].parameters[span])
                for law, span in zip(self.laws, self._spans, strict=True)
            ),
            tuple(r.tally(ended) for r, ended in zip(self._regressions, events, strict=True)),
            tuple(optima),
            self._bounds,
            chain=chain.predictor if chain else None,
            chain_tallies=tuple(chain.tally(ended) for ended in events) if chain else (),
            design_effect=self._rows.design_effect(self._without_frailty, optima[0]),
        )

    def _with_frailty(self, block: Block) -> Block:
        bounds, plain = self.bounds, block.optima[0]
        starts = [np.append(plain.parameters, variance) for variance in (0.0, 1.0)]
        best = self._climbs(self.likelihood, starts, bounds)[0]
        return replace(
            block,
            optima=(best,),
            bounds=bounds,
            loglik_without_frailty=plain.loglik,
            design_effect=self._rows.design_effect(self.likelihood, best),
        )


def ranked(found: Iterable[Optimum]) -> list[Optimum]:
    """Best first, without repeats."""

    def order(optimum: Optimum) -> tuple[bool, bool, float]:
        # A collapsed law's likelihood has no limit, so it beats only a start that had none at all.
        # Of two at the same height, the one that converged goes first.
        height = optimum.loglik + (_SAME_OPTIMUM if optimum.climb.converged else 0.0)
        return height == -np.inf, bool(optimum.collapsed), -height

    kept: list[Optimum] = []
    for optimum in sorted(found, key=order):
        if not kept or (optimum.sound and kept[-1].loglik - optimum.loglik > _SAME_OPTIMUM):
            kept.append(optimum)
    return kept
