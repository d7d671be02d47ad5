"""The File check, which stands beside every answer."""

import streamlit as st

from pages.ui.text import plain
from pages.ui.workspace import Workspace
from smp_core.data.file_check import FileCheck
from smp_core.project.subjects import counted_noun

_TICK = ":material/check_circle:"


def render_file_check(work: Workspace, key: str = "file_check") -> None:
    if (check := FileCheck.of(work.stays)) is None:
        return
    noun = counted_noun(work.project, work.stays)
    line = f"**File.** {plain(check.text(noun.one, noun.many))}"
    with st.container(key=key):
        if not check.passed:
            st.warning(line, icon=":material/warning:")
        elif check.subgroup:
            st.markdown(f":violet[:material/filter_alt:] {line}")
        else:
            st.markdown(f":green[{_TICK}] {line}")


def file_is_whole(work: Workspace) -> bool:
    """If not, no check of an answer is green: agreeing with what is left proves little."""
    check = FileCheck.of(work.stays)
    return check is None or check.passed
