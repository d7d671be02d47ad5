"""All that speaks for or against an answer. Every export takes its cautions from here."""

from dataclasses import dataclass

from smp_core.assessment.validation.result import Validation
from smp_core.assessment.verdict.assess import assess
from smp_core.common.lazy import cached_property
from smp_core.data.capabilities import Feature
from smp_core.data.file_check import FileCheck
from smp_core.errors import DataError
from smp_core.model import APPROACHES
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.validating import ProjectValidation
from smp_core.tables.cautions import Cautions


@dataclass(frozen=True)
class Check:
    text: str  # opens by saying what was checked
    warns: bool  # it is to be read before the answer


def file_check(analysis: Analysis) -> Check | None:
    if (found := FileCheck.of(analysis.stays)) is None:
        return None
    text = found.text(analysis.noun.one, analysis.noun.many)
    return Check(f"File: {text}", not found.passed or bool(found.subgroup))


@dataclass
class Checks:
    """What Predict shows beside the answer. This waits for the verdict and the validation."""

    answer: Answer

    @property
    def all(self) -> list[Check]:
        found = file_check(self.answer.analysis), self.model, self.validation
        return [check for check in found if check]

    @property
    def model(self) -> Check | None:
        analysis = self.answer.analysis
        if not analysis.fits or analysis.leader is None:
            return None
        found = assess(analysis.fits[analysis.leader])
        subject = "The model is" if found.verdict == "unchecked" else "The model"
        text = f"{subject} {found.title[0].lower()}{found.title[1:]}. {found.reason}"
        if found.verdict == "poor":
            text += " Do not rely on its figures."
        return Check(text, found.verdict != "agrees")

    @cached_property
    def tested(self) -> Validation | str:
        """The validation of the quoted model, or why there is none."""
        analysis = self.answer.analysis
        if reason := analysis.stays.why_not(Feature.VALIDATION):
            return reason
        if not analysis.fits or analysis.leader is None:
            return "There is no prediction to test."
        try:
            found = ProjectValidation(self.answer).result().for_export()
        except DataError as error:
            return error.reason
        if APPROACHES[analysis.leader] not in found.performances:
            return f"{APPROACHES[analysis.leader]} could not be tested."
        return found

    @property
    def validation(self) -> Check | None:
        if self.model is None:
            return None
        if isinstance(found := self.tested, str):
            return Check(f"Validation: none was made. {found}", False)
        reading = ProjectValidation(self.answer).reading(found)
        warns = reading.verdict == "miscalibrated" or bool(found.doubts)
        return Check(
            " ".join(["Validation:", *found.doubts, reading.sentence, found.method]), warns
        )

    @cached_property
    def cautions(self) -> Cautions:
        """Those that are not checks of their own."""
        analysis = self.answer.analysis
        problems = analysis.problems(analysis.chosen)
        if not analysis.fits:
            return Cautions.of(problems)
        own, tested = self.answer.cautions, self.tested
        on_the_test = () if isinstance(tested, str) else tested.later_warnings
        return Cautions.of(
            [*own.pressing, *(f"Validation: {sentence}" for sentence in on_the_test)],
            [*problems, *self.answer.doubts, *own.rest],
        )
