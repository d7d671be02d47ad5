"""One pass over a table: the rows still in play, and what has been found so far."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from smp_core.common.arrays import Floats, Integers, Mask, latest, starts_of
from smp_core.data.cells.dates import rough_times
from smp_core.data.cells.numbers import NumberReader
from smp_core.data.cells.table import BLANK, Column, Table, tally
from smp_core.data.cells.vocabulary import MISSING, UNIT_DAYS
from smp_core.data.findings import Finding
from smp_core.data.ledger import AS_GIVEN, Entry, Ledger, StepKind
from smp_core.data.mapping import DataMapping, StateColumns
from smp_core.data.readers.grid import UNNAMED
from smp_core.data.remedies import PROBLEMS, problem_of, remedy_key
from smp_core.errors import DataError, listing
from smp_core.text.numerals import UNKNOWN_UNIT


class Scan:
    """Rows are addressed by their position in the table; findings give the file's numbers."""

    def __init__(self, table: Table, given: DataMapping) -> None:
        self.table = table
        self.given = given
        self.mapping = given  # gains whatever is detected
        self.notes = list(table.notes)
        self.findings: list[Finding] = []
        self.derived: dict[str, Column] = {}  # role -> cells put together from several columns
        self.fills: dict[str, float | str] = {}
        self.ledger = Ledger()
        self.reasons: dict[str, str] = {}  # column -> why it has no role
        self.numbers = NumberReader(table, given.decimal, self.notes)
        self.kept = np.ones(len(table), dtype=bool)
        self._folded: Integers | None = None
        self.part_of: Integers | None = None  # per row: the row that stands for it in the draft
        self.subject: Integers = np.arange(len(table))
        self.subject_labels: pd.Index[Any] = pd.Index(table.rows)
        self.gapped = np.zeros(len(table), dtype=bool)  # per subject: a remedy left a gap
        self.weights: Floats | None = None  # per subject, and last for the rows without one
        self.states: list[str] = []  # the file's labels; codes index this list
        self.state_order: tuple[str, ...] = ()  # where the file gives one
        self.has_dates = False
        self.caution: str | None = None  # see `Stays.caution`
        self.outcomes: tuple[str, ...] = ()
        self.unused_events: tuple[str, ...] = ()
        self.unused_states: dict[str, StateColumns] = {}  # that those columns would give
        self.unused_are_sure = True  # by their names or their pattern, and not their place alone
        self.unstarted: Mask | None = None  # per row of a wide file: no time starts its follow-up
        self.only_copies = True  # the duplicate rows say nothing that the first ones do not
        self.still_open: dict[Column, Mask] = {}  # dates that stand for a period yet to end

    def optional(self, role: str) -> Column | None:
        if role in self.derived:
            return self.derived[role]
        name = self.mapping.columns.get(role)
        return None if name is None else self.table.column(name)

    def column(self, role: str) -> Column:
        column = self.optional(role)
        assert column is not None, "detection requires the role"
        return column

    def identify_subjects(self) -> None:
        if column := self.optional("id"):
            self.subject, self.subject_labels = _subjects(column)
        else:
            self.notes.append("No column names the subject, so each row is a subject of its own.")
        self.count_rows(AS_GIVEN, "The file as given", "read")
        if column:
            nameless = self.subject == BLANK
            if self.mapping.layout in ("wide", "periods") and not self.optional("endpoint"):
                self._name_by_row(nameless)
            self.require_values({column: nameless})

    def _name_by_row(self, nameless: Mask) -> None:
        """Where a row is a subject, one without a name is still someone who is missed."""
        if nameless.any():
            self.subject[nameless] = len(self.subject_labels) + np.arange(nameless.sum())
            self.subject_labels = self.subject_labels.append(pd.Index([""] * nameless.sum()))

    @property
    def time_unit(self) -> str:
        return self.mapping.time_unit or ("days" if self.has_dates else UNKNOWN_UNIT)

    @property
    def known_unit(self) -> str | None:
        """The time unit, if it is one that times can be converted into."""
        unit = self.time_unit.casefold().removesuffix("s") + "s"
        return unit if unit in UNIT_DAYS else None

    @property
    def axis_unit(self) -> float:
        """The length of the user's time unit on the clock."""
        if not self.has_dates:
            return 1.0
        if self.known_unit is None:
            raise DataError(
                f"Dates cannot be turned into {self.time_unit!r}. "
                f"Set the time unit to one of {listing(UNIT_DAYS)}."
            )
        return UNIT_DAYS[self.known_unit]

    def invalid(self, times: Floats) -> Mask:
        """Missing, unreadable or negative; a date may lie before 1970."""
        return np.isnan(times) if self.has_dates else ~(times >= 0)

    def flag(
        self,
        key: str,
        rows: Integers,
        detail: str,
        options: Sequence[str] = (),
        blocks: bool = True,
        recommended: str | None = None,
        column: str | None = None,
    ) -> str | None:
        """Record a problem and return its remedy. `recommended` is the one to try first.

        An unsettled problem that blocks gets that remedy, so that later checks can run.
        """
        offered = tuple(options or PROBLEMS[key].remedies)
        remedies = self.mapping.remedies
        chosen = remedies.get(remedy_key(key, column), remedies.get(key))
        remedy = chosen if chosen in offered else None
        rows = np.unique(rows)
        rows = rows[np.unique(self.table.rows[rows], return_index=True)[1]]
        subject = self.subject[rows]
        subjects = self.subject_labels[subject] if len(self.subject_labels) else pd.Index(subject)
        if (subject == BLANK).any():
            subjects = subjects.astype(str).where(subject != BLANK, "")
        best = recommended or offered[0]
        place = self.table.rows[rows], subjects
        self.findings.append(Finding(key, detail, *place, offered, remedy, blocks, best, column))
        return remedy or (best if blocks else None)

    def screen(
        self,
        key: str,
        faulty: Mask,
        detail: str,
        options: Sequence[str] = (),
        blocks: bool = True,
        recommended: str | None = None,
    ) -> str | None:
        """Flag the faulty rows, and leave out them or their subjects if that is the remedy."""
        if not (faulty := faulty & self.kept).any():
            return None
        remedy = self.flag(key, np.flatnonzero(faulty), detail, options, blocks, recommended)
        self.remove(faulty, key, remedy)
        return remedy

    def remove(self, faulty: Mask, key: str, remedy: str | None) -> None:
        if remedy == "drop_subjects":
            self.drop_subjects(faulty, key)
        elif remedy == "truncate":
            self._truncate(faulty, key)
        elif remedy == "drop_rows":
            self.kept &= ~faulty
            cut = self.subject[faulty & (self.subject != BLANK) & (key != "duplicates")]
            self.gapped[cut] = True
            # A visit less, or a row after the end, takes no follow-up away.
            harmless = self.mapping.is_of_visits or key == "after_absorbing"
            self.count_remedy(key, cut=cut[: 0 if harmless else None])

    def _truncate(self, faulty: Mask, key: str) -> None:
        """Leave out the rows, and those that follow them. A wide row is a whole history."""
        if self.mapping.layout in ("wide", "periods"):
            self.drop_subjects(faulty, key)
            return
        rows = self.roughly_in_order()
        marked = faulty[rows]
        later = rows[marked[latest(marked | starts_of(self.subject[rows]))]]
        self.kept[later] = False
        cut = self.subject[later][self.subject[later] != BLANK]
        self.gapped[cut] = True
        self.count_remedy(key, cut=cut)

    def roughly_in_order(self) -> Integers:
        """The rows in play, before their times are read. One with no time follows the row above."""
        is_log = self.mapping.layout in ("events", "visits")
        timed = self.mapping.clock in ("study", "total") or (is_log and not self.mapping.clock)
        places = pd.Series(np.nan, range(len(self.table)))
        for column in filter(None, map(self.optional, ("start", "stop", *["time"] * timed))):
            places = places.fillna(pd.Series(rough_times(self.table, column)))
        placed = np.asarray(places.groupby(self.subject).ffill().fillna(-np.inf), dtype=float)
        return self.rows_in_order(placed)

    def repeat_rows(self, source: Integers) -> None:
        """Go on with these rows of the table, in which one row may stand several times."""
        self.table = self.table.take(source)
        self.numbers = NumberReader(self.table, self.given.decimal, self.notes)
        self.derived = {role: column.take(source) for role, column in self.derived.items()}
        self.kept, self.subject = self.kept[source], self.subject[source]
        self.ledger.entries = [replace(x, kept=x.kept[source]) for x in self.ledger.entries]
        self.still_open = {
            self.table.columns[column.name]: rows[source]
            for column, rows in self.still_open.items()
        }

    def marked(self, rows: Integers) -> Mask:
        marked = np.zeros(len(self.table), dtype=bool)
        marked[rows] = True
        return marked

    def count(self, rows: Mask | Integers) -> int:
        """How many these rows of the table are, with every copy that a count makes of each."""
        return self.ledger.count(self.subject[rows])

    def of_subjects(self, rows: Mask) -> Mask:
        """The marked rows, and the other rows of their subjects."""
        return (tally(self.subject[rows], len(self.subject_labels) + 1) > 0)[self.subject]

    def drop_subjects(self, rows: Mask | Integers, key: str) -> None:
        """Leave out the rows, and the other rows of their subjects."""
        subjects = self.subject[rows]
        self.kept &= ~np.isin(self.subject, subjects[subjects != BLANK])
        self.kept[rows] = False
        self.count_remedy(key)

    def fold_into(self, leading: Integers, rows: Integers) -> None:
        """Take the rows out of play but for the leading ones. Each counts while its own does."""
        self._folded = np.arange(len(self.table))
        self._folded[rows] = leading
        self.kept[rows[rows != leading]] = False

    def forgo_events(self, key: str, rows: Integers, states: Integers) -> None:
        """Note events that the file records, and that the remedy for `key` does not count."""
        if self.kept[rows].any():
            self.count_remedy(key, forgone=(rows, states))

    def require_values(self, faults: Mapping[Column, Mask], rows_may_go: bool = True) -> None:
        self.require("missing_values", faults, removals(rows_may_go))

    def require_statuses(self, faults: Mapping[Column, Mask], rows_may_go: bool = False) -> None:
        """The caller takes a status that is kept for no event."""
        self.require("missing_values", faults, [*removals(rows_may_go), "no_event"])

    def require_times(self, faults: Mapping[Column, Mask], rows_may_go: bool = True) -> None:
        self.require("bad_times", faults, removals(rows_may_go))

    def require(
        self, key: str, faults: Mapping[Column, Mask], options: Sequence[str]
    ) -> str | None:
        if not (detail := self.quote(faults)):
            return None
        return self.screen(key, np.logical_or.reduce(list(faults.values())), detail, options)

    def quote(self, faults: Mapping[Column, Mask]) -> str:
        """What each column has in its faulty rows, of those in play."""
        return " ".join(
            f"The column {column.name!r} has {column.quote(rows)}."
            for column, faulty in faults.items()
            if len(rows := np.flatnonzero(faulty & self.kept))
        )

    def require_order(self, start: Floats, stop: Floats, rows_may_go: bool = True) -> None:
        names = [self.column(role).name for role in ("stop", "start")]
        detail = "The time in the column {!r} is before the one in {!r}.".format(*names)
        self.screen("bad_times", stop < start, detail, removals(rows_may_go))

    def screen_duplicates(
        self,
        keys: Sequence[Integers | Floats],
        same: str = "subject, states and times",
        blocks: bool = True,
    ) -> None:
        """Rows of one subject that agree in every key."""
        step = np.diff(self.subject)
        rising = (((np.diff(key) > 0) | (step > 0)).all() for key in keys)
        if (step > 0).all() or ((step >= 0).all() and any(rising)):
            return  # Rows in strict order cannot repeat.
        rows = np.flatnonzero(self.kept)
        frame = pd.DataFrame({n: key[rows] for n, key in enumerate([self.subject, *keys])})
        repeated = np.zeros(len(self.table), dtype=bool)
        repeated[rows] = frame.duplicated()
        if not keys and repeated.any():
            own = self.rows_in_order()
            varying = self.differing(own, own[latest(starts_of(self.subject[own]))], every=True)
            self.only_copies = all(name.startswith(UNNAMED) for name in varying)
        detail = f"An earlier row has the same {same}."
        self.screen("duplicates", repeated, detail, ["drop_rows", "drop_subjects"], blocks)

    def rows_in_order(self, *times: Floats) -> Integers:
        """The rows in play, by subject and then by the times; ties keep the file's order."""
        rows = self.still_kept(np.arange(len(self.table)))
        return rows[sort_order(self.subject[rows], *(time[rows] for time in times))]

    def still_kept(self, rows: Integers) -> Integers:
        if not len(rows := rows[self.kept[rows]]):
            raise nothing_left()
        return rows

    def columns_without_role(self) -> list[Column]:
        used = {self.table.column(name) for name in self.mapping.named_columns}
        return [column for column in self.table.columns.values() if column not in used]

    def differing(self, rows: Integers, others: Integers, every: bool = False) -> list[str]:
        """The columns without a role in which some row differs from its counterpart."""
        columns = list(self.table.columns.values()) if every else self.columns_without_role()
        return [c.name for c in columns if (c.codes[rows] != c.codes[others]).any()]

    def set_aside(self, names: Sequence[str], reason: str) -> None:
        if names:
            kinds = {**self.mapping.covariate_kinds, **dict.fromkeys(names, "ignore")}
            self.mapping = replace(self.mapping, covariate_kinds=kinds)
            self.reasons |= dict.fromkeys(names, _of_one(reason))
            self.notes.append(f"Not covariates, as {reason}: {listing(map(repr, names))}.")

    def count_rows(
        self, description: str, reason: str, kind: StepKind, problem: str | None = None, **more: Any
    ) -> None:
        """`more` holds further fields of the ledger's `Entry`."""
        kept = self.kept.copy() if self._folded is None else self.kept[self._folded]
        self.ledger.entries.append(Entry(description, reason, kind, problem, kept, **more))

    def count_remedy(self, key: str, **more: Any) -> None:
        title = PROBLEMS[problem_of(key)].title
        if key != problem_of(key):
            title += f", in {key.partition(':')[2]!r}"
        description = f"After the remedy for {title[0].lower()}{title[1:]}"
        self.count_rows(description, title, "remedy", key, **more)

    def state_code(self, label: str) -> int:
        if label not in self.states:
            self.states.append(label)
        return self.states.index(label)

    def shown(self, state: int) -> str:
        return self.mapping.shown(self.states[state])


