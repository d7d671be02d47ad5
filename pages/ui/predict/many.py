"""Predictions for every row of an uploaded file."""

import hashlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.ui.data.questions import render_question
from pages.ui.progress import in_background
from pages.ui.tables import show_rows, show_table
from pages.ui.text import plain
from pages.ui.widgets import action, show_error, upload
from pages.ui.workspace import Workspace, workspace
from smp_core.data import AmbiguityError, DataMapping
from smp_core.errors import DataError, listing
from smp_core.fitting import Fit
from smp_core.process.covariates import HISTORY
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.many import (
    ROW,
    ROWS_NAMED,
    ManyResults,
    checks_of,
    example_file,
    predict_many,
)
from smp_core.report.page import data_stem
from smp_core.tables.formats import columns_of, with_formats
from smp_core.text.numerals import counted
from smp_core.text.spreadsheet import csv_bytes

_FILE = "many_subjects"  # a draft: the file's name, digest and content. It is never saved
_ANSWERS = "many_answers"  # a draft: the mapping that answers the questions about it
_ROWS_SHOWN, _MOST_LISTED = 50, 1000
_warn = partial(st.warning, icon=":material/warning:")
_download = partial(st.download_button, mime="text/csv", on_click="ignore")


def render(answer: Answer) -> None:
    work, analysis = workspace(), answer.analysis
    approach = analysis.leader or next(iter(analysis.fits))
    fit = analysis.fits[approach]
    st.markdown(plain(_instructions(analysis, fit)))
    upload(plain(f"A file of {analysis.noun.many}"), "many_file", partial(_keep, work))
    example = partial(csv_bytes, example_file(analysis, fit))
    _download("Download an example to fill in", example, "example.csv")
    if _FILE not in work.drafts:
        return
    name, digest, content = work.drafts[_FILE]
    styles, mapping = analysis.state_styles, work.drafts.get(_ANSWERS, DataMapping())

    def compute() -> ManyResults | DataError:
        try:
            return predict_many(fit, analysis.question, content, styles, mapping)
        except DataError as error:
            return error

    key = digest, mapping, fit.model, analysis.question, styles.order
    found = in_background(work, "predict_many", key, compute, "Predicting", patience=0.5)
    if isinstance(found, AmbiguityError):
        st.markdown(plain(f"About {name}:"))
        render_question(found, partial(_answer, work))
    elif isinstance(found, DataError):
        show_error(f"{name}: {found}")
    elif found:
        _render_flaws(found)
        _render_results(found, name, answer, approach)
    if mapping != DataMapping():
        again = "Answer the questions about this file again"
        action(again, work.drafts.pop, _ANSWERS, None, key="many_again", type="tertiary")


def _instructions(analysis: Analysis, fit: Fit) -> str:
    covariates = [z for name, z in analysis.covariates.items() if name in fit.process.covariates]
    needed = [
        f"“{z.label}”" if z.name in HISTORY or z.label == z.name else f"“{z.name}” for {z.label}"
        for z in covariates
    ]
    columns = f", and these columns, coded as in the data: {listing(needed, 50)}" if needed else ""
    own = "“start” and “elapsed” give each its own state and time spent there"
    if analysis.question.study_time_for(fit) is not None:
        own += ", and “study_time” its time since the study's start"
    return (
        f"Upload a table with one row per {analysis.noun.one}{columns}. Optional columns {own}; "
        "otherwise those above apply. The file is not saved in the project."
    )


def _keep(work: Workspace, name: str, content: bytes) -> None:
    work.drafts.pop(_ANSWERS, None)
    work.drafts[_FILE] = name, hashlib.sha256(content).hexdigest(), content


def _answer(work: Workspace, change: Mapping[str, Any]) -> None:
    work.drafts[_ANSWERS] = work.drafts.get(_ANSWERS, DataMapping()).with_changes(change)


def _render_flaws(found: ManyResults) -> None:
    """Of the whole file, since the table of results shows only its first rows."""
    problems, cautions, total = found.problems, found.cautions, counted(len(found.results), "row")
    for doubt in found.doubts:
        _warn(plain(doubt))
    if len(problems):
        _warn(
            f"No prediction for {len(problems):,} of {total}. "
            "Mend them in the file and upload it again; the other rows are not affected."
        )
        show_table(found.faults, "Rows without a prediction")
        if found.faults["Rows"].max() > ROWS_NAMED:
            with st.expander("Each row without a prediction"):
                _list_rows(problems)
    if len(cautions):
        _warn(f"Take care with {len(cautions):,} of {total}, where the data say little.")
        with st.expander("Each row with a caution", expanded=len(cautions) <= ROWS_NAMED):
            _list_rows(cautions)


def _list_rows(rows: pd.DataFrame) -> None:
    show_rows(rows.head(_MOST_LISTED), height=260)
    if len(rows) > _MOST_LISTED:
        st.caption(f"These are the first {_MOST_LISTED:,}. The download has them all.")


def _render_results(found: ManyResults, name: str, answer: Answer, approach: str) -> None:
    results, analysis = found.results, answer.analysis
    model, fit = analysis.title(approach), analysis.fits[approach]
    _download(
        f"Download all {counted(len(results), 'row')} (CSV)",
        lambda: csv_bytes(found.download(model, checks_of(answer, fit))),
        f"{data_stem(name).removesuffix('-predictions')}-predictions.csv",
        type="primary",
        icon=":material/download:",
    )
    # The file's first column most often says whose row it is.
    first = found.given.iloc[:_ROWS_SHOWN, :1].drop(columns=list(results), errors="ignore")
    head = results.head(_ROWS_SHOWN)
    shown = pd.concat([head[[ROW]], first, head.drop(columns=ROW)], axis=1)
    cut = [f"The table shows the first {_ROWS_SHOWN} rows."] if len(results) > _ROWS_SHOWN else []
    st.caption(plain(" ".join([*found.notes, *cut, "These estimates come without intervals."])))
    title = f"{name}: chance of each state after {analysis.horizon}, by {model}"
    show_table(with_formats(shown, columns_of(results)), title)
