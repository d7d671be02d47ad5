"""Fitted candidates for one block, and how they are ranked."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from smp_core.fitting.blocks.block import Block
from smp_core.fitting.blocks.fitter import BlockSpec
from smp_core.fitting.inference.diagnosis import EVENTS_PER_PARAMETER
from smp_core.model import Transition
from smp_core.selection.candidates import identity

IMPROVEMENT = 1e-3  # the least that counts, in the criterion
GIVEN, SUGGESTED = "given", "suggested"


@dataclass(frozen=True)
class Candidate:
    spec: BlockSpec
    score: float  # the block's share of the criterion
    block: Block = field(compare=False, repr=False)
    source: str | None = None  # `GIVEN` or `SUGGESTED`, for a part of a starting model

    @property
    def as_fitted(self) -> Iterator[Transition]:
        """Tied event times can leave a spline fewer knots than it asked for."""
        for transition, law in zip(self.spec.transitions, self.block.laws, strict=True):
            knots = law.n_baseline - 2 if transition.has_knots else transition.knots
            yield replace(transition, knots=knots)


@dataclass(frozen=True)
class BlockResult:
    approach: str
    ranking: tuple[Candidate, ...]  # best first
    tried: int  # 0 for a part that has only its starting models
    exhaustive: bool
    note: str | None = None  # why the winner is a last resort


def overreach(block: Block, keep: Sequence[str]) -> int:
    """The parameters beyond what its events can bear, and covariates that rule out an exit."""
    ruled_out = {name for tally in block.chain_tallies for name, _ in tally.eventless_levels}
    beyond_the_events = (
        max(law.size - max(tally.events // EVENTS_PER_PARAMETER, 1), 0)
        for law, tally in zip(block.laws, block.tallies, strict=True)
    )
    return len(ruled_out.difference(keep)) + sum(beyond_the_events)


def best_first(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Without repeats. One that comes later must be better, not just as good, to go ahead."""
    ranked, seen = list[Candidate](), set[Hashable]()
    for new in candidates:
        if (
            math.isfinite(new.score)
            and (key := identity(new.spec.as_fitted(new.block))) not in seen
        ):
            seen.add(key)
            beaten = (k for k, old in enumerate(ranked) if new.score < old.score - IMPROVEMENT)
            ranked.insert(next(beaten, len(ranked)), new)
    return ranked
