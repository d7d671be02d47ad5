"""Every predicted quantity, for the two profiles and for the cohort."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from smp_core.charts.predictions import cohort_chart
from smp_core.model import APPROACHES
from smp_core.prediction import Prediction
from smp_core.process.covariates import HISTORY
from smp_core.process.wording import Spoken
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.validating import follow_up_of
from smp_core.report.elements import Chart, Elements, Heading, ReportTable, Text, points, stacked
from smp_core.report.sections.outlook import profile_lines, subject_now
from smp_core.tables import explanations
from smp_core.tables.predictions import prediction_curve_table, state_table
from smp_core.tables.profiles import contrasting_values

Columns = Mapping[str, Mapping[str, Prediction]]  # by approach, then by column title
_SHEETS = ("Occupancy", "Time in state", "Next transition", "Reached", "Median time", "Visits")
_READING = (
    f"{explanations.RANGES} Differences between chances are in percentage points. "
    "A dash means that the data do not reach far enough to tell."
)


def _titles(analysis: Analysis) -> dict[str, tuple[str, str]]:
    """Per quantity, its table's title and the name of its sheet."""
    titles = explanations.quantity_titles(analysis.horizon, analysis.unit)
    return dict(zip(titles, zip(titles.values(), _SHEETS, strict=True), strict=True))


def _table(columns: Columns, quantity: str, title: str, sheet: str) -> ReportTable:
    tables = {APPROACHES[a]: state_table(named, quantity) for a, named in columns.items()}
    frame = stacked("Approach", tables)
    return ReportTable(title, frame, sheet)


def _curve_values(columns: Columns, unit: str) -> pd.DataFrame:
    named = {
        f"{title}, {APPROACHES[approach]}": prediction
        for approach, found in columns.items()
        for title, prediction in found.items()
    }
    return prediction_curve_table(named, unit)


def for_profiles(analysis: Analysis) -> Elements:
    if not analysis.answers:
        yield Text("There are none; “What to expect” gives the reason.")
        return
    columns = {}
    for approach, answers in analysis.answers.items():
        columns[approach] = {analysis.label(who): found for who, found in answers.items()}
        if analysis.profiles_differ and len(answers) > 1:
            columns[approach][analysis.difference_title] = answers["B"].minus(answers["A"])
    yield Text(
        f"For {subject_now(analysis)}. The cautions in “What to expect” apply here too. {_READING}"
    )
    yield points(profile_lines(analysis))
    answer = Answer(analysis)
    yield points(answer.doubts, "caution")
    notes = (note for a in analysis.answers.values() for p in a.values() for note in p.notes)
    yield points(note for note in notes if note not in answer.assumptions)
    returns = any(fit.process.on_cycles for fit in analysis.fits.values())
    for quantity, (title, sheet) in _titles(analysis).items():
        table = _table(columns, quantity, title, sheet)
        estimates = table.frame.iloc[:, 2::3]  # each is followed by its two limits
        if estimates.notna().any(axis=None):
            # Where no state can be returned to, the number of stays is the chance of reaching it.
            yield replace(table, printed=returns or quantity != "visits")
        else:
            yield Text(f"{title}: not within the time that the data cover.", "note")
    values = _curve_values(columns, analysis.unit)
    yield ReportTable(
        f"Predicted curves for the {analysis.noun.many}", values, "Prediction curves", printed=False
    )


def for_cohort(analysis: Analysis) -> Elements:
    found, caveats = analysis.cohort({})
    titled = {APPROACHES[approach]: prediction for approach, prediction in found.items()}
    notes = {note for prediction in found.values() for note in prediction.notes}
    yield points((text for text in caveats if text not in notes), "caution")
    if not found:
        return
    unsaid = [text for text in caveats if text in notes.difference(Answer(analysis).assumptions)]
    follow_up = follow_up_of(analysis)
    yield Chart(
        "Predicted and observed shares of the cohort",
        cohort_chart(found, analysis.stays, follow_up, analysis.state_styles),
        " ".join(filter(None, [explanations.COHORT, follow_up.note, *unsaid])),
    )
    values = prediction_curve_table(titled, analysis.unit)
    yield ReportTable("Predicted curves for the cohort", values, "Cohort curves", printed=False)
    name = analysis.project.settings.contrast
    if name and name in analysis.covariates and name not in HISTORY:
        yield from _contrast(analysis, name)


def _contrast(analysis: Analysis, name: str) -> Elements:
    covariate = analysis.covariates[name]
    spoken = Spoken.of(covariate)
    low, high = contrasting_values(covariate, *(p[name] for p in analysis.profiles.values()))
    (first, caveats), (second, more) = (analysis.cohort({name: value}) for value in (low, high))
    columns = {
        approach: {
            f"Everyone at “{spoken.text(low)}”": first[approach],
            f"Everyone at “{spoken.text(high)}”": second[approach],
            "Second minus first": second[approach].minus(first[approach]),
        }
        for approach in first
        if approach in second
    }
    yield Heading(f"If everyone had one value of “{spoken.label}”, or the other")
    yield Text(f"Other covariates keep each subject's own values. {_READING}")
    yield points([*caveats, *more], "caution")
    for quantity in ("occupancy", "time_in_state"):
        title, sheet = _titles(analysis)[quantity]
        yield _table(columns, quantity, title, f"Contrast, {sheet.lower()}")
