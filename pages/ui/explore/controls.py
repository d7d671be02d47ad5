"""The controls that Explore's views share."""

from functools import partial

import streamlit as st

from pages.ui.text import plain
from pages.ui.widgets import bound, choice, setting
from pages.ui.workspace import Workspace
from smp_core.project.cuts import read_cuts, written
from smp_core.project.exploration import GROUP_COUNTS, Exploration
from smp_core.project.settings import Settings
from smp_core.text.numerals import titled


def exploration(work: Workspace) -> Exploration:
    return Exploration.of(work.project, work.stays, work.remember)


def split_controls(work: Workspace) -> None:
    explored, stays = exploration(work), work.stays
    if stays.covariates.columns.empty:
        return
    choice(
        st.selectbox,
        "Split by",
        Settings.explore_by,
        ["", *map(str, stays.covariates)],
        format_func=lambda name: stays.label(name) if name else "Nothing",
        width=300,
    )
    if not explored.needs_cuts:
        return
    choice(
        st.segmented_control,
        "Groups of like size",
        Settings.explore_groups,
        GROUP_COUNTS,
        explored.group_count,
        disabled=bool(explored.cut_text),
    )
    key = Settings.explore_cuts.of(str(explored.by)).key

    def set_cuts(text: str) -> None:
        work.set_setting(key, written(read_cuts(text, explored.span)))

    bound(
        st.text_input,
        "Or cut at",
        explored.cut_text,
        set_cuts,
        key,
        placeholder="40, 60",
        width=130,
    )


def time_control(work: Workspace, explored: Exploration, label: str) -> None:
    def set_time(time: float | None) -> None:
        work.set_setting(Settings.explore_time, time)

    bound(
        st.number_input,
        plain(titled(label, explored.stays.time_unit)),
        explored.time,
        set_time,
        Settings.explore_time.key,
        min_value=0.0,
        max_value=explored.follow_up,
        format="%g",
        width=170,
    )


def reference_control(explored: Exploration) -> None:
    if len(labels := list(explored.seen.groups)) > 1:
        choice(st.selectbox, "Compare with", Settings.explore_reference, labels, width=200)


def pool_control(work: Workspace, explored: Exploration) -> None:
    if len(explored.stays.states) < 3:
        return
    with st.popover("Pool states", icon=":material/merge:"):
        bound(
            st.multiselect,
            "States to take as one",
            explored.pool,
            partial(work.set_setting, Settings.explore_pool),
            Settings.explore_pool.key,
            options=explored.state_styles.sorted(explored.stays.states),
            width=340,
        )
        usual = explored.usual_pool_name or "Alive"
        setting(
            st.text_input, "Name of the pool", Settings.explore_pool_name, "", placeholder=usual
        )
