"""The verdict beside a fit, with remedies that one click applies."""

import streamlit as st

from pages.ui.file_check import file_is_whole
from pages.ui.progress import in_background
from pages.ui.text import plain
from pages.ui.widgets import action
from pages.ui.workspace import Workspace
from smp_core.assessment.verdict.assess import Assessment, assess, assessed_already
from smp_core.assessment.verdict.findings import Misfit
from smp_core.fitting import Fit
from smp_core.model import Model
from smp_core.project.first_model import with_found_model

_LOOKS = {
    "agrees": (st.success, "green", ":material/check_circle:"),
    "poor": (st.error, "red", ":material/report:"),
    "unchecked": (st.info, "gray", ":material/help:"),
}
_AGREES_WITH_A_PART = st.info, "gray", ":material/info:"
_REVISED = ", revised"


def render_verdict(work: Workspace, fit: Fit, brief: bool = False) -> Assessment | None:
    """For an approach's chosen model; None until the verdict is ready.

    It is worked out in the background, which shares the processor with the page. So keep a
    container for it, and call this last. With `brief`, it takes one line.
    """
    approach = fit.model.approach
    assessment = assessed_already(fit) or in_background(
        work,
        f"verdict_{approach}",
        fit.model,
        lambda: assess(fit),
        "Checking the model against the data",
        quiet=True,
    )
    if assessment is None:
        return None
    show, colour, icon = _LOOKS[assessment.verdict]
    if assessment.verdict == "agrees" and not file_is_whole(work):
        show, colour, icon = _AGREES_WITH_A_PART
    with st.container(
        key=f"verdict_{approach}", gap="xsmall", width="content" if brief else "stretch"
    ):
        if not brief:
            show(f"**{assessment.title}.** {plain(assessment.reason)}", icon=icon)
            _render_findings(work, assessment)
        elif assessment.verdict == "poor":
            with st.popover(
                f":{colour}[{icon} **{assessment.title}.**] Why?", key=f"poor_{approach}"
            ):
                st.markdown(plain(assessment.reason))
                _render_findings(work, assessment)
        else:
            line = f":{colour}[{icon}] **{assessment.title}.**"
            st.markdown(line, help=plain(assessment.reason), width="content")
    return assessment


def _render_findings(work: Workspace, assessment: Assessment) -> None:
    """The gravest with its remedy, and then all of them."""
    if assessment.verdict != "poor":
        return
    model = assessment.fit.model
    findings = in_background(
        work,
        f"findings_{model.approach}",
        model,
        lambda: assessment.findings,
        "Looking for the cause",
        quiet=True,
    )
    if not findings:
        return
    st.caption(plain(findings[0].advice))
    _remedy_button(work, findings[0], f"remedy_{model.approach}", "primary")
    if len(findings) == 1 and not assessment.notes:
        return
    label = f"All findings ({len(findings)})"
    with st.expander(label, key=f"findings_{model.approach}", type="compact"):
        for place, finding in enumerate(findings):
            st.markdown(plain(finding.message))
            if _model_of(finding) not in map(_model_of, findings[:place]):
                _remedy_button(work, finding, f"remedy_{model.approach}_{place}", "secondary")
        for note in assessment.notes:
            st.caption(plain(note))


def _model_of(finding: Misfit) -> Model | None:
    return finding.remedy.model if finding.remedy else None


def _remedy_button(work: Workspace, finding: Misfit, key: str, kind: str) -> None:
    if remedy := finding.remedy:
        help_ = "Keeps the edited model as a new one, and chooses it."
        action(remedy.action, adopt_revised, work, remedy.model, key=key, type=kind, help=help_)


def adopt_revised(work: Workspace, model: Model) -> None:
    stem = work.project.chosen[model.approach].partition(_REVISED)[0] + _REVISED
    work.notices += work.project.model(work.project.chosen[model.approach]).sharing_lost_in(model)
    work.edit(lambda project: with_found_model(project, stem, model))
