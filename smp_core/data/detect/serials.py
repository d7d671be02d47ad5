"""Dates that reach a file as bare numbers, such as Excel's 43115 for 15 January 2018."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from smp_core.common.arrays import Floats
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.dates import holds_dates
from smp_core.data.cells.epochs import EPOCHS, as_dates
from smp_core.data.cells.numbers import NumberReader, share_numeric
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import names_a_date, plain, unit_in, words
from smp_core.data.mapping import CALENDAR_YEARS, DataMapping
from smp_core.data.time_units import time_columns
from smp_core.errors import listing

_YEAR = 365.25
_EARLIEST, _USUAL, _LATEST = ((year - 1970) * _YEAR for year in (1950, 2015, 2045))
_LEAST_IF_NAMED, _LEAST = 10 * _YEAR, 38 * _YEAR  # days after the epoch


def with_dates(table: Table, mapping: DataMapping) -> Table:
    """The columns that the mapping says are counts since an epoch, as dates."""
    if not mapping.date_columns:
        return table
    columns, notes = dict(table.columns), list(table.notes)
    for name, epoch in mapping.date_columns.items():
        column = table.column(name)
        if epoch == CALENDAR_YEARS and not holds_dates(column):
            columns[column.name] = replace(column, dated=True, unit="years")
            notes.append(f"The column {column.name!r} is read as dates, in calendar years.")
        if epoch not in EPOCHS or column.dated:
            continue
        counts = NumberReader(table, mapping.decimal, notes).read(column).values
        dated = as_dates(column, EPOCHS[epoch].days(counts))
        if column.text is not None:
            dated = replace(
                dated, text=pc.if_else(pa.array(np.isnan(counts)), column.text, dated.text)
            )
        columns[column.name] = dated
        notes.append(f"The column {column.name!r} is read as dates: {EPOCHS[epoch].title}.")
    return replace(table, columns=columns, notes=tuple(notes))


def calendar_years(table: Table, mapping: DataMapping) -> list[str]:
    """The columns of dates such as 2004.37. Whole numbers need a name that says so."""
    sample = table.head(2000)
    reader, decimal, whole = NumberReader(sample, mapping.decimal, []), [], []
    for name, column in sample.columns.items():
        if name in (*mapping.date_columns, *mapping.covariate_kinds) or column.levels:
            continue
        values = _counts(reader, column) if len(column.entries) > 1 else np.zeros(0)
        if not len(values) or np.mean((values > 1800) & (values < 2100)) < 0.98:
            continue
        if (values % 1 > 0).any():
            decimal.append(name)
        elif names_a_date(name) or re.search(r"year|yr|jahr|annee", plain(name)):
            whole.append(name)
    return decimal if len(decimal) > 1 else decimal + whole


def ask_if_times_are_dates(table: Table, mapping: DataMapping) -> None:
    """Taken for times, such numbers would count follow-up from 1900 or 1960."""
    sample = table.head(2000)
    reader = NumberReader(sample, mapping.decimal, [])
    timed = [c for c in time_columns(sample, mapping) if c.name not in mapping.date_columns]
    counts = {column: found for column in timed if len(found := _counts(reader, column))}
    named = [c for c in counts if names_a_date(c.name) and _epochs(counts[c], _LEAST_IF_NAMED)]
    if not (suspects := named or _unnamed_suspects(mapping, timed, counts)):
        return
    values = np.concatenate([counts[column] for column in suspects])
    if not (epochs := _epochs(values, _LEAST_IF_NAMED)):
        return
    slack = 10 * _YEAR * EPOCHS[epochs[0]].per_day
    low, high = np.quantile(values, [0.1, 0.9]) + np.array([-slack, slack])
    names = [
        name
        for name, column in sample.columns.items()
        if name != mapping.columns.get("id") and len(found := _counts(reader, column))
        if column in suspects
        or (names_a_date(name) and np.median(found) > slack)
        or (np.mean((found > low) & (found < high)) > 0.8 and not column.levels)
    ]
    row = int(np.argmax(reader.read(suspects[0]).values == counts[suspects[0]][0]))
    example = counts[suspects[0]][0]
    answers = {
        f"Dates: it is {np.datetime64(int(EPOCHS[epoch].days(example)), 'D')}, in "
        f"{EPOCHS[epoch].title}": {"date_columns": dict.fromkeys(names, epoch)}
        for epoch in epochs
    }
    numbers = "Times since the start of follow-up"
    answers[numbers] = {"date_columns": dict.fromkeys(names, "numbers")}
    raise AmbiguityError(
        f"The column {suspects[0].name!r} holds {example:.12g} (row {table.rows[row]}), which may "
        f"be a date stored as a number. Follow-up would then count from "
        f"{EPOCHS[epochs[0]].first_day[:4].replace('1899', '1900')}. What is in "
        f"{listing(map(repr, names))}?",
        answers,
        None if named or len(names) > 1 else numbers,
    )


def _unnamed_suspects(
    mapping: DataMapping, timed: list[Column], counts: dict[Column, Floats]
) -> list[Column]:
    """Points in time that are all large and close together, unlike times since a start."""
    durations = mapping.layout in ("stays", "mstate") and not mapping.columns.get("stop")
    if durations or not counts or any(unit_in(c.name) or "age" in words(c.name) for c in timed):
        return []
    values = np.concatenate(list(counts.values()))
    close = np.ptp(values) < values.min() / 2
    return list(counts) if close and _epochs(values, _LEAST) else []


def _counts(reader: NumberReader, column: Column) -> Floats:
    if column.unit or holds_dates(column) or share_numeric(column) <= 0.5:
        return np.zeros(0)
    try:
        values = reader.read(column).values
    except AmbiguityError:  # Later rows may settle the decimal mark. If not, loading asks.
        return np.zeros(0)
    return values[np.isfinite(values)]


def _epochs(values: Floats, least: float) -> list[str]:
    """Those by which most of the values are plausible dates, the likeliest first."""
    distance = {}
    for name, epoch in EPOCHS.items():
        days = epoch.days(values)
        if np.mean((days > _EARLIEST) & (days < _LATEST) & (values > least * epoch.per_day)) > 0.6:
            distance[name] = abs(np.median(days) - _USUAL)
    return sorted(distance, key=lambda name: distance[name])
