"""What a graph allows to have happened between visits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, Mask, latest
from smp_core.common.lazy import cached_property
from smp_core.data.stays import Stays
from smp_core.data.visits.visits import Visits
from smp_core.errors import DataError, listing
from smp_core.execution.cache import CachePerOwner

Pair = tuple[str, str]
_GUESSES = CachePerOwner()


def ranks(first: Mask) -> Integers:
    """Each row's position among its subject's rows."""
    return np.arange(len(first)) - latest(first)


def by_rank(rank: Integers) -> list[Integers]:
    """Everybody's first rows, then everybody's second, and so on."""
    return np.split(np.argsort(rank, kind="stable"), np.cumsum(np.bincount(rank))[:-1])


@dataclass(frozen=True, eq=False)
class Paths:
    """Masks are (rows, states). Those about a gap are on the row that ends it."""

    visits: Visits
    transitions: Sequence[Pair]

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The data's, then any that only the graph has."""
        drawn = (state for pair in self.transitions for state in pair)
        return tuple(dict.fromkeys([*self.visits.states, *drawn]))

    @cached_property
    def _arrows(self) -> Mask:
        return np.array([[(i, j) in self.transitions for j in self.states] for i in self.states])

    @cached_property
    def _unseen_step(self) -> Mask:
        return self._arrows & ~np.isin(self.states, self.visits.exact_states)

    @cached_property
    def _unseen(self) -> Mask:
        """Where each state can lead, itself included, without an entry being recorded."""
        leads = self._unseen_step | np.eye(len(self.states), dtype=bool)
        for _ in range(len(leads).bit_length()):
            leads = leads @ leads
        return leads

    @cached_property
    def _later_rows(self) -> list[Integers]:
        return by_rank(ranks(self.visits.first_of_subject))[1:]

    def _reached(self, before: Mask, rows: Integers) -> Mask:
        """The states that can hold just before each of these visits."""
        no_time = self.visits.seen_at[rows] == self.visits.seen_at[rows - 1]
        return np.where(no_time[:, None], before, before @ self._unseen)

    @cached_property
    def _forward(self) -> tuple[Mask, Mask]:
        """The states that each row allows, given the rows before; and the rows that allow none."""
        possible = self.visits.meanings(self.states)[self.visits.seen]
        impossible = np.zeros(len(possible), dtype=bool)
        for rows in self._later_rows:
            reached = self._reached(possible[rows - 1], rows)
            reached = np.where(self.visits.enters[rows, None], reached @ self._arrows, reached)
            impossible[rows] = ~(possible[rows] & reached).any(axis=1)
            possible[rows] &= reached | impossible[rows, None]
        return possible, impossible

    @property
    def impossible(self) -> Integers:
        return np.flatnonzero(self._forward[1])

    def possibilities(self) -> tuple[Mask, Mask, Mask]:
        """Given all of a subject's rows, the states that may have been: held at a visit; held just
        before it; and entered unseen in the gap before it.
        """
        held = self._forward[0].copy()
        ending, entered = np.zeros_like(held), np.zeros_like(held)
        for rows in reversed(self._later_rows):
            wanted = np.where(
                self.visits.enters[rows, None], held[rows] @ self._arrows.T, held[rows]
            )
            has_time = (self.visits.seen_at[rows] > self.visits.seen_at[rows - 1])[:, None]
            leading = np.where(has_time, wanted @ self._unseen.T, wanted)
            held[rows - 1] &= leading
            ending[rows] = wanted & self._reached(held[rows - 1], rows)
            entered[rows] = has_time & leading & (held[rows - 1] @ self._unseen_step @ self._unseen)
        return held, ending, entered


def impossible_rows(visits: Visits, transitions: Iterable[Pair]) -> pd.DataFrame:
    """The visits that no path along these transitions can reach: row, id, time, from and to."""
    rows = Paths(visits, tuple(transitions)).impossible
    labels = np.array(visits.seen_labels, dtype=object)
    return pd.DataFrame(
        {
            "row": rows + 1 if visits.file_rows is None else visits.file_rows[rows],
            "id": visits.subject_labels[visits.subject[rows]],
            "time": visits.seen_at[rows],
            "from": labels[visits.seen[rows - 1]],
            "to": labels[visits.seen[rows]],
        }
    )


