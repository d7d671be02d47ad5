"""Fitted blocks in their places in a model, and what they say of each transition."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats, plain_number
from smp_core.common.lazy import cached_property
from smp_core.data.stays import Stays
from smp_core.fitting.blocks.block import Block, Optimum, Tally
from smp_core.fitting.blocks.fitter import BlockSpec, layout_of
from smp_core.fitting.estimated import Estimated, pooled_tallies
from smp_core.fitting.inference import diagnosis
from smp_core.fitting.inference.estimates import Estimate
from smp_core.fitting.inference.flags import Flag
from smp_core.fitting.inference.region import Region, Ridge
from smp_core.fitting.transition_fit import Frailty, TransitionFit
from smp_core.model import Model, Pair, SharedEffect, Transition
from smp_core.process.laws import ParametricLaw
from smp_core.process.layout import ParameterLayout


class PlacedBlock(NamedTuple):
    spec: BlockSpec
    block: Block
    optimum: Optimum  # the adopted one, with this block's share of the likelihood


@dataclass(frozen=True, eq=False)
class Piece:
    """Blocks with one maximum: a single one, or all that shared effects tie together."""

    specs: tuple[BlockSpec, ...]
    blocks: tuple[Block, ...]
    optima: tuple[Optimum, ...]  # of them all, best first
    shared: tuple[SharedEffect, ...] = ()
    rank: int = 0  # of the adopted optimum
    ridges: tuple[Ridge, ...] = ()
    offset: int = 0  # in the model's vector

    @property
    def optimum(self) -> Optimum:
        return self.optima[self.rank]

    @property
    def span(self) -> slice:
        return slice(self.offset, self.offset + len(self.optimum.parameters))

    @property
    def placed(self) -> list[PlacedBlock]:
        both = zip(self.specs, self.blocks, strict=True)
        return [PlacedBlock(spec, block, block.optima[self.rank]) for spec, block in both]

    @property
    def transitions(self) -> list[Transition]:
        return [transition for spec in self.specs for transition in spec.transitions]

    @cached_property
    def layout(self) -> ParameterLayout:
        return layout_of(self.specs, self.blocks, self.shared)

    def region(self, covariance: Floats) -> Region | None:
        """None where Wald's intervals serve. `covariance` is the whole model's."""
        if not self.ridges:
            return None
        optimum, own = self.optimum, covariance[self.span, self.span]
        return Region(self.span, optimum.parameters, optimum.covariance, own, self.ridges)

    def fitted(self, covariance: Floats) -> Iterator[TransitionFit]:
        """`covariance` is the whole model's."""
        tallies, of_chain = dict[Pair, Tally](), dict[Pair, Tally]()
        for spec, block, _ in self.placed:
            pairs = [transition.pair for transition in spec.transitions]
            tallies |= dict(zip(pairs, block.tallies, strict=True))
            of_chain |= dict(zip(pairs, block.chain_tallies, strict=False))
        own, tallies = (
            covariance[self.span, self.span],
            pooled_tallies(tallies, self.shared, self.layout),
        )
        estimated = Estimated(
            self.layout, self.optimum, own, tallies, of_chain, self.region(covariance)
        )
        for placed, span in zip(self.placed, self.layout.spans, strict=True):
            spec, block, optimum = placed
            for index, transition in enumerate(spec.transitions):
                exit_, tally = self.layout.exits[transition.pair], tallies[transition.pair]
                flags = diagnosis.block_flags(
                    spec.transitions, index, optimum.collapsed, exit_, tally, self.optimum
                )
                found = estimated.transition(transition, index in optimum.collapsed, flags)
                yield replace(
                    found,
                    frailty=_frailty(placed, own[span, span]),
                    path=block.path,
                    details=found.details | _details(placed, index),
                )


def _frailty(placed: PlacedBlock, covariance: Floats) -> Frailty | None:
    if (without := placed.block.loglik_without_frailty) is None:
        return None
    variance, gain = placed.optimum.parameters[-1], placed.optimum.loglik - without
    if variance <= 0 or gain <= 0:
        return Frailty(Estimate(0.0), 1.0)
    # Zero is on the boundary, so the statistic is zero half the time and χ²₁ otherwise.
    p_value = float(special.chdtrc(1, 2 * gain / placed.block.design_effect) / 2)
    se = np.sqrt(covariance[-1, -1]) / variance
    return Frailty(Estimate.on_link(np.log(variance), se, "log"), p_value)


def _details(placed: PlacedBlock, index: int) -> dict[str, Any]:
    block, details = placed.block, dict[str, Any]()
    if not placed.spec.must_end:
        key = "loglik" if isinstance(block.laws[index], ParametricLaw) else "partial_loglik"
        details[key] = plain_number(placed.optimum.loglik)
    if block.spline_df[index]:
        details["spline_df"] = block.spline_df[index]
    return details


@dataclass(frozen=True, eq=False)
class BlockMaximum:
    """The `Maximum` of a likelihood that is a product over blocks."""

    stays: Stays
    model: Model
    pieces: tuple[Piece, ...]
    covariance: Floats
    cluster_flags: tuple[Flag, ...] = ()

    @cached_property
    def blocks(self) -> list[PlacedBlock]:
        return [placed for piece in self.pieces for placed in piece.placed]

    @property
    def height(self) -> float:
        return sum(piece.optimum.loglik for piece in self.pieces)

    @property
    def loglik(self) -> float | None:
        if not all(placed.spec.has_full_likelihood for placed in self.blocks):
            return None
        return plain_number(self.height)

    @property
    def converged(self) -> bool:
        return all(piece.optimum.sound for piece in self.pieces)

    @property
    def penalised(self) -> bool:
        return any(placed.block.path for placed in self.blocks)

    @property
    def bounds(self) -> Floats:
        return np.vstack([np.empty((0, 2)), *(placed.block.bounds for placed in self.blocks)])

    @property
    def regions(self) -> tuple[Region, ...]:
        return tuple(region for piece in self.pieces if (region := piece.region(self.covariance)))

    @cached_property
    def transitions(self) -> dict[Pair, TransitionFit]:
        found = (each for piece in self.pieces for each in piece.fitted(self.covariance))
        return {fitted.transition.pair: fitted for fitted in found}

    @cached_property
    def flags(self) -> tuple[Flag, ...]:
        flags: list[Flag] = []
        for transition in self.model.transitions:
            flags += diagnosis.coarse_time_flags(self.stays, transition)
        for piece in self.pieces:
            flags += diagnosis.optima_flags(
                piece.transitions, piece.optima, piece.rank, bool(piece.ridges)
            )
        return (*flags, *self.cluster_flags)

    @property
    def local_optima(self) -> dict[str, list[float]]:
        sharing = self.model.sharing_states
        return {
            spec.origin: [float(optimum.loglik) for optimum in block.optima]
            for spec, block, _ in self.blocks
            if len(spec.transitions) > 1 and spec.origin not in sharing
        }

    @property
    def aic_by_state(self) -> dict[str, float]:
        """The states that share a parameter are charged equal parts of it."""
        shares: dict[str, float] = {}
        for piece in self.pieces:
            saved = len(piece.optimum.ties or ()) / len(piece.blocks)
            for spec, block, optimum in piece.placed:
                share = 2 * ((block.size - saved) * block.design_effect - optimum.loglik)
                shares[spec.origin] = shares.get(spec.origin, 0.0) + share
        return shares
