"""A few whole fits to visits, from which a first model is chosen."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smp_core.assessment.revising.ascent import Ascent, Merit
from smp_core.data.visits.visits import Visits
from smp_core.errors import ModelError
from smp_core.execution.cache import ResultCache
from smp_core.execution.progress import TooMuchWorkError, limited, part
from smp_core.fitting import VisitsFit, fit
from smp_core.fitting.inference.flags import FAILURES
from smp_core.fitting.likelihoods.visits.renewal import TooManyVisitsError
from smp_core.fitting.visits.markov_test import markov_counterpart
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.fitting.visits.starts import starts
from smp_core.model import Model, Pair, Transition
from smp_core.process.covariates import column, describe

# A pair of visits says less than an event whose time is known.
PAIRS_PER_PARAMETER = 15
_UNSOUND = {*FAILURES, "undetermined"}
_ROUNDS = 3
_VAGUEST_SHAPE = 0.5  # the standard error of its log, foreseen from the Markov fit
# Points at which one trial may evaluate its stays: about a minute's worth, and five times `cav`'s.
_MOST_WORK = 200_000_000
_LEVEL = 0.05
_TOO_LONG = "a fit with shapes took too long, as it does where states flicker between visits"


def is_sound(fitted: VisitsFit) -> bool:
    return fitted.rankable and not any(flag.status in _UNSOUND for flag in fitted.flags)


def _soundness(fitted: VisitsFit) -> Merit:
    return Merit(int(not is_sound(fitted)) + int(not fitted.rankable), 0.0)


def rejects_markov(fitted: VisitsFit) -> bool:
    test = fitted.markov_test
    return bool(test and test.p_value is not None and test.p_value < _LEVEL)


@dataclass(eq=False)
class Chooser:
    visits: Visits
    cache: ResultCache
    given_up: str | None = None  # why a trial was

    def fit(self, model: Model) -> VisitsFit:
        fitted = fit(self.visits, model, cache=self.cache)
        assert isinstance(fitted, VisitsFit)
        return fitted

    def pairs(self, pair: Pair) -> int:
        return self.visits.pair_counts.get(pair, 0)

    def markov(self, pairs: Sequence[Pair], names: Sequence[str]) -> VisitsFit:
        """With the covariates, in order, on each transition that has the pairs for them."""
        constant = (
            Transition(*pair, "exponential", covariates=tuple(self._borne(pair, names)))
            for pair in pairs
        )
        return self.settled(Model("intensity", tuple(constant), chosen_by="suggest"))

    def intensities(self, markov: VisitsFit, age: str | None = None) -> VisitsFit:
        """Weibull intensities on the best timescale if they beat the Markov model; else that."""
        scales = ["stay"]
        if age:
            scales.append("age")
        elif np.ptp(self.visits.start_times) > 0 and self.visits.start_times.min() >= 0:
            scales.append("study")
        ascent = Ascent(markov, lambda fitted: Merit(not fitted.rankable, fitted.aic or 0.0))
        for turn, scale in enumerate(scales):
            with part(None, turn / len(scales), (turn + 1) / len(scales)):
                wider = self.tried(self.with_shapes(markov.model, scale, age))
            if wider and is_sound(wider) and rejects_markov(wider):
                ascent.offer(wider)
        return ascent.best

    def with_shapes(self, model: Model, timescale: str = "stay", age: str | None = None) -> Model:
        """Weibull in place of exponential, wherever the visits promise to determine the shape.

        That is judged by information alone, not by the estimates, so the test against the Markov
        model keeps its level.
        """
        counted = [
            t.pair
            for t in model.transitions
            if t.family == "exponential" and self.pairs(t.pair) >= PAIRS_PER_PARAMETER
        ]
        if not counted:
            return model
        if timescale != "stay":  # shapes on age lie far from 1, where that information holds
            return _shaped(model, counted, timescale, age)
        markov = self.fit(markov_counterpart(model))
        problem = PanelProblem(self.visits, _shaped(markov.model, counted, timescale, age))
        try:
            likelihood = problem.likelihood()
        except TooManyVisitsError:
            self.given_up = self._too_many_visits
            return model
        scores = np.nan_to_num(likelihood(next(starts(problem, markov.process)))[1])
        information = scores @ scores.T + 1e-6 * np.eye(len(scores))
        errors = np.sqrt(np.linalg.inv(information).diagonal())
        clear = [p for p in counted if errors[problem.exits[p].span.start + 1] < _VAGUEST_SHAPE]
        return _shaped(model, clear, timescale, age) if clear else model

    def tried(self, model: Model) -> VisitsFit | None:
        """As `settled`, or None if that is too much work. `given_up` then says why."""
        try:
            with limited(_MOST_WORK):
                return self.settled(model)
        except TooMuchWorkError:
            self.given_up = _TOO_LONG
        except TooManyVisitsError:
            self.given_up = self._too_many_visits
        return None

    @property
    def _too_many_visits(self) -> str:
        most = np.bincount(self.visits.subject).max()
        return f"Weibull was not tried, since one subject's {most:,} visits are too many for it"

    def settled(self, model: Model) -> VisitsFit:
        """Refit without whatever the visits could not determine. The graph stays as drawn."""
        fits = self._ever_simpler(model)
        return Ascent(next(fits), _soundness).through(fits, margin=-math.inf)

    def _ever_simpler(self, model: Model) -> Iterator[VisitsFit]:
        for turn in range(_ROUNDS + 1):
            with part(None, 1 - 0.4**turn, 1 - 0.4 ** (turn + 1)):
                fitted = self.fit(model)
            yield fitted
            if (model := self._simpler(fitted)) == fitted.model:
                break

    def _simpler(self, fitted: VisitsFit) -> Model:
        model = fitted.model
        now = {transition.pair: transition for transition in model.transitions}
        for flag in fitted.flags:
            if not flag.remedy or flag.remedy.model.approach != model.approach:
                continue
            edited = {t.pair: t for t in flag.remedy.model.transitions}
            for pair in (pair for pair in flag.pairs if pair in edited):
                if edited[pair].family == "exponential" and now[pair].family != "exponential":
                    edited[pair] = replace(edited[pair], timescale="stay", age_covariate=None)
                now[pair] = edited[pair]
        return model.with_transitions(now.values())

    def _borne(self, pair: Pair, names: Sequence[str]) -> Iterator[str]:
        visits, room = self.visits, self.pairs(pair) // PAIRS_PER_PARAMETER - 1
        labels = np.array(visits.seen_labels, dtype=object)[visits.seen]
        rows = np.flatnonzero(
            (labels[:-1] == pair[0]) & (labels[1:] == pair[1]) & ~visits.first_of_subject[1:]
        )
        for name in names:
            values, covariate = column(visits, name), describe(visits, name)
            if np.isnan(values).any():
                raise ModelError(f"{name!r} has missing values. Settle them on the Data page.")
            size = max(len(covariate.levels) - 1, 1)
            if size <= room and len(np.unique(values[rows])) > size:
                room -= size
                yield name


def _shaped(model: Model, pairs: Sequence[Pair], timescale: str, age: str | None) -> Model:
    age = age if timescale == "age" else None
    transitions = (
        replace(t, family="weibull", timescale=timescale, age_covariate=age)
        if t.pair in pairs
        else t
        for t in model.transitions
    )
    return replace(model, transitions=tuple(transitions), age_covariate=age or model.age_covariate)
