"""Long work on a page: its progress, its Stop button, and the account of its failures."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import streamlit as st

from pages.ui.shell import fragment
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.text import plain
from pages.ui.widgets import control_row, redraw, show_error
from pages.ui.workspace import Workspace
from smp_core.errors import DataError
from smp_core.execution import progress
from smp_core.execution.background import Job, Task

T = TypeVar("T")
_WATCH_SECONDS = 0.5
_PATIENCE = 0.15  # seconds before a progress bar is worth showing


@contextmanager
def in_foreground(doing: str, slot: DeltaGenerator | None = None) -> Iterator[None]:
    """For work that the page waits for. Once it is slow, its progress is drawn in `slot`.

    Each redraw of the bar lets a press of any other control interrupt the work.
    """
    bar = slot.empty() if slot else st.empty()  # what the slot held is never seen stale
    due = time.monotonic() + _PATIENCE

    def show(what: str, done: float) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            bar.progress(done, plain(f"{what}: {done:.0%}"))
            due = now + _PATIENCE

    try:
        with st.spinner(doing, show_time=True), progress.reporting(show):
            yield
    except DataError:
        bar.empty()
        raise
    bar.empty()


def in_background(
    work: Workspace,
    name: str,
    key: Hashable,
    compute: Callable[[], T],
    doing: str,
    *,
    button: str | None = None,
    quiet: bool = False,
    patience: float = 0.0,
) -> T | None:
    """The result of `compute()` if it is ready; else its progress or its error is drawn.

    It runs once per `key`, which must hold all its inputs but the stays, and the page is redrawn
    when it ends. `name` is its own on the page. It starts at once, or when `button` is pressed.
    The bar and Stop act where the work calls `smp_core.execution.progress.report`.
    `quiet` shows a caption in place of the bar and Stop. The page waits `patience` seconds for it.
    """
    slot = st.empty()
    if button and not work.tasks.find(name, key):
        if not slot.button(button, key=f"{name}_start"):
            return None
        slot.empty()
    task = work.background(name, key, compute)
    task.wait(patience)
    running = task.running
    if task.finished:
        return task.result
    with slot.container():
        if running:
            watch(task, doing, name, quiet)
            return None
        for error in task.errors:
            show_error(error)
        if not task.errors:
            st.caption("Stopped before there was a result.")
        if st.button("Try again", key=f"{name}_again"):
            work.tasks.discard(name, key)
            work.background(name, key, compute)
            st.rerun()
    return None


def render_progress(job: Job[Any], key: str) -> bool:
    """True once the job has ended with results to show. The page is redrawn when it ends."""
    if job.running:
        watch(job, "Starting the workers", key)
        return False
    for error in job.errors:
        show_error(error)
    if len(job.results) < job.total:
        st.info(f"Stopped after {len(job.results):,} of {job.total:,} {job.noun}.")
    return bool(job.results)


def watch(task: Task[Any], doing: str, key: str, quiet: bool = False) -> None:
    """The bar and Stop of a running task. The page is redrawn when it ends."""
    inline = True

    def draw() -> None:
        # A rerun while the page is being drawn would lose a button's press further down.
        if not (task.running or inline):
            redraw()
        share, step = task.progress
        text = "Stopping…" if task.stopping else plain(f"{step or doing}…")
        if quiet:
            st.container(key=f"quiet_job_{key}").caption(text)
            return
        with control_row():
            st.progress(share, text)
            st.button("Stop", key=f"{key}_stop", on_click=task.stop, disabled=task.stopping)

    fragment(draw, run_every=_WATCH_SECONDS)
    inline = False
