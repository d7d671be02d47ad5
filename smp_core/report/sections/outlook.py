"""The summary, for a reader who knows no statistics."""

from collections.abc import Iterator

from smp_core.charts.predictions import icon_chart, occupancy_chart
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.checks import Checks
from smp_core.report.elements import Card, Cards, Chart, Elements, ReportTable, Text, points
from smp_core.tables import explanations
from smp_core.tables.predictions import state_table
from smp_core.tables.profiles import duration, profile_title


def expectations(analysis: Analysis) -> Elements:
    answer = Answer(analysis)
    checks = Checks(answer)
    yield from (Text(check.text, "caution") for check in checks.all if check.warns)
    said = [check.text for check in checks.all if not check.warns]
    if analysis.fits:
        yield Text(answer.sentence, "answer")
        said.insert(0, f"That is for {subject_now(analysis)}.")
    else:
        yield Text("There are no predictions, since neither chosen model could be fitted.", "key")
    if said:
        yield Text("\n".join(said), "checks")
    yield points(checks.cautions.pressing, "caution")
    if not analysis.fits:
        return
    if analysis.leader is None:
        yield points(profile_lines(analysis))
    else:
        yield Cards(tuple(_cards(answer)))
    notes = [answer.sameness, answer.source, *answer.assumptions, analysis.noun.disclaimer]
    yield Text(" ".join(filter(None, notes)), "note")
    yield from _over_time(answer)


def subject_now(analysis: Analysis) -> str:
    question, so_far = analysis.question, "has just entered"
    if question.elapsed:
        so_far = f"has spent {duration(question.elapsed, analysis.unit)} in"
    who = "who" if analysis.noun.is_medical else "that"
    now = f"{analysis.noun.a} {who} {so_far} “{question.start}”"
    if question.study_time:
        now += f", {duration(question.study_time, analysis.unit)} after the study's start"
    return now


def profile_lines(analysis: Analysis) -> Iterator[str]:
    for who, profile in analysis.profiles.items():
        yield f"{analysis.label(who)}: {profile_title(analysis.covariates, profile)}"


def _cards(answer: Answer) -> Iterator[Card]:
    analysis = answer.analysis
    for who, profile in analysis.profiles.items():
        values = [profile_title({name: z}, profile) for name, z in analysis.covariates.items()]
        icons = None
        if who in answer.quoted:
            figure = icon_chart(answer.quoted[who], analysis.state_styles, answer.wording.outcome)
            like = f"100 {analysis.noun.many} like {analysis.names[who]}"
            icons = Chart(f"{like}, after {analysis.horizon}", figure)
        lines = answer.lines(who)
        if similar := answer.similar(who):
            lines.append(similar.sentence(answer.wording.outcome, analysis.noun.many))
        yield Card(analysis.label(who), tuple(values), tuple(lines), icons)


def _over_time(answer: Answer) -> Elements:
    analysis, many = answer.analysis, answer.analysis.noun.many
    quoted = {analysis.label(who): found for who, found in answer.quoted.items()}
    if panels := quoted or analysis.occupancy_panels():
        figure = occupancy_chart(panels, analysis.unit, analysis.state_styles, many)
        note = " ".join([explanations.stacked(panels), *(() if quoted else answer.doubts)])
        yield Chart(f"Where {many} are over time", figure, note)
    if quoted:
        title = explanations.quantity_titles(analysis.horizon, analysis.unit)["time_in_state"]
        yield ReportTable(title, state_table(quoted, "time_in_state"), None, explanations.RANGES)
        yield points(answer.next_transitions)


def other_notes(analysis: Analysis) -> Elements:
    """Paper has no click, so what the page folds away comes last."""
    if rest := Checks(Answer(analysis)).cautions.rest:
        yield Text("These are unlikely to change the answer above.", "note")
        yield points(rest)
