"""The slim line above every page: which data is loaded, and saving and opening projects."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import PurePath
from typing import Any

import streamlit as st

from pages.ui.state_styles import render_state_styles
from pages.ui.text import plain
from pages.ui.widgets import action, upload
from pages.ui.workspace import Workspace, forget_visitor
from smp_core.examples import SIMULATED, load_example
from smp_core.project import Project
from smp_core.project.file import SUFFIX
from smp_core.project.saving import download_of
from smp_core.project.subjects import counted_noun
from smp_core.project.workspace import INTAKE, REOPENING, UNPLACED
from smp_core.text.numerals import counted

_SAVE, _OPEN, _EARLIER = "save_project", "open_project", "earlier_work"


def render_project_bar(work: Workspace, show_data: bool) -> None:
    with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
        if show_data:
            st.caption(_about_the_data(work), width="stretch")
        with st.container(
            horizontal=True, wrap=False, width="content", vertical_alignment="center"
        ):
            with st.container(width="content", key="restore_slot"):
                if show_data:
                    _render_earlier_work(work)
            if show_data:
                _panel("State colours", "state_styles", render_state_styles, work)
            _panel("Save project", _SAVE, _render_save, work)
            _panel("Open project", _OPEN, _render_open, work)


def _render_earlier_work(work: Workspace) -> None:
    label, earlier = "Back to your earlier work", work.set_aside
    looks: dict[str, Any] = {"icon": ":material/undo:", "type": "tertiary"}
    if len(earlier) == 1:
        help_ = f"Return to {plain(earlier[0].title)}, as you left it."
        action(label, work.restore_replaced, earlier[0], key="restore", help=help_, **looks)
    elif earlier:
        with st.popover(label, key=_EARLIER, on_change="rerun", **looks).container(gap=None):
            st.caption("The latest comes first. Your present work takes its place here.")
            for place, project in enumerate(earlier):
                about = counted(len(project.models), "model")
                about += "" if project.content else ", asks for its file"
                title = f"{plain(project.title)} :gray[({about})]"
                action(title, _restore, work, project, key=f"restore_{place}", type="tertiary")


def _restore(work: Workspace, project: Project) -> None:
    st.session_state[_EARLIER] = False
    work.restore_replaced(project)


def _panel(label: str, key: str, render: Callable[[Workspace], None], work: Workspace) -> None:
    panel = st.popover(label, type="tertiary", key=key, on_change="rerun")
    if panel.open:
        with panel, st.container(width=380):
            render(work)


def render_waiting_project(work: Workspace, page: str) -> None:
    """Say what a file has changed, point to one that waits, or ask for a project's data."""
    handover, is_asking = work.drafts.get(REOPENING), work.drafts.keys() & {REOPENING, UNPLACED}
    if handover and handover.saved:
        why = (
            "Its file raises a question that was not asked when it was saved, so its earlier "
            "results may be wrong."
            if handover.file.is_same
            else f"{plain(handover.pending.file_name)} needs a look first."
        )
        st.warning(
            f"**The project on {plain(handover.earlier_name)} is not open yet.** {why} "
            "Answer on the **Data** page. Its models and settings are kept.",
            icon=":material/help:",
        )
    elif is_asking and page != "data":
        st.warning(
            "**The file that you uploaded last is not in use yet.** It waits for your answer on "
            "the **Data** page.",
            icon=":material/help:",
        )
    elif work.revision and not (page == "data" and work.drafts.keys() & {INTAKE, UNPLACED}):
        # By name, since it draws its progress with the shell, which imports this module.
        import_module("pages.ui.data.newer").render_revision(work, work.revision, page)
    if work.waiting is None:
        return
    project = work.waiting.project
    with st.container(border=True):
        st.markdown(
            f"**This project was saved without its data.** To finish opening it, choose "
            f"**{plain(project.file_name)}** or a newer version of that file. "
            "Until then your present work stays as it is."
        )
        upload("The project's data file", "project_data", work.supply_data)
        with st.container(horizontal=True):
            if project.example:
                verb = "Download" if project.example == "asthma" else "Use"
                label = f"{verb} the example's data"
                action(label, _supply_example, work, project.example, key="supply_example")
            action("Cancel", setattr, work, "waiting", None, key="cancel_opening")


def _about_the_data(work: Workspace) -> str:
    project, stays = work.project, work.stays
    kind = "Simulated example" if project.example in SIMULATED else "Example"
    if project.example is None:
        kind = "Your data"
    many = plain(counted_noun(project, stays).many)
    return (
        f":{'green' if project.example is None else 'violet'}-badge[{kind}] "
        f"**{plain(project.title)}** · {stays.n_subjects:,} {many} · {stays.extent}"
    )


def _render_save(work: Workspace) -> None:
    project = work.project
    st.markdown("One file with your graph, models and choices, to carry on from or to share.")
    # The user's own rows leave the server only if asked for.
    with_data = st.checkbox(
        "Include the data",
        value=project.example is not None,
        key=f"save_with_data_{project.example is not None}",
        persist_state="session",
    )
    st.caption(
        f"The file will hold all of {plain(project.file_name)}. Keep it as safe as the data itself."
        if with_data
        else f"The file will hold no rows. Opening it will ask for {plain(project.file_name)}."
    )
    stem = re.sub(r"[^\w. -]+", "_", PurePath(project.file_name).stem) or "project"
    st.download_button(
        "Download the project",
        download_of(work, with_data),
        file_name=stem + SUFFIX,
        mime="application/octet-stream",
        on_click="ignore",
        type="primary",
        icon=":material/download:",
    )


def _render_open(work: Workspace) -> None:
    def open_project(_: str, content: bytes) -> None:
        work.open_project(content)
        st.session_state[_OPEN] = False

    upload(f"A project file ({SUFFIX})", "project_file", open_project)
    with st.expander("Erase my work from the server", type="compact"):
        st.caption("Removes your data and models, and starts again. This cannot be undone.")
        action("Erase everything", _erase, key="erase")


def _erase() -> None:
    forget_visitor()
    st.session_state[_OPEN] = False


def _supply_example(work: Workspace, key: str) -> None:
    example = load_example(key)
    work.supply_data(example.file_name, example.content)
