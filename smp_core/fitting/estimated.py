"""What an optimum says of one transition, whichever likelihood it belongs to."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from smp_core.common.arrays import Floats
from smp_core.fitting.blocks.block import Optimum, Tally
from smp_core.fitting.inference import diagnosis
from smp_core.fitting.inference.estimates import Coefficient, Estimate, baseline, coefficients
from smp_core.fitting.inference.flags import Flag, Remedy
from smp_core.fitting.inference.profiled import profiled_coefficients, profiled_parameters
from smp_core.fitting.inference.region import Region
from smp_core.fitting.transition_fit import TransitionFit, law_details
from smp_core.model import Pair, SharedEffect, Transition
from smp_core.process.laws import ParametricLaw
from smp_core.process.layout import ParameterLayout


@dataclass(frozen=True, eq=False)
class Estimated:
    """The `layout` places each transition in the optimum, its covariance and its region."""

    layout: ParameterLayout
    optimum: Optimum
    covariance: Floats
    tallies: Mapping[Pair, Tally]
    chain_tallies: Mapping[Pair, Tally]  # only where the odds have covariates
    region: Region | None = None
    # The model without a covariate, on a transition or (if true) on the odds out of its origin.
    without: Callable[[Transition, str, bool], Remedy] | None = None

    def transition(self, transition: Transition, lost: bool, own: Iterable[Flag]) -> TransitionFit:
        """A `lost` transition has no finite estimate. `own` flags are its likelihood's."""
        exit_, tally = self.layout.exits[transition.pair], self.tallies[transition.pair]
        law, optimum, penalised = exit_.law, self.optimum, bool(transition.elastic_net)
        found = coefficients(
            law.predictor, exit_.beta, optimum, self.covariance, (tally,), lost, penalised
        )
        flags, details = [*own], dict[str, Any](stop_reason=optimum.climb.stop.name.lower())
        if not penalised:
            about = diagnosis.covariate_flags(transition, law.predictor.design, tally, found)
            flags += self._mended(transition, about, False)
        of_chain, about = self._chain(transition, lost)
        flags += self._mended(transition, about, True)
        if transition.origin in self.layout.chains:
            details["chain_reference"] = self._reference(transition)[1]
        parameters: dict[str, Estimate] = {}
        if isinstance(law, ParametricLaw):
            details |= law_details(law, optimum.parameters[exit_.span])
            parameters = dict.fromkeys(law.family.parameters, Estimate())
            if not lost:
                parameters = baseline(law, exit_.span, optimum, self.covariance)
                flags += diagnosis.unwritable_flags(transition, parameters)
            if self.region:
                parameters = profiled_parameters(self.region, law, exit_.span, parameters)
                found = profiled_coefficients(self.region, law.predictor, exit_.beta, found)
        return TransitionFit(
            transition,
            tally.events,
            parameters,
            found,
            of_chain,
            flags=tuple(flags),
            details=details,
            eventless_levels=() if penalised else tally.eventless_levels,
            intervals="profile" if self.region else "wald",
        )

    def _reference(self, transition: Transition) -> Pair:
        """The exit against which the odds out of its origin are measured."""
        return next(pair for pair in self.layout.exits if pair[0] == transition.origin)

    def _chain(
        self, transition: Transition, lost: bool
    ) -> tuple[tuple[Coefficient, ...], list[Flag]]:
        if not (chain := self.layout.chains.get(transition.origin)):
            return (), []
        exit_, tally = self.layout.exits[transition.pair], self.chain_tallies[transition.pair]
        found = tuple[Coefficient, ...]()
        if gamma := exit_.gamma:
            tallies = self.chain_tallies[self._reference(transition)], tally
            found = coefficients(chain, gamma, self.optimum, self.covariance, tallies, lost)
            if self.region:
                found = profiled_coefficients(self.region, chain, gamma, found)
        return found, diagnosis.chain_flags(transition, chain.design, tally, found)

    def _mended(self, transition: Transition, flags: list[Flag], of_chain: bool) -> list[Flag]:
        if not (without := self.without):
            return flags
        return [replace(f, remedy=without(transition, f.covariate or "", of_chain)) for f in flags]


def pooled_tallies(
    tallies: Mapping[Pair, Tally], shared: Sequence[SharedEffect], layout: ParameterLayout
) -> dict[Pair, Tally]:
    """A shared effect draws on the events of all its transitions, and is no one's own parameter."""
    pooled = dict(tallies)
    for effect in shared:
        name = effect.covariate
        own = {p: tallies[p] for p in effect.pairs if p in tallies}
        own = {pair: tally for pair, tally in own.items() if name not in tally.constant}
        lacking = [{*each.eventless_levels, *each.absent_levels} for each in own.values()]
        for pair in own:
            terms = layout.exits[pair].law.predictor.design.terms
            lender = pair == max(own, key=lambda each: tallies[each].events)
            pooled[pair] = replace(
                pooled[pair],
                eventless_levels=tuple(
                    level
                    for level in pooled[pair].eventless_levels
                    if level[0] != name or all(level in each for each in lacking)
                ),
                borrowed=pooled[pair].borrowed
                + (0 if lender else sum(term.variables == (name,) for term in terms)),
            )
    return pooled
