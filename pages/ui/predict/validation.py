"""Whether the predictions hold for subjects that the models have not seen."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.chart import show_chart
from pages.ui.predict.views import render_cohort
from pages.ui.progress import in_background
from pages.ui.second_file import (
    accept_offer,
    drop_second_file,
    offer_file,
    offered_file,
    withdraw_offer,
)
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import action, choice, control_row, setting, upload
from pages.ui.workspace import Workspace, workspace
from smp_core.assessment.validation.result import Validation
from smp_core.charts.calibration import calibration_chart
from smp_core.data.capabilities import Feature
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.second_file import SecondFile
from smp_core.project.settings import Settings
from smp_core.project.validating import ProjectValidation
from smp_core.tables import validation as words
from smp_core.text.numerals import titled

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
        said = [*found.doubts[:1], reading.sentence, test.which(found)]
        if found.doubts[1:] or found.later_warnings:
            said.append("See its cautions under Validation.")
        st.markdown(f"{_sign(test, found)} **Validation.** {plain(' '.join(said))}")


def _sign(test: ProjectValidation, found: Validation) -> str:
    """A test that is in doubt earns no tick."""
    verdict = test.reading(found).verdict
    in_doubt = found.doubts or (found.file_check and not found.file_check.passed)
    return _SIGNS["uncertain" if in_doubt and verdict == "calibrated" else verdict]


def render(answer: Answer) -> None:
    with st.container():
        if reason := answer.analysis.stays.why_not(Feature.VALIDATION):
            st.info(reason)
        else:
            _render_test(answer)
    render_cohort(answer)


def _render_test(answer: Answer) -> None:
    work, test = workspace(), ProjectValidation(answer)
    offer, finding, controls, evidence = (st.container() for _ in range(4))
    with controls:
        _render_controls(work, answer.analysis)
    if file := offered_file(work):
        with offer:
            _render_offer(work, answer.analysis, file)
    with finding:
        doing = "Testing the predictions"
        found = test.already() or in_background(work, "validation", test.key, test.result, doing)
        if found is None:
            return
        _render_finding(test, found)
    with evidence:
        _render_evidence(answer.analysis, found)


def _render_offer(work: Workspace, analysis: Analysis, file: SecondFile) -> None:
    """Its progress, or why it is refused. Meanwhile the earlier test stands."""
    trial = ProjectValidation(Answer(replace(analysis, second_file=file)))

    def tested() -> Validation:
        found = trial.result()
        accept_offer(work, file)  # here too, since the user may have gone on to the report
        return found

    if in_background(work, "second_file", trial.key, tested, f"Testing on {file.name}"):
        accept_offer(work, file)
        st.rerun()
    with control_row():
        st.markdown(
            plain(f"{file.name} has not been used. The earlier test stands."), width="content"
        )
        action("Forget this file", withdraw_offer, work, key="withdraw_second_file")


def _render_controls(work: Workspace, analysis: Analysis) -> None:
    label = plain(titled("Landmark", analysis.unit))
    with control_row():
        options = {"min_value": 0.0, "step": 1.0, "format": "%g", "width": 180}
        if setting(st.number_input, label, Settings.landmark, 0.0, help=_LANDMARK_HELP, **options):
            origins = next(iter(analysis.fits.values())).process.exits
            choice(
                st.selectbox,
                "State at the landmark",
                Settings.landmark_state,
                ["", *analysis.state_styles.sorted(origins)],
                format_func=lambda state: state or "Any",
                width=180,
            )
        label = "Test on another file" if analysis.second_file else "Test on a second file"
        with st.popover(label, icon=":material/upload:"):
            upload("Data from elsewhere", "second_file", partial(offer_file, work))
            st.caption(
                "It is read as your data were, so it needs the same columns, codes and time unit. "
                "It is not saved in the project."
            )
        if analysis.second_file:
            action("Cross-validate instead", drop_second_file, work, key="drop_second_file")


def _render_finding(test: ProjectValidation, found: Validation) -> None:
    reading = test.reading(found)
    sentence = plain(f"{test.name(found)}: {reading.sentence}")
    show_warnings(found.doubts, "validation_doubts")
    st.markdown(f"{_sign(test, found)} **{sentence}** {plain(test.which(found))}")
    if more := [*reading.details, *test.beside(found)]:
        st.markdown("\n".join(f"- {plain(text)}" for text in more))
    show_warnings(found.later_warnings, "validation_warnings")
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
