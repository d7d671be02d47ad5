"""A newer version of a file: whether it is one, what it asks, and what it has changed."""

from functools import partial

import streamlit as st

from pages.ui.progress import in_background
from pages.ui.shell import switch_to
from pages.ui.text import plain
from pages.ui.widgets import action
from pages.ui.workspace import Workspace
from smp_core.errors import listing
from smp_core.project import intake
from smp_core.project.handover import Handover
from smp_core.project.intake import Unplaced
from smp_core.project.revision import FileRevision
from smp_core.project.subjects import counted_noun
from smp_core.project.workspace import UNPLACED


def render_unplaced(work: Workspace, file: Unplaced) -> None:
    name, earlier = plain(file.fresh.file_name), plain(file.handover.earlier_name)
    with st.container(border=True):
        st.markdown(f"**Is {name} another study?** :red-badge[Needs your decision]")
        st.markdown(
            f"It is not a version of {plain(file.at_hand)}, but it matches your earlier work on "
            f"**{earlier}**."
            if file.is_recognised
            else f"Its columns or its subjects differ from those of **{earlier}**."
        )
        with st.container(horizontal=True):
            for key, label, do, is_likely in (
                ("new_study", "Yes, start a new study", intake.as_new_study, False),
                ("newer_version", f"No, carry on my work on {earlier}", intake.as_version, True),
            ):
                kind = "primary" if is_likely == file.is_recognised else "secondary"
                action(label, do, work, file, key=key, type=kind)
            action("Cancel", work.drafts.pop, UNPLACED, None, key="cancel_upload")
        st.caption(
            "A new study starts without your names, subgroup and models. Either way, "
            "**Back to your earlier work** brings back the work that is loaded now."
        )


def render_carried(work: Workspace, handover: Handover) -> None:
    """Above the mapper: what is kept, and why the file is not used at once."""
    file, questions = handover.file, handover.file.questions
    kept = "names, subgroup, models and settings" if handover.has_work else "choices so far"
    lines = [f"Your {kept} for **{plain(handover.earlier_name)}** are carried over."]
    lines += [*(f"**{plain(said)}**" for said in questions), *map(plain, file.remarks)]
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        (st.warning if questions else st.info)("  \n".join(lines), icon=":material/history:")
        render_afresh(work, file.pending.file_name, file.pending.content)


def render_afresh(work: Workspace, file_name: str, content: bytes) -> None:
    help_ = "Read this file as another study, without the earlier names, choices and models."
    do = partial(intake.start_afresh, work, file_name, content)
    action("Start afresh", do, key="start_afresh", type="tertiary", help=help_)


def render_revision(work: Workspace, revision: FileRevision, page: str) -> None:
    """Until it is dismissed: a doubt on every page, a change on Data and where it was made."""
    if revision.is_doubt:
        _render_doubt(work, revision)
        return
    revision.first_page = revision.first_page or page
    if page not in ("data", revision.first_page):
        return
    with st.container(border=True, gap="xxsmall", key="revision"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.container().markdown(f":material/history: **{plain(revision.title)}**")
            action("Dismiss", _dismiss, work, revision, key="dismiss_revision", type="tertiary")
        sides = st.container(gap="xxsmall")
        details = list(revision.remarks)
        if changed := revision.changed_transitions:
            details.insert(0, f"Events changed in {listing(changed, 4)}.")
        if details:
            st.caption(plain(" ".join(details)))
        doing = "Working out the answer before and after"
        found = in_background(work, "revision", revision, revision.headlines, doing, quiet=True)
    noun = counted_noun(work.project, work.stays).many
    with sides:
        for title, text in revision.sides_in_words(noun, found or (None, None)).items():
            st.markdown(f"**{title}:** {plain(text)}")


def _render_doubt(work: Workspace, doubt: FileRevision) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        lines = [f"**{plain(doubt.title)}**", *map(plain, doubt.remarks)]
        st.warning("  \n".join(lines), icon=":material/warning:")
        help_ = "See how it is read today. Your names and models are kept, and you can cancel."
        if st.button("Read the file anew", key="read_anew", help=help_):
            intake.read_anew(work)
            switch_to("data")
        action("Dismiss", _dismiss, work, doubt, key="dismiss_revision", type="tertiary")


def _dismiss(work: Workspace, revision: FileRevision) -> None:
    work.tasks.discard("revision", revision)
    if work.revision is revision:
        work.revision = None
