"""A report's sections in order, and the steps that compute them."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from smp_core.data import Stays
from smp_core.errors import DataError
from smp_core.execution import progress
from smp_core.execution.cache import ResultCache
from smp_core.fitting import fit
from smp_core.project import Project
from smp_core.project.analysis import Analysis, FitModel
from smp_core.project.second_file import SecondFile
from smp_core.report.elements import Elements, ReportTable, Section, Text
from smp_core.report.sections import (
    curves,
    data,
    effect,
    estimates,
    methods,
    observed,
    outlook,
    predictions,
    validation,
)
from smp_core.tables.formats import in_state_order

Writer = Callable[[Analysis], Elements]

_SUMMARY: dict[str, Writer] = {
    "What to expect": outlook.expectations,
    "Other notes on the models": outlook.other_notes,
}
_FULL: dict[str, Writer] = _SUMMARY | {
    "Data": data.description,
    "What the data show": observed.without_a_model,
    "Methods": methods.methods,
    "Models compared": estimates.ranking,
    "Estimates": estimates.estimates,
    "Does it help, and through which transition?": effect.of_one_covariate,
    "Hazards and intensities": curves.hazards,
    "Checks of fit": curves.checks,
    "Validation": validation.validation,
    "Predictions in detail": predictions.for_profiles,
    "Predictions for the cohort": predictions.for_cohort,
    "Software": methods.software,
}
# The others say what they can even when neither chosen model could be fitted.
_NEED_A_FIT = (
    estimates.estimates,
    effect.of_one_covariate,
    curves.hazards,
    curves.checks,
    validation.validation,
    predictions.for_profiles,
    predictions.for_cohort,
)


class Report:
    """The results of one project as it stands. Nothing is computed until it is asked for.

    Pass `fit_model` to use fits that are already at hand, and `second_file` to validate on it.
    """

    def __init__(
        self,
        project: Project,
        stays: Stays,
        fit_model: FitModel | None = None,
        second_file: SecondFile | None = None,
    ) -> None:
        fit_model = fit_model or partial(fit, stays, cache=ResultCache())
        self.analysis = Analysis(project, stays, fit_model, second_file=second_file)
        self._written: dict[str, Section] = {}
        self._lock = threading.Lock()  # a browser's tabs share one report

    def sections(self, summary: bool = False) -> list[Section]:
        """All of them, or only the plain-language summary."""
        analysis, writers = self.analysis, _SUMMARY if summary else _FULL
        names = analysis.chosen if summary else analysis.project.models
        steps: list[tuple[str, Callable[[], object]]] = [
            (f"Fitting {name}", partial(analysis.outcome, name)) for name in names
        ]
        steps += [(f"Writing “{title}”", partial(self._write, title)) for title in writers]
        for done, (doing, step) in enumerate(steps):
            with progress.step(doing, done / len(steps), (done + 1) / len(steps)), self._lock:
                step()
        return [self._written[title] for title in writers if self._written[title].elements]

    def _write(self, title: str) -> None:
        if title not in self._written:
            self._written[title] = Section.of(title, self._elements(_FULL[title]))

    def _elements(self, writer: Writer) -> Elements:
        if self.analysis.fits or writer not in _NEED_A_FIT:
            try:
                order = self.analysis.state_styles.order
                for element in writer(self.analysis):
                    if isinstance(element, ReportTable):
                        yield replace(element, frame=in_state_order(element.frame, order))
                    else:
                        yield element
            except DataError as error:
                yield Text(f"The rest of this section is left out. {error.reason}", "caution")
