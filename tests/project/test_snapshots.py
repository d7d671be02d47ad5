"""A run reads one snapshot, and slow work in the background runs once per key."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from smp_core.errors import DataError
from smp_core.execution.background import MOST_TASKS
from smp_core.execution.progress import report
from smp_core.project.visitors import IdleLimits, Visitors

LIMIT = 30  # seconds; against hanging


def in_another_tab(do, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(do, *arguments).result()


def keep_arm_a(work):
    project = work.project
    mapping = project.mapping.with_entry("subgroup", "arm", ["a"])
    work.use_data(project.file_name, project.content, mapping)


def subjects(work):
    return work.remember("subjects", lambda: work.stays.n_subjects)


def until_stopped():
    for _ in range(LIMIT * 100):
        report("Waiting", 0.5)
        threading.Event().wait(0.01)
    return "never stopped"


def test_a_run_keeps_its_stays_and_files_its_results_under_them(trial):
    with trial.pinned():
        in_another_tab(keep_arm_a, trial)
        assert (subjects(trial), trial.project.mapping.subgroup) == (5, {})
        assert trial.fit("II: My model").data.n_subjects == 5
    assert subjects(trial) == 3


def test_fit_and_remember_keep_their_snapshot_when_handed_on(trial):
    fit, remember = trial.fit, trial.remember
    keep_arm_a(trial)
    assert remember("subjects", lambda: fit("II: My model").data.n_subjects) == 5
    assert subjects(trial) == 3


def test_a_run_sees_its_own_edit_which_keeps_that_of_another_tab(trial):
    with trial.pinned():
        in_another_tab(trial.set_setting, "theirs", 1)
        assert trial.project.settings == {}
        with trial.pinned():
            trial.set_setting("ours", 2)
        assert trial.project.settings == {"theirs": 1, "ours": 2}


def test_an_edit_worked_out_from_other_stays_is_refused(trial):
    with trial.pinned():
        in_another_tab(keep_arm_a, trial)
        with pytest.raises(DataError, match="changed in another tab"):
            trial.copy_model("I: My model")
    assert len(trial.project.models) == 2


def test_a_run_that_changes_the_stays_itself_files_nothing_under_the_new_ones(trial):
    with trial.pinned():
        earlier = trial.stays
        keep_arm_a(trial)
        trial.set_setting("and", "another edit")
        trial.remember("subjects", lambda: earlier.n_subjects)
    assert subjects(trial) == 3


def test_background_work_runs_once_per_key(work):
    calls = []
    for key in (1, 1, 2, 1):
        task = work.background("square", key, lambda key=key: calls.append(key) or key**2)
        task.wait(LIMIT)
        assert task.result == key**2
    assert calls == [1, 2]
    for key in range(3, MOST_TASKS + 5):
        work.background("square", key, lambda: 0).wait(LIMIT)
    assert work.tasks.find("square", 1) is None


def test_background_work_reads_the_snapshot_that_asked_for_it(trial):
    begun, changed = threading.Event(), threading.Event()
    task = trial.background("n", (), lambda: (begun.set(), changed.wait(LIMIT), subjects(trial)))
    begun.wait(LIMIT)
    keep_arm_a(trial)
    changed.set()
    task.wait(LIMIT)
    assert (task.result[-1], subjects(trial), trial.tasks.find("n", ())) == (5, 3, None)


@pytest.mark.parametrize(
    ("cause", "stays_stopped"),
    [
        (lambda work: work.tasks.find("slow", 1).stop(), True),
        (lambda work: work.background("slow", 2, lambda: 0), False),
        (keep_arm_a, False),
        (lambda work: work.close(), False),
    ],
)
def test_background_work_stops_when_nobody_wants_it(trial, cause, stays_stopped):
    task = trial.background("slow", 1, until_stopped)
    cause(trial)
    task.wait(LIMIT)
    assert (task.running, task.finished, task.errors) == (False, False, [])
    assert (trial.background("slow", 1, lambda: 0) is task) == stays_stopped


def test_a_forgotten_workspace_frees_its_stays_at_once():
    visitors = Visitors(IdleLimits())
    token, work = visitors.admit()
    work.use_example("simulated")
    work.remember("report", lambda fit=work.fit: [fit])
    stays = weakref.ref(work.stays)
    del work
    gc.disable()
    try:
        visitors.forget(token)
        assert stays() is None
    finally:
        gc.enable()


def test_a_tab_that_joins_another_brings_its_work_along():
    visitors = Visitors(IdleLimits())
    (first, one), (second, two) = visitors.admit(), visitors.admit()
    one.rename_state("Dead", "Died")
    two.rename_state("Dead", "Gone")
    assert not visitors.join(second, "unknown")
    assert visitors.join(second, first)
    assert visitors.find(second) is None
    assert (one.stays.states[-1], one.replaced.graph.names[-1]) == ("Gone", "Died")
