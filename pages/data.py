"""Data: upload a file or pick an example, and see what it holds."""

import streamlit as st

import pages.ui.shell
from pages.ui.data.card import render_card
from pages.ui.data.details import render_details
from pages.ui.data.mapper import render_mapper
from pages.ui.data.newer import render_afresh, render_unplaced
from pages.ui.data.sources import pending_intake, render_sources
from pages.ui.shell import title_row
from pages.ui.workspace import workspace
from smp_core.project.workspace import UNPLACED

_WELCOME = (
    "SMP Explorer predicts how subjects pass between states over time. Upload a file, name what "
    "matters, and see the answer."
)


def render() -> None:
    work = workspace()
    pending = pending_intake(work)
    is_carried_over = work.revision and not work.revision.is_doubt
    with title_row("Data"):
        if not pending and not work.has_own_work:
            st.markdown(_WELCOME)
        elif is_carried_over and not pending and UNPLACED not in work.drafts:
            st.space("stretch")
            render_afresh(work, work.project.file_name, work.project.content)
    if unplaced := work.drafts.get(UNPLACED):
        render_unplaced(work, unplaced)
        return
    if pending:
        render_mapper(work, pending)
        return
    sources, card = st.container(key="pair_data").columns([5, 9], gap="medium")
    with sources:
        render_sources(work)
    with card:
        render_card(work)
    render_details(work)


if __name__ == "__main__":
    pages.ui.shell.main()
