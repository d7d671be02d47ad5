"""What a calculator says of its data, its model and itself.

Warnings can quote one subject's time or a rare level, so they are never copied.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smp_core.assessment.validation.remarks import on_the_choice
from smp_core.assessment.verdict.assess import assess
from smp_core.data.capabilities import Feature
from smp_core.data.file_check import FileCheck
from smp_core.data.kinds import described
from smp_core.errors import listing
from smp_core.examples import SIMULATED
from smp_core.fitting import Fit
from smp_core.fitting.inference.flags import STATUS_TITLES, Flag
from smp_core.model import arrow
from smp_core.prediction.caveats import assumptions
from smp_core.process.covariates import ENTRY_TIME
from smp_core.project.analysis import Analysis
from smp_core.project.checks import Checks
from smp_core.project.validating import ProjectValidation
from smp_core.report.calculator.model import DRAWS, TabulatedModel
from smp_core.report.calculator.rounding import FEWEST
from smp_core.tables.cautions import OF_FORM_ONLY


def source(analysis: Analysis, fit: Fit) -> str:
    data, project = fit.data, analysis.project
    kind = " (example data)" if project.example else ""
    if project.example in SIMULATED:
        kind = " (a simulated example)"
    words = described(data)
    seen = words.in_brief.format(**words.totals())
    if data.weight_kind == "sampling":
        seen += ", weighted by sampling weights"
    return (
        f"{project.title}{kind}: {data.n_subjects:,} {analysis.noun.many}, {seen}. "
        f"The model is {analysis.title(fit.model.approach)}."
    )


def verdict(fit: Fit) -> str:
    found = assess(fit)
    if found.verdict != "poor":
        return f"{found.title}. {found.reason}"
    gaps = found.to_frame()
    worst = gaps.loc[gaps["poor"], "gap"].abs().max()
    return f"{found.title}: it is off by up to {100 * worst:.0f} in 100."


def _in_brief(flags: Sequence[Flag]) -> Iterator[str]:
    for status, title in STATUS_TITLES.items():
        flagged = [flag for flag in flags if flag.status == status]
        # Each answer says for itself whether it passes the follow-up.
        if flagged and status not in {*OF_FORM_ONLY, "extrapolated"}:
            pairs = dict.fromkeys(arrow(*pair) for flag in flagged for pair in flag.pairs)
            yield f"{title.capitalize()}{f': {listing(pairs, 4)}' if pairs else ''}."


def model_notes(model: TabulatedModel) -> Iterator[str]:
    fit = model.fit
    yield from _in_brief(fit.flags)
    notes = list(assumptions(fit))
    if ENTRY_TIME in fit.process.covariates:
        notes[0] = "Each later stay depends on when it begins, up to the latest entry in the data."
    yield from notes


def contents(model: TabulatedModel, analysis: Analysis) -> Iterator[str]:
    noun = analysis.noun
    drawn = "" if model.fit.penalised else f", with {DRAWS} random variations for the intervals"
    yield (
        f"Each transition's hazard and covariate effects as tables{drawn}; the names of the states "
        "and covariates, with their values or rounded ranges; rounded lengths of follow-up; the "
        "settings and names that it opens with; and the text on this page. It holds no rows, "
        f"no identifiers and no {noun.one}'s event time, and it sends and stores nothing."
    )
    if model.fit.has_cox:
        yield (
            "Cox baselines are pooled over round periods, which smooths the curves. A caution "
            "says when that could move an answer by over 1 in 100."
        )
    if rare := [f"“{each.covariate.label}”" for each in model.inputs.values() if each.withheld]:
        yield f"Values of {listing(rare)} that fewer than {FEWEST} {noun.many} had are left out."


def doubts(checks: Checks, fit: Fit) -> Iterator[str]:
    """Predict's cautions. Those on values and times are worked out anew for each answer."""
    answer = checks.answer
    if assess(fit).verdict == "poor":
        yield "This model does not agree with its own data, so do not rely on these numbers."
    if subgroup := (file := FileCheck.of(answer.analysis.stays)) and file.subgroup:
        yield f"This model is only for {answer.analysis.noun.many} whose {subgroup}."
    if not isinstance(found := checks.tested, str):
        if (reading := ProjectValidation(answer).reading(found)).verdict == "miscalibrated":
            finding = f"Validation: {reading.sentence} {found.method}"
            yield f"The predictions missed when they were tested. {finding}"
        if found.warnings:
            yield "The test of the predictions came with cautions, which the summary gives."
    pressing = [flag for flag in fit.flags if flag.sentence in checks.cautions.pressing]
    yield from _in_brief(pressing)
    for sentence in answer.disagreements:
        yield f"With the values that this file opens with: {sentence}"


class Tested(NamedTuple):
    """What a test on unseen subjects found."""

    account: str
    verdict: str | None = None  # as `Reading.verdict`; None without a test
    in_brief: str = "Its predictions were not tested."


def validation(checks: Checks) -> Tested:
    analysis = checks.answer.analysis
    if reason := analysis.stays.why_not(Feature.VALIDATION):
        return Tested(f"Not validated. {reason}")
    if isinstance(found := checks.tested, str):
        return Tested(
            f"Not validated: it could not be tested with a horizon of {analysis.horizon}."
        )
    reading = ProjectValidation(checks.answer).reading(found)
    said = [found.method, reading.sentence, *reading.details]
    if found.folds:
        said += [*on_the_choice([reading.performance.model]), "It was not tested on other data."]
    outcome = "held up" if reading.verdict == "calibrated" else "could not be judged"
    doubted = ", in a test that came with cautions" if found.doubts else ""
    in_brief = f"Its predictions at {analysis.horizon} {outcome} {found.test}{doubted}."
    if reading.verdict == "uncertain" and not found.miscoded:
        few = f"too few {analysis.noun.many} to tell if its predictions hold"
        in_brief = f"Tested {found.test}, there were {few}."
    return Tested(" ".join(said), reading.verdict, in_brief)


def standing(analysis: Analysis, fit: Fit, tested: Tested) -> str:
    """Whether to trust the model, in a line. What is known against it is among the doubts."""
    own = assess(fit).verdict
    if own == "poor" or tested.verdict == "miscalibrated":
        return ""
    checked = "agrees with" if own == "agrees" else "could not be checked against"
    return f"The model {checked} its own data. {tested.in_brief} Details are at the end."
