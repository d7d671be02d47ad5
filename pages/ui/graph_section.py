"""The workspace's graph: the canvas, where it and the data disagree, and the table."""

import streamlit as st

from pages.ui.data.visits import show_pairs
from pages.ui.graph_editor import graph_editor
from pages.ui.graph_table import render_graph_table
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.tables import show_rows
from pages.ui.text import plain
from pages.ui.widgets import action
from pages.ui.workspace import Workspace
from smp_core.data import Visits
from smp_core.data.visits.paths import (
    found_transitions,
    impossible_rows,
    impossible_sentence,
)
from smp_core.errors import listing
from smp_core.graph import Graph
from smp_core.model import Pair, arrow
from smp_core.text.numerals import counted

KEY = "graph"
_MOST_ROWS = 500


def render_graph_section(work: Workspace) -> Pair | None:
    """Draw the section, and return the selected transition."""
    counts = work.stays.arrow_counts
    styles = work.project.state_styles(work.stays)
    selected = graph_editor(work.graph, counts, KEY, work.set_graph, history=work, styles=styles)
    with st.container(key="graph_mismatches"):
        if isinstance(work.stays, Visits):
            _render_for_visits(work, work.stays)
        else:
            _render_mismatches(work)
    table = st.expander(
        "Edit the graph as a table", key="graph_table", on_change="rerun", type="compact"
    )
    if table.open:
        with table:
            render_graph_table(work, KEY)
    return selected


def _render_for_visits(work: Workspace, visits: Visits) -> None:
    drawn = work.graph.transitions
    rows = work.remember(("impossible_rows", drawn), lambda: impossible_rows(visits, drawn))
    if len(rows):
        missing = [pair for pair in found_transitions(visits) if pair not in drawn]
        with _warning_row(plain(impossible_sentence(rows))):
            if missing:
                label = f"Draw {plain(listing((arrow(*pair) for pair in missing), 3))}"
                action(label, work.edit_graph, Graph.with_transitions, missing, key="draw_missing")
        with st.expander("The visits that have no path", type="compact"):
            show_rows(rows.head(_MOST_ROWS).rename(columns=str.capitalize), height=200)
    label = "With visits, the drawing says which transitions are direct. See the pairs"
    with st.expander(label, type="compact", key="visit_pairs"):
        show_pairs(visits, work.project.state_styles(visits).order)


def _render_mismatches(work: Workspace) -> None:
    counts, drawn = work.stays.transition_counts, work.graph.transitions
    if missing := [pair for pair in counts if pair not in drawn]:
        named = listing(f"{arrow(*pair)} ({counted(counts[pair], 'event')})" for pair in missing)
        message = (
            f"**In the data but not drawn:** {plain(named)}. "
            "No rows are left out, so the models need an arrow for every observed transition."
        )
        if work.project.mapping.layout == "wide":
            message += " To read it along another graph, change how it is read on the Data page."
        with _warning_row(message):
            label = "Draw it" if len(missing) == 1 else f"Draw all {len(missing)}"
            action(
                label,
                work.edit_graph,
                Graph.with_transitions,
                missing,
                key="draw_missing",
                width=130,
            )
    if unseen := [pair for pair in drawn if pair not in counts]:
        named = listing(arrow(*pair) for pair in unseen)
        with _warning_row(
            f"**Drawn but never observed:** {plain(named)}. "
            "With no events it cannot be estimated, so the models give it no chance of happening."
        ):
            label = "Remove it" if len(unseen) == 1 else f"Remove all {len(unseen)}"
            action(
                label,
                work.edit_graph,
                Graph.without_transitions,
                unseen,
                key="remove_unseen",
                width=130,
            )


def _warning_row(message: str) -> DeltaGenerator:
    row = st.container(horizontal=True, vertical_alignment="center", wrap=False)
    row.warning(message, icon=":material/warning:")
    return row
