"""One person's work in progress: the project, its stays, undo, and results worth keeping."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from smp_core.data import DataMapping, Stays, load, split_files
from smp_core.errors import DataError, ModelError
from smp_core.execution.background import Task, Tasks
from smp_core.execution.cache import ResultCache
from smp_core.fitting import Fit
from smp_core.graph.graph import Graph
from smp_core.model import Model, Pair
from smp_core.process.covariates import Profile
from smp_core.project.adapting import lost_terms, remapped
from smp_core.project.file import SavedProject, read_project
from smp_core.project.handover import Handover
from smp_core.project.project import Project
from smp_core.project.revision import FileRevision
from smp_core.project.setting import Key
from smp_core.project.shelf import Shelf
from smp_core.project.snapshot import FIRST_EXAMPLE, GraphEdit, Snapshot, of_example, results_for

T = TypeVar("T")
# Drafts: the file in the mapper, the work that it is for, and a file that may be another study.
INTAKE, REOPENING, UNPLACED = "data_intake", "data_reopening", "data_unplaced"
MOST_UNDO_STEPS = 100


class _Pin(threading.local):
    snapshot: Snapshot | None = None


class Workspace:
    """Opens on the heart example. A method that raises `DataError` has changed nothing.

    A browser's tabs share one workspace, so whatever reads it more than once does so `pinned`.
    """

    def __init__(self) -> None:
        self._latest = of_example(FIRST_EXAMPLE)
        self._shelf = Shelf()
        self._pin = _Pin()
        self._lock = threading.RLock()
        self.waiting: SavedProject | None = None  # opened, but saved without its data
        self.revision: FileRevision | None = None  # shown until the user dismisses it
        self.drafts: dict[str, Any] = {}  # a page's unfinished input; never saved
        self.notices: list[str] = []  # sentences to show once

    @contextmanager
    def pinned(self, snapshot: Snapshot | None = None) -> Iterator[None]:
        """Within this, the thread reads one snapshot, and sees no edit but its own."""
        outer, self._pin.snapshot = self._pin.snapshot, snapshot or self._seen
        try:
            yield
        finally:
            if outer is None or snapshot:
                self._pin.snapshot = outer

    @property
    def _seen(self) -> Snapshot:
        return self._pin.snapshot or self._latest

    @contextmanager
    def _editing(self) -> Iterator[None]:
        """An edit applies to the latest snapshot, unless it was worked out from other stays."""
        with self._lock:
            pinned, before = self._pin.snapshot, self._latest
            if pinned and pinned.stays is not before.stays:
                raise DataError("The data were changed in another tab meanwhile. Try again.")
            self._pin.snapshot = None
            try:
                yield
            finally:
                after = self._latest
                if after.results is not before.results:
                    before.results.close()
                if pinned:
                    # The run may still hold fits of the earlier stays: keep nothing more of it.
                    same = after.results is pinned.results
                    self._pin.snapshot = after if same else after.without_results()

    @property
    def project(self) -> Project:
        return self._seen.project

    @property
    def stays(self) -> Stays:
        return self._seen.stays

    @property
    def study(self) -> object:
        """A token that stays the same through every edit, and every newer version of the file."""
        return self._seen.study

    @property
    def has_own_work(self) -> bool:
        """False for an example that has only been looked at."""
        seen = self._seen
        now, then = seen.project, seen.pristine
        return then is None or replace(now, chosen=then.chosen, settings=then.settings) != then

    # Results. `fit` and `remember` stay with their snapshot when they are handed on.

    @property
    def fit(self) -> Callable[[str | Model], Fit]:
        """`fit(model)` fits a kept model, by name, or any model. Repeating it costs nothing."""
        return self._seen.fit

    @property
    def remember(self) -> Callable[[Hashable, Callable[[], T]], T]:
        """`remember(key, compute)` computes once. The key must hold all inputs but the stays."""
        return self._seen.results.remember

    @property
    def blocks(self) -> ResultCache:
        """Parts of fits, for work that fits many models on its way to one."""
        return self._seen.results.blocks

    @property
    def tasks(self) -> Tasks:
        return self._seen.results.tasks

    def background(self, name: str, key: Hashable, compute: Callable[[], T]) -> Task[T]:
        """Like `remember`, but returns at once. `compute()` reads this snapshot.

        It is stopped when the stays change, or when its name is asked for with another key.
        """
        snapshot = self._seen

        def on_snapshot() -> T:
            with self.pinned(snapshot):
                return compute()

        return snapshot.results.tasks.start(name, key, on_snapshot)

    def close(self) -> None:
        self._latest.results.close()

    def take_over(self, other: "Workspace") -> None:
        """Carry on with another workspace's own work, and set ours aside."""
        self.drafts |= other.drafts
        self._shelf.extend(other._shelf)
        if other.has_own_work:
            self._replace(other._latest.without_results(), other.revision)

    # Data

    def use_data(
        self, file_name: str, content: bytes, mapping: DataMapping, stays: Stays | None = None
    ) -> None:
        """Load a file, or read the present one anew. Pass `stays` if they are loaded already."""
        stays = load(content, mapping) if stays is None else stays
        with self._editing():
            work = self._latest
            ours = work.project.file_name, split_files(work.project.content)[0]
            if (file_name, split_files(content)[0]) != ours:
                project = Project.for_data(file_name, content, mapping, stays)
                self._replace(Snapshot(project, results_for(stays)))
            elif (mapping, content) != (work.project.mapping, work.project.content):
                project = remapped(
                    replace(work.project, content=content), work.stays, mapping, stays
                )
                self.notices += (lost := lost_terms(work.project, stays))
                if lost:
                    self._shelf.put(work)
                if self.revision and self.revision.is_outdated(work.stays, stays):
                    self.revision = None
                results = results_for(stays, work)
                self._latest = replace(work, project=project, results=results, steps=())

    def use_example(self, key: str, content: bytes | None = None) -> None:
        """Start afresh on an example; `content` is its file, if the user has supplied that."""
        self._replace(of_example(key, content))

    def open_project(self, content: bytes) -> None:
        """Open a project file. One saved without its data waits for `supply_data`."""
        self._open(read_project(content))

    def _open(self, saved: SavedProject) -> None:
        if saved.has_data:
            self.hand_over(Handover.of_saved(saved, saved.project.file_name, saved.project.content))
        self.waiting = None if saved.has_data else saved

    def supply_data(self, file_name: str, content: bytes) -> None:
        """Finish opening the waiting project, with its data file or a newer version of that."""
        if (saved := self.waiting) is None:
            raise DataError("No project is waiting for its data. Open the project file first.")
        handover = Handover.of_saved(saved, file_name, content)
        if not handover.file.suits:
            if handover.pending.table is None and (error := handover.pending.found.error):
                raise error
            raise DataError(
                f"{file_name} does not have the columns of {handover.earlier_name}. Choose that "
                "file or a newer version of it, or cancel and upload this one as a new study."
            )
        self.hand_over(handover)

    def hand_over(self, handover: Handover) -> None:
        """Carry work on with a file. One that raises a question goes to the Data page first."""
        needs_a_look = handover.prepared().file.needs_a_look or not handover.has_work
        if not needs_a_look:
            self.finish_handover(handover)
        # A project that opens at once leaves an unrelated file in the mapper.
        if self.drafts.pop(REOPENING, None) or not handover.saved:
            self.drafts.pop(INTAKE, None)
        self.drafts.pop(UNPLACED, None)
        if needs_a_look:
            self.drafts |= {INTAKE: handover.pending, REOPENING: handover}
        if handover.saved:
            self.waiting = None

    def finish_handover(self, handover: Handover) -> None:
        with self._editing():
            self._replace(*handover.finished(self.studies))

    @property
    def studies(self) -> list[Snapshot]:
        """The present work, and then what was set aside with its data, latest first."""
        return [self._latest, *self._shelf.with_data]

    @property
    def set_aside(self) -> list[Project]:
        """The user's own work that other data took the place of, latest first."""
        return self._shelf.projects

    @property
    def replaced(self) -> Project | None:
        return next(iter(self.set_aside), None)

    def restore_replaced(self, project: Project | None = None) -> None:
        """Go back to one of `set_aside`; by default, to the latest."""
        with self._editing():
            if (project := project or self.replaced) and (work := self._shelf.take(project)):
                if isinstance(work, Snapshot):
                    self._replace(work)
                else:
                    self._open(work)

    def _replace(self, work: Snapshot, revision: FileRevision | None = None) -> None:
        with self._editing():
            if self.has_own_work:
                self._shelf.put(self._latest)
            self._latest, self.revision = work, revision

    # Models and choices

    def edit(self, change: Callable[[Project], Project]) -> None:
        """Apply an edit of `Project` that leaves the data and the graph alone."""
        with self._editing():
            before = self.project.models
            self._latest = replace(self._latest, project=change(self.project))
            self.notices += dict.fromkeys(
                sentence
                for name, model in self.project.models.items()
                if name in before and model.shared != before[name].shared
                for sentence in before[name].sharing_lost_in(model)
            )

    def set_model(self, name: str, model: Model) -> None:
        """Replace the model of that name, or keep a new one."""
        self.edit(lambda project: project.with_model(name, model))

    def choose_model(self, name: str) -> None:
        self.edit(lambda project: project.with_chosen(name))

    def copy_model(self, name: str, copy: str | None = None) -> None:
        self.edit(lambda project: project.with_model_copied(name, copy))

    def rename_model(self, old: str, new: str) -> None:
        self.edit(lambda project: project.with_model_renamed(old, new))

    def delete_model(self, name: str) -> None:
        self.edit(lambda project: project.without_model(name))

    def set_profile(self, profile: str, values: Profile) -> None:
        """Set some covariates of profile "A" or "B"."""
        self.edit(lambda project: project.with_profile(profile, values))

    def set_setting(self, key: Key, value: Any) -> None:
        self.edit(lambda project: project.with_setting(key, value))

    # The graph

    @property
    def graph(self) -> Graph:
        return self.project.graph

    def edit_graph(self, change: Callable[..., Graph], *arguments: Any) -> None:
        """Apply an edit to the present graph: `edit_graph(Graph.without_state, "Ill")`."""
        with self._editing():
            self.set_graph(change(self.graph, *arguments))

    def set_graph(self, graph: Graph, renamed: Pair | None = None) -> None:
        """Adopt an edited graph. If the edit renamed a state, give its old and new name."""
        with self._editing():
            before = self.project
            if graph == before.graph:
                return
            if renamed and renamed[0] not in self.stays.states and renamed[1] in self.stays.states:
                renamed = None  # a state drawn by hand now stands for that state of the data
            if renamed:
                self._rename(*renamed)
            self.edit(lambda project: project.with_graph(graph))
            step = GraphEdit(before.graph, before.models, self.project.models, renamed)
            steps = (*self._latest.steps, step)[-MOST_UNDO_STEPS:]
            self._latest = replace(self._latest, steps=steps)

    def rename_state(self, old: str, new: str) -> None:
        with self._editing():
            new = new.strip()
            self.set_graph(self.graph.with_state_renamed(old, new), (old, new))

    @property
    def can_undo(self) -> bool:
        return bool(self._seen.steps)

    def undo(self) -> None:
        """Take back the last edit of the graph. Choices made for the models since then stay."""
        with self._editing():
            if not self.can_undo:
                return
            *earlier, step = self._latest.steps
            self._latest = replace(self._latest, steps=tuple(earlier))
            untouched = self.project.models == step.models_after
            if step.renamed:
                self._rename(*reversed(step.renamed))
            self.edit(lambda project: project.with_graph(step.graph))
            if untouched:
                self.edit(lambda project: replace(project, models=step.models_before))

    def _rename(self, old: str, new: str) -> None:
        work = self._latest
        if new in work.stays.states:
            raise ModelError(f"The data already has a state called {new!r}. Choose another name.")
        project, stays = work.project.with_states_renamed({old: new}), work.stays
        if old in stays.states:
            project = replace(project, mapping=project.mapping.with_state_renamed(old, new))
            stays = stays.with_state_renamed(old, new)
        self._latest = replace(work, project=project, results=results_for(stays, work))
