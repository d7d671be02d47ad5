"""What a search may use, and what it must hold in."""

from dataclasses import dataclass, replace

from smp_core.assessment.revising.events_per_parameter import chain_with_room_for, with_room_for
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.model import Transition


@dataclass(frozen=True)
class Scope:
    """`families` and `names` are tried. A starting model may bring others, unless they bind."""

    families: tuple[str, ...]
    names: tuple[str, ...]
    keep: tuple[str, ...]
    age_covariate: str | None
    families_bind: bool
    names_bind: bool

    def confined(self, spec: BlockSpec) -> BlockSpec:
        """Without what the caller has ruled out."""
        transitions = tuple(map(self._confined, spec.transitions))
        return replace(spec, transitions=transitions, chain=self._allowed(spec.chain))

    def with_kept(self, fitter: Fitter, spec: BlockSpec, usable: tuple[str, ...]) -> BlockSpec:
        """With each covariate of `keep` that is `usable`, wherever there are the events for it."""
        kept = [name for name in self.keep if name in usable]
        transitions = tuple(with_room_for(fitter, each, kept)[0] for each in spec.transitions)
        return replace(spec, transitions=transitions, chain=chain_with_room_for(fitter, spec, kept))

    def _confined(self, transition: Transition) -> Transition:
        if (allowed := self._allowed(transition.variables)) != transition.variables:
            transition = transition.edited(covariates=allowed)
        if self.families_bind and transition.family not in self.families:
            family = "weibull" if "weibull" in self.families else self.families[0]
            transition = transition.edited(family=family, effect="ph")
        if transition.age_covariate not in (None, self.age_covariate):
            transition = replace(transition, timescale="stay", age_covariate=None)
        return transition

    def _allowed(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if name in self.names or not self.names_bind)
