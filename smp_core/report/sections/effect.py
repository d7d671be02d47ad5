"""Does it help, and through which transition? For the covariate that is chosen on Compare."""

from smp_core.charts.contrast import difference_chart, parts_chart
from smp_core.model import APPROACHES
from smp_core.project.analysis import Analysis
from smp_core.project.effect_question import EffectQuestion
from smp_core.report.elements import Chart, Elements, ReportTable, Text, points
from smp_core.tables import effect as tables
from smp_core.tables.labels import numeral
from smp_core.tables.profiles import duration


def of_one_covariate(analysis: Analysis) -> Elements:
    question = EffectQuestion(analysis, analysis.fits)
    if not question.covariates or not question.having(question.name):
        return
    answer = question.as_quoted(question.answer())
    state, styles = question.state, analysis.state_styles
    if quoted := answer.quoted:
        yield Text(tables.lead_sentence(quoted, state), "lead")
        yield Text(tables.further_sentences(answer, quoted, state))
    yield points(tables.cautions(answer, state), "caution")
    title = f"Does {answer.contrast.label} act on any transition?"
    yield ReportTable(title, tables.joint_test_table(answer), "Covariate test")
    if not quoted:
        return
    chart = difference_chart(answer, quoted, state)
    yield Chart("The standardised difference over time", chart, tables.STANDARDISED)
    title = f"The difference in each state after {duration(answer.horizon, analysis.unit)}"
    yield ReportTable(title, tables.difference_table(answer, styles), "Covariate differences")
    curves = tables.curve_table(answer, state, analysis.unit)
    yield ReportTable(
        f"The difference in {state} over time", curves, "Covariate curves", printed=False
    )
    yield Chart("Through which transition", parts_chart(answer, state, styles), tables.SHAPLEY)
    for approach, effect in answer.effects.items():
        yield ReportTable(
            f"Through which transition: {APPROACHES[approach]}",
            tables.part_table(effect, state, styles),
            f"Covariate parts {numeral(approach)}",
            tables.part_note(effect, state),
        )
