"""A background job's progress, its Stop button, and the account of its failures."""

from typing import Any

import pandas as pd
import streamlit as st

from pages.ui.results import show_table
from pages.ui.widgets import show_error
from smp_core.study.runner import Job
from smp_core.study.tables import shown_failures


def render_progress(job: Job[Any], noun: str, key: str) -> bool:
    """True once the job has ended with results to show. The page is redrawn when it ends."""
    if job.running:
        _watch(job, noun, key)
        return False
    for error in job.errors:
        show_error(error)
    if len(job.results) < job.total:
        st.info(f"Stopped after {len(job.results):,} of {job.total:,} {noun}.")
    return bool(job.results)


@st.fragment(run_every=0.5)
def _watch(job: Job[Any], noun: str, key: str) -> None:
    if not job.running:
        st.rerun()
    done = len(job.results)
    text = f"{done:,} of {job.total:,} {noun}" if done else "Starting the workers…"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(done / job.total, "Finishing those under way…" if job.stopping else text)
        st.button("Stop", key=f"{key}_stop", on_click=job.stop, disabled=job.stopping)


def render_failures(failures: pd.DataFrame, consequence: str) -> None:
    if len(failures):
        count = failures["replicates"].sum()
        sentence = f"**{count:,} {'fit' if count == 1 else 'fits'} failed.** {consequence}"
        st.warning(sentence, icon=":material/warning:")
        show_table(shown_failures(failures))
