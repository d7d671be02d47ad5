"""One row per subject, with a column for each period or visit that holds the state."""

import numpy as np
import pyarrow as pa

from smp_core.common.arrays import Floats, Integers, Mask, following, starts_of
from smp_core.data.cells.series import period_times
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import CENSORING_WORDS, MISSING, UNIT_DAYS, plain
from smp_core.data.draft import Draft, changes, timed, untimed
from smp_core.data.scan import Scan
from smp_core.data.states import (
    ask_about_stray_codes,
    declared_absorbing,
    is_one_of,
    missing_states,
    read_states,
)
from smp_core.data.stays import CENSORED


def form_stays(scan: Scan) -> Draft:
    scan.screen_duplicates([], "subject, and each should have one row")
    columns, starts = _columns_and_starts(scan)
    state = np.column_stack(read_states(scan, *columns))
    for column, codes in zip(columns, state.T, strict=True):
        ask_about_stray_codes(scan, column, codes, "unknown_labels")
    marks = scan.mapping.censored_labels or [x for x in scan.states if plain(x) in CENSORING_WORDS]
    named = ~(missing_states(scan, state.ravel()) | is_one_of(scan, state.ravel(), marks))
    named = named.reshape(state.shape)
    rows, periods = np.nonzero(named)
    moves = changes(rows, state[rows, periods])
    scan.ledger.record(rows[moves], state[rows, periods][moves])
    named = _settle_gaps(scan, columns, state, named)

    order = scan.rows_in_order()
    places, periods = np.nonzero(named[order])
    rows = np.asarray(order[places], dtype=int)
    seen = state[rows, periods]
    begins = np.flatnonzero(starts_of(rows, seen))
    last = following(starts_of(rows[begins]))
    ends = np.append(starts[1:], 2 * starts[-1] - starts[-2])
    start, origin = starts[periods[begins]], seen[begins]
    stop = np.where(last, ends[periods[following(begins) - 1]], following(start))
    exists = ~last | ~declared_absorbing(scan)[origin] | starts_of(rows[begins])
    scan.notes.append(
        f"The {len(columns)} columns from {columns[0].name!r} to {columns[-1].name!r} are periods. "
        "A state is taken to begin with the first period that shows it, and to last to the end of "
        "the last. If they are visits, choose that layout."
    )
    draft = untimed(scan, rows[begins], origin, np.where(last, CENSORED, following(origin)))
    return timed(scan, draft.take(exists), start[exists], stop[exists])


def _columns_and_starts(scan: Scan) -> tuple[list[Column], Floats]:
    columns = [scan.table.column(name) for name in scan.mapping.period_columns]
    times = period_times([column.name for column in columns])
    if times.unit and scan.known_unit:
        return columns, times.starts * UNIT_DAYS[times.unit] / UNIT_DAYS[scan.known_unit]
    return columns, times.starts


def _settle_gaps(scan: Scan, columns: list[Column], state: Integers, named: Mask) -> Mask:
    """Empty cells before a subject's first state and after the last are no gaps."""
    options = ["carry_forward", "truncate", "drop_subjects"]
    detail = f"No state is given in any column from {columns[0].name!r} to {columns[-1].name!r}."
    if (never := ~named.any(axis=1) & scan.kept).any():
        scan.flag(
            "missing_values", np.flatnonzero(never), detail, options, recommended="carry_forward"
        )
        scan.drop_subjects(np.flatnonzero(never), "missing_values")
    inside = np.maximum.accumulate(named, 1) & np.maximum.accumulate(named[:, ::-1], 1)[:, ::-1]
    gaps = inside & ~named & scan.kept[:, None]
    if not (gapped := gaps.any(axis=1)).any():
        return named
    some = np.flatnonzero(gaps.any(axis=0))[:3]
    detail = scan.quote({columns[period]: gaps[:, period] for period in some})
    remedy = scan.flag("missing_values", np.flatnonzero(gapped), detail, options)
    if remedy == "drop_subjects":
        scan.drop_subjects(np.flatnonzero(gapped), "missing_values")
    if remedy != "truncate":
        return named
    rows, periods = np.nonzero(named)
    lost = changes(rows, state[rows, periods]) & np.maximum.accumulate(gaps, 1)[rows, periods]
    forgone = rows[lost], state[rows, periods][lost]
    scan.count_remedy("missing_values", cut=scan.subject[gapped], forgone=forgone)
    kept: Mask = named & ~np.maximum.accumulate(gaps, 1)
    return kept


def a_row_for_each_period(scan: Scan) -> None:
    """Each filled cell is a visit. A subject with none keeps a row, so as to be named."""
    scan.screen_duplicates([], "subject, and each should have one row")
    columns, starts = _columns_and_starts(scan)
    filled = np.column_stack([~column.among(MISSING) for column in columns])
    filled[:, 0] |= ~filled.any(axis=1)
    rows, periods = np.nonzero(filled)
    cells = np.column_stack([np.array([*c.labels, ""], dtype=object)[c.codes] for c in columns])
    scan.repeat_rows(rows)
    name = f"{columns[0].name} to {columns[-1].name}"
    scan.derived["state"] = Column(name, pa.array(cells[rows, periods], pa.string()))
    scan.derived["time"] = Column(name, stored=starts[periods])
    scan.notes.append(f"Each of the {len(columns)} columns from {name} is a visit.")
