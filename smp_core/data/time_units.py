"""The unit that a table's times are in."""

from smp_core.data.cells.dates import calendar_unit, holds_dates
from smp_core.data.cells.series import period_times
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import unit_in, words
from smp_core.data.mapping import DataMapping
from smp_core.errors import DataError, listing


def time_columns(table: Table, mapping: DataMapping) -> list[Column]:
    names = [mapping.columns.get(role) for role in ("time", "stop", "end", "start", "entry")]
    specs = mapping.state_columns.values()
    own = [spec.time for spec in specs]
    names = [*own, *names] if mapping.layout == "wide" else [*names, *own]
    names += [spec.last_seen_without for spec in specs]
    return list(dict.fromkeys(table.column(name) for name in names if name))


def units_of_times(table: Table, mapping: DataMapping) -> dict[Column, str]:
    """For each column of times that says so, by its type or its header."""
    columns = time_columns(table, mapping)
    units = {column: column.unit or unit_in(column.name) for column in columns}
    return {column: unit for column, unit in units.items() if unit and not holds_dates(column)}


def guess_unit(table: Table, mapping: DataMapping, to_confirm: bool = False) -> str | None:
    """A header such as "day" or "yrs" is only a hint, for a user `to_confirm`."""
    calendars = set(map(calendar_unit, time_columns(table, mapping)))
    if calendars in ({"months"}, {"years"}):
        return calendars.pop()
    if mapping.period_columns:
        return period_times(mapping.period_columns).unit
    if units := units_of_times(table, mapping):
        plain = any(column.unit or unit in words(column.name) for column, unit in units.items())
        sure = plain or len(set(units.values())) > 1
        return next(iter(units.values())) if sure or to_confirm else None
    if mapping.layout == "wide" and (column := table.find("AVALU")):  # CDISC's unit of AVAL
        named = {unit for label in column.labels[:50] if (unit := unit_in(label))}
        if len(named) > 1:
            raise DataError(
                f"The column {column.name!r} gives times in {listing(sorted(named))}. "
                "Keep the rows of one unit, or convert the others."
            )
        return next(iter(named), None)
    timed = [column for column in time_columns(table, mapping) if not column.dated]
    return next((unit for column in timed if (unit := unit_in(column.title or ""))), None)
