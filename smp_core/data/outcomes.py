"""Columns that tell what became of a subject. As covariates they would foretell the events."""

import re

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.data.cells.dates import holds_dates
from smp_core.data.cells.numbers import NumberReader, share_numeric
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import MISSING, header_key, names_a_time
from smp_core.data.fates import Fates
from smp_core.data.scan import Scan
from smp_core.errors import DataError

ENOUGH = 10  # subjects on either side, for an agreement not to be chance
_MOST_ENTRIES = 12
_SLIPS = 0.05  # of the rarer outcome's subjects may disagree with a column that restates it
_MOST_PAIRED = 40  # columns, among which one may count from another as an age at exit does
# How CDISC's ADTTE describes an event.
_DESCRIPTION = re.compile("cnsr|evntdesc|cnsdtdsc|aval[cu]?|src(dom|var|seq)")
_BAND = re.compile(r"short|long|early|late\b|surv|year|month|day|[<>]|\d\s*[-,]\s*\d")
_FOLLOW_UP = re.compile("(fu|followup|surv|survival|os|pfs)time|followup|overallsurvival")


def names_the_follow_up(name: str) -> bool:
    return bool(_FOLLOW_UP.fullmatch(header_key(name)))


def outcome_columns(scan: Scan, fates: Fates, columns: list[Column]) -> list[str]:
    """Those that restate how a stay ends, whether a state is reached, or a length of time."""
    draft = fates.draft
    ends = [draft.destination == end for end in np.unique(draft.destination)[:_MOST_ENTRIES]]
    times = _Times(fates.times, fates.any(draft.ended))
    stays = _Times([draft.time - draft.entry, draft.time], draft.ended)
    found, baseline = [], dict[str, Floats]()
    for whole in columns:
        column = whole.take(draft.row)
        first = column if draft.first.all() else whole.take(fates.first_rows)
        values = _numbers(scan, column)
        varies = bool((column.codes != column.codes[draft.first][fates.owner]).any())
        if (
            _DESCRIPTION.fullmatch(header_key(whole.name))
            or (names_the_follow_up(whole.name) and values is not None)
            or (len(column.entries) <= 4 and any(_slips(column.codes, x) == 0 for x in ends))
            or any(_restates(first, outcome) for outcome in fates.outcomes.values())
            or times.fit(first, None if values is None else values[draft.first])
            or (varies and values is not None and stays.fit(column, values, in_bands=False))
        ):
            found.append(whole.name)
        elif values is not None and len(first.entries) >= ENOUGH and len(baseline) < _MOST_PAIRED:
            baseline[whole.name] = values[draft.first]
    return found + _counted_from_another(baseline, fates.length)


def _numbers(scan: Scan, column: Column) -> Floats | None:
    if len(column.entries) < ENOUGH or column.levels or holds_dates(column):
        return None
    if share_numeric(column) < 0.9:
        return None
    try:
        return NumberReader(scan.table, scan.mapping.decimal or ".", []).read(column).values
    except DataError:
        return None


def _restates(column: Column, outcome: Mask) -> bool:
    """By its entries, or by being filled in."""
    rarer = min(int(outcome.sum()), int((~outcome).sum()))
    few = len(column.entries) <= min(_MOST_ENTRIES, len(outcome) // 5)
    splits = [column.codes] * few + [column.among(MISSING).astype(int)]
    return any(_slips(codes, outcome) <= _SLIPS * rarer for codes in splits)


def _slips(codes: Integers, outcome: Mask) -> float:
    """How many go against the usual outcome for their entry. Infinite if too few can tell."""
    if not ENOUGH <= outcome.sum() <= len(outcome) - ENOUGH:
        return np.inf
    having, every = np.bincount(codes + 1, outcome), np.bincount(codes + 1)
    return float(np.minimum(having, every - having).sum())


class _Times:
    """Lengths of time, which a column may give in another unit, rounded, or in bands."""

    def __init__(self, times: list[Floats], ended: Mask) -> None:
        self._times = [own for own in times if len(np.unique(own)) >= ENOUGH]
        self._ranks = [_ranks(own) for own in self._times]
        self._ended = ended

    def fit(self, column: Column, values: Floats | None, in_bands: bool = True) -> bool:
        if values is not None and np.isfinite(values).mean() > 0.9:
            own = _ranks(values)
            pairs = zip(self._times, self._ranks, strict=True)
            if any(_equal(values, time) or self._rises_with(own, ranks) for time, ranks in pairs):
                return True
        banded = in_bands and 2 <= len(column.entries) <= min(30, len(column.codes) // ENOUGH)
        banded = banded and _may_be_bands(column)
        return banded and any(self._bands(column.codes, time) for time in self._times)

    def _rises_with(self, own: Floats, ranks: Floats) -> bool:
        """Among those with an event too: the others' follow-up may only tell when they joined."""
        groups = np.isfinite(own), np.isfinite(own) & self._ended
        return groups[0].sum() >= 3 * ENOUGH and all(
            _correlation(own[rows], ranks[rows]) > 0.99 for rows in groups if rows.sum() >= 5
        )

    def _bands(self, codes: Integers, time: Floats) -> bool:
        """Whether each entry has a stretch of time to itself."""
        known = codes >= 0
        if known.mean() < 0.9 or np.sort(np.bincount(codes[known]))[:-1].sum() < ENOUGH:
            return False
        order = np.argsort(time[known], kind="stable")
        entry, when = codes[known][order], time[known][order]
        changes = entry[1:] != entry[:-1]
        at_one_time = (changes & (when[1:] == when[:-1])).any()
        return not at_one_time and changes.sum() < len(np.unique(entry)) < len(np.unique(when)) / 2


def _may_be_bands(column: Column) -> bool:
    """A few levels of stress can keep lifetimes apart too, so these need more than that."""
    labels = sorted(column.labels)
    counts_up = len(labels) > 2 and labels == [
        str(int(labels[0] == "1") + n) for n in range(len(labels))
    ]
    worded = names_a_time(column.name) or _BAND.search(" ".join([column.name, *labels]).casefold())
    return len(labels) > 4 or counts_up or bool(worded)


def _ranks(values: Floats) -> Floats:
    return np.asarray(pd.Series(values).rank(), dtype=float)


def _equal(values: Floats, time: Floats) -> bool:
    return bool(np.mean(np.abs(values - time) <= 1e-3 * time) > 0.9)


def _correlation(a: Floats, b: Floats) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / max(np.sqrt((a @ a) * (b @ b)), 1e-300))


def _counted_from_another(values: dict[str, Floats], length: Floats) -> list[str]:
    """Those that exceed another column by the follow-up, in whatever unit."""
    if len(values) < 2 or len(np.unique(length)) < 5:
        return []
    table, length = np.array(list(values.values()))[:, :300], length[:300]

    def is_exit(own: Floats, other: Floats) -> bool:
        known = np.isfinite(gain := own - other)
        if known.mean() < 0.9 or (gain[known] < 0).mean() > 0.02:
            return False
        return _correlation(gain[known], length[known]) > 0.97

    return [
        name for name, own in zip(values, table, strict=True) if any(is_exit(own, x) for x in table)
    ]
