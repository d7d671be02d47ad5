"""A few subjects whose histories differ, to be checked against their own rows."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.data.description import Episode
from smp_core.data.kinds import described

_LOOKED_AT = 2000  # subjects, at even steps through the data
_LONGEST = 30  # stays or visits of a history that are kept
_EASY_TO_READ = 5  # states of a path
Path = tuple[str | None, ...]  # None ends a path that was censored


@dataclass(frozen=True)
class History:
    subject: str
    rows: slice  # of the data
    episodes: tuple[Episode, ...]
    is_whole: bool  # or only its beginning is here
    at_visits: bool

    @property
    def path(self) -> Path:
        states = [*(episode.state for episode in self.episodes), self.episodes[-1].then]
        return (states[0], *(state for before, state in pairwise(states) if state != before))


def telling_histories(data: Stays, outcome: str | None, count: int = 3) -> list[History]:
    """The commonest path to the outcome and the commonest without it; then the most unlike them."""
    edges = np.append(np.flatnonzero(data.first_of_subject), len(data))
    numbers = np.unique(np.linspace(0, data.n_histories - 1, _LOOKED_AT).astype(int))
    by_path: dict[Path, list[History]] = defaultdict(list)
    for number in numbers:
        history = _history(data, slice(edges[number], edges[number + 1]))
        by_path[history.path].append(history)
    paths = sorted(by_path, key=lambda path: -sum(data.copies[h.rows.start] for h in by_path[path]))
    chosen = [path for path in paths if outcome in path][:1]
    without = [path for path in paths if outcome not in path]
    chosen += sorted(without, key=lambda path: path[-1] is not None)[:1]
    while len(chosen) < count and (others := [path for path in paths if path not in chosen]):
        seen = {step for path in chosen for step in pairwise(path)}
        chosen.append(max(others, key=lambda path: len({*pairwise(path[:_EASY_TO_READ])} - seen)))
    for alike in by_path.values():
        alike.sort(key=lambda history: history.episodes[-1].stop)
    found = [by_path[path].pop(len(by_path[path]) // 2) for path in chosen]
    spare = [history for path in chosen for history in reversed(by_path[path])]
    return (found + spare)[:count]


def _history(data: Stays, rows: slice) -> History:
    episodes = tuple(islice(described(data).episodes(rows), _LONGEST + 1))
    subject = str(data.subject_labels[data.subject[rows.start]])
    is_whole, at_visits = len(episodes) <= _LONGEST, not data.supports(Feature.STAY_LENGTHS)
    return History(subject, rows, episodes[:_LONGEST], is_whole, at_visits)
