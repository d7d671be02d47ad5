"""Dates from cells, as days since 1970, and never a guess between day and month."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from smp_core.common.arrays import Floats, Mask
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.never import ZEROS, without_time
from smp_core.data.cells.numbers import NumberReader, Numbers
from smp_core.data.cells.table import Column, Table, once_per_column
from smp_core.data.cells.vocabulary import NO_VALUE, UNIT_DAYS

_CLOCK = r"(?:[ T,:]+(?P<clock>\d{1,2}:\d\d.*))?$"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_YEAR_FIRST = r"^(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _CLOCK
_COMPACT = r"^(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>0[1-9]|[12]\d|3[01])" + _CLOCK
_DAY_NAME = r"^(?P<day>\d\d?)[-/. ]*(?P<month>[A-Za-z]{3,9})[-/., ]*" + _YEAR + _CLOCK
_NAME_DAY = r"^(?P<month>[A-Za-z]{3,9})[-. ]+(?P<day>\d\d?)[-, ]+" + _YEAR + _CLOCK
_EITHER = r"^(?P<day>\d\d?)[-/.] ?(?P<month>\d\d?)[-/.] ?" + _YEAR + _CLOCK
_FORMS = (_YEAR_FIRST, _DAY_NAME, _NAME_DAY, _EITHER, _COMPACT)
_MONTH_NUMBER = r"(?P<month>0?[1-9]|1[0-2])"
_FULL_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_SHORT_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH_FORMS = (
    rf"^{_FULL_YEAR}(?:[-/]|-?[Mm]){_MONTH_NUMBER}$",
    rf"^{_MONTH_NUMBER}[-/]{_FULL_YEAR}$",
    rf"^(?P<month>(?i:{_SHORT_MONTHS}))[a-zA-Z]*[-/. ]*{_FULL_YEAR}$",
)
_ZONE = r"(?:Z|UTC|[+-]\d\d:?(?:\d\d)?)$"
_ORDERS = {
    "day_first": "Day first, as in 31/01/2024",
    "month_first": "Month first, as in 01/31/2024",
}
_PLACEHOLDERS = np.array(
    [
        *("1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01"),
        *("1960-01-01", "1970-01-01", "2099-01-01", "2099-12-31", "2100-01-01"),
    ],
    dtype="datetime64[D]",
).astype(float)
_COARSE = ("months", "years")
_FAR = 15 * 365
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: str(number)
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}


def holds_dates(column: Column) -> bool:
    return calendar_unit(column) is not None


@once_per_column
def calendar_unit(column: Column) -> str | None:
    """Days if most cells with a digit look like dates; months for 2020-03; years for 2004.37.

    For 20240131 and for months, nearly all must.
    """
    if column.dated or (column.text is None and not _may_be_compact(column)):
        return (column.unit or "days") if column.dated else None
    sample = column.head(2000)
    if sample.among(NO_VALUE).all():
        sample = column
    filled = sample.codes[~without_time(sample) & ~sample.among(ZEROS)]
    if not len(filled) or not pc.any(pc.greater(pc.utf8_length(sample.entries), 5)).as_py():
        return None

    def share(*forms: str) -> float:
        either = "|".join(re.sub(r"\?P<\w+>", "?:", form) for form in forms)
        return float(np.asarray(pc.match_substring_regex(sample.entries, either))[filled].mean())

    if share(*_FORMS[:-1]) > 0.5 or share(_COMPACT) > 0.9:
        return "days"
    varied = len(sample.entries) > min(3, len(filled) / 2)  # unlike the seasons 2010-11 and 2011-12
    return "months" if varied and share(*_MONTH_FORMS) > 0.9 else None


def _may_be_compact(column: Column) -> bool:
    return column.stored is not None and bool(np.fmax.reduce(column.stored, initial=0) > 19e6)


def stands_for_not_yet(column: Column) -> Mask:
    """Rows with a date such as 9999-12-31."""
    far = pc.match_substring_regex(column.entries, r"9999|2999|2099|4712|8888|3000|2100")
    dated = pc.match_substring_regex(column.entries, r"(?i)12.?3[01]|3[01].?(12|dec)|01.?01|dec")
    return column.per_row(np.asarray(far) & np.asarray(dated), False)


def rough_times(table: Table, column: Column) -> Floats:
    """Dates or numbers without a question asked, which is enough to guess a column's role by."""
    if rough_times not in column.known:
        column.known[rough_times] = _rough_times(table, column)
    times: Floats = column.known[rough_times]
    return times


