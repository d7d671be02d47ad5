"""How the predictions fared on subjects that the models had not seen."""

from smp_core.charts.calibration import calibration_chart
from smp_core.errors import DataError
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.validating import ProjectValidation
from smp_core.report.elements import Chart, Elements, ReportTable, Text, points
from smp_core.tables import validation as words


def validation(analysis: Analysis) -> Elements:
    test = ProjectValidation(Answer(analysis))
    try:
        found = test.result().for_export()
    except DataError as error:
        yield Text(f"The predictions were not validated. {error.reason}", "caution")
        return
    source = [f"The second file is {analysis.second_file.name}."] if analysis.second_file else []
    yield Text(" ".join([found.method, *source]))
    yield points(found.doubts, "caution")
    yield Text(f"{test.name(found)}: {test.reading(found).sentence}", "key")
    if details := test.reading(found).details:
        yield Text(" ".join(details))
    yield points([*test.beside(found), *found.notes])
    yield points(found.later_warnings, "caution")
    figure = calibration_chart(found, analysis.state_styles.order)
    yield Chart(f"Predicted and observed after {analysis.horizon}", figure, words.CALIBRATION)
    yield ReportTable("Brier score", words.brier_table(found), "Brier score", words.BRIER)
    yield ReportTable("AUC", words.auc_table(found), "AUC", words.AUC)
    yield ReportTable("Calibration", words.calibration_table(found), "Calibration", printed=False)
