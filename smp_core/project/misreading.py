"""Signs that a project from an earlier release reads its file wrongly."""

from collections.abc import Iterator

from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.data.file_check import MOST_LOST, FileCheck
from smp_core.data.pending_file import PendingFile
from smp_core.data.readers.pairs import split_files
from smp_core.errors import listing
from smp_core.project import carried_mapping as carried
from smp_core.project.first_model import covariates_in_use
from smp_core.project.outline import Counts, median_follow_up
from smp_core.project.project import Project
from smp_core.project.subjects import counted_noun
from smp_core.text.numerals import counted, short

_OTHER_FOLLOW_UP = 0.1  # the share by which two medians must differ


def doubts(project: Project, stays: Stays) -> list[str]:
    """In sentences. The user may have meant it so, and so nothing is changed."""
    check, report = FileCheck.of(stays), stays.report
    if check is None or report is None or project.example:
        return []
    noun = counted_noun(project, stays)
    # A covariate with gaps was in no model, so it made no answer wrong.
    asks = any(f.awaits_answer and f.key != "missing_covariates" for f in report.findings)
    is_amiss = asks or report.unused_events or stays.caution or _loses_many(check)
    said = [check.text(noun.one, noun.many)] if is_amiss else []
    if telling := [repr(x) for x in covariates_in_use(project) if x in report.outcomes]:
        said.append(f"The models use what tells the outcome as a covariate: {listing(telling)}.")
    return [*said, *_against_a_new_upload(project, stays, noun.many)]


def as_if_uploaded(project: Project) -> PendingFile:
    """With the names, labels, unit and subgroup that the user gave."""
    ours, (main, second) = project.mapping, split_files(project.content)
    fresh = PendingFile.uploaded(project.file_name, main)
    if fresh.table is None or (ours.sheet and ours.sheet != fresh.table.sheet):
        fresh.mapping = carried.placed_as(fresh.mapping, ours)
    if second:
        fresh.set_baseline_file(ours.baseline_file, second)
    roles = carried.named_columns(fresh.recommended.found.mapping)
    fresh.mapping = carried.afresh(ours, fresh.mapping, roles)
    return fresh


def _loses_many(check: FileCheck) -> bool:
    subjects = check.subjects + sum(each.subjects for each in check.exclusions)
    events = check.events + sum(each.events for each in check.exclusions)
    return _differ(subjects, check.subjects) or _differ(events, check.events)


def _against_a_new_upload(project: Project, stays: Stays, noun: str) -> Iterator[str]:
    today = as_if_uploaded(project).recommended.found.stays
    if today is None or not ((check := FileCheck.of(today)) and check.passed):
        return
    ours, theirs = Counts.of(stays), Counts.of(today)
    if stays.supports(Feature.STAY_LENGTHS) and not today.supports(Feature.STAY_LENGTHS):
        yield "Uploaded today, it would be read as visits, with each change between two of them."
    elif _differ(ours.subjects, theirs.subjects) or _differ(ours.events, theirs.events):
        now, then = (
            f"{x.subjects:,} {noun} and {counted(x.events, 'event')}" for x in (theirs, ours)
        )
        yield f"Uploaded today, it would give {now}. The project counts {then}."
    elif today.time_unit == stays.time_unit:
        new, old = median_follow_up(today), median_follow_up(stays)
        if _differ(new, old, _OTHER_FOLLOW_UP):
            yield f"Uploaded today, its median follow-up would be {short(new)}, not {short(old)}."


def _differ(one: float, other: float, share: float = float(MOST_LOST)) -> bool:
    return abs(one - other) > share * max(one, other)
