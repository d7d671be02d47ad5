"""Columns that tell what became of a subject. As covariates they would foretell the events."""

import re
from itertools import compress

import numpy as np

from smp_core.arrays import Floats, Integers, Mask
from smp_core.data.cells.numbers import NumberReader
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import MISSING, ROLE_WORDS, header_key, means_death
from smp_core.data.draft import Draft
from smp_core.data.scan import Scan

_SAMPLE = 5000
_ENOUGH = 10  # on either side, for an agreement not to be chance
# How CDISC's ADTTE describes an event.
_DESCRIPTION = re.compile("cnsr|evntdesc|cnsdtdsc|aval[cu]?|src(dom|var|seq)")
_FOLLOW_UP = re.compile("(fu|followup|surv|survival|os|pfs)time|followup|overallsurvival")


def outcome_columns(scan: Scan, draft: Draft, columns: list[Column]) -> list[str]:
    """Those that repeat how a stay ends, whether a state is ever reached, or a length of time."""
    if len(draft) > _SAMPLE:
        draft = draft.take(np.flatnonzero(draft.subject[:_SAMPLE] != draft.subject[_SAMPLE]))
    if not len(draft) or not columns:
        return []
    ends = [draft.destination == end for end in np.unique(draft.destination)]
    ever = [draft.whole_subjects(end & draft.ended)[draft.first] for end in ends]
    ever.append(np.logical_or.reduce(ever))
    lengths = np.bincount(np.cumsum(draft.first) - 1, draft.time - draft.entry).astype(float)
    firsts = {column.name: column.take(draft.row[draft.first]) for column in columns}
    numbers = NumberReader(scan.table, scan.mapping.decimal or ".", [])
    values = {
        name: numbers.read(first).values
        for name, first in firsts.items()
        if len(first.entries) >= _ENOUGH and not first.levels
    }
    timed = _follow_up_times(values, lengths, draft.time[draft.first])
    # A table of visits often repeats each subject's whole follow-up, with how it ended.
    has_follow_up = any(_FOLLOW_UP.fullmatch(header_key(name)) for name in timed)
    found = []
    for whole in columns:
        column, first, key = whole.take(draft.row), firsts[whole.name], header_key(whole.name)
        if (
            _DESCRIPTION.fullmatch(key)
            or whole.name in timed
            or (has_follow_up and (key in (*ROLE_WORDS["status"], "fustat") or means_death(key)))
            or _splits_alike(column.codes, ends, len(column.entries))
            or _splits_alike(first.codes, ever, len(first.entries))
            or _splits_alike(first.among(MISSING).astype(int), ever, 2)
        ):
            found.append(whole.name)
    return found


def _splits_alike(codes: Integers, outcomes: list[Mask], count: int) -> bool:
    """Whether one of a few entries is there exactly when one of the outcomes is, or is not."""
    if not 2 <= count <= 4:
        return False
    marks = [codes == code for code in range(count)]
    common = [marked for marked in marks if _ENOUGH <= marked.sum() <= len(codes) - _ENOUGH]
    return any(np.ptp((marked == x).view(np.int8)) == 0 for marked in common for x in outcomes)


def _follow_up_times(values: dict[str, Floats], lengths: Floats, first_stays: Floats) -> list[str]:
    """By name, or by their values, which may count from another column as an age at exit does."""

    def repeats(own: Floats, time: Floats) -> bool:
        return bool(np.mean(np.isclose(own, time, rtol=1e-3)) > 0.9)

    starts = np.array(list(values.values()))[:, :_ENOUGH] if values else np.empty(0)

    def is_exit(own: Floats) -> bool:
        fits = np.isclose(own[:_ENOUGH] - starts, lengths[:_ENOUGH], rtol=1e-3).mean(axis=1) > 0.5
        return any(repeats(own - other, lengths) for other in compress(values.values(), fits))

    return [
        name
        for name, own in values.items()
        if _FOLLOW_UP.fullmatch(header_key(name))
        or repeats(own, lengths)
        or repeats(own, first_stays)
        or is_exit(own)
    ]
