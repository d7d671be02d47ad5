"""Lessons on the two approaches, and data simulated from a known truth."""

from importlib import import_module

import streamlit as st

import pages.ui.shell

# Only the open part is imported and computed.
PARTS = {"Lessons": "lessons", "Simulate": "simulate", "Study": "study"}


def render() -> None:
    with st.container(
        horizontal=True, vertical_alignment="center", width="content", key="learn_top"
    ):
        st.title("Learn", width="content")
        part = st.segmented_control(
            "Part of the page",
            list(PARTS),
            default="Lessons",
            required=True,
            key="part",
            bind="query-params",
            persist_state="session",
            label_visibility="collapsed",
        )
    import_module(f"pages.ui.learn.{PARTS[part or 'Lessons']}").render()


if __name__ == "__main__":
    pages.ui.shell.main()
