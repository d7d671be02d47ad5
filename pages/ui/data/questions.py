"""What must be asked about a file, each with the answer that is recommended."""

from functools import partial

import streamlit as st

from pages.ui.data.problems import render_problems
from pages.ui.text import plain
from pages.ui.widgets import action, show_error
from smp_core.data import AmbiguityError, UnsettledError
from smp_core.data.pending_file import PendingFile


def render_questions(pending: PendingFile) -> None:
    found = pending.found
    with st.container():
        if isinstance(found.error, AmbiguityError):
            _render_question(pending, found.error)
        elif found.error and not isinstance(found.error, UnsettledError):
            show_error(found.error)
        elif question := found.question:
            _render_question(pending, question)
    if found.question and not pending.mapping.layout:  # the answer decides which problems there are
        return
    render_problems(found.findings, partial(_choose_remedy, pending), "mapper")


def _render_question(pending: PendingFile, error: AmbiguityError) -> None:
    with st.container(border=True, gap="xsmall"):
        st.markdown("**A question first** :red-badge[Needs your decision]")
        st.markdown(plain(error.question))
        for answer in error.best_first:
            answered = pending.mapping.with_changes(error.answers[answer])
            badge = " :green-badge[Recommended]" if answer == error.recommended else ""
            key = f"answer_{list(error.answers).index(answer)}"
            action(plain(answer) + badge, setattr, pending, "mapping", answered, key=key, wrap=True)


def _choose_remedy(pending: PendingFile, problem: str, remedy: str | None) -> None:
    pending.mapping = pending.mapping.with_entry("remedies", problem, remedy)
