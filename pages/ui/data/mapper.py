"""The column mapper: the guessed states and the questions, then the columns behind them."""

import weakref

import streamlit as st

from pages.ui.data.baseline import render_baseline
from pages.ui.data.columns import render_columns
from pages.ui.data.found_graph import show_graph
from pages.ui.data.newer import render_carried
from pages.ui.data.problems import render_notes
from pages.ui.data.questions import render_questions
from pages.ui.data.settings import render_settings
from pages.ui.data.sources import keep_answers_taken, render_corrected_upload
from pages.ui.data.tables import counts_line, show_stays
from pages.ui.data.wide import render_wide_graph, render_wide_states
from pages.ui.text import plain
from pages.ui.widgets import action
from pages.ui.workspace import Workspace
from smp_core.data.kinds import described
from smp_core.data.pending_file import PendingFile
from smp_core.project import intake
from smp_core.project.consent import awaits_choice
from smp_core.tables.nouns import Noun

_TAKEN = "taken_in_mapper"  # a draft: the file, and the recommendations taken for it so far


def render_mapper(work: Workspace, pending: PendingFile) -> None:
    if handover := intake.handover_of(work, pending):
        handover.file.review()
    _render_buttons(work, pending)
    if handover and not handover.file.is_same:
        render_carried(work, handover)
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
    if table and pending.found.mapping.takes_state_columns:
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
        render_corrected_upload(work)
        action("Cancel", intake.close_mapper, work, key="cancel_mapper")
        _use_button(work, pending, "use")


def _use_button(work: Workspace, pending: PendingFile, key: str) -> None:
    """One button, which gives what the page shows: an open question gets its recommended answer."""
    advice = pending.recommended
    waits = awaits_choice(pending.found)
    is_stuck = not advice.taken and (waits or pending.found.stays is None)
    if advice.taken:
        label = "Use all recommendations"
    elif waits:
        label = "Waiting for your choice"
    else:
        label = f"Use these {_noun(pending)}"
    action(label, _use, work, pending, key=key, type="primary", disabled=is_stuck)


def _render_states(work: Workspace, pending: PendingFile) -> None:
    """While questions are open, what is shown is what the recommended answers give."""
    advice = pending.recommended
    if waits := awaits_choice(advice.found):
        step = "Take the recommendations and then choose" if advice.taken else "Choose"
        st.warning(
            f"**One question needs your own choice**, as no answer is safe to recommend. {step} "
            "an answer on this page, or upload a corrected file.",
            icon=":material/help:",
        )
    if stays := advice.found.stays:
        counts = counts_line(stays, described(stays).totals(), Noun.guessed(stays))
        st.markdown(f"With the recommended answers: {counts}." if advice.taken else f"{counts}.")
    elif not waits:
        st.markdown("No stays can be formed yet. Check the choices under **Your file**, below.")
    if pending.found.mapping.layout == "wide" and pending.found.mapping.transitions:
        render_wide_graph(work, pending)
    elif advice.found.stays:
        show_graph(advice.found.stays)


def _use(work: Workspace, pending: PendingFile) -> None:
    """Take the recommendations, and use the file unless a question is still open."""
    advice = pending.recommended
    file, earlier = work.drafts.pop(_TAKEN, (None, ()))
    taken = (*(earlier if file and file() is pending else ()), *advice.taken)
    if advice.taken:
        pending.mapping = advice.mapping
    if intake.use_pending(work, pending):
        keep_answers_taken(work, taken)
    else:
        work.drafts[_TAKEN] = weakref.ref(pending), taken
