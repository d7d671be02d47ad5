"""The likelihood of visits under any laws, with as many nodes as each subject needs."""

from collections.abc import Iterator

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, quietly
from smp_core.errors import ModelError
from smp_core.execution import progress
from smp_core.fitting.likelihoods.visits.gaps import Gaps
from smp_core.fitting.likelihoods.visits.network import Network
from smp_core.fitting.likelihoods.visits.rules import rule
from smp_core.fitting.likelihoods.visits.stays import Tables
from smp_core.fitting.likelihoods.visits.tables import Grid, HazardTable
from smp_core.process.process import Process

# Per gap. The last only checks the one before. Three would often agree with four by accident.
NODES = (4, 6, 8, 12, 16, 24, 32, 48)
_GRID = 768
_PIECE = 400_000  # points that are worked on at once, roughly
_MOST_KEPT = 4_000_000  # points, at about 100 bytes each; any more are laid out anew each time
# Refinement ends at this many points, or at this many nodes on average, whichever comes later.
_MOST_POINTS, _MOST_MEAN_NODES = 3_000_000, 12
_MOST_FOR_A_SUBJECT = 20_000_000  # points, which cannot be worked on in pieces
_REFINED_SHARE = 0.85  # of the summed sizes of the errors, in each round of refinement


class TooManyVisitsError(ModelError):
    """One subject's visits are more than any law but a Markov chain's can be summed over."""


class RenewalLikelihood:
    def __init__(self, process: Process, gaps: Gaps, levels: Integers | None = None) -> None:
        """`levels` index `NODES`, for each subject."""
        self._process, self._gaps, self.weight = process, gaps, gaps.subject_weight
        self._levels = np.zeros(gaps.n_subjects, dtype=int) if levels is None else levels
        self._kept: dict[int, Network] = {}
        ends = {
            "stay": gaps.end - gaps.start[gaps.first][gaps.subject],
            "study": gaps.end,
            "age": gaps.end + gaps.age_at_zero,
        }
        unseen = np.bincount(gaps.subject, gaps.entered.sum(axis=1))
        self._stays = (unseen + 1) * (2 + np.bincount(gaps.subject) / 6)  # per subject, roughly
        if not self._can_take(self._levels + 1).all():
            raise TooManyVisitsError(
                f"A subject has {np.bincount(gaps.subject).max() + 1:,} visits, which is too many "
                "for these distributions on this graph. Use the exponential, keep fewer visits, "
                "or remove transitions that lead back."
            )
        self._centres = {
            name: np.log(np.average(np.abs(times), weights=gaps.weight))
            for name, times in ends.items()
        }

    @quietly
    def __call__(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each subject's weighted log-likelihood, and its gradient as (parameters, subjects)."""
        grids, n = self._grids(_GRID), self._gaps.n_subjects
        tables, room = self._tables(parameters, grids), _MOST_KEPT
        values, scores = np.zeros(n), np.zeros((len(parameters), n))
        for index, (subjects, level) in enumerate(self._pieces(self._levels, np.arange(n))):
            network = self._kept.get(index) or self._network(subjects, level, grids)
            if (room := room - network.n_points) > 0:
                self._kept[index] = network
            values[subjects], scores[:, subjects] = network.evaluate(parameters, tables, True)
        return values * self.weight, scores * self.weight

    @quietly
    def values(self, parameters: Floats) -> Floats:
        """Each subject's log-likelihood alone."""
        return self._values(parameters, self._levels, np.arange(self._gaps.n_subjects), _GRID)

    @quietly
    def refined(
        self, parameters: Floats, tolerance: float, most_nodes: int = NODES[-2]
    ) -> tuple["RenewalLikelihood", float, float]:
        """A likelihood that is within `tolerance` here, if one can be had; the log-likelihood with
        the next finer rule; and the difference that this made, which overstates its error.
        """
        levels, everyone = self._levels.copy(), np.arange(self._gaps.n_subjects)
        coarse = self._values(parameters, levels, everyone, _GRID)
        fine = self._values(parameters, levels + 1, everyone, 2 * _GRID)
        while True:
            changes = np.nan_to_num(fine - coarse, nan=1e6, posinf=1e6, neginf=1e6)
            # Errors of opposite sign cancel, but not by more than chance can be trusted to.
            by_chance = changes / np.sqrt(self.weight)
            error = max(abs(changes.sum()), float(np.linalg.norm(by_chance)))
            has_room = (np.array(NODES)[levels] < most_nodes) & self._can_take(levels + 2)
            sizes = np.where(has_room, np.abs(changes), 0)
            beyond_help = np.linalg.norm(by_chance[sizes == 0]) > tolerance
            if error <= tolerance or not sizes.any() or (beyond_help and sizes.sum() < error):
                break
            order = np.argsort(-sizes)
            count = np.searchsorted(np.cumsum(sizes[order]), _REFINED_SHARE * sizes.sum()) + 1
            worst = np.union1d(order[:count], np.flatnonzero(sizes > tolerance))
            finer = levels + np.isin(everyone, worst)
            allowed = max(_MOST_POINTS, self._stays.sum() * _MOST_MEAN_NODES**2)
            if self._stays @ np.array(NODES)[finer] ** 2 > allowed:
                break
            levels = finer
            coarse[worst] = fine[worst]
            fine[worst] = self._values(parameters, levels + 1, worst, 2 * _GRID)[worst]
        same = (levels == self._levels).all()
        better = self if same else RenewalLikelihood(self._process, self._gaps, levels)
        return better, float(fine.sum()), error

    def _can_take(self, levels: Integers) -> Mask:
        return np.asarray(
            self._stays * np.take(NODES, levels, mode="clip") ** 2 <= _MOST_FOR_A_SUBJECT
        )

    def _values(
        self, parameters: Floats, levels: Integers, subjects: Integers, size: int
    ) -> Floats:
        grids, values = self._grids(size), np.zeros(len(levels))
        tables = self._tables(parameters, grids)
        for some, level in self._pieces(levels, subjects):
            progress.report("Checking the numerical error", 0.0)
            values[some] = self._network(some, level, grids).evaluate(parameters, tables, False)[0]
        return values * self.weight

    def _pieces(self, levels: Integers, subjects: Integers) -> Iterator[tuple[Integers, int]]:
        for level in np.unique(levels[subjects]):
            alike = subjects[levels[subjects] == level]
            piece = np.cumsum(self._stays[alike]) * NODES[level] ** 2 // _PIECE
            for some in np.split(alike, np.flatnonzero(np.diff(piece)) + 1):
                yield some, level

    def _network(self, subjects: Integers, level: int, grids: dict[str, Grid]) -> Network:
        return Network(self._process, self._gaps.of_subjects(subjects), rule(NODES[level]), grids)

    def _grids(self, size: int) -> dict[str, Grid]:
        return {name: Grid(centre, size) for name, centre in self._centres.items()}

    def _tables(self, parameters: Floats, grids: dict[str, Grid]) -> Tables:
        return {
            exit_: HazardTable.of(exit_.law, parameters[exit_.span], grids[exit_.clock])
            for exits in self._process.exits.values()
            for exit_ in exits
        }