def _rough_times(table: Table, column: Column) -> Floats:
    if not holds_dates(column):
        return NumberReader(table, ".", []).read(column).values
    try:
        return read_dates(table, [column], None, [])[0].values
    except AmbiguityError:
        return read_dates(table, [column], "day_first", [])[0].values


def read_dates(
    table: Table, columns: Sequence[Column], order: str | None, notes: list[str]
) -> list[Numbers]:
    """The columns share one order of day and month, so any of them can settle it."""
    coarse = {c: _read_coarse(table, c, notes) for c in columns if calendar_unit(c) in _COARSE}
    exact = [column for column in columns if column not in coarse]
    read = coarse | dict(zip(exact, _read_days(table, exact, order, notes), strict=True))
    return [read[column] for column in columns]


def _read_coarse(table: Table, column: Column, notes: list[str]) -> Numbers:
    """All months, and all years, are equally long, so that durations come out whole."""
    if calendar_unit(column) == "years":
        years = NumberReader(table, None, notes).read(column)
        return Numbers((years.values - 1970) * UNIT_DAYS["years"], years.unreadable)
    months = np.full(len(column.entries), np.nan)
    for form in _MONTH_FORMS:
        for code, found in enumerate(pc.extract_regex(column.entries, form).to_pylist()):
            if found:
                month = int(_MONTHS.get(found["month"].lower(), found["month"]))
                months[code] = (int(found["year"]) - 1970) * 12 + month - 1
    notes.append(f"The dates in {column.name!r} have no day, and are read as their month's first.")
    values = column.per_row(months * UNIT_DAYS["months"], np.nan)
    return Numbers(values, np.isnan(values) & (~column.among(NO_VALUE) | column.unknown))


def _read_days(
    table: Table, columns: Sequence[Column], order: str | None, notes: list[str]
) -> list[Numbers]:
    if not columns:
        return []
    parts = [_split(column) for column in columns]
    order = order or _order(table, columns, parts)
    zoned = pd.concat([part["clock"][part["day"].notna()] for part in parts]).str.contains(_ZONE)
    by_wall_clock = bool(zoned.any() and not zoned.all())
    if by_wall_clock:
        notes.append("Some dates have a time zone and others none, so all are read as local times.")
    days = []
    for column, part in zip(columns, parts, strict=True):
        if order == "month_first":
            either = part["either"]
            part.loc[either, ["day", "month"]] = part.loc[either, ["month", "day"]].to_numpy()
        if part["either"].any() and (part["day"].notna() & ~part["either"]).any():
            notes.append(
                f"The column {column.name!r} writes dates in more than one way. If a spreadsheet "
                "converted only some of them, check that it did not swap day and month."
            )
        if (short := part["year"] < 100).any():
            latest = date.today().year + 1
            part.loc[short, "year"] = latest - (latest - part.loc[short, "year"]) % 100
            notes.append(
                f"Two-digit years in {column.name!r} are read as {latest - 99} to {latest}."
            )
        days.append(_days(part, by_wall_clock))
    placeholders = _placeholders(np.concatenate([[], *days]))
    read = []
    for column, distinct in zip(columns, days, strict=True):
        real = np.where(np.isin(np.floor(distinct), placeholders), np.nan, distinct)
        values = column.per_row(real, np.nan)
        read.append(Numbers(values, np.isnan(values) & (~column.among(NO_VALUE) | column.unknown)))
    return read


def _placeholders(days: Floats) -> list[float]:
    """Day zero of some software, or a far-off last day, where no real date is near."""
    whole = np.floor(days[np.isfinite(days)])
    real = whole[~np.isin(whole, _PLACEHOLDERS)]
    if len(real) in (0, len(whole)):
        return []
    return [day for day in _PLACEHOLDERS if np.abs(real - day).min() > _FAR]


def _split(column: Column) -> pd.DataFrame:
    """Year, month, day and time of day for each distinct cell."""
    return _parts(column).copy()


