"""Why a fit misses its visits, found by the few refits that are affordable."""

from collections.abc import Iterable

import pandas as pd

from smp_core.assessment.revising.ascent import Merit
from smp_core.assessment.revising.events_per_parameter import everywhere
from smp_core.assessment.verdict.remedies import Cures
from smp_core.assessment.visits.choosing import Chooser, is_sound
from smp_core.assessment.visits.prevalence import prevalence
from smp_core.data.visits.visits import Visits
from smp_core.execution.cache import ResultCache
from smp_core.fitting import Fit
from smp_core.model import Model
from smp_core.process.covariates import HISTORY

_SAME_COMPARISON = ["from", "state", "time", "covariate", "group"]


class VisitsDiagnosis(Cures):
    """Tries shapes, and for a group's miss, the covariates everywhere."""

    causes = ("missing_covariate", "law")

    def __init__(self, fitted: Fit, found: pd.DataFrame) -> None:
        assert isinstance(fitted.data, Visits)
        super().__init__(fitted, found)
        self._chooser = Chooser(fitted.data, ResultCache())

    def _suspects(self, in_cohort: bool) -> tuple[str, Iterable[str]]:
        return "law", ["law"] if in_cohort else self.causes

    def _suffices(self, merit: Merit) -> bool:
        """Each further cure is a whole fit."""
        return True

    def _predicted(self, after: pd.DataFrame, row: int) -> Iterable[float]:
        miss = self._found.iloc[row][_SAME_COMPARISON].map(str)
        return after["predicted"][(after[_SAME_COMPARISON].map(str) == miss).all(axis=1)]

    def _revised(self, name: str) -> tuple[Model, pd.DataFrame] | None:
        model = self._model
        if name == "missing_covariate":
            wider = everywhere(model, [z for z in model.variables if z not in HISTORY])
        else:
            wider = self._chooser.with_shapes(model)
        if wider == model:
            return None
        refitted = self._chooser.tried(wider)
        if refitted is None or refitted.model == model or not is_sound(refitted):
            return None
        return refitted.model, prevalence(refitted).gaps
