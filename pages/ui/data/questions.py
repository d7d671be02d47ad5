"""What must be asked about a file, each with the answer that is recommended."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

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
            render_question(found.error, partial(_answer, pending))
        elif found.error and not isinstance(found.error, UnsettledError):
            show_error(found.error)
        elif question := found.question:
            render_question(question, partial(_answer, pending))
    if found.question and not pending.mapping.layout:  # the answer decides which problems there are
        return
    render_problems(found.findings, partial(_choose_remedy, pending), "mapper")


def render_question(error: AmbiguityError, take: Callable[[Mapping[str, Any]], object]) -> None:
    """`take` is given the change to the mapping that the chosen answer stands for."""
    with st.container(border=True, gap="xsmall"):
        st.markdown("**A question first** :red-badge[Needs your decision]")
        st.markdown(plain(error.question))
        for answer in error.best_first:
            badge = " :green-badge[Recommended]" if answer == error.recommended else ""
            key = f"answer_{list(error.answers).index(answer)}"
            action(plain(answer) + badge, take, error.answers[answer], key=key, wrap=True)


def _answer(pending: PendingFile, change: Mapping[str, Any]) -> None:
    pending.mapping = pending.mapping.with_changes(change)


def _choose_remedy(pending: PendingFile, problem: str, remedy: str | None) -> None:
    pending.mapping = pending.mapping.with_entry("remedies", problem, remedy)
