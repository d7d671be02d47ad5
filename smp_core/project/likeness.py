"""Whether a table is a version of an earlier one, judged by its columns and its subjects' cells."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from smp_core.common.arrays import Integers
from smp_core.data.cells.table import BLANK, Column, Table

_SAMPLE = 300  # subjects or rows that are compared
_ROWS_EACH = 30  # of a subject, on average
_SEARCHED_ROWS = 20_000
# Agreement is 0 for what chance gives and 1 for equal cells. Longer follow-up changes many cells.
_SAME_STUDY, _SAME_COLUMN = 0.35, 0.9
_DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})\b")


@dataclass(frozen=True)
class Likeness:
    is_version: bool
    same_identifiers: bool = False  # an identifier names the same subject in both tables
    renamed: Mapping[str, str] = field(default_factory=dict)  # earlier column -> newer


def likeness(earlier: Table, newer: Table, subject: str | None) -> Likeness:
    """`subject` is the earlier table's column of identifiers.

    Many studies number their subjects from 1 under the same headers, so the cells must agree too.
    """
    names = {name: column.name for name in earlier.columns if (column := newer.find(name))}
    spare = [column for name, column in newer.columns.items() if name not in names.values()]
    if ours := earlier.find(subject or ""):
        theirs = [newer.columns[names[ours.name]]] if ours.name in names else spare
        for column in theirs:
            if pairing := _by_subject(ours, column):
                found = _compared(earlier, newer, names | {ours.name: column.name}, pairing, ours)
                if found.is_version:
                    return found
    by_place = _compared(earlier, newer, names, _by_place(earlier, newer), ours)
    if by_place.is_version:
        return Likeness(True, False, by_place.renamed)
    renamed = {old: new for old, new in names.items() if old != new}
    names.pop(ours.name if ours else "", None)
    alike = _share_columns(earlier, newer, names) and _rows_recur(earlier, newer, names)
    return Likeness(alike, False, renamed)


@dataclass(frozen=True)
class _Pairing:
    """Some rows of each table, with a number for each row's subject that holds in both."""

    rows: tuple[Integers, Integers]
    subjects: tuple[Integers, Integers]

    def cells(self, side: int, column: Column) -> set[tuple[int, str]]:
        cells = map(_normal, column.cells(self.rows[side]))
        return set(zip(self.subjects[side].tolist(), cells, strict=True))


def _by_subject(ours: Column, theirs: Column) -> _Pairing | None:
    """None unless half of the subjects of the smaller table are in the other."""
    old, new = _bare(ours.entries), _bare(theirs.entries)
    places = pc.index_in(old, value_set=new).fill_null(BLANK).to_numpy()
    shared = np.flatnonzero(places != BLANK)
    if not len(shared) or 2 * len(shared) < min(len(old), len(new)):
        return None
    shared = shared[_spread(len(shared))]
    rows, subjects = [], []
    for column, entries in (ours, shared), (theirs, places[shared]):
        number = np.full(len(column.entries), BLANK)
        number[entries] = np.arange(len(entries))
        per_row = column.per_row(number, BLANK)
        rows.append(np.flatnonzero(per_row != BLANK)[: _SAMPLE * _ROWS_EACH])
        subjects.append(per_row[rows[-1]])
    return _Pairing((rows[0], rows[1]), (subjects[0], subjects[1]))


def _by_place(earlier: Table, newer: Table) -> _Pairing:
    rows = _spread(min(len(earlier), len(newer)))
    return _Pairing((rows, rows), (np.arange(len(rows)),) * 2)


def _spread(count: int) -> Integers:
    return np.linspace(0, count - 1, min(count, _SAMPLE)).astype(int)


