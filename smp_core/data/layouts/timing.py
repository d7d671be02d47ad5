"""The times of rows that each describe a stay: a duration, or a start and a stop."""

import math
from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import Floats, Mask, previous
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.dates import holds_dates
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.vocabulary import header_key
from smp_core.data.draft import Draft, time_before_start, timed
from smp_core.data.hints import in_mapping
from smp_core.data.readers.grid import UNNAMED
from smp_core.data.scan import Scan, removals, sort_order
from smp_core.data.states import depths
from smp_core.data.time_cells import read_times, time_points, without_gaps_of_one
from smp_core.errors import DataError


@dataclass(frozen=True)
class Timing:
    """Per row of the table. Either `stop` and `start`, or `time`, say how long the stay is."""

    start: Floats | None
    stop: Floats | None
    time: Floats | None
    entry: Floats

    @property
    def order(self) -> list[Floats]:
        return [times for times in (self.start, self.stop) if times is not None]


def read_timing(scan: Scan, rows_may_go: bool) -> Timing:
    start, stop, time, entry = map(scan.optional, ("start", "stop", "time", "entry"))
    if time and not stop and (scan.mapping.clock in ("study", "total") or holds_dates(time)):
        roles = {**scan.mapping.columns, "time": None, "stop": time.name}
        time, stop = None, time
        if entry and not start:
            roles |= {"entry": None, "start": entry.name}
            entry, start = None, entry
        scan.mapping = replace(scan.mapping, columns=roles)
    points = [column for column in (start, stop) if column]
    read = {c: times.values for c, times in zip(points, time_points(scan, points), strict=True)}
    if scan.has_dates and stop and not start:
        raise DataError(
            f"The column {stop.name!r} holds dates, but no column says when each stay began. "
            "Add or choose a column of start dates."
        )
    scan.has_dates &= bool(stop)  # A start date alone only puts the rows in order.
    faults = {c: scan.invalid(read[c]) if stop else np.isnan(read[c]) for c in points}
    spent = np.zeros(len(scan.table))
    if time:
        read[time] = read_times(scan, time).values
        faults[time] = ~(read[time] >= 0)
    if entry:
        numbers = read_times(scan, entry)
        faults[entry] = numbers.unreadable | (numbers.values < 0)
        spent = np.nan_to_num(numbers.values)
        if (np.isnan(numbers.values) & ~numbers.unreadable).any():
            scan.notes.append(f"Empty cells in the column {entry.name!r} are read as 0.")
    rows_may_go &= bool(start or not stop)  # Else a stay starts where the row before stops.
    scan.require_times(faults, rows_may_go)
    if time and entry and not stop:
        detail = f"The time in the column {time.name!r} is below the one in {entry.name!r}."
        scan.screen("bad_times", read[time] < spent, detail, removals())
    begins, ends, lengths = (read[column] if column else None for column in (start, stop, time))
    if begins is not None and ends is not None:
        scan.require_order(begins, ends, rows_may_go)
        begins = without_gaps_of_one(scan, begins, ends)
    if lengths is not None and ends is not None:
        _check_agreement(scan, begins, ends, lengths, spent)
    return Timing(begins, ends, lengths, spent)


def _check_agreement(
    scan: Scan, start: Floats | None, stop: Floats, time: Floats, spent: Floats
) -> None:
    if start is None:
        raise DataError("A stop time needs a start time. Choose both, or the duration alone.")
    length = (stop - start) / scan.axis_unit
    slack = 1e-3 * np.median(length[scan.kept]) if scan.kept.any() else 0
    for meant in length + spent, length, stop:
        if not (differs := (np.abs(time - meant) > slack + 1e-6 * time) & scan.kept).any():
            return
    differs = (np.abs(time - length) > slack) & scan.kept
    first, last, duration = (scan.column(role).name for role in ("start", "stop", "time"))
    raise AmbiguityError(
        f"The column {duration!r} is not the time from {first!r} to {last!r} "
        f"(row {scan.table.rows[np.argmax(differs)]}). Which gives the length of a stay?",
        {
            f"From {first!r} to {last!r}": {
                "columns": {"time": None},
                "covariate_kinds": {duration: "ignore"},
            },
            f"The column {duration!r}": {
                "columns": {"start": None, "stop": None},
                "covariate_kinds": {last: "ignore"},
            },
        },
    )


