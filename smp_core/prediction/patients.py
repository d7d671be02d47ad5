"""A table of patients, read row by row: a row that cannot be used says why, and stops no other."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smp_core.arrays import Floats, Integers, Mask
from smp_core.data.cells.numbers import NumberReader
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import MISSING
from smp_core.data.mapping import DataMapping
from smp_core.errors import ModelError, listing
from smp_core.fitting import Fit
from smp_core.json_values import MODEL
from smp_core.prediction.late_entry import has_late_entry
from smp_core.prediction.request import uses_study_time, usual_start
from smp_core.process.covariates import ENTRY_TIME, HISTORY, Columns, Covariate

_TRUTH = {"false": 0.0, "true": 1.0}


@dataclass(frozen=True, eq=False)
class Patients:
    start: Integers  # index into the process's states
    elapsed: Floats
    columns: Columns
    problems: list[str]  # empty for a row that can be used

    @property
    def usable(self) -> Mask:
        return np.array([not problem for problem in self.problems], dtype=bool)


def read_patients(
    fit: Fit, table: Table, start: object, elapsed: object, study_time: object
) -> Patients:
    """The last three stand in where the table has no such column or cell, or name its column."""
    reader, covariates = _Reader(fit, table), fit.process.covariates
    found = {name: table.find(name) for name in covariates}
    if lacking := [repr(z) for z, column in found.items() if column is None and z not in HISTORY]:
        raise ModelError(
            f"The table has no column {listing(lacking)}, which the model needs. "
            f"Its columns are {listing(map(repr, table.columns), 20)}."
        )
    columns = {
        name: np.zeros(len(table)) if column is None else reader.coded(column, covariates[name])
        for name, column in found.items()
    }
    if elapsed is None and (own := entry_columns(fit, table)):
        start, elapsed = own.state if start is None else start, own.entry
    states = reader.states(start, elapsed)
    spent = reader.times("elapsed", elapsed)
    spent = np.zeros(len(table)) if spent is None else spent
    if uses_study_time(fit):
        if (now := reader.times("study_time", study_time)) is not None:
            early = now < spent * (1 - 1e-12)
            reader.report(early, "The study time is less than the time already spent.")
            columns[ENTRY_TIME] = np.maximum(now - spent, 0)
        elif ENTRY_TIME not in columns:
            entered = reader.times(ENTRY_TIME, None)
            columns[ENTRY_TIME] = np.zeros(len(table)) if entered is None else entered
    return Patients(states, spent, columns, [" ".join(each) for each in reader.problems])


class EntryColumns(NamedTuple):
    entry: str
    state: str | None  # the state in which that time was spent, unless `start` gives another


def entry_columns(fit: Fit, table: Table) -> EntryColumns | None:
    """Where a table laid out like data with delayed entry says when each row came to be observed.

    None if it has a column `elapsed`, which says the same outright.
    """
    if not has_late_entry(fit.data) or _unclaimed(fit, table, "elapsed"):
        return None
    mapping = fit.data.report.mapping if fit.data.report else DataMapping()
    roles, starts_late = mapping.columns, mapping.remedies.get("late_start") != "new_stay"

    def first(*names: str | None) -> str | None:
        found = (_unclaimed(fit, table, name) for name in names if name)
        return next((column.name for column in found if column), None)

    entry = first("entry", roles.get("entry"), roles.get("start") if starts_late else None)
    states = (name for name in ("start", "state") if first(name) != entry)
    return EntryColumns(entry, first(*states, "from", roles.get("from"))) if entry else None


def _unclaimed(fit: Fit, table: Table, name: str) -> Column | None:
    """A covariate of the model has no second meaning."""
    is_covariate = name.casefold() in (z.casefold() for z in fit.process.covariates)
    return None if is_covariate else table.find(name)


class _Reader:
    def __init__(self, fit: Fit, table: Table) -> None:
        self._fit, self._table = fit, table
        self._numbers = NumberReader(table, None, [])
        self.problems: list[list[str]] = [[] for _ in range(len(table))]

    def report(self, rows: Mask, sentence: str) -> None:
        for row in np.flatnonzero(rows):
            self.problems[row].append(sentence)

    def coded(self, column: Column, covariate: Covariate, blank: float = np.nan) -> Floats:
        """NaN where a cell cannot be used. An empty one counts as `blank`."""
        if covariate.levels:
            codes = {level: float(code) for code, level in enumerate(covariate.levels)}
            known = [codes.get(x, codes.get(x.removesuffix(".0"), np.nan)) for x in column.labels]
            values = np.append(known, np.nan)[column.codes]
            wanted = f"one of {listing(map(repr, covariate.levels))}"
        else:
            values, wanted = self._numbers.read(column).values, "a number"
            if np.isnan(values).any():
                truths = [_TRUTH.get(label.casefold(), np.nan) for label in column.labels]
                values = np.where(np.isnan(values), np.append(truths, np.nan)[column.codes], values)
        if not np.isnan(values).any():
            return values
        empty = np.isnan(values) & column.among(MISSING)
        odd = np.flatnonzero(np.isnan(values) & ~empty)
        for row, cell in zip(odd, column.cells(odd), strict=True):
            self.problems[row].append(f"{column.name!r} is {cell[:40]!r}, but must be {wanted}.")
        if np.isnan(blank):
            self.report(empty, f"{column.name!r} is missing.")
        return np.where(empty, blank, values)

    def states(self, given: object, taken: object = None) -> Integers:
        """`taken` names a column that holds something else."""
        states, name = self._fit.process.states, None if given is None else str(given)
        if name is None or name in states:
            own = (_unclaimed(self._fit, self._table, each) for each in ("start", "state"))
            column = next((each for each in own if each and each.name != taken), None)
        elif (column := self._table.find(name)) is None:
            known = listing(map(repr, states), 20)
            raise ModelError(f"There is no state {name!r} to start from. Use one of {known}.")
        if column is None:
            return np.full(len(self._table), states.index(name or usual_start(self._fit)))
        blank = states.index(name) if name in states else np.nan
        return np.nan_to_num(self.coded(column, Covariate("", "", states), blank)).astype(int)

    def times(self, name: str, given: object) -> Floats | None:
        column, blank = self._table.find(given) if isinstance(given, str) else None, np.nan
        if column is None:
            column = _unclaimed(self._fit, self._table, name)
            blank = np.nan if given is None else MODEL.number(given, f'"{name}"', 0)
        if column is None:
            return None if given is None else np.full(len(self._table), blank)
        values = self.coded(column, Covariate(name, name), blank)
        self.report(values < 0, f"{column.name!r} is negative.")
        return values
