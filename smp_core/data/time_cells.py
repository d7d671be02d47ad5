"""Times from a scan's columns: in one unit, and with every doubtful cell reported."""

from collections.abc import Collection, Sequence

import numpy as np

from smp_core.common.arrays import Floats, Mask, previous, starts_of
from smp_core.data.cells.codes import missing_codes
from smp_core.data.cells.dates import calendar_unit, holds_dates, read_dates, stands_for_not_yet
from smp_core.data.cells.never import may_say_never, says_never
from smp_core.data.cells.numbers import Numbers
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import MISSING, STILL_GOING, UNIT_DAYS
from smp_core.data.impossible_dates import latest_real, odd_dates
from smp_core.data.scan import Scan
from smp_core.data.time_units import units_of_times
from smp_core.errors import DataError, listing

_OPEN_REMEDIES = ("not_yet", "drop_subjects")


def read_times(scan: Scan, column: Column) -> Numbers:
    """A column of numbers in the time unit. A cell that says "unknown" counts as unreadable."""
    numbers = scan.numbers.read(column)
    if column.value_labels:
        unknown = column.unknown
    else:
        unknown = np.isnan(numbers.values)
        unknown[unknown] = column.take(np.flatnonzero(unknown)).unknown
    values = np.where(unknown, np.nan, numbers.values) if column.value_labels else numbers.values
    if (coded := settle_codes(scan, column, values)).any():
        values = np.where(coded, np.nan, values)
    return Numbers(_in_time_unit(scan, column, values), numbers.unreadable | unknown | coded)


def settle_codes(scan: Scan, column: Column, values: Floats) -> Mask:
    """Report numbers such as 999, and return the rows in which they are to count as missing."""
    codes = missing_codes(values)
    if not codes or not (rows := np.isin(values, codes) & scan.kept).any():
        return np.zeros(len(values), dtype=bool)
    said = f"In the column {column.name!r}, {listing(f'{code:g}' for code in codes)}"
    said += " lies" if len(codes) == 1 else " lie"
    said += " far from the other values, or in a heap among them"
    remedy = scan.flag("missing_codes", np.flatnonzero(rows), f"{said}.", blocks=False)
    if remedy is None:
        scan.notes.append(f"{said}. Such a number may be a code for a missing value, but is used.")
    return rows & (remedy == "set_missing")


def time_points(
    scan: Scan,
    columns: Sequence[Column],
    events: Collection[Column] = (),
    flagged: Collection[Column] = (),
) -> list[Numbers]:
    """`read_points`, with the remedy for impossible dates applied to their rows."""
    read = read_points(scan, columns, events, flagged)
    if odd := odd_dates(scan, {c: x.values for c, x in zip(columns, read, strict=True)}):
        rows = np.logical_or.reduce(list(odd.faults.values())) & scan.kept
        scan.remove(rows, "impossible_times", odd.flag(scan))
    return read


def read_points(
    scan: Scan, columns: Sequence[Column], events: Collection[Column], flagged: Collection[Column]
) -> list[Numbers]:
    """Points in time on one clock: all dates, as days, or all numbers.

    In the columns of `events`, an empty cell means that the event never happened. In those,
    and in the `flagged` times of events that have a status, a word can say the same.
    """
    dated = [column for column in columns if holds_dates(column)]
    if not dated:
        return [
            _without_nevers(scan, column, read_times(scan, column))
            if column in (*events, *flagged)
            else read_times(scan, column)
            for column in columns
        ]
    for column in columns:
        if column not in dated and np.isfinite(scan.numbers.read(column).values).any():
            raise DataError(
                f"The column {dated[0].name!r} holds dates but {column.name!r} holds numbers. "
                "Use dates throughout, or times counted from the start throughout."
            )
    scan.has_dates = True
    read = read_dates(scan.table, columns, scan.mapping.date_order, scan.notes)
    latest = latest_real(scan, [dates.values for dates in read])
    read = [
        _without_nevers(scan, column, dates) if column in (*events, *flagged) else dates
        for column, dates in zip(columns, read, strict=True)
    ]
    settled = {
        column: _settle_open_dates(scan, column, dates, np.nan if column in events else latest)
        for column, dates in zip(columns, read, strict=True)
    }
    start, stop = scan.optional("start"), scan.optional("stop")
    if start in settled and stop in settled and stop not in events:
        settled[stop] = _settle_empty_stops(scan, settled[start].values, settled[stop], latest)
    return [settled[column] for column in columns]


def _without_nevers(scan: Scan, column: Column, times: Numbers) -> Numbers:
    """Inf and "alive" are plain. Any other word that stands in for the gaps is asked about."""
    odd = times.unreadable & ~column.unknown if times.unreadable.any() else times.unreadable
    if (never := says_never(column, odd)).any():
        said = column.quote(np.flatnonzero(never))
        scan.notes.append(f"In {column.name!r}, {said} means that the event has not happened.")
    if scan.mapping.censored_labels:
        never |= odd & column.where(scan.mapping.censored_labels.__contains__)
    # That remedy for bad times says the same.
    if scan.mapping.remedies.get("bad_times") != "no_event":
        maybe = may_say_never(column, odd & ~never)
        detail = f"The column {column.name!r} has {column.quote(np.flatnonzero(maybe))}, no time."
        scan.screen("open_dates", maybe, detail, _OPEN_REMEDIES)
        never |= maybe
    return Numbers(times.values, times.unreadable & ~never)


