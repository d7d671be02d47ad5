"""Edits that can bring a model closer to its data. `suggest` makes all; a remedy is one of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from smp_core.assessment.revising.ascent import Ascent, Merit
from smp_core.assessment.revising.events_per_parameter import (
    CURVE_DF,
    KNOTS,
    can_curve,
    chain_with_room_for,
    loses_knots,
    most_knots,
    study_time_differs,
    with_room_for,
)
from smp_core.assessment.revising.trials import Trial, Trials
from smp_core.assessment.verdict.gaps import gaps
from smp_core.assessment.verdict.observed_curves import evidence_of
from smp_core.data.capabilities import Feature
from smp_core.execution.progress import each
from smp_core.families import FAMILIES
from smp_core.fitting import fit
from smp_core.fitting.blocks.fitter import BlockSpec
from smp_core.model import Model, Pair, Transition
from smp_core.process.covariates import ENTRY_TIME

# Falls in AIC. A law must beat the one in place by more than chance would; a term that nobody
# asked for must be clearly called for, which for one parameter means p < 0.0005.
WORTH_A_CHANGE = 2.0
CLEARLY = 10.0
_MANY_EVENTS = 150
_FADING_LAWS = ("lognormal", "loglogistic")
_PLAIN_LAWS = (("weibull", "ph"), ("lognormal", "aft"), ("loglogistic", "aft"), ("gompertz", "ph"))


@dataclass(frozen=True)
class Change:
    kind: str
    pair: Pair | None  # None: to a state's p_ij
    covariate: str | None
    gain: float = 0.0  # the fall in AIC


class _Step(NamedTuple):
    trial: Trial
    change: Change | None = None  # that led to it


def _merit(trial: Trial) -> Merit:
    return Merit(trial.defects, trial.block.criterion())


class Revision:
    """A model under revision. Each edit is kept where it lowers its block's AIC by enough."""

    def __init__(self, trials: Trials, model: Model) -> None:
        self._trials, self._fitter, self._first = trials, trials.fitter, model
        specs = each("Fitting", self._fitter.specs(model))
        starts = (_Step(trials.in_full(spec)) for spec in specs)
        self._ascents = [Ascent(start, lambda s: _merit(s.trial), CLEARLY) for start in starts]

    @property
    def changes(self) -> list[Change]:
        return [change for ascent in self._ascents for _, change in ascent.kept if change]

    @property
    def model(self) -> Model:
        specs = [ascent.best.trial.spec for ascent in self._ascents if ascent.kept]
        revised = {transition.pair: transition for s in specs for transition in s.transitions}
        chains = dict(self._first.chain_covariates) | {s.origin: s.chain for s in specs if s.chain}
        model = self._first.with_transitions(
            revised.get(t.pair, t) for t in self._first.transitions
        )
        return replace(model, chain_covariates=tuple(chains.items()))

    def choose_laws(self) -> None:
        for block, j in self._exits("Choosing distributions"):
            first = self._transition(block, j)
            if not first.is_parametric:
                continue
            events = self._fitter.stays.transition_counts[first.pair]
            gains, misses = [], 0
            for knots in (knots for knots in KNOTS if knots <= most_knots(events)):
                spline = replace(first, family="spline", knots=knots, effect="ph")
                if loses_knots(self._fitter, spline):
                    break
                # Many knots can follow noise, so they must earn more.
                margin = WORTH_A_CHANGE if knots <= 3 else 3 * WORTH_A_CHANGE
                gains.append(self._offer("law", block, j, spline, margin))
                misses = 0 if gains[-1] else misses + 1
                if misses == 2:
                    break
            # With many events, a spline that was needed follows the data as well as any of these.
            if sum(gains[1:]) < CLEARLY and not (any(gains) and events >= _MANY_EVENTS):
                for family, effect in _PLAIN_LAWS:
                    plain = replace(
                        first, family=family, effect=effect if first.variables else "ph"
                    )
                    self._offer("law", block, j, plain, WORTH_A_CHANGE)

    def switch_effects(self, least: float = 0.0) -> None:
        """Let hazard ratios change with time, where the covariates' Wald statistic is `least`."""
        for block, j in self._exits("Trying other kinds of effect"):
            now = self._transition(block, j)
            has_choice = now.variables and now.supports(Feature.ACCELERATED_TIME)
            if not has_choice or self._strength(block, j) < least:
                continue
            others = [replace(now, effect="aft" if now.effect == "ph" else "ph")]
            if FAMILIES[now.family].one_effect:
                others = [replace(now, family=name, effect="aft") for name in _FADING_LAWS]
            for other in others:
                self._offer("effect", block, j, other, WORTH_A_CHANGE)

    def spread(self, names: Sequence[str], margin: float = -math.inf) -> None:
        """Put the covariates on every transition that has the events."""
        for block, j in self._exits("Adding covariates"):
            larger, _ = with_room_for(self._fitter, self._transition(block, j), names)
            self._offer("covariate", block, j, larger, margin)

    def free_destinations(self, names: Sequence[str], margin: float = -math.inf) -> None:
        """Put the covariates on p_ij."""
        for block in each("Adding covariates", range(len(self._ascents))):
            for name in names:
                self._offer_to_chain("destinations", block, name, margin)

    def curve_effects(self) -> None:
        for block, j in self._exits("Trying curved effects"):
            for name in self._transition(block, j).variables:
                now = self._transition(block, j)
                if name not in dict(now.splines) and can_curve(self._fitter, now.origin, name):
                    curved = replace(now, splines=(*now.splines, (name, CURVE_DF)))
                    self._offer("curve", block, j, curved, CLEARLY, name)

    def add_entry_time(self) -> None:
        """As a covariate or, under Approach II, by running on study time."""
        for block in each("Trying the time of entry", range(len(self._ascents))):
            self._offer_to_chain("entry_time", block, ENTRY_TIME, CLEARLY)
            for j, now in enumerate(self._spec(block).transitions):
                larger, _ = with_room_for(self._fitter, now, [ENTRY_TIME])
                gain = self._offer("entry_time", block, j, larger, CLEARLY, ENTRY_TIME)
                if study_time_differs(self._fitter, now):
                    margin = WORTH_A_CHANGE if gain else CLEARLY
                    self._offer_timescale(block, replace(now, timescale="study"), margin, "spline")

    def try_age(self, name: str) -> None:
        for block, j in self._exits("Trying age as the timescale"):
            on_age = replace(self._transition(block, j), timescale="age", age_covariate=name)
            self._offer_timescale(block, on_age, WORTH_A_CHANGE, "gompertz")

    def _offer_timescale(self, block: int, new: Transition, margin: float, family: str) -> None:
        """With the law that it has, and with one that often suits the timescale."""
        # Partial likelihoods on different timescales do not compare.
        if self._first.approach == "sojourn" or not new.supports(Feature.FULL_LIKELIHOOD):
            return
        # Few are at risk early on such a timescale, and more knots than two tend to run away.
        other = replace(new, family=family, knots=2, effect="ph")
        many = most_knots(self._fitter.stays.transition_counts[new.pair]) >= other.knots
        for transition in dict.fromkeys([new, other] if many or not other.has_knots else [new]):
            if self._offer("timescale", block, 0, transition, margin):
                margin = WORTH_A_CHANGE

    def confirm(self) -> None:
        """Undo the edits that do not stand up to a closer look."""
        self._undo_unsound()
        if any(change.kind == "timescale" for change in self.changes):
            self._undo_misleading_study_time()
            self._undo_unsound()

    def _undo_misleading_study_time(self) -> None:
        """Where both timescales matter, study time can win on AIC and still miss how stays end."""
        data, model = self._fitter.stays, self.model
        evidence = evidence_of(data, model.variables)
        if not evidence.axes:
            return
        missed = set(gaps(fit(data, model), evidence).query("poor")["from"])
        for block, ascent in enumerate(self._ascents):
            if self._spec(block).origin in missed:
                ascent.undo_while(lambda step: step.trial.spec.transitions[0].timescale == "study")

    def _undo_unsound(self) -> None:
        """The trials were rough: the full fit, with all its starts, may end somewhere else."""
        for ascent in each("Fitting", self._ascents):
            ascent.confirm(lambda step: _merit(self._trials.in_full(step.trial.spec)))

    def _exits(self, doing: str) -> Iterator[tuple[int, int]]:
        blocks = range(len(self._ascents))
        return each(doing, [(b, j) for b in blocks for j in range(len(self._spec(b).transitions))])

    def _spec(self, block: int) -> BlockSpec:
        return self._ascents[block].best.trial.spec

    def _transition(self, block: int, j: int) -> Transition:
        return self._spec(block).transitions[j]

    def _strength(self, block: int, j: int) -> float:
        fitted = self._ascents[block].best.trial.block
        span, optimum = fitted.law_spans[j], fitted.optima[0]
        own = slice(span.start + fitted.laws[j].n_baseline, span.stop)
        beta = optimum.parameters[own]
        return float(beta @ np.linalg.pinv(optimum.covariance[own, own]) @ beta)

    def _offer(
        self, kind: str, block: int, j: int, new: Transition, margin: float, name: str | None = None
    ) -> float:
        change = Change(kind, new.pair, name)
        return self._try(block, self._spec(block).with_transition(j, new), margin, change)

    def _offer_to_chain(self, kind: str, block: int, name: str, margin: float) -> None:
        spec = self._spec(block)
        larger = replace(spec, chain=chain_with_room_for(self._fitter, spec, [name]))
        self._try(block, larger, margin, Change(kind, None, name))

    def _try(self, block: int, spec: BlockSpec, margin: float, change: Change) -> float:
        """The fall in AIC if the edit is kept, or else zero."""
        now = self._ascents[block].best.trial
        if spec == now.spec:
            return 0.0
        trial = self._trials.near(spec, now)
        gain = now.block.criterion() - trial.block.criterion()
        kept = self._ascents[block].offer(_Step(trial, replace(change, gain=gain)), margin)
        return gain if kept else 0.0
