"""Estimates with their uncertainty, in the user's units."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from smp_core.common.arrays import Z95, Floats, plain_number, quietly
from smp_core.fitting.blocks.block import Optimum, Tally
from smp_core.process.design import Predictor, Term
from smp_core.process.laws import ParametricLaw

_STEP = 1e-6
_LARGEST_LOG = 700.0  # of a double
# In units of a covariate's spread: an interval this wide says nothing.
_USELESS_SE = 10.0
LINKS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "identity": (lambda x: x, lambda x: x),
    "log": (np.log, np.exp),
    "logit": (special.logit, special.expit),
}


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and 95% interval. What cannot be given is None."""

    estimate: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None

    @classmethod
    @quietly
    def on_link(cls, linked: float, se: float, link: str = "identity") -> "Estimate":
        """From a value and standard error on the scale where its interval is symmetric."""
        inverse = LINKS[link][1]
        value = inverse(linked)
        if not 0 < se < np.inf:
            return cls(plain_number(value))
        slope = {"identity": 1, "log": value, "logit": value * (1 - value)}[link]
        ends = inverse(linked + Z95 * np.array([-se, se]))
        return cls(*map(plain_number, (value, se * slope, *ends)))

    @quietly
    def within(self, linked_limits: Floats, link: str = "identity") -> "Estimate":
        """With these limits in place of its own, if it has any."""
        if self.se is None or np.isnan(linked_limits).any():
            return self
        lower, upper = map(plain_number, LINKS[link][1](linked_limits))
        return replace(self, lower=lower, upper=upper)

    def to_dict(self) -> dict[str, Any]:
        return {"estimate": self.estimate, "se": self.se, "lower": self.lower, "upper": self.upper}


@dataclass(frozen=True)
class Coefficient:
    term: Term
    value: Estimate
    status: str = "ok"
    root: float | None = None  # of the likelihood-ratio statistic, beside a profile interval

    @property
    def z(self) -> float | None:
        estimate, se = self.value.estimate, self.value.se
        return None if estimate is None or se is None else estimate / se

    @property
    def p_value(self) -> float | None:
        """Of the test that the coefficient is zero that matches its interval: as a rule, Wald's."""
        statistic = self.z if self.root is None else self.root
        return None if statistic is None else float(2 * special.ndtr(-abs(statistic)))

    def to_dict(self) -> dict[str, Any]:
        return self.value.to_dict() | {"z": self.z, "p_value": self.p_value, "status": self.status}


def nudged(parameters: Floats, indices: list[int] | None = None) -> Floats:
    """The parameters, then one copy per index with that parameter moved a little."""
    moved = np.arange(len(parameters)) if indices is None else np.array(indices, dtype=int)
    copies = np.tile(parameters, (1 + len(moved), 1))
    copies[1 + np.arange(len(moved)), moved] += _STEP
    return copies


@quietly
def slopes(values: Floats) -> Floats:
    """Derivatives by each parameter, on the first axis, from values at `nudged` parameters."""
    return np.asarray((values[1:] - values[0]) / _STEP)


@quietly
def delta_se(gradients: Floats, covariance: Floats) -> Floats:
    by_parameter = gradients.T  # last, where a product of matrices wants it
    variance = np.vecdot(by_parameter @ covariance, by_parameter).T
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def coefficients(
    predictor: Predictor,
    span: slice,
    optimum: Optimum,
    covariance: Floats,
    tallies: tuple[Tally, ...],
    collapsed: bool,
    penalised: bool = False,
) -> tuple[Coefficient, ...]:
    """`span` places the predictor's working parameters in the optimum and its covariance."""
    design = predictor.design
    eventless = {item for tally in tallies for item in tally.eventless_levels}
    constant = {name for tally in tallies for name in tally.constant}

    def without_events(term: Term) -> bool:
        name = term.variables[0]
        if term.level is not None:
            return bool({(name, term.level), (name, design.reference(name))} & eventless)
        return len(term.variables) == 1 and any(z == name for z, _ in eventless)

    results = []
    for term, gradient in zip(design.terms, predictor.weights(span, len(covariance)), strict=True):
        estimate = float(gradient @ optimum.parameters)
        se = float(delta_se(gradient, covariance))
        value, status = Estimate(), "ok"
        if not gradient.any():
            status = "constant_covariate" if constant & {*term.variables} else "collinear_covariate"
        elif penalised:
            value, status = Estimate(estimate), "penalised"
        elif without_events(term):
            status = "level_without_events"
        elif collapsed:
            status = "no_finite_estimate"
        elif not optimum.determines(gradient) or se > _USELESS_SE * np.linalg.norm(gradient):
            status = "not_estimable"
        else:
            value = Estimate.on_link(estimate, se)
        results.append(Coefficient(term, value, status))
    return tuple(results)


@quietly
def baseline(
    law: ParametricLaw, span: slice, optimum: Optimum, covariance: Floats
) -> dict[str, Estimate]:
    """The family's own parameters, in the user's time unit and at `law.baseline_at`."""
    family = law.family
    reported = linked_baseline(law, nudged(optimum.parameters)[:, span])
    # On a ridge or at a bound the values still define the curve, but their intervals mean nothing.
    vague = weak_shape(law, span, optimum) or optimum.at_bound[span].any()
    results = {}
    for name, values in zip(family.parameters, reported, strict=True):
        gradient = slopes(values)
        known = not vague and optimum.determines(gradient)
        se = float(delta_se(gradient, covariance)) if known else np.nan
        link = link_of(law, name)
        writable = link == "identity" or abs(values[0]) < _LARGEST_LOG
        results[name] = Estimate.on_link(values[0], se, link) if writable else Estimate()
    return results


def linked_baseline(law: ParametricLaw, working: Floats) -> Floats:
    """Each reported parameter on its link, for each row of the law's `working` parameters."""
    theta = list(working.T[: law.n_baseline])
    return np.array(law.family.reported(theta, *law.shift_and_boost(working)))


def link_of(law: ParametricLaw, parameter: str) -> str:
    return "identity" if parameter in law.family.signed else "log"


def weak_shape(law: ParametricLaw, span: slice, optimum: Optimum) -> bool:
    """Whether very different shapes fit about equally well."""
    limited = np.flatnonzero(np.isfinite(law.family.bounds(must_end=False)).all(axis=1))
    units = np.eye(len(optimum.parameters))[span][limited]
    return any(
        unit @ optimum.covariance @ unit > 1.5**2 or not optimum.determines(unit) for unit in units
    )
