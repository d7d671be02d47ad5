"""One button that searches for the best distributions and covariates."""

import math
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import pandas as pd
import streamlit as st

from pages.ui.fits import approach_heading
from pages.ui.model.suggestion import covariates_that_matter, offered_to_user
from pages.ui.progress import watch
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import action, bound, choice, control_row, show_error
from pages.ui.workspace import Workspace
from smp_core.data.capabilities import Feature
from smp_core.errors import listing
from smp_core.execution import progress
from smp_core.execution.background import Task
from smp_core.model import APPROACHES
from smp_core.project.settings import Settings
from smp_core.selection.finalists import IMPROVEMENT
from smp_core.selection.search import SELECTION_CAVEAT, Search
from smp_core.tables.labels import numeral
from smp_core.tables.ranking import search_table

_CRITERION_HELP = "Both weigh fit against size, and lower is better. BIC prefers smaller models."
_PREPARING = 0.2  # of the bar
_MOST_ROWS_SHOWN = 24


class _Outcome(NamedTuple):
    """Under one approach."""

    table: pd.DataFrame
    sentence: str
    chosen: str | None = None  # the name of the winner, if it was chosen


@dataclass
class _Searching:
    search: Search
    task: Task[None]
    outcomes: dict[str, _Outcome] = field(default_factory=dict)


def render_search(work: Workspace) -> None:
    run: _Searching | None = work.drafts.get("search")
    if run and run.search.data is not work.stays:
        run = work.drafts["search"] = None
    running = bool(run and run.task.running)
    if run and not running and not run.outcomes:
        _finish(work, run)
        st.rerun()
    st.subheader("Let the data choose")
    if reason := work.stays.why_not(Feature.SEARCH):
        st.caption(reason)
        return
    with control_row():
        criterion = choice(
            st.segmented_control,
            "Judge by",
            "criterion",
            ("aic", "bic"),
            format_func=str.upper,
            help=_CRITERION_HELP,
        )
        keep = _kept_covariates(work)
        action(
            "Find the best models",
            _start,
            work,
            criterion,
            keep,
            key="start_search",
            icon=":material/search:",
            disabled=running,
        )
    if run and running:
        watch(run.task, "Starting", "search")
    elif run:
        _render_outcome(work, run)
    else:
        st.caption(
            "Starts from your models and the suggested ones, tries other distributions, covariates "
            "and timescales on each transition, and keeps what is better as new models."
        )


def _kept_covariates(work: Workspace) -> list[str]:
    """Those that matter are held in, so that the search cannot answer by dropping the question."""
    offered = offered_to_user(work)
    if not offered:
        return []
    settings = work.project.settings
    chosen = settings.question.adjust_for if settings.search_keep is None else settings.search_keep
    if chosen is None:
        chosen = [] if work.project.example else covariates_that_matter(work)
    return bound(
        st.multiselect,
        "Always keep",
        [name for name in chosen if name in offered],
        lambda names: work.set_setting(Settings.search_keep, names),
        key=Settings.search_keep.key,
        options=offered,
        format_func=work.stays.label,
        placeholder="None",
        help="Held on every transition that has the events, whatever the criterion says.",
        width=420,
    )


def _start(work: Workspace, criterion: str, keep: list[str]) -> None:
    project = work.project
    start = [
        project.model(name) for name in dict.fromkeys([*project.chosen.values(), *project.models])
    ]
    search = Search(
        work.stays,
        criterion,
        cache=work.blocks,
        keep=keep,
        age_covariate=project.model(project.chosen["intensity"]).age_covariate,
        start=start,
        offered=offered_to_user(work),
    )
    work.tasks.discard("search", None)
    task = work.background("search", None, partial(_go_on, search))
    work.drafts["search"] = _Searching(search, task)


def _go_on(search: Search) -> None:
    with progress.part(None, 0.0, _PREPARING):
        search.prepare()
    share, doing = _PREPARING, "Starting"
    with closing(search.steps()) as steps:
        while True:
            with progress.step(doing, share, share):  # a fit's own progress only hears Stop
                if (coming := next(steps, None)) is None:
                    return
            share = _PREPARING + coming[0] * (1 - _PREPARING)
            doing = f"Trying distributions and covariates for {coming[1]}"


def _finish(work: Workspace, run: _Searching) -> None:
    """Keep the winners, and choose them unless the chosen model is better."""
    run.outcomes = {approach: _outcome(work, run.search, approach) for approach in APPROACHES}


def _outcome(work: Workspace, search: Search, approach: str) -> _Outcome:
    project, criterion = work.project, search.criterion.upper()
    base = project.model(own := project.chosen[approach])
    best, gain = search.best(approach, base), search.gain(base)
    table = search_table(search, approach, base)
    if replace(best, chosen_by=base.chosen_by) == base or abs(gain) < IMPROVEMENT:
        return _Outcome(table, f"Nothing better than “{own}” was found, so it stays chosen.")
    stem = f"{numeral(approach)}: Best by {criterion}"
    stem += "" if search.finished else ", stopped early"
    name = stem if project.models.get(stem) == best else project.unused_name(stem)
    work.set_model(name, best)
    work.notices += base.sharing_lost_in(best)
    if gain < 0:
        return _Outcome(
            table,
            f"“{own}” stays chosen: its {criterion} is {-gain:,.1f} lower than that of “{name}”, "
            "which had to hold in the covariates under “Always keep”.",
        )
    work.choose_model(name)
    if math.isnan(gain):
        return _Outcome(table, f"“{own}” has no {criterion} to compare with.", name)
    lower = f"Under {APPROACHES[approach]}, the {criterion} is {gain:,.1f} below that of “{own}”."
    return _Outcome(table, lower, name)


def _render_outcome(work: Workspace, run: _Searching) -> None:
    search, outcomes = run.search, run.outcomes.values()
    for error in run.task.errors:
        show_error(error)
    said = ["Finished." if search.finished else "Stopped early."]
    said_of_each = [outcome.sentence for outcome in outcomes]
    if chosen := [f"“{outcome.chosen}”" for outcome in outcomes if outcome.chosen]:
        said += [f"Kept and chosen: {listing(chosen)}.", *said_of_each, SELECTION_CAVEAT]
        st.success(plain(" ".join(said)))
    else:
        st.info(plain(" ".join(said + said_of_each)))
    for note in search.notes:
        st.warning(plain(note))
    searched = offered_to_user(work)
    if skipped := [work.stays.label(str(z)) for z in work.stays.covariates if z not in searched]:
        st.caption(plain(f"Not tried, as they suit no model: {listing(skipped)}."))
    short = sum(len(outcome.table) for outcome in outcomes) <= _MOST_ROWS_SHOWN
    with st.expander("Winners and runners-up", expanded=short):
        columns = st.container(key="pair_search").columns(2, gap="medium")
        for approach, column in zip(APPROACHES, columns, strict=True):
            with column:
                approach_heading(approach, idea=False)
                show_table(run.outcomes[approach].table, if_empty="Not reached.")
