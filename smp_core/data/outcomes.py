"""Columns that tell what became of a subject. As covariates they would foretell the events."""

import re

import numpy as np

from smp_core.arrays import Floats, Integers, Mask
from smp_core.data.cells.numbers import NumberReader
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import MISSING, header_key
from smp_core.data.draft import Draft
from smp_core.data.scan import Scan

_SAMPLE = 5000
_ENOUGH = 10  # on either side, for an agreement not to be chance
# How CDISC's ADTTE describes an event.
_DESCRIPTION = re.compile("cnsr|evntdesc|cnsdtdsc|aval[cu]?|src(dom|var|seq)")


def outcome_columns(scan: Scan, draft: Draft, columns: list[Column]) -> list[str]:
    """Those that repeat how a stay ends, whether a state is ever reached, or a length of time."""
    if len(draft) > _SAMPLE:
        draft = draft.take(np.flatnonzero(draft.subject[:_SAMPLE] != draft.subject[_SAMPLE]))
    if not len(draft) or not columns:
        return []
    ends = [draft.destination == end for end in np.unique(draft.destination)]
    ever = [draft.whole_subjects(end & draft.ended)[draft.first] for end in ends]
    lengths = np.bincount(np.cumsum(draft.first) - 1, draft.time - draft.entry).astype(float)
    found = []
    for whole in columns:
        column = whole.take(draft.row)
        first = whole.take(draft.row[draft.first])
        if (
            _DESCRIPTION.fullmatch(header_key(whole.name))
            or _splits_alike(column.codes, ends, len(column.entries))
            or _splits_alike(first.codes, ever, len(first.entries))
            or _splits_alike(first.among(MISSING).astype(int), ever, 2)
            or _repeats(scan, first, lengths, draft.time[draft.first])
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


def _repeats(scan: Scan, column: Column, *times: Floats) -> bool:
    if len(column.entries) < _ENOUGH or column.levels:
        return False
    values = NumberReader(scan.table, scan.mapping.decimal or ".", []).read(column).values
    return any(np.mean(np.isclose(values, time, rtol=1e-3)) > 0.9 for time in times)
