"""The models that the search may choose among, for one block."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product

from smp_core.assessment.revising.events_per_parameter import (
    CURVE_DF,
    KNOTS,
    can_curve,
    loses_knots,
    most_knots,
    study_time_differs,
)
from smp_core.families import FAMILIES
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.fitting.inference.diagnosis import EVENTS_PER_PARAMETER
from smp_core.model import Transition
from smp_core.model.transition import EFFECTS
from smp_core.process.covariates import ENTRY_TIME, changes_within_stays
from smp_core.selection.scope import Scope

SPLINE_KNOTS = KNOTS[:2]  # more are reached from a spline, a step at a time

_Names = tuple[str, ...]


class Candidates:
    def __init__(self, fitter: Fitter, plain: BlockSpec, scope: Scope) -> None:
        self._fitter, self._scope, stays = fitter, scope, fitter.stays
        names, timescales = scope.names, ["stay"]
        fitter.covariates(names)
        if plain.must_end:
            # Approach I cannot use a value from later in the stay.
            names = tuple(name for name in names if not len(changes_within_stays(stays, name)))
        else:
            timescales += ["study"] if study_time_differs(fitter, plain.transitions[0]) else []
            timescales += ["age"] if scope.age_covariate else []
        rows = fitter.rows(plain.origin)
        self._names = tuple(z for z in names if z != ENTRY_TIME or rows.column(z).any())
        self._curvable = [name for name in self._names if can_curve(fitter, plain.origin, name)]
        self.smallest = scope.with_kept(fitter, plain, self._names)
        self._laws = []
        for transition in plain.transitions:
            laws = list(_laws(transition, scope.families, timescales, scope.age_covariate))
            self._laws.append([law for law in laws if not loses_knots(fitter, law)] or laws)

    @property
    def count(self) -> int:
        held = [transition.covariates for transition in self.smallest.transitions]
        held += [self.smallest.chain] if len(held) > 1 else []
        return math.prod(map(len, self._laws)) << sum(len(self._free(names)) for names in held)

    def all(self) -> Iterator[BlockSpec]:
        """Every law with every set of the data's covariates."""
        base = self.smallest
        choices = [
            dict.fromkeys(
                _with_covariates(law, subset)
                for law in laws
                for subset in self._subsets(transition.covariates)
            )
            for transition, laws in zip(base.transitions, self._laws, strict=True)
        ]
        for chain in self._subsets(base.chain) if len(choices) > 1 else [()]:
            for transitions in product(*choices):
                yield replace(base, transitions=transitions, chain=chain)

    def opening(self) -> BlockSpec:
        """The Weibull, or the simplest law on an exit with too few events for it."""
        firsts = []
        for transition, laws in zip(self.smallest.transitions, self._laws, strict=True):
            needed = (2 + len(transition.covariates)) * EVENTS_PER_PARAMETER
            offered = any(law.family == transition.family for law in laws)
            suits = offered and self._events(transition) >= needed
            firsts.append(transition if suits else _with_covariates(laws[0], transition.covariates))
        return replace(self.smallest, transitions=tuple(firsts))

    def admitted(self, spec: BlockSpec) -> BlockSpec:
        """The nearest that the scope allows."""
        return self._scope.with_kept(self._fitter, self._scope.confined(spec), self._names)

    def neighbourhoods(self) -> Iterator[Callable[[BlockSpec], list[BlockSpec]]]:
        """Each gives the candidates that differ from a given one in one respect."""
        if len(self._laws) > 1:
            yield self._other_chains
        for j in range(len(self._laws)):
            yield partial(self._other_laws, j)
            yield partial(self._other_knots, j)
            yield partial(self._other_covariates, j)
            yield partial(self._other_curves, j)

    def _events(self, transition: Transition) -> int:
        return self._fitter.stays.transition_counts[transition.pair]

    def _other_chains(self, spec: BlockSpec) -> list[BlockSpec]:
        return [replace(spec, chain=z) for z in self._toggled(spec.chain, self.smallest.chain)]

    def _other_laws(self, j: int, spec: BlockSpec) -> list[BlockSpec]:
        now = spec.transitions[j]
        laws = list(self._laws[j])
        if now.has_knots and now.knots not in SPLINE_KNOTS:
            laws += [replace(law, knots=now.knots) for law in laws if law.has_knots]
        return [spec.with_transition(j, _with_terms_of(now, law)) for law in laws]

    def _other_knots(self, j: int, spec: BlockSpec) -> list[BlockSpec]:
        now = spec.transitions[j]
        if not now.has_knots:
            return []
        fewer = [knots for knots in KNOTS if knots < now.knots][-1:]
        more = [knots for knots in KNOTS if now.knots < knots <= most_knots(self._events(now))][:2]
        laws = (replace(now, knots=knots) for knots in fewer + more)
        return [spec.with_transition(j, law) for law in laws if not loses_knots(self._fitter, law)]

    def _other_covariates(self, j: int, spec: BlockSpec) -> list[BlockSpec]:
        now = spec.transitions[j]
        one_effect = now.variables or FAMILIES[now.family].one_effect
        return [
            spec.with_transition(j, _with_covariates(replace(now, effect=effect), subset))
            for effect in ([now.effect] if one_effect else EFFECTS)
            for subset in self._toggled(now.variables, self.smallest.transitions[j].covariates)
        ]

    def _other_curves(self, j: int, spec: BlockSpec) -> list[BlockSpec]:
        now = spec.transitions[j].edited()
        curved = dict(now.splines)
        options = [tuple(item for item in now.splines if item[0] != name) for name in curved]
        straight = (z for z in now.variables if z in self._curvable and z not in curved)
        options += [(*now.splines, (name, CURVE_DF)) for name in straight]
        return [spec.with_transition(j, replace(now, splines=splines)) for splines in options]

    def _free(self, held: _Names) -> list[str]:
        return [name for name in self._names if name not in (*held, ENTRY_TIME)]

    def _subsets(self, held: _Names) -> list[_Names]:
        free = self._free(held)
        added = (z for size in range(len(free) + 1) for z in combinations(free, size))
        return [tuple(name for name in self._names if name in (*held, *z)) for z in added]

    def _toggled(self, present: _Names, held: _Names) -> list[_Names]:
        names = dict.fromkeys([*self._names, *present])
        return [
            tuple(z for z in names if (z in present) != (z == name))
            for name in names
            if name not in held or name not in present
        ]


