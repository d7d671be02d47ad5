"""The Markov model that goes with a fit to visits, and the test against it."""

from dataclasses import dataclass, replace
from typing import Any

from scipy import special

from smp_core.families import FAMILIES
from smp_core.fitting.result import Fit
from smp_core.model import Model, Transition
from smp_core.process.covariates import ENTRY_TIME

_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class MarkovTest:
    """A likelihood-ratio test of constant intensities. `fit` is the Markov model's.

    Its χ² law needs the Markov model to lie inside the other. Where it does not, the test is made
    with Weibull intensities, and `direct` is false. Without a sound fit there is no `statistic`.
    """

    fit: Fit
    statistic: float | None
    df: int
    direct: bool

    @property
    def p_value(self) -> float | None:
        return None if self.statistic is None else float(special.chdtrc(self.df, self.statistic))

    @property
    def sentence(self) -> str:
        markov = "The Markov model, with constant intensities,"
        if not self.fit.rankable:
            return f"{markov} could not be fitted, so there is no test against it."
        markov += f" has AIC {self.fit.aic:.2f}"
        if (p := self.p_value) is None:
            return f"{markov}. There is no test against it, for want of a sound wider fit."
        test = f"χ² = {self.statistic:.1f} on {self.df} df, "
        test += "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
        if self.fit.data.weight_kind == "sampling":
            test += ", adjusted for the weights"
        if self.fit.model.cluster:
            test += ", which takes subjects to be independent"
        verdict = "is rejected" if p < _LEVEL else "is not rejected"
        if self.direct:
            return f"{markov} and {verdict} against this one ({test})."
        return (
            f"{markov}. It is no inner special case of this one, so it is tested against Weibull "
            f"intensities, and {verdict} ({test})."
        )

    def to_dict(self) -> dict[str, Any]:
        scores = {name: getattr(self.fit, name) for name in ("loglik", "n_parameters", "aic")}
        test = {name: getattr(self, name) for name in ("statistic", "df", "p_value", "direct")}
        return scores | test | {"sentence": self.sentence}


def is_markov(model: Model) -> bool:
    one_exit_each = len(model.origins) == len(model.transitions)
    return (
        (model.approach == "intensity" or one_exit_each)
        and all(transition.family == "exponential" for transition in model.transitions)
        and ENTRY_TIME not in model.variables
    )


def markov_counterpart(model: Model) -> Model:
    """Constant intensities, with every covariate that the model lets act on each, shared alike."""
    chains = dict(model.chain_covariates)

    def constant(transition: Transition) -> Transition:
        names = dict.fromkeys((*transition.variables, *chains.get(transition.origin, ())))
        names.pop(ENTRY_TIME, None)
        return transition.edited(
            family="exponential", effect="ph", timescale="stay", covariates=tuple(names)
        )

    markov = Model(
        "intensity", tuple(map(constant, model.transitions)), model.robust, model.cluster
    )
    return markov.sharing(model.shared)


def weibull_counterpart(model: Model) -> Model:
    """The Markov counterpart with a shape wherever the model can depart from it."""
    markov = markov_counterpart(model)
    transitions = tuple(
        replace(plain, family="weibull", timescale=own.timescale)
        if own.family != "exponential" or model.approach == "sojourn"
        else plain
        for plain, own in zip(markov.transitions, model.transitions, strict=True)
    )
    return replace(markov, transitions=transitions, age_covariate=model.age_covariate)


def holds_markov(model: Model) -> bool:
    """Whether its Markov counterpart is the model with some parameters fixed inside their range.

    Under Approach I that means one exponential law for all of a state's exits. Covariates spoil
    it: a sum of log-linear intensities is not log-linear.
    """
    for transition in model.transitions:
        family = FAMILIES[transition.family]
        if family.name != "exponential" and "exponential" not in family.special_cases:
            return False
        if model.approach == "sojourn":
            has_covariates = transition.variables or dict(model.chain_covariates).get(
                transition.origin
            )
            if family.may_never_end or (has_covariates and len(model.exits(transition.origin)) > 1):
                return False
    return True
