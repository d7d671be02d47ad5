"""A file's cells under its headers, before anything is made of them."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.common.lazy import cached_property
from smp_core.data.cells.vocabulary import UNKNOWN, means_unknown
from smp_core.errors import DataError, listing

T = TypeVar("T")
BLANK = -1
GUESSING_ROWS = 5000  # a file's layout and roles are guessed from its first rows


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    """Cells as text, so that "01" and "NA" survive, or as the numbers that the file stored."""

    name: str
    text: pa.Array | None = None
    stored: Floats | None = None  # NaN where the cell is not stored as a number
    value_labels: Mapping[str, str] = field(default_factory=dict)  # code -> label
    levels: tuple[str, ...] = ()  # the order of a factor's levels or of the value labels
    title: str | None = None  # the variable label of a statistics package
    unit: str | None = None  # of durations, where the file stores one; "years" for 2004.37
    dated: bool = False  # the file says that the cells are dates
    withheld: pa.Array | None = None  # why a cell is empty, where its value is unknown

    # What has been worked out about the cells, by the function that did so.
    known: dict[object, Any] = field(default_factory=dict, init=False)

    @cached_property
    def _encoded(self) -> tuple[Integers, pa.Array]:
        if self.text is not None and _counts_up(self.text):
            return np.arange(len(self.text), dtype=np.int32), self.text
        cells = pa.array(self.stored, from_pandas=True) if self.text is None else self.text
        encoded = cells.dictionary_encode()
        entries = encoded.dictionary
        if self.text is None:
            entries = _number_text(entries)
        trimmed = pc.utf8_trim_whitespace(entries)
        if pc.all(pc.string_is_ascii(trimmed)).as_py() is False:
            trimmed = pc.replace_substring_regex(trimmed, r"\p{Zs}", " ")  # no-break spaces
            trimmed = pa.array(in_one_form(trimmed.to_pylist()), pa.string())
        codes = encoded.indices.fill_null(BLANK).to_numpy()
        if trimmed.equals(entries) and pc.index(entries, "").as_py() < 0:
            return codes, entries
        distinct = pc.if_else(pc.equal(trimmed, ""), None, trimmed).dictionary_encode()
        recode = np.append(distinct.indices.fill_null(BLANK).to_numpy(), BLANK)
        return recode[codes], distinct.dictionary

    @property
    def codes(self) -> Integers:
        """Per row, an index into `entries`, or BLANK."""
        return self._encoded[0]

    @property
    def entries(self) -> pa.Array:
        """The distinct cells, trimmed."""
        return self._encoded[1]

    @cached_property
    def labels(self) -> list[str]:
        """`entries`, with value labels in place of their codes."""
        return [self.value_labels.get(entry, entry) for entry in self.entries.to_pylist()]

    @property
    def size(self) -> int:
        return len(self.text if self.stored is None else self.stored)  # type: ignore[arg-type]

    @property
    def is_withheld(self) -> Mask:
        if self.withheld is None:
            return np.zeros(self.size, dtype=bool)
        return np.asarray(self.withheld.is_valid())

    @property
    def filled(self) -> Mask:
        if self.text is None:
            assert self.stored is not None
            return ~np.isnan(self.stored) | self.is_withheld
        written = pc.and_(pc.not_equal(self.text, ""), pc.invert(pc.utf8_is_space(self.text)))
        return np.asarray(written.fill_null(False)) | self.is_withheld

    @property
    def unknown(self) -> Mask:
        """Rows that say that there is a value which nobody knows. An empty cell does not."""
        codes = [code for code, label in self.value_labels.items() if means_unknown(label)]
        if self.text is None and not codes:
            return self.is_withheld
        return (self.among([*UNKNOWN, *codes]) & (self.codes != BLANK)) | self.is_withheld

    def among(self, spellings: Iterable[str]) -> Mask:
        """Rows that are blank or, in lower case, one of the spellings."""
        found = pc.is_in(pc.utf8_lower(self.entries), pa.array(list(spellings), pa.string()))
        if not found.true_count:
            return np.asarray(self.codes == BLANK)
        return self.per_row(found.to_numpy(zero_copy_only=False), True)

    def per_row(self, per_entry: ArrayLike, blank: float) -> NDArray[Any]:
        """Each row's value, from one for each entry and one for an empty cell."""
        return np.append(np.asarray(per_entry, dtype=type(blank)), blank).take(self.codes)

    def where(self, test: Callable[[str], bool]) -> Mask:
        """Rows whose label passes the test. An empty cell never does."""
        return self.per_row([test(label) for label in self.labels], False)

    def cells(self, rows: Integers) -> list[str]:
        if self.text is None:
            cells = _number_text(pa.array(self.take(rows).stored, from_pandas=True))
        else:
            cells = self.text.take(rows)
        if self.withheld is not None:
            cells = pc.coalesce(self.withheld.take(rows), cells)
        found = [(cell or "").strip() for cell in cells.to_pylist()]
        return [self.value_labels.get(cell, cell) for cell in found]

    def quote(self, rows: Integers) -> str:
        """A few of the rows' cells, for a message."""
        found = dict.fromkeys(self.cells(rows[:50]))
        return listing([repr(cell[:40]) if cell else "an empty cell" for cell in found][:3])

    def head(self, count: int) -> "Column":
        if count >= self.size:
            return self
        text = None if self.text is None else self.text[:count]
        stored = None if self.stored is None else self.stored[:count]
        withheld = None if self.withheld is None else self.withheld[:count]
        return replace(self, text=text, stored=stored, withheld=withheld)

    def take(self, rows: Integers) -> "Column":
        """The cells of these rows, and an empty one for BLANK."""
        blank = rows == BLANK
        places, stored = pa.array(rows, mask=blank), self.stored
        if stored is not None:
            stored = np.where(blank, np.nan, stored[rows] if len(stored) else np.nan)
        return replace(
            self,
            text=None if self.text is None else self.text.take(places),
            stored=stored,
            withheld=None if self.withheld is None else self.withheld.take(places),
        )

    def emptied(self, rows: Mask, reasons: Sequence[str | None]) -> "Column":
        """Without these rows' cells. A reason marks its cell as unknown, and is quoted for it."""
        if not rows.any():
            return self
        withheld = pa.nulls(self.size, pa.string()) if self.withheld is None else self.withheld
        withheld = pc.replace_with_mask(withheld, pa.array(rows), pa.array(reasons, pa.string()))
        return replace(self.take(np.where(rows, BLANK, np.arange(self.size))), withheld=withheld)


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    columns: dict[str, Column]
    rows: Integers  # the file's own row numbers, as a spreadsheet shows them
    notes: tuple[str, ...] = ()
    separator: str | None = None
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    spare_sheet: str | None = None  # another sheet, with one row for each subject
    baseline: "Table | None" = None  # covariates still to be joined by subject
    ragged: Mapping[int, str] = field(default_factory=dict)  # row -> why it was not read

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> Column | None:
        """The column of that name, or else the one that differs only in case or spaces."""
        if name in self.columns:
            return self.columns[name]
        if not (wanted := " ".join(name.split()).casefold()):
            return None
        alike = [column for key, column in self.columns.items() if key.casefold() == wanted]
        return alike[0] if len(alike) == 1 else None

    def column(self, name: str) -> Column:
        if (column := self.find(name)) is None:
            raise DataError(
                f"The mapping names the column {name!r}, which the file lacks. "
                f"Use one of {listing(map(repr, self.columns), 20)}."
            )
        return column

    def head(self, count: int) -> "Table":
        columns = {name: column.head(count) for name, column in self.columns.items()}
        return Table(columns, self.rows[:count], separator=self.separator)

    def take(self, rows: Integers) -> "Table":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[rows])

    def preview(self, count: int = 50) -> pd.DataFrame:
        """The first rows as text, indexed by the file's row numbers."""
        rows = np.arange(min(count, len(self)))
        cells = {name: column.cells(rows) for name, column in self.columns.items()}
        return pd.DataFrame(cells, index=pd.Index(self.rows[rows], name="Row"))


