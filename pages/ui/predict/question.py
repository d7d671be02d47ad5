"""The row of controls that puts the question."""

from functools import partial

import streamlit as st

from pages.ui.text import plain
from pages.ui.widgets import bound, choice, control_row
from pages.ui.workspace import Workspace
from smp_core.errors import ModelError
from smp_core.prediction.request import time_of_entry, usual_start
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.settings import Settings, UserQuestion
from smp_core.project.subjects import LONGEST_NAME, with_name
from smp_core.tables.nouns import OFFERED, Noun
from smp_core.text.numerals import titled

_WIDTH = 180
_STUDY_TIME_HELP = (
    "How long ago the study began for this one. The model's risks depend on it. Until you set it, "
    "the state is taken to have been entered at the time that is usual in the data."
)


def render_question(work: Workspace, answer: Answer) -> None:
    analysis = answer.analysis
    question, fit = analysis.question, next(iter(analysis.fits.values()))
    timed = partial(titled, unit=plain(analysis.unit))
    step = 10.0 ** (int(f"{question.horizon:e}".split("e")[1]) - 1)
    length = partial(bound, st.number_input, min_value=0.0, step=step, format="%g", width=_WIDTH)
    state = partial(choice, st.selectbox, width=_WIDTH)
    with control_row():
        states = analysis.state_styles.sorted(fit.process.exits)
        state(
            plain(f"The {analysis.noun.one} is now in"), UserQuestion.start, states, question.start
        )
        set_elapsed = partial(work.set_setting, UserQuestion.elapsed)
        length(timed("and has been for"), question.elapsed, set_elapsed, "elapsed")
        if question.study_time is not None and question.start != usual_start(fit):
            length(
                timed("Study time"),
                question.study_time,
                partial(_set_study_time, work, question.elapsed),
                "study_time",
                help=_STUDY_TIME_HELP,
            )
        length(timed("Look ahead"), question.horizon, partial(_set_horizon, work), "horizon")
        state("Outcome", UserQuestion.outcome, answer.outcomes, answer.wording.outcome)
        panel = st.popover("Names", key="names", on_change="rerun")
        if panel.open:
            with panel:
                _render_names(work, analysis)


def _render_names(work: Workspace, analysis: Analysis) -> None:
    for who in analysis.profiles:
        bound(
            st.text_input,
            plain(f"Name of {analysis.noun.one} {who}"),
            analysis.names[who],
            partial(_set_name, work, who),
            key=f"name_{who}",
            max_chars=LONGEST_NAME,
        )
    bound(
        st.selectbox,
        "The data are about",
        analysis.noun.many,
        partial(_set_noun, work),
        key=Settings.noun.key,
        options=list(dict.fromkeys([*OFFERED, analysis.noun.many])),
        accept_new_options=True,
        help="Choose a word or type your own. For an odd plural, type both, as in goose/geese.",
    )


def _set_name(work: Workspace, who: str, name: str) -> None:
    work.edit(lambda project: with_name(project, who, name))


def _set_noun(work: Workspace, text: str | None) -> None:
    noun = Noun.of(text or "")
    work.set_setting(Settings.noun, f"{noun.one}/{noun.many}")


def _set_horizon(work: Workspace, horizon: float | None) -> None:
    if not horizon:
        raise ModelError("The time to look ahead must be more than zero.")
    work.set_setting(UserQuestion.horizon, horizon)


def _set_study_time(work: Workspace, elapsed: float, study_time: float | None) -> None:
    if study_time is not None:
        time_of_entry(study_time, elapsed)  # refuses a stay that began before the study
    work.set_setting(UserQuestion.study_time, study_time)
