"""Predict: what is likely to happen to two subjects."""

from functools import partial

import streamlit as st

import pages.ui.shell
from pages.ui.file_check import render_file_check
from pages.ui.fits import chosen_fits
from pages.ui.predict import lead, many, validation, views
from pages.ui.predict.question import render_question
from pages.ui.second_file import second_file
from pages.ui.shell import next_step, on_its_own, side_step, title_row
from pages.ui.text import plain
from pages.ui.widgets import bound
from pages.ui.workspace import Workspace, workspace
from smp_core.assessment.verdict.assess import assessed_already
from smp_core.execution.cache import ResultCache
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.effect_question import opens_on_effect
from smp_core.project.settings import Settings
from smp_core.tables.profiles import Question

_LAWS_KEPT = 12  # per approach: its draws, and two profiles' laws at those and at the estimate
# The views below the answer. Each is given the `Answer`, which holds the analysis.
VIEWS = {
    "Both approaches": views.render_both,
    "Over time": views.render_over_time,
    "Validation": validation.render,
    "Many at once": many.render,
}


def render() -> None:
    work = workspace()
    with title_row("Predict"):
        st.space("stretch")
        if opens_on_effect(work.project):
            side_step("compare", "Does it help, and through which transition?")
        next_step("report", "Make a report")
    with st.container(key="fit_problems"):
        fits = chosen_fits(work)
    if fits:
        on_its_own(_render_outlook)


def _render_outlook(work: Workspace) -> None:
    ask = work.remember(
        "ask", lambda: partial(Question.answer_at_horizon, cache=ResultCache(_LAWS_KEPT))
    )
    analysis = Analysis(
        work.project, work.stays, work.fit, work.remember, ask, assessed_already, second_file(work)
    )
    answer = Answer(analysis)
    render_question(work, answer)
    verdict = lead.render_answer(work, answer)
    more, source = st.container(key="pair_more").columns(2)
    with more:
        view = _chosen_view(work)
    with source:
        lead.render_source(answer)
    with st.container(key="outlook_view"):
        if view:  # the page scrolls to it, and the checks above go out of sight
            render_file_check(work, "file_check_of_view")
            with st.spinner("Predicting…", show_time=True):
                VIEWS[view](answer)
    st.caption(plain(analysis.noun.disclaimer))
    with verdict:
        lead.render_verdicts(work, analysis)


def _chosen_view(work: Workspace) -> str | None:
    """None until one is asked for, so that the answer alone is worked out and read."""
    kept = work.project.settings.outlook
    return bound(
        st.segmented_control,
        "More about this answer",
        kept if kept in VIEWS else None,
        partial(work.set_setting, Settings.outlook),
        "outlook",
        options=list(VIEWS),
        label_visibility="collapsed",
    )


if __name__ == "__main__":
    pages.ui.shell.main()
