"""Dates that software stores as a count since a day of its own choosing."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from smp_core.common.arrays import Floats
from smp_core.data.cells.table import Column

DAY = 86_400  # seconds
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_897  # of the years 1 to 9999, counted from 1970


@dataclass(frozen=True)
class Epoch:
    title: str
    first_day: str
    per_day: int = 1

    def days(self, counts: Floats) -> Floats:
        """Since 1970."""
        return counts / self.per_day + int(np.datetime64(self.first_day, "D").astype(int))


EPOCHS = {
    "excel": Epoch("Excel's days since 1900", "1899-12-30"),
    "days_1960": Epoch("days since 1960, as in SAS and Stata", "1960-01-01"),
    "days_1970": Epoch("days since 1970, as in R", "1970-01-01"),
    "seconds_1970": Epoch("seconds since 1970", "1970-01-01", DAY),
    "seconds_1960": Epoch("seconds since 1960, as in SAS", "1960-01-01", DAY),
    "seconds_1582": Epoch("seconds since 1582, as in SPSS", "1582-10-14", DAY),
    "milliseconds_1970": Epoch("milliseconds since 1970", "1970-01-01", 1000 * DAY),
    "milliseconds_1960": Epoch("milliseconds since 1960, as in Stata", "1960-01-01", 1000 * DAY),
}


def as_dates(column: Column, days: Floats, zone: Floats | None = None) -> Column:
    """The column with these days since 1970 as its cells, written as dates.

    `zone` is each cell's local time less UTC, in seconds. A count that no calendar reaches stays a
    number, so that it is reported if it is used, and harms nothing if it is not.
    """
    local = days if zone is None else days + zone / DAY
    valid = (local >= _FIRST_DAY) & (local < _LAST_DAY)
    ticks, codes = np.unique(np.round(local[valid] * 1000 * DAY).astype(int), return_inverse=True)
    moments = ticks.astype("datetime64[ms]")
    if zone is None and not (ticks % (1000 * DAY)).any():
        moments = moments.astype("datetime64[D]")
    elif not (ticks % 1000).any():
        moments = moments.astype("datetime64[s]")
    written = moments.astype(str).astype(object)[codes]
    if zone is not None:
        offsets, which = np.unique(zone[valid], return_inverse=True)
        written += np.array([_zone_text(offset) for offset in offsets], dtype=object)[which]
    cells = np.full(len(days), None, dtype=object)
    cells[valid] = written
    beyond = ~valid & np.isfinite(days)
    cells[beyond] = [f"day {day:.0f} since 1970" for day in days[beyond]]
    text = pa.array(cells, pa.string())
    return replace(column, text=text, stored=None, value_labels={}, levels=(), dated=True)


def _zone_text(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"
