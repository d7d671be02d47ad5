"""The data in totals; and, only for those who ask, row by row."""

import re
from dataclasses import replace

import pandas as pd

from smp_core.charts.exclusions import exclusions_svg
from smp_core.data import summary
from smp_core.data.kinds import described
from smp_core.examples import describe_example
from smp_core.graph import graph_svg
from smp_core.project.analysis import Analysis
from smp_core.report.elements import Diagram, Elements, Heading, ReportTable, Section, Text, points
from smp_core.tables.profiles import duration
from smp_core.tables.readback import column_table, ledger_table, readback

# In a file without identifiers, a row's number is one.
_ROW_NUMBERS = re.compile(r" \(rows? \d[^()]*\)|: rows? \d[\d, ]*(and [\d,]+( more)?)?(?=\.)")


def description(analysis: Analysis) -> Elements:
    project, stays, many = analysis.project, analysis.stays, analysis.noun.many
    words = described(stays)
    totals = words.totals()
    if project.example:
        yield Text(describe_example(project.example))
    detail = words.outcomes.format(**totals)
    yield Text(
        f"“{project.file_name}” gives {stays.extent} of {totals['subjects']:,} "
        f"{many}. {detail} Half of the {many} were observed for "
        f"{duration(totals['median_follow_up'], analysis.unit)} or longer."
    )
    yield Diagram(
        "States and transitions",
        graph_svg(project.graph, stays.arrow_counts, analysis.state_styles),
        f"Each arrow shows its number of {words.on_arrows}, and is dashed if it has none. A state "
        "that nobody leaves has a double border.",
    )
    yield from _covariates(analysis)
    yield Heading("How the file was read")
    yield points(readback(stays, analysis.noun, analysis.state_styles))
    if stays.report:
        yield Diagram("Flow diagram of exclusions", exclusions_svg(stays, analysis.noun))
    yield ReportTable(
        "From the file to the data", ledger_table(stays, analysis.noun), "Rows to stays"
    )
    yield ReportTable("The file's columns", column_table(stays), "Columns")
    remedies = summary.applied_remedies(stays)
    note = "The dashboard's Data page names these rows, and says how they were read."
    yield ReportTable("Problems found, and their remedies", remedies, "Remedies", note)
    if remedies.empty:
        yield Text("No problem was found in the rows, so no remedy was applied.")
    # `stays.notes` would add the findings' own sentences, which quote rows and cells.
    yield points(
        _ROW_NUMBERS.sub("", note) for note in (stays.report.notes if stays.report else ())
    )


def _covariates(analysis: Analysis) -> Elements:
    """A column that no model reads may hold names or record numbers, so it is not described."""
    stays = analysis.stays
    read = {name for model in analysis.project.models.values() for name in model.variables}
    used = [name for name in stays.covariates if name in read]
    table = summary.covariate_table(replace(stays, covariates=stays.covariates[used]))
    yield ReportTable("Covariates in the models", table, "Covariates")
    if unused := [stays.label(str(name)) for name in stays.covariates if name not in read]:
        yield Text(f"In the data, but a covariate of no model: {'; '.join(unused)}.", "note")


def subject_rows(analysis: Analysis, most: int | None) -> Section:
    """The stays, and the rows that had problems; up to `most` of each."""
    stays, noun = analysis.stays, analysis.noun
    problems = summary.problem_rows(stays.report.findings if stays.report else ())
    rows = described(stays).preview(most or len(stays))
    rows = rows.reset_index(drop=stays.file_rows is None or rows.index.name in rows)

    def table(title: str, frame: pd.DataFrame, total: int) -> ReportTable:
        cut = f"The first {len(frame):,} of {total:,} rows. The CSV files hold them all."
        return ReportTable(title, frame, title, cut if len(frame) < total else "")

    return Section.of(
        f"{noun.title} rows",
        [
            Text(
                f"This file holds {noun.one} rows. Keep it as safe as the data itself.", "caution"
            ),
            table("Stays", rows, len(stays)),
            table("Problem rows", problems.iloc[:most], len(problems)),
        ],
    )
