"""The paths that subjects took: all of them counted, and a few in full."""

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.chart import show_chart
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import choice, control_row
from pages.ui.workspace import Workspace
from smp_core.assessment.observation.timelines import ORDERS, sampled_paths
from smp_core.charts.flow import STEPS_DRAWN, flow_chart
from smp_core.charts.timeline import timeline
from smp_core.project.exploration import Exploration
from smp_core.project.settings import Settings
from smp_core.project.subjects import counted_noun
from smp_core.tables import observed as tables

_DEPTHS = (2, 3, STEPS_DRAWN, 8)
_SAMPLES = (25, 50, 100, 200)


def render(work: Workspace, explored: Exploration) -> None:
    _render_flow(explored, explored.stays.caution)
    st.subheader("Timelines")
    _render_timelines(work, explored)


def _render_flow(explored: Exploration, caution: str | None) -> None:
    routes, group, depth = explored.routes, "", STEPS_DRAWN
    with control_row():
        if explored.by:
            present = [g for g, n in zip(routes.groups, routes.counts.sum(0), strict=True) if n]
            group = choice(
                st.selectbox,
                "Group",
                "explore_group",
                ["", *present],
                format_func=lambda label: label or "Everyone",
                width=200,
            )
        if routes.steps.shape[1] > STEPS_DRAWN + 1:
            depth = choice(st.segmented_control, "Steps drawn", "explore_depth", _DEPTHS, depth)
    chart = flow_chart(routes, explored.state_styles, group or None, depth)
    show_chart(chart, "flow", "The number of subjects along each path")
    st.caption(tables.routes_caption(explored.stays))
    show_warnings(list(filter(None, [caution, *explored.groups.notes])), "explore_notes")
    show_table(tables.route_table(routes, explored.by_title), "The commonest paths")


def _render_timelines(work: Workspace, explored: Exploration) -> None:
    stays, state, count = explored.stays, None, _SAMPLES[0]
    with control_row():
        order = choice(
            st.selectbox,
            "Sort by",
            "explore_order",
            list(ORDERS),
            format_func=ORDERS.get,
            width=260,
        )
        if order == "state":
            state = choice(
                st.selectbox, "State", Settings.explore_sort_state, explored.origins, width=200
            )
        if stays.n_subjects > count:
            count = choice(st.segmented_control, "How many", "explore_sample", _SAMPLES)
    paths = explored.kept(
        ("timelines", count, order, state),
        lambda: sampled_paths(stays, explored.groups, count, order, state),
    )
    chart = timeline(stays, paths, explored.state_styles, grouped=bool(explored.by))
    show_chart(chart, "timeline", "The stays of single subjects over time")
    if stays.n_subjects > count:
        many = plain(counted_noun(work.project, stays).many)
        st.caption(f"{count} of {stays.n_subjects:,} {many}, taken at even steps in this order.")
