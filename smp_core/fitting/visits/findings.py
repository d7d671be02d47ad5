"""What the visits leave undetermined, each with the simpler model that does without it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.data.visits.paths import Paths
from smp_core.errors import listing
from smp_core.families import FAMILIES
from smp_core.fitting.inference.diagnosis import CLOSE_OPTIMA
from smp_core.fitting.inference.estimates import nudged, slopes, weak_shape
from smp_core.fitting.inference.flags import Flag, Remedy
from smp_core.fitting.visits.markov_test import is_markov, markov_counterpart
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.fitting.visits.search import MOST_ERROR, JointOptimum
from smp_core.model import Model, Transition

# Standard errors of logs. The 95% limits are then 50 and 7 times the estimate, and as far below.
_VAGUE_LEVEL, _VAGUE_SHAPE = 2.0, 1.0


@dataclass(frozen=True, eq=False)
class Findings:
    problem: PanelProblem
    best: JointOptimum

    def of_the_whole(self) -> Iterator[Flag]:
        pairs = tuple(self.problem.exits)
        if self.best.rivals and (gap := min(self.best.rivals)) < CLOSE_OPTIMA:
            sentence = (
                f"Another optimum fits almost as well (log-likelihood about {gap:.1f} lower). "
                "The intervals do not allow for it."
            )
            yield Flag("close_optima", pairs, sentence)

    def of(self, transition: Transition) -> Iterator[Flag]:
        optimum, index = self.best.optimum, list(self.problem.exits).index(transition.pair)
        simpler = self._simpler_law(transition)
        remedy = simpler or self._with_intensities()
        if index in optimum.collapsed:
            text = (
                "its distribution shrinks to a spike, narrower than the visits can resolve, so "
                f"there is no finite estimate of its {'shape' if simpler else 'scale'}."
            )
            yield self._flag("no_finite_estimate", transition, text, remedy)
        elif optimum.collapsed:
            text = "it is fitted together with a spike, so its estimates mean little."
            yield self._flag("beside_stand_in", transition, text, None)
        else:
            yield from self._failures(transition, simpler)
            if index in self.best.spikes:
                text = (
                    f"the visits cannot determine its {'shape' if simpler else 'scale'}. A spike, "
                    "too narrow for them to resolve, fits at least about as well as the regular "
                    "optimum that is shown, so the intervals are too narrow."
                )
                yield self._flag("undetermined", transition, text, remedy)
            elif optimum.climb.converged:
                yield from self._undetermined(transition, simpler)

    def without_covariate(self, transition: Transition, name: str, of_chain: bool) -> Remedy:
        model = self.problem.model
        if of_chain:
            chains = dict(model.chain_covariates)
            chains[transition.origin] = tuple(z for z in chains[transition.origin] if z != name)
            kept = tuple(item for item in chains.items() if item[1])
            title = f"Leave {name} out of the destinations from {transition.origin}"
            return Remedy(title, replace(model, chain_covariates=kept))
        others = tuple(z for z in transition.variables if z != name)
        title = f"Leave {name} out of {transition.label}"
        return Remedy(title, _with(model, transition.edited(covariates=others)))

    def _failures(self, transition: Transition, simpler: Remedy | None) -> Iterator[Flag]:
        optimum, theta = self.best.optimum, self.problem.exits[transition.pair].theta
        law, remedy = self.problem.law(transition.pair), simpler or self._markov()
        if not optimum.climb.converged:
            text = (
                "the fit did not converge, so its numbers cannot be trusted: it stopped because "
                f"{optimum.climb.stop.value}."
            )
            yield self._flag("not_converged", transition, text, remedy)
        elif self.best.error >= MOST_ERROR:
            text = (
                f"the log-likelihood could be computed only to within {self.best.error:.2g}, "
                "since some stays are far shorter or more regular than the gaps between visits."
            )
            yield self._flag("not_converged", transition, text, remedy)
        if law.family.hazard_goes_negative(optimum.parameters[theta]):
            text = "the spline's hazard goes negative at some times, which no hazard can."
            yield self._flag("negative_hazard", transition, text, simpler)

    @quietly
    def _undetermined(self, transition: Transition, simpler: Remedy | None) -> Iterator[Flag]:
        optimum, exit_ = self.best.optimum, self.problem.exits[transition.pair]
        law, units = self.problem.law(transition.pair), np.eye(len(optimum.parameters))
        theta = list(nudged(optimum.parameters)[:, exit_.theta].T[:, :, None])
        log_rate, cumulative = law.family.terms(np.zeros((1, 1)), theta)
        level = slopes(np.ravel(np.log(cumulative) if exit_.clock == "stay" else log_rate))
        shapes = units[exit_.theta][1:]
        named = listing(law.family.parameters)
        if self._is_rare(transition):
            text = "the visits cannot determine its probability, which may be zero."
            yield self._flag("undetermined", transition, text, self._without(transition) or simpler)
        elif optimum.at_bound[exit_.span].any():
            text = "its shape ran to the edge of its range, so the other intervals are too narrow."
            yield self._flag("boundary", transition, text, simpler)
        elif (
            weak_shape(law, exit_.span, optimum)
            or not all(map(optimum.determines, shapes))
            or (len(shapes) == 1 and not law.family.signed and self._vague(shapes[0], _VAGUE_SHAPE))
        ):
            what = "shape" if "shape" in law.family.parameters and len(shapes) == 1 else named
            text = f"the visits cannot determine its {what}: very different values fit as well."
            yield self._flag("undetermined", transition, text, simpler)
        elif self._vague(level, _VAGUE_LEVEL):
            text = f"the visits cannot determine how soon it happens (its {named})."
            remedy = simpler or self._without(transition) or self._markov()
            if remedy is None:
                text += " Merge its two states, or use data with closer visits."
            yield self._flag("undetermined", transition, text, remedy)

    def _is_rare(self, transition: Transition) -> bool:
        """Approach I: whether its odds against the likeliest exit could be next to nothing."""
        exits, parameters = (
            self.problem.process.exits[transition.origin],
            self.best.optimum.parameters,
        )
        units = np.eye(len(parameters))
        odds = {e: units[e.odds_span.start] if e.odds_span else 0 * units[0] for e in exits}
        contrast = odds[self.problem.exits[transition.pair]] - max(
            odds.values(), key=parameters.dot
        )
        return bool(contrast.any()) and self._vague(contrast, _VAGUE_LEVEL)

    def _vague(self, gradient: Floats, limit: float) -> bool:
        optimum = self.best.optimum
        return not (
            optimum.determines(gradient) and gradient @ optimum.covariance @ gradient < limit**2
        )

    def _simpler_law(self, transition: Transition) -> Remedy | None:
        size = len(self.problem.law(transition.pair).family.parameters)
        if size == 1:
            return None
        if transition.has_phases and transition.phases > 2:
            title, edited = "two phases", replace(transition, phases=2)
        else:
            family = FAMILIES["weibull" if size > 2 else "exponential"]
            title, edited = f"the {family.phrase}", replace(transition, family=family.name)
        return Remedy(f"Use {title} for {transition.label}", _with(self.problem.model, edited))

    def _without(self, transition: Transition) -> Remedy | None:
        model = self.problem.model
        others = [other for other in model.transitions if other != transition]
        if not others or len(Paths(self.problem.visits, [t.pair for t in others]).impossible):
            return None
        return Remedy(f"Remove {transition.label}", model.with_transitions(others))

    def _with_intensities(self) -> Remedy | None:
        model = self.problem.model
        if model.approach != "sojourn":
            return None
        simpler = replace(model, approach="intensity", chain_covariates=())
        return Remedy("Use Approach II, which has no separate probabilities", simpler)

    def _markov(self) -> Remedy | None:
        model = self.problem.model
        return (
            None if is_markov(model) else Remedy("Use the Markov model", markov_counterpart(model))
        )

    @staticmethod
    def _flag(status: str, transition: Transition, text: str, remedy: Remedy | None) -> Flag:
        sentence = f"{transition.label}: {text}" + (f" {remedy.title}." if remedy else "")
        return Flag(status, (transition.pair,), sentence, remedy=remedy)


def _with(model: Model, edited: Transition) -> Model:
    return model.with_transitions(edited if t.pair == edited.pair else t for t in model.transitions)
