"""Typed columns, from a DataFrame or a workbook, to a table's columns."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from smp_core.common.arrays import Floats
from smp_core.data import limits
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import names_a_role
from smp_core.data.readers.grid import assemble

_LARGEST_EXACT = 2**53


def table_from_frame(frame: pd.DataFrame) -> Table:
    """Rows are numbered from 1, as a statistics package shows them."""
    limits.check_shape(*frame.shape)
    if levels := [n for n in frame.index.names if n not in frame and names_a_role(str(n))]:
        frame = frame.reset_index(levels)
    notes: list[str] = []
    columns = [column_from_series(str(name), values, notes) for name, values in frame.items()]
    return assemble(columns, np.arange(1, len(frame) + 1), notes, trim=False)


def column_from_cells(name: str, cells: Sequence[Any], notes: list[str]) -> Column:
    """Cells of mixed types. Numbers keep their stored value beside their text."""
    stored = np.array([_stored(cell) for cell in cells], dtype=float)
    others = np.flatnonzero(np.isnan(stored))
    if not any(cell_text(cells[index]) for index in others.tolist()):
        return Column(name, stored=stored)
    text = pa.array([cell_text(cell) or None for cell in cells], pa.string())
    column = Column(name, text, stored if len(others) < len(cells) else None)
    if set(map(type, cells)).isdisjoint((dt.timedelta, dt.time, pd.Timedelta)):
        return column
    days = np.array([_days(cell) for cell in cells])
    filled = len(cells) - text.null_count
    if 2 * np.isfinite(days).sum() < filled:
        return column
    # A bare number among durations could be days or hours, so it is left to be reported.
    odd = np.isnan(days) & np.asarray(text.is_valid())
    return as_durations(column, days, notes).emptied(odd, column.cells(np.flatnonzero(odd)))


def as_durations(column: Column, days: Floats, notes: list[str]) -> Column:
    notes.append(f"The durations in the column {column.name!r} are read as days.")
    return replace(column, text=None, stored=days, unit="days")


def _days(cell: Any) -> float:
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell, None) - dt.datetime.min
    return cell / dt.timedelta(days=1) if isinstance(cell, dt.timedelta) else np.nan


def cell_text(cell: Any) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, str):
        return cell.encode(errors="replace").decode()
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    if isinstance(cell, dt.date):
        return cell.isoformat().removesuffix("T00:00:00")
    return str(cell)


def _stored(cell: Any) -> float:
    if isinstance(cell, float | np.floating | np.bool_):
        return float(cell)
    if isinstance(cell, int | np.integer) and abs(int(cell)) <= _LARGEST_EXACT:
        return float(cell)
    return np.nan


def column_from_series(name: str, values: "pd.Series[Any]", notes: list[str]) -> Column:
    if isinstance(values.dtype, pd.CategoricalDtype):
        levels = tuple(cell_text(level).strip() for level in values.cat.categories)
        codes = values.cat.codes.to_numpy()
        text = pa.array(levels, pa.string()).take(pa.array(codes, mask=codes < 0))
        return Column(name, text, levels=levels)
    kind = values.dtype.kind
    if kind == "m":
        return as_durations(Column(name), np.asarray(values) / np.timedelta64(1, "D"), notes)
    if kind in "biuf":
        stored = values.to_numpy(float, na_value=np.nan)
        if kind in "bf" or not (np.abs(stored) >= _LARGEST_EXACT).any():
            return Column(name, stored=stored)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # Cells such as lists have no hash.
        codes, distinct = pd.factorize(values.astype(str))
    return column_from_cells(name, list(distinct), notes).take(codes)
