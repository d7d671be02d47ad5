"""A workspace at one moment, with the results that were computed from its stays."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeVar

from smp_core.data import Stays, load
from smp_core.examples import load_example
from smp_core.execution.background import Tasks
from smp_core.execution.cache import ResultCache
from smp_core.fitting import Fit, fit
from smp_core.graph.graph import Graph
from smp_core.model import Model, Pair
from smp_core.project.project import Project

T = TypeVar("T")
MOST_RESULTS = 64
FIRST_EXAMPLE = "heart"
FIRST_EXAMPLE_FITS = ResultCache()  # shared by all visitors, which is safe for public data only


class Results:
    """Stays and what was computed from them. Other stays need other `Results`."""

    def __init__(self, stays: Stays, blocks: ResultCache | None = None) -> None:
        self.stays = stays
        # Blocks are keyed by the data's fingerprint, so other stays may share them.
        self.blocks = ResultCache() if blocks is None else blocks
        self.tasks = Tasks()
        self._kept = ResultCache(MOST_RESULTS)

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        return self._kept.get(key, compute)

    def close(self) -> None:
        """Stop the tasks and free the memory, without waiting for the garbage collector."""
        self.tasks.close()
        self._kept = ResultCache(MOST_RESULTS)


@dataclass(frozen=True)
class GraphEdit:
    """What it takes to undo one edit of the graph."""

    graph: Graph
    models_before: Mapping[str, Model]
    models_after: Mapping[str, Model]
    renamed: Pair | None


@dataclass(frozen=True)
class Snapshot:
    project: Project
    results: Results
    pristine: Project | None = None  # the example as it was loaded
    steps: tuple[GraphEdit, ...] = ()
    study: object = field(default_factory=object)  # shared by the work on all versions of a file
    fuller: Project | None = None  # with the terms that the present version has no column for

    @property
    def stays(self) -> Stays:
        return self.results.stays

    def fit(self, model: str | Model) -> Fit:
        spec = self.project.model(model) if isinstance(model, str) else model
        return fit(self.stays, spec, cache=self.results.blocks)

    def without_results(self) -> "Snapshot":
        return replace(self, results=results_for(self.stays))

    def without_tasks(self) -> "Snapshot":
        """With the fits, to go on using them after the workspace has moved on."""
        return replace(self, results=results_for(self.stays, self))


def results_for(stays: Stays, earlier: Snapshot | None = None) -> Results:
    """Empty, but for the blocks fitted to an earlier reading of the same file."""
    if stays.subject is _first_example()[1].subject:
        return Results(stays, FIRST_EXAMPLE_FITS)
    if earlier and earlier.results.blocks is not FIRST_EXAMPLE_FITS:
        return Results(stays, earlier.results.blocks)
    return Results(stays)


def of_example(key: str, content: bytes | None = None) -> Snapshot:
    project, stays = _first_example() if key == FIRST_EXAMPLE else _loaded(key, content)
    return Snapshot(project, results_for(stays), pristine=project)


def _loaded(key: str, content: bytes | None = None) -> tuple[Project, Stays]:
    example = load_example(key, content)
    stays = load(example.content, example.mapping)
    return Project.for_example(example, stays), stays


@cache
def _first_example() -> tuple[Project, Stays]:
    return _loaded(FIRST_EXAMPLE)
