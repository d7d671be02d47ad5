"""A made-up study, in the versions that its keeper might send."""

import numpy as np
import pandas as pd

from smp_core.data import DataMapping
from smp_core.model import Transition
from smp_core.project import Workspace, intake
from smp_core.project.saving import saved_work
from smp_core.project.workspace import INTAKE

NAMES = {"1": "Well", "2": "Ill", "3": "Dead"}


def study(seed=0, subjects=120):
    """One row per stay, of an illness and death."""
    random, rows = np.random.default_rng(seed), []
    for subject in range(1, subjects + 1):
        about = int(random.integers(40, 85)), random.choice(["a", "b"]), random.choice(["f", "m"])
        first, second = random.exponential(300, 2).round() + 1
        to = random.choice([1, 2, 3], p=[0.3, 0.5, 0.2])
        rows.append((subject, 1, to, first, *about))
        if to == 2:
            rows.append((subject, 2, random.choice([2, 3]), second, *about))
    return pd.DataFrame(rows, columns=["id", "from", "to", "time", "age", "arm", "sex"])


def csv(frame, **options):
    return frame.to_csv(index=False, **options).encode()


def spoilt(frame, *subjects):
    return frame.assign(time=frame["time"].mask(frame["id"].isin(subjects), -1))


def worked_on(frame, **mapping):
    """A workspace with names, a label, a unit, a subgroup, a profile and a model of the user's."""
    work = Workspace()
    choices = {
        "state_names": NAMES,
        "time_unit": "days",
        "covariate_labels": {"age": "Age at entry"},
        "reference_levels": {"arm": "b"},
        "subgroup": {"age": {"min": 45}},
    }
    work.use_data("study.csv", csv(frame), DataMapping.from_dict(choices | mapping))
    model = work.project.model(work.project.chosen["intensity"])
    moves = (Transition(*t.pair, "exponential", ("age", "arm")) for t in model.transitions)
    work.set_model("Mine", model.with_transitions(moves))
    work.choose_model("Mine")
    work.set_profile("A", {"age": 50.0})
    return work


def saved(work, with_data):
    return saved_work(work.studies[0], with_data, patience=None)


def choose(work, **remedies):
    """Settle the file in the mapper, and use it."""
    pending = work.drafts[INTAKE]
    pending.mapping = pending.mapping.with_changes({"remedies": remedies})
    assert intake.use_pending(work, pending)
