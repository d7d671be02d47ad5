"""A column of weights: counts of identical subjects (frequency weights), or sampling weights."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.table import BLANK, Column
from smp_core.data.cells.vocabulary import header_key
from smp_core.data.limits import MOST_ROWS
from smp_core.data.mapping import WEIGHT_KINDS
from smp_core.data.scan import Scan
from smp_core.data.stays import Stays, WeightKind
from smp_core.errors import DataError
from smp_core.text.numerals import counted, short

_SAME_WEIGHT = 1e-9
_SAMPLING = re.compile(
    "(sampling|sample|samp|survey|svy|design|propensity|ps|p|ipt?|final|person)(weights?|wg?t)"
    "|s?ipt?w|wgt"
)


def read_weights(scan: Scan) -> None:
    """With counts, the ledger counts every subject that a row stands for, from its start."""
    column = scan.optional("weight")
    if column is None:
        _note_unused(scan)
        return
    values, named = scan.numbers.read(column).values, scan.subject != BLANK
    kind = _kind(scan, column, values[named & np.isfinite(values)])
    first = pd.Series(values).groupby(scan.subject).transform("first").to_numpy()
    faults = {
        "A weight must be a number": ~np.isfinite(values),
        "A weight cannot be negative": values < 0,
        "A count is a whole number": (values % 1 > 0) & (kind == "count"),
        "A weight cannot change between a subject's rows": (
            np.abs(values - first) > _SAME_WEIGHT * np.abs(first)
        ),
    }
    faulty = np.logical_or.reduce(list(faults.values())) & named
    said = (f"{rule}. {at}" for rule, rows in faults.items() if (at := scan.quote({column: rows})))
    detail = " ".join(said)
    # A subject whose weight is in doubt counts once among those left out.
    weights = np.ones(len(scan.subject_labels) + 1)
    sound = named & ~scan.of_subjects(faulty)
    weights[scan.subject[sound]] = first[sound]
    _check_total(column, kind, weights[scan.subject[named]])
    scan.weights = weights
    if kind == "count":
        scan.ledger.copies = weights.astype(int)
    scan.screen("bad_weights", faulty, detail)
    _leave_out_zeros(scan, kind, weights)


def with_weights(data: Stays, weights: Floats) -> Stays:
    """`weights` has one per history. The data get a note on what they mean."""
    report = data.report
    assert report is not None
    data = data.weighted(weights, "count" if report.mapping.weight_kind == "count" else "sampling")
    note = weights_note(data)
    report = replace(report, notes=(*report.notes, note))
    return replace(data, notes=(*data.notes, note), report=report)


def weights_note(data: Stays) -> str:
    """Empty unless the weights came from a file."""
    if data.report is None or not (name := data.report.mapping.columns.get("weight")):
        return ""
    if data.weight_kind == "count":
        return (
            f"{name!r} says how many identical subjects a row stands for: "
            f"{counted(data.n_subjects, 'subject')} in all."
        )
    return (
        f"{name!r} holds sampling weights. Estimates are weighted, and their ranges allow for "
        "that. Counts are of the sample, which is worth about "
        f"{counted(data.effective_size, 'subject')} of equal weight."
    )


def _kind(scan: Scan, column: Column, known: Floats) -> WeightKind:
    """Whole numbers may be either kind, and the errors differ widely between them."""
    if not len(known):
        raise DataError(
            f"The column {column.name!r} holds no numbers. Choose another as the weight."
        )
    fractions, kind = known % 1 > 0, scan.mapping.weight_kind
    if kind == "sampling" or (kind == "count" and fractions.mean() <= 0.5):
        return "count" if kind == "count" else "sampling"
    if kind is None and fractions.mean() > 0.5:
        scan.mapping = replace(scan.mapping, weight_kind="sampling")
        return "sampling"
    answers = {title: {"weight_kind": key} for key, title in WEIGHT_KINDS.items() if key != kind}
    if kind is None:
        raise AmbiguityError(f"What kind of weight does {column.name!r} hold?", answers, "")
    raise AmbiguityError(
        f"The column {column.name!r} holds numbers such as {short(known[fractions][0])}, but a "
        "count of subjects is a whole number. What is it?",
        answers | {"No weight": {"columns": {"weight": None}, "weight_kind": None}},
        "",
    )


def _check_total(column: Column, kind: WeightKind, weights: Floats) -> None:
    if not weights.any():
        raise DataError(f"Every weight in {column.name!r} is zero. Choose another column, or none.")
    if kind == "count" and weights.sum() > MOST_ROWS:  # validation works on the copies
        raise DataError(
            f"The counts in {column.name!r} add up to {weights.sum():,.0f} rows, and the limit "
            f"is {MOST_ROWS:,}. Check that it is the column of counts, and no sampling weight."
        )


def _leave_out_zeros(scan: Scan, kind: WeightKind, weights: Floats) -> None:
    if not (zero := scan.kept & (weights[scan.subject] == 0)).any():
        return
    scan.kept &= ~zero
    if kind == "count":
        scan.count_rows("Without rows that count nobody", "A count of zero", "formed")
    else:
        scan.count_rows("Without subjects who have no weight", "A weight of zero", "remedy")


def _note_unused(scan: Scan) -> None:
    if "weight" in scan.given.columns:
        return
    for column in scan.columns_without_role():
        if _SAMPLING.fullmatch(header_key(column.name)):
            scan.notes.append(
                f"{column.name!r} may hold sampling weights, and every subject is given the same "
                "weight. If it does, choose it as the Weight under Your file on the Data page."
            )
