"""The column mapper: the guessed states and the questions, then the columns behind them."""

import streamlit as st

from pages.ui.data.baseline import render_baseline
from pages.ui.data.columns import render_columns
from pages.ui.data.found_graph import show_graph
from pages.ui.data.problems import render_notes
from pages.ui.data.questions import render_questions
from pages.ui.data.settings import render_settings
from pages.ui.data.sources import close_mapper, keep_answers_taken
from pages.ui.data.tables import counts_line, show_stays
from pages.ui.data.wide import render_wide_graph, render_wide_states
from pages.ui.text import plain
from pages.ui.widgets import action
from pages.ui.workspace import Workspace
from smp_core.data import summary
from smp_core.data.pending_file import PendingFile
from smp_core.project.first_model import after_upload
from smp_core.project.workspace import REOPENING
from smp_core.tables.nouns import Noun


def render_mapper(work: Workspace, pending: PendingFile) -> None:
    _render_buttons(work, pending)
    states, questions = st.columns([11, 9], gap="large")
    with states:
        _render_states(work, pending)
    with questions:
        render_questions(pending)
    columns, result = st.columns(2, gap="large")
    with columns:
        st.subheader("Your file")
        if table := pending.table:
            render_columns(pending, table)
        render_baseline(pending)
        render_settings(pending)
    with result:
        if (stays := pending.recommended.found.stays) and stays.report:
            st.subheader(f"The {_noun(pending)} it gives")
            show_stays(stays, height=283)
            render_notes(stays.report.notes)
    if table and pending.found.mapping.layout == "wide":
        render_wide_states(pending, table)
        _use_button(work, pending, "use_below")


def _noun(pending: PendingFile) -> str:
    return "visits" if pending.recommended.found.mapping.is_of_visits else "stays"


def _render_buttons(work: Workspace, pending: PendingFile) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.container().markdown(
            f"Check how **{plain(pending.file_name)}** is read. "
            f"Nothing changes until you use these {_noun(pending)}."
        )
        action("Cancel", close_mapper, work, key="cancel_mapper")
        _use_button(work, pending, "use")


def _use_button(work: Workspace, pending: PendingFile, key: str) -> None:
    """One button, which gives what the page shows: an open question gets its recommended answer."""
    advice = pending.recommended
    label = "Use all recommendations" if advice.taken else f"Use these {_noun(pending)}"
    use = _use_recommendations if advice.taken else _use
    hopeless = not advice.taken and pending.found.stays is None
    action(label, use, work, pending, key=key, type="primary", disabled=hopeless)


def _render_states(work: Workspace, pending: PendingFile) -> None:
    """While questions are open, what is shown is what the recommended answers give."""
    advice = pending.recommended
    if stays := advice.found.stays:
        counts = counts_line(summary.data_summary(stays), Noun.guessed(stays))
        st.markdown(f"With the recommended answers: {counts}." if advice.taken else f"{counts}.")
    else:
        st.markdown("No stays can be formed yet. Check the choices under **Your file**, below.")
    if pending.found.mapping.layout == "wide" and pending.found.mapping.transitions:
        render_wide_graph(work, pending)
    elif advice.found.stays:
        show_graph(advice.found.stays)


def _use(work: Workspace, pending: PendingFile) -> None:
    # The guesses become part of the mapping, so that a saved project reads the same way.
    found = pending.found
    if saved := work.drafts.get(REOPENING):
        work.finish_opening(saved, pending.file_name, pending.content, pending.mapping)
    else:
        work.use_data(pending.file_name, pending.content, found.mapping, found.stays)
        work.edit(after_upload)
    close_mapper(work)


def _use_recommendations(work: Workspace, pending: PendingFile) -> None:
    advice = pending.recommended
    pending.mapping = advice.mapping
    if advice.found.stays:
        _use(work, pending)
        keep_answers_taken(work, advice.taken)
