"""From the data and a transition's settings to the laws and rows that a likelihood needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, as_slice
from smp_core.data.stays import Stays
from smp_core.errors import DataError, ModelError
from smp_core.execution.cache import ResultCache
from smp_core.fitting.blocks.block import Optimum, Tally
from smp_core.fitting.fixed_design import FixedDesign
from smp_core.fitting.inference.sandwich import Scores, design_effect
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.optimise.conditioning import conditioned
from smp_core.model import Pair, Transition
from smp_core.process.axes import on_own_axis
from smp_core.process.covariates import PREVIOUS_STATE, Columns, Covariate, column
from smp_core.process.design import DesignMatrix, Predictor
from smp_core.process.laws import ParametricLaw

MOST_TERMS = 500
_NEARLY_COLLINEAR = 1000.0  # variance inflation
# Choosing a model asks for the same regressions and laws many times. Of large ones, only the
# last law, its regression and that of the odds are kept, which the next exit usually shares.
_FEWEST_KEPT, _MOST_KEPT, _MOST_ROWS_KEPT = 3, 128, 300_000


class _Scored(Protocol):
    def scores(self, parameters: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Regression:
    predictor: Predictor
    working_columns: Floats
    columns: Columns
    axis: Stays  # the data, on the transition's timescale
    copies: Integers | None  # per row, with counts
    _tallies: dict[bytes, Tally] = field(default_factory=dict)

    def tally(self, events: Mask) -> Tally:
        if (key := np.packbits(events).tobytes()) not in self._tallies:
            self._tallies[key] = self._tally(events)
        return self._tallies[key]

    def _tally(self, events: Mask) -> Tally:
        design = self.predictor.design
        constant, absent, eventless = [], [], []
        for name, covariate in design.covariates.items():
            values = self.columns[name]
            low, high = values.min(), values.max()
            if low == high:
                constant.append(name)
                continue
            if covariate.levels:
                codes = np.arange(len(covariate.levels), dtype=float)
                index = values.astype(int)
            elif all(((part == low) | (part == high)).all() for part in (values[:100], values)):
                codes, index = np.array([low, high]), (values == high).astype(int)
            else:
                continue
            at_risk = np.bincount(index, minlength=len(codes)) > 0
            ended = np.bincount(index[events], minlength=len(codes)) > 0
            # The graph, not a gap in the data, rules out most previous states.
            absent += [(name, float(code)) for code in codes[~at_risk] if name != PREVIOUS_STATE]
            eventless += [(name, float(code)) for code in codes[at_risk & ~ended]]
        count = int((events if self.copies is None else self.copies[events]).sum())
        return Tally(
            count,
            tuple(constant),
            tuple(absent),
            tuple(eventless),
            self._inflated(),
        )

    def _inflated(self) -> tuple[str, ...]:
        design = self.predictor.design
        if design.interactions or len(design.covariates) < 2:
            return ()  # a product is collinear with its factors by construction
        unexplained = (self.predictor.to_coefficients**2).sum(axis=1)
        return tuple(
            term.name
            for term, inverse in zip(design.terms, unexplained, strict=True)
            if term.name in self.columns
            and inverse * self._variance(self.columns[term.name]) > _NEARLY_COLLINEAR
        )

    def _variance(self, values: Floats) -> float:
        copies = self.copies
        return float(values.var() if copies is None else np.cov(values, fweights=copies, ddof=0))


class StateRows:
    """The rows at risk in one state."""

    def __init__(
        self,
        stays: Stays,
        origin: int,
        covariates: Mapping[str, Covariate],
        fixed: FixedDesign | None = None,
    ) -> None:
        self.stays, self.covariates, self._fixed = stays, covariates, fixed
        self.rows: Integers = np.flatnonzero(stays.origin == origin)
        # The same rows. Where they are consecutive, columns of them need no copy.
        self._picked = as_slice(self.rows)
        # One row per stay, so that cutting a stay in two moves no knot or anchor.
        self._last = ~stays.continues[self._picked]
        self._copies = stays.copies[self._picked] if stays.weight_kind == "count" else None
        self._columns: dict[str, Floats] = {}
        self._axes: dict[tuple[str, str | None], Stays] = {}
        room = _MOST_ROWS_KEPT // max(len(self.rows), 1)
        self._kept = ResultCache(min(max(room, _FEWEST_KEPT), _MOST_KEPT))

    def _axis(self, transition: Transition) -> Stays:
        if (key := (transition.timescale, transition.age_covariate)) not in self._axes:
            self._axes[key] = on_own_axis(self.stays, transition)
        return self._axes[key]

    def column(self, name: str) -> Floats:
        if name not in self._columns:
            values = column(self.stays, name)[self._picked]
            if (missing := ~np.isfinite(values)).any():
                subjects = self.stays.subject_labels[
                    np.unique(self.stays.subject[self.rows[missing]])
                ]
                count = self.stays.copies[self.rows[missing]].sum()
                raise DataError.about(
                    subjects,
                    f"The covariate {name!r} is missing in {count:,} stays",
                    "Choose a remedy for missing covariates on the Data page or in the mapping, "
                    "so that every model uses the same rows.",
                )
            self._columns[name] = values
        return self._columns[name]

    def sample(self, destinations: Sequence[int], regressions: Sequence[Regression]) -> Sample:
        columns = tuple(regression.working_columns for regression in regressions)
        return replace(Sample.of(regressions[0].axis, self._picked, destinations), columns=columns)

    def design_effect(self, likelihood: _Scored, optimum: Optimum) -> float:
        if self.stays.weight_kind != "sampling" or not optimum.sound:
            return 1.0
        scores = Scores(self.rows, likelihood.scores(optimum.parameters))
        return design_effect(optimum.covariance, [scores], self.stays)

    def regression(
        self, transition: Transition, keep_zero: bool = False, of_chain: bool = False
    ) -> Regression:
        terms = transition.variables, transition.splines, transition.interactions
        axis = transition.timescale, transition.age_covariate
        return self._kept.get(
            (terms, axis, keep_zero, transition.elastic_net),
            lambda: self._regression(transition, keep_zero, of_chain),
        )

    def regression_of_law(self, transition: Transition) -> Regression:
        """A law that `ph` takes out of its family holds at covariates zero."""
        leaves_family = transition.effect == "ph" and not transition.law_family.absorbs_ph
        return self.regression(transition, keep_zero=leaves_family)

    def regression_of_odds(self, pair: Pair, names: Sequence[str]) -> Regression:
        """Approach I: of the odds between the exits of a transition's origin."""
        return self.regression(Transition(*pair, covariates=tuple(names)), of_chain=True)

    def _regression(self, transition: Transition, keep_zero: bool, of_chain: bool) -> Regression:
        columns = {name: self.column(name) for name in transition.variables}
        if self._fixed and columns:
            predictor = self._fixed.predictor(transition.pair, of_chain, columns)
            matrix = predictor.design.matrix(columns, len(self.rows))
        else:
            design = self._design_matrix(transition, columns)
            matrix = design.matrix(columns, len(self.rows))
            weight = self.stays.weight[self._picked] if self.stays.weight_kind else None
            predictor = conditioned(
                design, matrix, self._last, keep_zero, not transition.elastic_net, weight
            )
        working = predictor.working_columns(matrix)
        return Regression(predictor, working, columns, self._axis(transition), self._copies)

    def _design_matrix(self, transition: Transition, columns: Columns) -> DesignMatrix:
        for name, _ in transition.splines:
            if self.covariates[name].levels:
                raise ModelError(
                    f"Transition {transition.label}: {name!r} is categorical, so it cannot have a "
                    "curved effect. Use it as a plain covariate."
                )
        design = DesignMatrix(
            [self.covariates[name] for name in transition.variables],
            columns,
            {name: df or 1 for name, df in transition.splines},
            transition.interactions,
            self._last * (1 if self._copies is None else self._copies),
        )
        if len(design.terms) > MOST_TERMS:
            raise ModelError(
                f"Transition {transition.label} would have {len(design.terms):,} coefficients; the "
                f"limit is {MOST_TERMS}. Remove a covariate with many levels, or merge its levels."
            )
        return design

    def law(self, transition: Transition, destination: int) -> tuple[ParametricLaw, Regression]:
        return self._kept.get((transition, destination), lambda: self._law(transition, destination))

    def _law(self, transition: Transition, destination: int) -> tuple[ParametricLaw, Regression]:
        regression = self.regression_of_law(transition)
        events = self.stays.destination[self._picked] == destination
        times = regression.axis.time[self._picked].compress(events)
        copies = None if self._copies is None else self._copies[events]
        return self.law_at(transition, regression, times, copies), regression

    def law_at(
        self, transition: Transition, regression: Regression, times: Floats, copies: Integers | None
    ) -> ParametricLaw:
        """Its unit of time and any knots come from these times of its events."""
        if self._fixed:
            return self._fixed.law(transition.pair)
        family, log_unit = transition.law_family, float(np.log(np.average(times, weights=copies)))
        if family.has_knots:
            family = family.adapted(np.log(times) - log_unit, transition.knots, copies)
        return ParametricLaw(family, transition.effect, regression.predictor, log_unit)
