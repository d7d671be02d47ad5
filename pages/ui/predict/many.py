"""Predictions for every row of an uploaded file."""

import hashlib
from functools import partial

import pandas as pd
import streamlit as st

from pages.ui.progress import in_background
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import upload
from pages.ui.workspace import Workspace, workspace
from smp_core.errors import listing
from smp_core.fitting import Fit
from smp_core.numerals import counted
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.many import ROW, ManyResults, example_file, predict_many
from smp_core.report.page import data_stem
from smp_core.spreadsheet import csv_bytes
from smp_core.tables.formats import columns_of, unrounded, with_formats

_FILE = "many_subjects"  # a draft: the file's name, digest and content. It is never saved
_ROWS_SHOWN = 50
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
    styles = analysis.state_styles
    found = in_background(
        work,
        "predict_many",
        (digest, fit.model, analysis.question, styles.order),
        partial(predict_many, fit, analysis.question, content, styles),
        "Predicting",
        patience=0.5,
    )
    if found:
        title = f"{name}: chance of each state after {analysis.horizon}"
        _render_results(found, name, f"{title}, by {analysis.title(approach)}")


def _instructions(analysis: Analysis, fit: Fit) -> str:
    covariates = [z for name, z in analysis.covariates.items() if name in fit.process.covariates]
    needed = [z.name if z.label == z.name else f"{z.name} for “{z.label}”" for z in covariates]
    columns = f", and these columns, coded as in the data: {listing(needed, 50)}" if needed else ""
    own = "“start” and “elapsed” give each its own state and time spent there"
    if analysis.question.study_time_for(fit) is not None:
        own += ", and “study_time” its time since the study's start"
    return (
        f"Upload a table with one row per {analysis.noun.one}{columns}. Optional columns {own}; "
        "otherwise those above apply. The file is not saved in the project."
    )


def _keep(work: Workspace, name: str, content: bytes) -> None:
    work.drafts[_FILE] = name, hashlib.sha256(content).hexdigest(), content


def _render_results(found: ManyResults, name: str, title: str) -> None:
    results, problems = found.results, found.problems
    if len(problems):
        st.warning(
            f"No prediction for {len(problems):,} of {counted(len(results), 'row')}. "
            "Mend them in the file and upload it again; the other rows are not affected.",
            icon=":material/warning:",
        )
        show_table(problems.head(_ROWS_SHOWN), "Rows without a prediction")
    _download(
        f"Download all {counted(len(results), 'row')} (CSV)",
        lambda: csv_bytes(pd.concat([found.given, unrounded(results)], axis=1)),
        f"{data_stem(name)}-predictions.csv",
        type="primary",
        icon=":material/download:",
    )
    # The file's first column most often says whose row it is.
    first = found.given.iloc[:_ROWS_SHOWN, :1].drop(columns=list(results), errors="ignore")
    head = results.head(_ROWS_SHOWN)
    shown = pd.concat([head[[ROW]], first, head.drop(columns=ROW)], axis=1)
    show_table(with_formats(shown, columns_of(results)), title)
    cut = [f"These are the first {_ROWS_SHOWN} rows."] if len(results) > _ROWS_SHOWN else []
    st.caption(plain(" ".join([*cut, *found.notes, "These estimates come without intervals."])))
