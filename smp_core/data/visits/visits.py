"""Panel data: states seen only at visits, so that transition times are interval-censored."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask, following, latest, previous
from smp_core.common.lazy import cached_property
from smp_core.data.capabilities import Feature, Refusals
from smp_core.data.stays import CENSORED, PER_ROW, Stays, renamed
from smp_core.data.visits.refusals import REFUSALS
from smp_core.errors import DataError, ModelError

FIRST_VISIT = (
    "Each subject's first visit is taken to be the start of a stay. If they had already been in "
    "that state for a while, the shapes of its distributions describe time since that visit."
)
HALFWAY = (
    "These are the states found at the visits. A change counts from halfway between its two "
    "visits, and one that no visit found is missed, as before a death. A fitted model allows for "
    "both."
)
_OF_STAYS = ("origin", "destination", "time", "entry", "began")


class NeedsExactTimesError(ModelError):
    """Something that reads the lengths of stays was given visits."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Visits(Stays):
    """One row per visit, grouped by subject and in time order within each.

    The stays themselves were not seen. Their fields are never set, and reading one raises
    `NeedsExactTimesError`, so no calculation can take a visit for the time of a transition.
    A row's covariates hold until the next visit.
    """

    origin: Integers = field(init=False)
    destination: Integers = field(init=False)
    time: Floats = field(init=False)
    entry: Floats = field(init=False)
    began: Floats = field(init=False)

    seen_at: Floats = field(metadata=PER_ROW)  # study time
    seen: Integers = field(metadata=PER_ROW)  # index into `seen_labels`
    exact_states: tuple[str, ...] = ()  # every entry to these is recorded, at its own time
    unknown_states: dict[str, tuple[str, ...]] = field(default_factory=dict)

    refusal_error = NeedsExactTimesError

    if not TYPE_CHECKING:  # or every misspelt attribute would pass the type check

        def __getattr__(self, name: str) -> Any:
            if name in _OF_STAYS:
                raise NeedsExactTimesError(REFUSALS[Feature.RISK_SETS])
            raise AttributeError(name)

    def __len__(self) -> int:
        return len(self.seen_at)

    def __repr__(self) -> str:
        return f"<Visits: {self.n_visits} visits, {self.n_subjects} subjects, states {self.states}>"

    @property
    def refusals(self) -> Refusals:
        return {**super().refusals, **REFUSALS}

    @property
    def seen_labels(self) -> tuple[str, ...]:
        """The states, then the labels that stand for several."""
        return (*self.states, *self.unknown_states)

    def meanings(self, states: tuple[str, ...]) -> Mask:
        """(labels, states): which of these states each of `seen_labels` allows."""
        allowed = [self.unknown_states.get(label, (label,)) for label in self.seen_labels]
        return np.array([[state in some for state in states] for some in allowed])

    @cached_property
    def enters(self) -> Mask:
        """Rows at whose very time an exact state was entered. A repeat of one is a plain visit."""
        exact = np.isin(self.seen_labels, self.exact_states)[self.seen]
        named = self.first_of_subject | (self.seen < len(self.states))
        return exact & ~self.first_of_subject & (self.seen != previous(self.seen[latest(named)]))

    @property
    def start_states(self) -> Integers:
        return self.seen[self.first_of_subject]

    @property
    def start_times(self) -> Floats:
        return self.seen_at[self.first_of_subject]

    def followed_after(self, state: str) -> float:
        return self._longest_left(self.seen_at, self.seen_at, self.seen == self.states.index(state))

    def room_for_stays(self, state: str) -> Floats:
        """For each run of visits in a state, the time from the visit before it to the one after."""
        first, last = self.first_of_subject, following(self.first_of_subject)
        there = np.array(self.seen_labels)[self.seen] == state
        begins = np.flatnonzero(there & (first | ~previous(there)))
        ends = np.flatnonzero(there & (last | ~following(there)))
        room = self.seen_at[ends + ~last[ends]] - self.seen_at[begins - ~first[begins]]
        return room[room > 0] if room.any() else self.follow_up[self.follow_up > 0]

    @property
    def follow_up(self) -> Floats:
        """From each subject's first visit to the last."""
        first = self.first_of_subject
        return self.seen_at[following(first)] - self.seen_at[first]

    @property
    def _totals(self) -> tuple[int, int]:
        named = self.seen < len(self.states)
        changes = (np.diff(self.subject[named]) == 0) & (np.diff(self.seen[named]) != 0)
        return self.n_subjects, int(self.copies[named][1:] @ changes)

    @property
    def n_visits(self) -> int:
        return int(self.copies.sum())

    @property
    def n_gaps(self) -> int:
        return self.count(~self.first_of_subject)

    @cached_property
    def pair_counts(self) -> dict[tuple[str, str], int]:
        """How often each label followed each at successive visits. A pair is not a transition."""
        labels, later = self.seen_labels, ~self.first_of_subject
        counts = self._tally(np.roll(self.seen, 1) * len(labels) + self.seen, later)
        return {
            (labels[pair // len(labels)], labels[pair % len(labels)]): int(counts[pair])
            for pair in np.flatnonzero(counts)
        }

    def pair_table(self) -> pd.DataFrame:
        """`pair_counts`, with the earlier visit in the rows and the later one in the columns."""
        table = pd.DataFrame(0, index=list(self.seen_labels), columns=list(self.seen_labels))
        for (earlier, later), count in self.pair_counts.items():
            table.loc[earlier, later] = count
        return table[table.any(axis=1)].rename_axis(index="Seen in", columns="Next seen in")

    @cached_property
    def fingerprint(self) -> str:
        exact = np.isin(self.states, self.exact_states)
        meaning = exact.tobytes() + self.meanings(self.states).tobytes()
        return hashlib.sha256(self._digest().encode() + meaning).hexdigest()

    def to_frame(self) -> pd.DataFrame:
        """The visits layout: id, time, state and the covariates."""
        columns = {
            "id": self.subject_labels[self.subject],
            "time": self.seen_at,
            "state": np.array(self.seen_labels, dtype=object)[self.seen],
        }
        return self._with_covariates(columns)

    @property
    def extent(self) -> str:
        return f"{self.n_visits:,} visits"

    @property
    def first_entries(self) -> Floats:
        """A first visit begins a stay."""
        return np.zeros(self.n_histories)

    @property
    def may_continue(self) -> Mask:
        """A stay may go on past any visit that opens another gap."""
        later = np.append(~self.first_of_subject, [False, False])
        return later[1:-1] & later[2:]

    @property
    def arrow_counts(self) -> dict[tuple[str, str], int]:
        return self.pair_counts

    def may_show(self, pair: tuple[str, str]) -> bool:
        """Any transition may have happened between two visits."""
        return True

    def typical_lengths(self, pair: tuple[str, str]) -> tuple[Floats, Floats]:
        room = self.room_for_stays(pair[0])
        return room, room

    def for_counting(self) -> Stays:
        """With each change placed halfway between its two visits.

        Where all are seen on one schedule, this gives the prevalence at each visit exactly. The
        lengths of these stays are not estimates of anything.
        """
        first, named = self.first_of_subject, np.flatnonzero(self.seen < len(self.states))
        seen, at, opens = self.seen[named], self.seen_at[named], first[named]
        changes = opens | (seen != np.roll(seen, 1))
        began = np.where(opens | self.enters[named], at, (at + np.roll(at, 1)) / 2)[changes]
        rows, last = named[changes], np.roll(opens[changes], -1)
        end = self.start_times + self.follow_up
        ended = np.where(last, end[self.subject_number[rows]], np.roll(began, -1))
        if not (kept := ended > began).any():
            raise DataError("No subject has a second visit, so there is nothing to follow.")
        return Stays(
            states=self.states,
            subject=self.subject[rows[kept]],
            subject_labels=self.subject_labels,
            origin=self.seen[rows[kept]],
            destination=np.where(last, CENSORED, np.roll(self.seen[rows], -1))[kept],
            time=(ended - began)[kept],
            entry=np.zeros(kept.sum()),
            began=began[kept],
            covariates=self.covariates.take(rows[kept]).reset_index(drop=True),
            time_unit=self.time_unit,
            covariate_labels=self.covariate_labels,
            caution=HALFWAY,
            weight_kind=self.weight_kind,
            weight=self.weight[rows[kept]],
        )

    def with_state_renamed(self, old: str, new: str) -> Self:
        if new in self.unknown_states:
            raise DataError(f"{new!r} already stands for several states. Choose another name.")
        return replace(
            super().with_state_renamed(old, new),
            exact_states=renamed(self.exact_states, old, new),
            unknown_states={x: renamed(some, old, new) for x, some in self.unknown_states.items()},
        )