def once_per_column(work_out: Callable[[Column], T]) -> Callable[[Column], T]:
    """Every candidate reading asks the same things of a column."""

    @wraps(work_out)
    def remembered(column: Column) -> T:
        if work_out not in column.known:
            column.known[work_out] = work_out(column)
        found: T = column.known[work_out]
        return found

    return remembered


def in_one_form(labels: list[str]) -> list[str]:
    """Unicode can write an accent in two ways. Where both occur, the usual one stands for both."""
    usual = {label: unicodedata.normalize("NFC", label) for label in labels}
    forms = Counter(usual.values())
    return [usual[label] if forms[usual[label]] > 1 else label for label in labels]


def tally(codes: Integers, size: int = 0, copies: Integers | None = None) -> Integers:
    """How often each code from 0 occurs; BLANK is not counted."""
    return np.bincount(codes + 1, copies, size + 1)[1:].astype(int, copy=False)


def _counts_up(text: pa.Array) -> bool:
    """Whether many cells are rising whole numbers, as subjects' often are, and so all distinct."""
    if len(text) <= GUESSING_ROWS or text.null_count:
        return False
    try:
        return all((np.diff(part.cast(pa.int64())) > 0).all() for part in (text[:100], text))
    except pa.ArrowInvalid:
        return False


def _number_text(numbers: pa.Array) -> pa.Array:
    """Whole numbers without a decimal point or exponent, as the user saw them."""
    whole = pc.and_(pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), 2.0**62))
    integers = pc.if_else(whole, numbers, 0.0).cast(pa.int64(), safe=False)
    return pc.if_else(whole, integers.cast(pa.string()), numbers.cast(pa.string()))
