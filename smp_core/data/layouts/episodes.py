"""One row per episode, such as a breakdown or an admission. The gaps are a state too."""

import re
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smp_core.common.arrays import Floats, Integers, Mask, following, latest, previous, starts_of
from smp_core.data.cells.dates import holds_dates
from smp_core.data.cells.never import without_time
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import UNIT_DAYS, plain, unit_in
from smp_core.data.draft import Draft
from smp_core.data.impossible_dates import latest_real
from smp_core.data.layouts.event_columns import Beside, points_and_events
from smp_core.data.layouts.spells import Spells, with_events_beside
from smp_core.data.layouts.start_stop import from_spells
from smp_core.data.scan import Scan, removals
from smp_core.data.states import missing_states, read_states
from smp_core.data.stays import CENSORED
from smp_core.data.time_cells import read_times, runs_until, time_points
from smp_core.errors import DataError

# What the columns' names suggest for the gaps and for the episodes.
_NAMES = {
    "down|outage|repair|fail|broke|fault|restor": ("Up", "Down"),
    "admi[st]|discharg|hospital": ("Out of hospital", "In hospital"),
    "": ("Between episodes", "Episode"),
}


def form_stays(scan: Scan) -> Draft:
    entry, start, stop, end, beside = _read_times(scan)
    none = np.isnan(start) & np.isnan(stop) & without_time(scan.column("start"))
    is_open = np.isnan(stop) & ~none & without_time(scan.optional("stop") or scan.column("time"))
    newest = pd.Series(start).groupby(scan.subject).transform("max").to_numpy()
    faults = {scan.column("start"): np.isnan(start) & ~none}
    faults[scan.optional("stop") or scan.column("time")] = (
        np.isnan(stop) & ~none & ~(is_open & (start == newest))
    )
    scan.require_times(faults, rows_may_go=False)
    scan.screen("bad_times", stop < start, "An episode ends before it begins.", removals(False))
    scan.screen_duplicates([np.nan_to_num(start), np.nan_to_num(stop)], "subject and times")
    gap, kind = _states(scan, none)
    end = _ends(scan, entry, start, stop, end, beside)
    stop = np.where(is_open, end, stop)
    entry = _entries(scan, entry, start)
    detail = "These subjects have no episode, and nothing says when they were observed."
    scan.screen("bad_times", none & ~(end > entry), detail, removals(False))
    spells, source = _with_gaps(scan, entry, Spells(start, stop, kind, kind), end, gap, none)
    if beside:
        rows = np.unique(source, return_index=True)[1][beside.row]
        beside = Beside(rows, beside.state, beside.count, beside.when, spells.stop + np.nan)
        spells = with_events_beside(scan, spells, beside)
    return from_spells(scan, spells)


def _read_times(scan: Scan) -> tuple[Floats, Floats, Floats, Floats, Beside | None]:
    """Per row: the subject's entry, the episode's start and stop, and the subject's end."""
    first, last, entry, end = map(scan.optional, ("start", "stop", "entry", "end"))
    assert first is not None
    own, unset = [c for c in (first, last) if c], np.full(len(scan.table), np.nan)
    window = [column for column in (entry, end) if column]
    read: dict[Column | None, Floats] = {None: unset}
    if entry and holds_dates(entry) and not holds_dates(first):  # days since the entry
        dates = [x.values for x in time_points(scan, window)]
        read |= {column: days - dates[0] for column, days in zip(window, dates, strict=True)}
        read[end] = read[end] / scan.axis_unit
        scan.mapping = replace(scan.mapping, time_unit=scan.time_unit)
        scan.has_dates, window = False, []
    points, beside = points_and_events(scan, [*own, *window], own[-1], own)
    read |= {column: x.values for column, x in zip([*own, *window], points, strict=True)}
    stop = read[last]
    if last is None:
        length = scan.column("time")
        unit = length.unit or unit_in(length.name)
        step = UNIT_DAYS[unit] if unit and scan.has_dates else scan.axis_unit
        lengths = scan.numbers.read(length) if scan.has_dates else read_times(scan, length)
        stop = read[first] + lengths.values * step
    elif scan.optional("time"):
        raise DataError("An episode needs a stop or a length, and has both. Leave one out.")
    return read[entry], read[first], stop, read[end], beside


