"""Validated stays: the one form of data that everything after loading works on."""

import hashlib
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask, counting_within
from smp_core.common.lazy import cached_property
from smp_core.data.capabilities import Capable
from smp_core.data.findings import DataReport
from smp_core.data.ledger import Step, accounting
from smp_core.errors import DataError, ModelError, listing
from smp_core.text.numerals import UNKNOWN_UNIT

CENSORED = -1
PLAIN_COLUMNS = ("id", "from", "to", "time", "entry")  # of `to_frame`; no covariate may share one
# Marks the fields that hold one value per row, for `take` and `fingerprint`.
PER_ROW = {"per_row": True}

WeightKind = Literal["count", "sampling"]


@dataclass(frozen=True, eq=False, repr=False)
class Stays(Capable):
    """One row per stay, grouped by subject and in time order within each.

    A stay whose covariates change is cut into several rows: each but the last is censored and
    marked in `continues`, and the next row's `entry` equals its `time`.

    Study time is the file's own axis where it has start and stop times as numbers. With dates or
    durations, it counts from the beginning of the subject's first stay.

    The rows of one value of `subject` are a history. With counts (frequency weights) a history
    stands for `weight` identical subjects, and `n_subjects`, `n_stays` and `transition_counts`
    count them all. With sampling weights those count the sample, and the weights average 1.
    """

    states: tuple[str, ...]
    subject: Integers = field(metadata=PER_ROW)  # index into `subject_labels`; never decreases
    subject_labels: "pd.Index[Any]"
    origin: Integers = field(metadata=PER_ROW)  # index into `states`
    destination: Integers = field(metadata=PER_ROW)  # index into `states`, or CENSORED
    time: Floats = field(metadata=PER_ROW)  # time in the state when the row ends; above `entry`
    entry: Floats = field(metadata=PER_ROW)  # time already spent in the state when the row begins
    began: Floats = field(metadata=PER_ROW)  # study time at which the state was entered
    # Float or categorical columns; the first category is the reference level.
    covariates: pd.DataFrame
    time_unit: str = UNKNOWN_UNIT
    # Sentences on what loading assumed or changed.
    notes: tuple[str, ...] = field(default=())
    covariate_labels: dict[str, str] = field(default_factory=dict)
    # Set by `load`: each row's number in the file, and what loading found and did.
    file_rows: Integers | None = None
    report: DataReport | None = None
    caution: str | None = None  # a doubt about the whole reading, which every result repeats
    weight_kind: WeightKind | None = None
    # Above zero, and the same on all rows of a history. Without a kind it is 1, whatever is given.
    weight: Floats = field(default_factory=lambda: np.ones(0), metadata=PER_ROW)
    # Set by `clustered_by`: the covariate that names the centre, and a code for its value.
    cluster: str | None = None
    centre: Integers | None = field(default=None, metadata=PER_ROW)

    def __post_init__(self) -> None:
        if self.weight_kind is None:
            object.__setattr__(self, "weight", np.broadcast_to(1.0, len(self)))

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<Stays: {self.n_stays} stays, {self.n_subjects} subjects, states {self.states}>"

    def spelling(self, name: str) -> str:
        """The covariate that `name` means, if only letter case or stray spaces tell them apart."""
        alike = [str(z) for z in self.covariates if str(z).casefold() == name.strip().casefold()]
        return alike[0] if len(alike) == 1 else name

    def label(self, name: str) -> str:
        """A covariate's readable name."""
        return self.covariate_labels.get(self.spelling(name), name)

    @cached_property
    def first_of_subject(self) -> Mask:
        return np.diff(self.subject, prepend=-1) != 0

    @property
    def subject_number(self) -> Integers:
        """Per row, from zero and without the gaps that `subject` has in a subset."""
        return np.cumsum(self.first_of_subject) - 1

    @cached_property
    def continues(self) -> Mask:
        """Rows whose stay goes on in the next row."""
        goes_on = np.zeros(len(self), dtype=bool)
        goes_on[:-1] = (
            (self.destination[:-1] == CENSORED)
            & ~self.first_of_subject[1:]
            & (self.origin[:-1] == self.origin[1:])
            & (np.abs(self.time[:-1] - self.entry[1:]) <= 1e-9 * self.time[:-1])
        )
        return goes_on

    @property
    def ended(self) -> Floats:
        """Study time at which each row ends."""
        return self.began + self.time

    def since_first_stay(self) -> tuple[Floats, Floats]:
        """`began` and `ended`, counted from the beginning of the subject's first stay."""
        first = self.first_of_subject
        began = self.began - self.began[first][np.cumsum(first) - 1]
        return began, began + self.time

    @property
    def start_states(self) -> Integers:
        """Each subject's first."""
        return self.origin[self.first_of_subject]

    @property
    def usual_start(self) -> str:
        """The state in which most subjects begin."""
        return self.states[np.bincount(self.start_states, self.subject_weight).argmax()]

    @property
    def start_times(self) -> Floats:
        """The study time at which each subject's first stay began."""
        return self.began[self.first_of_subject]

    def followed_after(self, state: str) -> float:
        """The longest time for which anyone was followed after reaching the state."""
        return self._longest_left(self.began, self.ended, self.origin == self.states.index(state))

    def _longest_left(self, since: Floats, until: Floats, rows: Mask) -> float:
        last = np.zeros(self.subject.max() + 1)
        last[self.subject] = until
        return float((last[self.subject] - since)[rows].max(initial=0))

    def take(self, rows: Integers) -> Self:
        """These rows, which must keep each subject's stays together and in order."""
        taken: dict[str, Any] = {name: values[rows] for name, values in self._per_row().items()}
        return replace(
            self,
            **taken,
            covariates=self.covariates.take(rows).reset_index(drop=True),
            file_rows=None if self.file_rows is None else self.file_rows[rows],
        )

    def _per_row(self) -> dict[str, Any]:
        found = {f.name: getattr(self, f.name) for f in fields(self) if f.metadata == PER_ROW}
        if self.weight_kind is None:
            del found["weight"]
        return {name: values for name, values in found.items() if values is not None}

    def histories(self, numbers: Integers) -> Self:
        """These histories, by `subject_number`, in any order. One named twice becomes two."""
        first = np.flatnonzero(self.first_of_subject)
        lengths = np.diff(first, append=len(self))[numbers]
        subject = np.repeat(np.arange(len(numbers)), lengths)
        taken = self.take(first[numbers][subject] + counting_within(lengths))
        labels = self.subject_labels[self.subject[first[numbers]]]
        return replace(taken, subject=subject, subject_labels=labels)

    def weighted(self, weights: Floats, kind: WeightKind) -> Self:
        """With these weights, one per history, in place of any others. Zero leaves it out."""
        if kind == "sampling":
            weights = weights / weights.max()
            weights = weights / weights[weights > 0].mean()
        per_row = np.asarray(weights, dtype=float)[self.subject_number]
        data = replace(self, weight=per_row, weight_kind=kind)
        return data if per_row.all() else data.take(np.flatnonzero(per_row))

    @property
    def without_counts(self) -> Self:
        """Counts become copies. Other data, weighted or not, stay as they are."""
        return self._copied if self.weight_kind == "count" else self

    @cached_property
    def _copied(self) -> Self:
        each = self.copies[self.first_of_subject]
        copied = self.histories(np.repeat(np.arange(len(each)), each))
        names = copied.subject_labels.astype(str)
        numbered = names + " (" + pd.Index(counting_within(each) + 1).astype(str) + ")"
        labels = names.where(np.repeat(each == 1, each), numbered)
        return replace(copied, subject_labels=labels, weight_kind=None)

    @cached_property
    def subject_weight(self) -> Floats:
        """Per history."""
        if self.weight_kind is None:
            return self.weight[: self.n_histories]
        return self.weight[self.first_of_subject]

    @cached_property
    def copies(self) -> Integers:
        """Per row, how many observed subjects it stands for: its count, or else 1."""
        counted = self.weight_kind == "count"
        return self.weight.astype(int) if counted else np.broadcast_to(1, len(self))

    def clustered_by(self, name: str | None) -> Self:
        """With the values of this covariate as the independent units. None changes nothing."""
        if name is None or name == self.cluster:
            return self
        if self.spelling(name) not in self.covariates:
            known = listing(map(repr, self.covariates), 20) or "none"
            raise ModelError(f"The data have no covariate {name!r}. Their covariates are: {known}.")
        codes, values = pd.factorize(self.covariates[self.spelling(name)])
        if (codes < 0).any():
            raise DataError(
                f"The cluster column {name!r} is missing in {self.count(codes < 0):,} stays. "
                "Fill it in, or choose a remedy for missing covariates."
            )
        if len(values) < 2:
            raise ModelError(f"The cluster column {name!r} has one value only. Cluster by subject.")
        return replace(self, cluster=name, centre=np.asarray(codes))

    @cached_property
    def unit(self) -> Integers:
        """Per row, its independent unit, from zero and without gaps: the centre, or the history."""
        return self.subject_number if self.centre is None else pd.factorize(self.centre)[0]

    @property
    def has_design(self) -> bool:
        """Whether sampling weights or centres make the errors of a simple random sample wrong."""
        return self.weight_kind == "sampling" or self.cluster is not None

    @property
    def unit_at_start(self) -> Integers:
        """Per history, without gaps. One who moves is drawn and folded with the first centre."""
        return pd.factorize(self.unit[self.first_of_subject])[0]

    @cached_property
    def unit_copies(self) -> Integers:
        """Per unit, how many independent ones it stands for: a history's count, or else 1."""
        if self.centre is None:
            return self.copies[self.first_of_subject]
        return np.ones(self.unit.max(initial=-1) + 1, dtype=int)

    def count(self, rows: Mask) -> int:
        """How many of these rows there are, with every copy of each."""
        return int((self.weight[rows] if self.weight_kind == "count" else rows).sum())

    def _tally(self, codes: Integers, rows: Mask) -> Integers:
        """How many of these rows have each code, with every copy of each."""
        copies = self.weight[rows] if self.weight_kind == "count" else None
        return np.bincount(codes.compress(rows), copies).astype(int)

    @property
    def n_histories(self) -> int:
        """The length of an array with an entry per subject. Below `n_subjects` with counts."""
        return int(self.first_of_subject.sum())

    @property
    def n_subjects(self) -> int:
        return self.count(self.first_of_subject)

    @property
    def effective_size(self) -> int:
        """Kish's: so many subjects of equal weight would be about as precise."""
        weight, copies = (each[self.first_of_subject] for each in (self.weight, self.copies))
        return round(weight.sum() ** 2 / (weight @ (weight / copies)))

    @property
    def n_stays(self) -> int:
        return self.count(~self.continues)

    @cached_property
    def transition_counts(self) -> dict[tuple[str, str], int]:
        """Events per observed transition, in the order of `states`."""
        size = len(self.states)
        ended = self.destination != CENSORED
        counts = self._tally(self.origin.astype(np.int64) * size + self.destination, ended)
        return {
            (self.states[pair // size], self.states[pair % size]): int(counts[pair])
            for pair in np.flatnonzero(counts)
        }

    @cached_property
    def fingerprint(self) -> str:
        """Equal for the same rows, times, weights and covariates, whatever the states' names."""
        return self._digest()

    def _digest(self) -> str:
        digest = hashlib.sha256((self.weight_kind or "").encode())
        for values in self._per_row().values():
            digest.update(np.ascontiguousarray(values).data)
        for name, column in self.covariates.items():
            categorical = isinstance(column.dtype, pd.CategoricalDtype)
            digest.update(repr((name, list(column.cat.categories) if categorical else ())).encode())
            digest.update(np.ascontiguousarray(column.cat.codes if categorical else column).data)
        return digest.hexdigest()

    def accounting(self) -> pd.DataFrame:
        """Rows, subjects and events at each step, from the file as given to these data.

        The columns are step, rows, subjects, events and reason. Among visits, an event is a change
        of state. `report.columns` gives each column's role, or the reason why it has none.
        """
        steps = list(self.report.steps) if self.report else []
        whole = bool(steps) and (steps[-1].subjects, steps[-1].events) == self._totals
        rows = len(self if self.file_rows is None else np.unique(self.file_rows))
        reason = "What is analysed" if whole or not steps else "A part of the data that were read"
        subjects, events = self._totals
        last = Step("Kept", subjects, steps[-1].rows if whole else rows, None, events, reason)
        return accounting([*steps, last])

    @property
    def _totals(self) -> tuple[int, int]:
        return self.n_subjects, self.count(self.destination != CENSORED)

    def to_frame(self) -> pd.DataFrame:
        """The plain layout, with `to` equal to `from` for a censored stay."""
        labels = np.array(self.states, dtype=object)
        columns = {
            "id": self.subject_labels[self.subject],
            "from": labels[self.origin],
            "to": labels[np.where(self.destination == CENSORED, self.origin, self.destination)],
            "time": self.time,
        }
        if self.entry.any():
            columns["entry"] = self.entry
        return self._with_covariates(columns)

    def _with_covariates(self, columns: dict[str, Any]) -> pd.DataFrame:
        """And with any weights, under the name "count" or "sampling_weight"."""
        if self.weight_kind:
            name = "count" if self.weight_kind == "count" else "sampling_weight"
            while name in self.covariates:
                name += "_"
            columns[name] = self.copies if self.weight_kind == "count" else self.weight
        return pd.concat([pd.DataFrame(columns), self.covariates.reset_index(drop=True)], axis=1)

    @property
    def extent(self) -> str:
        return f"{self.n_stays:,} stays"

    @property
    def follow_up(self) -> Floats:
        """Per history, the time under observation."""
        return np.add.reduceat(self.time - self.entry, np.flatnonzero(self.first_of_subject))

    @property
    def first_entries(self) -> Floats:
        """Per history, the time already spent in the first state."""
        return self.entry[self.first_of_subject]

    @property
    def may_continue(self) -> Mask:
        """Rows whose stay may go on in the next row, under that row's covariates."""
        return self.continues

    @property
    def arrow_counts(self) -> dict[tuple[str, str], int]:
        """What to write on any arrow that is drawn."""
        return self.transition_counts

    def may_show(self, pair: tuple[str, str]) -> bool:
        """Whether this transition may have happened in these data."""
        return pair in self.transition_counts

    def typical_lengths(self, pair: tuple[str, str]) -> tuple[Floats, Floats]:
        """To scale an axis by: of the stays that could end in the transition, and that did."""
        rows = self.origin == self.states.index(pair[0])
        times = self.time[rows]
        return times, times[self.destination[rows] == self.states.index(pair[1])]

    def for_counting(self) -> "Stays":
        """Stays from which to count who is where."""
        return self

    def with_state_renamed(self, old: str, new: str) -> Self:
        return replace(self, states=renamed(self.states, old, new))


def renamed(states: tuple[str, ...], old: str, new: str) -> tuple[str, ...]:
    return tuple(new if state == old else state for state in states)