def with_times(scan: Scan, draft: Draft, timing: Timing) -> Draft:
    """Fill in the times of a draft that is in the order of `timing.order`."""
    entry = timing.entry[draft.row]
    if timing.stop is None:
        assert timing.time is not None
        draft = replace(draft, time=timing.time[draft.row], entry=entry)
        if timing.start is None:
            draft = _along_paths(scan, draft)
        if scan.mapping.clock is None:
            _ask_if_times_never_change(scan, draft)
            _ask_if_times_only_rise(scan, draft)
        return draft
    stop = timing.stop[draft.row]
    if timing.start is None:
        scan.notes.append(
            f"The column {scan.column('stop').name!r} counts from the start of follow-up: "
            "each stay begins where the subject's previous one ended."
        )
        return timed(scan, draft, np.where(draft.first, 0.0, previous(stop)), stop, entry)
    start = timing.start[draft.row]
    if not scan.optional("entry"):
        entry = time_before_start(scan, draft, start, blocks=False)
    return timed(scan, draft, start, stop, entry)


def _along_paths(scan: Scan, draft: Draft) -> Draft:
    """Durations do not say which stay came first, but the states may."""

    def is_broken(stays: Draft) -> bool:
        astray = ~stays.first & (stays.origin != stays.came_from)
        return bool((astray | (stays.resumed & (stays.entry < previous(stays.entry)))).any())

    if not is_broken(draft):
        return draft
    arrows = np.zeros((len(scan.states),) * 2, dtype=bool)
    arrows[draft.origin[draft.ended], draft.destination[draft.ended]] = True
    depth = depths(arrows)[draft.origin]
    for keys in [depth, draft.entry], [-draft.row]:
        if not is_broken(ordered := draft.take(sort_order(draft.subject, *keys))):
            scan.notes.append("Each subject's rows were put in the order in which they connect.")
            return ordered
    return draft


def _ask_if_times_never_change(scan: Scan, draft: Draft) -> None:
    """An age or a total follow-up can pass for a duration, but is the same on all one's rows."""
    later, same = ~draft.first & previous(draft.ended), draft.time == previous(draft.time)
    if later.sum() < 5 or not same[later].all() or same[draft.first].mean() > 0.5:
        return
    name = scan.column("time").name
    doubt = f"The column {name!r} is the same for all of a subject's stays"
    if "time" in scan.given.columns or header_key(name) == "time":
        scan.notes.append(f"{doubt}. Check that it is the length of each stay.")
        return
    others = scan.differing(draft.row[later], previous(draft.row)[later])
    named = [other for other in others if not other.startswith(UNNAMED)]
    numeric = [other for other in named if share_numeric(scan.table.columns[other]) == 1]
    raise AmbiguityError(
        f"{doubt}, so it may describe the subject. Which column is the length of each stay?",
        {f"The column {x!r}": {"columns": {"time": x}} for x in [*numeric[:5], name]},
    )


def _ask_if_times_only_rise(scan: Scan, draft: Draft) -> None:
    """Durations go up and down along a path. Times since the start of the study only go up."""
    later = ~draft.first & previous(draft.ended)
    rise = (draft.time - previous(draft.time))[later]
    rises, falls = int((rise > 0).sum()), int((rise < 0).sum())
    runs = np.bincount(draft.subject[later][rise > 0])
    long_paths = int((runs >= 2).sum()) >= 3 or int(runs.max(initial=0)) >= 5
    if rises < 3 or falls > (rises // 100 if long_paths else 0):
        return
    # A subject's k stays come in rising order by chance once in k! times.
    unlikely = sum(math.lgamma(run + 2) for run in runs[runs > 0][:20]) > math.log(1000)
    name = scan.column("time").name
    if unlikely and (long_paths or rises >= 30 or _chance_of_rising(draft, later) < 0.05):
        raise AmbiguityError(
            f"The column {name!r} only ever rises within a subject, so it may count from the "
            "start of the study. Is it that, or the length of each stay?",
            {
                "It counts from the start of the study": {"clock": "study"},
                "It is the length of each stay": {"clock": "stay"},
            },
        )
    scan.notes.append(
        f"The column {name!r} is read as the length of each stay. It rises within every subject; "
        "if it counts from the start of the study, say so under More settings"
        + in_mapping('"clock": "study"')
        + "."
    )


def _chance_of_rising(draft: Draft, later: Mask) -> float:
    """Later stays may simply be longer: the chance that all rise if dealt out at random."""
    before, after = previous(draft.time)[later], np.sort(draft.time[later])
    return float(np.prod(1 - np.searchsorted(after, before) / len(after)))