def _states(scan: Scan, none: Mask) -> tuple[int, Integers]:
    """That of the gaps, and that of each row's episode."""
    headers = plain(" ".join(name for name in scan.mapping.columns.values() if name))
    between, during = next(names for hint, names in _NAMES.items() if re.search(hint, headers))
    scan.mapping = replace(scan.mapping, initial_state=scan.mapping.initial_state or between)
    gap = scan.state_code(scan.mapping.initial_state or between)
    scan.notes.append(f"The time outside the episodes is the state {scan.shown(gap)!r}.")
    if (column := scan.optional("state")) is None:
        return gap, np.full(len(scan.table), scan.state_code(during))
    (kind,) = read_states(scan, column)
    scan.require_values({column: missing_states(scan, kind) & ~none}, rows_may_go=False)
    return gap, kind


def _per_subject(scan: Scan, values: Floats, which: Literal["min", "max"]) -> Floats:
    return np.asarray(pd.Series(values).groupby(scan.subject).transform(which), dtype=float)


def _entries(scan: Scan, entry: Floats, start: Floats) -> Floats:
    """Numbers count from zero. With dates, nothing is known before the first episode."""
    first = _per_subject(scan, start, "min")
    if not scan.optional("entry"):
        said = "its first episode" if scan.has_dates else "time 0"
        scan.notes.append(f"Each subject is followed from {said}, as no column gives its start.")
    usual = first if scan.has_dates else np.zeros(len(start))
    entry = _per_subject(scan, entry, "min")
    return np.where(np.isnan(entry), usual, entry)


def _ends(
    scan: Scan, entry: Floats, start: Floats, stop: Floats, end: Floats, beside: Beside | None
) -> Floats:
    """When each row's subject was last observed."""
    if beside:
        end = np.fmax(end, beside.watched)
        end[beside.row] = np.fmax(end[beside.row], beside.when)
    end, seen = (_per_subject(scan, x, "max") for x in (end, np.fmax(start, stop)))
    if not (unended := np.isnan(end) & scan.kept).any():
        return np.fmax(end, seen)
    until = latest_real(scan, [entry, start, stop, end])
    rows = unended & ~pd.Series(scan.subject).duplicated(keep="last").to_numpy()
    detail = "Nothing says how long these subjects were observed after their last episode."
    runs_until(scan, rows, detail, until, may_end=True)
    runs_on = scan.mapping.remedies.get("open_dates") != "keep"
    return np.fmax(np.where(unended & runs_on, until, end), seen)


def _with_gaps(
    scan: Scan, entry: Floats, episodes: Spells, end: Floats, gap: int, none: Mask
) -> tuple[Spells, Integers]:
    """Three spells to a row: the gap before, the episode, and the gap after a subject's last."""
    rows = scan.rows_in_order(np.nan_to_num(episodes.start, nan=-np.inf))
    first, entry = starts_of(scan.subject[rows]), entry[rows]
    # A gap takes its covariates from the episode that ends it, which must not foretell that.
    varying = set(scan.differing(rows, rows[latest(first)])) - set(scan.mapping.covariate_kinds)
    scan.set_aside(sorted(varying), "they differ between the episodes of one subject")
    # An episode under way at the entry counts from then on, and one that was over does not.
    start = np.where(none[rows], entry, np.maximum(episodes.start[rows], entry))
    stop = np.where(none[rows], entry, np.maximum(episodes.stop[rows], entry))
    starts = np.column_stack([np.where(first, entry, previous(stop)), start, stop])
    stops = np.column_stack([start, stop, np.where(following(first), end[rows], stop)])
    states = np.column_stack(
        [np.full(len(rows), gap), episodes.event[rows], np.full(len(rows), gap)]
    )
    exists = stops > starts
    exists[:, 1] = ~none[rows] & ~((episodes.start[rows] < entry) & (stop == entry))
    # An episode that has an end is a transition to the gap, even as follow-up ends with it.
    closed = ~without_time(scan.optional("stop") or scan.column("time"))[rows]
    events = np.full(states.shape, CENSORED)
    events[:, 1] = np.where(following(first) & closed & ~exists[:, 2], gap, CENSORED)
    which, part = np.nonzero(exists)
    spare = np.setdiff1d(np.arange(len(scan.table)), rows[which])
    source = np.append(rows[which], spare)
    scan.repeat_rows(source)
    scan.kept[len(which) :] = False

    def spread(values: NDArray[Any]) -> NDArray[Any]:
        return np.append(values[which, part], np.full(len(spare), values[0, 0]))

    return Spells(spread(starts), spread(stops), spread(states), spread(events)), source
