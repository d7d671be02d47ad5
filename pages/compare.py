"""Compare: the two approaches side by side."""

import streamlit as st

from pages.ui.cautions import show_cautions
from pages.ui.compare import (
    chain,
    checks,
    coefficients,
    curves,
    effect,
    optima,
    ranking,
    timescales,
)
from pages.ui.compare.controls import APPROACH_SHOWN, Fits, shown_approaches
from pages.ui.fits import chosen_fits, model_picker
from pages.ui.shell import main, next_step, on_its_own
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.text import plain
from pages.ui.verdict import render_verdict
from pages.ui.visit_fits import render_markov_answer, render_simpler_models
from pages.ui.widgets import choice, open_tab
from pages.ui.workspace import Workspace, workspace
from smp_core.assessment.verdict.assess import assessed_already
from smp_core.model import APPROACHES
from smp_core.project.first_model import covariates_in_use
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
    "Timescales": timescales.render,
    "Markov chain": chain.render,
    "Optima": optima.render,
    "Checks of fit": checks.render,
}
_FORMER_TIMESCALES = ("Checks of fit", "Semi-Markov assumption")  # as saved projects name it


def render() -> None:
    work = workspace()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title("Compare", width="content")
        titles = {"both": "Both approaches"} | {a: f"{t} alone" for a, t in APPROACHES.items()}
        choice(
            st.segmented_control,
            "Approaches shown",
            APPROACH_SHOWN,
            list(titles),
            format_func=titles.get,
            label_visibility="collapsed",
        )
    shown = shown_approaches(work)
    columns = zip(shown, st.container(key="model_pickers").columns(2), strict=False)
    places = {approach: column.container(gap="xxsmall") for approach, column in columns}
    rows = {approach: _picker_row(work, approach, place) for approach, place in places.items()}
    with st.container(key="fit_problems"):
        fits = chosen_fits(work, shown)
    if not fits:
        return
    for approach, fit in fits.items():
        summary = plain(fit_summary(fit))
        if any(len(found) > 1 for found in fit.local_optima.values()):
            summary += " · several optima: see Optima"
        places[approach].caption(summary, help=explanations.AIC, width="content")
    with st.container(key="markov_slot"):
        render_markov_answer(work, fits)
    view, tab = _open_view(work, fits)
    with tab:
        on_its_own(lambda work: VIEWS[view](work, fits))
    show_cautions(of_fits(list(fits.values())), "compare_warnings")
    next_step("predict", plain(f"Predict for {noun_of(work.project, work.stays).a}"))
    for approach, fit in fits.items():
        # Only a verdict of one line goes beside the picker, so that the chart stays in view.
        known = assessed_already(fit)
        with rows[approach] if known is None or known.verdict == "agrees" else places[approach]:
            render_verdict(work, fit, brief=True)
        with places[approach]:
            render_simpler_models(work, fit)


def _picker_row(work: Workspace, approach: str, place: DeltaGenerator) -> DeltaGenerator:
    says_approach = work.project.chosen[approach].startswith(f"{numeral(approach)}:")
    row = place.container(horizontal=True, vertical_alignment="center")
    with row:
        model_picker(work, approach, label_visibility="collapsed" if says_approach else "visible")
    return row


def _open_view(work: Workspace, fits: Fits) -> tuple[str, DeltaGenerator]:
    """Optima is offered only where there are several, or while it is open."""
    settings = work.project.settings
    if (settings.get("view"), settings.get("check")) == _FORMER_TIMESCALES:
        work.edit(lambda saved: saved.with_setting("view", "Timescales").with_setting("check", ""))
    several = any(len(found) > 1 for fit in fits.values() for found in fit.local_optima.values())
    titles = [
        title for title in VIEWS if title != "Optima" or several or settings.get("view") == title
    ]
    if not chain.has_phases(fits):
        titles.remove("Markov chain")
    # The examples are the paper's, whose subject is the hazards.
    has_question = not work.project.example and covariates_in_use(work.project)
    return open_tab("view", titles, titles[0] if has_question else "Hazards")


if __name__ == "__main__":
    main()
