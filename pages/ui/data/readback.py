"""The reading said back, so that the file's owner can check it against their own notes."""

from functools import partial

import streamlit as st

from pages.ui.data.problems import render_notes
from pages.ui.tables import show_rows
from pages.ui.text import plain
from pages.ui.workspace import Workspace
from smp_core.charts.exclusions import exclusions_svg
from smp_core.charts.history import history_sentence, history_svg
from smp_core.common.resources import asset_text
from smp_core.errors import listing
from smp_core.project.own_rows import MOST_ROWS, OwnRows
from smp_core.project.subjects import counted_noun
from smp_core.tables.readback import readback
from smp_core.text.spreadsheet import csv_bytes

_NAMED_IN_A_LINE, _MOST_LISTED = 12, 500


def render_readback(work: Workspace) -> None:
    stays, styles = work.stays, work.project.state_styles(work.stays)
    noun = counted_noun(work.project, stays)
    words, diagram = st.container(key="pair_readback").columns(2, gap="medium")
    with words:
        st.markdown("**Check this against your own notes**")
        key = "readback", noun, styles.order
        render_notes(work.remember(key, partial(readback, stays, noun, styles)))
        _render_left_out(work)
    with diagram:
        _show_drawing(exclusions_svg(stays, noun), "exclusions", "Flow diagram of exclusions")


def left_out_line(work: Workspace) -> str | None:
    """Where those who were left out are in the file."""
    steps = work.stays.report.steps if work.stays.report else ()
    rows = sorted({row for s in steps if s.kind != "subgroup" for row in s.left_out.tolist()})
    if not rows:
        return None
    more = " Overview lists them all." if len(rows) > _NAMED_IN_A_LINE else ""
    named = listing(rows, _NAMED_IN_A_LINE)
    return f"Those left out are in row{'s' if len(rows) > 1 else ''} {named} of the file.{more}"


def _render_left_out(work: Workspace) -> None:
    if not left_out_line(work):
        return
    lost = _own_rows(work).left_out
    show_rows(lost.head(_MOST_LISTED), height=170)
    if len(lost) > _MOST_LISTED:
        st.download_button(
            f"These are the first {_MOST_LISTED}. Download all {len(lost):,}",
            partial(csv_bytes, lost),
            "left-out.csv",
            "text/csv",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )


def render_histories(work: Workspace) -> None:
    noun, styles = counted_noun(work.project, work.stays), work.project.state_styles(work.stays)
    st.subheader(plain(f"Some {noun.many}, as read and as they are in the file"))
    for place, (history, rows) in enumerate(_own_rows(work).histories):
        drawn, given = st.container(key=f"pair_history_{place}").columns(2, gap="medium")
        with drawn.container(gap="xxsmall"):
            sentence = history_sentence(history, work.stays.time_unit)
            st.markdown(f"**{plain(f'{noun.title} {history.subject}')}.** {plain(sentence)}")
            _show_drawing(history_svg(history, styles), f"history_{place}")
        with given:
            show_rows(rows, height=190)
            if len(rows) == MOST_ROWS:
                st.caption(f"The first {MOST_ROWS} rows.")


def _own_rows(work: Workspace) -> OwnRows:
    return work.remember("own_rows", partial(OwnRows.of, work.project, work.stays))


def _show_drawing(svg: str, key: str, title: str = "") -> None:
    script = asset_text("shared/files.js", "shared/pictures.js", "drawing.js")
    drawing = st.components.v2.component("drawing", js=script, isolate_styles=False)
    drawing(key=f"drawing_{key}", data={"svg": svg, "title": title})
