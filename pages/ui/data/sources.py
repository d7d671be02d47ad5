"""Where data comes from: an upload or an example."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.widgets import action, guarded, show_refusal, upload
from pages.ui.workspace import Workspace
from smp_core.data import DataMapping
from smp_core.data.pending_file import PendingFile
from smp_core.data.summary import TEMPLATE
from smp_core.examples import EXAMPLES
from smp_core.project import intake
from smp_core.project.workspace import INTAKE

_EXAMPLES, _CORRECTED = "examples", "corrected"
_TAKEN = "answers_taken"  # a draft


def pending_intake(work: Workspace) -> PendingFile | None:
    """The file that is open in the mapper."""
    return work.drafts.get(INTAKE)


def reopen_mapper(work: Workspace) -> None:
    project = work.project
    work.drafts[INTAKE] = PendingFile(project.file_name, project.content, project.mapping)


def keep_answers_taken(work: Workspace, sentences: tuple[str, ...]) -> None:
    work.drafts[_TAKEN] = _reading(work), sentences


def answers_taken(work: Workspace) -> tuple[str, ...]:
    """The recommendations that were followed, until the file or its reading changes."""
    reading, sentences = work.drafts.get(_TAKEN, (None, ()))
    return sentences if reading == _reading(work) else ()


def _reading(work: Workspace) -> tuple[object, ...]:
    return work.project.file_name, replace(work.project.mapping, time_unit=None)


def remap(work: Workspace, mapping: DataMapping) -> None:
    """Read the loaded file anew; if that fails, nothing changes."""
    work.use_data(work.project.file_name, work.project.content, mapping)


def set_time_unit(work: Workspace, unit: str | None) -> None:
    remap(work, work.project.mapping.with_changes({"time_unit": unit or None}))


def set_entry(work: Workspace, key: str, name: str, value: object) -> None:
    remap(work, work.project.mapping.with_entry(key, name, value))


def render_sources(work: Workspace) -> None:
    with st.container(gap="xsmall"):
        upload("Upload your data", "data_file", partial(intake.receive, work))
        st.caption("CSV, Excel, SPSS, Stata, SAS, R or Parquet, in the layout you have.")
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.popover("Try an example", key=_EXAMPLES, on_change="rerun").container(gap=None):
                for key, title in EXAMPLES.items():
                    st.button(
                        f"{title} (download)" if key == "asthma" else title,
                        key=f"example_{key}",
                        on_click=guarded("example", partial(_use_example, work, key)),
                        type="tertiary",
                        icon=":material/check:" if key == work.project.example else None,
                    )
            st.download_button(
                "Template",
                TEMPLATE,
                "template.csv",
                "text/csv",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )
    show_refusal("example")


def _use_example(work: Workspace, key: str) -> None:
    st.session_state[_EXAMPLES] = False
    work.use_example(key)


def render_corrected_upload(work: Workspace) -> None:
    """For a file that was mended on seeing the mapper's questions."""

    def receive(file_name: str, content: bytes) -> None:
        intake.receive(work, file_name, content)
        st.session_state[_CORRECTED] = False

    with st.popover("Upload a corrected file", key=_CORRECTED, on_change="rerun", type="tertiary"):
        upload("The corrected file", "corrected_file", receive, width=340)
        st.caption("The choices that you have made here are kept.")


def render_reopen(work: Workspace) -> None:
    action("Change how the file is read", reopen_mapper, work, key="reopen_mapper")
