"""The calculator as one HTML file that needs nothing else."""

from markupsafe import Markup

from smp_core.common.resources import asset_text
from smp_core.errors import ModelError
from smp_core.execution.progress import reporting
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.checks import Checks, file_check
from smp_core.report.calculator import statements
from smp_core.report.calculator.contents import script_data
from smp_core.report.calculator.model import TabulatedModel
from smp_core.report.contents import Progress, Report
from smp_core.report.page import source_hash, template, today

_SCRIPTS = ("tables", "solver", "prediction", "words", "pictures", "page")


def calculator_html(report: Report, progress: Progress | None = None, names: bool = False) -> str:
    """For the model that Predict quotes. Raises `ModelError` if it cannot be served.

    The subjects are called A and B, unless `names` asks for those typed on Predict.
    """
    analysis = report.analysis if names else report.analysis.without_names()
    step = progress or (lambda share, doing: None)
    step(0.0, "Fitting and checking the models")
    fit = analysis.fits[_quoted(analysis)]
    order = analysis.state_styles.sorted(fit.process.states)
    model, answer = TabulatedModel(fit, order, analysis.question.horizon), Answer(analysis)
    step(0.3, "Tabulating the hazards")
    data = script_data(model, answer)
    step(0.4, "Validating the model")
    with reporting(lambda _, done: step(0.4 + 0.6 * done, "Validating the model")):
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
