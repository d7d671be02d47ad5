"""Whether the predictions hold for subjects that the models have not seen."""

from functools import partial

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.chart import show_chart
from pages.ui.predict.views import render_cohort
from pages.ui.progress import in_background
from pages.ui.second_file import drop_second_file, keep_second_file
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import action, choice, control_row, setting, upload
from pages.ui.workspace import Workspace, workspace
from smp_core.assessment.validation.cases import VISITS_REFUSAL
from smp_core.assessment.validation.result import Validation
from smp_core.charts.calibration import calibration_chart
from smp_core.data import Visits
from smp_core.numerals import titled
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.validating import LANDMARK, LANDMARK_STATE, ProjectValidation
from smp_core.tables import validation as words

_SIGNS = {
    "calibrated": ":green[:material/check_circle:]",
    "uncertain": ":gray[:material/help:]",
    "miscalibrated": ":orange[:material/warning:]",
}
_LANDMARK_HELP = (
    "Test predictions made at this time after the start, for everyone still followed then, each "
    "from their own state and time spent in it. With 0, the test follows the question above."
)


def render_line(answer: Answer) -> None:
    """Under the answer, once it has been tested as it is asked."""
    test = ProjectValidation(answer)
    if (found := test.already()) and not found.outset.landmark:
        reading = test.reading(found)
        more = " See its cautions under Validation." if found.warnings else ""
        st.markdown(f"{_SIGNS[reading.verdict]} **Validation.** {plain(reading.sentence)}{more}")


def render(answer: Answer) -> None:
    with st.container():
        if isinstance(answer.analysis.stays, Visits):
            st.info(VISITS_REFUSAL)
        else:
            _render_test(answer)
    render_cohort(answer)


def _render_test(answer: Answer) -> None:
    work, test = workspace(), ProjectValidation(answer)
    finding, controls, evidence = st.container(), st.container(), st.container()
    with controls:
        _render_controls(work, answer.analysis)
    with finding:
        doing = "Testing the predictions"
        found = test.already() or in_background(work, "validation", test.key, test.result, doing)
        if found is None:
            return
        _render_finding(test, found)
    with evidence:
        _render_evidence(answer.analysis, found)


def _render_controls(work: Workspace, analysis: Analysis) -> None:
    label = plain(titled("Landmark", analysis.unit))
    with control_row():
        options = {"min_value": 0.0, "step": 1.0, "format": "%g", "width": 180}
        if setting(st.number_input, label, LANDMARK, 0.0, help=_LANDMARK_HELP, **options):
            origins = next(iter(analysis.fits.values())).process.exits
            choice(
                st.selectbox,
                "State at the landmark",
                LANDMARK_STATE,
                ["", *analysis.state_styles.sorted(origins)],
                format_func=lambda state: state or "Any",
                width=180,
            )
        if file := analysis.second_file:
            st.markdown(plain(f"Second file: {file.name}"), width="content")
            action("Cross-validate instead", drop_second_file, work, key="drop_second_file")
            return
        with st.popover("Test on a second file", icon=":material/upload:"):
            upload("Data from elsewhere", "second_file", partial(keep_second_file, work))
            st.caption(
                "It is read as your data were, so it needs the same columns, codes and time unit. "
                "It is not saved in the project."
            )


def _render_finding(test: ProjectValidation, found: Validation) -> None:
    reading = test.reading(found)
    sentence = plain(f"{test.name(found)}: {reading.sentence}")
    st.markdown(f"{_SIGNS[reading.verdict]} **{sentence}**")
    st.markdown("\n".join(f"- {plain(text)}" for text in [*reading.details, *test.beside(found)]))
    show_warnings(found.warnings, "validation_warnings")
    st.caption(plain(" ".join([found.method, *found.notes])))


def _render_evidence(analysis: Analysis, found: Validation) -> None:
    figure = calibration_chart(found, analysis.state_styles.order)
    show_chart(figure, "calibration", f"Predicted and observed after {analysis.horizon}")
    st.caption(words.CALIBRATION)
    left, right = st.container(key="pair_scores").columns(2, gap="medium")
    with left:
        show_table(words.brier_table(found), "Brier score: lower is better")
        st.caption(words.BRIER)
    with right:
        show_table(words.auc_table(found), "AUC: higher is better")
        st.caption(words.AUC)
    with st.expander("The groups in figures"):
        show_table(words.calibration_table(found), "Calibration")
