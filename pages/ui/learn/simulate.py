"""Simulate: set a truth, draw data from it, and see whether a fit finds it again."""

import json

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.chart import show_chart
from pages.ui.data.tables import counts_line
from pages.ui.learn.parts import open_part
from pages.ui.learn.truth import Bench, bench
from pages.ui.learn.truth_editor import render_design, render_laws
from pages.ui.shell import switch_to
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import action, show_error
from pages.ui.workspace import workspace
from smp_core.charts.study import recovery_chart
from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.data.kinds import described
from smp_core.errors import DataError
from smp_core.fitting import Fit
from smp_core.graph import Graph
from smp_core.model import Model
from smp_core.study.editable_truth import EditableTruth
from smp_core.study.export import as_file
from smp_core.study.study import counterpart
from smp_core.study.summary import recovery
from smp_core.study.tables import profile_note, shown_recovery, shown_truth
from smp_core.tables.labels import numeral
from smp_core.tables.nouns import Noun
from smp_core.text.spreadsheet import csv_bytes

_FILE = "simulated.csv"


def render() -> None:
    kept = bench()
    _render_sources(kept)
    render_laws(kept)
    st.subheader("Subjects and censoring")
    render_design(kept)
    st.subheader("The simulated data")
    try:
        with st.spinner("Simulating…"):
            stays = kept.stays()
    except DataError as error:
        show_error(error)
        return
    st.markdown(_in_counts(stays))
    _render_actions(kept, stays)
    if kept.is_fitted:
        _render_recovery(kept, kept.fit())
    elif not kept.draft.fit:
        show_table(shown_truth(kept.draft.scenario.truth))


def _in_counts(stays: Stays) -> str:
    return f"{counts_line(stays, described(stays).totals(), Noun.of('subject'))}."


def _render_sources(kept: Bench) -> None:
    work = workspace()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(f"The truth, from {plain(kept.source)}" if kept.source else "The truth")
        with st.popover("Start from a fitted model", key="truth_sources"):
            st.caption(f"Fitted to {plain(work.project.file_name)}. It replaces the truth below.")
            names = list(work.project.models)
            first = names.index(work.project.chosen["sojourn"])
            name = st.selectbox("Fitted model", names, first, width=340)
            action("Use it as the truth", _start_from_model, kept, name, key="truth_from_fit")
        action("Back to the example", kept.start_from, EditableTruth.example(), key="truth_reset")


def _start_from_model(kept: Bench, name: str) -> None:
    kept.start_from(EditableTruth.of_fit(workspace().fit(name)), name)


def _render_actions(kept: Bench, stays: Stays) -> None:
    with st.container(horizontal=True):
        if st.button("Fit and compare with the truth", type="primary"):
            with st.spinner("Fitting…"):
                kept.fit()
        if st.button("Load into the dashboard"):
            _load(stays, kept.draft.scenario.truth.model)
            switch_to("compare")
        st.download_button(
            "Download the data",
            lambda: csv_bytes(stays.to_frame()),
            _FILE,
            "text/csv",
            on_click="ignore",
        )
        if kept.draft.distributions is not None:
            st.download_button(
                "Download the truth",
                json.dumps(kept.draft.to_dict(), indent=2),
                "truth.json",
                "application/json",
                on_click="ignore",
                help="For `smp study` and `smp_core.simulate`.",
            )
        st.button("Repeat it in a study", on_click=open_part, args=("Study",))


def _load(stays: Stays, true_model: Model) -> None:
    """The data, with the true model and its counterpart ready to compare."""
    work = workspace()
    work.use_data(_FILE, *as_file(stays))
    if not stays.supports(Feature.DIRECT_TRANSITIONS):  # the true graph, not a guess at it
        pairs = [transition.pair for transition in true_model.transitions]
        work.set_graph(Graph.laid_out(stays.states, pairs))
    for model, name in (true_model, "True model"), (counterpart(true_model), "Same distributions"):
        if model:
            seen = model.with_transitions(
                transition
                for transition in model.transitions
                if transition.pair in work.graph.transitions
            )
            title, blank = (
                f"{numeral(model.approach)}: {name}",
                work.project.chosen[model.approach],
            )
            if title not in work.project.models:
                work.rename_model(blank, title)
            work.set_model(title, seen)


def _render_recovery(kept: Bench, fitted: Fit) -> None:
    truth = kept.draft.scenario.truth
    table = recovery(truth, fitted)
    show_warnings(fitted.warnings, "truth_warnings")
    if table.empty:
        st.info("This model has no single numbers to recover. Load the data to see its curves.")
        return
    st.markdown(
        f"**{table['covered'].sum()} of {len(table)}** intervals hold the truth. "
        "About one 95% interval in twenty misses by chance."
    )
    with st.container(horizontal=True, gap="medium"):
        with st.container(width=720):
            show_table(shown_recovery(table))
        with st.container(width=520):
            figure = recovery_chart(table, truth.model.approach)
            show_chart(figure, "recovery", "Each estimate's distance from its true value")
    if note := profile_note(truth.process.covariates, truth.profile):
        st.caption(plain(note))
