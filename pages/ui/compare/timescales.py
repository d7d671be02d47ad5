"""Does time in the state, time in the study, or both, matter?"""

import streamlit as st

from pages.ui.compare.controls import Fits
from pages.ui.progress import in_background
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.workspace import Workspace
from smp_core.assessment.timescales import timescale_scores
from smp_core.data.capabilities import Feature
from smp_core.tables import explanations
from smp_core.tables.assumptions import entry_time_table
from smp_core.tables.timescales import METHOD, timescale_sentence, timescale_table


def render(work: Workspace, fits: Fits) -> None:
    if reason := work.stays.why_not(Feature.TIMESCALE_COMPARISON):
        st.info(reason)
        return
    fit = list(fits.values())[-1]
    result = in_background(
        work,
        "timescales",
        fit.model,
        lambda: (timescale_scores(fit), entry_time_table(fit)),
        "Trying each timescale",
    )
    if result is None:
        return
    scores, entry_effects = result
    st.markdown(f"**{plain(timescale_sentence(scores))}**")
    show_table(timescale_table(scores))
    st.caption(f"{METHOD} Set a timescale on the Model page, under More options.")
    st.subheader("The semi-Markov assumption, without a distribution")
    empty = "Nothing to check: the time of entry never varies, or is in the model."
    show_table(entry_effects, if_empty=empty)
    st.caption(explanations.semi_markov([fit]))
