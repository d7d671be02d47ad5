"""The frame around every page: navigation, the line about the data, and messages.

A page is a file in `pages/` that draws its own title in `render()`. A cold server runs it
without `app.py`, so it ends by calling `main()`. It imports this module before any other of ours,
and so waits for a thread that is already doing so: two at once would meet half-loaded modules.
"""

import weakref
from collections.abc import Callable
from functools import partial, wraps
from importlib import import_module

import streamlit as st

from pages.ui.merged_views import follow_merged_views
from pages.ui.project_bar import render_project_bar, render_waiting_project
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.text import plain
from pages.ui.widgets import begin_run, show_error, show_leftover_refusals
from pages.ui.workspace import (
    Workspace,
    keep_across_reloads,
    one_snapshot,
    tie_uploads_to_workspace,
    workspace,
)
from smp_core.common.resources import asset_path, asset_text
from smp_core.errors import DataError

PRODUCT = "SMP Explorer"
PAGES = ("data", "explore", "model", "compare", "predict", "report", "learn")
_NEEDS_NO_DATA = ("learn",)
_NEEDS_MODELS = ("model", "compare", "predict", "report")


def main() -> None:
    page = st.navigation([_page(name) for name in PAGES], position="top")
    st.set_page_config(f"{page.title} · {PRODUCT}", str(asset_path("icon.svg")), layout="wide")
    st.logo(str(asset_path("icon.svg")))
    st.html(asset_path("styles.css"))
    st.html(asset_path("tables.css"))
    with st.container(key="table_script"):
        script = asset_text("shared/files.js", "shared/tables.js", "reveal.js")
        # In a block, so that running it again declares nothing twice.
        st.html(f"<script>{{{script}}}</script>", unsafe_allow_javascript=True)
    page.run()


def title_row(title: str) -> DeltaGenerator:
    """A page's title, with room beside it for what applies to the whole page."""
    row = st.container(horizontal=True, vertical_alignment="center", gap="medium", key="title_row")
    row.title(title, width="content")
    return row


def next_step(page: str, text: str) -> None:
    """A link to the page that comes next, as in `next_step("compare", "Compare the fits")`."""
    with st.container(key=f"next_step_{page}", width="content"):
        icon = ":material/arrow_forward:"
        st.page_link(_page(page), label=text, icon=icon, icon_position="right")


def side_step(page: str, text: str) -> None:
    """A plain link to the page that answers another question."""
    st.page_link(_page(page), label=text, icon=":material/arrow_outward:", icon_position="right")


def fragment(draw: Callable[[], object], run_every: float | None = None) -> None:
    """Draw a part whose controls redraw it alone, unless another tab has changed the rest."""
    work = workspace()
    stays, models = weakref.ref(work.stays), (work.project.models, work.project.chosen)

    @wraps(draw)  # Streamlit tells fragments apart by their function's name
    def part() -> None:
        with one_snapshot() as now:
            if now.stays is not stays() or (now.project.models, now.project.chosen) != models:
                st.rerun()
            try:
                draw()
            except DataError as error:
                show_error(error)

    st.fragment(part, run_every=run_every)()  # noqa: TID251


def on_its_own(render: Callable[[Workspace], None]) -> None:
    """A `fragment` that is handed the workspace."""
    fragment(lambda: render(workspace()))


def switch_to(page: str) -> None:
    st.switch_page(_page(page))


def _page(name: str) -> st.Page:
    render = partial(render_page, name)
    return st.Page(render, title=name.title(), url_path=name, default=name == PAGES[0])


def render_page(name: str) -> None:
    with one_snapshot() as work:
        _render_framed(name, work)


def _render_framed(name: str, work: Workspace) -> None:
    begin_run(name)
    follow_merged_views(work)
    keep_across_reloads()
    tie_uploads_to_workspace()
    # Fixed slots: a message that comes or goes must not make the page below start over.
    bar, messages = st.container(key="shell_bar"), st.container(key="shell_messages")
    with bar:
        render_project_bar(work, show_data=name not in _NEEDS_NO_DATA)
    with messages:
        render_waiting_project(work, name)
    try:
        if name in _NEEDS_MODELS and work.project.settings.suggestion_due:
            import_module("pages.ui.model.suggestion").render_first_models(work)
        else:
            import_module(f"pages.{name}").render()
    except DataError as error:
        show_error(error)
    while work.notices:
        messages.info(plain(work.notices.pop(0)), icon=":material/info:")
    show_leftover_refusals()
