"""One transition's law, covariates and options."""

from dataclasses import dataclass, replace
from typing import Any

from smp_core.data.capabilities import Capable, Feature, Refusals
from smp_core.errors import listing
from smp_core.families import FAMILIES, FAMILY_NAMES, Family
from smp_core.families.coxian import Coxian
from smp_core.model.law_kinds import Parametric, kind_of_law
from smp_core.text.arrows import arrow

EFFECTS = ("ph", "aft")
TIMESCALES = {"stay": "time in the state", "study": "time since the study's start", "age": "age"}

Pair = tuple[str, str]  # origin and destination


@dataclass(frozen=True)
class ElasticNet:
    l1_ratio: float = 1.0
    penalty: float | None = None  # None: chosen by cross-validation


@dataclass(frozen=True)
class Transition(Capable):
    origin: str
    destination: str
    family: str = "weibull"
    covariates: tuple[str, ...] = ()
    effect: str = "ph"
    knots: int = 2  # read only where `has_knots`
    splines: tuple[tuple[str, int | None], ...] = ()  # covariate and df; None: chosen by AIC
    interactions: tuple[tuple[str, str], ...] = ()
    frailty: bool = False
    elastic_net: ElasticNet | None = None
    timescale: str = "stay"
    # On age: a copy of the model's, which the model keeps up, so that a transition fits alone.
    age_covariate: str | None = None
    phases: int = 2  # read only where `has_phases`

    @property
    def label(self) -> str:
        return arrow(self.origin, self.destination)

    @property
    def pair(self) -> Pair:
        return self.origin, self.destination

    @property
    def axis_name(self) -> str:
        return TIMESCALES[self.timescale]

    @property
    def is_parametric(self) -> bool:
        """Whether it has a `law_family`. Ask `supports` for what follows from that."""
        return isinstance(kind_of_law(self.family), Parametric)

    @property
    def refusals(self) -> Refusals:
        return kind_of_law(self.family).refusals

    @property
    def needs(self) -> list[Feature]:
        """What its options ask of its law and of the data."""
        asked = {
            Feature.COX: not self.is_parametric,
            Feature.ACCELERATED_TIME: self.effect == "aft",
            Feature.FRAILTY: self.frailty,
            Feature.ELASTIC_NET: self.elastic_net,
            Feature.AUTOMATIC_DF: any(df is None for _, df in self.splines),
        }
        return [feature for feature, is_asked in asked.items() if is_asked]

    def refusal_by(self, kind: Capable) -> str | None:
        return next(filter(None, map(kind.why_not, self.needs)), None)

    @property
    def has_knots(self) -> bool:
        return self.family in FAMILIES and FAMILIES[self.family].has_knots

    @property
    def has_phases(self) -> bool:
        return self.family == Coxian.name

    @property
    def law_family(self) -> Family:
        """Before it is `adapted` to the data. A Cox transition has none."""
        return Coxian(self.phases) if self.has_phases else FAMILIES[self.family]

    @property
    def n_baseline(self) -> int:
        """How many parameters its law has besides the coefficients."""
        if self.has_knots:
            return self.knots + 2
        return len(self.law_family.parameters) if self.is_parametric else 0

    @property
    def variables(self) -> tuple[str, ...]:
        """Every covariate that any term reads."""
        curved = (name for name, _ in self.splines)
        crossed = (name for pair in self.interactions for name in pair)
        return tuple(dict.fromkeys((*self.covariates, *curved, *crossed)))

    def to_dict(self) -> dict[str, Any]:
        spec: dict[str, Any] = {
            "from": self.origin,
            "to": self.destination,
            "family": self.family,
            "covariates": list(self.covariates),
            "effect": self.effect,
        }
        if self.has_knots:
            spec["knots"] = self.knots
        if self.has_phases:
            spec["phases"] = self.phases
        if self.splines:
            spec["splines"] = {name: df or "auto" for name, df in self.splines}
        if self.interactions:
            spec["interactions"] = [list(pair) for pair in self.interactions]
        if self.timescale != "stay":
            spec["timescale"] = self.timescale
        if self.frailty:
            spec["frailty"] = True
        if net := self.elastic_net:
            spec["elastic_net"] = {"l1_ratio": net.l1_ratio, "penalty": net.penalty or "auto"}
        return spec

    def edited(self, **changes: Any) -> "Transition":
        """With these changes, and without the options that they leave no place for."""
        transition = replace(self, **changes)
        supports, kept = transition.supports, set(changes.get("covariates", transition.variables))
        return replace(
            transition,
            covariates=changes.get("covariates", self.variables),
            effect=transition.effect if supports(Feature.ACCELERATED_TIME) else "ph",
            splines=tuple(item for item in transition.splines if item[0] in kept),
            interactions=tuple(pair for pair in transition.interactions if {*pair} <= kept),
            frailty=transition.frailty and supports(Feature.FRAILTY),
            elastic_net=transition.elastic_net if supports(Feature.ELASTIC_NET) else None,
        )

    def as_cox(self) -> "Transition":
        """The same terms without a parametric law."""
        return replace(self, family="cox", effect="ph", frailty=False)

    def objection(self, approach: str) -> str | None:
        """Why this transition cannot be fitted under the approach, if it cannot."""
        if self.origin == self.destination:
            return "a state cannot lead to itself. Remove the transition."
        if self.family not in FAMILY_NAMES:
            return f"the family {self.family!r} is unknown. Use one of {listing(FAMILY_NAMES, 20)}."
        if self.effect not in EFFECTS:
            return f"the effect {self.effect!r} is unknown. Use 'ph' or 'aft'."
        if approach == "sojourn" and (reason := self.why_not(Feature.SOJOURN_APPROACH)):
            return reason
        if reason := self.refusal_by(self):
            return reason
        if self.frailty and approach == "sojourn":
            return (
                "a frailty can be integrated out only for a parametric intensity. "
                "Use Approach II, or clustered standard errors."
            )
        if self.timescale not in tuple(TIMESCALES):
            return f"the timescale {self.timescale!r} is unknown. Use 'stay', 'study' or 'age'."
        if self.timescale != "stay" and approach == "sojourn":
            return (
                f"Approach I models the length of a stay, so it cannot run on {self.axis_name}. "
                "Use Approach II, or add the covariate 'history.entry_time'."
            )
        if self.timescale == "age" and not self.age_covariate:
            return (
                'to run on age, the model needs "age_covariate": the covariate that holds age in '
                "years at time zero."
            )
        return None
