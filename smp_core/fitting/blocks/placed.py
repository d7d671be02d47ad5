"""Fitted blocks in their places in a model, and what they say of each transition."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats, plain_number
from smp_core.common.lazy import cached_property
from smp_core.data.stays import Stays
from smp_core.fitting.blocks.block import Block, Optimum
from smp_core.fitting.blocks.fitter import BlockSpec
from smp_core.fitting.inference import diagnosis
from smp_core.fitting.inference.estimates import Coefficient, Estimate, baseline, coefficients
from smp_core.fitting.inference.flags import Flag
from smp_core.fitting.inference.profiled import profiled_coefficients, profiled_parameters
from smp_core.fitting.inference.region import Region, Ridge
from smp_core.fitting.transition_fit import Frailty, TransitionFit, law_details
from smp_core.model import Model, Pair
from smp_core.process.laws import ParametricLaw


@dataclass(frozen=True, eq=False)
class PlacedBlock:
    """A block at its adopted optimum, and where its parameters lie in the model's vector."""

    spec: BlockSpec
    block: Block
    rank: int
    offset: int
    ridges: tuple[Ridge, ...] = ()

    @property
    def optimum(self) -> Optimum:
        return self.block.optima[self.rank]

    @property
    def span(self) -> slice:
        return self.shifted(slice(0, self.block.size))

    def shifted(self, span: slice) -> slice:
        return slice(self.offset + span.start, self.offset + span.stop)

    def region(self, covariance: Floats) -> Region | None:
        """None where Wald's intervals serve. `covariance` is the whole model's."""
        if not self.ridges:
            return None
        optimum, own = self.optimum, covariance[self.span, self.span]
        return Region(self.span, optimum.parameters, optimum.covariance, own, self.ridges)

    def transition(self, index: int, covariance: Floats) -> TransitionFit:
        """`covariance` is the whole model's."""
        block, optimum, transition = self.block, self.optimum, self.spec.transitions[index]
        law, span, own = block.laws[index], block.law_spans[index], covariance[self.span, self.span]
        beta = slice(span.start + law.n_baseline, span.stop)
        tally, lost = block.tallies[index], index in optimum.collapsed
        found = coefficients(law.predictor, beta, optimum, own, (tally,), lost, bool(block.path))
        flags = diagnosis.transition_flags(self.spec.transitions, block, index, optimum, found)
        odds, chain = block.odds_spans[index], tuple[Coefficient, ...]()
        if block.chain:
            if odds:
                tallies = (block.chain_tallies[0], block.chain_tallies[index])
                chain = coefficients(
                    block.chain, slice(odds.start + 1, odds.stop), optimum, own, tallies, lost
                )
            flags += diagnosis.chain_flags(
                transition, block.chain.design, block.chain_tallies[index], chain
            )
        parameters = self._baseline(index, own)
        if not lost:
            flags += diagnosis.unwritable_flags(transition, parameters)
        if (region := self.region(covariance)) and isinstance(law, ParametricLaw):
            parameters = profiled_parameters(region, law, span, parameters)
            found = profiled_coefficients(region, law.predictor, beta, found)
            if block.chain and odds:
                gamma = slice(odds.start + 1, odds.stop)
                chain = profiled_coefficients(region, block.chain, gamma, chain)
        return TransitionFit(
            transition,
            tally.events,
            parameters,
            found,
            chain,
            self._frailty(own),
            block.path,
            tuple(flags),
            self._details(index),
            () if transition.elastic_net else tally.eventless_levels,
            "profile" if region else "wald",
        )

    def _baseline(self, index: int, covariance: Floats) -> dict[str, Estimate]:
        law = self.block.laws[index]
        if not isinstance(law, ParametricLaw):
            return {}
        if index in self.optimum.collapsed:
            return dict.fromkeys(law.family.parameters, Estimate())
        return baseline(law, self.block.law_spans[index], self.optimum, covariance)

    def _frailty(self, covariance: Floats) -> Frailty | None:
        if (without := self.block.loglik_without_frailty) is None:
            return None
        variance, gain = self.optimum.parameters[-1], self.optimum.loglik - without
        if variance <= 0 or gain <= 0:
            return Frailty(Estimate(0.0), 1.0)
        # Zero is on the boundary, so the statistic is zero half the time and χ²₁ otherwise.
        p_value = float(special.chdtrc(1, 2 * gain / self.block.design_effect) / 2)
        se = np.sqrt(covariance[-1, -1]) / variance
        return Frailty(Estimate.on_link(np.log(variance), se, "log"), p_value)

    def _details(self, index: int) -> dict[str, Any]:
        law, details = self.block.laws[index], dict[str, Any]()
        details["stop_reason"] = self.optimum.climb.stop.name.lower()
        if not self.spec.must_end:
            key = "loglik" if isinstance(law, ParametricLaw) else "partial_loglik"
            details[key] = plain_number(self.optimum.loglik)
        if self.block.spline_df[index]:
            details["spline_df"] = self.block.spline_df[index]
        if self.block.chain:
            details["chain_reference"] = self.spec.transitions[0].destination
        if not isinstance(law, ParametricLaw):
            return details
        return details | law_details(law, self.optimum.parameters[self.block.law_spans[index]])


@dataclass(frozen=True, eq=False)
class BlockMaximum:
    """The `Maximum` of a likelihood that is a product over blocks."""

    stays: Stays
    model: Model
    blocks: tuple[PlacedBlock, ...]
    covariance: Floats
    cluster_flags: tuple[Flag, ...] = ()

    @property
    def loglik(self) -> float | None:
        if any(placed.spec.transitions[0].family == "cox" for placed in self.blocks):
            return None
        return plain_number(sum(placed.optimum.loglik for placed in self.blocks))

    @property
    def converged(self) -> bool:
        return all(placed.optimum.sound for placed in self.blocks)

    @property
    def penalised(self) -> bool:
        return any(placed.block.path for placed in self.blocks)

    @property
    def bounds(self) -> Floats:
        return np.vstack([np.empty((0, 2)), *(placed.block.bounds for placed in self.blocks)])

    @property
    def regions(self) -> tuple[Region, ...]:
        return tuple(region for placed in self.blocks if (region := placed.region(self.covariance)))

    @cached_property
    def transitions(self) -> dict[Pair, TransitionFit]:
        return {
            transition.pair: placed.transition(index, self.covariance)
            for placed in self.blocks
            for index, transition in enumerate(placed.spec.transitions)
        }

    @cached_property
    def flags(self) -> tuple[Flag, ...]:
        flags: list[Flag] = []
        for transition in self.model.transitions:
            flags += diagnosis.coarse_time_flags(self.stays, transition)
        for placed in self.blocks:
            flags += diagnosis.optima_flags(
                placed.spec.transitions, placed.block, placed.rank, bool(placed.ridges)
            )
        return (*flags, *self.cluster_flags)

    @property
    def local_optima(self) -> dict[str, list[float]]:
        return {
            placed.spec.origin: [float(optimum.loglik) for optimum in placed.block.optima]
            for placed in self.blocks
            if len(placed.spec.transitions) > 1
        }

    @property
    def aic_by_state(self) -> dict[str, float]:
        shares: dict[str, float] = {}
        for placed in self.blocks:
            share = 2 * (placed.block.size * placed.block.design_effect - placed.optimum.loglik)
            shares[placed.spec.origin] = shares.get(placed.spec.origin, 0.0) + share
        return shares
