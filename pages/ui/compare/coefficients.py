"""Covariate effects, the two embedded chains, and the distributions' own parameters."""

from collections.abc import Iterator

import streamlit as st

from pages.ui.bootstrap import render_bootstrap
from pages.ui.chart import show_chart
from pages.ui.compare import chain
from pages.ui.compare.controls import Fits, ordered_pairs, profile_rows, shown_pairs
from pages.ui.fits import approach_heading
from pages.ui.tables import show_table
from pages.ui.widgets import choice
from pages.ui.workspace import Workspace
from smp_core.charts.effects import curved_effect_chart, forest_chart, penalty_path_chart
from smp_core.fitting import Fit
from smp_core.model import APPROACHES
from smp_core.tables import explanations
from smp_core.tables import fits as tables
from smp_core.tables.effect import FOREST

_MOST_EFFECTS_AT_ONCE = 15


def render(work: Workspace, fits: Fits) -> None:
    most = max(sum(len(t.coefficients) for t in fit.transitions) for fit in fits.values())
    pairs = shown_pairs(work) if most > _MOST_EFFECTS_AT_ONCE else ordered_pairs(work)
    if forest := forest_chart(list(fits.values()), pairs):
        show_chart(forest, "forest", "Hazard and speed ratios with their intervals")
        st.caption(FOREST)
    for approach, fit in fits.items():
        approach_heading(approach)
        show_table(tables.coefficient_table(fit), if_empty="This model has no covariates.")
        st.caption(f"{explanations.coefficients(fit)} {explanations.RATIO_MEANING}")
        _render_extras(fit)
    if curved := curved_effect_chart(list(fits.values())):
        st.subheader("Curved effects")
        show_chart(curved, "curved", "The effect along each covariate that has a spline")
    st.subheader("Embedded chains: where a stay ends")
    profiles = profile_rows(work, fits)
    for fit in _side_by_side(fits, "chains"):
        show_table(tables.chain_table(fit, profiles))
        st.caption(explanations.chain_meaning(fit))
    if chain.has_phases(fits):
        st.subheader("The equivalent Markov chain")
        chain.render(fits, profiles)
    parameters = st.expander("Parameters of the distributions", key="parameters", on_change="rerun")
    if parameters.open:
        with parameters:
            st.caption(
                "In the data's time unit, at covariates zero unless stated, with 95% intervals."
            )
            for fit in _side_by_side(fits, "parameters"):
                show_table(tables.parameter_table(fit), if_empty="A Cox model has none.")
    bootstrap = st.expander("Bootstrap intervals", key="bootstrap", on_change="rerun")
    if bootstrap.open:
        with bootstrap:
            approach = choice(
                st.segmented_control,
                "Model",
                "bootstrapped",
                list(fits),
                format_func=APPROACHES.get,
            )
            render_bootstrap(work, work.project.chosen[approach])


def _side_by_side(fits: Fits, key: str) -> Iterator[Fit]:
    """Each fit in turn, with its column as the current container."""
    columns = st.container(key=f"pair_{key}").columns(2, gap="medium")
    for (approach, fit), column in zip(fits.items(), columns, strict=False):
        with column:
            approach_heading(approach, idea=False)
            yield fit


def _render_extras(fit: Fit) -> None:
    show_table(tables.chain_coefficient_table(fit), "Effects on where a stay ends, as odds ratios")
    if len(frailties := tables.frailty_table(fit)):
        show_table(frailties)
        st.caption(explanations.FRAILTY)
    for index, fitted in enumerate(fit.transitions):
        if path := penalty_path_chart(fitted):
            show_chart(path, f"path_{index}", "Coefficients against the elastic-net penalty")
