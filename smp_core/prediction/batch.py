"""Occupancy for many patients who are in one state, each with their own time in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smp_core.common.arrays import Floats, Integers, quietly
from smp_core.common.lazy import cached_property
from smp_core.execution import progress
from smp_core.prediction.caveats import NEGLIGIBLE
from smp_core.prediction.cost import Cost
from smp_core.prediction.methods import Method, early_time, solve
from smp_core.prediction.solvers import PATHS, Group
from smp_core.process.covariates import Columns
from smp_core.process.outlook import Outlook
from smp_core.process.process import Process
from smp_core.process.renewal import OCCUPANCY
from smp_core.process.stay import StayLaw
from smp_core.process.timescales import having_lasted

_NODES = (24, 32, 48, 64, 96, 144, 192, 384, 768)
_TRIAL_PATIENTS = 8
# The error in a probability that is aimed at while that is cheap, and the one that must be met.
_AIM, _TOLERANCE = 1e-4, 1.5e-3
_CHEAP_SECONDS, _CHEAP_SECONDS_EACH, _MOST_SECONDS_TO_REFINE = 0.5, 1.5e-4, 30.0
_IN_CACHE = 256  # patients in a piece whose arrays stay in the processor's cache
_MOST_PATHS, _FEWEST_PATHS = 20_000_000, 10_000
_MOST_STEPS_TABULATED = 200  # more are small enough to be spread between the nodes of a table
_WORK = "Predicting for each row"


@dataclass(frozen=True, eq=False)
class Batch:
    process: Process
    start: str
    elapsed: Floats
    columns: Columns
    times: Floats  # increasing, and not all zero
    # Where only averages matter: fewer paths each, from seeds of their own so that errors cancel.
    paths_each: int | None = None
    first_seed: int = 0

    def __len__(self) -> int:
        return len(self.elapsed)

    @cached_property
    def _states(self) -> tuple[str, ...]:
        return self.process.reachable(self.start)

    @cached_property
    def _method(self) -> Method:
        return Method.of(self.process, self.start)

    def seconds(self) -> float:
        """Roughly, at the least."""
        if self._method is Method.SIMULATED:
            return len(self) * self._paths / PATHS * self._alone(0).seconds(self.times)[0]
        return len(self) * self._cost(_NODES[2]).seconds

    def occupancy(self) -> tuple[Floats, float]:
        """Shape (patients, states of the process, times), and about its largest error."""
        found = np.zeros((len(self), len(self.process.states), len(self.times)))
        if self.start not in self.process.exits:
            found[:, self.process.states.index(self.start)] = 1
            return found, 0.0
        if self._method is Method.SIMULATED:
            for row in progress.each(_WORK, range(len(self))):
                found[row] = self._alone(row).simulated(self.times, self._paths)[OCCUPANCY]
            return found, 1.5 / self._paths**0.5
        nodes, error = self._nodes_needed()
        reached = [self.process.states.index(state) for state in self._states]
        for piece in progress.each(_WORK, self._cost(nodes).pieces(len(self), _IN_CACHE)):
            found[piece, reached] = self._solved(np.arange(piece.start, piece.stop), nodes)
        return found, error

    @quietly
    def cox_limits(self, state: str, follow_up: float) -> Floats:
        """Per patient, the time after which a stay there could outlast a Cox exit's follow-up."""
        limits = np.full(len(self), np.inf)
        exits = self.process.exits.get(state, ())
        if any(exit_.is_cox and exit_.clock == "stay" for exit_ in exits):
            for piece in self._cost(_NODES[0]).pieces(len(self)):
                spent = self.elapsed[piece, None] if state == self.start else np.zeros((1, 1))
                law = self.process.stay(state, self._of(np.arange(piece.start, piece.stop)))
                left = np.maximum(follow_up - spent, 0)
                staying = np.exp(having_lasted(law, spent).log_survival(left))
                limits[piece] = np.where(staying > NEGLIGIBLE, left, np.inf)[:, 0]
        return limits

    @property
    def _paths(self) -> int:
        return self.paths_each or min(max(_MOST_PATHS // len(self), _FEWEST_PATHS), PATHS)

    def _alone(self, row: int) -> Group:
        columns = self._of(np.array([row]))
        seed = self.first_seed + row if self.paths_each else 0
        return Group(self.process, self.start, float(self.elapsed[row]), columns, np.ones(1), seed)

    def _cost(self, nodes: int) -> Cost:
        return Cost.of(self.process, self._method, nodes, len(self.times))

    def _of(self, rows: Integers) -> Columns:
        return {name: values[rows] for name, values in self.columns.items()}

    @cached_property
    def _trial(self) -> Integers:
        """Some patients at random, and those at the ends of each column."""
        some = np.random.default_rng(0).permutation(len(self))[:_TRIAL_PATIENTS]
        values = [self.elapsed, *self.columns.values()]
        return np.unique([*some, *map(np.argmin, values), *map(np.argmax, values)])

    def _nodes_needed(self) -> tuple[int, float]:
        """The coarsest lattice that serves the trial patients as well as one much finer does."""
        cheap = max(_CHEAP_SECONDS, _CHEAP_SECONDS_EACH * len(self))
        solved: dict[int, Floats] = {}
        for nodes, finer, following in self._refinements():
            for each in {nodes, finer} - set(solved):
                pieces = self._cost(each).pieces(len(self._trial))
                solved[each] = np.vstack([self._solved(self._trial[p], each) for p in pieces])
            error = float(np.nan_to_num(np.abs(solved[nodes] - solved[finer])).max())
            seconds = len(self) * self._cost(following).seconds
            seconds += len(self._trial) * self._cost(2 * following).seconds
            tolerance = _AIM if seconds <= cheap else _TOLERANCE
            if error <= tolerance or seconds > _MOST_SECONDS_TO_REFINE:
                break
        return nodes, error

    def _refinements(self) -> Iterator[tuple[int, int, int]]:
        """Each lattice, the one that it is checked against, and the next to try."""
        for nodes, following in pairwise(_NODES):
            yield nodes, max(192, 2 * nodes), following

    def _laws(self, rows: Integers) -> tuple[dict[str, StayLaw], StayLaw, float]:
        """Of later stays; of the present one; and the time in it that its law still counts."""
        columns, spent = self._of(rows), self.elapsed[rows, None]
        later = self.process.entered(self.start) if self._method is Method.RENEWAL else ()
        laws = {state: self.process.stay(state, columns) for state in (self.start, *later)}
        present, elapsed = laws[self.start], float(spent[0, 0])
        if np.ptp(self.elapsed):
            present, elapsed = having_lasted(present, spent), 0.0
            for state in later:
                if len(laws[state].jumps) > _MOST_STEPS_TABULATED:
                    laws[state] = having_lasted(laws[state], np.zeros((1, 1)))
        return laws, present, elapsed

    @cached_property
    def _guides(self) -> tuple[dict[str, StayLaw], StayLaw, float]:
        laws, present, elapsed = self._laws(self._trial)
        return laws, present, early_time(present, elapsed, self.times)

    @quietly
    def _solved(self, rows: Integers, nodes: int) -> Floats:
        laws, present, elapsed = self._laws(rows)
        guides, present.guide, early = self._guides
        for state, law in laws.items():
            law.guide = guides[state]
        outlook = Outlook(
            self.process,
            self._states,
            self._of(rows),
            elapsed,
            passed=self.elapsed[rows, None] - elapsed,
            occupancy_only=True,
        )
        curves = solve(outlook, laws, self.times, nodes, early, present)[OCCUPANCY]
        return np.broadcast_to(curves, (len(rows), *curves.shape[1:]))
