"""Tables and controls that the mapper and the loaded data share."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.ui.tables import show_rows
from pages.ui.text import plain
from pages.ui.widgets import bound
from smp_core.data import Stays
from smp_core.data.cells.vocabulary import UNIT_DAYS
from smp_core.data.kinds import described
from smp_core.tables.nouns import Noun


def counts_line(stays: Stays, totals: dict[str, Any], noun: Noun) -> str:
    return described(stays).headline.format(**totals, many=plain(noun.many))


def show_stays(stays: Stays, height: int) -> None:
    preview = described(stays).preview()
    show_rows(preview, height)
    if len(stays) > len(preview):
        st.caption(f"The first {len(preview):,} of {len(stays):,}. Row is the row in your file.")


def choose_time_unit(unit: str | None, on_change: Callable[[Any], object], key: str) -> None:
    bound(
        st.selectbox,
        "Time unit",
        unit,
        on_change,
        key=key,
        options=list(dict.fromkeys([*UNIT_DAYS, *([unit] if unit else [])])),
        index=None,
        placeholder="Choose or type",
        accept_new_options=True,
        width=170,
        help="Names the unit of your times. Only dates are converted into it.",
    )