def identity(spec: BlockSpec) -> Hashable:
    """The same for two ways of writing one model."""
    exits = tuple((_law_of(each), frozenset(each.variables)) for each in spec.transitions)
    return exits, frozenset(spec.chain)


def edit_between(before: BlockSpec, after: BlockSpec) -> Hashable:
    """What changes, in a form that is the same whatever else the block holds."""
    exits = tuple(
        (_law_of(new), frozenset(new.variables) ^ frozenset(old.variables))
        for old, new in zip(before.transitions, after.transitions, strict=True)
        if new != old
    )
    return exits, frozenset(after.chain) ^ frozenset(before.chain)


def adds_a_curve(before: BlockSpec, after: BlockSpec) -> bool:
    pairs = zip(before.transitions, after.transitions, strict=True)
    return any(len(new.splines) > len(old.splines) for old, new in pairs)


def _law_of(transition: Transition) -> Transition:
    """Without its covariates, and without the settings that change nothing."""
    one_effect = not transition.variables or FAMILIES[transition.family].one_effect
    return replace(
        transition,
        covariates=(),
        effect="ph" if one_effect else transition.effect,
        knots=transition.knots if transition.has_knots else 0,
        splines=tuple(sorted(transition.splines)),
    )


def _laws(
    transition: Transition, families: Sequence[str], timescales: Sequence[str], age: str | None
) -> Iterator[Transition]:
    """Every law to try, as yet without covariates."""
    for timescale, name in product(timescales, families):
        if name == "exponential" and timescale != "stay":
            continue  # a constant hazard is the same on every timescale
        family = FAMILIES[name]
        for effect, knots in product(
            ("ph",) if family.one_effect else EFFECTS,
            SPLINE_KNOTS if family.has_knots else (transition.knots,),
        ):
            law = replace(transition, family=name, effect=effect, knots=knots, timescale=timescale)
            yield replace(law, age_covariate=age if timescale == "age" else None)


def _with_terms_of(now: Transition, law: Transition) -> Transition:
    terms = replace(law, splines=now.splines, interactions=now.interactions, frailty=now.frailty)
    return _with_covariates(terms, now.variables)


def _with_covariates(law: Transition, names: _Names) -> Transition:
    """Without covariates the two effects are one model."""
    return law.edited(covariates=names, effect=law.effect if names else "ph")
