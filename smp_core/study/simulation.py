"""Stays drawn from a truth, for a population, under censoring."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers
from smp_core.common.json_values import MODEL, plain
from smp_core.data.stays import Stays
from smp_core.errors import ModelError, listing
from smp_core.fitting import Fit
from smp_core.prediction.request import uses_study_time
from smp_core.process.covariates import ENTRY_TIME, HISTORY
from smp_core.process.paths import MOST_STAYS, sample_paths
from smp_core.study.population import Population, Rows, read_population, rows_of
from smp_core.study.schedule import Schedule
from smp_core.study.truth import Truth, read_truth, truth_of_fit

_FEWEST_WEIGHTED = 10_000  # rows that stand for a weighted sample
DESIGN_KEYS = ("follow_up", "dropout_rate", "start", "covariates", "visits")


def simulate(
    truth: Fit | Mapping[str, Any],
    n_subjects: int,
    *,
    seed: int,
    follow_up: float | Sequence[float] | None = None,
    dropout_rate: float | None = None,
    start: str | Mapping[str, float] | None = None,
    covariates: pd.DataFrame | Mapping[str, Mapping[str, Any]] | None = None,
    visits: float | Mapping[str, Any] | None = None,
) -> Stays:
    """Draw stays from a fit, or from a model with true values in the form of `fit.to_dict()`.

    What is left as None comes from the truth's `"design"`, if it has one. Failing that, nobody is
    censored; a fit's own subjects supply the covariates and first states; and a written truth
    starts in its first state. Raises `ModelError` with the cause.

    Parameters
    ----------
    truth
        A fit, or a model's dictionary with the true parameters and coefficients.
    n_subjects, seed
        How many subjects to draw; the same seed gives the same stays.
    follow_up
        How long each subject is watched, or the two ends of a uniform range for that.
    dropout_rate
        Adds exponential loss to follow-up.
    start
        A state, or shares by state.
    covariates
        A table whose rows are resampled, or a distribution for each covariate.
    visits
        To see the states only at visits: the time between them, or a dictionary with "every"
        and any of "jitter" (a share of that), "missed" (a chance) and "exact_states".

    Returns
    -------
    Stays
        As `load` gives.

    Examples
    --------
    >>> move = {"from": "Well", "to": "Ill", "family": "exponential", "parameters": {"scale": 2}}
    >>> simulate({"approach": "intensity", "transitions": [move]}, 50, seed=1, follow_up=3)
    <Stays: 50 stays, 50 subjects, states ('Well', 'Ill')>
    """
    scenario = Scenario.of(
        truth,
        follow_up=follow_up,
        dropout_rate=dropout_rate,
        start=start,
        covariates=covariates,
        visits=visits,
    )
    return scenario.sample(n_subjects, np.random.SeedSequence(MODEL.whole(seed, "The seed", 0)))


@dataclass(frozen=True, eq=False)
class Scenario:
    """A truth with its design, checked once and then sampled any number of times."""

    truth: Truth
    population: Population
    start: Floats | None  # shares by state; None: each resampled subject's own first state
    follow_up: tuple[float, float]
    dropout_rate: float
    schedule: Schedule | None = None

    @classmethod
    def of(cls, source: object, **given: Any) -> "Scenario":
        """Takes the keywords of `simulate` that are in `DESIGN_KEYS`."""
        design = _design(source) | {key: value for key, value in given.items() if value is not None}
        if isinstance(source, Fit):
            own = "covariates" not in design
            population = subjects_of(source) if own else read_population(design["covariates"])
            truth = truth_of_fit(source)
            _check_covariates(truth, population)
            design.setdefault("start", None if own else first_states(source))
        else:
            assert isinstance(source, Mapping)
            population = read_population(design.get("covariates", {}))
            truth = read_truth(source, population.covariates)
            design.setdefault("start", truth.model.origins[0])
        scenario = cls(
            truth,
            population,
            None if design["start"] is None else _start_shares(truth, design["start"]),
            _follow_up(design.get("follow_up", math.inf)),
            MODEL.number(design.get("dropout_rate", 0.0), '"dropout_rate"', 0),
            Schedule.of(design["visits"], truth.process) if "visits" in design else None,
        )
        scenario._check_that_paths_end()
        return scenario

    def sample(self, n_subjects: int, seed: np.random.SeedSequence) -> Stays:
        count, process = MODEL.whole(n_subjects, "The number of subjects", 1), self.truth.process
        if count > MOST_STAYS:
            raise ModelError(f"At most {MOST_STAYS:,} subjects can be simulated, not {count:,}.")
        rng = np.random.default_rng(seed)
        table, start = self.population.draw(count, rng)
        if start is None or self.start is not None:
            start = rng.choice(len(process.states), count, p=self.start)
        joined = table.pop(ENTRY_TIME).to_numpy(float) if ENTRY_TIME in table else np.zeros(count)
        columns = self._columns(table) | {ENTRY_TIME: joined}
        if any(
            (process.reading_at_entry(scale, columns) < 0).any() for scale in process.timescales
        ):
            raise ModelError(
                "Some subjects would start at a negative age or study time. Change how "
                f"{process.age_covariate or ENTRY_TIME!r} is distributed."
            )
        horizons = self._horizons(count, rng)
        paths = sample_paths(
            process,
            start,
            columns,
            horizons,
            int(rng.integers(2**63)),
        )
        if len(endless := paths.origin[~np.isfinite(paths.length)]):
            raise ModelError(
                f"Some stays in {process.states[endless[0]]!r} never end under this model. "
                'Set a "follow_up" time.'
            )
        stays = Stays(
            process.states,
            paths.subject,
            pd.RangeIndex(1, count + 1),
            paths.origin,
            paths.destination,
            paths.length,
            np.zeros(len(paths.length)),
            paths.began + joined[paths.subject],
            table.take(paths.subject).reset_index(drop=True),
            self.truth.time_unit,
            covariate_labels={z: label for z, label in self.truth.labels.items() if z in table},
        )
        return self.schedule.observe(stays, horizons, rng) if self.schedule else stays

    def _columns(self, table: pd.DataFrame) -> dict[str, Floats]:
        columns = {}
        for name, covariate in self.truth.process.covariates.items():
            if name in HISTORY:
                columns[name] = np.zeros(1)
            elif covariate.levels:
                codes = np.array([covariate.coded(level) for level in table[name].cat.categories])
                columns[name] = codes[table[name].cat.codes]
            else:
                columns[name] = table[name].to_numpy(dtype=float)
        return columns

    def _horizons(self, count: int, rng: np.random.Generator) -> Floats:
        low, high = self.follow_up
        ends = np.full(count, high) if low == high else high - (high - low) * rng.random(count)
        if not self.dropout_rate:
            return ends
        return np.minimum(ends, rng.exponential(1 / self.dropout_rate, count))

    def _check_that_paths_end(self) -> None:
        if self.dropout_rate or math.isfinite(self.follow_up[1]):
            return
        process = self.truth.process
        for state in process.exits:
            if all(later in process.exits for later in process.reachable(state)):
                raise ModelError(
                    f"From {state!r} no final state can be reached, so a path would go on for "
                    'ever. Set a "follow_up" time.'
                )


def subjects_of(fit: Fit) -> Rows:
    """The covariates that the model reads, as they stood on each subject's first row."""
    first = np.flatnonzero(fit.data.first_of_subject)[_population(fit)]
    names = [name for name in fit.model.variables if name not in HISTORY]
    table = fit.data.covariates[list(map(fit.data.spelling, names))].set_axis(names, axis=1)
    if uses_study_time(fit) and fit.data.start_times.any():
        joined = fit.data.start_times[np.cumsum(fit.data.first_of_subject) - 1]
        table = table.assign(**{ENTRY_TIME: joined})  # they join the study as theirs did
    return rows_of(table.take(first), _first_states(fit))


