"""The numbers of a model that keep their meaning from one sample to the next."""

from collections.abc import Iterable
from typing import NamedTuple

from smp_core.fitting import Fit
from smp_core.fitting.inference.estimates import Coefficient, Estimate
from smp_core.model import Model, Transition, arrow
from smp_core.process.covariates import ENTRY_TIME, Profile
from smp_core.process.design import Term


class Estimand(NamedTuple):
    origin: str
    destination: str
    kind: str  # "parameter", "coefficient", "chain_coefficient" or "p"
    name: str
    label: str  # names the reference level, so that unlike contrasts never meet

    @property
    def transition(self) -> str:
        return arrow(self.origin, self.destination)

    @property
    def title(self) -> str:
        return f"{self.transition}: {self.label}"


def parameter(transition: Transition, name: str) -> Estimand:
    return Estimand(*transition.pair, "parameter", name, name)


def coefficient(transition: Transition, term: Term) -> Estimand:
    return Estimand(*transition.pair, "coefficient", term.name, f"effect of {term.label}")


def probability(model: Model, transition: Transition) -> Estimand:
    label = "probability p"
    if any(exit_.timescale != "stay" for exit_ in model.exits(transition.origin)):
        label += ", on entering at time 0"
    return Estimand(*transition.pair, "p", "p", label)


def has_fixed_baseline(transition: Transition) -> bool:
    """Knots follow the sample, and so does the zero of a curved effect."""
    return not (transition.has_knots or transition.splines)


def estimates(fit: Fit, profile: Profile) -> dict[Estimand, Estimate]:
    """With p_ij at `profile`. What the sample could not estimate is left out."""
    if fit.process.timescales - {"stay"}:
        profile = {**profile, ENTRY_TIME: 0.0}  # a sample's median entry would move with it
    found, chain = dict[Estimand, Estimate](), fit.chain(profile)
    for fitted in fit.transitions:
        transition = fitted.transition
        if has_fixed_baseline(transition) and "baseline_at" not in fitted.details:
            found |= {
                parameter(transition, name): value for name, value in fitted.parameters.items()
            }
        found |= {coefficient(transition, c.term): c.value for c in _straight(fitted.coefficients)}
        for c in _straight(fitted.chain_coefficients):
            label = f"log odds against {fitted.details['chain_reference']}, {c.term.label}"
            found[Estimand(*transition.pair, "chain_coefficient", c.term.name, label)] = c.value
        if len(fit.model.exits(transition.origin)) > 1:
            found[probability(fit.model, transition)] = chain[transition.pair].p
    return {quantity: value for quantity, value in found.items() if value.estimate is not None}


def _straight(coefficients: Iterable[Coefficient]) -> list[Coefficient]:
    return [c for c in coefficients if not c.term.curved]
