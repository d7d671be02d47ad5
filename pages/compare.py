"""Compare: the two approaches side by side."""

import streamlit as st

import pages.ui.shell
from pages.ui.cautions import show_cautions
from pages.ui.compare import (
    checks,
    coefficients,
    curves,
    effect,
    optima,
    ranking,
)
from pages.ui.compare.controls import shown_approaches
from pages.ui.file_check import render_file_check
from pages.ui.fits import chosen_fits, model_picker
from pages.ui.shell import next_step, on_its_own, title_row
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.text import plain
from pages.ui.verdict import render_verdict
from pages.ui.visit_fits import render_markov_answer, render_simpler_models
from pages.ui.widgets import choice, open_tab
from pages.ui.workspace import Workspace, workspace
from smp_core.model import APPROACHES
from smp_core.project.effect_question import opens_on_effect
from smp_core.project.settings import Settings
from smp_core.project.subjects import noun_of
from smp_core.tables import explanations
from smp_core.tables.cautions import of_fits
from smp_core.tables.labels import numeral
from smp_core.tables.ranking import fit_summary

VIEWS = {
    "Does it help?": effect.render,
    "Hazards": curves.render_hazards,
    "Cumulative intensities": curves.render_cumulative,
    "AIC": ranking.render,
    "Coefficients": coefficients.render,
    "Checks of fit": checks.render,
}


def render() -> None:
    work = workspace()
    with title_row("Compare"):
        titles = {"both": "Both approaches"} | {a: f"{t} alone" for a, t in APPROACHES.items()}
        choice(
            st.segmented_control,
            "Approaches shown",
            Settings.approach_shown,
            list(titles),
            format_func=titles.get,
            label_visibility="collapsed",
        )
        st.space("stretch")
        next_step("predict", plain(f"Predict for {noun_of(work.project, work.stays).a}"))
    shown = shown_approaches(work)
    columns = zip(shown, st.container(key="model_pickers").columns(2), strict=False)
    places = {approach: column.container(gap="xxsmall") for approach, column in columns}
    rows = {approach: _picker_row(work, approach, place) for approach, place in places.items()}
    with st.container(key="fit_problems"):
        fits = chosen_fits(work, shown, all_or_none=False)
    if not fits:
        return
    for approach, fit in fits.items():
        summary = plain(fit_summary(fit))
        if optima.states_with_several(fit):
            summary += " · several optima: see Checks of fit"
        places[approach].caption(summary, help=explanations.aic(fit), width="content")
    with st.container(key="markov_slot"):
        render_markov_answer(work, fits)
    render_file_check(work)
    view, tab = open_tab("view", list(VIEWS), "" if opens_on_effect(work.project) else "Hazards")
    with tab:
        on_its_own(lambda work: VIEWS[view](work, fits))
    show_cautions(of_fits(list(fits.values())), "compare_warnings")
    for approach, fit in fits.items():
        with rows[approach]:
            render_verdict(work, fit, brief=True)
        with places[approach]:
            render_simpler_models(work, fit)


def _picker_row(work: Workspace, approach: str, place: DeltaGenerator) -> DeltaGenerator:
    says_approach = work.project.chosen[approach].startswith(f"{numeral(approach)}:")
    row = place.container(horizontal=True, vertical_alignment="center")
    with row:
        label = "collapsed" if says_approach else "visible"
        model_picker(work, approach, label_visibility=label, width=300)
    return row


if __name__ == "__main__":
    pages.ui.shell.main()
