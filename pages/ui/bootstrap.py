"""A section that bootstraps one model's intervals, with progress and a Stop button."""

from dataclasses import dataclass

import streamlit as st

from pages.ui.progress import render_progress
from pages.ui.tables import render_failures, show_table
from pages.ui.text import plain
from pages.ui.widgets import action, control_row, setting
from pages.ui.workspace import Workspace
from smp_core.execution.background import Job
from smp_core.fitting import Fit
from smp_core.study.bootstrap import (
    bootstrap_caveats,
    bootstrap_table,
    bootstrap_tasks,
)
from smp_core.study.replicate import Refit, failure_table
from smp_core.study.tables import profile_note, shown_bootstrap
from smp_core.text.spreadsheet import csv_bytes

_SEED = 1


@dataclass
class _Slot:
    job: Job[Refit] | None = None


def render_bootstrap(workspace: Workspace, model_name: str) -> None:
    """May be drawn once per approach on a page. Results go when the data or the model change."""
    fit = workspace.fit(model_name)
    slot = workspace.remember(("bootstrap", fit.model), _Slot)
    key, busy = f"bootstrap_{fit.model.approach}", bool(slot.job and slot.job.running)
    st.caption(
        f"Refits {plain(model_name)} to subjects drawn with replacement. These intervals do not "
        "assume that the estimates are normal, or that one subject's stays are independent."
    )
    with control_row():
        limits = {"min_value": 50, "max_value": 5000, "step": 50, "width": 160}
        count = setting(st.number_input, "Resamples", f"{key}_count", 200, **limits)
        action("Run the bootstrap", _start, slot, fit, count, key=f"{key}_run", disabled=busy)
    if slot.job and render_progress(slot.job, key):
        _render_results(fit, slot.job.results, key)


def _start(slot: _Slot, fit: Fit, count: int) -> None:
    slot.job = Job(bootstrap_tasks(fit, count, _SEED), "resamples")


def _render_results(fit: Fit, attempts: list[Refit], key: str) -> None:
    failures = failure_table(attempt.failure for attempt in attempts)
    render_failures(failures, "Each counts as an extreme result, which widens the intervals.")
    for caveat in bootstrap_caveats(fit.model):
        st.warning(plain(caveat), icon=":material/warning:")
    if (table := bootstrap_table(fit, attempts)).empty:
        st.info("This model has no coefficient or parameter to give an interval for.")
        return
    caption = f"Percentile intervals from {len(attempts):,} resamples, with seed {_SEED}"
    show_table(shown_bootstrap(table), caption)
    st.caption(
        "Effects are coefficients, not ratios. The last column counts resamples that could not "
        "estimate the quantity. If about 2.5% or more could not, or fewer than 39 were run, there "
        "is no interval. " + plain(profile_note(fit.process.covariates, fit.typical_profile))
    )
    st.download_button(
        "Download the intervals",
        lambda: csv_bytes(table),
        "bootstrap.csv",
        "text/csv",
        key=f"{key}_download",
        on_click="ignore",
    )
