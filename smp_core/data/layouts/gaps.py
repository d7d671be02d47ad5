"""Rows whose state is not recorded, in the layouts where a row covers a span of time."""

import numpy as np

from smp_core.common.arrays import Integers, Mask, latest, previous, starts_of
from smp_core.data.cells.table import BLANK, Column
from smp_core.data.scan import Scan, removals


def carried_forward(
    scan: Scan, column: Column, state: Integers, missing: Mask, entered: Integers, rows_may_go: bool
) -> Integers:
    """The states, with the remedy for those that are missing applied.

    `entered` is the state that each row ends in, or BLANK.
    """
    options = removals(rows_may_go)
    if not (missing & scan.kept).any():
        return state
    rows = scan.roughly_in_order()
    first = starts_of(scan.subject[rows])
    arrived = np.where(first, BLANK, previous(entered[rows]))
    known = np.where(missing[rows], arrived, state[rows])
    filled = known[latest((known != BLANK) | first)]
    if (missing[rows] & (filled != BLANK)).any():
        options = ["carry_forward", *options]
    if scan.require("missing_values", {column: missing}, options) != "carry_forward":
        return state
    state = state.copy()
    state[rows] = filled
    if (filled == BLANK).any():  # Follow-up then begins with the first state that is known.
        scan.remove(scan.marked(rows[filled == BLANK]), "missing_values", "drop_rows")
    return state
