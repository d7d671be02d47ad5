"""The project file for a download that is offered now and may be asked for much later."""

import weakref
from collections.abc import Callable
from functools import partial

from smp_core.data import read_table
from smp_core.errors import DataError
from smp_core.execution.background import Task
from smp_core.project.file import project_bytes
from smp_core.project.outline import Outline
from smp_core.project.revision import headline
from smp_core.project.snapshot import Snapshot
from smp_core.project.workspace import Workspace

_PATIENCE = 3.0  # seconds; the project is whole without its headline


def saved_work(work: Snapshot, with_data: bool, patience: float | None = _PATIENCE) -> bytes:
    project, answer = work.project, Task(partial(headline, work))
    table = read_table(project.content, project.mapping)
    answer.wait(patience)
    answer.stop()
    return project_bytes(project, with_data, Outline.of(work.stays, table, answer.result))


def download_of(work: Workspace, with_data: bool) -> Callable[[], bytes]:
    """Gives the study that is on the page, with every edit made until it is called."""
    alive, study, example = weakref.ref(work), work.study, work.project.example

    def download() -> bytes:
        studies = now.studies if (now := alive()) else []
        latest = next((snapshot for snapshot in studies if snapshot.study is study), None)
        if latest is None:
            raise DataError("This work is no longer on the server. Reload the page.")
        # Leave to include an example's rows is no leave to include the user's own.
        return saved_work(latest, with_data and latest.project.example == example)

    return download
