"""The loaded data in a sentence, the questions that remain, and the way to the answer."""

from functools import partial

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.data.problems import render_notes
from pages.ui.data.readback import left_out_line
from pages.ui.data.sources import answers_taken, set_time_unit
from pages.ui.data.tables import choose_time_unit, counts_line
from pages.ui.file_check import render_file_check
from pages.ui.model.suggestion import render_question, suggestion_is_due
from pages.ui.shell import next_step, side_step
from pages.ui.text import plain
from pages.ui.widgets import bound, control_row
from pages.ui.workspace import Workspace
from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.data.cells.vocabulary import UNIT_DAYS
from smp_core.data.kinds import described
from smp_core.data.weights import weights_note
from smp_core.errors import listing
from smp_core.examples import describe_example
from smp_core.project.subjects import counted_noun
from smp_core.tables.visits import MARKOV_QUESTION
from smp_core.text.numerals import UNKNOWN_UNIT, counted, short, with_unit


def render_card(work: Workspace) -> None:
    """Each question is shown until it has its answer."""
    stays = work.stays
    with st.container(border=True):
        with st.container(gap="xxsmall"):
            _render_headline(work)
        with st.container(key="data_cautions"):
            _render_cautions(stays)
        with st.container(gap="xxsmall", key="data_question"):
            if suggestion_is_due(work) and len(stays.covariates.columns):
                render_question(work)
        with control_row():
            if stays.time_unit == UNKNOWN_UNIT:
                _ask_time_unit(work)
            else:
                choose_time_unit(stays.time_unit, partial(set_time_unit, work), "time_unit")
                st.space("stretch")
            next_step("predict", "See the answer")
        if not stays.supports(Feature.STAY_LENGTHS):
            with st.container(horizontal=True, horizontal_alignment="right"):
                side_step("model", MARKOV_QUESTION)


def _render_headline(work: Workspace) -> None:
    project, stays = work.project, work.stays
    counts = work.remember("data_summary", described(stays).totals)
    follow_up = plain(with_unit(short(counts["median_follow_up"]), stays.time_unit))
    line = counts_line(stays, counts, counted_noun(project, stays))
    st.markdown(f"{line}. Median time observed: **{follow_up}**.")
    st.caption(plain(described(stays).explanation))
    if note := weights_note(stays):
        st.caption(plain(note))
    if project.example:
        st.caption(plain(describe_example(project.example)))
    render_file_check(work)
    if rows := left_out_line(work):
        st.caption(rows)
    if taken := answers_taken(work):
        label = f"{counted(len(taken), 'recommendation')} taken, and saved with the project"
        with st.expander(label, key="answers_taken", type="compact"):
            render_notes(taken)


def _render_cautions(stays: Stays) -> None:
    show_warnings([stays.caution] if stays.caution else [], "data_caution")
    findings = stays.report.findings if stays.report else ()
    if titles := dict.fromkeys(f.title.lower() for f in findings if f.remedy is None):
        st.warning(
            f"Worth a look under **Data report**: {listing(titles)}.", icon=":material/warning:"
        )


def _ask_time_unit(work: Workspace) -> None:
    with st.container(gap="xxsmall"):
        st.markdown("**What unit are the times in?**")
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            bound(
                st.pills,
                "The unit of the times",
                None,
                partial(set_time_unit, work),
                key="asked_time_unit",
                options=list(UNIT_DAYS),
                label_visibility="collapsed",
            )
            bound(
                st.text_input,
                "Another unit",
                "",
                lambda unit: set_time_unit(work, unit.strip()),
                key="typed_time_unit",
                placeholder="another",
                label_visibility="collapsed",
                width=90,
            )
