"""Names for the states, and the kind, label and reference level of each covariate."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.data.sources import remap, set_entry
from pages.ui.text import plain
from pages.ui.widgets import action, bound, choice, control_row
from pages.ui.workspace import Workspace
from smp_core.data import DataReport

_KINDS = {"numeric": "Numeric", "categorical": "Categorical", "ignore": "Left out"}
_PER_PAGE = 12


def render_names(work: Workspace) -> None:
    report = work.stays.report
    assert report is not None
    st.subheader("States")
    with st.container(horizontal=True):
        for index, (label, name) in enumerate(
            zip(report.state_labels, work.stays.states, strict=True)
        ):
            rename = partial(work.rename_state, name)
            title = f"Name for {plain(label)}"
            bound(st.text_input, title, name, rename, key=f"data_state_{index}", width=200)
    if report.mapping.layout != "wide":
        _render_merging(work, report)
    st.subheader("Covariates")
    columns = list(report.covariate_kinds)
    if not columns:
        st.caption("The file has no further columns.")
    first = 0
    if len(columns) > _PER_PAGE:
        first = choice(
            st.selectbox,
            "Show the columns",
            "data_columns_from",
            range(0, len(columns), _PER_PAGE),
            format_func=lambda at: f"{columns[at]} to {columns[at : at + _PER_PAGE][-1]}",
            width=360,
        )
    for row, name in enumerate(columns[first : first + _PER_PAGE], first):
        _render_covariate(work, report, name, row)


def _render_merging(work: Workspace, report: DataReport) -> None:
    merged = work.project.mapping.same_states
    with st.expander("Treat two states as one", type="compact", expanded=bool(merged)):
        for index, (label, kept) in enumerate(merged.items()):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"{plain(label)} is read as {plain(kept)}.", width="content")
                action("Undo", set_entry, work, "same_states", label, None, key=f"unmerge_{index}")
        with control_row():
            state = st.selectbox("Read the state", report.state_labels, index=None, width=200)
            others = [other for other in report.state_labels if other != state]
            into = st.selectbox("as", others, index=None, width=200)
            action("Merge", _merge, work, state, into, key="merge", disabled=not (state and into))


def _merge(work: Workspace, label: str, into: str) -> None:
    mapping = work.project.mapping
    same = {old: into if new == label else new for old, new in mapping.same_states.items()}
    remap(work, replace(mapping, same_states={**same, label: into}))


def _render_covariate(work: Workspace, report: DataReport, name: str, row: int) -> None:
    stays, kind = work.stays, report.covariate_kinds[name]
    with control_row():
        bound(
            st.text_input,
            f"Label for **{plain(name)}**",
            stays.label(name),
            lambda label: set_entry(work, "covariate_labels", name, label.strip()),
            key=f"covariate_label_{row}",
            width=320,
        )
        bound(
            st.selectbox,
            f"Kind of {plain(name)}",
            kind,
            partial(set_entry, work, "covariate_kinds", name),
            key=f"covariate_kind_{row}",
            options=list(_KINDS),
            format_func=_KINDS.get,
            width=170,
        )
        if kind == "categorical" and name in stays.covariates:
            levels = list(stays.covariates[name].cat.categories)
            bound(
                st.selectbox,
                f"Reference level of {plain(name)}",
                levels[0] if levels else None,
                partial(set_entry, work, "reference_levels", name),
                key=f"covariate_reference_{row}",
                options=levels,
                width=220,
                help="The group that the others are compared with.",
            )
