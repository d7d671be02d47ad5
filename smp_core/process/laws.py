"""The law of one transition, and its hazard for given parameters and covariates.

A hazard is a batch: its first axis runs over parameter draws, subjects or profiles.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from smp_core.common.arrays import Floats, Integers, quietly, running_total
from smp_core.families import Family, jet
from smp_core.families.jet import Number
from smp_core.model.law_kinds import Parametric, Semiparametric
from smp_core.process.covariates import Columns
from smp_core.process.design import Predictor

# Log times from e^−270 to e^270 around a law's own unit, closest together near it.
LOG_TIME_PROBE = 0.5 * np.sinh(np.linspace(-7, 7, 281))


class Hazard(Protocol):
    """Times have shape (n,), or (batch, 1) for one time each; results are (batch, n)."""

    def cumulative(self, times: Floats) -> Floats: ...

    def log_hazard(self, times: Floats) -> Floats: ...

    @property
    def log_unit(self) -> float: ...


@dataclass(frozen=True, eq=False)
class ParametricLaw(Parametric):
    """Working parameters: the family's θ, then the predictor's."""

    family: Family
    effect: str
    predictor: Predictor
    log_unit: float = 0.0  # the family sees time / e^log_unit
    # The terms' values at which the family's parameters are reported, if not all zero.
    reported_at: Floats | None = None

    @property
    def jumps(self) -> Floats:
        """The times at which the cumulative hazard steps up."""
        return np.empty(0)

    @property
    def n_baseline(self) -> int:
        return len(self.family.parameters)

    @property
    def size(self) -> int:
        return self.n_baseline + self.predictor.size

    def terms(self, x: Number, theta: list[Number], eta: Number) -> tuple[Number, Number]:
        """log(t × hazard) and the cumulative hazard, at x = log t − log_unit."""
        if self.effect == "aft":
            return self.family.terms(x - eta, theta)
        log_rate, cumulative = self.family.terms(x, theta)
        return log_rate + eta, cumulative * jet.exp(eta)

    def shift_and_boost(self, working: Floats) -> tuple[Number, Number]:
        """What takes the family's θ to the user's time unit and to `baseline_at`."""
        there = self.predictor.working_columns(self.baseline_at[:, None])[:, 0]
        linear = working[..., self.n_baseline :] @ there
        if self.effect == "aft":
            return self.log_unit + linear, 0.0
        return self.log_unit, linear

    @property
    def baseline_at(self) -> Floats:
        """The value of each term at which the reported parameters hold."""
        if self.effect == "ph" and not self.family.absorbs_ph:
            return self.predictor.anchor
        return (
            np.zeros_like(self.predictor.anchor) if self.reported_at is None else self.reported_at
        )

    def hazard(self, working: Floats, columns: Columns, noise: int | None = None) -> Hazard:
        eta = self.predictor.linear(working[:, self.n_baseline :], columns)
        return ParametricHazard(self, list(working.T[: self.n_baseline, :, None]), eta)


@dataclass(frozen=True, eq=False)
class ParametricHazard:
    law: ParametricLaw
    theta: list[Floats]
    eta: Floats

    @property
    def log_unit(self) -> float:
        return self.law.log_unit

    @quietly
    def cumulative(self, times: Floats) -> Floats:
        x, family = _log_time(times) - self.log_unit, self.law.family
        if self.law.effect == "aft" and self.law.predictor.size:
            return np.where(times > 0, family.cumulative(x - self.eta, self.theta), 0.0)
        baseline = np.where(times > 0, family.cumulative(x, self.theta), 0.0)
        return np.asarray(baseline * jet.exp(self.eta))

    @quietly
    def log_hazard(self, times: Floats) -> Floats:
        log_time = _log_time(times)
        log_rate, _ = self.law.terms(log_time - self.log_unit, self.theta, self.eta)
        return np.asarray(log_rate - log_time)

    @quietly
    def time_at(self, cumulative: Floats) -> Floats:
        """When H reaches these values, or inf if it never does; for one set of parameters."""
        log_baseline, x = _inverse(self.law.family, tuple(value.item() for value in self.theta))
        aft = self.law.effect == "aft"
        target = np.log(cumulative) - (0.0 if aft else self.eta)
        found = np.interp(target, log_baseline, x, right=np.inf)
        return np.asarray(np.exp(found + self.log_unit + (self.eta if aft else 0.0)))


def _log_time(times: Floats) -> Floats:
    return np.log(np.minimum(np.maximum(times, 1e-300), 1e300))


@lru_cache(maxsize=256)
def _inverse(family: Family, theta: tuple[float, ...]) -> tuple[Floats, Floats]:
    """log H is nearly straight in log t, so a table inverts it for any family."""

    def log_cumulative(x: Floats) -> Floats:
        return np.maximum.accumulate(np.log(np.maximum(family.terms(x, theta)[1], 1e-300)))

    x = LOG_TIME_PROBE
    for nodes in (500, 3000):
        arc = np.arcsinh(np.clip(log_cumulative(x), -40, 40) / 4) + 1e-3 * np.arcsinh(x)
        x = np.interp(np.linspace(arc[0], arc[-1], nodes), arc, x)
    return log_cumulative(x), x


@dataclass(frozen=True, eq=False)
class Steps:
    """A baseline's step at each event time, at the predictor's anchor."""

    sizes: Floats
    events: Floats  # or what they are worth: the inverse of the variance of log size
    risk_means: Floats  # (parameters, times): how fast log size falls as each parameter grows
    widening: Floats | float = 1.0  # of the variance that `events` give, by a sampling design

    def at(self, change: Floats) -> Floats:
        """The sizes after each row of `change` in the parameters."""
        return np.asarray(self.sizes * np.exp(-change @ self.risk_means))

    def merged(self, firsts: Integers) -> "Steps":
        """Each run that begins at one of `firsts`, as one step."""
        sizes = np.add.reduceat(self.sizes, firsts)
        means = np.add.reduceat(self.risk_means * self.sizes, firsts, axis=1) / sizes
        return Steps(sizes, np.add.reduceat(self.events, firsts), means)


@dataclass(frozen=True, eq=False)
class CoxLaw(Semiparametric):
    """Working parameters: the predictor's."""

    predictor: Predictor
    estimate: Floats
    times: Floats
    product_limit: Steps  # what predictions and sample paths use
    breslow: Steps  # the cumulative intensity that is drawn
    n_baseline = 0

    @property
    def jumps(self) -> Floats:
        return self.times

    @property
    def size(self) -> int:
        return self.predictor.size

    def hazard(self, working: Floats, columns: Columns, noise: int | None = None) -> Hazard:
        """With a `noise` seed, each row of `working` also gets its own draw of the steps."""
        steps, events = self.product_limit.at(working - self.estimate), self.product_limit.events
        if noise is not None:
            # The shape stays at 1 or more: below that, most draws of a step would be near zero.
            shape = np.maximum(events, 1) / self.product_limit.widening
            steps = steps * np.random.default_rng(noise).gamma(shape, 1 / shape, steps.shape)
        return StepHazard(self.times, steps, jet.exp(self.predictor.linear(working, columns)))


@dataclass(frozen=True, eq=False)
class StepHazard:
    """At each of `times`, the transition has the chance 1 − exp(−risk × step)."""

    times: Floats
    steps: Floats  # (batch, times)
    risk: Floats  # (batch, 1)

    @property
    def log_unit(self) -> float:
        return float(np.log(self.times.mean()))

    @property
    def chances(self) -> Floats:
        return np.asarray(-np.expm1(-self.risk * self.steps))

    def cumulative(self, times: Floats) -> Floats:
        """The sum of the chances so far."""
        return running_total(self.chances)[:, np.searchsorted(self.times, times, side="right")]

    def log_hazard(self, times: Floats) -> Floats:
        """Steps have no hazard."""
        return np.full_like(self.cumulative(times), np.nan)


Law = ParametricLaw | CoxLaw
