"""The file that predictions are tested on, which Predict and Report both read.

An upload is only offered. It takes the place of the earlier test once it has given a result.
"""

from pages.ui.workspace import Workspace
from smp_core.project.second_file import SecondFile

# Drafts, each with the fingerprint of the data that it was given for.
_KEPT, _OFFERED = "second_file", "offered_second_file"


def second_file(work: Workspace) -> SecondFile | None:
    return _for_these_data(work, _KEPT)


def offered_file(work: Workspace) -> SecondFile | None:
    return _for_these_data(work, _OFFERED)


def _for_these_data(work: Workspace, draft: str) -> SecondFile | None:
    given_for, file = work.drafts.get(draft, (None, None))
    return file if file and given_for == work.stays.fingerprint else None


def offer_file(work: Workspace, name: str, content: bytes) -> None:
    work.drafts[_OFFERED] = work.stays.fingerprint, SecondFile.of(name, content)


def withdraw_offer(work: Workspace) -> None:
    work.drafts.pop(_OFFERED, None)


def accept_offer(work: Workspace, file: SecondFile) -> None:
    """Unless it has been withdrawn or replaced meanwhile."""
    if offered_file(work) == file:
        work.drafts[_KEPT] = work.stays.fingerprint, file
        withdraw_offer(work)


def drop_second_file(work: Workspace) -> None:
    withdraw_offer(work)
    work.drafts.pop(_KEPT, None)