def _compared(
    earlier: Table, newer: Table, names: dict[str, str], pairing: _Pairing, subject: Column | None
) -> Likeness:
    ours = {name: pairing.cells(0, column) for name, column in earlier.columns.items()}
    theirs = {name: pairing.cells(1, column) for name, column in newer.columns.items()}
    names = names | _renamed(ours, theirs, names)
    telling = [x for x in names if earlier.columns[x] is not subject and not _counts(earlier, x)]
    agreement = [_agreement(ours[name], theirs[names[name]]) for name in telling]
    # Equal ages say more than equal sexes.
    weights = [np.log(len({cell for _, cell in ours[name]}) or 1) for name in telling]
    agree = sum(weights) > 0 and np.average(agreement, weights=weights) >= _SAME_STUDY
    is_version = bool(agree) and _share_columns(earlier, newer, names)
    renamed = {old: new for old, new in names.items() if old != new}
    return Likeness(is_version, is_version, renamed)


def _renamed(
    ours: Mapping[str, set[tuple[int, str]]],
    theirs: Mapping[str, set[tuple[int, str]]],
    names: Mapping[str, str],
) -> dict[str, str]:
    """Each column that has gone, with the one new column that holds its cells."""
    spare = [name for name in theirs if name not in set(names.values())]
    found = {}
    for name in (name for name in ours if name not in names):
        cells = ours[name]
        alike = [x for x in spare if len(cells & theirs[x]) >= _SAME_COLUMN * len(cells)]
        alike = [x for x in alike if _agreement(cells, theirs[x]) >= _SAME_COLUMN]
        if len(alike) == 1:
            found[name] = alike[0]
            spare.remove(alike[0])
    return found


def _agreement(ours: set[tuple[int, str]], theirs: set[tuple[int, str]]) -> float:
    """Cohen's kappa, with the chance of agreement taken from subjects paired at random."""
    if not ours:
        return 0.0
    count = max(subject for subject, _ in ours) + 1
    order = np.random.default_rng(0).permutation(count)
    other = dict(zip(order.tolist(), np.roll(order, 1).tolist(), strict=True))
    chance = sum((other[subject], cell) in theirs for subject, cell in ours)
    return (len(ours & theirs) - chance) / (len(ours) - chance) if chance < len(ours) else 0.0


def _counts(table: Table, name: str) -> bool:
    """Whether a column only numbers the rows, as it would in any study."""
    cells = table.columns[name].cells(np.arange(min(len(table), 20)))
    return any(cells == [str(row + base) for row in range(len(cells))] for base in (0, 1))


def _share_columns(earlier: Table, newer: Table, names: Mapping[str, str]) -> bool:
    return 2 * len(names) >= min(len(earlier.columns), len(newer.columns))


def _rows_recur(earlier: Table, newer: Table, names: Mapping[str, str]) -> bool:
    """Without identifiers or a common order: whether most rows have one clear counterpart."""
    rows = _spread(min(len(earlier), _SEARCHED_ROWS))
    score, total = np.zeros((len(rows), min(len(newer), _SEARCHED_ROWS)), np.float32), 0.0
    for old, new in names.items():
        if _counts(earlier, old):
            continue
        codes: dict[str, int] = {}
        ours, theirs = (
            np.array([codes.setdefault(_normal(cell), len(codes)) for cell in cells])
            for cells in (
                earlier.columns[old].cells(rows),
                newer.columns[new].cells(np.arange(score.shape[1])),
            )
        )
        total += (weight := float(np.log(len(set(ours)))))
        score += np.float32(weight) * (ours[:, None] == theirs)
    if not total or score.shape[1] < 2:
        return False
    second, best = np.partition(score, -2, axis=1)[:, -2:].T
    clear = (best - second >= (total - second) / 2) & (best - second > 0.1 * total)
    return bool(clear.mean() >= 0.4 * min(1.0, len(newer) / len(earlier)))


def _bare(identifiers: pa.Array) -> pa.Array:
    """A spreadsheet turns 007 into 7, and other software into 7.0."""
    return pc.replace_substring_regex(pc.utf8_lower(identifiers), r"^0*(\d+?)(\.0+)?$", r"\1")


def _normal(cell: str) -> str:
    """What a cell has in common with itself in another format of file, of date or of number."""
    if date := _DATE.match(cell):
        return str(sorted(int(part) % 100 for part in date.groups()))
    try:
        return f"{float(cell.replace(',', '.')):.6g}"
    except ValueError:
        return "" if cell == "NA" else cell.casefold()
