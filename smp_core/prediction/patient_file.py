"""The cells of a table of patients. One that cannot be used is a fault of its row alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.data.cells.numbers import NumberReader
from smp_core.data.cells.spellings import spelling_groups
from smp_core.data.cells.table import BLANK, Column, Table
from smp_core.data.cells.vocabulary import MISSING, unit_in
from smp_core.data.mapping import DataMapping, MappingSource, as_mapping
from smp_core.data.readers import Source, read_list
from smp_core.data.readers.grid import as_header
from smp_core.errors import DataError, listing
from smp_core.fitting import Fit
from smp_core.prediction.late_entry import has_late_entry
from smp_core.process.covariates import HISTORY, Covariate
from smp_core.process.durations import known_unit, ratio_of_units
from smp_core.process.unseen import impossible, values_seen

_READING_KEYS = ("sheet", "encoding", "separator", "header_row", "decimal")
_TRUTH = {"false": 0.0, "true": 1.0}
_ANSWERS = _TRUTH | {"no": 0.0, "yes": 1.0}
_MOST_SPELLINGS = 1000  # distinct cells; more are not categories


@dataclass(frozen=True, eq=False)
class Fault:
    """What is wrong in some rows. With a `column`, the sentence follows a quote of its cells."""

    rows: Integers  # positions in the table
    sentence: str
    column: Column | None = None

    @property
    def summary(self) -> str:
        if self.column is None:
            return self.sentence
        cells = dict.fromkeys(repr(cell[:40]) for cell in self.column.cells(self.rows))
        return f"{self.column.name!r} holds {listing(cells, 5)}, {self.sentence}"

    @property
    def by_row(self) -> list[str]:
        if (column := self.column) is None:
            return [self.sentence] * len(self.rows)
        return [f"{column.name!r} is {x[:40]!r}, {self.sentence}" for x in column.cells(self.rows)]


class PatientFile:
    """Reading a column adds to `faults`, `notes` and `numbers`."""

    def __init__(self, fit: Fit, table: Table, decimal: str | None = None) -> None:
        self.fit, self.table = fit, table
        self.refuses_impossible = True
        self.notes = list(table.notes)
        self.doubts: list[str] = []  # notes that could change every row's answer
        self.numbers: dict[Column, Floats] = {}  # as they were read, in the column's own unit
        self._reader = NumberReader(table, decimal, self.notes)
        why = np.array([table.ragged.get(row, "") for row in table.rows.tolist()], dtype=object)
        self.whole: Mask = why == ""
        kinds = dict.fromkeys(why[~self.whole])
        self.faults = [Fault(np.flatnonzero(why == sentence), sentence) for sentence in kinds]

    @classmethod
    def read(
        cls, fit: Fit, source: Source, mapping: MappingSource, named: Iterable[object] = ()
    ) -> Self:
        """Raises `AmbiguityError` for a question. `named` may hold further names of columns."""
        given = as_mapping(mapping)
        if idle := [repr(key) for key in given.to_dict() if key not in ("version", *_READING_KEYS)]:
            raise DataError(
                f"A mapping for the rows to predict takes only {listing(map(repr, _READING_KEYS))}"
                f". Leave out {listing(idle)}."
            )
        wanted = [*fit.process.covariates, "start", "state", "elapsed", "study_time"]
        wanted += [name for name in named if isinstance(name, str) and name not in fit.data.states]
        if has_late_entry(fit.data):
            wanted += ["entry", data_mapping(fit).columns.get("entry") or "entry"]
        return cls(fit, read_list(source, given, wanted), given.decimal)

    def problems(self) -> list[str]:
        """For each row, all that is wrong with it."""
        found = np.full(len(self.table), "", dtype=object)
        for fault in self.faults:
            found[fault.rows] += np.array([f" {text}" for text in fault.by_row], dtype=object)
        return [text[1:] for text in found]

    def report(self, rows: Mask, sentence: str, column: Column | None = None) -> None:
        if (rows := rows & self.whole).any():
            self.faults.append(Fault(np.flatnonzero(rows), sentence, column))

    def covariate_column(self, name: str) -> Column | None:
        """One of the history goes by its title too; an export has put an apostrophe before "+"."""
        found = map(self.table.find, (name, HISTORY.get(name, f"'{name}")))
        return next(filter(None, found), None)

    def unclaimed(self, name: str) -> Column | None:
        """The column of that name, perhaps with a unit. A covariate has no second meaning."""
        claimed = [self.covariate_column(z) for z in self.fit.process.covariates]
        alike = (c for key, c in self.table.columns.items() if as_header(key) == name.casefold())
        return next((c for c in (self.table.find(name), *alike) if c and c not in claimed), None)

    def covariate(self, column: Column, covariate: Covariate) -> Floats:
        """NaN where a cell cannot be used."""
        if covariate.levels:
            return self.levels(column, {level: k for k, level in enumerate(covariate.levels)})
        yes_or_no = covariate.is_binary and covariate.low == 0
        values = self._numbers(column, _ANSWERS if yes_or_no else _TRUTH)
        values = self._settled(column, values, "a number", required=True)
        never = impossible(covariate, values) & (
            self.refuses_impossible or covariate.name in HISTORY
        )
        seen = "nothing negative" if covariate.name in HISTORY else values_seen(covariate)
        self.report(never, f"but the model's data hold {seen}.", column)
        return np.where(never, np.nan, values)

    def levels(self, column: Column, codes: Mapping[str, int], required: bool = True) -> Floats:
        """The first label with each code is its name. NaN for a fault, and for an empty cell."""
        names = {code: label for label, code in reversed(list(codes.items()))}
        wanted = f"one of {listing(repr(names[code]) for code in sorted(names))}"
        values, respelt = matched(column, codes)
        if respelt:
            pairs = listing(f"{cell!r} as {label!r}" for cell, label in respelt.items())
            self.notes.append(f"The column {column.name!r} is read with {pairs}.")
        return self._settled(column, values, wanted, required)

    def times(self, column: Column, required: bool) -> Floats:
        """In the data's unit. NaN for a fault, and for an empty cell."""
        values = self._settled(column, self._numbers(column, {}), "a number", required)
        self.report(values < 0, f"{column.name!r} is negative.")
        own, wanted = column.unit or unit_in(column.name), known_unit(self.fit.data.time_unit)
        if own is None or own == wanted:
            return values
        if wanted:
            self.notes.append(f"The {own} in the column {column.name!r} are turned into {wanted}.")
            return values * ratio_of_units(own, wanted)
        unknown = f"The column {column.name!r} is in {own}, but the data's unit is not known"
        if column.unit:
            raise DataError(f"{unknown}. Give the data a unit of time, or use plain numbers here.")
        if column.name not in data_mapping(self.fit).columns.values():
            self.doubts.append(f"{unknown}. It is taken to be {own} too.")
        return values

    def _numbers(self, column: Column, words: Mapping[str, float]) -> Floats:
        values = self._reader.read(column).values
        if column.value_labels:
            values = np.where(column.unknown, np.nan, values)
        if words and np.isnan(values).any():
            said = column.per_row([words.get(x.casefold(), np.nan) for x in column.labels], np.nan)
            values = np.where(np.isnan(values), said, values)
        self.numbers[column] = values
        return values

    def _settled(self, column: Column, values: Floats, wanted: str, required: bool) -> Floats:
        if (lacking := np.isnan(values)).any():
            empty = lacking & column.among(MISSING)
            self.report(lacking & ~empty, f"but must be {wanted}.", column)
            # An empty cell asks for the default, but "?" or #N/A says that nobody knows.
            self.report(empty & (required | column.unknown), f"{column.name!r} is missing.")
        return values


def data_mapping(fit: Fit) -> DataMapping:
    return fit.data.report.mapping if fit.data.report else DataMapping()


def matched(column: Column, codes: Mapping[str, int]) -> tuple[Floats, dict[str, str]]:
    """Each row's code or NaN, and the labels that cells of another spelling were taken for."""
    found = {}
    for label, entry in zip(column.labels, column.entries.to_pylist(), strict=True):
        forms = label, label.removesuffix(".0"), label.removeprefix("'"), entry
        found[label] = next((codes[form] for form in forms if form in codes), BLANK)
    others = [x for x, code in found.items() if code == BLANK and x.casefold() not in MISSING]
    respelt: dict[str, str] = {}
    for group in spelling_groups([*codes, *others[:_MOST_SPELLINGS]]):
        if len({codes[label] for label in group if label in codes}) == 1:
            respelt |= {label: group[0] for label in group if label not in codes}
    found |= {cell: codes[label] for cell, label in respelt.items()}
    rows = column.per_row([found[label] for label in column.labels], BLANK)
    return np.where(rows == BLANK, np.nan, rows), respelt