@once_per_column
def _parts(column: Column) -> pd.DataFrame:
    found = []
    for form in _FORMS:
        groups = pc.extract_regex(column.entries, form)
        matched = np.flatnonzero(groups.is_valid().to_numpy(zero_copy_only=False))
        part = pd.DataFrame(
            {name: groups.field(name).take(matched).to_pandas() for name in groups.type.names}
        )
        found.append(part.set_axis(matched).assign(either=form == _EITHER))
    parts = pd.concat(found)
    parts = parts[~parts.index.duplicated()]
    parts["month"] = parts["month"].map(lambda month: _MONTHS.get(month.lower(), month))
    for name in "year", "month", "day":
        parts[name] = pd.to_numeric(parts[name], errors="coerce").astype(float)
    every = pd.RangeIndex(len(column.entries))
    either = parts.pop("either").astype(bool).reindex(every, fill_value=False)
    parts = parts.reindex(every)
    return parts.assign(either=either, clock=parts["clock"].astype("string").fillna(""))


def _order(table: Table, columns: Sequence[Column], parts: list[pd.DataFrame]) -> str:
    either = pd.concat([part[part["either"]] for part in parts])
    day_first, month_first = (either["day"] > 12).any(), (either["month"] > 12).any()
    if day_first != month_first:
        return "day_first" if day_first else "month_first"
    for column, part in zip(columns, parts, strict=True):
        doubtful = part.index[part["either"] & (part["day"] != part["month"])]
        if len(doubtful):
            row = table.rows[np.argmax(column.codes == doubtful[0])]
            cause = "The file has dates of both kinds" if day_first else "No date settles it"
            raise AmbiguityError(
                f"The column {column.name!r} holds the date {column.entries[doubtful[0]]} "
                f"(row {row}). Does the day or the month come first? {cause}.",
                {title: {"date_order": order} for order, title in _ORDERS.items()},
                _ORDERS[_likelier_order(columns, parts)],
            )
    return "day_first"


def _likelier_order(columns: Sequence[Column], parts: list[pd.DataFrame]) -> str:
    """The one with fewer impossible dates, then fewer columns out of order, then several months."""

    def faults(day: str, month: str) -> tuple[int, int, int]:
        places = [
            column.per_row((part["year"] * 12 + part[month]) * 31 + part[day], np.nan)
            for column, part in zip(columns, parts, strict=True)
        ]
        disorder = sum(min((a < b).sum(), (a > b).sum()) for a, b in combinations(places, 2))
        written = pd.concat([part[part["either"]] for part in parts])
        return int((written[month] > 12).sum()), int(disorder), int(written[month].nunique() == 1)

    return "month_first" if faults("month", "day") < faults("day", "month") else "day_first"


def _days(part: pd.DataFrame, by_wall_clock: bool) -> Floats:
    valid = part["year"].between(1700, 2200) & part["month"].between(1, 12) & (part["day"] <= 31)
    digits = (part["year"] * 10000 + part["month"] * 100 + part["day"])[valid].astype(int)
    dates = pd.to_datetime(digits.astype(str), format="%Y%m%d", errors="coerce")
    days = ((dates - pd.Timestamp(0)) / pd.Timedelta(days=1)).reindex(part.index)
    if (timed := (part["clock"] != "").to_numpy(bool)).any():
        codes, distinct = pd.factorize(part["clock"][timed].astype(str))
        clocks = pd.Series(distinct)
        clocks = clocks.str.replace(_ZONE, "", regex=True) if by_wall_clock else clocks
        days[timed] += _fraction_of_day(clocks)[codes]
    return np.asarray(days, dtype=float)


def _fraction_of_day(clocks: "pd.Series[str]") -> Floats:
    parts = clocks.str.extract(
        r"(?ai)^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)? ?"
        r"(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?$"
    )
    hour, minute, second, zone_hour, zone_minute = (
        parts[index].astype(float) for index in (0, 1, 2, 5, 6)
    )
    half = parts[3].map(lambda text: str(text).lower())
    hour = hour.where(hour <= 24).where(~half.isin(["am", "pm"]), hour % 12 + 12 * (half == "pm"))
    zone: Any = (zone_hour.fillna(0) * 60 + zone_minute.fillna(0)) * np.where(
        parts[4] == "-", -1, 1
    )
    return ((hour * 60 + minute - zone) * 60 + second.fillna(0)).to_numpy(float) / 86400
