"""The panel in which states get their colours and their order."""

from functools import partial

import streamlit as st

from pages.ui.text import plain
from pages.ui.widgets import action, bound
from pages.ui.workspace import Workspace
from smp_core.project.settings import Settings


def render_state_styles(work: Workspace) -> None:
    styles = work.project.state_styles(work.stays)
    st.caption("Each state keeps its colour and its place in every chart, table and report.")
    with st.container(gap="xxsmall"):
        for place, state in enumerate(styles.order):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                bound(
                    st.color_picker,
                    f"Colour of {plain(state)}",
                    styles[state].colour,
                    partial(_set_colour, work, state),
                    key=f"state_colour_{state}",
                    label_visibility="collapsed",
                )
                st.text(state, width="stretch")
                for word, step in ("Up", -1), ("Down", 1):
                    # The style sheet hides the bold part, which is there for screen readers.
                    action(
                        f"{word} **{plain(state)}**",
                        _shift,
                        work,
                        state,
                        step,
                        key=f"shift_state_{word}_{state}",
                        type="tertiary",
                        disabled=not 0 <= place + step < len(styles.order),
                    )
    unchanged = not (work.project.settings.state_order or work.project.settings.state_colours)
    action("Back to the defaults", _reset, work, key="reset_state_styles", disabled=unchanged)


def _set_colour(work: Workspace, state: str, colour: str) -> None:
    work.set_setting(Settings.state_colours, work.project.settings.state_colours | {state: colour})


def _shift(work: Workspace, state: str, step: int) -> None:
    order = list(work.project.state_styles(work.stays).order)
    if state in order:  # another tab may have renamed it
        place = order.index(state)
        order.insert(max(place + step, 0), order.pop(place))
        work.set_setting(Settings.state_order, order)


def _reset(work: Workspace) -> None:
    work.set_setting(Settings.state_order, [])
    work.set_setting(Settings.state_colours, {})
