"""Which display formats of Stata, SAS and SPSS mark a number as a date or a duration."""

import re

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.data.cells.epochs import DAY, EPOCHS, as_dates
from smp_core.data.cells.table import Column
from smp_core.data.readers.frames import as_durations

# By a format's name without its width. The first match counts.
_SAS = (
    (r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM.*|(E|B|IS)8601(D[NTXZ]|LX)", "seconds_1960"),
    (r"[A-Z]{3}DFDT", "seconds_1960"),
    (r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIM.*|(E|B|IS)8601(T[MXZ]|LZ)", "duration"),
    (r"DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON", "days_1960"),
    (r"(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYQZ|(YY)?WEEK[UVW]|WEEKDAY", "days_1960"),
    (
        r"(WEEK|WORD)DAT[EX]|NLDATE.*|(E|B|IS)8601DA|[A-Z]{3}DF(D[DEN]|DWN|M[NY]|W[DK]X)",
        "days_1960",
    ),
    (r"MINGUO|NENGO|H(EB)?DATE", "days_1960"),
)
_SPSS = (
    (r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", "seconds_1582"),
    (r"[DM]?TIME", "duration"),
)
_STATA_PERIODS = {"w": ("week", 52), "m": ("month", 12), "q": ("quarter", 4), "h": ("half-year", 2)}
# Stata's %tC counts the leap second before each of these months.
_LEAP_MONTHS = np.array(
    [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)]
    + [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)],
    dtype="datetime64[D]",
)


def with_format(column: Column, package: str, display: str | None, notes: list[str]) -> Column:
    """The column as dates or durations, if its display format says that it holds them."""
    if column.text is not None or column.stored is None or not display:
        return column
    if package == "Stata":
        return _stata(column, column.stored, display, notes)
    name = re.sub(r"[\d.]*$", "", display.upper())
    for pattern, kind in _SPSS if package == "SPSS" else _SAS:
        if re.fullmatch(pattern, name):
            if kind == "duration":
                return as_durations(column, column.stored / DAY, notes)
            return as_dates(column, EPOCHS[kind].days(column.stored))
    return column


def _stata(column: Column, counts: Floats, display: str, notes: list[str]) -> Column:
    found = re.match(r"%-?(?:t([cCdwmqh])|d)(.*)", display)
    if found is None:
        return column
    kind, details = found[1] or "d", found[2]
    if kind == "d":
        return as_dates(column, EPOCHS["days_1960"].days(counts))
    if kind in "cC":
        clock_only = details and not re.search("CC|YY|JJJ|Mon|NN|DD", details, re.IGNORECASE)
        if clock_only and not (np.abs(counts) > 366_000 * DAY).any():
            return as_durations(column, counts / (1000 * DAY), notes)
        days = EPOCHS["milliseconds_1960"].days(counts)
        if kind == "C":
            leaps = np.sort(_LEAP_MONTHS).astype(float) + np.arange(len(_LEAP_MONTHS)) / DAY
            days = days - np.searchsorted(leaps + 0.5 / DAY, days) / DAY
        return as_dates(column, days)
    period, per_year = _STATA_PERIODS[kind]
    notes.append(f"Each {period} in the column {column.name!r} is read as its first day.")
    years, within = np.divmod(np.nan_to_num(counts).clip(-1e7, 1e7).astype(int), per_year)
    months = 12 * (years - 10) + (0 if kind == "w" else within * 12 // per_year)
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(float)
    days += 7 * within if kind == "w" else 0
    return as_dates(column, np.where(np.isnan(counts), np.nan, days))
