"""Find the subject of a log whose header gives no hint of one, as in `pump, hours, status`."""

import numpy as np

from smp_core.arrays import Floats
from smp_core.data.cells.dates import holds_dates, rough_times
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import is_yes_or_no, status_key
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import CENSORING_WORDS, header_key, names_a_time, words

_THINGS = frozenset(
    {"pump", "machine", "unit", "device", "asset", "engine", "vehicle", "turbine", "component"}
    | {"serial", "equipment", "loan", "account", "customer", "client", "user", "employee"}
    | {"contract", "policy", "animal", "mouse", "firm", "company", "ticket", "student"}
)


def logged_subjects(table: Table, free: list[Column]) -> list[Column]:
    """Columns whose groups of rows each read as one history: time rises and the state changes."""
    sample = table.head(5000)
    columns = [sample.columns[column.name] for column in free]
    named = [c for c in columns if header_key(c.name) in ("state", "status", "event", "condition")]
    timed = [
        c for c in columns if holds_dates(c) or (names_a_time(c.name) and share_numeric(c) > 0.5)
    ]
    timed = timed or [c for c in columns if header_key(c.name) in ("timestamp", "hour", "month")]
    if not named or len(timed) != 1 or not 2 <= len(named[0].entries) <= 30:
        return []
    time = rough_times(sample, timed[0])
    others = [column for column in columns if column not in (named[0], timed[0])]
    return [table.columns[c.name] for c in others if _has_histories(c, time, named[0])]


def _has_histories(subject: Column, time: Floats, state: Column) -> bool:
    if not 2 <= len(subject.entries) <= 0.8 * len(time):
        return False
    order = np.lexsort((time, subject.codes))
    same = np.diff(subject.codes[order]) == 0
    begins = order[np.append(True, ~same)]
    from_zero = np.mean(time[begins] == 0) > 0.9
    if (np.diff(time[order])[same] > 0).mean() < 0.8:
        return False
    # A failure time and a flag for each of several groups, such as voltages, is no history.
    flags = is_yes_or_no(state) or share_numeric(state) == 1
    if from_zero or flags:
        return bool(from_zero)
    if _THINGS.intersection(words(subject.name)):
        return True
    ends = any(status_key(label) in CENSORING_WORDS for label in state.labels)
    in_order = (np.diff(order)[same] > 0).all()
    changes = (np.diff(state.codes[order])[same] != 0).mean()
    return bool(in_order and changes > (0.9 if ends else 0.6))
