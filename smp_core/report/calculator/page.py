"""The calculator as one HTML file that needs nothing else."""

from markupsafe import Markup

from smp_core.common.resources import asset_text
from smp_core.errors import ModelError
from smp_core.execution import progress
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.checks import Checks, file_check
from smp_core.report.calculator import statements
from smp_core.report.calculator.contents import script_data
from smp_core.report.calculator.model import TabulatedModel
from smp_core.report.contents import Report
from smp_core.report.page import source_hash, template, today

_SCRIPTS = ("tables", "solver", "prediction", "words", "pictures", "page")


def calculator_html(report: Report, names: bool = False) -> str:
    """For the model that Predict quotes. Raises `ModelError` if it cannot be served.

    The subjects are called A and B, unless `names` asks for those typed on Predict.
    """
    analysis = report.analysis if names else report.analysis.without_names()
    with progress.step("Fitting and checking the models", 0.0, 0.3):
        fit = analysis.fits[_quoted(analysis)]
        order = analysis.state_styles.sorted(fit.process.states)
        model, answer = TabulatedModel(fit, order, analysis.question.horizon), Answer(analysis)
    with progress.step("Tabulating the hazards", 0.3, 0.4):
        data = script_data(model, answer)
    with progress.step("Validating the model", 0.4, 1.0):
        checks = Checks(answer)
        tested = statements.validation(checks)
    script = asset_text(*(f"calculator/{name}.js" for name in _SCRIPTS))
    styles = asset_text("calculator/calculator.css")
    page = template("calculator/calculator.html")
    return page.render(
        title=analysis.project.title,
        noun=analysis.noun,
        date=today(),
        doubts=statements.doubts(checks, fit),
        file_check=file_check(analysis),
        standing=statements.standing(analysis, fit, tested),
        about={
            "Data": statements.source(analysis, fit),
            "Verdict": statements.verdict(fit),
            "Validation": tested.account,
            "Notes on the model": " ".join(statements.model_notes(model)),
            "This file holds": " ".join(statements.contents(model, analysis)),
        },
        data=data,
        script=Markup(script),
        styles=Markup(styles),
        script_hash=source_hash(script),
        style_hash=source_hash(styles),
    )


def _quoted(analysis: Analysis) -> str:
    if analysis.fits and analysis.leader:
        return analysis.leader
    reasons = analysis.problems(analysis.chosen) or analysis.caveats(list(analysis.fits))
    raise ModelError(
        "A calculator is made from the model that Predict quotes, and neither gives an answer "
        f"there. {' '.join(reasons[:2])}"
    )
