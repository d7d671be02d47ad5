"""What must be asked about a file, each with the answer that is recommended."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from pages.ui.data.problems import render_problems
from pages.ui.text import plain
from pages.ui.widgets import action, show_error
from smp_core.data import AmbiguityError, Finding, UnsettledError
from smp_core.data.pending_file import PendingFile
from smp_core.execution.cache import CachePerOwner
from smp_core.project.choices import effects_of_answers, effects_of_remedies

# By question or problem. Each is a reading of the whole file, so it is kept between redraws.
_EFFECTS = CachePerOwner()


def render_questions(pending: PendingFile) -> None:
    found = pending.found
    with st.container():
        if isinstance(found.error, AmbiguityError):
            gives = {} if found.error.recommended else _effects(pending, found.error)
            render_question(found.error, partial(_answer, pending), gives)
        elif found.error and not isinstance(found.error, UnsettledError):
            show_error(found.error)
        elif question := found.question:
            render_question(question, partial(_answer, pending))
    if found.question and not pending.mapping.layout:  # the answer decides which problems there are
        return
    choose = partial(_choose_remedy, pending)
    render_problems(found.findings, choose, "mapper", partial(_effects, pending))


def _effects(pending: PendingFile, asked: AmbiguityError | Finding) -> Mapping[str, str]:
    def effects() -> Mapping[str, str]:
        if isinstance(asked, Finding):
            return effects_of_remedies(asked, pending.recommended_after)
        return effects_of_answers(asked, pending.recommended_after)

    return _EFFECTS.of(asked).get("effects", effects)


def render_question(
    error: AmbiguityError,
    take: Callable[[Mapping[str, Any]], object],
    effects: Mapping[str, str] | None = None,
) -> None:
    """`take` is given the change to the mapping that the chosen answer stands for."""
    with st.container(border=True, gap="xsmall"):
        st.markdown("**A question first** :red-badge[Needs your decision]")
        st.markdown(plain(error.question))
        for answer in error.best_first:
            badge = " :green-badge[Recommended]" if answer == error.recommended else ""
            key = f"answer_{list(error.answers).index(answer)}"
            action(plain(answer) + badge, take, error.answers[answer], key=key, wrap=True)
            if gives := error.results.get(answer) or (effects or {}).get(answer):
                st.caption(plain(f"Gives {gives}."))


def _answer(pending: PendingFile, change: Mapping[str, Any]) -> None:
    pending.mapping = pending.mapping.with_changes(change)


def _choose_remedy(pending: PendingFile, problem: str, remedy: str | None) -> None:
    pending.mapping = pending.mapping.with_entry("remedies", problem, remedy)
