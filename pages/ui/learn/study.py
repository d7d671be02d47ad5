"""Study: repeat simulate-and-fit, and see how the method behaves as samples grow."""

from dataclasses import dataclass

import streamlit as st

from pages.ui.chart import show_chart
from pages.ui.learn.parts import open_part
from pages.ui.learn.truth import Bench, bench
from pages.ui.progress import render_progress
from pages.ui.tables import render_failures, show_table
from pages.ui.text import plain
from pages.ui.widgets import action, control_row, show_error
from pages.ui.workspace import workspace
from smp_core.charts.study import accuracy_chart, fitting_chart
from smp_core.common.lazy import cached_property
from smp_core.errors import listing
from smp_core.execution.background import Job
from smp_core.model import APPROACHES
from smp_core.study.editable_truth import EditableTruth
from smp_core.study.study import Replicate, study_tasks
from smp_core.study.summary import StudySummary, summarise
from smp_core.study.tables import profile_note, shown_accuracy, shown_fitting
from smp_core.text.spreadsheet import xlsx_bytes

_SIZES = (25, 50, 100, 200, 500, 1000, 2000, 5000)


@dataclass
class _Study:
    draft: EditableTruth
    seed: int
    job: Job[Replicate]

    @cached_property
    def summary(self) -> StudySummary:
        return summarise(self.draft.scenario.truth, self.job.results)


def render() -> None:
    kept = bench()
    study: _Study | None = workspace().drafts.get("study")
    st.subheader("How well does fitting recover the truth?")
    with st.container(horizontal=True, vertical_alignment="center"):
        if problem := kept.problem():
            show_error(problem)
        else:
            transitions = kept.draft.scenario.truth.model.transitions
            approach, named = (
                APPROACHES[kept.draft.approach],
                listing((m.label for m in transitions), 4),
            )
            st.markdown(f"The truth follows **{approach}**, with {plain(named)}.", width="content")
        st.button("Change the truth", on_click=open_part, args=("Simulate",))
    _render_controls(kept, busy=bool(problem or (study and study.job.running)))
    if study is None:
        st.caption("Each replicate is a new data set, fitted under both approaches.")
    elif render_progress(study.job, "study"):
        if study.draft is kept.draft:
            _render_results(study)
            return
        st.warning("The truth has changed since this study ran. Run it again for the new truth.")
        with st.expander("Results for the earlier truth"):
            _render_results(study)


def _render_controls(kept: Bench, busy: bool) -> None:
    with control_row():
        sizes = st.multiselect(
            "Sample sizes",
            _SIZES,
            [50, 200, 1000],
            format_func="{:,}".format,
            key="study_sizes",
            persist_state="session",
            width=340,
        )
        replicates = st.number_input(
            "Replicates per size",
            2,
            2000,
            50,
            50,
            key="study_count",
            persist_state="session",
            width=170,
        )
        seed = st.number_input(
            "Seed", 0, value=1, key="study_seed", persist_state="session", width=130
        )
        start = _start, kept, sizes, replicates, seed
        action("Run the study", *start, key="study_run", type="primary", disabled=busy)


def _start(kept: Bench, sizes: list[int], replicates: int, seed: int) -> None:
    tasks = study_tasks(kept.draft.scenario, sizes, replicates, seed)
    kept.check_size(max(sizes))
    workspace().drafts["study"] = _Study(kept.draft, seed, Job(tasks, "replicates"))


def _render_results(study: _Study) -> None:
    summary, truth = study.summary, study.draft.scenario.truth
    failed = summary.fitting["failed"].sum()
    st.markdown(
        f"**{len(study.job.results):,}** replicates from seed {study.seed}, **{failed:,}** with a "
        "failed fit. Bars show the study's own noise: 1.96 Monte Carlo standard errors each way."
    )
    render_failures(
        summary.failures,
        "Without an interval, a replicate counts as missing the truth. Bias and RMSE can use only "
        "the replicates with an estimate.",
    )
    titles = [quantity.title for quantity in truth.values]
    if titles:
        title = st.selectbox(
            "Quantity", titles, key="study_quantity", persist_state="session", width=420
        )
        rows = summary.accuracy.iloc[titles.index(title) :: len(titles)]
        show_chart(
            accuracy_chart(rows, truth.model.approach), "accuracy", "Accuracy by sample size"
        )
        st.caption(
            "Bias is the average error, and RMSE (root mean squared error) its typical size. "
            "Coverage is how often the interval holds the truth: it should be near the 95% line. "
            + plain(profile_note(truth.process.covariates, truth.profile))
        )
    figure = fitting_chart(summary.fitting, truth.model.approach)
    show_chart(figure, "fitting", "Choice of approach, missed optima and time by sample size")
    st.caption(
        "AIC chooses between the true model and the same distributions under the other approach. "
        "One start "
        "misses when a single Approach I climb ends below the best of several."
    )
    show_table(shown_fitting(summary.fitting), "After ± comes one Monte Carlo standard error")
    if titles:
        with st.expander("Every quantity, as a table"):
            show_table(shown_accuracy(summary.accuracy))
    sheets = {name.title(): getattr(summary, name) for name in ("accuracy", "fitting", "failures")}
    st.download_button(
        "Download the results", lambda: xlsx_bytes(sheets), "study.xlsx", on_click="ignore"
    )
