"""Model: draw the graph, and choose a distribution and covariates for each transition."""

import streamlit as st

from pages.ui.graph_editor import select_transition
from pages.ui.graph_section import KEY, render_graph_section
from pages.ui.model.choices import render_choices
from pages.ui.model.library import render_library
from pages.ui.model.search import render_search
from pages.ui.results import approach_heading, fit_or_explain, show_table, show_warnings
from pages.ui.shell import main, next_step
from pages.ui.widgets import bound
from pages.ui.workspace import Workspace, workspace
from smp_core.model import APPROACHES, Pair, arrow
from smp_core.tables import explanations
from smp_core.tables.fits import model_table
from smp_core.tables.ranking import fit_summary


def render() -> None:
    work = workspace()
    st.title("Model")
    clicked = render_graph_section(work)
    if not work.graph.transitions:
        return
    pair = _transition_picker(work, clicked)
    complete = set(work.stays.transition_counts) <= set(work.graph.transitions)
    columns = st.container(key="pair_models").columns(2, border=True)
    for approach, column in zip(APPROACHES, columns, strict=True):
        with column:
            approach_heading(approach)
            render_library(work, approach)
            render_choices(work, approach, pair)
    # Both sets of controls are on the screen before either fit begins.
    for approach, column in zip(APPROACHES, columns if complete else (), strict=False):
        with column:
            if fit := fit_or_explain(work, work.project.chosen[approach]):
                show_table(model_table(fit), fit_summary(fit))
                show_warnings(fit.warnings, f"warnings_{approach}")
    if complete:
        st.caption(explanations.AIC)
        render_search(work)
        next_step("compare", "Compare the two approaches")


def _transition_picker(work: Workspace, clicked: Pair | None) -> Pair:
    pairs = list(work.graph.transitions)
    last = clicked or work.drafts.get("transition")
    work.drafts["transition"] = pair = last if last in pairs else pairs[0]

    def choose(chosen: Pair) -> None:
        work.drafts["transition"] = chosen
        select_transition(KEY, chosen)

    return bound(
        st.selectbox,
        "Transition to edit",
        pair,
        choose,
        key="transition",
        options=pairs,
        format_func=lambda option: arrow(*option),
        help="Or click its arrow in the graph.",
        width=420,
    )


if __name__ == "__main__":
    main()
