"""Model: draw the graph, and choose a distribution and covariates for each transition."""

import streamlit as st

import pages.ui.shell
from pages.ui.cautions import show_cautions
from pages.ui.file_check import render_file_check
from pages.ui.fits import approach_heading, chosen_fits_are_ready, fit_or_explain
from pages.ui.graph_editor import select_transition
from pages.ui.graph_section import KEY, render_graph_section
from pages.ui.model.choices import render_choices
from pages.ui.model.library import render_library
from pages.ui.model.search import render_search
from pages.ui.model.sharing import render_sharing
from pages.ui.model.suggestion import render_reasons, render_starting_points
from pages.ui.shell import next_step, title_row
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.verdict import render_verdict
from pages.ui.visit_fits import render_fit_notes, render_markov_answer, render_simpler_models
from pages.ui.widgets import bound
from pages.ui.workspace import Workspace, workspace
from smp_core.data.visits.paths import explains
from smp_core.model import APPROACHES, Pair, arrow
from smp_core.tables import explanations
from smp_core.tables.cautions import of_fits
from smp_core.tables.fits import model_table
from smp_core.tables.ranking import fit_summary

_EVERYWHERE = "All transitions"


def render() -> None:
    work = workspace()
    complete = explains(work.stays, work.graph.transitions)
    with title_row("Model"):
        if complete and work.graph.transitions:
            st.space("stretch")
            render_starting_points(work)
            next_step("compare", "Compare the two approaches")
    drawing, beside = st.container(key="pair_overview").columns([11, 9])
    with drawing:
        clicked = render_graph_section(work)
    if not work.graph.transitions:
        return
    with beside:
        render_file_check(work)
    markov = beside.container()
    standings = {
        approach: beside.container(border=True, gap="xsmall", key=f"standing_{approach}")
        for approach in (APPROACHES if complete else ())
    }
    with drawing:
        pair = _transition_picker(work, clicked)
    columns = st.container(key="pair_models").columns(2, border=True)
    for approach, column in zip(APPROACHES, columns, strict=True):
        with column:
            approach_heading(approach)
            render_library(work, approach)
            render_choices(work, approach, pair)
    # Both sets of controls are on the screen before either fit begins, and the verdicts come last.
    verdicts = []
    for (approach, standing), column in zip(standings.items(), columns, strict=False):
        with standing:
            name = work.project.chosen[approach]
            approach_heading(approach, idea=False)
            ready = chosen_fits_are_ready(work, [approach])
            if not (ready and (fit := fit_or_explain(work, name))):
                continue
            st.caption(
                plain(f"“{name}” · {fit_summary(fit)}"), help=explanations.aic(fit), width="content"
            )
            verdicts.append((st.container(), fit))
            render_simpler_models(work, fit)
            render_reasons(work, fit.model)
        with column:
            show_table(model_table(fit), fit_summary(fit))
            render_sharing(work, fit)
            render_fit_notes(fit)
            show_cautions(of_fits([fit]), f"warnings_{approach}")
    if complete:
        render_search(work)
    with markov:
        render_markov_answer(work, {fit.model.approach: fit for _, fit in verdicts})
    for slot, fit in verdicts:
        with slot:
            render_verdict(work, fit)


def _transition_picker(work: Workspace, clicked: Pair | None) -> Pair | None:
    """None stands for all of them."""
    pairs = list(work.graph.transitions)
    last = clicked or work.drafts.get("transition")
    work.drafts["transition"] = pair = last if last in pairs else None

    def choose(chosen: Pair | str) -> None:
        work.drafts["transition"] = picked = None if isinstance(chosen, str) else chosen
        select_transition(KEY, picked)

    bound(
        st.selectbox,
        "Transition to edit",
        pair or _EVERYWHERE,
        choose,
        key="transition",
        options=[_EVERYWHERE, *pairs],
        format_func=lambda option: option if option == _EVERYWHERE else arrow(*option),
        help="Or click its arrow in the graph.",
        width=420,
    )
    return pair


if __name__ == "__main__":
    pages.ui.shell.main()
