"""Why a fit misses its data, found by trying each cure and seeing which closes the gap."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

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
LEFT_AT_MOST = 0.75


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
class Remedy:
    """An edited model that was fitted, and came closer to the data."""

    action: str
    model: Model
    predicted: float  # its figure for the finding
    agrees: bool  # whether nothing at all is found against it


class Diagnosis:
    """Tries each cure at most once, and only when a finding asks for it."""

    def __init__(self, fitted: Fit, evidence: Evidence, found: pd.DataFrame) -> None:
        self._model, self._evidence, self._found = fitted.model, evidence, found
        self._cache = ResultCache()
        self._trials = Trials(Fitter(enough_to_choose_on(fitted.data), self._cache))
        self._tried: dict[str, tuple[Model, pd.DataFrame] | None] = {}

    def of(self, row: int) -> tuple[str, Remedy | None]:
        """The one edit that does most for a gap names its cause.

        It is the remedy too, unless it leaves the fit poor and all edits together do better.
        """
        in_cohort = self._found["covariate"][row] is None
        cause, remedy = "law" if in_cohort else "non_proportional_hazards", None
        observed, least = self._found["observed"][row], abs(self._found["gap"][row])
        enough = LEFT_AT_MOST * least
        for name in _OF_THE_COHORT if in_cohort else CAUSES:
            if not (cured := self._cure(name)):
                continue
            model, after = cured
            predicted, agrees = float(after["predicted"][row]), not after["poor"].any()
            left = abs(predicted - observed)
            if left <= enough and (agrees or left < least):
                cause = cause if remedy and name == "several" else name
                remedy, least = Remedy(CAUSES[name].action, model, predicted, agrees), left
                if agrees:
                    break
        return cause, remedy

    def _cure(self, name: str) -> tuple[Model, pd.DataFrame] | None:
        if name not in self._tried:
            done = len(self._tried) / len(CAUSES)
            with part("Looking for the cause", done, done + 1 / len(CAUSES)):
                self._tried[name] = self._revised(CAUSES[name])
        return self._tried[name]

    def _revised(self, cause: Cause) -> tuple[Model, pd.DataFrame] | None:
        revision = Revision(self._trials, self._model)
        cause.edit(revision, [name for name in self._model.variables if name not in HISTORY])
        revision.confirm()
        if not revision.changes:
            return None
        refitted = fit(self._trials.fitter.stays, revision.model, cache=self._cache)
        after = gaps(refitted, self._evidence)
        closer = (after["gap"] ** 2).sum() < (self._found["gap"] ** 2).sum()
        return (revision.model, after) if closer and not refitted.failed else None
