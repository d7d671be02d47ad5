"""Every reading that a table's headers or cells speak for. None is preferred here but by evidence.

A reading that nothing speaks against has about 3. Names of columns add to that, as do rows that
join into histories; `smp_core.data.choosing` then tries each and takes away for what it loses.
"""

from collections.abc import Iterator
from dataclasses import replace

from smp_core.data.ambiguity import merged
from smp_core.data.cells.table import GUESSING_ROWS, Column, Table
from smp_core.data.cells.vocabulary import header_key, is_redcap
from smp_core.data.detect import long_readings, wide_readings
from smp_core.data.detect.columns import detect, has_rows_per_transition, named_subject
from smp_core.data.detect.histories import Histories, possible_subjects
from smp_core.data.detect.readings import Reading, reading
from smp_core.data.detect.serials import calendar_years, with_dates
from smp_core.data.mapping import CALENDAR_YEARS, DataMapping
from smp_core.data.roles import lacking_roles
from smp_core.errors import DataError

_NAMED = 3.0  # the evidence that a column names the subject, when its header says so
_NOTHING_ELSE = -5.0  # a reading that is there for its error, which says what the file lacks


def propose(table: Table, given: DataMapping) -> list[Reading]:
    if settled := _settled_by_roles(given):
        return [reading(settled, 0.0)]
    moves = _named_moves(table, given)
    if moves and (is_pinned(given) or not _lacks_a_column(moves)):
        return [reading(_layout_of_moves(table, given, moves), 0.0)]
    sample, subject = table.head(GUESSING_ROWS), named_subject(table, given)
    if moves:
        return list(_with_moves(sample, given, moves))
    repeats = subject is not None and len(subject.entries) <= 0.95 * len(table)
    readings = list(_readings(sample, given, repeats))
    if years := calendar_years(sample, given):
        readings = _in_calendar_years(sample, given, repeats, readings, years)
    if given.layout:
        return _of_the_layout(sample, given, readings)
    named = long_readings.by_names(sample, given, "stays")
    if named and named.named_roles & {"from", "to"}:  # Half of a pair: the other may be lacking.
        return [*(x for x in readings if x.changes["layout"] != "events"), reading("stays", -1.0)]
    return [*readings, reading("events" if repeats else "stays", _NOTHING_ELSE)]


def is_pinned(given: DataMapping) -> bool:
    """Whether the mapping says which columns hold the history, so that no other may be tried."""
    told = set(given.columns) - {"id", "weight"}
    return bool(told or given.state_columns or given.period_columns or given.transitions)


def _settled_by_roles(given: DataMapping) -> str | None:
    """The layout, where the keys and roles of the mapping leave only one."""
    told = given.named_roles
    if given.layout:
        return None
    if given.exact_states is not None and not (given.state_columns and "state" not in told):
        return "visits"
    if given.period_columns:
        return "periods"
    is_long = "state" in told or {"id", "stop"} <= told or {"from", "to"} <= told
    if "endpoint" in told or ((given.state_columns or given.transitions) and not is_long):
        return "wide"
    if told & {"event", "state"}:
        return "start_stop" if told & {"event", "start", "stop"} else "events"
    return None


def _named_moves(table: Table, given: DataMapping) -> DataMapping | None:
    """The roles, if columns are called from and to. No other kind of layout has those."""
    named = long_readings.by_names(table, given, "stays")
    is_open = given.layout in (None, "stays", "mstate")
    return named if is_open and named and {"from", "to"} <= named.named_roles else None


def _lacks_a_column(named: DataMapping) -> bool:
    roles = named.named_roles
    return ("stop" in roles and "start" not in roles) or bool(lacking_roles(named))


def _layout_of_moves(table: Table, given: DataMapping, named: DataMapping) -> str:
    if given.layout:
        return given.layout
    if header_key(named.columns["to"] or "") == "state" and "stop" in named.named_roles:
        return "start_stop"
    return "mstate" if has_rows_per_transition(table, given) else "stays"


