"""What was estimated for one transition."""

from dataclasses import dataclass, field, replace
from typing import Any

from smp_core.common.arrays import Floats
from smp_core.families.spline import Spline
from smp_core.fitting.blocks.block import PenaltyPath
from smp_core.fitting.inference.estimates import Coefficient, Estimate
from smp_core.fitting.inference.flags import Flag
from smp_core.model import Transition
from smp_core.process.laws import ParametricLaw


@dataclass(frozen=True)
class Frailty:
    variance: Estimate
    p_value: float


@dataclass(frozen=True, eq=False)
class TransitionFit:
    transition: Transition
    events: int = 0
    parameters: dict[str, Estimate] = field(default_factory=dict)
    coefficients: tuple[Coefficient, ...] = ()
    chain_coefficients: tuple[Coefficient, ...] = ()  # log odds against the state's commonest exit
    frailty: Frailty | None = None
    path: PenaltyPath | None = None
    flags: tuple[Flag, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)  # further keys of `to_dict`
    # Covariate and code of each level whose effect is infinite, for want of events.
    eventless_levels: tuple[tuple[str, float], ...] = ()
    intervals: str = "wald"  # or "profile", where the likelihood is far from quadratic

    @property
    def was_fitted(self) -> bool:
        """Between visits a transition can be estimated though no pair of them shows it."""
        return bool(self.events or self.parameters)

    @property
    def as_fitted(self) -> Transition:
        """With each curved effect at the degrees of freedom that the fit chose."""
        chosen = self.details.get("spline_df", {})
        splines = tuple((name, chosen.get(name, df)) for name, df in self.transition.splines)
        return replace(self.transition, splines=splines)

    def to_dict(self) -> dict[str, Any]:
        result = self.transition.to_dict() | {
            "events": self.events,
            "intervals": self.intervals,
            "parameters": {name: value.estimate for name, value in self.parameters.items()},
            "parameter_estimates": {
                name: value.to_dict() for name, value in self.parameters.items()
            },
            "coefficients": {c.term.name: c.to_dict() for c in self.coefficients},
        }
        if self.chain_coefficients:
            result["chain_coefficients"] = {
                c.term.name: c.to_dict() for c in self.chain_coefficients
            }
        if self.frailty:
            result["frailty_variance"] = self.frailty.variance.to_dict() | {
                "p_value": self.frailty.p_value
            }
        if self.path:
            result["penalty"] = float(self.path.penalties[self.path.chosen])
        return result | self.details


def law_details(law: ParametricLaw, working: Floats) -> dict[str, Any]:
    """What is needed, beside its parameters, to write the law down."""
    details: dict[str, Any] = {}
    if isinstance(law.family, Spline):
        shift, _ = law.shift_and_boost(working)
        details["log_time_knots"] = (law.family.knots + shift).tolist()
        details["knots_fitted"] = len(law.family.knots) - 2
    if law.baseline_at.any():
        anchors = zip(law.predictor.design.terms, law.baseline_at, strict=True)
        details["baseline_at"] = {term.name: float(value) for term, value in anchors if value}
    return details
