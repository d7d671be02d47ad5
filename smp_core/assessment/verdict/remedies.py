"""Why a fit misses its data, found by trying each cure and seeing which closes the gap."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from smp_core.assessment.revising.ascent import Ascent, Merit
from smp_core.assessment.revising.events_per_parameter import enough_to_choose_on
from smp_core.assessment.revising.revision import Revision
from smp_core.assessment.revising.trials import Trials
from smp_core.assessment.verdict.gaps import gaps
from smp_core.assessment.verdict.observed_curves import Evidence
from smp_core.execution.cache import ResultCache
from smp_core.execution.progress import part
from smp_core.fitting import Fit, fit
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.model import Model
from smp_core.process.covariates import HISTORY

# A cure is believed if it leaves at most this share of the gap.
_LEFT_AT_MOST = 0.75


@dataclass(frozen=True)
class Cause:
    explanation: str
    action: str
    edit: Callable[[Revision, list[str]], None]


def _everything(revision: Revision, names: list[str]) -> None:
    for cause in list(CAUSES.values())[:-1]:
        cause.edit(revision, names)


CAUSES = {
    "missing_covariate": Cause(
        "a covariate acts on transitions that it was not given to",
        "Add the covariates where they act",
        lambda revision, names: revision.spread(names, margin=0),
    ),
    "fixed_destinations": Cause(
        "the destinations are fixed, so no covariate can change where a stay ends",
        "Let covariates change the destinations",
        lambda revision, names: revision.free_destinations(names, margin=0),
    ),
    "law": Cause(
        "the distributions are too stiff to follow the data",
        "Choose distributions from the data",
        lambda revision, _: revision.choose_laws(),
    ),
    "curved_effect": Cause(
        "a covariate's effect is not a straight line",
        "Let the effect curve",
        lambda revision, _: revision.curve_effects(),
    ),
    "non_proportional_hazards": Cause(
        "the hazards are not proportional: a covariate's effect changes with time",
        "Let the effect change with time",
        lambda revision, _: revision.switch_effects(),
    ),
    "entry_time": Cause(
        "what happens in a state depends on when it was entered",
        "Allow for the time of entry",
        lambda revision, _: revision.add_entry_time(),
    ),
    "several": Cause(
        "several of the model's assumptions fail at once", "Revise the whole model", _everything
    ),
}
# What can put the cohort as a whole wrong; a group alone can be wrong for any reason.
_OF_THE_COHORT = ("law", "entry_time", "several")


@dataclass(frozen=True)
class ModelRemedy:
    """An edited model that was fitted, and came closer to the data."""

    action: str
    model: Model
    predicted: float  # its figure for the finding
    agrees: bool  # whether nothing at all is found against it


class Cures(ABC):
    """Tries each cure at most once, and only when a finding asks for it."""

    causes: ClassVar[Collection[str]] = CAUSES

    def __init__(self, fitted: Fit, found: pd.DataFrame) -> None:
        self._model, self._found = fitted.model, found
        self._tried: dict[str, tuple[Model, pd.DataFrame] | None] = {}

    def of(self, row: int) -> tuple[str, ModelRemedy | None]:
        """The one edit that does most for a gap names its cause.

        It is the remedy too, unless it leaves the fit poor and all edits together do better.
        """
        miss = self._found.iloc[row]
        usual, suspects = self._suspects(in_cohort=miss["covariate"] is None)

        def merit(cure: tuple[str, ModelRemedy | None]) -> Merit:
            if not (remedy := cure[1]):
                return Merit(1, abs(miss["gap"]))
            return Merit(not remedy.agrees, abs(remedy.predicted - miss["observed"]))

        ascent = Ascent[tuple[str, ModelRemedy | None]]((usual, None), merit)
        cures = ((name, remedy) for name in suspects for remedy in self._remedies(name, row))
        believed = (cure for cure in cures if merit(cure).score <= _LEFT_AT_MOST * abs(miss["gap"]))
        cause, remedy = ascent.through(believed, enough=lambda _: self._suffices(ascent.merit))
        return next((name for name, _ in ascent.kept[::-1] if name != "several"), cause), remedy

    def _remedies(self, name: str, row: int) -> Iterator[ModelRemedy]:
        if name not in self._tried:
            done = len(self._tried) / len(self.causes)
            with part("Looking for the cause", done, done + 1 / len(self.causes)):
                self._tried[name] = self._revised(name)
        if cured := self._tried[name]:
            model, after = cured
            for predicted in self._predicted(after, row):
                yield ModelRemedy(
                    CAUSES[name].action, model, float(predicted), not after["poor"].any()
                )

    def _suffices(self, merit: Merit) -> bool:
        return not merit.flaws

    @abstractmethod
    def _suspects(self, in_cohort: bool) -> tuple[str, Iterable[str]]:
        """The cause to name if no cure works, and those to try."""

    @abstractmethod
    def _revised(self, name: str) -> tuple[Model, pd.DataFrame] | None:
        """The cured model and its gaps, if the cure changes anything."""

    @abstractmethod
    def _predicted(self, after: pd.DataFrame, row: int) -> Iterable[float]:
        """What a cured model's gaps give for the same comparison."""


class Diagnosis(Cures):
    def __init__(self, fitted: Fit, evidence: Evidence, found: pd.DataFrame) -> None:
        super().__init__(fitted, found)
        self._evidence = evidence
        self._cache = ResultCache()
        self._trials = Trials(Fitter(enough_to_choose_on(fitted.data), self._cache))

    def _suspects(self, in_cohort: bool) -> tuple[str, Iterable[str]]:
        return ("law", _OF_THE_COHORT) if in_cohort else ("non_proportional_hazards", CAUSES)

    def _predicted(self, after: pd.DataFrame, row: int) -> Iterable[float]:
        return [after["predicted"][row]]

    def _revised(self, name: str) -> tuple[Model, pd.DataFrame] | None:
        revision = Revision(self._trials, self._model)
        CAUSES[name].edit(revision, [z for z in self._model.variables if z not in HISTORY])
        revision.confirm()
        if not revision.changes:
            return None
        refitted = fit(self._trials.fitter.stays, revision.model, cache=self._cache)
        after = gaps(refitted, self._evidence)
        closer = (after["gap"] ** 2).sum() < (self._found["gap"] ** 2).sum()
        return (revision.model, after) if closer and not refitted.failed else None
