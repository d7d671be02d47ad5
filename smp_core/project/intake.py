"""What becomes of an uploaded file: a new study, a newer version of one, or a question."""

from dataclasses import dataclass, fields, replace

from smp_core.data import AmbiguityError, DataMapping, split_files
from smp_core.data.pending_file import PendingFile
from smp_core.errors import DataError
from smp_core.examples import recognise_example
from smp_core.project import misreading
from smp_core.project.consent import awaits_choice
from smp_core.project.file import graph_changes
from smp_core.project.first_model import after_upload
from smp_core.project.handover import Handover
from smp_core.project.newer_file import Earlier, NewerFile
from smp_core.project.outline import Counts
from smp_core.project.revision import FileRevision
from smp_core.project.snapshot import FIRST_EXAMPLE
from smp_core.project.workspace import INTAKE, REOPENING, UNPLACED, Workspace


@dataclass(frozen=True, repr=False)
class Unplaced:
    """A file that is no version of the one at hand, while there is work to be lost."""

    fresh: PendingFile  # as a study of its own
    handover: Handover  # as a newer version
    at_hand: str  # the name of the file that it does not resemble
    is_recognised: bool = False  # as a version of work that was set aside


def receive(work: Workspace, file_name: str, content: bytes) -> None:
    """A clean file is used at once, and one that needs a decision opens the mapper."""
    work.drafts.pop(UNPLACED, None)
    if work.waiting and (opening := Handover.of_saved(work.waiting, file_name, content)).file.suits:
        work.hand_over(opening)
        return
    present, *set_aside = work.studies
    in_mapper = work.drafts.get(INTAKE)
    ongoing = handover_of(work, in_mapper) if in_mapper else None
    is_loaded = content == split_files(present.project.content)[0] and work.has_own_work
    if is_loaded and not (ongoing and ongoing.saved):
        close_mapper(work)
        work.notices.append(f"{file_name} is the file that is loaded, so your choices are kept.")
        return
    at_hand = [_from_mapper(work, in_mapper, file_name, content)] if in_mapper else []
    if work.has_own_work:
        at_hand.append(Handover.of_work(present, file_name, content))
    for handover in at_hand:
        if handover.file.suits:
            work.hand_over(handover)
            return
    fresh = PendingFile.uploaded(file_name, content)
    error = fresh.found.error
    if error and fresh.table is None and not isinstance(error, AmbiguityError):
        raise error
    earlier = (Handover.of_work(study, file_name, content) for study in set_aside)
    known = next((handover for handover in earlier if handover.file.suits), None)
    if at_hand:
        name = at_hand[0].earlier_name
        work.drafts[UNPLACED] = Unplaced(fresh, known or at_hand[0], name, known is not None)
    elif known:
        work.hand_over(known)
    else:
        _start_study(work, fresh)


def start_afresh(work: Workspace, file_name: str, content: bytes) -> None:
    """For a file that was taken for a newer version, and is to be a study of its own."""
    fresh = PendingFile.uploaded(file_name, split_files(content)[0])
    if content == work.project.content:
        work.use_example(FIRST_EXAMPLE)  # which sets the carried work aside
    _start_study(work, fresh)


def read_anew(work: Workspace) -> None:
    """Open the mapper on the loaded file as a new upload would read it, with the user's names."""
    close_mapper(work)
    work.drafts[INTAKE] = misreading.as_if_uploaded(work.project)


def as_new_study(work: Workspace, file: Unplaced) -> None:
    if work.drafts.get(UNPLACED) is file:
        _start_study(work, file.fresh)


def as_version(work: Workspace, file: Unplaced) -> None:
    if work.drafts.get(UNPLACED) is file:
        work.hand_over(file.handover)


def _start_study(work: Workspace, fresh: PendingFile) -> None:
    close_mapper(work)
    if example := recognise_example(fresh.content):
        work.use_example(example, fresh.content)
    elif fresh.is_plain and not awaits_choice(fresh.found):
        work.use_data(fresh.file_name, fresh.content, fresh.mapping, fresh.found.stays)
        work.edit(after_upload)
    else:
        work.drafts[INTAKE] = fresh


def use_pending(work: Workspace, pending: PendingFile) -> bool:
    """Use the file in the mapper as it is now read. False while a question is open."""
    if work.drafts.get(INTAKE) is not pending:
        raise DataError(f"{pending.file_name} was used or replaced meanwhile. Nothing has changed.")
    if handover := handover_of(work, pending):
        asked = pending.mapping
        handover.file.review()
        if pending.mapping != asked:
            return False
    found = pending.found
    if found.stays is None or awaits_choice(found):
        return False
    if handover and handover.has_work:
        work.finish_handover(handover)
    else:
        before, was_doubted = work.studies[0], work.revision and work.revision.is_doubt
        # The guesses become part of the mapping, so that a saved project reads the same way.
        work.use_data(pending.file_name, pending.content, found.mapping, found.stays)
        work.edit(after_upload)
        if was_doubted and before.study is work.study and before.stays is not work.stays:
            title = f"{pending.file_name} is read anew, and your work is kept."
            counts = Counts.of(before.stays), Counts.of(work.stays)
            said = graph_changes(before.project, work.project)
            work.revision = FileRevision(
                title, *counts, said, [before.without_tasks(), work.studies[0]]
            )
    close_mapper(work)
    return True


def close_mapper(work: Workspace) -> None:
    for key in INTAKE, REOPENING, UNPLACED:
        work.drafts.pop(key, None)


def handover_of(work: Workspace, pending: PendingFile) -> Handover | None:
    """The work that the file in the mapper is to carry on."""
    handover: Handover | None = work.drafts.get(REOPENING)
    return handover if handover and handover.pending is pending else None


def _from_mapper(work: Workspace, pending: PendingFile, name: str, content: bytes) -> Handover:
    """A file corrected halfway keeps the choices made so far, and the work that they were for."""
    present = work.studies[0]
    ongoing, proposed = handover_of(work, pending), present.project.mapping
    if ongoing and ongoing.has_work:
        handover, proposed = (
            ongoing.for_other_file(work.studies, name, content),
            ongoing.file.proposed,
        )
    elif split_files(pending.content)[0] == split_files(present.project.content)[0]:
        handover = Handover.of_work(present, name, content)
    else:
        found, stays = pending.found, pending.recommended.found.stays
        earlier = Earlier(pending.file_name, pending.content, pending.mapping, stays)
        earlier = replace(earlier, findings=found.findings, subject=found.mapping.columns.get("id"))
        return Handover(NewerFile(earlier, name, content))
    keys = (field.name for field in fields(DataMapping))
    chosen = {k: x for k in keys if (x := getattr(pending.mapping, k)) != getattr(proposed, k)}
    return replace(handover, choices=chosen, baseline=split_files(pending.content)[1])
