"""The column mapper: the guessed states and the questions, then the columns behind them."""

from functools import partial

import streamlit as st

from pages.ui.data.baseline import render_baseline
from pages.ui.data.found_graph import show_graph
from pages.ui.data.problems import render_notes
from pages.ui.data.questions import render_questions
from pages.ui.data.settings import render_settings
from pages.ui.data.sources import close_mapper, keep_answers_taken
from pages.ui.data.tables import choose_time_unit, counts_line, show_stays
from pages.ui.data.visits import render_meanings
from pages.ui.data.wide import render_wide_graph, render_wide_states
from pages.ui.tables import show_rows
from pages.ui.text import plain
from pages.ui.widgets import action, bound
from pages.ui.workspace import Workspace
from smp_core.data import summary
from smp_core.data.cells.table import Table
from smp_core.data.limits import MOST_STATES
from smp_core.data.mapping import LAYOUTS, ROLES
from smp_core.data.pending_file import PendingFile
from smp_core.data.roles import ROLE_TITLES
from smp_core.project.first_model import after_upload
from smp_core.project.workspace import REOPENING
from smp_core.tables.nouns import Noun

_HINTS = {
    "stays": "Each row gives a state, the next state, and a time or else a start and a stop.",
    "mstate": "Each stay has a row for every state that it could have led to.",
    "wide": "Each row gives the time or date at which the subject reached each state, "
    "or one of them if a column names the endpoint.",
    "events": "Each row gives the state that a subject was in at a time or date.",
    "visits": "Each row gives the state found at a visit. It may have begun at any time since the "
    "visit before.",
    "start_stop": "Each row covers a period, and says what happened at its end.",
}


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
            _render_columns(pending, table)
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


def _render_columns(pending: PendingFile, table: Table) -> None:
    found = pending.found
    mapping, layout = found.mapping, found.mapping.layout
    with st.container(horizontal=True):
        if len(table.sheets) > 1:
            change = partial(pending.set, "sheet")
            bound(
                st.selectbox, "Sheet", table.sheet, change, "sheet", options=table.sheets, width=170
            )
        bound(
            st.selectbox,
            "Layout",
            layout,
            partial(pending.set, "layout"),
            key="layout",
            options=list(LAYOUTS),
            format_func=LAYOUTS.get,
            help=_HINTS.get(layout or ""),
            width=350,
        )
        expected = pending.recommended.found.stays
        dated = expected and expected.report and expected.report.has_dates
        unit = mapping.time_unit or ("days" if dated else None)
        choose_time_unit(unit, partial(pending.set, "time_unit"), "mapper_time_unit")
    show_rows(table.preview(), height=160)
    if layout is None:
        return
    with st.container(horizontal=True):
        for role in ROLES[layout]:
            bound(
                st.selectbox,
                "Start of follow-up" if (layout, role) == ("wide", "start") else ROLE_TITLES[role],
                mapping.columns.get(role) if mapping.columns.get(role) in table.columns else None,
                partial(pending.set_column, role),
                key=f"role_{role}",
                options=list(table.columns),
                index=None,
                placeholder="No column",
                width=168,
            )
    states = table.find(mapping.columns.get("state") or "")
    if layout == "visits" and states and len(states.entries) <= MOST_STATES:
        labels = list(dict.fromkeys(mapping.same_states.get(x, x) for x in sorted(states.labels)))
        render_meanings(mapping, labels, partial(setattr, pending, "mapping"), "mapper")
