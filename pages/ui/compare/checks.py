"""Does the model fit, and do its assumptions hold?"""

from functools import partial

import streamlit as st

from pages.ui.chart import show_chart
from pages.ui.compare import optima, timescales
from pages.ui.compare.controls import Fits, shown_pairs, time_axis
from pages.ui.progress import in_background
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import choice
from pages.ui.workspace import Workspace
from smp_core.assessment.verdict.assess import assess
from smp_core.charts.curves import calibration_chart
from smp_core.charts.prevalence import prevalence_chart
from smp_core.data.capabilities import Feature
from smp_core.tables import explanations
from smp_core.tables.assumptions import proportional_hazards_table
from smp_core.tables.curves import calibration_curves
from smp_core.tables.visits import PREVALENCE


def render(work: Workspace, fits: Fits) -> None:
    check = choice(
        st.segmented_control, "Check", "check", list(_CHECKS), label_visibility="collapsed"
    )
    with st.spinner("Checking…", show_time=True):
        _CHECKS[check](work, fits)


def _against_visits(work: Workspace, fits: Fits) -> None:
    found = [
        in_background(
            work, f"prevalence_{a}", fit.model, partial(assess, fit), "Checking", patience=0.3
        )
        for a, fit in fits.items()
    ]
    assessments = [each for each in found if each]
    if figure := prevalence_chart(assessments, work.project.state_styles(work.stays)):
        show_chart(figure, "prevalence", "Observed against expected prevalence at the visits")
        st.caption(PREVALENCE)
    elif assessments:
        st.info(plain(assessments[0].reason))


def _against_observed(work: Workspace, fits: Fits) -> None:
    if not work.stays.supports(Feature.STAY_LENGTHS):
        _against_visits(work, fits)
        return
    pairs, chart, both = shown_pairs(work, most=4), st.container(), list(fits.values())
    with st.container(horizontal=True):
        grids, window = time_axis(work, pairs)
    key = ("calibration", *(fit.model for fit in both), tuple(grids), window)
    curves = work.remember(key, lambda: calibration_curves(both, grids))
    with chart:
        figure = calibration_chart(both, curves, window == "log")
        show_chart(figure, "calibration", "Fitted against observed shares of stays")
    st.caption(explanations.calibration(both))


def _proportional_hazards(work: Workspace, fits: Fits) -> None:
    if reason := work.stays.why_not(Feature.TESTS_OF_ASSUMPTIONS):
        st.info(reason)
        return
    fit = list(fits.values())[-1]
    table = work.remember(("drift", fit.model), lambda: proportional_hazards_table(fit))
    show_table(table, if_empty="There is no covariate effect to check in the Approach II model.")
    remedy = " If an effect changes, try the accelerated-time effect."
    st.caption(explanations.proportional_hazards([fit]) + remedy)


_CHECKS = {
    "Fitted against observed": _against_observed,
    "Proportional hazards": _proportional_hazards,
    "Timescales": timescales.render,
    "Optima": optima.render,
}
