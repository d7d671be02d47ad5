"""Problems in the rows, each with its choice of remedy."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from zlib import crc32

import streamlit as st

from pages.ui.text import plain
from pages.ui.widgets import bound
from smp_core.data import Finding
from smp_core.data.hints import for_page
from smp_core.data.remedies import PROBLEMS
from smp_core.data.summary import problem_rows
from smp_core.text.spreadsheet import csv_bytes

_MOST_DETAILS = 5
_MOST_COLUMNS = 30  # with a control of their own; the recommendations settle the rest

Choose = Callable[[str, str | None], object]
Effects = Callable[[Finding], Mapping[str, str]]


def render_problems(
    findings: Sequence[Finding], choose: Choose, key: str, effects: Effects = lambda _: {}
) -> None:
    """`choose(key, remedy)` records a choice. `effects` says what each remedy would give."""
    kinds: dict[str, list[Finding]] = {}
    for finding in sorted(findings, key=lambda finding: not finding.blocks):
        is_listed = finding.key == "missing_covariates"
        kinds.setdefault(finding.key if is_listed else finding.remedy_key, []).append(finding)
    for problem, alike in kinds.items():
        with st.container(border=True, gap="xsmall", key=f"{key}_problem_{_slug(problem)}"):
            st.markdown(f"**{alike[0].title}** {_badge(alike)}")
            if problem == "missing_covariates":
                _render_by_column(alike, choose, key)
            else:
                _render_remedies(alike, choose, key, effects)
    if findings:
        st.download_button(
            "Download the list of these rows",
            lambda: csv_bytes(problem_rows(findings)),
            "problems.csv",
            "text/csv",
            key=f"{key}_problem_rows",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )


def _slug(remedy_key: str) -> str:
    """A widget's key becomes a class of the page, in which a column's name has no place."""
    problem, _, column = remedy_key.partition(":")
    return f"{problem}_{crc32(column.encode()):x}" if column else problem


def _badge(alike: Sequence[Finding]) -> str:
    if any(f.unsettled or not (f.remedy or f.recommended) for f in alike):
        return ":red-badge[Needs your decision]"
    is_settled = all(finding.remedy for finding in alike)
    return ":green-badge[Settled]" if is_settled else ":orange-badge[Worth a look]"


def _render_remedies(alike: Sequence[Finding], choose: Choose, key: str, effects: Effects) -> None:
    first = alike[0]
    for finding in alike[:_MOST_DETAILS]:
        st.markdown(f"{plain(for_page(finding.detail))} :gray[({finding.where})]")
    if len(alike) > _MOST_DETAILS:
        st.caption(f"And {len(alike) - _MOST_DETAILS} more of this kind.")
    if first.caveat:
        st.markdown(plain(f"{first.caveat}It is best to correct the file."))
    unsettled = any(finding.unsettled for finding in alike)
    gives = {} if first.recommended else effects(first)
    bound(
        st.radio,
        f"Remedy for: {first.title}",
        first.remedy if first.remedy in first.options and not unsettled else None,
        partial(choose, first.remedy_key),
        key=f"{key}_remedy_{_slug(first.remedy_key)}",
        options=list(first.options),
        index=None,
        format_func=partial(_remedy_title, first),
        captions=[plain(gives.get(remedy, "")) for remedy in first.options] if gives else None,
        label_visibility="collapsed",
    )


def _render_by_column(findings: Sequence[Finding], choose: Choose, key: str) -> None:
    remedies = PROBLEMS[findings[0].key].remedies
    for finding in findings[:_MOST_COLUMNS]:
        bound(
            st.selectbox,
            f"{plain(finding.column or '')} :gray[({finding.where})]",
            finding.remedy,
            partial(choose, finding.remedy_key),
            key=f"{key}_remedy_{_slug(finding.remedy_key)}",
            options=list(finding.options),
            index=None,
            format_func=remedies.get,
            placeholder=f"Recommended: {remedies[finding.recommended]}",
        )
    if len(findings) > _MOST_COLUMNS:
        st.caption(f"And {len(findings) - _MOST_COLUMNS:,} more columns.")
    if not all(finding.remedy for finding in findings):
        st.caption("No model can use a column until its remedy is chosen.")


def _remedy_title(finding: Finding, remedy: str) -> str:
    title = PROBLEMS[finding.key].remedies[remedy]
    return f"{title} :green-badge[Recommended]" if remedy == finding.recommended else title


def render_notes(notes: Sequence[str]) -> None:
    if notes:
        st.markdown("\n".join(f"- {plain(for_page(note))}" for note in notes))
