"""The views below the answer."""

from collections.abc import Mapping

import streamlit as st

from pages.ui.cautions import show_cautions, show_warnings
from pages.ui.chart import show_chart
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import choice
from smp_core.charts.predictions import cohort_chart, occupancy_chart
from smp_core.model import APPROACHES
from smp_core.prediction import Prediction
from smp_core.process.covariates import HISTORY
from smp_core.process.wording import Spoken
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.settings import Settings
from smp_core.project.validating import follow_up_of
from smp_core.tables import explanations
from smp_core.tables import predictions as words
from smp_core.tables.cautions import Cautions
from smp_core.tables.explanations import RANGES
from smp_core.tables.profiles import Question, contrasting_values
from smp_core.text.numerals import titled

ByApproach = Mapping[str, Prediction]


def render_both(answer: Answer) -> None:
    _show_doubts(answer)
    _side_by_side(answer.analysis, "occupancy")
    st.caption(RANGES)


def render_over_time(answer: Answer) -> None:
    analysis, many = answer.analysis, answer.analysis.noun.many
    _show_doubts(answer)
    if panels := analysis.asking(Question.answer_without_intervals).occupancy_panels():
        figure = occupancy_chart(panels, analysis.unit, analysis.state_styles, many)
        show_chart(figure, "occupancy", f"Share of {many} in each state over time")
        st.caption(explanations.stacked(panels))
    _side_by_side(analysis, "time_in_state")
    if analysis.profiles_differ:
        first, second = map(analysis.answers_for, analysis.profiles)
        _show_differences(analysis, first, second, analysis.difference_title)
    st.subheader("What happens next")
    for sentence in answer.next_transitions:
        st.markdown(plain(sentence))
    for quantity in ("next_move", "reached", "median_time_to"):
        _side_by_side(analysis, quantity)
    if any(fit.process.recurrent(analysis.question.start) for fit in analysis.fits.values()):
        _side_by_side(analysis, "visits")  # otherwise they are the chances of reaching each
    st.caption(f"{RANGES} A dash means that the data do not reach far enough to tell.")


def render_cohort(answer: Answer) -> None:
    analysis = answer.analysis
    predictions, caveats = analysis.cohort({})
    st.subheader("Everyone in the data: predicted and observed")
    _show_doubts(answer)
    notes = tuple(note for found in predictions.values() for note in found.notes)
    pressing = (text for text in caveats if not text.endswith(notes))
    show_cautions(Cautions.of(pressing, caveats), "cohort_warnings")
    if not predictions:
        return
    follow_up = follow_up_of(analysis)
    figure = cohort_chart(predictions, analysis.stays, follow_up, analysis.state_styles)
    show_chart(figure, "cohort", "Predicted and observed shares of the cohort")
    st.caption(plain(f"{explanations.COHORT} {follow_up.note}".strip()))
    spoken = {name: Spoken.of(z) for name, z in analysis.covariates.items() if name not in HISTORY}
    if not spoken:
        return
    name = choice(
        st.selectbox,
        "What if everyone had one value, or the other, of",
        Settings.contrast,
        ["", *spoken],
        format_func=lambda z: spoken[z].label if z else "None",
        width=360,
    )
    if name:
        _render_contrast(analysis, name, spoken[name], caveats)


def _render_contrast(analysis: Analysis, name: str, spoken: Spoken, said: list[str]) -> None:
    chosen = (profile[name] for profile in analysis.profiles.values())
    values = contrasting_values(analysis.covariates[name], *chosen)
    (first, caveats), (second, more) = (analysis.cohort({name: value}) for value in values)
    show_warnings(
        [text for text in dict.fromkeys(caveats + more) if text not in said], "contrasted"
    )
    texts = [f"“{spoken.text(value)}”" for value in values]
    columns = st.container(key="pair_contrast").columns(2, gap="medium")
    for text, average, column in zip(texts, (first, second), columns, strict=True):
        with column:
            _show(average, "occupancy", f"Everyone at {text}: chance after {analysis.horizon}")
    _show_differences(analysis, first, second, f"{texts[1]} minus {texts[0]}")
    st.caption(
        "Other covariates keep each subject's own values. To choose the two values, set them above."
    )


def _show_doubts(answer: Answer) -> None:
    """These views show the other approach too. An empty slot keeps the rest in its place."""
    with st.container(key="doubts"):
        show_warnings(answer.doubts, "more_doubts")


def _side_by_side(analysis: Analysis, quantity: str) -> None:
    st.subheader(plain(explanations.quantity_titles(analysis.horizon, analysis.unit)[quantity]))
    columns = st.container(key=f"pair_{quantity}").columns(2, gap="medium")
    for who, column in zip(analysis.profiles, columns, strict=False):
        with column:
            _show(analysis.answers_for(who), quantity, analysis.label(who))


def _show_differences(
    analysis: Analysis, first: ByApproach, second: ByApproach, title: str
) -> None:
    gaps = {a: second[a].minus(first[a]) for a in first if a in second}
    left, right = st.container(key="pair_differences").columns(2, gap="medium")
    with left:
        _show(gaps, "occupancy", f"{title}: chance after {analysis.horizon}")
    with right:
        _show(gaps, "time_in_state", titled(f"{title}: expected time", analysis.unit))


def _show(by_approach: ByApproach, quantity: str, title: str) -> None:
    if by_approach:
        show_table(words.state_table(_titled(by_approach), quantity), title)


def _titled(by_approach: ByApproach) -> dict[str, Prediction]:
    return {APPROACHES[approach]: prediction for approach, prediction in by_approach.items()}
