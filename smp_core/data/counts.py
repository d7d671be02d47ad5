"""A column that counts identical subjects. Each of them gets a copy of the rows."""

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, counting_within
from smp_core.data.cells.table import BLANK
from smp_core.data.limits import MOST_ROWS
from smp_core.data.scan import Scan
from smp_core.errors import DataError
from smp_core.text.numerals import counted


def make_copies(scan: Scan) -> None:
    """From here on, and in the ledger from its start, a subject is one of the copies."""
    column = scan.optional("weight")
    if column is None:
        return
    counts = scan.numbers.read(column).values
    usual = pd.Series(counts).groupby(scan.subject).transform("first").to_numpy()
    faulty = ~((counts >= 0) & (counts % 1 == 0) & (counts == usual)) & (scan.subject != BLANK)
    if (counts[~faulty] % 1 == 0).sum() < (counts[faulty] % 1 > 0).sum():
        raise DataError(
            f"The column {column.name!r} holds {column.quote(np.flatnonzero(counts % 1 > 0))}, but "
            "a count of subjects is a whole number. Choose another column for the count, or none."
        )
    detail = f"{scan.quote({column: faulty})} A count is the same on all of a subject's rows."
    scan.screen("bad_counts", faulty, detail)
    copies = np.where(scan.of_subjects(faulty) | (scan.subject == BLANK), 1, counts)
    if not 0 < copies.sum() <= MOST_ROWS:
        raise DataError(
            f"The counts in {column.name!r} add up to {copies.sum():,.0f} rows. Check that it is "
            f"the column of counts: the sum must lie between 1 and {MOST_ROWS:,}."
        )
    _copy(scan, copies.astype(int))
    scan.notes.append(
        f"{column.name!r} says how many identical subjects a row stands for: "
        f"{counted(len(scan.subject_labels), 'subject')} in all."
    )


def _copy(scan: Scan, copies: Integers) -> None:
    each = np.zeros(len(scan.subject_labels) + 1, dtype=int)
    each[scan.subject] = copies
    each = each[:-1]
    scan.repeat_rows(np.repeat(np.arange(len(copies)), copies))
    first = np.cumsum(each) - each
    scan.subject = np.where(
        scan.subject == BLANK, BLANK, first[scan.subject] + counting_within(copies)
    )
    names = scan.subject_labels.astype(str).repeat(each)
    numbered = names + " (" + pd.Index(counting_within(each) + 1).astype(str) + ")"
    scan.subject_labels = names.where(np.repeat(each == 1, each), numbered)
    scan.gapped = np.zeros(len(scan.table), dtype=bool)