def _with_moves(sample: Table, given: DataMapping, named: DataMapping) -> Iterator[Reading]:
    """The subjects or the times go by other names."""
    yield reading(_layout_of_moves(sample, given, named), _NAMED)
    origin, to = (sample.column(named.columns[role] or "") for role in ("from", "to"))
    for rows, told, evidence in _subjects(sample, given):
        if "id" in named.named_roles or (len(origin.entries) > 1 and evidence >= 1):
            layout = _layout_of_moves(sample, told, named)
            for found in long_readings.with_moves(rows, told, origin, to, _NAMED + evidence):
                own = replace(found, changes={**found.changes, "layout": layout})
                yield own if told is given else _of_subject(own, told)


def _free(sample: Table, given: DataMapping) -> list[Column]:
    taken = {
        *given.covariate_kinds,
        *filter(is_redcap, sample.columns),
        given.columns.get("weight"),
    }
    return [column for name, column in sample.columns.items() if name not in taken]


def _subjects(
    sample: Table, given: DataMapping, repeats: bool = True
) -> Iterator[tuple[Histories, DataMapping, float]]:
    """Each way to group the rows, a mapping that says so, and the evidence for it."""
    if repeats and (subject := named_subject(sample, given)):
        yield Histories(sample, subject, _free(sample, given)), given, _NAMED
    elif "id" not in given.columns:
        for rows in possible_subjects(sample, _free(sample, given))[:4]:
            yield rows, given.with_changes({"columns": {"id": rows.subject.name}}), rows.evidence


def _of_subject(found: Reading, told: DataMapping) -> Reading:
    subject = {"columns": {"id": told.columns["id"]}} if "id" in told.columns else {}
    return replace(found, changes=merged(subject, found.changes))


def _readings(sample: Table, given: DataMapping, repeats: bool) -> Iterator[Reading]:
    if repeats and (subject := named_subject(sample, given)):
        yield from wide_readings.by_endpoint(sample, subject)
    else:
        yield from wide_readings.propose(sample, given, _free(sample, given))
        yield from long_readings.with_one_row_each(sample, given)
    for rows, told, evidence in _subjects(sample, given, repeats):
        for found in long_readings.propose(rows, told, evidence, named=repeats):
            yield found if repeats else _of_subject(found, told)


def _in_calendar_years(
    sample: Table, given: DataMapping, repeats: bool, readings: list[Reading], years: list[str]
) -> list[Reading]:
    """A reading that takes its times from such columns takes them as dates."""

    def used(table: Table, mapping: DataMapping, found: Reading) -> set[str]:
        try:
            columns = detect(table, mapping.with_changes(found.changes)).named_columns
        except DataError:
            return set()
        return set(years).intersection(columns)

    dated = given.with_changes({"date_columns": dict.fromkeys(years, CALENDAR_YEARS)})
    table, kept = with_dates(sample, dated), []
    for found in _readings(table, dated, repeats):
        if own := used(table, dated, found):
            names = [x for x in years if x in own or "." in "".join(sample.columns[x].labels[:50])]
            dates = {"date_columns": dict.fromkeys(names, CALENDAR_YEARS)}
            kept.append(replace(found, changes=merged(found.changes, dates)))
    return kept + [x for x in readings if not (kept and used(sample, given, x))]


def _of_the_layout(sample: Table, given: DataMapping, readings: list[Reading]) -> list[Reading]:
    """Once the layout is given, its usual columns are taken if the file has them."""
    assert given.layout is not None
    alike = {"visits": ("events", "periods"), "mstate": ("stays",), "periods": ("visits",)}
    own = [
        replace(found, changes={**found.changes, "layout": given.layout})
        for found in readings
        if found.changes["layout"] in (given.layout, *alike.get(given.layout, ()))
        if "clock" not in found.changes
        if given.layout != "periods" or "period_columns" in found.changes
    ]
    usual = detect(sample, given)
    is_whole = bool(usual.state_columns) if given.layout == "wide" else not lacking_roles(usual)
    if is_whole and given.layout != "periods":
        own = [x for x in own if "columns" not in x.changes]
        own = [x for x in own if x.question or "state_columns" not in x.changes]
        return own or [reading(given.layout, _NAMED)]
    return [*own, reading(given.layout, _NOTHING_ELSE)]
