"""Explore: what the data show before any model."""

import streamlit as st

import pages.ui.shell
from pages.ui.explore import curves, paths
from pages.ui.explore.controls import exploration, split_controls
from pages.ui.file_check import render_file_check
from pages.ui.shell import next_step, on_its_own
from pages.ui.widgets import open_tab
from pages.ui.workspace import workspace

VIEWS = {
    "States over time": curves.render_occupancy,
    "Time in each state": curves.render_mean_times,
    "How stays end": curves.render_endings,
    "Paths": paths.render,
}


def render() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title("Explore", width="content")
        split_controls(workspace())
        st.space("stretch")
        next_step("model", "Next: the model")
    render_file_check(workspace())
    view, tab = open_tab("explore_view", list(VIEWS))
    with tab:
        on_its_own(lambda work: VIEWS[view](work, exploration(work)))


if __name__ == "__main__":
    pages.ui.shell.main()
