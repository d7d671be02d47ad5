"""The tabs on the data that is loaded: what it holds, and what loading found."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.data.found_graph import show_graph
from pages.ui.data.names import render_names
from pages.ui.data.problems import render_notes, render_problems
from pages.ui.data.readback import render_histories, render_readback
from pages.ui.data.sources import remap, render_reopen, set_entry
from pages.ui.data.subgroup import render_subgroup
from pages.ui.data.tables import show_stays
from pages.ui.data.visits import render_meanings, show_pairs
from pages.ui.file_check import file_is_whole
from pages.ui.tables import show_table
from pages.ui.widgets import open_tab
from pages.ui.workspace import Workspace
from smp_core.data import Visits, summary
from smp_core.data.kinds import described
from smp_core.project.subjects import counted_noun
from smp_core.tables.readback import column_table, ledger_table


def render_details(work: Workspace) -> None:
    views = {
        "Overview": _render_overview,
        described(work.stays).rows.title(): lambda work: show_stays(work.stays, height=420),
        "Data report": _render_report,
        "States and covariates": render_names,
        "Subgroup": render_subgroup,
    }
    view, tab = open_tab("data_view", list(views))
    with tab:
        views[view](work)


def _render_overview(work: Workspace) -> None:
    stays = work.stays
    render_readback(work)
    render_histories(work)
    st.subheader("Transitions and covariates")
    if isinstance(stays, Visits):
        _render_visits(work, stays)
        _render_covariates(work)
    else:
        drawing, covariates = st.container(key="pair_found").columns(2, gap="medium")
        with drawing:
            show_graph(stays, work.project.state_styles(stays))
        with covariates:
            _render_covariates(work)
    if stays.report and stays.report.notes:
        st.subheader("How the file was read")
        render_notes(stays.report.notes)
    if work.project.example is None:
        render_reopen(work)


def _render_covariates(work: Workspace) -> None:
    table = work.remember("covariate_table", partial(summary.covariate_table, work.stays))
    table = table.rename(columns={"Subjects missing it": "Missing"})  # to fit half a page
    show_table(table, if_empty="No covariates. Any further column, such as age, would be one.")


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
    st.subheader(f"From rows to {described(work.stays).rows}")
    show_table(ledger_table(work.stays, counted_noun(work.project, work.stays)))
    render_notes(report.notes)
    st.subheader("Problems and remedies")
    render_problems(report.findings, partial(set_entry, work, "remedies"), "loaded")
    if not report.findings and file_is_whole(work):
        st.success("No problems were found in the rows.", icon=":material/check:")
    st.subheader("The file's columns")
    show_table(column_table(work.stays))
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
