"""mstate's long layout: one row for each transition that a stay could have ended in."""

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, latest, starts_of
from smp_core.data.cells.status import read_status
from smp_core.data.draft import Draft, untimed
from smp_core.data.layouts.stay_rows import read_moves
from smp_core.data.layouts.timing import read_timing, with_times
from smp_core.data.scan import Scan
from smp_core.data.states import missing_states
from smp_core.data.stays import CENSORED


def form_stays(scan: Scan) -> Draft:
    # Without one of its rows a stay could turn from an event into a censored one.
    origin, destination, missing = read_moves(scan)
    scan.require_values({scan.column("from"): missing}, rows_may_go=False)
    status = scan.column("status")
    event, unknown = read_status(status, scan.mapping.event_labels)
    nowhere = missing_states(scan, destination) | (origin == destination)
    scan.ledger.record(np.flatnonzero(event & ~nowhere), destination[event & ~nowhere])
    scan.require_statuses({status: unknown})
    scan.require_values({scan.column("to"): event & nowhere}, False)
    timing = read_timing(scan, rows_may_go=False)
    if timing.order:
        scan.screen_duplicates([origin, destination, *timing.order, event.astype(int)])
    rows = scan.rows_in_order(*timing.order)
    if timing.order:
        stay = _group(rows, [scan.subject, origin, *timing.order])
    else:
        assert timing.time is not None
        keys: list[Integers | Floats] = [scan.subject, origin, timing.time]
        stay = _group(rows, keys, visit=_group(rows, [*keys, destination]))
    order = np.argsort(stay, kind="stable")
    rows, begins = rows[order], starts_of(stay[order])
    # Columns such as those of expand.covs would betray the stay's end.
    varying = scan.differing(rows, rows[latest(begins)])
    scan.set_aside(varying, "they differ between the rows of one stay")

    starts = np.flatnonzero(begins)
    several = np.add.reduceat(event[rows], starts, dtype=int) > 1
    remedy = None
    if several.any():
        tied = rows[several[np.cumsum(begins) - 1] & event[rows]]
        detail = f"The column {status.name!r} reports more than one event for the same stay."
        remedy = scan.flag("simultaneous", tied, detail, ["first", "last", "drop_subjects"])
    # A stay is represented by the row of its event, or else by its first row.
    chosen = rows[starts]
    events = np.flatnonzero(event[rows])
    ended = (np.cumsum(begins) - 1)[events]
    pick = starts_of(ended[::-1])[::-1] if remedy == "last" else starts_of(ended)
    chosen[ended[pick]] = rows[events[pick]]
    to = np.where(event[chosen], destination[chosen], CENSORED)
    draft = untimed(scan, chosen, origin[chosen], to)
    scan.part_of = np.arange(len(scan.table))
    scan.part_of[rows] = chosen[np.cumsum(begins) - 1]
    if remedy == "drop_subjects":
        scan.drop_subjects(chosen[several], "simultaneous")
        draft = draft.take(scan.kept[chosen])
        scan.still_kept(chosen)
    elif remedy:
        passed_over = rows[events[~pick]]
        scan.forgo_events("simultaneous", passed_over, destination[passed_over])
    return with_times(scan, draft, timing)


def _group(
    rows: Integers, keys: list[Integers | Floats], visit: Integers | None = None
) -> Integers:
    """Number the rows' groups in order of appearance.

    Without start times, a row that repeats an earlier one (`visit`) belongs to a later stay.
    """
    frame = pd.DataFrame({str(position): key[rows] for position, key in enumerate(keys)})
    if visit is not None:
        frame["visit"] = pd.Series(visit).groupby(visit).cumcount()
    return frame.groupby(list(frame), sort=False).ngroup().to_numpy()
