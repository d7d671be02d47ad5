"""States with columns of their own, and the graph along which one row per subject is read."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pages.ui.graph_editor import graph_editor
from pages.ui.text import plain
from pages.ui.widgets import action, bound
from pages.ui.workspace import Workspace
from smp_core.data.cells.status import statuses
from smp_core.data.cells.table import Table
from smp_core.data.mapping import StateColumns
from smp_core.data.pending_file import PendingFile
from smp_core.data.visits.paths import found_transitions
from smp_core.graph import Graph
from smp_core.model import Pair

_GRAPH = "data_graph"


def render_wide_states(pending: PendingFile, table: Table) -> None:
    specs, is_wide = pending.found.mapping.state_columns, pending.found.mapping.layout == "wide"
    st.subheader("The states and their columns" if is_wide else "Events in further columns")
    with st.container(gap="xsmall"):
        for row, state in enumerate(pending.wide_states):
            with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
                bound(
                    st.text_input,
                    f"State {row + 1}" if row or not is_wide else "Everyone starts in",
                    pending.mapping.shown(state),
                    partial(pending.rename_state, state),
                    key=f"wide_name_{row}",
                    width=170,
                )
                if state in specs:
                    _render_columns(pending, table, state, specs[state], row)
        bound(
            st.selectbox,
            "Add a state",
            None,
            pending.add_state,
            key="wide_add",
            options=list(table.columns),
            index=None,
            placeholder=f"Choose the column with its time or {'date' if is_wide else 'status'}",
            width=348,
        )


def _render_columns(
    pending: PendingFile, table: Table, state: str, spec: StateColumns, row: int
) -> None:
    def select(label: str, field: str, options: list[str], **more: object) -> None:
        value = getattr(spec, field)
        forgotten: dict[str, Any] = {"value": None} if field == "status" else {}
        bound(
            st.selectbox,
            label,
            value,
            lambda new: pending.set_state_columns(
                state, replace(spec, **forgotten, **{field: new})
            ),
            key=f"wide_{field}_{row}",
            options=list(dict.fromkeys([*options, *([value] if value else [])])),
            width=170,
            **more,
        )

    when = "First seen with it" if spec.last_seen_without else "When it was reached"
    select(when, "time", list(table.columns))
    if pending.found.mapping.layout == "wide":
        select(
            "Last seen without it",
            "last_seen_without",
            list(table.columns),
            index=None,
            placeholder="The time is exact",
            help="For a state that was only found at a visit. It began between the two times.",
        )
    select(
        "Whether it was", "status", list(table.columns), index=None, placeholder="If time is given"
    )
    if spec.value is not None and (status := table.find(spec.status or "")):
        select("Entry for yes", "value", statuses(status))
    label = f"Delete **{plain(pending.mapping.shown(state))}**"
    action(label, pending.set_state_columns, state, None, key=f"delete_state_wide_{row}")


def render_wide_graph(work: Workspace, pending: PendingFile) -> None:
    found, shown = pending.found, pending.mapping.shown
    names = [shown(state) for state in pending.wide_states]
    pairs = [(shown(origin), shown(to)) for origin, to in found.mapping.transitions]
    graph: Graph | None = work.drafts.get(_GRAPH)  # kept for the places of its states
    if graph is None or list(graph.names) != names or set(graph.transitions) != set(pairs):
        graph = work.drafts[_GRAPH] = Graph.laid_out(names, pairs)

    def adopt(edited: Graph, _: Pair | None) -> None:
        if edited.transitions != work.drafts[_GRAPH].transitions:
            pending.set_transitions(edited.transitions)
        work.drafts[_GRAPH] = edited

    expected = pending.recommended.found.stays
    counts = found_transitions(expected) if expected else None
    graph_editor(graph, counts, "wide_graph", adopt, fixed_states=True)
    st.caption(
        "The rows are read along this graph: from each state, a subject goes to the earliest "
        "reached of the states that it has an arrow to. Name the states further down."
    )