def latest_time(scan: Scan, latest: float) -> str:
    if scan.has_dates:
        return f"The file's latest date is {np.datetime64(int(latest), 'D')}."
    return f"The file's latest time is {latest:.12g}."


def runs_until(scan: Scan, rows: Mask, detail: str, latest: float, may_end: bool = False) -> bool:
    """Whether follow-up that has no end in these rows is to run to the file's latest date.

    `may_end` says that it can also be taken to end with them.
    """
    detail += f" {latest_time(scan, latest)}"
    # A mapping that leaves out rows without a time has answered this.
    blocks = not may_end and "bad_times" not in scan.mapping.remedies
    options = ("not_yet", "keep") if may_end else _OPEN_REMEDIES
    remedy = scan.flag("open_dates", np.flatnonzero(rows), detail, options, blocks)
    if remedy == "drop_subjects":
        scan.drop_subjects(rows, "open_dates")
    return remedy == "not_yet"


def _settle_empty_stops(scan: Scan, start: Floats, stop: Numbers, latest: float) -> Numbers:
    """Registers leave the end of a current period empty. A rare gap is more likely a slip."""
    column = scan.column("stop")
    worded = says_never(column, stop.unreadable) | may_say_never(column, stop.unreadable)
    rows = (column.among(MISSING) | worded) & ~column.unknown & scan.kept
    if rows.sum() < 2:
        return stop
    newest = np.full(len(scan.subject_labels) + 1, -np.inf)
    np.fmax.at(newest, scan.subject, start)
    rows &= start == newest[scan.subject]
    if rows.sum() <= max(1, 0.05 * len(scan.subject_labels)):
        return stop
    detail = f"A subject's last {column.name!r} is {column.quote(np.flatnonzero(rows))}."
    if not runs_until(scan, rows, detail, latest):
        return stop
    scan.still_open[column] = scan.still_open.get(column, False) | rows
    return Numbers(np.where(rows, latest, stop.values), stop.unreadable & ~rows)


def without_gaps_of_one(scan: Scan, start: Floats, stop: Floats) -> Floats:
    """The starts, a step earlier if periods run as 1 to 31 January, then 1 to 28 February."""
    unit = calendar_unit(scan.column("start"))
    step = UNIT_DAYS[unit or "days"]
    if (start % step > 0).any() or (stop % step > 0).any() or not scan.kept.any():
        return start
    rows = scan.rows_in_order(start, stop)
    later = ~starts_of(scan.subject[rows])
    gaps = (start[rows] - previous(stop[rows]))[later] / step
    if (gaps == 1).sum() < max(3, len(gaps) / 2) or (gaps == 0).mean() > 0.05:
        return start
    first, last = scan.column("start").name, scan.column("stop").name
    said = f"the {unit[:-1]}" if unit else "1"
    detail = f"The time in {first!r} is {said} after the one in {last!r} of the row before."
    blocks = "broken_paths" not in scan.mapping.remedies  # which has settled these gaps
    if scan.flag("inclusive_ends", rows[later][gaps == 1], detail, blocks=blocks) != "both_ends":
        return start
    return start - step if scan.has_dates else np.maximum(start - 1, 0)


def _settle_open_dates(scan: Scan, column: Column, dates: Numbers, meant: float) -> Numbers:
    """Databases write 9999-12-31 for an event that is yet to come, and a period yet to end."""
    begins = scan.optional("start"), scan.optional("time")
    if not dates.unreadable.any() or column in begins:
        return dates
    rows = dates.unreadable & stands_for_not_yet(column)
    if column is scan.optional("end") and "bad_times" not in scan.mapping.remedies:
        rows |= dates.unreadable & column.among(STILL_GOING)
    if not rows.any():
        return dates
    detail = f"The column {column.name!r} has {column.quote(np.flatnonzero(rows))}."
    if np.isfinite(meant):
        detail += f" The file's latest real date is {np.datetime64(int(meant), 'D')}."
        scan.still_open[column] = rows
    scan.screen("open_dates", rows, detail, _OPEN_REMEDIES)
    return Numbers(np.where(rows, meant, dates.values), dates.unreadable & ~rows)


def _in_time_unit(scan: Scan, column: Column, values: Floats) -> Floats:
    """Converted where the file stores a unit, or where its headers name several."""
    units = units_of_times(scan.table, scan.mapping)
    if len(set(units.values())) < 2 and not any(column.unit for column in units):
        return values
    first = next(iter(units.values()))
    own, wanted = units.get(column, first), scan.known_unit or first
    if column not in units and len(set(units.values())) > 1:
        scan.notes.append(f"The column {column.name!r} has no unit, and is read as {own}.")
    if own == wanted:
        return values
    scan.notes.append(f"The {own} in the column {column.name!r} are turned into {wanted}.")
    # Rounded, so that equal times in two units still tie.
    converted = values * UNIT_DAYS[own] / UNIT_DAYS[wanted]
    reach = np.fmax.reduce(np.abs(converted), initial=1e-200)
    return np.round(converted, 13 - int(np.ceil(np.log10(reach))))
