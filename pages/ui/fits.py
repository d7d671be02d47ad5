"""The chosen models on a page: their names, and their fits with progress or a refusal."""

from collections.abc import Container, Iterable
from typing import Any

import streamlit as st

from pages.ui.progress import in_background, in_foreground
from pages.ui.shell import next_step
from pages.ui.text import plain
from pages.ui.widgets import bound, show_error
from pages.ui.workspace import Workspace
from smp_core.charts.theme import APPROACH_COLOURS
from smp_core.data.capabilities import Feature
from smp_core.errors import DataError
from smp_core.execution.background import Task
from smp_core.fitting import Fit
from smp_core.model import APPROACHES, Model

APPROACH_IDEAS = {
    "sojourn": "choose the next state, then wait",
    "intensity": "the exits race; the first one wins",
}
_SYMBOLS = {"sojourn": "●", "intensity": "◆"}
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


def _fit_in_background(
    work: Workspace, model: Model, name: str, title: str, among_others: bool = True
) -> Fit | DataError | None:
    """A fit to visits can take long enough to want a Stop button. None until it has ended."""

    def compute() -> Fit | DataError:
        try:
            return work.fit(model)
        except DataError as error:
            return error

    heading, doing = st.empty(), f"Fitting {title}"
    found = in_background(work, f"fit_{name}", model, compute, doing, patience=_QUICK_FIT)
    if found is None and (task := _task(work, model, name)):
        # A bar names only its step, so several would not say whose Stop is whose.
        if not task.running:
            heading.markdown(f"**{plain(title)}** has not been fitted.")
        elif among_others:
            heading.markdown(f"**{plain(title)}**")
    return found


def _task(work: Workspace, model: Model, name: str) -> Task[Any] | None:
    return work.tasks.find(f"fit_{name}", model)


def _chosen(work: Workspace, approach: str) -> Model:
    return work.project.model(work.project.chosen[approach])


def _ready(work: Workspace, approaches: list[str]) -> list[str]:
    """Those for which `work.fit` would answer at once. The progress of the others is drawn."""
    if work.stays.supports(Feature.SPLIT_LIKELIHOOD):
        return approaches
    ended = {
        a: _fit_in_background(work, _chosen(work, a), a, APPROACHES[a], len(approaches) > 1)
        for a in approaches
    }
    return [approach for approach, found in ended.items() if found is not None]


def chosen_fits_are_ready(work: Workspace, approaches: Iterable[str] = APPROACHES) -> bool:
    """Whether `work.fit` would answer at once. If not, the progress has been drawn."""
    wanted = list(approaches)
    return _ready(work, wanted) == wanted


def fit_or_explain(work: Workspace, model: str | Model) -> Fit | None:
    try:
        with in_foreground("Fitting…"):
            return work.fit(model)
    except DataError as error:
        show_error(error)
        return None


def chosen_fits(
    work: Workspace, approaches: Iterable[str] = APPROACHES, *, all_or_none: bool = True
) -> dict[str, Fit]:
    """By approach. One that cannot be fitted is explained, with its remedy, and left out.

    Unless `all_or_none`, so is one that was stopped; the caller must then not ask for it again.
    """
    fits, problems, wanted = {}, dict[str, None](), list(approaches)
    ready = _ready(work, wanted)
    awaited = (_task(work, _chosen(work, a), a) for a in wanted if a not in ready)
    if any(all_or_none or not (task and task.stopping) for task in awaited):
        return {}
    for approach in ready:
        try:
            with in_foreground(f"Fitting {APPROACHES[approach]}…"):
                fits[approach] = work.fit(work.project.chosen[approach])
        except DataError as error:
            problems[str(error)] = None
    for problem in problems:
        show_error(problem)
    if problems:
        next_step("model", "Change the model")
    return fits


def _is_at_hand(work: Workspace, name: str, drawn: Container[str]) -> bool:
    model = work.project.model(name)
    if work.stays.supports(Feature.SPLIT_LIKELIHOOD):
        return True
    if name != work.project.chosen[model.approach]:
        place = list(work.project.models).index(name)
        return _fit_in_background(work, model, f"kept_{place}", name) is not None
    if model.approach not in drawn:
        return chosen_fits_are_ready(work, [model.approach])
    task = _task(work, model, model.approach)
    return task is not None and task.finished


def all_fits(work: Workspace, drawn: Container[str]) -> dict[str, Fit]:
    """Every kept model that can be fitted, by name. One still being fitted draws its progress.

    `drawn` are the approaches for whose chosen models the page has done that already.
    """
    fits = {}
    for name in work.project.models:
        if not _is_at_hand(work, name, drawn):
            continue
        try:
            with in_foreground(plain(f"Fitting {name}…")):
                fits[name] = work.fit(name)
        except DataError as error:
            show_error(f"{name} is left out. {error}")
    return fits
