"""The chosen models on a page: their names, and their fits with progress or a refusal."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import streamlit as st

from pages.ui.progress import in_background
from pages.ui.shell import next_step
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.text import plain
from pages.ui.widgets import bound, show_error
from pages.ui.workspace import Workspace
from smp_core import progress
from smp_core.charts.theme import APPROACH_COLOURS
from smp_core.data import Visits
from smp_core.errors import DataError
from smp_core.fitting import Fit
from smp_core.model import APPROACHES, Model

APPROACH_IDEAS = {
    "sojourn": "choose the next state, then wait",
    "intensity": "the exits race; the first one wins",
}
_SYMBOLS = {"sojourn": "●", "intensity": "◆"}
_PATIENCE = 0.15  # seconds before a progress bar is worth showing
_QUICK_FIT = 0.3  # seconds that a page waits for a fit in the background


def approach_heading(approach: str, idea: bool = True) -> None:
    words = f' <span class="smp-aside">{APPROACH_IDEAS[approach]}</span>' if idea else ""
    symbol = f'<span style="color:{APPROACH_COLOURS[approach]}">{_SYMBOLS[approach]}</span>'
    st.html(f'<h3 class="smp-approach">{symbol} {APPROACHES[approach]}{words}</h3>')


def model_picker(work: Workspace, approach: str, **options: object) -> str:
    return bound(
        st.selectbox,
        f"{APPROACHES[approach]} model",
        work.project.chosen[approach],
        work.choose_model,
        key=f"model_{approach}",
        options=work.project.names(approach),
        **options,
    )


def _bar(slot: DeltaGenerator) -> progress.Listener:
    """Draws only once work is slow. Each redraw also lets a change of model interrupt the work."""
    due = time.monotonic() + _PATIENCE

    def show(what: str, done: float) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            slot.progress(done, plain(f"{what}: {done:.0%}"))
            due = now + _PATIENCE

    return show


@contextmanager
def _fitting(doing: str) -> Iterator[None]:
    slot = st.empty()
    with st.spinner(doing, show_time=True), progress.reporting(_bar(slot)):
        yield
    slot.empty()


def _fit_in_background(work: Workspace, model: Model, name: str) -> Fit | DataError | None:
    """A fit to visits can take long enough to want a Stop button. None until it has ended."""

    def compute() -> Fit | DataError:
        try:
            return work.fit(model)
        except DataError as error:
            return error

    doing = f"Fitting {APPROACHES[model.approach]}"
    return in_background(work, f"fit_{name}", model, compute, doing, patience=_QUICK_FIT)


def chosen_fits_are_ready(work: Workspace, approaches: Iterable[str] = APPROACHES) -> bool:
    """Whether `work.fit` would answer at once. If not, the progress has been drawn."""
    if not isinstance(work.stays, Visits):
        return True
    models = (work.project.model(work.project.chosen[approach]) for approach in approaches)
    return None not in [_fit_in_background(work, model, model.approach) for model in models]


def fit_or_explain(work: Workspace, model: str | Model) -> Fit | None:
    try:
        with _fitting("Fitting…"):
            return work.fit(model)
    except DataError as error:
        show_error(error)
        return None


def chosen_fits(work: Workspace, approaches: Iterable[str] = APPROACHES) -> dict[str, Fit]:
    """By approach. One that cannot be fitted is explained, with its remedy, and left out."""
    fits, problems, approaches = {}, dict[str, None](), list(approaches)
    if not chosen_fits_are_ready(work, approaches):
        return {}
    for approach in approaches:
        try:
            with _fitting(f"Fitting {APPROACHES[approach]}…"):
                fits[approach] = work.fit(work.project.chosen[approach])
        except DataError as error:
            problems[str(error)] = None
    for problem in problems:
        show_error(problem)
    if problems:
        next_step("model", "Change the model")
    return fits


def all_fits(work: Workspace) -> dict[str, Fit]:
    """Every kept model that can be fitted, by name. One still being fitted draws its progress."""
    fits, names, slot = {}, list(work.project.models), st.empty()
    show = _bar(slot)
    for done, name in enumerate(names):
        is_slow = isinstance(work.stays, Visits) and name not in work.project.chosen.values()
        if is_slow and _fit_in_background(work, work.project.model(name), f"kept_{done}") is None:
            continue
        stretch = done / len(names), (done + 1) / len(names)
        show(f"Fitting {name}", stretch[0])
        try:
            with progress.reporting(show), progress.part(f"Fitting {name}", *stretch):
                fits[name] = work.fit(name)
        except DataError as error:
            show_error(f"{name} is left out. {error}")
    slot.empty()
    return fits
