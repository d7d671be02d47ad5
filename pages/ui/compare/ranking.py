"""Every kept model, ranked by AIC."""

from collections.abc import Mapping

import streamlit as st

from pages.ui.compare.controls import Fits, shown_approaches
from pages.ui.fits import all_fits, approach_heading
from pages.ui.tables import show_table
from pages.ui.workspace import Workspace
from smp_core.data.capabilities import Feature
from smp_core.fitting import Fit
from smp_core.selection.comparison import with_markov
from smp_core.tables import explanations
from smp_core.tables.assumptions import nested_table
from smp_core.tables.ranking import ranking_tables
from smp_core.tables.visits import MARKOV_TESTS, markov_table


def render(work: Workspace, _: Fits) -> None:
    shown = shown_approaches(work)
    kept = all_fits(work, drawn=shown)
    fits = with_markov(kept)
    st.caption(explanations.ranking(work.stays))
    _render_ranking(fits, shown, by_state=False)
    if not work.stays.supports(Feature.SPLIT_LIKELIHOOD):
        show_table(markov_table(fits), "Tests against the Markov model")
        st.caption(MARKOV_TESTS)
    else:
        st.subheader("Where the differences come from")
        st.caption("AIC is a sum over the states that can be left. These are the shares.")
        _render_ranking(fits, shown, by_state=True)
    if len(nested := nested_table(kept, tuple(work.project.chosen[a] for a in shown))):
        st.subheader("Nested models")
        show_table(nested)
        st.caption(
            "Likelihood-ratio tests of the chosen models against kept ones that are special cases "
            f"or extensions of them. {explanations.nested_tests(work.stays)} The two approaches "
            "are never nested in each other; AIC compares those."
        )


def _render_ranking(fits: Mapping[str, Fit], shown: list[str], by_state: bool) -> None:
    tables = ranking_tables(fits, by_state)
    columns = st.container(key=f"pair_ranking_{by_state}").columns(len(shown), gap="medium")
    for approach, column in zip(shown, columns, strict=True):
        if approach in tables:
            with column:
                approach_heading(approach, idea=not by_state)
                show_table(tables[approach])
