"""A `Fit` to visits, with its Markov counterpart beside it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from itertools import islice

import numpy as np

from smp_core.common.arrays import weighted_median
from smp_core.data.visits.visits import Visits
from smp_core.errors import ModelError
from smp_core.execution import progress
from smp_core.fitting.data_summary import DataSummary
from smp_core.fitting.fixed_design import FixedDesign
from smp_core.fitting.follow_up import Coverage
from smp_core.fitting.visits.markov_test import (
    MarkovTest,
    holds_markov,
    is_markov,
    markov_counterpart,
    weibull_counterpart,
)
from smp_core.fitting.visits.maximum import described
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.fitting.visits.result import VisitsFit
from smp_core.fitting.visits.search import search
from smp_core.fitting.visits.starts import starts
from smp_core.model import Model, Transition
from smp_core.process.axes import on_own_axis

# Gives the fit of a model, from a cache or else by the function.
Remember = Callable[[Hashable, Callable[[], VisitsFit]], VisitsFit]

# Points at which one fit may evaluate its stays: a few minutes' worth, or more for large data.
_MOST_WORK, _WORK_PER_GAP = 500_000_000, 100_000
_GIVEN_UP = (
    "The fit to the visits was given up, since it took far more work than such fits need. That "
    "happens when states flicker between visits, or subjects have very many visits. Use the "
    "exponential for transitions into and out of short stays, merge states that flicker, or remove "
    "transitions that lead back."
)


def fit_visits(
    visits: Visits, model: Model, remember: Remember, fixed: FixedDesign | None = None
) -> VisitsFit:
    with progress.part(None, 0.0, 1.0):
        return remember(model, lambda: _with_markov(PanelProblem(visits, model, fixed), remember))


def _with_markov(problem: PanelProblem, remember: Remember) -> VisitsFit:
    visits, model, plain = problem.visits, problem.model, markov_counterpart(problem.model)
    if is_markov(model):
        return _fitted(problem, None)
    direct = holds_markov(model)
    with progress.part("Fitting the Markov model", 0.0, 0.1):
        markov = remember(plain, lambda: _fitted(PanelProblem(visits, plain), None))
    with progress.part(None, 0.1, 1.0 if direct else 0.75):
        fitted = _fitted(problem, markov)
    with progress.part("Testing the Markov model", 0.75, 1.0):
        wider = fitted if direct else _with_weibull_intensities(visits, model, markov, remember)
    statistic, df = None, (wider or fitted).n_parameters - markov.n_parameters
    if wider and wider.loglik is not None and markov.loglik is not None and df > 0:
        sound = wider.rankable and markov.rankable
        gain = max(wider.loglik - markov.loglik, 0.0) / wider.design_effect_beyond(markov)
        statistic = 2 * gain if sound else None
    return replace(fitted, markov_test=MarkovTest(markov, statistic, df, direct))


def _with_weibull_intensities(
    visits: Visits, model: Model, markov: VisitsFit, remember: Remember
) -> VisitsFit | None:
    """None if that is too much work, which costs only the test."""
    weibull = weibull_counterpart(model)
    try:
        return remember(
            (weibull, "from one start"), lambda: _fitted(PanelProblem(visits, weibull), markov, 1)
        )
    except ModelError:
        return None


def _fitted(
    problem: PanelProblem, markov: VisitsFit | None, most_starts: int | None = None
) -> VisitsFit:
    tried = islice(starts(problem, markov.process if markov else None), most_starts)
    with progress.limited(
        max(_MOST_WORK, _WORK_PER_GAP * len(problem.gaps)), ModelError(_GIVEN_UP)
    ):
        best = search(problem, tried)
    problem.settle(best.optimum.parameters)
    maximum, covariance, effect = described(problem, best)
    return VisitsFit(
        problem.visits,
        problem.model,
        problem.process,
        covariance,
        maximum,
        _summary(problem),
        {transition.pair: _coverage(problem, transition) for transition in problem.transitions},
        best.error,
        design_effect=effect,
    )


def _summary(problem: PanelProblem) -> DataSummary:
    states = problem.states
    return DataSummary(
        problem.visits.n_gaps,
        {state: problem.longest_stay(state) for state in states},
        dict.fromkeys(states, 0.0),
    )


def _coverage(problem: PanelProblem, transition: Transition) -> Coverage:
    """Over the gaps in which its origin may have been occupied."""
    gaps, origin = problem.gaps, problem.states.index(transition.origin)
    opens = gaps.opening[:, origin] & (gaps.first | ~np.roll(gaps.opening[:, origin], 1))
    earlier = np.where(gaps.first | (np.roll(gaps.enters, 1) == origin), 0, np.roll(gaps.length, 1))
    entries = (gaps.start - earlier / 2)[opens] if opens.any() else (gaps.start + gaps.end) / 2
    weight = gaps.weight[opens] if opens.any() else gaps.weight
    usual_entry, rows = weighted_median(entries, weight), gaps.at_risk(origin)
    if transition.timescale == "stay":
        longest = max(map(problem.longest_stay, problem.states))
        span = np.array([[0.0], [problem.longest_stay(transition.origin)]])
        return Coverage(span, longest, usual_entry)
    axis = on_own_axis(problem.rows, transition)
    first, last = axis.entry[rows].min(), axis.time[rows].max()
    return Coverage(np.array([[first], [last]]), float(axis.time.max()), usual_entry)
