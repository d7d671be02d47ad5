"""Explore: what the data show before any model."""

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.data.visits import show_pairs
from pages.ui.explore import curves, paths
from pages.ui.explore.controls import exploration, split_controls
from pages.ui.shell import main, next_step, on_its_own
from pages.ui.widgets import open_tab
from pages.ui.workspace import Workspace, workspace
from smp_core.assessment.visits.halfway import HALFWAY
from smp_core.data import Visits
from smp_core.tables.visits import NO_STAYS

VIEWS = {
    "States over time": curves.render_occupancy,
    "Time in each state": curves.render_mean_times,
    "How stays end": curves.render_endings,
    "Paths": paths.render_flow,
    "Timelines": paths.render_timelines,
    "Rates": paths.render_rates,
}
_OF_STAYS = ("How stays end", "Rates")
_WITHOUT_NOTES = ("Paths", "Timelines", "Rates")  # the others show the data's caution themselves


def render() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title("Explore", width="content")
        split_controls(workspace())
        st.space("stretch")
        next_step("model", "Next: the model")
    view, tab = open_tab("explore_view", list(VIEWS))
    with tab:
        on_its_own(lambda work: _render_view(work, view))


def _render_view(work: Workspace, view: str) -> None:
    stays = work.stays
    if isinstance(stays, Visits) and view in _OF_STAYS:
        st.info(NO_STAYS)
        show_pairs(stays, work.project.state_styles(stays).order)
        return
    VIEWS[view](work, exploration(work))
    if view in _WITHOUT_NOTES and (
        caution := HALFWAY if isinstance(stays, Visits) else stays.caution
    ):
        show_warnings([caution], "explore_caution")


if __name__ == "__main__":
    main()
