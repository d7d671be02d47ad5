"""What the data show without a model. Timelines are left out, since they show single subjects."""

import pandas as pd

from smp_core.assessment.observation.observed import design_notes
from smp_core.charts.flow import STEPS_DRAWN, flow_chart
from smp_core.data.capabilities import Feature
from smp_core.data.kinds import described
from smp_core.project.analysis import Analysis
from smp_core.project.exploration import Exploration
from smp_core.report.elements import Chart, Elements, Heading, ReportTable, Text, points, stacked
from smp_core.tables import observed as tables


def without_a_model(analysis: Analysis) -> Elements:
    stays = analysis.stays
    explored = Exploration.of(analysis.project, stays, analysis.remember)
    yield from _over_time(explored)
    if reason := stays.why_not(Feature.STAY_LENGTHS):
        words = described(stays)
        counts = words.counts_table(analysis.state_styles.order)
        yield ReportTable(words.counts_title, counts, words.counts_sheet, words.counts_note)
        yield Text(reason, "note")
        return
    yield from _endings(explored)
    yield Heading("Paths and rates")
    chart = flow_chart(explored.routes, explored.state_styles)
    yield Chart(
        f"The paths taken, up to {STEPS_DRAWN} steps", chart, tables.routes_caption(explored.stays)
    )
    yield ReportTable(
        "The commonest paths", tables.route_table(explored.routes, explored.by_title), "Paths"
    )
    yield ReportTable(
        "Events, time at risk and rates",
        explored.rate_table(),
        "Rates",
        tables.rates_caption(explored.stays),
    )


def _over_time(explored: Exploration) -> Elements:
    seen, charts, when = explored.seen, explored.charts(), explored.time_title
    yield Chart("Observed share in each state", charts.stacked(), tables.OCCUPANCY)
    yield Chart("Observed share in each state, with 95% bands", charts.overlaid())
    yield points(seen.notes, "caution")
    if explored.by:
        yield Text(tables.UNADJUSTED, "note")
    yield ReportTable(
        f"Observed after {when}", explored.at_time_table("occupancy"), "Observed shares"
    )
    mean_times = explored.at_time_table("mean_time")
    yield ReportTable(
        f"Observed mean time within {when}", mean_times, "Observed times", tables.MEAN_TIME
    )
    at_risk = tables.at_risk_table(seen, explored.styles, explored.follow_up)
    yield ReportTable("Numbers at risk", at_risk, "At risk")
    yield ReportTable(
        "Observed curves", tables.curve_values(seen), "Observed curves", printed=False
    )


def _endings(explored: Exploration) -> Elements:
    yield Heading("How stays end")
    yield ReportTable(
        "How the stays end", explored.transition_table(), "Stays by end", printed=False
    )
    curves: dict[str, pd.DataFrame] = {}
    for state in explored.origins:
        charts = explored.ending_charts(state)
        own = [
            note
            for note in charts.seen.notes
            if note not in (*explored.groups.notes, *design_notes(explored.stays))
        ]
        note = " ".join(own if curves else [tables.ENDINGS, *own])
        yield Chart(f"How the stays in {state} end", charts.stacked(), note)
        curves[state] = tables.curve_values(charts.seen)
    lengths = stacked("Stays in", {s: explored.ending_table(s) for s in explored.origins})
    yield ReportTable("Lengths of the stays", lengths, "Lengths of stays", tables.ENDING_COUNTS)
    yield ReportTable(
        "Curves of how stays end", stacked("Stays in", curves), "Endings", printed=False
    )
