"""Work that other data took the place of. None is lost, but only the latest keep their rows."""

import hashlib
from dataclasses import replace

from smp_core.project.file import SavedProject
from smp_core.project.project import Project
from smp_core.project.snapshot import Snapshot

MOST_WITH_DATA = 5


class Shelf:
    def __init__(self) -> None:
        self._works: list[Snapshot | SavedProject] = []  # latest first

    @property
    def projects(self) -> list[Project]:
        return [work.project for work in self._works]

    @property
    def with_data(self) -> list[Snapshot]:
        return [work for work in self._works if isinstance(work, Snapshot)]

    def put(self, work: Snapshot) -> None:
        others = [other for other in self._works if other.project != work.project]
        self._keep([work.without_results(), *others])

    def extend(self, other: "Shelf") -> None:
        self._keep(other._works + self._works)

    def take(self, project: Project) -> Snapshot | SavedProject | None:
        """One without its rows stays here, since its file may never be given."""
        work = next((work for work in self._works if work.project is project), None)
        if isinstance(work, Snapshot):
            self._works = [other for other in self._works if other is not work]
        return work

    def _keep(self, works: list[Snapshot | SavedProject]) -> None:
        oldest = [id(work) for work in works if isinstance(work, Snapshot)][MOST_WITH_DATA:]
        self._works = [_without_rows(x.project) if id(x) in oldest else x for x in works]


def _without_rows(project: Project) -> SavedProject:
    return SavedProject(replace(project, content=b""), hashlib.sha256(project.content).hexdigest())
