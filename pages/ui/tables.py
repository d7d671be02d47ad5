"""Tables on a page."""

import pandas as pd
import streamlit as st

from pages.ui.workspace import workspace
from smp_core.study.tables import shown_failures
from smp_core.tables.formats import Format, Header, html_table, in_state_order, with_formats


def show_table(table: pd.DataFrame, caption: str = "", if_empty: str = "") -> None:
    if len(table):
        work = workspace()
        order = work.project.state_styles(work.stays).order
        st.html(html_table(in_state_order(table, order), caption))
    elif if_empty:
        st.caption(if_empty)


def show_rows(rows: pd.DataFrame, height: int) -> None:
    """The user's own rows, in their own order, in a box that scrolls."""
    shown = rows.reset_index(drop=rows.index.name is None, allow_duplicates=True)
    markup = html_table(with_formats(shown, (Header(str(t), Format.AS_GIVEN) for t in shown)))
    st.html(f'<div class="smp-rows" style="--height:{height}px">{markup}</div>')


def render_failures(failures: pd.DataFrame, consequence: str) -> None:
    if len(failures):
        count = failures["replicates"].sum()
        sentence = f"**{count:,} {'fit' if count == 1 else 'fits'} failed.** {consequence}"
        st.warning(sentence, icon=":material/warning:")
        show_table(shown_failures(failures))
