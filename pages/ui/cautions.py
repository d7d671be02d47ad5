"""Cautions in proportion: the gravest in view, and the rest one click away."""

from collections.abc import Sequence

import streamlit as st

from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.text import plain
from smp_core.data.hints import for_page
from smp_core.tables.cautions import Cautions
from smp_core.text.numerals import counted

_MOST_IN_VIEW = 3


def show_warnings(sentences: Sequence[str], key: str) -> None:
    """They are all pressing, and the gravest come first."""
    show_cautions(Cautions.of(sentences), key)


def show_cautions(cautions: Cautions, key: str) -> None:
    show_pressing(cautions)
    if cautions.pressing[_MOST_IN_VIEW:] or cautions.rest:
        show_rest(cautions, key)


def show_pressing(cautions: Cautions) -> None:
    if shown := cautions.pressing[:_MOST_IN_VIEW]:
        text = _listed(shown) if len(shown) > 1 else plain(for_page(shown[0]))
        st.warning(text, icon=":material/warning:")


def show_rest(cautions: Cautions, key: str, opening: str = "") -> DeltaGenerator:
    """Folded away, under a label that counts them."""
    more, rest = cautions.pressing[_MOST_IN_VIEW:], cautions.rest
    parts = [(more, "more caution"), (rest, "lesser note")]
    counts = " and ".join(counted(len(found), noun) for found, noun in parts if found)
    fold = st.expander(f"{plain(opening)} {counts}".strip(), key=key, type="compact")
    if counts:
        fold.markdown(_listed([*more, *rest]))
    return fold


def _listed(sentences: Sequence[str]) -> str:
    return "\n".join(f"- {plain(for_page(sentence))}" for sentence in sentences)
