"""What Predict leads with: one sentence, its verdict and cautions, and a card for each subject."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.cautions import show_pressing, show_rest
from pages.ui.chart import show_chart
from pages.ui.file_check import render_file_check
from pages.ui.model.suggestion import (
    covariates_that_matter,
    offered_to_user,
    render_question,
    suggest_button,
)
from pages.ui.predict.validation import render_line
from pages.ui.profiles import profile_controls
from pages.ui.progress import in_background
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.text import plain
from pages.ui.verdict import render_verdict
from pages.ui.widgets import choice
from pages.ui.workspace import Workspace
from smp_core.assessment.verdict.assess import assess
from smp_core.charts.predictions import icon_chart
from smp_core.model import APPROACHES
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.settings import Settings
from smp_core.tables.cautions import Cautions

_QUOTABLE = {"best": "Best supported", **APPROACHES}
_QUOTED_HELP = (
    "The approaches are two ways to model the same data. The best supported is one that agrees "
    "with the data, and among equals the one with the lower AIC."
)


def render_answer(work: Workspace, answer: Answer) -> DeltaGenerator:
    """Gives the place of the verdict, which is drawn last."""
    analysis = answer.analysis
    sentence, checks = st.container(key="answer"), st.container(key="answer_checks", gap="xsmall")
    with checks:
        render_file_check(work)
    verdict = checks.container(gap="xsmall")
    columns = st.container(key="pair_profiles").columns(2, border=True)
    # The pictures need no intervals, so the browser draws them while those are worked out.
    places = {}
    for who, column in zip(analysis.profiles, columns, strict=False):
        with column:
            places[who] = _render_card(work, answer, who)
    with sentence, st.spinner("Predicting…", show_time=True):
        st.markdown(plain(answer.sentence))
    for who, place in places.items():
        # With one card, the sentence has said its first line.
        if lines := answer.lines(who)[0 if analysis.covariates else 1 :]:
            place.markdown(plain(" ".join(lines)))
    with checks:
        render_line(answer)
        show_pressing(answer.cautions)
        if analysis.covariates and answer.sameness:
            st.caption(plain(f"{answer.sameness} Change a value below to compare two."))
    if not analysis.covariates:
        with columns[1]:
            _offer_covariates(work, answer)
    return verdict


def _render_card(work: Workspace, answer: Answer, who: str) -> DeltaGenerator:
    """Gives the place of its words."""
    analysis = answer.analysis
    if analysis.covariates:
        values, side = st.columns([2, 3])
        with values.container(gap="xsmall"):
            st.markdown(f"**{plain(analysis.label(who))}**")
            with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
                profile_controls(work, who, analysis.covariates)
    with (side.container if analysis.covariates else st.container)(gap="xsmall"):
        words = st.container()
        with st.spinner("Predicting…", show_time=True):
            _render_picture(answer, who)
    return words


def _render_picture(answer: Answer, who: str) -> None:
    analysis = answer.analysis
    if who in answer.quoted:
        figure = icon_chart(answer.quoted[who], analysis.state_styles, answer.wording.outcome)
        like = f"100 {analysis.noun.many} like {analysis.names[who]}"
        show_chart(figure, f"icons_{who}", f"{like}, by state")
    if similar := answer.similar(who):
        sentence = similar.sentence(answer.wording.outcome, analysis.noun.many)
        st.caption(plain(sentence), help=plain(similar.description))


def _offer_covariates(work: Workspace, answer: Answer) -> None:
    st.markdown(plain(answer.sameness))
    if offered_to_user(work):
        render_question(work)
        label = f"Compare two {plain(answer.analysis.noun.many)}"
        if suggest_button(work, label, disabled=not covariates_that_matter(work)):
            st.rerun()  # the whole page, not this part of it


def render_source(answer: Answer) -> None:
    """One line, which unfolds to the choice of model and the lesser notes."""
    cautions = Cautions.of(answer.cautions.pressing, [*answer.assumptions, *answer.cautions.rest])
    with show_rest(cautions, "predict_warnings", answer.source or "Details."):
        choice(
            st.segmented_control,
            "Model to quote",
            Settings.quoted_approach,
            list(_QUOTABLE),
            format_func=_QUOTABLE.get,
            help=_QUOTED_HELP,
        )


def render_verdicts(work: Workspace, analysis: Analysis) -> None:
    """The quoted model's. The other is checked next, since it may take the lead."""
    if analysis.leader is None or not render_verdict(work, analysis.fits[analysis.leader]):
        return
    for approach, fit in analysis.fits.items():
        if approach != analysis.leader and analysis.verdicts[approach] is None:
            doing = f"Checking {APPROACHES[approach]} too"
            check = partial(assess, fit)
            in_background(work, f"verdict_{approach}", fit.model, check, doing, quiet=True)
    if replace(analysis).verdicts != analysis.verdicts:  # one came in while the page was drawn
        st.rerun()
