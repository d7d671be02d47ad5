"""Checks on each subject's path, whatever the layout, and their remedies."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, Mask, latest, previous
from smp_core.data.draft import Draft, leave_out, totals
from smp_core.data.scan import Scan
from smp_core.data.states import declared_absorbing
from smp_core.errors import listing
from smp_core.text.numerals import counted, with_unit


def check_paths(scan: Scan, draft: Draft) -> Draft:
    for check in (
        _events_without_a_date,
        _duplicates,
        _after_absorbing,
        _after_censoring,
        _broken_paths,
        _open_follow_up,
        _zero_length,
    ):
        draft = check(scan, draft)
    return draft


def _is_extract(draft: Draft) -> bool:
    """A file with the stays of one state only, whose paths cannot connect."""
    return bool((draft.origin == draft.origin[0]).all())


def _flag(scan: Scan, key: str, rows: Integers, detail: str, expected: bool) -> str | None:
    """A fault that is to be expected, as in an extract, is only noted and is best kept."""
    return scan.flag(key, rows, detail, (), not expected, "keep" if expected else None)


def _astray(draft: Draft) -> Mask:
    flags: Mask = ~draft.first & (draft.origin != draft.came_from)
    return flags


def _column(scan: Scan, *roles: str) -> str:
    names = [column.name for role in roles if (column := scan.optional(role))]
    return (
        f"the {'columns' if len(names) > 1 else 'column'} {listing(map(repr, names))}"
        if names
        else "the file"
    )


def _drop(scan: Scan, draft: Draft, key: str, remedy: str | None, faulty: Mask) -> Draft:
    if remedy == "drop_subjects":
        return leave_out(scan, draft, draft.whole_subjects(faulty), key)
    if remedy in ("drop_rows", "truncate"):
        return leave_out(scan, draft, faulty, key)
    return draft


def _events_without_a_date(scan: Scan, draft: Draft) -> Draft:
    """A period that is still open cannot have ended in a transition."""
    stop = scan.optional("stop")
    if stop is None or stop not in scan.still_open:
        return draft
    if not (undated := draft.ended & scan.still_open[stop][draft.row]).any():
        return draft
    detail = f"The row has a transition, but {stop.name!r} has {stop.quote(draft.row[undated])}."
    remedy = scan.flag("bad_times", draft.row[undated], detail, ["truncate", "drop_subjects"])
    return _drop(scan, draft, "bad_times", remedy, undated)


def _duplicates(scan: Scan, draft: Draft) -> Draft:
    """A path with cycles may repeat a stay exactly. A copy is a repeat that does not fit."""
    misfit = _astray(draft) | (draft.resumed & (draft.entry < previous(draft.time)))
    if not misfit.any() or scan.optional("stop") or scan.mapping.layout in ("wide", "events"):
        return draft
    keys = draft.subject, draft.origin, draft.destination, draft.time, draft.entry
    repeats = pd.DataFrame(dict(enumerate(keys))).duplicated().to_numpy()
    copies = repeats & (misfit & repeats)[latest(misfit | ~repeats)]
    if not copies.any():
        return draft
    detail = f"An earlier row has the same subject, states and time in {_column(scan, 'time')}."
    by_chance = _is_extract(draft) and 2 * copies.sum() < misfit.sum()
    remedy = _flag(scan, "duplicates", draft.row[copies], detail, expected=bool(by_chance))
    if remedy == "keep":
        scan.gapped[draft.subject[copies]] = True
    return _drop(scan, draft, "duplicates", remedy, copies)


def _after_absorbing(scan: Scan, draft: Draft) -> Draft:
    if scan.mapping.layout == "wide":
        return draft
    size = len(scan.states)
    final = declared_absorbing(scan)
    if scan.mapping.absorbing is None and not _is_extract(draft):
        entered = np.bincount(draft.destination[draft.ended], minlength=size)
        rows = np.bincount(draft.origin, minlength=size)
        # Where nearly every path stops, the few rows that go on are more likely errors.
        final |= (rows == 0) | ((20 * rows <= entered) & (not draft.ended.all()))
    inside = final[draft.origin]
    begun = inside | (~draft.first & final[draft.came_from])
    if not begun.any():
        return draft
    states = np.unique(np.where(inside, draft.origin, draft.came_from)[begun])
    later = draft.from_there_on(begun)
    detail = (
        f"Paths end in {listing(repr(scan.shown(state)) for state in states)}, yet "
        f"{_column(scan, 'from', 'state')} goes on after it."
    )
    remedy = scan.flag("after_absorbing", draft.row[later], detail)
    return _drop(scan, draft, "after_absorbing", remedy, later)


def _after_censoring(scan: Scan, draft: Draft) -> Draft:
    restarts = draft.resumed & (draft.entry == 0) & (draft.gap == 0) & (previous(draft.time) > 0)
    restarts &= ~scan.gapped[draft.subject]
    if not restarts.any():
        return draft
    detail = (
        f"By {_column(scan, 'to', 'status')} the row before is censored. Rows for successive "
        "visits in one state belong to one stay."
    )
    remedy = _flag(scan, "after_censoring", draft.row[restarts], detail, _is_extract(draft))
    if remedy != "join":
        return _drop(scan, draft, "after_censoring", remedy, restarts)
    time = np.asarray(pd.Series(draft.time).groupby(np.cumsum(~restarts)).cumsum(), dtype=float)
    draft = replace(draft, time=time, entry=np.where(restarts, previous(time), draft.entry))
    scan.count_remedy("after_censoring", **totals(scan, draft))
    return draft


def _broken_paths(scan: Scan, draft: Draft) -> Draft:
    excused = scan.gapped[draft.subject]
    astray, apart = _astray(draft) & ~excused, (draft.gap > 0) & ~excused
    rewound = draft.resumed & (draft.entry > 0) & (draft.entry < previous(draft.time))
    overlaps = (draft.gap < 0) | (rewound & ~draft.continued)
    broken = (astray | apart | overlaps) & ~draft.first
    if not broken.any():
        return draft
    at = int(np.argmax(broken))
    if astray[at]:
        was, now = scan.shown(draft.came_from[at]), scan.shown(draft.origin[at])
        cause = f"{_column(scan, 'from', 'state')} has {now!r}, but the subject was in {was!r}"
    else:
        side = "before" if overlaps[at] else "after"
        cause = f"the time in {_column(scan, 'start', 'entry')} is {side} the last stay's end"
    detail = (
        f"In row {scan.table.rows[draft.row[at]]}, {cause}. "
        "A row may be missing, or the rows may be out of order."
    )
    expected = _is_extract(draft) and not overlaps.any()
    remedy = _flag(scan, "broken_paths", draft.row[broken], detail, expected)
    if remedy == "truncate":
        scan.gapped[draft.subject[broken]] = True
    return _drop(scan, draft, "broken_paths", remedy, draft.from_there_on(broken))


def _open_follow_up(scan: Scan, draft: Draft) -> Draft:
    can_be_left = np.bincount(draft.origin[draft.ended], minlength=len(scan.states)) > 0
    can_be_left &= ~declared_absorbing(scan)
    is_open = draft.last & draft.ended & can_be_left[draft.destination]
    is_open &= ~scan.gapped[draft.subject]
    if not is_open.any():
        return draft
    states = listing(repr(scan.shown(state)) for state in np.unique(draft.destination[is_open]))
    detail = (
        f"These subjects enter {states} and have no time recorded there. If they were followed "
        "further, add that time: without it, stays there look shorter than they are."
    )
    remedy = scan.flag("open_follow_up", draft.row[is_open], detail, blocks=False)
    return _drop(scan, draft, "open_follow_up", remedy, is_open)


def _zero_length(scan: Scan, draft: Draft) -> Draft:
    empty = draft.time <= draft.entry
    if not empty.any():
        return draft
    lengths = (draft.time - draft.entry)[~empty]
    half = float(lengths.min()) / 2 if len(lengths) else 0.0
    count, events = (scan.count(draft.row[rows]) for rows in (empty, empty & draft.ended))
    roles = () if scan.mapping.layout == "wide" else ("time", "start", "stop")
    where = _column(scan, *roles)
    detail = (
        f"{counted(count, 'stay')} {'takes' if count == 1 else 'take'} no time in {where}: "
        f"{events:,} with a transition and {count - events:,} censored."
    )
    if events and half:
        detail += f" Half the shortest stay is {with_unit(half, scan.time_unit)}."
    options = () if half else ("drop_rows", "drop_subjects")
    remedy = scan.flag("zero_length", draft.row[empty], detail, options)
    if remedy != "lengthen":
        return _drop(scan, draft, "zero_length", remedy, empty)
    longer = np.maximum(draft.entry + half, np.nextafter(draft.entry, np.inf))
    draft = replace(draft, time=np.where(empty, longer, draft.time))
    return leave_out(scan, draft, empty & ~draft.ended, "zero_length")
