"""Approach II's timescale, and its counterpart under Approach I: the time of entry."""

import streamlit as st

from pages.ui.model.editing import Editor, save
from pages.ui.widgets import show_error
from smp_core.errors import DataError
from smp_core.model.transition import TIMESCALES
from smp_core.process.axes import year_length
from smp_core.project.timescale_edits import entry_time_uses, on_timescale, with_entry_time

_ASKING = "asking_for_age"  # a draft: the model and transition whose age is not yet named
_ENTRY = {False: "Ignored (semi-Markov)", True: "A covariate of the distributions and of p"}
_DIFFERENCE = {
    "sojourn": "Approach I models the length of a stay, so its clock always restarts. The time of "
    "entry can only change how long a stay lasts and where it ends.",
    "intensity": "On study time or age the clock does not restart: the risk follows that clock, "
    "however long the stay has lasted (Markov).",
}


def render_timescale(editor: Editor) -> None:
    (_entry_time if editor.approach == "sojourn" else _timescale)(editor)
    where = "Compare → Checks of fit → Timescales"
    st.caption(f"{_DIFFERENCE[editor.approach]} {where} shows which the data favour.")


def _entry_time(editor: Editor) -> None:
    stays, pairs = editor.work.stays, [each.pair for each in editor.transitions]
    uses = entry_time_uses(stays, editor.model, pairs)
    editor.control(
        st.selectbox,
        "Time of entry to the state",
        None if len(uses) > 1 else True in uses,
        lambda on: save(editor.work, with_entry_time(stays, editor.model, pairs, bool(on))),
        options=list(_ENTRY),
        format_func=_ENTRY.get,
        placeholder="A covariate in some places",
        disabled=not uses,
        help=None if uses else "All these stays begin at the same time.",
    )


def _timescale(editor: Editor) -> None:
    work, model, shared = editor.work, editor.model, editor.common("timescale")
    asking = work.drafts.get(_ASKING) == (model, editor.picked)

    def choose(timescale: str | None, age: str | None = model.age_covariate) -> None:
        if timescale == "age" and not age:
            work.drafts[_ASKING] = model, editor.picked
        elif timescale:
            pairs = [each.pair for each in editor.transitions]
            save(work, on_timescale(work.stays, editor.model, pairs, timescale, age))
            work.drafts.pop(_ASKING, None)

    editor.control(
        st.selectbox,
        "Timescale",
        "age" if asking else shared,
        choose,
        options=list(TIMESCALES),
        format_func=lambda timescale: TIMESCALES[timescale].capitalize(),
        placeholder="Differs by transition",
    )
    if not asking and all(each.timescale != "age" for each in editor.transitions):
        return
    try:
        year_length(work.stays.time_unit)
    except DataError as error:
        show_error(error)
        return
    table = work.stays.covariates
    numbers = [name for name in table if table[name].dtype != "category"]
    editor.control(
        st.selectbox,
        "Which covariate holds age in years, at time zero?",
        model.age_covariate,
        lambda name: choose("age", name) if asking else _rename(editor, name),
        key="age_covariate",
        options=numbers,
        format_func=editor.label,
        placeholder="Choose one; until then nothing changes" if numbers else "The data have none",
    )


def _rename(editor: Editor, name: str) -> None:
    pairs = [each.pair for each in editor.model.transitions if each.timescale == "age"]
    save(editor.work, on_timescale(editor.work.stays, editor.model, pairs, "age", name))
