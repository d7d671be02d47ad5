"""Approach I's local optima: what differs between them, and adopting another."""

from functools import partial

import streamlit as st

from pages.ui.chart import show_chart
from pages.ui.compare.controls import Fits, profile_rows
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import bound, choice, control_row
from pages.ui.workspace import Workspace
from smp_core.charts.curves import optima_chart
from smp_core.fitting import Fit
from smp_core.project.settings import Settings
from smp_core.tables.curves import optima_curves
from smp_core.tables.fits import optima_coefficient_table, optima_table


def states_with_several(fit: Fit) -> list[str]:
    return [state for state, found in fit.local_optima.items() if len(found) > 1]


def render(work: Workspace, fits: Fits) -> None:
    st.caption(
        "Under Approach I, a stay that was still going on when follow-up ended could be bound for "
        "any exit. Each way of sharing those stays out can be an optimum of the likelihood, with "
        "its own estimates. The highest is used unless you adopt another."
    )
    if (fit := fits.get("sojourn")) is None:
        st.info("Only Approach I has several optima, and no fit of it is shown.")
        return
    if not (states := states_with_several(fit)):
        st.success("Every start led to the same optimum, so there is nothing to choose.")
        return
    ranks = dict(fit.model.optima)
    with control_row():
        state = choice(
            st.selectbox, "State with several optima", Settings.optima_state, states, width=260
        )
        found = range(1, len(fit.local_optima[state]) + 1)
        bound(
            st.segmented_control,
            f"Optimum in use for {plain(state)}",
            ranks.get(state, 1),
            partial(_adopt, work, state),
            key="optimum",
            options=found,
            format_func=lambda rank: "1 (best)" if rank == 1 else str(rank),
            required=True,
        )
    each = {rank: work.fit(fit.model.adopting(state, rank)) for rank in found}
    table, chart = st.container(), st.container()
    profile = profile_rows(work, {"sojourn": fit}, overlay=False)["A"]
    curves = optima_curves(each, state, profile)
    with table:
        show_table(optima_table(each, state, profile))
        show_table(optima_coefficient_table(each, state))
    with chart:
        show_chart(optima_chart(fit, curves), "optima", "Cumulative incidence under each optimum")


def _adopt(work: Workspace, state: str, rank: int) -> None:
    name = work.project.chosen["sojourn"]
    work.set_model(name, work.project.model(name).adopting(state, rank))
