"""The two views of curves: hazards, and cumulative intensities against Breslow."""

from collections.abc import Mapping
from functools import partial

import streamlit as st

from pages.ui.chart import show_chart
from pages.ui.compare.controls import (
    Fits,
    Profiles,
    profile_rows,
    shown_pairs,
    time_axis,
)
from pages.ui.fits import fit_or_explain
from pages.ui.widgets import choice, control_row, setting
from pages.ui.workspace import Workspace
from smp_core.assessment.bands import cox_counterpart
from smp_core.charts.curves import cumulative_chart, hazard_chart
from smp_core.common.arrays import Floats
from smp_core.data.capabilities import Feature
from smp_core.model import Pair
from smp_core.project.settings import Settings
from smp_core.tables import explanations
from smp_core.tables.curves import Curve, breslow_curves, fitted_curves

_RATES = {"α and α̃": ("hazard", "intensity"), "α only": ("hazard",), "α̃ only": ("intensity",)}


def render_hazards(work: Workspace, fits: Fits) -> None:
    (pairs, profiles), chart = _subject_controls(work, fits), st.container()
    with control_row():
        grids, window = time_axis(work, pairs)
        rates = _RATES[choice(st.segmented_control, "Curves", "rates", list(_RATES))]
        bands = setting(st.toggle, "95% bands", Settings.bands, True)
    curves = _curves(work, fits, profiles, grids, window, ("hazard", "intensity"))
    shown = [curve for curve in curves if curve.quantity in rates]
    with chart:
        figure = hazard_chart(list(fits.values()), shown, window == "log", bands)
        show_chart(figure, "hazards", "Hazards and intensities of each transition over time")
    st.caption(explanations.HAZARDS)
    _note_what_is_special(fits)
    for reason in {fit.why_not(Feature.HAZARD_CURVE) for fit in fits.values()} - {None}:
        st.info(reason)


def render_cumulative(work: Workspace, fits: Fits) -> None:
    (pairs, profiles), chart = _subject_controls(work, fits), st.container()
    with control_row():
        grids, window = time_axis(work, pairs)
        bands = setting(st.toggle, "95% bands", Settings.bands, True)
    curves = _curves(work, fits, profiles, grids, window, ("cumulative_intensity",))
    has_steps, last = work.stays.supports(Feature.BRESLOW), list(fits.values())[-1]
    with chart:
        if has_steps and (cox := fit_or_explain(work, cox_counterpart(last.model))):
            curves = [*breslow_curves(cox, profiles, grids), *curves]
        figure = cumulative_chart(list(fits.values()), curves, window == "log", bands)
        show_chart(figure, "cumulative", "Cumulative intensities against Breslow's steps")
    st.caption(explanations.cumulative(list(fits.values())))
    _note_what_is_special(fits)


def _subject_controls(work: Workspace, fits: Fits) -> tuple[tuple[Pair, ...], Profiles]:
    row = control_row()
    with row:
        pairs = shown_pairs(work)
    return pairs, profile_rows(work, fits, row=row)


def _note_what_is_special(fits: Fits) -> None:
    if any(fit.has_frailty for fit in fits.values()):
        st.caption(explanations.TYPICAL_SUBJECT)


def _curves(
    work: Workspace,
    fits: Fits,
    profiles: Profiles,
    grids: Mapping[Pair, Floats],
    window: str,
    quantities: tuple[str, ...],
) -> list[Curve]:
    return [
        curve
        for fit in fits.values()
        for name, profile in profiles.items()
        for curve in work.remember(
            ("curves", fit.model, name, (*profile.items(),), tuple(grids), window, quantities),
            partial(fitted_curves, fit, {name: profile}, grids, quantities),
        )
    ]
