"""A file together with the work that it is to carry on: a saved project, or a study in progress."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from smp_core.data import DataMapping, Stays, load
from smp_core.data.pending_file import PendingFile
from smp_core.errors import DataError, listing
from smp_core.project import adapting, carried_work, misreading
from smp_core.project.file import SavedProject, graph_changes
from smp_core.project.newer_file import Earlier, NewerFile
from smp_core.project.outline import Counts
from smp_core.project.project import Project
from smp_core.project.revision import FileRevision
from smp_core.project.snapshot import Snapshot, results_for


@dataclass(frozen=True, eq=False, repr=False)
class Handover:
    """With neither `saved` nor `study`, only choices made in the mapper are carried on."""

    file: NewerFile
    saved: SavedProject | None = None
    study: Snapshot | None = None
    choices: Mapping[str, Any] = field(default_factory=dict)  # fields of the mapping
    baseline: bytes | None = None  # a second file that came with the choices

    @classmethod
    def of_work(cls, study: Snapshot, file_name: str, content: bytes) -> "Handover":
        earlier = Earlier.loaded(study.project, study.stays)
        return cls(NewerFile(earlier, file_name, content), study=study.without_tasks())

    @classmethod
    def of_saved(cls, saved: SavedProject, file_name: str, content: bytes) -> "Handover":
        project = saved.project
        earlier = Earlier(project.file_name, project.content, project.mapping, None, saved.outline)
        if saved.has_data and not saved.matches(content) and (stays := _stays_of(project)):
            earlier = Earlier.loaded(project, stays)
        return cls(NewerFile(replace(earlier, is_content=saved.matches), file_name, content), saved)

    def for_other_file(self, studies: Sequence[Snapshot], name: str, content: bytes) -> "Handover":
        if self.saved:
            return self.of_saved(self.saved, name, content)
        return self.of_work(self._latest(studies), name, content)

    @property
    def pending(self) -> PendingFile:
        return self.file.pending

    @property
    def has_work(self) -> bool:
        return bool(self.saved or self.study)

    @property
    def earlier_name(self) -> str:
        return self.file.earlier.file_name

    def prepared(self) -> "Handover":
        file, located = self.file, self.pending.mapping
        mapping = replace(file.earlier.mapping, **self.choices)
        if self.study and self.study.fuller:
            tables = file.earlier.table, self.pending.table
            mapping = carried_work.with_entries_restored(mapping, self.study.fuller, *tables)
        if not self.has_work:
            file.pending = PendingFile.uploaded(self.pending.file_name, self.pending.content)
        if self.baseline:
            self.pending.set_baseline_file(mapping.baseline_file, self.baseline)
        self.pending.mapping = located
        file.prepare(mapping)
        return self

    def finished(self, studies: Sequence[Snapshot] = ()) -> tuple[Snapshot, FileRevision | None]:
        """The work on the file as it is now read, and what has changed. Raises if it asks more."""
        pending, earlier = self.pending, self.file.earlier
        if self.saved and self.file.is_same:
            return _reopened(self.saved, pending)
        if pending.found.error:
            raise pending.found.error
        if self.saved is None:
            study = self._latest(studies).without_tasks()
            self._follow_renaming(study.project.mapping)
            title = f"{pending.file_name} replaces {self.earlier_name}, and your work is kept."
            if pending.file_name == self.earlier_name:
                title = f"The newer {pending.file_name} is loaded, and your work is kept."
            return self._carried(study.project, Counts.of(study.stays), study, title)
        project, outline = self.saved.project, earlier.summary
        before: Snapshot | str | None = outline.headline if outline else None
        if earlier.stays:
            before = Snapshot(project, results_for(earlier.stays))
        title = SavedProject.differs(pending.file_name)
        return self._carried(project, outline.counts if outline else None, before, title)

    def _carried(
        self, then: Project, counts: Counts | None, before: Snapshot | str | None, title: str
    ) -> tuple[Snapshot, FileRevision]:
        file, pending, outline = self.file, self.pending, self.file.earlier.summary
        mapping, stays = file.settled()
        whole, lost = then, None
        if isinstance(before, Snapshot) and (lost := before.fuller):
            whole = adapting.with_terms_restored(then, before.stays, lost)
        renamed = carried_work.renamed_covariates(whole, file.likeness.renamed, stays)
        whole, then = (adapting.with_covariates_renamed(x, renamed) for x in (whole, then))
        project = adapting.reread(whole, mapping, stays, counts)
        project = replace(project, file_name=pending.file_name, content=pending.content)
        project = replace(project, example=None)
        project = carried_work.with_same_question(project, stays, file.earlier)
        after = Snapshot(
            project,
            results_for(stays),
            study=self.study.study if self.study else object(),
            fuller=carried_work.fuller(whole, project, lost),
        )
        remarks = [*file.remarks, *file.doubts, *adapting.lost_terms(then, stays)]
        remarks += graph_changes(then, project)
        known = {renamed.get(name, name) for name in (outline.kinds if outline else ())}
        if outline and (new := [repr(name) for name in stays.covariates if name not in known]):
            remarks.append(f"New among the covariates: {listing(new)}.")
        if counts:
            counts = counts.renamed(adapting.shown_anew(counts.states, then.mapping, mapping))
        return after, FileRevision(title, counts, Counts.of(stays), remarks, [before, after])

    def _latest(self, studies: Sequence[Snapshot]) -> Snapshot:
        """The user may have gone on working while the file waited."""
        ours = self.study
        assert ours is not None
        return next((work for work in studies if work.study is ours.study), ours)

    def _follow_renaming(self, now: DataMapping) -> None:
        """Take over the names that states were given on other pages meanwhile."""
        pending, then = self.pending, self.file.earlier.mapping
        names = dict(pending.mapping.state_names)
        for label in {*now.state_names, *then.state_names}:
            if pending.mapping.shown(label) == then.shown(label) != now.shown(label):
                names[label] = now.shown(label)
        if len(set(names.values())) == len(names):
            pending.mapping = replace(pending.mapping, state_names=names)


def _reopened(saved: SavedProject, file: PendingFile) -> tuple[Snapshot, FileRevision | None]:
    """A project on the file that it was saved with, and a note if its reading is amiss or new."""
    project, stays = saved.opened(file.file_name, file.content, file.mapping)
    work = Snapshot(project, results_for(stays))
    said = saved.changes(project, stays) + adapting.lost_terms(saved.project, stays)
    if saved.outline is None and (doubts := misreading.doubts(project, stays)):
        title = f"This project may read {project.file_name} wrongly, and give wrong answers."
        return work, FileRevision(title, None, Counts.of(stays), doubts + said, is_doubt=True)
    if not said:
        return work, None
    counts, headline = (x.counts, x.headline) if (x := saved.outline) else (None, None)
    if counts:
        names = adapting.shown_anew(counts.states, saved.project.mapping, project.mapping)
        counts = counts.renamed(names)
    return work, FileRevision(said[0], counts, Counts.of(stays), said[1:], [headline, work])


def _stays_of(project: Project) -> Stays | None:
    try:
        return load(project.content, project.mapping)
    except DataError:
        return None
