"""What the two likelihoods share: a law differentiated on fixed rows, and sums over pieces."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from smp_core.common.arrays import Derivatives, Floats, quietly
from smp_core.families import jet
from smp_core.families.base import LocationScale
from smp_core.families.spline import Spline
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.likelihoods.terms import (
    JetTerms,
    LocationScaleTerms,
    ProportionalTerms,
    SplineTerms,
    Terms,
)
from smp_core.process.laws import ParametricLaw


class Likelihood(Protocol):
    def value(self, parameters: Floats) -> float: ...

    def __call__(self, parameters: Floats) -> Derivatives: ...

    def scores(self, parameters: Floats) -> Floats:
        """Each row's share of the gradient, (parameters, rows)."""


class Values(NamedTuple):
    log_rate: Floats  # log(t × hazard), on the events
    cumulative: Floats


class LawOnRows:
    """A law on fixed rows, of which the first are its `events`."""

    def __init__(self, law: ParametricLaw, times: Floats, columns: Floats, events: int) -> None:
        self.law, self._columns, self._events = law, np.ascontiguousarray(columns), events
        log_time = np.log(times)
        self.log_event_time, self._x = log_time[:events], log_time - law.log_unit
        self._aft = law.effect == "aft" and bool(len(columns))
        self._moves_level = not self._aft and law.family.level_first
        self._proportional = not (self._aft or self._moves_level)
        if self._proportional:
            parts = self._x[:events], self._x[events:]
            (first, at), (rest, later) = (np.unique(part, return_inverse=True) for part in parts)
            self._x, self._place = np.append(first, rest), np.append(at, later + len(first))
            self._distinct_events = len(first)
        self._basis: Floats | None = None

    def _split(self, parameters: Floats) -> tuple[Floats, Floats]:
        """θ, and each row's η."""
        split = self.law.n_baseline
        eta = parameters[split:] @ self._columns
        if not self._moves_level:
            # Past this H would stop growing and the hazard would not: a false gain.
            eta[eta > jet.LARGEST_EXPONENT] = np.nan
        return parameters[:split], eta

    def values(self, parameters: Floats) -> Values:
        (theta, eta), family = self._split(parameters), self.law.family
        if self._aft:
            log_rate, cumulative = family.terms(self._x - eta, list(theta))
        elif self._moves_level:
            log_rate, cumulative = family.terms(self._x, [theta[0] + eta, *theta[1:]])
        else:
            log_rate, cumulative = (
                part[self._place] for part in family.terms(self._x, list(theta))
            )
            log_rate, cumulative = log_rate + eta, cumulative * jet.exp(eta)
        return Values(log_rate[: self._events], cumulative)

    def terms(self, parameters: Floats) -> Terms:
        """The values, with their derivatives."""
        theta, eta = self._split(parameters)
        if not self._proportional:
            return self._terms(self._events, theta, self._columns, eta)
        none = np.empty((0, len(self._x)))
        baseline = self._terms(self._distinct_events, theta, none, np.zeros(1))
        return ProportionalTerms(baseline, self._place, self._events, self._columns, eta)

    def _terms(self, events: int, theta: Floats, z: Floats, eta: Floats) -> Terms:
        family = self.law.family
        if isinstance(family, LocationScale):
            return LocationScaleTerms(family, self._x, events, theta, z, eta, self._aft)
        if not isinstance(family, Spline):
            return JetTerms(self.law, self._x, events, theta, z, eta)
        if self._aft or self._basis is None:
            self._basis = family.working_basis(self._x - eta)
        return SplineTerms(self._basis, events, theta, z)


class InPieces:
    """The likelihood of a sample of any size, in memory that does not grow with it."""

    def __init__(self, sample: Sample, build: Callable[[Sample], Likelihood]) -> None:
        self._pieces = [build(piece) for piece in sample.pieces()]

    def value(self, parameters: Floats) -> float:
        return sum(piece.value(parameters) for piece in self._pieces)

    def __call__(self, parameters: Floats) -> Derivatives:
        value, gradient, hessian = self._pieces[0](parameters)
        for piece in self._pieces[1:]:
            more = piece(parameters)
            value, gradient, hessian = value + more[0], gradient + more[1], hessian + more[2]
        return value, gradient, hessian

    @quietly
    def scores(self, parameters: Floats) -> Floats:
        return np.hstack([piece.scores(parameters) for piece in self._pieces])


def sum_by(group: np.ndarray, values: Floats, groups: int) -> Floats:
    """Add up the columns of `values` within each group."""
    totals = np.empty((len(values), groups))
    for total, row in zip(totals, values, strict=True):
        total[:] = np.bincount(group, row, minlength=groups)
    return totals
