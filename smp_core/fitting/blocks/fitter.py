"""Split a model into blocks, and fit each."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.data.capabilities import Feature
from smp_core.data.stays import Stays
from smp_core.errors import ModelError, listing
from smp_core.execution.cache import ResultCache
from smp_core.fitting.blocks.block import Block, Optimum
from smp_core.fitting.blocks.cox import CoxProblem
from smp_core.fitting.blocks.elastic_net import solve_penalised
from smp_core.fitting.blocks.parametric import ParametricProblem
from smp_core.fitting.blocks.prepare import StateRows
from smp_core.fitting.blocks.tied import TiedProblem
from smp_core.fitting.fixed_design import FixedDesign
from smp_core.fitting.inference.region import Ridge
from smp_core.fitting.inference.ridges import ridges_of
from smp_core.model import Model, SharedEffect, Transition, arrow
from smp_core.process.covariates import Covariate, changes_within_stays, describe
from smp_core.process.layout import ParameterLayout, Slots

_Result = TypeVar("_Result")
SPLINE_DF_TRIED = range(1, 6)


@dataclass(frozen=True)
class BlockSpec:
    """Transitions out of one state that share a likelihood."""

    transitions: tuple[Transition, ...]
    must_end: bool = False
    chain: tuple[str, ...] = ()

    @property
    def has_full_likelihood(self) -> bool:
        return self.transitions[0].supports(Feature.FULL_LIKELIHOOD)

    @property
    def origin(self) -> str:
        return self.transitions[0].origin

    @property
    def label(self) -> str:
        if len(self.transitions) == 1:
            return self.transitions[0].label
        return f"the exits from {self.origin}"

    @property
    def variables(self) -> tuple[str, ...]:
        names = [name for transition in self.transitions for name in transition.variables]
        names += [t.age_covariate for t in self.transitions if t.age_covariate]
        return tuple(dict.fromkeys([*names, *self.chain]))

    def with_transition(self, index: int, transition: Transition) -> "BlockSpec":
        return replace(
            self,
            transitions=(*self.transitions[:index], transition, *self.transitions[index + 1 :]),
        )

    def as_fitted(self, block: Block) -> "BlockSpec":
        """With each curved effect at the degrees of freedom that the fit chose."""
        chosen = zip(self.transitions, block.spline_df, strict=True)
        return replace(
            self, transitions=tuple(replace(m, splines=tuple(df.items())) for m, df in chosen)
        )


def layout_of(
    specs: Sequence[BlockSpec], blocks: Sequence[Block], shared: Sequence[SharedEffect]
) -> ParameterLayout:
    both = zip(specs, blocks, strict=True)
    return ParameterLayout((Slots(s.transitions, b.laws, b.chain) for s, b in both), shared)


class Fitter:
    """Fits blocks of any model to one set of stays; with a `fixed` design, of that one's model."""

    def __init__(
        self,
        stays: Stays,
        cache: ResultCache | None = None,
        fixed: FixedDesign | None = None,
        cluster: str | None = None,
    ) -> None:
        self._cluster = cluster  # Of all blocks, only the folds of a penalty depend on it.
        self.stays, self._cache, self._fixed = stays, None if fixed else cache, fixed
        self._covariates: dict[str, Covariate] = {}
        self._rows: dict[str, StateRows] = {}

    def cached(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        if self._cache is None:
            return compute()
        return self._cache.get((self.stays.fingerprint, key), compute)

    def covariates(self, names: Iterable[str]) -> dict[str, Covariate]:
        for name in (names := list(names)):
            if name not in self._covariates:
                key = ("covariate", name, self.stays.label(name), self.stays.states)
                self._covariates[name] = self.cached(key, lambda z=name: describe(self.stays, z))  # type: ignore[misc]
        return {name: self._covariates[name] for name in names}

    def rows(self, state: str) -> StateRows:
        if state not in self._rows:
            self._rows[state] = StateRows(
                self.stays, self._code(state), self._covariates, self._fixed
            )
        return self._rows[state]

    def _code(self, state: str) -> int:
        return self.stays.states.index(state)

    def specs(self, model: Model) -> list[BlockSpec]:
        """The model's blocks. A transition that never happens is in none."""
        counts, pairs = (
            self.stays.transition_counts,
            {transition.pair for transition in model.transitions},
        )
        if left_out := [f"{arrow(*p)} ({n:,})" for p, n in counts.items() if p not in pairs]:
            raise ModelError(
                f"The data hold transitions that the model leaves out: {listing(left_out)}. Add "
                "them to the model, or filter the data; their rows are not dropped for you. The "
                f"data's states are {listing(map(repr, self.stays.states), 20)}."
            )
        covariates = self.covariates(model.variables)
        seen = [transition for transition in model.transitions if transition.pair in counts]
        if self._fixed:
            self._fixed.require_suits(counts, covariates)
        if model.approach == "intensity":
            return [BlockSpec((transition,)) for transition in seen]
        self._require_fixed_within_stays(model.variables)
        chains, specs = dict(model.chain_covariates), []
        for state in dict.fromkeys(transition.origin for transition in seen):
            transitions = sorted(
                (transition for transition in seen if transition.origin == state),
                key=self._precedence,
            )
            chain = chains.get(state, ()) if len(transitions) > 1 else ()
            specs.append(BlockSpec(tuple(transitions), True, chain))
        return specs

    def _precedence(self, transition: Transition) -> tuple[int, float]:
        """An order of exits that owes nothing to their names, since the seeded starts follow it."""
        if self._fixed:
            return self._fixed.place(transition.pair), 0.0

        def compute() -> tuple[int, float]:
            rows = self.rows(transition.origin).rows
            times = self.stays.time[
                rows[self.stays.destination[rows] == self._code(transition.destination)]
            ]
            return -self.stays.transition_counts[transition.pair], float(times.max())

        return self.cached(("precedence", *map(self._code, transition.pair)), compute)

    def _require_fixed_within_stays(self, names: Sequence[str]) -> None:
        for name in names:
            if len(changed := changes_within_stays(self.stays, name)):
                subjects = self.stays.subject_labels[np.unique(self.stays.subject[changed])]
                raise ModelError.about(
                    subjects,
                    f"{name!r} changes within a stay",
                    "Approach I settles the destination when the stay begins, so it cannot use a "
                    "value from later on. Use Approach II for this covariate, or leave it out.",
                )

    def parametric(self, spec: BlockSpec) -> ParametricProblem:
        exits = [
            (self._code(transition.destination), transition) for transition in spec.transitions
        ]
        self.covariates(spec.variables)
        return ParametricProblem(self.rows(spec.origin), exits, spec.must_end, spec.chain)

    def cox(self, transition: Transition) -> CoxProblem:
        self.covariates(transition.variables)
        return CoxProblem(
            self.rows(transition.origin), self._code(transition.destination), transition
        )

    def block(self, spec: BlockSpec) -> Block:
        return self.cached(self._key(spec), lambda: self._with_spline_df_chosen(spec))

    def adopt(self, spec: BlockSpec, block: Block) -> None:
        """Keep a block that another fitter of these stays has fitted."""
        self.cached(self._key(spec), lambda: block)

    def problem(self, spec: BlockSpec) -> ParametricProblem | CoxProblem:
        first = spec.transitions[0]
        return self.parametric(spec) if first.is_parametric else self.cox(first)

    def together(
        self, specs: Sequence[BlockSpec], shared: Sequence[SharedEffect]
    ) -> tuple[tuple[Block, ...], tuple[Optimum, ...]]:
        """The blocks under the effects that they share, and their joint optima."""

        def compute() -> tuple[tuple[Block, ...], tuple[Optimum, ...]]:
            fitted = [spec.as_fitted(block) for spec, block in zip(specs, apart, strict=True)]
            problems = [self.problem(spec) for spec in fitted]
            return TiedProblem(problems, layout_of(specs, apart, shared)).solve(apart)

        apart = tuple(map(self.block, specs))
        if not shared:
            return apart, apart[0].optima
        return self.cached(self._joint_key(specs, shared), compute)

    def ridges(
        self,
        specs: Sequence[BlockSpec],
        shared: Sequence[SharedEffect],
        blocks: Sequence[Block],
        optima: Sequence[Optimum],
    ) -> tuple[Ridge, ...]:
        """Those along which the likelihood of blocks fitted `together` is far from quadratic."""

        def censored(spec: BlockSpec, block: Block) -> float:
            in_state = self.stays.origin == self._code(spec.origin)
            stays = self.stays.count(in_state & ~self.stays.continues)
            return 1 - sum(tally.events for tally in block.tallies) / stays

        def compute() -> tuple[Ridge, ...]:
            fitted = list(map(BlockSpec.as_fitted, specs, blocks))
            layout = layout_of(specs, blocks, shared) if shared else None
            problem = partial(_problem, self.stays, self._fixed, fitted, layout)
            return ridges_of(blocks, optima, problem, list(map(censored, specs, blocks)))

        return self.cached(("ridges", self._joint_key(specs, shared)), compute)

    def _joint_key(self, specs: Sequence[BlockSpec], shared: Sequence[SharedEffect]) -> Hashable:
        pairs = [transition.pair for spec in specs for transition in spec.transitions]
        ties = ((e.covariate, tuple(pair in e.pairs for pair in pairs)) for e in shared)
        return tuple(map(self._key, specs)), frozenset(ties)

    def _key(self, spec: BlockSpec) -> Hashable:
        # States go into the key by position, so that renaming one refits nothing.
        transitions = tuple(
            replace(
                transition,
                origin=str(self._code(transition.origin)),
                destination=str(self._code(transition.destination)),
            )
            for transition in spec.transitions
        )
        return (
            replace(spec, transitions=transitions),
            tuple(self.covariates(spec.variables).values()),
            self.stays.time_unit if spec.transitions[0].timescale == "age" else None,
            self._cluster if spec.transitions[0].elastic_net else None,
        )

    def _with_spline_df_chosen(self, spec: BlockSpec) -> Block:
        """Each open number of degrees of freedom in turn takes the value with the lowest AIC."""
        best = self._solve(spec)
        for index, transition in enumerate(spec.transitions):
            for name in [name for name, df in transition.splines if df is None]:
                trials = []
                for df in SPLINE_DF_TRIED:
                    splines = tuple((dict(spec.transitions[index].splines) | {name: df}).items())
                    trial = spec.with_transition(
                        index, replace(spec.transitions[index], splines=splines)
                    )
                    trials.append((self._solve(trial) if df > 1 else best, trial))
                best, spec = min(trials, key=lambda t: (not t[0].converged, t[0].criterion()))
        fitted = (
            {name: law.predictor.design.df(name) for name, _ in transition.splines}
            for transition, law in zip(spec.transitions, best.laws, strict=True)
        )
        return replace(best, spline_df=tuple(fitted))

    @quietly
    def _solve(self, spec: BlockSpec) -> Block:
        transition = spec.transitions[0]
        if transition.elastic_net:
            units = self.stays.clustered_by(self._cluster)
            return solve_penalised(self.cox(transition), transition.elastic_net, units)
        return self.problem(spec).solve()

    @quietly
    def scores(self, spec: BlockSpec, block: Block, parameters: Floats) -> Floats:
        """Each row's share of the gradient, (parameters, rows of the state)."""
        return self.problem(spec.as_fitted(block)).likelihood.scores(parameters)


def _problem(
    stays: Stays,
    fixed: FixedDesign | None,
    specs: Sequence[BlockSpec],
    tied: ParameterLayout | None,
) -> ParametricProblem | TiedProblem:
    """With a fitter of its own, so that a cached result holds neither a cache nor columns."""
    problems = list(map(Fitter(stays, fixed=fixed).parametric, specs))
    return TiedProblem(problems, tied) if tied else problems[0]
