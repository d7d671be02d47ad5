"""One column of an R data frame, from the parsed file, as R would show it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Mask
from smp_core.data.cells.epochs import DAY, as_dates
from smp_core.data.cells.table import Column
from smp_core.data.readers.frames import column_from_series
from smp_core.data.readers.labels import labelled, labels_by_code, without_declared

_LATIN_1 = 4  # R's flag on a string
_UNITS = {"secs": "seconds", "mins": "minutes"}
_NO_INTEGER64 = np.iinfo(np.int64).min


def members(pairs: Any) -> Iterator[tuple[str, Any]]:
    """The named items of a pairlist, such as a workspace or an object's attributes."""
    while pairs is not None and pairs.info.type.name == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        yield _string(symbol.value) or "", pairs.value[0]
        pairs = pairs.value[1]


def attribute(item: Any, name: str) -> list[Any]:
    found = dict(members(item.attributes)).get(name)
    return [] if found is None or found.value is None else list(_cells(found))


def r_column(name: str, item: Any, notes: list[str]) -> Column | None:
    """None for a matrix, a list, or any other kind that is not one value to a row."""
    classes, shape = set(attribute(item, "class")), attribute(item, "dim")
    if "POSIXlt" in classes:
        return as_dates(Column(name), _days_from_parts(item))
    plain = item.info.type.name in ("STR", "REAL", "INT", "LGL") and "Period" not in classes
    if not plain or shape[1:] not in ([], [1]):  # scale() gives a matrix of one column
        return None
    column = column_from_series(name, _series(item, classes, name, notes), notes)
    labels = _labels(item)
    tags = _tags(item) if "integer64" not in classes else np.zeros(len(item.value), dtype=int)
    declared = (tags > 0) | _declared(item, column)
    rows = np.flatnonzero(declared)
    codes = [
        f".{chr(tag)}" if tag else cell
        for tag, cell in zip(tags[rows].tolist(), column.cells(rows), strict=True)
    ]
    column = without_declared(column, declared, codes, labels, notes)
    titles = [title for title in attribute(item, "label") if isinstance(title, str)]
    column = replace(column, title=titles[0] if titles else None)
    if column.stored is not None:
        if classes & {"Date", "dates"}:
            return as_dates(column, column.stored)
        if "POSIXct" in classes:
            return as_dates(column, column.stored / DAY, _zone(column.stored, item))
        if classes & {"difftime", "Duration", "ITime"}:
            (unit,) = attribute(item, "units") or ["secs"]
            return replace(column, unit=_UNITS.get(unit, unit))
    return labelled(column, labels, notes)


def _string(item: Any) -> str | None:
    if item.value is None:
        return None
    content: bytes = item.value
    try:
        return content.decode("cp1252" if item.info.gp & _LATIN_1 else "utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _cells(item: Any) -> Any:
    if item.info.type.name == "STR":
        return np.array([_string(cell) for cell in item.value], dtype=object)
    # Arithmetic on R's own NaN would raise a floating-point warning, so it is replaced.
    floats = np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan)
    return np.where(np.isnan(floats), np.nan, floats)


def _series(item: Any, classes: set[str], name: str, notes: list[str]) -> "pd.Series[Any]":
    if "integer64" in classes:
        whole = _bits(item)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == _NO_INTEGER64))
    if "factor" not in classes:
        return pd.Series(_cells(item))
    levels = attribute(item, "levels")
    if None in levels:
        notes.append(f"The level NA of the factor {name!r} is read as a missing value.")
    recode, distinct = pd.factorize(np.array(levels, dtype=object))
    codes = np.append(-1, recode)[np.nan_to_num(_cells(item)).astype(int)]
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(distinct)))


def _bits(item: Any) -> Any:
    return np.ascontiguousarray(np.ma.getdata(item.value), dtype=float).view(np.int64)


def _tags(item: Any) -> Any:
    """The letter that haven hides in the bits of a tagged NA, as its code; 0 for other cells."""
    if item.info.type.name != "REAL":
        return np.zeros(len(item.value), dtype=int)
    return np.where(np.isnan(_cells(item)), (_bits(item) >> 32) & 0x7F, 0)


def _labels(item: Any) -> dict[str, str]:
    labels = dict(members(item.attributes)).get("labels")
    if labels is None or not (names := attribute(labels, "names")):
        return {}
    named = zip(_cells(labels).tolist(), _tags(labels).tolist(), names, strict=True)
    return labels_by_code(
        {f".{chr(tag)}" if tag else code: x for code, tag, x in named if tag or not pd.isna(code)}
    )


def _declared(item: Any, column: Column) -> Mask:
    values, bounds = attribute(item, "na_values"), attribute(item, "na_range")
    rows = np.zeros(len(item.value), dtype=bool)
    if values:
        rows |= pd.Series(_cells(item)).isin([x for x in values if not pd.isna(x)]).to_numpy()
    if bounds and column.stored is not None:
        rows |= (column.stored >= bounds[0]) & (column.stored <= bounds[1])
    return rows


def _zone(seconds: Floats, item: Any) -> Floats:
    """Local time less UTC. Without a zone's name, times that all fall on one hour are midnights."""
    known = np.abs(seconds) < 9e9  # the range of pandas' times
    zone = np.zeros(len(seconds))
    moments = pd.to_datetime(seconds[known], unit="s", utc=True)
    if name := next(iter(attribute(item, "tzone")), None):
        try:
            local = moments.tz_convert(name).tz_localize(None)
            zone[known] = (local - moments.tz_localize(None)).total_seconds()
            return zone
        except (KeyError, ValueError):
            pass
    to_midnight = (10.5 * 3600 - seconds[known]) % DAY - 10.5 * 3600
    if len(to_midnight) and np.ptp(to_midnight) <= 3600 and not (to_midnight % 900).any():
        zone[known] = to_midnight
    return zone


def _days_from_parts(item: Any) -> Floats:
    parts = dict(zip(attribute(item, "names"), item.value, strict=True))
    year, month, day, hour, minute, second = (
        _cells(parts[key]) for key in ("year", "mon", "mday", "hour", "min", "sec")
    )
    months = np.nan_to_num(12 * (year - 70) + month).astype(int).astype("datetime64[M]")
    days: Floats = months.astype("datetime64[D]").astype(float) + day - 1
    return days + ((hour * 60 + minute) * 60 + second) / DAY
