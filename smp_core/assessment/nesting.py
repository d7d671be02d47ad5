"""The likelihood-ratio test, and when one model is a special case of another."""

from dataclasses import dataclass, replace
from typing import TypeVar

from scipy import special

from smp_core.families import FAMILIES
from smp_core.fitting.result import Fit
from smp_core.model import Model, SharedEffect, Transition

# Any field that is not listed here must be equal, so that a new option is never overlooked.
_MODEL_MAY_DIFFER: tuple[str, ...] = (
    "transitions",
    "chain_covariates",
    "robust",
    "cluster",
    "age_covariate",
)
_MODEL_MAY_DIFFER += ("shared",)
_TRANSITION_MAY_DIFFER = ("family", "knots", "effect", "covariates", "splines", "interactions")

_Spec = TypeVar("_Spec", Model, Transition)


@dataclass(frozen=True)
class ChiSquared:
    statistic: float
    df: int

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.df, max(self.statistic, 0.0)))


def likelihood_ratio(smaller: Fit, larger: Fit) -> ChiSquared | None:
    """None unless the first model is the second with some parameters fixed inside their range."""
    df = larger.n_parameters - smaller.n_parameters
    if (
        df <= 0
        or smaller.loglik is None
        or larger.loglik is None
        or not (smaller.rankable and larger.rankable)
        or smaller.data.fingerprint != larger.data.fingerprint
        or not _nested(smaller.model, larger.model)
    ):
        return None
    return ChiSquared(
        2 * (larger.loglik - smaller.loglik) / larger.design_effect_beyond(smaller), df
    )


def _otherwise_equal(inner: _Spec, outer: _Spec, may_differ: tuple[str, ...]) -> bool:
    return replace(inner, **{name: getattr(outer, name) for name in may_differ}) == outer


def _nested(smaller: Model, larger: Model) -> bool:
    wider, chains = (
        {transition.pair: transition for transition in larger.transitions},
        dict(larger.chain_covariates),
    )
    return (
        _otherwise_equal(smaller, larger, _MODEL_MAY_DIFFER)
        and not (smaller.optima or larger.optima)
        and all({*names} <= {*chains.get(state, ())} for state, names in smaller.chain_covariates)
        and all(_also_shares(smaller, effect) for effect in larger.shared)
        and {transition.pair for transition in smaller.transitions} == set(wider)
        and all(
            _within(transition, wider[transition.pair], smaller.approach)
            for transition in smaller.transitions
        )
    )


def _also_shares(smaller: Model, effect: SharedEffect) -> bool:
    """Or has the covariate on none of those transitions, so that they agree on no effect."""
    own = smaller.shared_effect(effect.pairs[0], effect.covariate)
    return (own is not None and {*effect.pairs} <= {*own.pairs}) or not any(
        effect.covariate in each.variables
        for each in smaller.transitions
        if each.pair in effect.pairs
    )


def _within(inner: Transition, outer: Transition, approach: str) -> bool:
    family = FAMILIES[outer.family]
    if inner.family == outer.family:
        law = inner.knots == outer.knots or not family.has_knots
    else:
        # Where stays must end, the exponential can lie on the edge of a family, as of the Gompertz.
        edge = approach == "sojourn" and family.may_never_end
        law = inner.family in family.special_cases and not edge
    return (
        law
        and (
            inner.effect == outer.effect or FAMILIES[inner.family].one_effect or not inner.variables
        )
        and _otherwise_equal(inner, outer, _TRANSITION_MAY_DIFFER)
        and {*inner.variables} <= {*outer.variables}
        and {*inner.splines} <= {*outer.splines}
        and all(df for _, df in outer.splines)
        and {*map(frozenset, inner.interactions)} <= {*map(frozenset, outer.interactions)}
    )
