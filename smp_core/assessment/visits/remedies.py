"""Why a fit misses its visits, found by the few refits that are affordable."""

import pandas as pd

from smp_core.assessment.revising.events_per_parameter import everywhere
from smp_core.assessment.verdict.remedies import CAUSES, LEFT_AT_MOST, Remedy
from smp_core.assessment.visits.choosing import Chooser, is_sound
from smp_core.assessment.visits.prevalence import prevalence
from smp_core.data.visits.visits import Visits
from smp_core.execution.cache import ResultCache
from smp_core.execution.progress import part
from smp_core.fitting import Fit
from smp_core.model import Model
from smp_core.process.covariates import HISTORY

_SAME_COMPARISON = ["from", "state", "time", "covariate", "group"]


class VisitsDiagnosis:
    """As `Diagnosis`. It tries shapes, and for a group's miss, the covariates everywhere."""

    def __init__(self, fitted: Fit, found: pd.DataFrame) -> None:
        assert isinstance(fitted.data, Visits)
        self._model, self._found = fitted.model, found
        self._chooser = Chooser(fitted.data, ResultCache())
        self._tried: dict[str, tuple[Model, pd.DataFrame] | None] = {}

    def of(self, row: int) -> tuple[str, Remedy | None]:
        miss = self._found.iloc[row]
        for cause in ["law"] if miss["covariate"] is None else ["missing_covariate", "law"]:
            if cause not in self._tried:
                done = len(self._tried) / 2
                with part("Looking for the cause", done, done + 0.5):
                    self._tried[cause] = self._revised(cause)
            if not (cured := self._tried[cause]):
                continue
            model, after = cured
            same = (after[_SAME_COMPARISON].map(str) == miss[_SAME_COMPARISON].map(str)).all(axis=1)
            for predicted in after["predicted"][same]:
                if abs(predicted - miss["observed"]) <= LEFT_AT_MOST * abs(miss["gap"]):
                    agrees = not after["poor"].any()
                    return cause, Remedy(CAUSES[cause].action, model, float(predicted), agrees)
        return "law", None

    def _revised(self, cause: str) -> tuple[Model, pd.DataFrame] | None:
        model = self._model
        if cause == "missing_covariate":
            wider = everywhere(model, [z for z in model.variables if z not in HISTORY])
        else:
            wider = self._chooser.with_shapes(model)
        if wider == model:
            return None
        refitted = self._chooser.tried(wider)
        if refitted is None or refitted.model == model or not is_sound(refitted):
            return None
        return refitted.model, prevalence(refitted).gaps
