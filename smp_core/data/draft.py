"""Stays as a layout forms them, before their paths are checked."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask, latest, previous, starts_of
from smp_core.common.lazy import cached_property
from smp_core.data.cells.table import tally
from smp_core.data.cells.vocabulary import ROLE_WORDS, header_key
from smp_core.data.hints import in_mapping
from smp_core.data.scan import Scan, nothing_left
from smp_core.data.stays import CENSORED


@dataclass(frozen=True, eq=False)
class Draft:
    """Grouped by subject and in time order. States are codes into `Scan.states`."""

    row: Integers  # the table's row that gives the covariates
    subject: Integers
    origin: Integers
    destination: Integers
    time: Floats
    entry: Floats
    gap: Floats  # from the end of the subject's previous row; negative if they overlap
    began: Floats  # study time at which the state was entered; NaN where the file does not say

    def __len__(self) -> int:
        return len(self.row)

    def take(self, which: Mask | Integers) -> "Draft":
        return Draft(**{name: getattr(self, name)[which] for name in self.__dataclass_fields__})

    @cached_property
    def first(self) -> Mask:
        return starts_of(self.subject)

    @property
    def last(self) -> Mask:
        return np.append(self.first[1:], True)

    @cached_property
    def ended(self) -> Mask:
        flags: Mask = self.destination != CENSORED
        return flags

    @cached_property
    def came_from(self) -> Integers:
        """The state in which the row before left its subject."""
        return previous(np.where(self.ended, self.destination, self.origin))

    @cached_property
    def resumed(self) -> Mask:
        """Rows that follow a censored row of the same subject and state."""
        return ~self.first & ~previous(self.ended) & (self.origin == previous(self.origin))

    @cached_property
    def continued(self) -> Mask:
        """Rows that go on with the stay of the row before."""
        if not self.resumed.any():
            return self.resumed
        return self.resumed & (np.abs(self.entry - previous(self.time)) <= 1e-9 * self.entry)

    def from_there_on(self, marked: Mask) -> Mask:
        """The marked rows and all later rows of their subjects."""
        return marked[latest(marked | self.first)]

    def whole_subjects(self, marked: Mask) -> Mask:
        return np.isin(self.subject, self.subject[marked])


def totals(scan: Scan, draft: Draft) -> dict[str, Any]:
    """The draft's part of an entry in the ledger."""
    if not scan.mapping.is_of_visits:
        stays = scan.ledger.count(draft.subject[~draft.continued])
        return {
            "entered": (draft.subject[draft.ended], draft.destination[draft.ended]),
            "stays": stays,
        }
    named = ~np.isin(scan.states, list(scan.mapping.unknown_states))[draft.origin]
    changed = changes(subject := draft.subject[named], state := draft.origin[named])
    return {"entered": (subject[changed], state[changed])}


def changes(subject: Integers, state: Integers) -> Mask:
    """Rows in another state than their subject's row before."""
    return ~starts_of(subject) & (state != previous(state)) if len(state) else state > 0


def without(scan: Scan, draft: Draft, dropped: Mask) -> Draft:
    """The rest of the draft. The table's rows that only the dropped part stood for go too."""
    rest, gone = draft.take(~dropped), np.zeros(len(scan.table), dtype=bool)
    gone[draft.row[dropped]], gone[rest.row] = True, False
    present = tally(rest.subject, len(scan.subject_labels) + 1) > 0
    scan.kept &= present[scan.subject] & ~(gone if scan.part_of is None else gone[scan.part_of])
    return rest


def leave_out(scan: Scan, draft: Draft, dropped: Mask, key: str) -> Draft:
    if dropped.all():
        raise nothing_left()
    lasting = dropped & (draft.time > draft.entry) & (key not in ("duplicates", "after_absorbing"))
    rest = without(scan, draft, dropped)
    scan.count_remedy(key, cut=draft.subject[lasting], **totals(scan, rest))
    return rest


