"""The data that is loaded: what it holds, and what loading found."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.data.after_upload import lacks_time_unit, render_last_questions
from pages.ui.data.found_graph import show_graph
from pages.ui.data.names import render_names
from pages.ui.data.problems import render_notes, render_problems
from pages.ui.data.sources import remap, render_reopen, set_entry, set_time_unit
from pages.ui.data.subgroup import render_subgroup
from pages.ui.data.tables import choose_time_unit, counts_line, show_stays
from pages.ui.data.visits import render_meanings, show_pairs
from pages.ui.shell import next_step
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import control_row, open_tab
from pages.ui.workspace import Workspace
from smp_core.data import Stays, Visits, summary
from smp_core.data.selection import describe_condition
from smp_core.errors import listing
from smp_core.examples import describe_example
from smp_core.numerals import short, with_unit
from smp_core.project.subjects import counted_noun


def render_loaded(work: Workspace) -> None:
    with st.container(border=True, gap="xsmall"):
        _render_headline(work)
    with st.container():
        render_last_questions(work)
        _render_warning(work)
    views = {
        "Overview": _render_overview,
        _noun(work).title(): lambda work: show_stays(work.stays, height=420),
        "Data report": _render_report,
        "States and covariates": render_names,
        "Subgroup": render_subgroup,
    }
    view, tab = open_tab("data_view", list(views))
    with tab:
        views[view](work)


def _noun(work: Workspace) -> str:
    return "visits" if isinstance(work.stays, Visits) else "stays"


def _render_headline(work: Workspace) -> None:
    project, stays = work.project, work.stays
    counts = work.remember("data_summary", partial(summary.data_summary, stays))
    with control_row():
        with st.container(gap="xxsmall"):
            follow_up = plain(with_unit(short(counts["median_follow_up"]), stays.time_unit))
            line = counts_line(counts, counted_noun(project, stays))
            st.markdown(f"{line}. Median time observed: **{follow_up}**.")
            st.caption(plain(_explanation(stays)))
        unit = None if stays.time_unit == "time units" else stays.time_unit
        if not lacks_time_unit(work):
            choose_time_unit(unit, partial(set_time_unit, work), "time_unit")
        next_step("explore", "Next: explore")
    if project.example:
        st.caption(plain(describe_example(project.example)))
    if conditions := [describe_condition(*item) for item in project.mapping.subgroup.items()]:
        st.markdown(
            f":violet-badge[Subgroup] Only {_noun(work)} where {plain(listing(conditions))}."
        )


def _explanation(stays: Stays) -> str:
    if not isinstance(stays, Visits):
        return (
            "A stay is one spell in one state. It is censored if "
            "follow-up ended before the next transition."
        )
    exact = listing(f"“{state}”" for state in stays.exact_states)
    return "A change may have come at any time between two visits, and models allow for that. " + (
        f"Only entry to {exact} is timed exactly." if exact else "No state is timed exactly."
    )


def _render_warning(work: Workspace) -> None:
    findings = work.stays.report.findings if work.stays.report else ()
    if titles := dict.fromkeys(f.title.lower() for f in findings if f.remedy is None):
        st.warning(
            f"Worth a look under **Data report**: {listing(titles)}.", icon=":material/warning:"
        )


def _render_overview(work: Workspace) -> None:
    stays = work.stays
    if isinstance(stays, Visits):
        _render_visits(work, stays)
    elif work.project.example is None:
        show_graph(stays, work.project.state_styles(stays))
    st.subheader("Covariates")
    table = work.remember("covariate_table", partial(summary.covariate_table, stays))
    show_table(table, if_empty="The data has none. Any further column, such as age, would be one.")
    if stays.report and stays.report.notes:
        st.subheader("How the file was read")
        render_notes(stays.report.notes)
    if work.project.example is None:
        render_reopen(work)


def _render_visits(work: Workspace, visits: Visits) -> None:
    assert visits.report is not None
    styles, mapping = work.project.state_styles(visits), work.project.mapping
    drawing, pairs = st.columns(2, gap="large")
    with drawing:
        show_graph(visits, styles)
        st.caption("A first guess at the direct transitions. Change it on the Model page.")
    with pairs:
        show_pairs(visits, styles.order)
    if (found := visits.report.mapping).layout == "visits":
        meant = replace(
            mapping, exact_states=found.exact_states, unknown_states=found.unknown_states
        )
        render_meanings(meant, visits.report.state_labels, partial(remap, work), "loaded")


def _render_report(work: Workspace) -> None:
    report = work.stays.report
    assert report is not None
    st.subheader(f"From rows to {_noun(work)}")
    steps = work.remember("reconciliation", partial(summary.reconciliation, work.stays))
    show_table(steps)
    render_notes(report.notes)
    st.subheader("Problems and remedies")
    render_problems(report.findings, partial(set_entry, work, "remedies"), "loaded")
    if not report.findings:
        st.success("No problems were found in the rows.", icon=":material/check:")
    with st.container(horizontal=True):
        render_reopen(work)
        st.download_button(
            "Download the mapping",
            work.project.mapping.to_json(),
            "mapping.json",
            "application/json",
            on_click="ignore",
            icon=":material/download:",
            help="How this file is read, to use on a newer file or with the smp command.",
        )
