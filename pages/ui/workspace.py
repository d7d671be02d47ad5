"""Find the visitor's workspace. A cookie with a random token finds it again after a reload."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import streamlit as st

from pages.ui.streamlit_private import (
    keep_uploads_in_memory,
    let_runs_reach_the_browser,
    print_address,
    uploads_of_session,
)
from smp_core.common.resources import asset_text
from smp_core.project import Workspace
from smp_core.project.visitors import IdleLimits, Visitors

__all__ = ["Workspace", "workspace"]

# The session holds only the token, so that dropping a workspace frees its memory.
TOKEN = "visitor_token"
_WATCHER, _DEAD = "visitor_watcher", "dead_token"
_EXPIRED = (
    "Your earlier work was cleared from the server's memory, so this is the example again. "
    "To carry on, open a saved project."
)
_DRAWING: ContextVar[Workspace | None] = ContextVar("drawing", default=None)

# Made on import, which Python does once even when the first visitors arrive together.
VISITORS = Visitors(IdleLimits.from_environment())
VISITORS.sweep_in_background()
keep_uploads_in_memory()
let_runs_reach_the_browser()
print_address()  # under `streamlit run`, nothing of ours runs before the first visit


def workspace() -> Workspace:
    """While a page is drawn it stands still; in a callback it is as it is now."""
    if drawing := _DRAWING.get():
        return drawing
    known = st.session_state.get(TOKEN)
    for token in (known, st.context.cookies.get(_cookie_name())):
        if found := VISITORS.find(token):
            st.session_state[TOKEN] = token
            return found
    st.session_state[TOKEN], fresh = VISITORS.admit()
    if known:
        st.session_state[_DEAD] = known
        fresh.notices.append(_EXPIRED)
    return fresh


@contextmanager
def one_snapshot() -> Iterator[Workspace]:
    """Draw from one workspace at one moment, whatever another tab does meanwhile."""
    work = workspace()
    outer = _DRAWING.set(work)
    try:
        with work.pinned():
            yield work
    finally:
        _DRAWING.reset(outer)


def forget_visitor() -> None:
    """Erase the workspace and all that this tab holds. The other tabs follow the cookie."""
    workspace()  # so that the token is the one that holds the work
    token = st.session_state[TOKEN]
    VISITORS.forget(token)
    st.session_state.clear()
    st.session_state[_DEAD] = token


def tie_uploads_to_workspace() -> None:
    """Streamlit holds uploads for as long as a tab is open, so they must go with the workspace."""
    if uploads := uploads_of_session():
        VISITORS.when_forgotten(st.session_state[TOKEN], *uploads)


def keep_across_reloads() -> None:
    """Give the browser its token, in a cookie that ends when the browser closes."""
    seen = st.session_state.get(_DEAD), st.context.cookies.get(_cookie_name())
    dead = [token for token in seen if isinstance(token, str) and not VISITORS.find(token)]
    with st.container(key="visitor_cookie"):
        # Registered on each run, because AppTest starts each app with an empty registry.
        st.components.v2.component("visitor", js=asset_text("visitor.js"))(
            key=_WATCHER,
            data={"name": _cookie_name(), "token": st.session_state[TOKEN], "dead": dead},
            on_cookie_change=_follow_cookie,
        )


def _follow_cookie() -> None:
    """Another tab has written its token, as after a restart or Erase: share its workspace."""
    token = st.session_state.get(_WATCHER, {}).get("cookie")
    if not isinstance(token, str):
        return
    if VISITORS.join(st.session_state.get(TOKEN), token):
        st.session_state[TOKEN] = token
    else:
        st.session_state[_DEAD] = token


def _cookie_name() -> str:
    # Browsers share cookies between ports, and two servers must not overwrite each other's.
    return f"smp_visitor_{st.get_option('server.port')}"
