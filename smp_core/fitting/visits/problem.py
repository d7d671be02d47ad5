"""From visits and a model to a process whose parameters are still to be found."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, quantiles
from smp_core.data.stays import CENSORED, Stays
from smp_core.data.visits.paths import Paths, impossible_rows, impossible_sentence
from smp_core.data.visits.visits import Visits
from smp_core.errors import DataError, ModelError
from smp_core.families.base import FREE
from smp_core.fitting.blocks.prepare import Regression, StateRows
from smp_core.fitting.fixed_design import FixedDesign
from smp_core.fitting.inference.baseline_profile import reported_within_reach
from smp_core.fitting.likelihoods.visits.gaps import NO_ENTRY, Gaps
from smp_core.fitting.likelihoods.visits.markov import MarkovLikelihood
from smp_core.fitting.likelihoods.visits.renewal import RenewalLikelihood
from smp_core.model import Model, Pair, Transition
from smp_core.process import phases
from smp_core.process.axes import on_own_axis
from smp_core.process.covariates import ENTRY_TIME, describe
from smp_core.process.laws import ParametricLaw
from smp_core.process.layout import ParameterLayout, Slots
from smp_core.process.process import Exit
from smp_core.process.ties import Ties

_MOST_HIDDEN = 12  # states of a chain; with more, the renewal equation is quicker


class PanelLikelihood(Protocol):
    weight: Floats  # per subject

    def __call__(self, parameters: Floats) -> tuple[Floats, Floats]: ...

    def refined(
        self, parameters: Floats, tolerance: float, most_nodes: int = ...
    ) -> tuple["PanelLikelihood", float, float]: ...


class _Tied:
    """A likelihood at the nearest point that obeys the ties, so that no climb leaves them."""

    def __init__(self, untied: PanelLikelihood, ties: Ties) -> None:
        self.untied, self.ties, self.weight = untied, ties, untied.weight

    def __call__(self, parameters: Floats) -> tuple[Floats, Floats]:
        values, scores = self.untied(self.ties.projected(parameters))
        return values, self.ties.projected(scores)

    def refined(
        self, parameters: Floats, tolerance: float, most_nodes: int | None = None
    ) -> tuple[PanelLikelihood, float, float]:
        limit = () if most_nodes is None else (most_nodes,)
        finer, value, error = self.untied.refined(
            self.ties.projected(parameters), tolerance, *limit
        )
        return self if finer is self.untied else _Tied(finer, self.ties), value, error


class PanelProblem:
    def __init__(self, visits: Visits, model: Model, fixed: FixedDesign | None = None) -> None:
        pairs = [transition.pair for transition in model.transitions]
        if not visits.n_gaps:
            raise DataError("No subject has a second visit, so there is nothing to fit.")
        if len((paths := Paths(visits, pairs)).impossible):
            rows = impossible_rows(visits, pairs)
            raise ModelError(
                impossible_sentence(rows),
                subjects=rows["id"].unique(),
                reason=f"The graph has no path for {len(rows):,} of the visits. The dashboard's "
                "Model page names them.",
            )
        self.visits, self.model, self.states = visits, model, paths.states
        self.gaps = gaps = Gaps.of(paths)
        lasting = gaps.length > 0
        self.usual_gap = float(quantiles(gaps.length[lasting], 0.5, gaps.copies[lasting]))
        self.entered_unseen = {*np.array(self.states)[gaps.entered.any(axis=0)].tolist()}
        self.crude = {pair: self._crude_count(pair) for pair in pairs}
        # Any other transition has no place in any path that the visits allow.
        self.transitions = [t for t in model.transitions if self.crude[t.pair].any()]
        if not self.transitions:
            raise ModelError("No visit shows a change of state, so there is nothing to fit.")
        self.rows = self._as_rows()
        self.covariates = {name: describe(self.rows, name) for name in model.variables}
        if fixed:
            fixed.require_suits((each.pair for each in self.transitions), self.covariates)
        ages = np.zeros(len(gaps))
        for transition in self.transitions:
            if transition.timescale == "age":
                ages = on_own_axis(self.rows, transition).time - gaps.end
        everyone = StateRows(self.rows, 0, self.covariates)
        columns = {name: everyone.column(name) for name in model.variables if name != ENTRY_TIME}
        self.gaps = replace(gaps, columns=columns, age_at_zero=ages)
        if model.approach == "sojourn":
            self._require_fixed_covariates()
        self.regressions: dict[Pair, Regression] = {}
        self.chain_regressions: dict[str, Regression] = {}
        self.layout = ParameterLayout(runs := list(self._slots(fixed)), model.shared)
        self.process = self.layout.process(
            model,
            self.states,
            np.zeros(self.layout.size),
            self.covariates,
            visits.time_unit,
            order=[transition for run in runs for transition in run.transitions],
        )
        self.bounds = np.tile(FREE, (len(self.process.parameters), 1))
        for pair, exit_ in self.exits.items():
            own = self.law(pair).family.bounds(model.approach == "sojourn")
            self.bounds[exit_.span][: len(own)] = own

    @property
    def exits(self) -> dict[Pair, Exit]:
        return self.layout.exits

    def settle(self, parameters: Floats) -> None:
        """Give the process its estimates."""
        for pair, exit_ in self.exits.items():
            law = reported_within_reach(self.law(pair), parameters[exit_.span])
            self.exits[pair] = replace(exit_, law=law)
        exits = {
            state: tuple(self.exits[state, each.destination] for each in own)
            for state, own in self.process.exits.items()
        }
        self.process = replace(self.process, exits=exits, parameters=parameters)

    def law(self, pair: Pair) -> ParametricLaw:
        law = self.exits[pair].law
        assert isinstance(law, ParametricLaw)
        return law

    @property
    def is_chain(self) -> bool:
        """A chain keeps its phases when a covariate changes, where the model swaps the hazard."""
        if any(t.has_phases and any(map(self._changes, t.variables)) for t in self.transitions):
            return False
        return not phases.obstacle(self.process) and phases.n_hidden(self.process) <= _MOST_HIDDEN

    def likelihood(self, subjects: Integers | None = None) -> PanelLikelihood:
        gaps = self.gaps if subjects is None else self.gaps.of_subjects(subjects)
        found: PanelLikelihood = (
            MarkovLikelihood(self.process, gaps, self.visits.exact_states)
            if self.is_chain
            else RenewalLikelihood(self.process, gaps)
        )
        return _Tied(found, self.layout.ties) if self.layout.ties else found

    def exposure(self, state: str) -> float:
        """Roughly, the time spent in a state."""
        code, gaps = self.states.index(state), self.gaps
        ends = gaps.opening[:, code] * 1.0 + gaps.ending[:, code] + 0.1 * gaps.entered[:, code]
        return float(gaps.length @ (ends * gaps.weight) / 2)

    def longest_stay(self, state: str) -> float:
        """The longest that the visits leave room for."""
        return float(self._elapsed(self.states.index(state)).max(initial=0))

    def _elapsed(self, state: int) -> Floats:
        """At the end of each gap, the most time that can have been spent in the state."""
        gaps = self.gaps
        begins = gaps.first | ~gaps.opening[:, state] | (np.roll(gaps.enters, 1) != NO_ENTRY)
        since = np.maximum.accumulate(np.where(begins, np.arange(len(gaps)), 0))
        return np.where(gaps.at_risk(state), gaps.end - gaps.start[since], 0.0)

    def _crude_count(self, pair: Pair) -> Floats:
        """Per gap: 1 if the transition joins its two visits, a little if it may have happened."""
        gaps, (origin, destination) = self.gaps, map(self.states.index, pair)
        recorded = (gaps.enters == destination) & gaps.ending[:, origin]
        possible = recorded | (gaps.at_risk(origin) & gaps.entered[:, destination])
        arrives = recorded | (gaps.ending[:, destination] & ~gaps.ending[:, origin])
        leaves = gaps.opening[:, origin] & ~gaps.opening[:, destination]
        return np.where(leaves & arrives, 1.0, np.where(leaves | arrives, 0.05, 1e-3)) * possible

    def _as_rows(self) -> Stays:
        """Each gap as a censored row of one state, for the code that describes covariates."""
        visits, gaps = self.visits, self.gaps
        return Stays(
            states=("",),
            subject=visits.subject[gaps.row],
            subject_labels=visits.subject_labels,
            origin=np.zeros(len(gaps), dtype=int),
            destination=np.full(len(gaps), CENSORED),
            time=gaps.length,
            entry=np.zeros(len(gaps)),
            began=gaps.start,
            covariates=visits.covariates.take(gaps.row).reset_index(drop=True),
            time_unit=visits.time_unit,
            covariate_labels=visits.covariate_labels,
            weight_kind=visits.weight_kind,
            weight=visits.weight[gaps.row],
        )

    def _changed(self, name: str) -> Mask:
        return np.asarray((np.diff(self.gaps.columns[name], prepend=0) != 0) & ~self.gaps.first)

    def _changes(self, name: str) -> bool:
        return name == ENTRY_TIME or bool(self._changed(name).any())

    def _require_fixed_covariates(self) -> None:
        for name in self.gaps.columns:
            if (changed := self._changed(name)).any():
                subjects = self.visits.subject_labels[np.unique(self.rows.subject[changed])]
                raise ModelError.about(
                    subjects,
                    f"{name!r} changes between visits",
                    "Approach I settles the destination when the stay begins, so it cannot use a "
                    "value from later on. Use Approach II for this covariate, or its first value.",
                )

    def _slots(self, fixed: FixedDesign | None) -> Iterator[Slots]:
        """A state's exits come commonest first."""
        for state in dict.fromkeys(transition.origin for transition in self.transitions):
            own = [transition for transition in self.transitions if transition.origin == state]
            own.sort(key=lambda transition: -self.crude[transition.pair] @ self.gaps.weight)
            if fixed:
                own.sort(key=lambda transition: fixed.place(transition.pair))
            at_risk = self.gaps.at_risk(self.states.index(state))
            rows = StateRows(self.rows.take(np.flatnonzero(at_risk)), 0, self.covariates, fixed)
            laws, chain = [self._law(transition, rows) for transition in own], None
            if self.model.approach == "intensity":
                yield from (Slots([t], [law]) for t, law in zip(own, laws, strict=True))
                continue
            if len(own) > 1 and (names := dict(self.model.chain_covariates).get(state)):
                self.chain_regressions[state] = rows.regression_of_odds(own[0].pair, names)
                chain = self.chain_regressions[state].predictor
            yield Slots(own, laws, chain)

    def _law(self, transition: Transition, rows: StateRows) -> ParametricLaw:
        """Its unit of time and any knots come from where in the gaps it may have happened."""
        gaps, counts = self.gaps, self.crude[transition.pair]
        regression = self.regressions[transition.pair] = rows.regression_of_law(transition)
        ends = self._elapsed(self.states.index(transition.origin))
        if transition.timescale != "stay":
            ends = on_own_axis(self.rows, transition).time
        times = ends - gaps.length * np.where(gaps.enters == NO_ENTRY, 0.5, 0.0)
        likely = (counts >= (1 if gaps.copies @ (counts == 1) > 10 else 1e-9)) & (times > 0)
        return rows.law_at(transition, regression, times[likely], gaps.copies[likely])
