"""What is particular to states seen at visits: their pairs, and what each label means."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import bound
from smp_core.data import DataMapping, Stays
from smp_core.data.kinds import described


def show_pairs(data: Stays, order: Sequence[str] = ()) -> None:
    words = described(data)
    show_table(words.counts_table(order), words.counts_title)
    st.caption(words.counts_note)


def render_meanings(
    mapping: DataMapping, labels: Sequence[str], adopt: Callable[[DataMapping], object], key: str
) -> None:
    """`mapping` has its guesses filled in, and `labels` are the entries of the state column."""
    unknown, exact = mapping.unknown_states, mapping.exact_states or ()
    states = [label for label in labels if label not in unknown]

    def stand_for(label: str, members: Sequence[str]) -> None:
        others = {x: [s for s in some if s != label] for x, some in unknown.items() if x != label}
        meanings = {x: tuple(some) for x, some in {**others, label: members}.items() if some}
        timed = tuple(state for state in exact if state != label)
        adopt(replace(mapping, unknown_states=meanings, exact_states=timed))

    with st.container(horizontal=True):
        bound(
            st.multiselect,
            "States with an exact time of entry",
            [state for state in exact if state in states],
            lambda chosen: adopt(replace(mapping, exact_states=tuple(chosen))),
            key=f"{key}_exact_states",
            options=states,
            format_func=mapping.shown,
            placeholder="None",
            width=260,
            help="Such as death: every entry is recorded, at the time when it happened.",
        )
        for index, (label, members) in enumerate(unknown.items()):
            bound(
                st.multiselect,
                f"“{plain(label)}” stands for any of",
                [state for state in members if state in states],
                partial(stand_for, label),
                key=f"{key}_stands_for_{index}",
                options=states,
                format_func=mapping.shown,
                width=300,
            )
        bound(
            st.selectbox,
            "A label that stands for several states",
            None,
            lambda label: stand_for(label, [s for s in states if s not in (label, *exact)]),
            key=f"{key}_vague_label",
            options=states,
            format_func=mapping.shown,
            index=None,
            placeholder="Choose one",
            width=260,
            help="Such as “alive”, where it is not known whether the subject was well or ill.",
        )
