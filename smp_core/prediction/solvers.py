"""The one driver of predictions: curves for profiles that start in one state of a process."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from smp_core.common.arrays import Floats, Integers, quietly
from smp_core.common.lazy import cached_property
from smp_core.errors import ModelError
from smp_core.execution import progress
from smp_core.prediction.cost import MOST_NUMBERS, Cost
from smp_core.prediction.methods import COARSE, ROUGH, Method, early_time, solve
from smp_core.prediction.simulated import changes_along
from smp_core.process.covariates import Columns
from smp_core.process.interventions import Intervention, intervened, on_exits_of
from smp_core.process.outlook import Outlook
from smp_core.process.paths import SamplePaths, sample_paths
from smp_core.process.process import Process
from smp_core.process.renewal import (
    CURVES,
    OCCUPANCY,
    REACHED,
    TIME_IN_STATE,
    VISITS,
    lattice_levels,
)
from smp_core.process.stay import StayLaw
from smp_core.process.timescales import having_lasted

# Per method, the change in a probability that halving the lattice may still make, and the most
# nodes. Steps make the curves jump, which no lattice follows exactly.
_REFINEMENT = {
    Method.RENEWAL: (5e-5, COARSE * 2**8),
    Method.FORWARD: (5e-5, COARSE * 2**6),
    Method.BY_ENTRY: (3e-4, COARSE * 2**3),
}
_FINEST_WITH_STEPS = COARSE * 2**3
_MOST_SECONDS_TO_REFINE = 1.0
PATHS, _PATHS_PER_DRAW, _TRIAL_PATHS = 100_000, 2000, 200
_STAYS_AT_ONCE, _SECONDS_PER_STAY = 2_000_000, 1e-6
# Each draw is applied to this many of a cohort's profiles.
_PROFILES_PER_DRAW = 10
_REFINED_PROFILES = 4
_MOST_STEPS_TABULATED = 200  # more are small enough to be spread between the nodes of a table
_SEEDS_APART = 1_000_003
_ESTIMATING, _DRAWING = "Predicting", "Working out the intervals"

Laws = dict[str, StayLaw]


class _Drawn(NamedTuple):
    parameters: Floats
    noise: int  # seeds their Cox baselines
    is_whole: bool  # a piece is not worth keeping


@dataclass(frozen=True, eq=False)
class Group:
    """Curves have shape (CURVES, states of the process, times), after a first axis of draws."""

    process: Process
    start: str
    elapsed: float
    columns: Columns  # one value per profile
    weights: Floats  # of the profiles; they sum to 1
    seed: int
    # For one profile: keeps its laws, at the estimate and at the draws, for another horizon.
    keep: Callable[[bool, Callable[[], Laws]], Laws] = lambda drawn, make: make()
    # Where each profile has its own time in the present state: that, with `elapsed` at zero.
    passed: Floats | None = None
    interventions: tuple[Intervention, ...] = ()
    # The profiles that place the nodes for all. By default, a few that span the weights.
    guiding: Integers | None = None

    def __post_init__(self) -> None:
        for each in self.interventions:
            each.check(self.process)
        if self.interventions and self.method is Method.SIMULATED:
            raise ModelError(
                "Hazards cannot be changed in a model that depends on the previous state or on "
                "earlier visits. Leave those covariates out."
            )

    @classmethod
    def of(
        cls,
        process: Process,
        start: str,
        spent: Floats,
        columns: Columns,
        weights: Floats | None = None,
        seed: int = 0,
    ) -> "Group":
        """Of profiles that have each `spent` their own time in the state."""
        elapsed, passed = (0.0, spent) if np.ptp(spent) else (float(spent[0]), None)
        weights = np.full(len(spent), 1 / len(spent)) if weights is None else weights
        return cls(process, start, elapsed, columns, weights, seed, passed=passed)

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, profiles: Integers) -> "Group":
        spent = np.broadcast_to(self.spent, len(self))[profiles]
        some = Group.of(self.process, self.start, spent, self._of(profiles), seed=self.seed)
        return replace(some, interventions=self.interventions)

    @property
    def spent(self) -> Floats:
        """The time in the present state, for each profile or for all alike."""
        return np.array([self.elapsed]) if self.passed is None else self.passed

    @cached_property
    def states(self) -> tuple[str, ...]:
        return self.process.reachable(self.start)

    @cached_property
    def method(self) -> Method:
        return Method.of(self.process, self.start, self.interventions)

    def seconds(self, times: Floats) -> tuple[float, float]:
        """Roughly what the estimate will take, and each draw. Raises if memory would not do."""
        if self.start not in self.process.exits:
            return 0.0, 0.0
        if self.method is Method.SIMULATED:
            per_path = self._stays_per_path(times) * _SECONDS_PER_STAY
            return PATHS * per_path, _PATHS_PER_DRAW * per_path
        rough, coarse, finer = (self.cost(n, times) for n in (ROUGH, COARSE, 2 * COARSE))
        if finer.numbers > MOST_NUMBERS:
            raise ModelError(
                f"A prediction over {len(self.process.states):,} states with this model needs too "
                "much memory. Merge states, ask for fewer times, or use parametric transitions "
                "that depend on the time in the state alone."
            )
        once = len(self) * coarse.seconds + len(self._few) * finer.seconds
        per_draw = min(len(self), _PROFILES_PER_DRAW) * rough.seconds
        lattices = len(np.unique(lattice_levels(times))) if self.method is Method.RENEWAL else 1
        return lattices * once, lattices * per_draw

    def estimate(self, times: Floats) -> tuple[Floats, float]:
        """The curves, and a bound on the numerical error of their probabilities."""
        if self.start not in self.process.exits:
            return self._staying(times), 0.0
        if self.method is Method.SIMULATED:
            return self.simulated(times, PATHS), 1.5 / PATHS**0.5
        solved = self.solver(times)
        tolerance, finest = _REFINEMENT[self.method]
        if any(len(law.jumps) for law in self._guides.values()):
            finest = _FINEST_WITH_STEPS
        first = current = solved(self._few)
        nodes, change = COARSE, np.inf
        while change > tolerance and nodes < finest:
            nodes *= 2
            previous, current = current, self._sharply(solved, times, nodes)
            change = np.abs((current - previous).mean(axis=0))[[OCCUPANCY, REACHED]].max()
            if self.cost(2 * nodes, times).seconds > _MOST_SECONDS_TO_REFINE:
                break
        if len(self._few) == len(self):
            return np.tensordot(self.weights, current, 1), float(change)
        # The coarse lattice errs much alike for all profiles, so a few show the correction.
        corrections = current - first
        curves = corrections.mean(axis=0)
        pieces = self.cost(COARSE, times).pieces(len(self))
        for piece in progress.each(_ESTIMATING, pieces):
            profiles = np.arange(piece.start, piece.stop)
            curves += np.tensordot(self.weights[piece], solved(profiles), 1)
        curves = np.maximum(curves, 0)
        curves[OCCUPANCY] /= curves[OCCUPANCY].sum(axis=0)
        doubt = corrections[:, [OCCUPANCY, REACHED]].std(axis=0).max()
        return curves, float(change + doubt)

    def deviations(self, times: Floats, draws: Floats, arrivals: bool = True) -> Floats:
        """How far each draw moves the curves. Errors of method cancel in the difference.

        Without `arrivals`, the chance of having reached a state on a cycle may be wrong.
        """
        total = np.zeros((len(draws), *self._staying(times).shape))
        if self.start not in self.process.exits:
            return total
        if self.method is Method.SIMULATED:
            for k in progress.each(_DRAWING, range(len(draws))):
                total[k] = self.simulated(times, _PATHS_PER_DRAW, draws[k], k)
            return np.asarray(total - self.simulated(times, _PATHS_PER_DRAW))
        solved = partial(self.solver(times), nodes=ROUGH, arrivals=arrivals)
        count = min(len(self), _PROFILES_PER_DRAW)
        picks: Integers = np.arange(count)[:, None]
        shares = self.weights
        if count < len(self):
            offsets = np.random.default_rng(self.seed).random(len(draws))
            picks = np.array([self.spread(count, offset) for offset in offsets]).T
            shares = np.full(count, 1 / count)
        cost, used = self.cost(ROUGH, times), np.unique(picks)
        central = np.vstack([solved(used[piece]) for piece in cost.pieces(len(used))])
        pieces = cost.pieces(len(draws))
        for k, piece in progress.each(_DRAWING, [(k, p) for k in range(count) for p in pieces]):
            pick = picks[k] if picks.shape[1] == 1 else picks[k, piece]
            drawn = _Drawn(draws[piece], self.seed + piece.start * _SEEDS_APART, len(pieces) == 1)
            total[piece] += shares[k] * (
                solved(pick, drawn=drawn) - central[np.searchsorted(used, pick)]
            )
        return total

    @quietly
    def destinations(self, draws: Floats | None = None) -> Floats:
        """Where the current stay ends in the long run, (batch, states); NaN with a Cox exit."""
        found = np.zeros((1 if draws is None else len(draws), len(self.process.states)))
        if self.start not in self.process.exits:
            return found
        many = draws is not None and len(self) > _PROFILES_PER_DRAW
        picks = self.spread(_PROFILES_PER_DRAW, 0.5) if many else np.arange(len(self))
        shares = np.full(len(picks), 1 / len(picks)) if many else self.weights
        for pick in picks[:, None] if draws is not None else [picks]:
            law = self.process.stay(self.start, self._of(pick), draws)
            if len(law.jumps):
                return found + np.nan
            law = self._present(law, pick, law.guide and self._present(law.guide, pick))
            table = intervened(law, on_exits_of(self.start, self.interventions), self.elapsed)
            p = table.incidence(table.grid(0.02 if draws is None else 0.2, self.elapsed))[..., -1].T
            weight = shares[np.searchsorted(picks, pick)]
            targets = [self.process.states.index(j) for j in law.destinations]
            found[:, targets] += (weight[:, None] * p).sum(axis=0) if draws is None else weight * p
        return found

    @cached_property
    def _tabulated(self) -> list[str]:
        """The states whose law is the same at every visit, and the present stay's."""
        live = [state for state in self.states if state in self.process.exits]
        return live if self.method is Method.RENEWAL else [self.start]

    @cached_property
    def _few(self) -> Integers:
        if self.guiding is not None:
            return self.guiding
        if len(self) <= _REFINED_PROFILES:
            return np.arange(len(self))
        return np.unique(self.spread(_REFINED_PROFILES - 1, 0.5))

    @cached_property
    def _guides(self) -> Laws:
        """One grid for all, so that a difference between two solutions owes nothing to it."""
        return self.keep(False, lambda: self._stays(self._few))

    def _stays(self, profiles: Integers, drawn: _Drawn | None = None) -> Laws:
        columns, draws = self._of(profiles), drawn[:2] if drawn else ()
        laws = {state: self.process.stay(state, columns, *draws) for state in self._tabulated}
        if self.passed is not None and self.method is Method.RENEWAL:
            for state in self.process.entered(self.start):
                if len(laws[state].jumps) > _MOST_STEPS_TABULATED:
                    laws[state] = having_lasted(laws[state], np.zeros((1, 1)))
        return laws

    def _laws(self, profiles: Integers, drawn: _Drawn | None) -> Laws:
        def make() -> Laws:
            laws = self._stays(profiles, drawn)
            for state, law in laws.items():
                law.guide = self._guides[state]
            return laws

        if drawn is None:
            return self._guides if np.array_equal(profiles, self._few) else make()
        return self.keep(True, make) if drawn.is_whole else make()

    def cost(self, nodes: int, times: Floats) -> Cost:
        """Of one profile or one draw."""
        entry_matters = any(map(self.process.depends_on_entry, self.process.exits))
        entry_matters |= any(len(each.moments) for each in self.interventions)
        method = Method.BY_ENTRY if entry_matters and nodes == ROUGH else self.method
        return Cost.of(self.process, method, nodes, len(times))

    def solver(self, times: Floats) -> Callable[..., Floats]:
        """Gives the curves of each of some profiles, on lattices that are laid out alike."""
        uneven = self.method is not Method.RENEWAL
        early = early_time(self._present_guide, self.elapsed, times) if uneven else 0.0
        return partial(self._solved, times, early)

    def _sharply(self, solved: Callable[..., Floats], times: Floats, nodes: int) -> Floats:
        """The guiding profiles; one by one if each meets its Cox steps at times of its own."""
        too_large = self.cost(nodes, times).numbers * len(self._few) > MOST_NUMBERS
        apart = too_large or not self._outlook(self._few).shares_steps
        return np.vstack([solved(p, nodes) for p in (self._few[:, None] if apart else [self._few])])

    def _outlook(self, profiles: Integers, drawn: _Drawn | None = None) -> Outlook:
        draws = drawn[:2] if drawn else ()
        outlook = Outlook(self.process, self.states, self._of(profiles), self.elapsed, *draws)
        passed = 0.0 if self.passed is None else self.passed[profiles, None]
        return replace(outlook, passed=passed, interventions=self.interventions)

    @cached_property
    def _present_guide(self) -> StayLaw:
        return self._present(self._guides[self.start], self._few)

    def _present(self, law: StayLaw, profiles: Integers, guide: StayLaw | None = None) -> StayLaw:
        """The law of the present stay, from the state's own."""
        if self.passed is None:
            return law
        left = having_lasted(law, self.passed[profiles, None])
        left.guide = guide
        return left

    def _of(self, profiles: Integers) -> Columns:
        return {name: values[profiles] for name, values in self.columns.items()}

    def spread(self, count: int, offset: float) -> Integers:
        """Profiles taken at even steps of their weight."""
        marks = (np.arange(count) + offset) / count
        return np.minimum(np.searchsorted(np.cumsum(self.weights), marks), len(self) - 1)

    def _staying(self, times: Floats) -> Floats:
        curves = np.zeros((len(CURVES), len(self.process.states), len(times)))
        here = self.process.states.index(self.start)
        curves[[OCCUPANCY, REACHED, VISITS], here] = 1
        curves[TIME_IN_STATE, here] = times
        return curves

    @quietly
    def _solved(
        self,
        times: Floats,
        early: float,
        profiles: Integers,
        nodes: int = COARSE,
        drawn: _Drawn | None = None,
        arrivals: bool = True,
    ) -> Floats:
        outlook = replace(self._outlook(profiles, drawn), occupancy_only=not arrivals)
        laws = self._laws(profiles, drawn)
        present = self._present(laws[self.start], profiles, self._present_guide)
        solved = np.moveaxis(solve(outlook, laws, times, nodes, early, present), 1, 0)
        curves = np.zeros((len(solved), len(CURVES), len(self.process.states), len(times)))
        curves[:, :, [self.process.states.index(state) for state in self.states]] = solved
        return np.broadcast_to(curves, (max(len(curves), len(profiles)), *curves.shape[1:]))

    def _stays_per_path(self, times: Floats) -> float:
        trial = self._paths(times.max(), _TRIAL_PATHS, self.seed)
        return max(len(trial.subject) / _TRIAL_PATHS, 1.0)

    def _paths(
        self,
        end: float,
        count: int,
        seed: int,
        draw: Floats | None = None,
        noise: int | None = None,
    ) -> SamplePaths:
        start = np.full(count, self.process.states.index(self.start))
        profiles = self.spread(count, 0.5)
        spent = self.elapsed if self.passed is None else self.passed[profiles]
        return sample_paths(
            self.process, start, self._of(profiles), end, seed, spent, draw, noise, coupled=True
        )

    def simulated(
        self, times: Floats, count: int, draw: Floats | None = None, noise: int | None = None
    ) -> Floats:
        # A hair later, so that Cox steps which add up to exactly a requested time are counted.
        times, runs = times * (1 + 1e-13), 1
        if count > _PATHS_PER_DRAW:
            runs += int(count * self._stays_per_path(times) / _STAYS_AT_ONCE)
        curves, size = self._staying(times), len(self.process.states)
        for run in progress.each(_ESTIMATING, range(runs)) if runs > 1 else [0]:
            paths = self._paths(
                times[-1], count // runs, self.seed + run * _SEEDS_APART, draw, noise
            )
            curves += changes_along(paths, count // runs, size, times) / runs
        curves[REACHED] = np.minimum(curves[REACHED], 1)
        return np.maximum(curves, 0)
