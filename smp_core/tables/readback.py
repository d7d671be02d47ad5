"""A reading of a file in sentences and tables that its owner can check. None names a subject."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, quantiles, starts_of
from smp_core.data import Stays
from smp_core.data.cells.table import tally
from smp_core.data.description import Description
from smp_core.data.file_check import FileCheck
from smp_core.data.kinds import described
from smp_core.errors import listing
from smp_core.graph import StateStyles
from smp_core.tables.nouns import Noun
from smp_core.text.numerals import counted, short, with_unit

_MOST_STATES, _MOST_ORIGINS = 12, 3


def readback(data: Stays, noun: Noun, styles: StateStyles) -> list[str]:
    """How many, for how long, who reached each state, and who was left out."""
    words = described(data)
    return [_extent(words, noun), *_of_states(words, styles), *_left_out(data, noun)]


def _extent(words: Description, noun: Noun) -> str:
    data, times, how = words.data, words.data.follow_up, words.followed
    copies = data.copies[data.first_of_subject]
    low, median, high = map(short, quantiles(times, np.array([0, 0.5, 1]), copies))
    who = f"1 {noun.one} was" if data.n_subjects == 1 else f"{data.n_subjects:,} {noun.many} were"
    if low == high:
        return f"{who} {how} {with_unit(median, data.time_unit)}."
    return (
        f"{who} {how} a median of {with_unit(median, data.time_unit)}: "
        f"{low} at the shortest, and {high} at the longest."
    )


def _of_states(words: Description, styles: StateStyles) -> Iterator[str]:
    yield _starts(words.data, words.labels, styles)
    yield _reached(words, styles)
    rows, last = words.last_states()
    if still := _in_states(last, words.data.copies[rows], words.labels, styles):
        yield f"{words.at_the_end} {still}."


def _starts(data: Stays, labels: tuple[str, ...], styles: StateStyles) -> str:
    starts = data.start_states
    if (starts == starts[0]).all():
        return f"All began in “{labels[starts[0]]}”."
    return (
        f"They began with {_in_states(starts, data.copies[data.first_of_subject], labels, styles)}."
    )


def _in_states(
    codes: Integers, copies: Integers, labels: tuple[str, ...], styles: StateStyles
) -> str:
    counts = dict(zip(labels, tally(codes, len(labels), copies), strict=True))
    parts = [f"{counts[state]:,} in “{state}”" for state in styles.sorted(labels) if counts[state]]
    return listing(parts, _MOST_STATES)


def _reached(words: Description, styles: StateStyles) -> str:
    """Each subject counts once for a state, however often it was entered."""
    data, (rows, origin, to) = words.data, words.changes()
    subject, copies = data.subject[rows], data.copies[rows]
    parts = []
    for state in styles.sorted(data.states):
        if not (into := to == data.states.index(state)).any():
            continue
        entries, count = int(copies[into].sum()), int(copies[into] @ starts_of(subject[into]))
        origins = Counter(
            dict(zip(data.states, tally(origin[into], 0, copies[into]), strict=False))
        )
        detail = ""
        if entries > count:
            detail = f" ({entries:,} times in all)"
        elif 1 < len(+origins) <= _MOST_ORIGINS:
            sources = (f"{origins[name]:,} from “{name}”" for name in styles.sorted(+origins))
            detail = f" ({listing(sources)})"
        parts.append(f"{count:,} {words.reached} “{state}”{detail}")
    return f"{listing(parts, _MOST_STATES)}." if parts else "Nobody changed state."


def _left_out(data: Stays, noun: Noun) -> Iterator[str]:
    if data.report is None or (check := FileCheck.of(data)) is None:
        return
    lost = [f"{each.extent(noun.one, noun.many)} ({each.reason})" for each in check.exclusions]
    yield f"Left out: {'; '.join(lost)}." if lost else f"No {noun.one} was left out."
    gone = sum(each.subjects for each in check.exclusions)
    if outside := check.subjects_in_file - check.subjects - gone:
        yield f"Outside the subgroup where {check.subgroup}: {outside:,}."
    steps = [(a, b) for a, b in pairwise(data.report.steps) if b.kind != "subgroup"]
    fewer = sum(max((a.events or 0) - (b.events or 0), 0) for a, b in steps)
    if merged := fewer - sum(each.events for each in check.exclusions):
        yield f"Counted as one with another event at the same time: {counted(merged, 'event')}."


def ledger_table(data: Stays, noun: Noun) -> pd.DataFrame:
    """`Stays.accounting` under plain titles."""
    titles = {"step": "Step", "rows": "Rows", "subjects": noun.many[:1].upper() + noun.many[1:]}
    events = described(data).events_title
    if titles["subjects"] in ("Step", "Rows", "Reason", events):
        titles["subjects"] = "Subjects"
    return data.accounting().rename(columns=titles | {"events": events, "reason": "Reason"})


def column_table(data: Stays) -> pd.DataFrame:
    uses = data.report.columns.items() if data.report else ()
    rows = [(name, use.role or "None", use.reason) for name, use in uses]
    return pd.DataFrame(rows, columns=["Column", "Role", "Why it has none"])
