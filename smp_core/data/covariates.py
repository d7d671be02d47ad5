"""The columns without a role, as numeric or categorical covariates."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from smp_core.common.arrays import starts_of
from smp_core.data.cells.dates import calendar_unit
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.spellings import quote_groups, spelling_groups, to_commonest
from smp_core.data.cells.table import BLANK, Column, tally
from smp_core.data.cells.vocabulary import (
    ENDLESS,
    MISSING,
    NO_VALUE,
    header_key,
    is_redcap,
    natural_key,
)
from smp_core.data.draft import Draft
from smp_core.data.limits import MOST_LEVELS
from smp_core.data.readers.grid import UNNAMED
from smp_core.data.scan import Scan
from smp_core.data.stays import PLAIN_COLUMNS
from smp_core.data.time_cells import settle_codes
from smp_core.errors import DataError, listing

_OUTCOMES = ("stop", "tstop", "trans")
_TRUTH = {"false": 0.0, "true": 1.0}


def read_covariates(scan: Scan, draft: Draft) -> tuple[pd.DataFrame, dict[str, str]]:
    """The covariates of each row of the draft, and the kind that each column was given."""
    chosen = {scan.table.column(x): kind for x, kind in scan.mapping.covariate_kinds.items()}
    values: dict[str, Any] = {}
    kinds: dict[str, str] = {}
    set_aside: dict[str, list[str]] = {}
    for column in scan.columns_without_role():
        kind = chosen.get(column) or _detect_kind(scan, column, draft)
        if column.name.casefold() in PLAIN_COLUMNS and kind != "ignore":
            kind = "its name is reserved"
        if kind == "numeric":
            values[column.name] = _numeric(scan, column, draft)
        elif kind == "categorical":
            values[column.name] = _categorical(scan, column, draft)
        elif kind != "ignore":
            set_aside.setdefault(kind, []).append(repr(column.name))
            scan.reasons[column.name] = kind
        kinds[column.name] = kind if column.name in values else "ignore"
    scan.notes += [
        f"Not a covariate, as {reason}: {listing(names)}." for reason, names in set_aside.items()
    ]
    return pd.DataFrame(values, index=pd.RangeIndex(len(draft)), copy=False), kinds


def _detect_kind(scan: Scan, column: Column, draft: Draft) -> str:
    """A kind, or the reason for setting the column aside."""
    of_forms = column.name.endswith("_complete") and any(map(is_redcap, scan.table.columns))
    if is_redcap(column.name) or of_forms:
        return "it describes REDCap's forms"
    if column.name.startswith(UNNAMED) or _numbers_the_rows(column):
        return "it only names or numbers the rows"
    if header_key(column.name) in _OUTCOMES:
        return "it describes the stay's end"
    sample = column.head(2000)
    if sample.among(NO_VALUE).all():
        sample = column
        if column.among(MISSING).all():
            return "it is empty"
    if len(sample.entries) == 1 and column.among(ENDLESS).all():
        return "it is empty"
    if calendar_unit(sample) in ("days", "years"):
        return "it holds dates"
    if not column.levels and _is_numeric(column, sample):
        return "numeric"
    filled = ~column.among(MISSING)[draft.row]
    subjects = int(starts_of(draft.subject[filled]).sum())
    levels = np.count_nonzero(tally(column.codes[draft.row[filled]]))
    if len(column.entries) > MOST_LEVELS:
        return f"it has more than {MOST_LEVELS:,} different entries"
    if levels > 20 and levels > 0.9 * subjects:
        return "nearly every subject has an entry of its own"
    return "categorical"


def _numbers_the_rows(column: Column) -> bool:
    if column.name not in ("X", "index", "row", "V1", "_n") or len(column.codes) < 10:
        return False
    rows = np.arange(min(len(column.codes), 100))
    return any(column.cells(rows) == [str(row + base) for row in rows] for base in (0, 1))


def _is_numeric(column: Column, sample: Column) -> bool:
    if column.text is None:
        return True
    if pc.any(pc.match_substring_regex(sample.entries, r"^0\d+$")).as_py():
        return False  # Codes such as 007.
    if _is_true_or_false(sample) and _is_true_or_false(column):
        return True
    if share_numeric(sample) == 1 and len(sample.entries) > 12:
        return True
    # A few words among many numbers are slips; among a few numbers, as in 1, 2, 3+, categories.
    share = share_numeric(column)
    return share == 1 or (share > 0.5 and len(column.entries) > 12) or share >= 0.98


def _is_true_or_false(column: Column) -> bool:
    return (
        len(column.entries) < 20
        and not column.among(NO_VALUE).all()
        and bool(column.among([*_TRUTH, *MISSING]).all())
    )


def _numeric(scan: Scan, column: Column, draft: Draft) -> Any:
    if (
        column.text is not None
        and _is_true_or_false(column.head(2000))
        and _is_true_or_false(column)
    ):
        truths = [_TRUTH.get(label.casefold(), np.nan) for label in column.labels]
        return column.per_row(truths, np.nan)[draft.row]
    numbers = scan.numbers.read(column)
    coded = settle_codes(scan, column, numbers.values)
    if len(rows := draft.row[numbers.unreadable[draft.row]]):
        if np.isnan(numbers.values).all():
            raise DataError(f"The column {column.name!r} holds no numbers. Mark it as categorical.")
        detail = (
            f"The column {column.name!r} has {column.quote(rows)}, which counts as missing. "
            "If its entries are categories, mark it as categorical."
        )
        scan.flag("non_numeric_covariates", rows, detail, blocks=False)
    values = numbers.values[draft.row]
    values[coded[draft.row]] = np.nan
    return values


def _categorical(scan: Scan, column: Column, draft: Draft) -> pd.Categorical:
    if len(column.entries) > MOST_LEVELS:
        raise DataError(
            f"The column {column.name!r} has {len(column.entries):,} different entries, and the "
            f"limit is {MOST_LEVELS:,} categories. Mark it as numeric, or leave it out."
        )
    labels = column.labels
    if all(re.fullmatch(r"-?[0-9]+\.0+", x) or x.casefold() in MISSING for x in labels):
        labels = [re.sub(r"\.0+$", "", label) for label in labels]
    present = {x for x in labels if x.casefold() not in MISSING or x in column.levels}
    levels = [level for level in dict.fromkeys(column.levels) if level in present]
    levels += sorted(present.difference(levels), key=natural_key)
    position = {level: index for index, level in enumerate(levels)}
    codes = column.per_row([position.get(label, BLANK) for label in labels], BLANK)[draft.row]
    uses = scan.ledger.tally(draft.subject, codes, len(levels))
    if groups := spelling_groups(level for level in levels if uses[position[level]]):
        recode = to_commonest(levels, groups, uses)
        rare = draft.row[recode[codes] != codes]
        detail = f"The column {column.name!r} has {quote_groups(groups)}."
        if scan.flag("level_spellings", rare, detail, blocks=False) == "merge":
            codes = recode[codes]
    return pd.Categorical.from_codes(codes, pd.Index(levels, dtype=object))
