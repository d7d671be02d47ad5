"""The views that rest on Aalen–Johansen curves."""

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.chart import show_chart
from pages.ui.data.visits import show_pairs
from pages.ui.explore.controls import pool_control, reference_control, time_control
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import choice, control_row, setting
from pages.ui.workspace import Workspace
from smp_core.charts.observed import ObservedCharts
from smp_core.charts.theme import Figure
from smp_core.data.capabilities import Feature
from smp_core.project.exploration import Exploration
from smp_core.project.settings import Settings
from smp_core.tables import observed as tables

_STACKED, _CURVES = "Stacked", "Curves"
_PANELS_IN_A_ROW = 3


def render_occupancy(work: Workspace, explored: Exploration) -> None:
    with st.spinner("Counting…", show_time=True):
        seen = explored.seen
    zoomed = work.project.settings.explore_zoom
    until = explored.time if zoomed else explored.follow_up
    with control_row():
        # A second row of panels would put the gravest state out of view.
        first = explored.styles.gravest if len(seen.states) > _PANELS_IN_A_ROW else None
        chart = _chosen_chart(explored.charts(until), "explore", first)
        pool_control(work, explored)
        time_control(work, explored, "Time of interest")
        setting(st.toggle, "Zoom to it", Settings.explore_zoom, False)
    show_chart(chart, "observed", "The observed share of subjects in each state over time")
    st.caption(tables.OCCUPANCY)
    show_warnings(seen.notes, "explore_notes")
    reference_control(explored)
    show_table(explored.at_time_table("occupancy"), f"After {explored.time_title}")
    _note_unadjusted(explored)
    show_table(tables.at_risk_table(seen, explored.styles, until), "Numbers at risk")


def render_mean_times(work: Workspace, explored: Exploration) -> None:
    with st.spinner("Counting…", show_time=True):
        seen = explored.seen
    with control_row():
        time_control(work, explored, "Up to")
        reference_control(explored)
        pool_control(work, explored)
    chart = explored.charts(explored.time).mean_times()
    show_chart(chart, "mean_times", "The mean time in each state")
    show_table(explored.at_time_table("mean_time"), f"Mean time within {explored.time_title}")
    st.caption(tables.MEAN_TIME)
    _note_unadjusted(explored)
    show_warnings(seen.notes, "explore_notes")


def render_endings(work: Workspace, explored: Exploration) -> None:
    if reason := work.stays.why_not(Feature.STAY_LENGTHS):
        st.info(reason)
        show_pairs(work.stays, explored.state_styles.order)
        return
    with control_row():
        state = choice(
            st.selectbox, "Stays in", Settings.explore_stay_state, explored.origins, width=200
        )
        whole = work.project.settings.explore_whole
        with st.spinner("Counting…", show_time=True):
            charts = explored.ending_charts(state, whole)
        chart = _chosen_chart(charts, "explore_ending")
        setting(st.toggle, "All follow-up", Settings.explore_whole, False)
    show_chart(chart, "endings", "How the stays in one state end, by time in the state")
    st.caption(tables.ENDINGS)
    show_warnings(charts.seen.notes, "explore_notes")
    show_table(explored.ending_table(state), f"The stays in {state}")
    st.caption(tables.ENDING_COUNTS)
    show_table(explored.transition_table(), "The stays in every state")
    show_table(explored.rate_table(), "Events and rates", "No stay ends in a transition.")
    st.caption(plain(tables.rates_caption(explored.stays)))


def _chosen_chart(charts: ObservedCharts, key: str, first: str | None = None) -> Figure:
    """Groups are overlaid by default, since that is how they compare."""
    usual = _CURVES if charts.seen.by else _STACKED
    if (
        choice(st.segmented_control, "Chart", f"{key}_chart", [_STACKED, _CURVES], usual)
        == _STACKED
    ):
        return charts.stacked()
    state = choice(
        st.selectbox,
        "Show",
        f"{key}_shown_state",
        ["", *charts.styles.sorted(charts.seen.states)],
        first,
        format_func=lambda name: charts.names.get(name, name) or "All",
        width=200,
    )
    bands = setting(st.toggle, "95% bands", "explore_bands", True)
    return charts.overlaid([state] if state else None, bands)


def _note_unadjusted(explored: Exploration) -> None:
    if explored.by:
        st.caption(tables.UNADJUSTED)
