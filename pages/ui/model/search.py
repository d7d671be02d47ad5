"""One button that searches for the best distributions and covariates."""

from dataclasses import dataclass

import streamlit as st

from pages.ui.fits import approach_heading
from pages.ui.model.suggestion import covariates_that_matter, offered_to_user
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import action, bound, choice, control_row
from pages.ui.workspace import Workspace
from smp_core.data import Visits
from smp_core.errors import listing
from smp_core.model import APPROACHES
from smp_core.project.first_model import COVARIATES_THAT_MATTER
from smp_core.selection.arguments import NO_SEARCH_OF_VISITS
from smp_core.selection.search import SELECTION_CAVEAT, Search
from smp_core.tables.labels import numeral
from smp_core.tables.ranking import search_table

_KEEP = "search_keep"
_CRITERION_HELP = "Both weigh fit against size, and lower is better. BIC prefers smaller models."


@dataclass
class _Run:
    search: Search
    running: bool = True
    kept: tuple[str, ...] = ()


def render_search(work: Workspace) -> None:
    run: _Run | None = work.drafts.get("search")
    if run and run.search.data is not work.stays:
        run = work.drafts["search"] = None
    st.subheader("Let the data choose")
    if isinstance(work.stays, Visits):
        st.caption(NO_SEARCH_OF_VISITS)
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
        if run and run.running:
            action("Stop the search", _finish, work, run, key="stop_search", icon=":material/stop:")
        else:
            action(
                "Find the best models",
                _start,
                work,
                criterion,
                keep,
                key="start_search",
                icon=":material/search:",
            )
    if run and run.running:
        bar = st.progress(0.0, "Starting…")
        for share, label in run.search.steps():
            bar.progress(round(share, 2), plain(f"Trying distributions and covariates for {label}"))
        _finish(work, run)
        st.rerun()
    elif run:
        _render_outcome(work, run)
    else:
        st.caption(
            "Tries every distribution, covariate and timescale on each transition, under both "
            "approaches, and keeps the winners as new models."
        )


def _kept_covariates(work: Workspace) -> list[str]:
    """Those that matter are held in, so that the search cannot answer by dropping the question."""
    offered = offered_to_user(work)
    if not offered:
        return []
    chosen = work.project.settings.get(_KEEP, work.project.settings.get(COVARIATES_THAT_MATTER))
    if not isinstance(chosen, list):
        chosen = [] if work.project.example else covariates_that_matter(work)
    return bound(
        st.multiselect,
        "Always keep",
        [name for name in chosen if name in offered],
        lambda names: work.set_setting(_KEEP, names),
        key=_KEEP,
        options=offered,
        format_func=work.stays.label,
        placeholder="None",
        help="Held on every transition that has the events, whatever the criterion says.",
        width=420,
    )


def _start(work: Workspace, criterion: str, keep: list[str]) -> None:
    age = work.project.model(work.project.chosen["intensity"]).age_covariate
    search = Search(work.stays, criterion, None, offered_to_user(work), work.blocks, keep, age)
    work.drafts["search"] = _Run(search)


def _finish(work: Workspace, run: _Run) -> None:
    """Keep and choose the winners of the parts that were searched."""
    if not run.running:
        return
    run.running = False
    for approach in APPROACHES:
        if any(result.approach == approach for result in run.search.results):
            project = work.project
            best = run.search.best(approach, project.model(project.chosen[approach]))
            stem = f"{numeral(approach)}: Best by {run.search.criterion.upper()}"
            stem += "" if run.search.finished else ", stopped early"
            name = stem if project.models.get(stem) == best else project.unused_name(stem)
            work.set_model(name, best)
            work.choose_model(name)
            run.kept += (name,)


def _render_outcome(work: Workspace, run: _Run) -> None:
    if not run.kept:
        st.info("The search was stopped before any part was finished, so nothing has changed.")
        return
    opening = (
        "Finished."
        if run.search.finished
        else "Stopped: parts not listed below are as you had them."
    )
    kept = listing(f"“{name}”" for name in run.kept)
    st.success(plain(f"{opening} Kept and chosen: {kept}. {SELECTION_CAVEAT}"))
    searched = offered_to_user(work)
    if skipped := [work.stays.label(str(z)) for z in work.stays.covariates if z not in searched]:
        st.caption(plain(f"Not tried, as they suit no model: {listing(skipped)}."))
    with st.expander("Winners and runners-up", expanded=len(run.search.results) <= 6):
        columns = st.container(key="pair_search").columns(2, gap="medium")
        for approach, column in zip(APPROACHES, columns, strict=True):
            with column:
                approach_heading(approach, idea=False)
                show_table(search_table(run.search, approach), if_empty="Not reached.")
