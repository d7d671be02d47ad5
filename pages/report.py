"""Report: print the results, or take them away as files."""

from functools import partial
from pathlib import PurePath

import streamlit as st

import pages.ui.shell
from pages.ui.file_check import render_file_check
from pages.ui.progress import in_foreground
from pages.ui.report_files import Order, current_report, deliver
from pages.ui.text import plain
from pages.ui.workspace import Workspace, workspace
from smp_core.data import split_files
from smp_core.errors import listing
from smp_core.model import APPROACHES
from smp_core.project import Project
from smp_core.project.subjects import names_of, noun_of
from smp_core.report import calculator_html, csv_archive, python_script, report_html, workbook
from smp_core.report.page import data_stem

_PREVIEW_HEIGHT = 640


def render() -> None:
    work = workspace()
    st.title("Report")
    names = " and ".join(f"“{work.project.chosen[approach]}”" for approach in APPROACHES)
    noun = noun_of(work.project, work.stays)
    st.markdown(plain(f"On the models {names}, with the {noun.many} as set on the Predict page."))
    render_file_check(work)
    cards, status = st.container(key="report_cards"), st.container(key="report_status")
    rows = st.checkbox(
        plain(f"Include {noun.one} rows in the full report and the tables"),
        # Consent is for these data alone.
        key=f"report_rows_{work.stays.fingerprint}",
        persist_state="session",
        help="Adds each stay with its subject's identifier. Without it, the files hold only "
        "totals, estimates and curves.",
    )
    typed = [name for who, name in names_of(work.project).items() if name != who]
    named = bool(typed) and st.checkbox(
        plain(f"Put the names typed on Predict into the calculator: {listing(typed)}"),
        key=f"calculator_names_{typed}",  # consent is for these names alone
        persist_state="session",
        help="Without it, the calculator calls them A and B. Their values go in either way.",
    )
    show_preview = st.toggle("Preview the full report")
    with cards:
        order = _offer(work, rows, named)
    if order:
        with status:
            deliver(work, order)
    if show_preview:
        with st.container(key="report_preview"):
            slot = st.empty()
            with in_foreground("Working…", slot):
                page = report_html(current_report(work), rows=rows)
            slot.iframe(page, height=_PREVIEW_HEIGHT, alt="The full report")


def _offer(work: Workspace, rows: bool, named: bool) -> Order | None:
    """Draw a card per kind of reader, and return what the pressed button asks for."""
    project = work.project
    stem, full = data_stem(project.file_name), partial(report_html, rows=rows)
    summary = partial(report_html, summary=True)
    calculator = partial(calculator_html, names=named)
    cards = {
        ("Summary", "The outlook in plain words and pictures, with its verdict and cautions."): {
            "Print the summary": Order(summary),
            "Download the summary": Order(summary, f"{stem}-summary.html"),
        },
        (
            "Full report",
            "The summary, then data, methods, estimates, every chart and the checks.",
        ): {
            "Print the full report": Order(full),
            "Download the full report": Order(full, f"{stem}-report.html"),
        },
        (
            "Calculator",
            "One file that predicts offline, even on a phone. It holds the model and no rows.",
        ): {"Download the calculator": Order(calculator, f"{stem}-calculator.html")},
        ("Tables", "Every table and the values of every curve, at full precision."): {
            "Excel workbook": Order(partial(workbook, rows=rows), f"{stem}-tables.xlsx"),
            "CSV files (zip)": Order(partial(csv_archive, rows=rows), f"{stem}-tables.zip"),
        },
        (
            "Script",
            "Repeats the fits on the data file, which has every row. It says which Python runs it.",
        ): {
            "Python script": Order(python_script, f"{stem}-script.py"),
            **_data_files(project),
        },
    }
    columns = [column for count in (3, 2) for column in st.columns(count, border=True)]
    pressed = None
    for column, ((title, about), orders) in zip(columns, cards.items(), strict=True):
        column.subheader(title)
        column.markdown(about)
        with column.container(horizontal=True):
            for label, order in orders.items():
                icon = ":material/download:" if order.file_name else ":material/print:"
                first = order.file_name is None and order.build is summary
                if st.button(label, icon=icon, type="primary" if first else "secondary"):
                    pressed = order
    return pressed


def _data_files(project: Project) -> dict[str, Order]:
    data, baseline = split_files(project.content)
    orders = {"Data file": Order(lambda _: data, PurePath(project.file_name).name)}
    if baseline is not None:
        name = PurePath(project.mapping.baseline_file or "baseline").name
        orders["Baseline file"] = Order(lambda _: baseline, name)
    return orders


if __name__ == "__main__":
    pages.ui.shell.main()
