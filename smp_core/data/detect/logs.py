"""Tell from the rows themselves whether they are histories, and whose."""

import numpy as np

from smp_core.arrays import Floats, following, previous, starts_of
from smp_core.data.cells.dates import holds_dates, rough_times
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import is_yes_or_no, status_key
from smp_core.data.cells.table import GUESSING_ROWS, Column, Table
from smp_core.data.cells.vocabulary import (
    CENSORING_WORDS,
    MISSING,
    NO,
    header_key,
    names_a_time,
    words,
)
from smp_core.data.findings import AmbiguityError
from smp_core.data.mapping import DataMapping

THINGS = (
    *("pump", "machine", "unit", "device", "asset", "engine", "vehicle", "turbine", "component"),
    *("serial", "equipment", "loan", "account", "customer", "client", "user", "employee"),
    *("contract", "policy", "animal", "mouse", "firm", "company", "ticket", "student"),
)
_LENGTHS = ("duration", "sojourn", "sojourntime", "staytime", "timeinstate", "lengthofstay", "los")


def logged_subjects(table: Table, free: list[Column]) -> list[Column]:
    """Columns whose groups of rows each read as one history: time rises and the state changes."""
    sample = table.head(GUESSING_ROWS)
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
    if set(THINGS).intersection(words(subject.name)):
        return True
    ends = any(status_key(label) in CENSORING_WORDS for label in state.labels)
    in_order = (np.diff(order)[same] > 0).all()
    changes = (np.diff(state.codes[order])[same] != 0).mean()
    return bool(in_order and changes > (0.9 if ends else 0.6))


def spells_out_states(subject: Column, status: Column) -> bool:
    """Whether a status names the state during each period, and not the event that ends it.

    Events have a mark for none, or else end each history with one that nothing follows.
    """
    if len(status.entries) > 30 or status.among(MISSING).any():
        return False
    if any(status_key(label) in CENSORING_WORDS for label in status.labels):
        return False
    order = np.argsort(subject.codes, kind="stable")
    last, codes = following(starts_of(subject.codes[order])), status.codes[order]
    # "None", or any code, could be the mark for none, but it would then fill row after row.
    repeats = (codes == following(codes))[~last]
    none = status.where(lambda label: status_key(label) in NO)[order]
    if none.any() or share_numeric(status) > 0:
        if len(status.entries) < 3 or repeats.sum() > len(repeats) / 10:
            return False
        onward = none[~last]
        if none.any() and (onward.sum() < 10 or repeats[onward].mean() > 0.02):
            return False
    return bool(np.isin(codes[last], codes[~last]).mean() > 0.2)


def ask_if_it_is_a_log(table: Table, mapping: DataMapping) -> None:
    """Pairs of eyes, repairs and lengths of stay also come as a subject, a time and a status."""
    sample = table.head(GUESSING_ROWS)
    subject, time, state = (
        sample.column(mapping.columns[x] or "") for x in ("id", "time", "state")
    )
    if holds_dates(time):
        return
    order = np.argsort(subject.codes, kind="stable")
    first, times = starts_of(subject.codes[order]), rough_times(sample, time)[order]
    from_zero = (np.fmin.reduceat(times, np.flatnonzero(first)) == 0).mean() > 0.9
    if first.all() or from_zero:
        return
    steps = (times - previous(times))[~first]
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    together = starts_of(subject.codes).sum() <= 1.1 * first.sum()
    jumbled = together and min(rises, falls) > max(1, 0.1 * len(steps))
    none = state.where(lambda label: status_key(label) in NO)[order]
    last = following(first)
    if none.any() and (is_yes_or_no(state) or header_key(state.name) != "state"):
        recurrent = not falls and none[last].mean() > 0.8 and not none[~last].any()
        if recurrent or jumbled:
            raise _status_question(subject.name, time.name, state.name, recurrent)
    elif jumbled or header_key(time.name) in _LENGTHS:
        lengths, clock = "How long the state lasted", "When the subject was in that state"
        alternates = (state.codes[order] != previous(state.codes[order]))[~first].mean() > 0.9
        raise AmbiguityError(
            f"The column {time.name!r} may not be a point in time. What does it say?",
            {lengths: {"layout": "events", "clock": "stay"}, clock: {"layout": "events"}},
            lengths if alternates or header_key(time.name) in _LENGTHS else clock,
        )


def _status_question(subject: str, time: str, status: str, recurrent: bool) -> AmbiguityError:
    apart = "Whether that time ended in an event; each row is followed on its own"
    again = "That an event happened again, or that follow-up ended"
    return AmbiguityError(
        f"Each {subject!r} has several rows, with a time and {status!r}. What does {status!r} say?",
        {
            apart: {"layout": "wide", "columns": {"id": None, "time": time, "status": status}},
            again: {
                "layout": "start_stop",
                "columns": {"start": None, "stop": time, "event": status},
            },
            "The state that the subject was in at that time": {"layout": "events"},
        },
        again if recurrent else apart,
    )