def untimed(scan: Scan, rows: Integers, origin: Integers, destination: Integers) -> Draft:
    """A draft whose times are still to be filled in."""
    if not len(rows):
        raise nothing_left()
    zeros = np.zeros(len(rows))
    return Draft(rows, scan.subject[rows], origin, destination, zeros, zeros, zeros, zeros + np.nan)


def timed(
    scan: Scan,
    draft: Draft,
    start: Floats,
    stop: Floats,
    spent: Floats | float = 0.0,
    across_gaps: bool = False,
) -> Draft:
    """Time a draft by its start and stop times, resetting the clock at each transition.

    A row that takes up a censored row goes on with its stay. `spent` is the time already spent
    in the state at `start`, in the user's unit.
    """
    unit = scan.axis_unit
    reach = float(max(np.abs(start).max(), np.abs(stop).max(), 1e-290))
    gap = np.where(draft.first, 0.0, start - previous(stop))
    gap[np.abs(gap) <= 1e-11 * reach] = 0.0
    goes_on = draft.resumed & ((gap >= 0) if across_gaps else (gap == 0))
    began = (start - spent * unit)[latest(~goes_on)]
    time, entry = (_exact(ends - began, reach) / unit for ends in (stop, start))
    entry = np.where(goes_on & (gap == 0), previous(time), entry)
    zero = began[latest(draft.first)] if scan.has_dates else 0.0
    return replace(draft, time=time, entry=entry, gap=gap / unit, began=(began - zero) / unit)


def placed_in_study_time(draft: Draft) -> Draft:
    """Each stay begins when the file says, but not before the one before it has ended.

    That places stays known by their duration alone, and those after a stay that was lengthened.
    """
    unstated = np.isnan(draft.began)
    stated = np.where(draft.first & unstated, 0.0, draft.began)
    if draft.first.all():
        return replace(draft, began=stated)
    goes_on = draft.resumed & (draft.entry >= previous(draft.time) * (1 - 1e-9))
    # Only the file can say that part of a later stay passed before its first row.
    unseen = np.where(np.isnan(stated), 0.0, draft.entry)
    step = np.where(draft.first | goes_on, 0.0, previous(draft.time) - unseen)
    by_subject = np.cumsum(draft.first)
    began = np.asarray(pd.Series(step).groupby(by_subject, sort=False).cumsum(), dtype=float)
    if not unstated.all():
        delay = pd.Series(np.nan_to_num(stated - began, nan=-np.inf)).groupby(by_subject).cummax()
        began = began + delay.to_numpy(float)
        began = np.where(np.isclose(began, stated, rtol=1e-11, atol=0), stated, began)
    return replace(draft, began=began[latest(~goes_on)] if goes_on.any() else began)


def time_before_start(scan: Scan, draft: Draft, start: Floats, blocks: bool) -> Floats:
    """Whether a first row that starts late is a delayed entry: `spent` for `timed`."""
    late = draft.first & (start > 0) & (not scan.has_dates)
    if not late.any():
        return np.zeros(len(draft))
    name = scan.column("start").name
    is_entry = header_key(name) in ROLE_WORDS["entry"]
    detail = f"The column {name!r} is above zero on the subject's first row."
    if not (blocks or is_entry):
        detail += (
            " The stay is taken to begin then. If it began at time zero and was only observed from "
            "then on, choose that remedy"
            + in_mapping('{"remedies": {"late_start": "delayed_entry"}}')
            + "."
        )
    is_onset = bool(re.search("diag|dx|onset", header_key(name)))
    best = "delayed_entry" if is_entry or (blocks and not is_onset) else "new_stay"
    remedy = scan.flag("late_start", draft.row[late], detail, (), blocks or is_entry, best)
    return np.where(late & (remedy == "delayed_entry"), start, 0.0)


def _exact(durations: Floats, reach: float) -> Floats:
    """Shed the rounding error of a subtraction, so that 0.3 − 0.1 ties with 0.2."""
    rounded = np.round(durations, min(14 - int(np.ceil(np.log10(reach))), 300))
    return np.where(rounded == 0, durations, rounded)
