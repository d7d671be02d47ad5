"""Everything that the canvas does, as rows of ordinary controls for the keyboard."""

from functools import partial

import streamlit as st

from pages.ui.graph_editor import select_transition
from pages.ui.text import plain
from pages.ui.widgets import action, bound, control_row
from pages.ui.workspace import Workspace
from smp_core.data.kinds import described
from smp_core.errors import ModelError
from smp_core.graph import Graph
from smp_core.model import arrow
from smp_core.text.numerals import counted

_MOST_ROWS = 20


def render_graph_table(work: Workspace, editor_key: str) -> None:
    states, transitions = st.columns([2, 3], gap="large")
    with states, st.container(gap="xsmall"):
        _render_states(work)
    with transitions, st.container(gap="xsmall"):
        _render_transitions(work, editor_key)
    st.caption(
        "The canvas takes keys too: Tab to a state or arrow, then Enter selects, Delete deletes, "
        "F2 renames, the arrow keys move, and + starts a transition that Enter on another state "
        "ends. Ctrl+Z undoes."
    )


def _render_states(work: Workspace) -> None:
    st.markdown("**States**")
    for row, name in enumerate(work.graph.names):
        with st.container(horizontal=True, vertical_alignment="center"):
            bound(
                st.text_input,
                f"Name of state {row + 1}",
                name,
                partial(work.rename_state, name),
                key=f"state_name_{row}",
                label_visibility="collapsed",
            )
            _delete(f"state {name}", f"delete_state_{row}", work, Graph.without_state, name)
    with st.container(horizontal=True):
        action("Add a state", work.edit_graph, _with_new_state, key="add_state")
        action("Undo the last edit", work.undo, key="undo_graph", disabled=not work.can_undo)


def _render_transitions(work: Workspace, editor_key: str) -> None:
    st.markdown("**Transitions**")
    names, pairs = work.graph.names, work.graph.transitions
    with control_row():
        origin = st.selectbox("From", names, key="new_origin")
        st.selectbox("To", names, index=len(names) - 1 if names else None, key="new_destination")
        action("Add the transition", _add_transition, work, key="add_transition")
    if len(pairs) > _MOST_ROWS:
        pairs = tuple(pair for pair in pairs if pair[0] == origin)
        st.caption(f"Listing those that leave {plain(origin)}. Change **From** to see others.")
    noun = described(work.stays).on_arrow
    for row, pair in enumerate(pairs):
        count = work.stays.arrow_counts.get(pair, 0)
        with st.container(horizontal=True, vertical_alignment="center"):
            label, key = plain(arrow(*pair)), f"select_transition_{row}"
            with st.container(width="stretch"):
                action(label, select_transition, editor_key, pair, key=key, type="tertiary")
            st.caption(counted(count, noun), width="content")
            _delete(
                arrow(*pair), f"delete_transition_{row}", work, Graph.without_transitions, [pair]
            )


def _delete(what: str, key: str, work: Workspace, *edit: object) -> None:
    # The style sheet hides the bold part, which is there for screen readers.
    action(f"Delete **{plain(what)}**", work.edit_graph, *edit, key=key)


def _with_new_state(graph: Graph) -> Graph:
    return graph.with_state(graph.unused_name())


def _add_transition(work: Workspace) -> None:
    ends = st.session_state["new_origin"], st.session_state["new_destination"]
    if None in ends:
        raise ModelError("A transition joins two states. Choose both.")
    work.edit_graph(Graph.with_transition, *ends)
