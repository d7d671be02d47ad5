"""Rows that each cover a span of time, and the events that further columns place among them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask, following, latest, previous, starts_of
from smp_core.data.layouts.event_columns import Beside
from smp_core.data.scan import Scan, removals
from smp_core.data.states import declared_absorbing
from smp_core.data.stays import CENSORED
from smp_core.text.numerals import counted


@dataclass(frozen=True)
class Spells:
    """Per row of the table."""

    start: Floats
    stop: Floats
    state: Integers | None  # None: the state that the last event entered
    event: Integers  # the state entered at the stop time, or CENSORED


def with_events_beside(scan: Scan, spells: Spells, beside: Beside) -> Spells:
    """Each further event ends a piece of its own, and so may a later end of follow-up."""
    entered = beside.codes(scan)
    began = pd.Series(spells.start).groupby(scan.subject).transform("min").to_numpy()
    detail = "An event comes before the start of the subject's first row."
    early = scan.marked(beside.row[beside.when < began[beside.row]])
    scan.screen(
        "bad_times", scan.of_subjects(early) & (spells.start == began), detail, removals(False)
    )
    watched = _later_ends(scan, spells, beside)
    own = np.arange(len(scan.table))
    row = np.concatenate([own, beside.row, watched])
    stop = np.concatenate([spells.stop, beside.when, beside.watched[watched]])
    event = np.concatenate([spells.event, entered, np.full(len(watched), CENSORED)])
    is_added, is_final = np.arange(len(row)) >= len(own), _is_final(scan, event)
    order = np.lexsort((is_added, is_final, stop, scan.subject[row]))
    row, stop, event, is_added = row[order], stop[order], event[order], is_added[order]

    first = starts_of(scan.subject[row])
    host = _hosts(row, stop, is_added, first)
    stated = spells.start[host]
    # An added piece begins where the one before it ended, even across a gap between rows.
    follows = ~first & (is_added | previous(is_added) | (host == previous(host)))
    start = np.where(
        follows & ((stated < previous(stop)) | (stated > stop)), previous(stop), stated
    )
    start = np.where(follows & is_added & (stop > spells.stop[host]), previous(stop), start)
    state = (
        None if spells.state is None else _states(spells.state[host], event, host, is_added, first)
    )

    tied = ~first & (stop == previous(stop)) & (start == stop) & (is_added | previous(is_added))
    replaced = following(tied) & ((event == CENSORED) | _is_the_death(scan, event, tied))
    repeated = tied & ~previous(replaced) & ((event == CENSORED) | (event == previous(event)))
    lead = latest(~previous(replaced))
    start, state = start[lead], None if state is None else state[lead]
    used = ~replaced & ~repeated
    scan.repeat_rows(host[used])
    return Spells(start[used], stop[used], None if state is None else state[used], event[used])


def _is_final(scan: Scan, event: Integers) -> Mask:
    final: Mask = np.append(declared_absorbing(scan), False)[event]
    return final


def _later_ends(scan: Scan, spells: Spells, beside: Beside) -> Integers:
    """A row of each subject who was followed beyond its last row, and was still alive."""
    rows = scan.rows_in_order(np.nan_to_num(beside.watched, nan=-np.inf))
    rows = rows[following(starts_of(scan.subject[rows]))]
    ends = np.full(len(scan.subject_labels) + 1, -np.inf)
    np.fmax.at(ends, scan.subject, spells.stop)
    np.fmax.at(ends, scan.subject[beside.row], beside.when)
    ends[scan.subject[_is_final(scan, spells.event)]] = np.inf
    ends[scan.subject[beside.row[_is_final(scan, beside.codes(scan))]]] = np.inf
    return rows[beside.watched[rows] > ends[scan.subject[rows]]]


def _hosts(row: Integers, stop: Floats, is_added: Mask, first: Mask) -> Integers:
    """The file's row that each piece is a part of: the next to stop, or else the subject's last."""
    subject, size = np.cumsum(first), len(row)
    behind, ahead = latest(~is_added), size - 1 - latest(~is_added[::-1])[::-1]
    has_ahead = ~is_added[ahead] & (subject[ahead] == subject)
    stops_now = ~is_added[behind] & (subject[behind] == subject) & (stop[behind] == stop)
    hosts: Integers = row[np.where(has_ahead & ~stops_now, ahead, behind)]
    return hosts


def _states(
    stated: Integers, event: Integers, host: Integers, is_added: Mask, first: Mask
) -> Integers:
    """A further event's state holds until the file's own column names a new one."""
    enters = ~first & previous(event != CENSORED) & (previous(is_added) | (host == previous(host)))
    is_new = first | (stated != previous(stated)) | previous((event != CENSORED) & ~is_added)
    return np.where(enters, previous(event), stated)[latest(enters | is_new)]


def _is_the_death(scan: Scan, event: Integers, tied: Mask) -> Mask:
    """An event that every death comes with marks the death itself, as a column "status" may."""
    deaths = _is_final(scan, event)
    before = following(deaths & tied) & (event != CENSORED)
    if before.sum() < max(deaths.sum(), 2) or len(np.unique(event[before])) > 1:
        return np.zeros(len(event), dtype=bool)
    scan.notes.append(
        f"For all {counted(int(before.sum()), 'subject')} who died, the last row has an event "
        "too, which is taken to be that death."
    )
    return before