def impossible_sentence(rows: pd.DataFrame) -> str:
    """For a frame from `impossible_rows` that is not empty."""
    kinds = [
        f"{earlier!r} then {later!r} (row {listing(found['row'], 5)})"
        for (earlier, later), found in rows.groupby(["from", "to"], sort=False)
    ]
    return (
        f"The graph has no path for {len(rows):,} of the visits: {listing(kinds, 6)}. Add the "
        "transitions that lead there, or correct the rows; they are not dropped for you."
    )


def guessed_graph(visits: Visits) -> tuple[Pair, ...]:
    """The pairs seen, but for those that a detour of commoner pairs explains.

    A pair that ends in an exact state is kept: death can usually come from any state.

    Parameters
    ----------
    visits
        From `smp_core.load`, in the layout "visits".

    Returns
    -------
    tuple
        The origin and destination of each transition.

    Examples
    --------
    >>> import smp_core
    >>> rows = b"id,time,state\\n1,0,Well\\n1,1,Well\\n1,2,Ill\\n1,3,Ill"
    >>> smp_core.guessed_graph(smp_core.load(rows, {"layout": "visits"}))
    (('Well', 'Ill'),)
    """
    if not isinstance(visits, Visits):
        raise DataError("Only visits need a guess. Exact stays have their `transition_counts`.")
    if visits.report and (drawn := visits.report.mapping.transitions):
        names = dict(zip(visits.report.state_labels, visits.states, strict=True))
        shown = visits.report.mapping.shown
        return tuple((names.get(i, shown(i)), names.get(j, shown(j))) for i, j in drawn)
    counts = {
        pair: count
        for pair, count in visits.pair_counts.items()
        if pair[0] != pair[1] and {*pair} <= {*visits.states}
    }
    kept: list[Pair] = []
    for pair in sorted(counts, key=lambda pair: -counts[pair]):
        if pair[1] in visits.exact_states or not _leads(visits, kept, pair):
            kept.append(pair)
    for pair in reversed(kept.copy()):  # a long step that was commoner than one of its parts
        others = [other for other in kept if other != pair]
        low, high = sorted(map(visits.states.index, pair))
        between = [o for o in others if all(low <= visits.states.index(s) <= high for s in o)]
        if pair[1] not in visits.exact_states and _leads(visits, between, pair):
            kept = others
    while len(rows := Paths(visits, kept).impossible):  # what only a label for several states shows
        meanings = visits.meanings(visits.states)
        earlier, later = (np.flatnonzero(meanings[visits.seen[rows[0] - k]]) for k in (1, 0))
        needed = [(visits.states[i], visits.states[j]) for i in earlier for j in later if i != j]
        if not (new := [pair for pair in needed if pair not in kept]):
            break
        kept.append(new[0])
    return tuple(sorted(kept, key=lambda pair: tuple(map(visits.states.index, pair))))


def found_transitions(data: Stays) -> dict[Pair, int]:
    """Those observed, with their events; for visits, those guessed, with their pairs."""
    if not isinstance(data, Visits):
        return data.transition_counts
    return _GUESSES.of(data).get(
        "counts", lambda: {pair: data.pair_counts.get(pair, 0) for pair in guessed_graph(data)}
    )


def explains(data: Stays, transitions: Sequence[Pair]) -> bool:
    """Whether a model with these transitions allows all that was seen."""
    if isinstance(data, Visits):
        return not len(Paths(data, transitions).impossible)
    return set(data.transition_counts) <= set(transitions)


def _leads(visits: Visits, transitions: Sequence[Pair], pair: Pair) -> bool:
    origin, destination = map(visits.states.index, pair)
    return bool(Paths(visits, transitions)._unseen[origin, destination])