def removals(rows_may_go: bool = True) -> list[str]:
    return ["truncate", "drop_subjects", *["drop_rows"] * rows_may_go]


def _of_one(reason: str) -> str:
    """
    >>> _of_one("they differ between rows")
    'it differs between rows'
    """
    _, verb, rest = reason.split(" ", 2)
    return f"it {verb}s {rest}"


def nothing_left() -> DataError:
    return DataError("No stays are left. Choose other remedies or a wider subgroup.")


def sort_order(*keys: Integers | Floats) -> Integers:
    """A stable order by the first key, then the second, and so on. Quick if already sorted."""
    undecided = np.ones(len(keys[0]) - 1, dtype=bool)
    for key in keys:
        if (undecided & (key[1:] < key[:-1])).any():
            return np.lexsort(keys[::-1])
        undecided &= key[1:] == key[:-1]
    return np.arange(len(keys[0]))


def _subjects(column: Column) -> tuple[Integers, "pd.Index[Any]"]:
    """Whole numbers in their order, and other names in order of appearance."""
    names = column.entries
    present = np.arange(len(names))
    if not _are_whole(names):
        present = np.flatnonzero(~np.asarray(pc.is_in(pc.utf8_lower(names), pa.array(MISSING))))
        names = names.take(present)
    if names is column.entries or _are_whole(names):
        numbers = names.cast(pa.int64()).to_numpy()
        order = np.argsort(numbers, kind="stable")
        present, labels = present[order], pd.Index(numbers[order])
    else:
        labels = pd.Index(names.to_numpy(zero_copy_only=False))
    recode = np.full(len(column.entries) + 1, BLANK)
    recode[present] = np.arange(len(present))
    return recode[column.codes], labels


def _are_whole(names: pa.Array) -> bool:
    """Written as a number would be: 007 is a name."""
    lengths = pc.binary_length(names)
    padded = pc.and_(pc.starts_with(names, "0"), pc.greater(lengths, 1))
    plain = pc.and_(pc.ascii_is_decimal(names), pc.less(lengths, 19))
    return bool(pc.all(pc.and_not(plain, padded)).as_py())