def first_states(fit: Fit) -> dict[str, float]:
    counts = np.bincount(_first_states(fit))
    return {fit.data.states[k]: float(counts[k] / counts.sum()) for k in np.flatnonzero(counts)}


def _first_states(fit: Fit) -> Integers:
    return fit.data.start_states[_population(fit)]


def _population(fit: Fit) -> Integers:
    """The histories, each about as often as its weight says.

    A subject first seen in a state that nobody left has no path to simulate.
    """
    data = fit.data
    can_leave = np.array([state in fit.process.exits for state in data.states])
    weight = data.weight[data.first_of_subject] * can_leave[data.start_states]
    if data.weight_kind == "sampling":
        weight = weight * max(1, _FEWEST_WEIGHTED / weight.sum())
    repeats = np.diff(np.cumsum(weight).round(), prepend=0).astype(int)
    return np.repeat(np.arange(len(weight)), repeats)


def _design(source: object) -> dict[str, Any]:
    if isinstance(source, Fit):
        return {}
    if not isinstance(source, Mapping):
        raise ModelError(
            "The truth must be a fit, or a model written as a dictionary with true "
            f'"parameters" on each transition, not a {type(source).__name__}.'
        )
    design = source.get("design", {})
    if not isinstance(design, Mapping) or set(design) - set(DESIGN_KEYS):
        raise ModelError(f'"design" takes {listing(DESIGN_KEYS)}, not {design!r}.')
    return {key: value for key, value in design.items() if value is not None}


def _check_covariates(truth: Truth, population: Population) -> None:
    offered = population.covariates
    for name, needed in truth.process.covariates.items():
        if name in HISTORY:
            continue
        if name not in offered:
            raise ModelError(f'The fit uses {name!r}, which "covariates" lacks. Add it.')
        if bool(offered[name].levels) != bool(needed.levels):
            kind = f"the levels {listing(needed.levels)}" if needed.levels else "numbers"
            raise ModelError(f'In "covariates", {name!r} must hold {kind}, as in the fit.')
        for level in offered[name].levels:
            needed.coded(level)


def _start_shares(truth: Truth, start: object) -> Floats:
    given = MODEL.shares(start if isinstance(start, Mapping) else {start: 1}, '"start"')
    process = truth.process
    if stuck := [repr(state) for state in given if state not in process.exits]:
        raise ModelError(
            f"Subjects cannot start in {listing(stuck)}, which no transition leaves. "
            f"Start in one of {listing(map(repr, process.exits))}."
        )
    return np.array([given.get(state, 0.0) for state in process.states])


def _follow_up(given: object) -> tuple[float, float]:
    if not isinstance(given := plain(given), list | tuple):
        endless = isinstance(given, float) and given == math.inf
        time = math.inf if endless else MODEL.positive(given, '"follow_up"')
        return time, time
    if len(given) != 2:
        raise ModelError(f'"follow_up" is one time, or the shortest and longest, not {given!r}.')
    low = MODEL.number(given[0], "The shortest follow-up", 0)
    high = MODEL.positive(given[1], "The longest follow-up")
    if high < low:
        raise ModelError(
            f"The shortest follow-up, {low:g}, is above the longest, {high:g}. Change one of them."
        )
    return low, high
