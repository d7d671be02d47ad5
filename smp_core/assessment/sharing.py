"""Shared effects: whether their transitions agree, and where one would help a rare transition."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from smp_core.assessment.effect.joint_test import JointTest, likelihood_ratio_test, wald_test
from smp_core.errors import DataError
from smp_core.fitting import Fit
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import Model, SharedEffect
from smp_core.model.shared import obstacle_to_sharing
from smp_core.process.covariates import HISTORY
from smp_core.process.layout import ties_of

_EVENTS_PER_COEFFICIENT = 10  # the usual rule of thumb
_MORE_EVENTS = 2  # how many times as many events make another transition worth borrowing from


def agreement_test(fit: Fit, effect: SharedEffect, fit_model: Callable[[Model], Fit]) -> JointTest:
    """Against the same model with a coefficient for each of the effect's transitions."""
    if fit.failed:
        return JointTest(None, "the fit has failed")
    try:
        apart = fit_model(fit.model.sharing(each for each in fit.model.shared if each != effect))
    except DataError:
        return JointTest(None, "the model with separate effects cannot be fitted")
    if apart.failed:
        return JointTest(None, "the model with separate effects has no sound fit")
    size = len(apart.process.parameters)
    if not (ties := ties_of([effect], apart.process.by_pair, size)):
        return JointTest(None, "it can be estimated on only one of these transitions")
    if not fit.is_robust:
        return likelihood_ratio_test(fit, apart)
    own = (
        c for t in apart.transitions if t.transition.pair in effect.pairs for c in t.coefficients
    )
    if any(c.value.se is None for c in own if c.term.variables == (effect.covariate,)):
        return JointTest(None, "a separate effect has no finite estimate")
    return wald_test(apart, ties.normals)


@dataclass(frozen=True, eq=False)
class SharingOffer:
    rare: TransitionFit
    lender: TransitionFit
    covariates: tuple[str, ...]
    model: Model  # in which the two share the effects of those covariates


def sharing_offers(fit: Fit) -> Iterator[SharingOffer]:
    """For each transition with too few events, rarest first, that has a commoner one to its state.

    Only a way into the same state is offered: a covariate seldom acts alike on other outcomes.
    """
    fitted = sorted((each for each in fit.transitions if each.was_fitted), key=lambda t: t.events)
    for rare in fitted:
        lender = [t for t in fitted if t.transition.destination == rare.transition.destination][-1]
        if (
            lender.events > _MORE_EVENTS * rare.events
            and rare.events < _EVENTS_PER_COEFFICIENT * len(lender.coefficients)
            and (offer := _offer(fit.model, rare, lender))
        ):
            yield offer


def _offer(model: Model, rare: TransitionFit, lender: TransitionFit) -> SharingOffer | None:
    own, other = rare.transition, lender.transition
    if any(own.pair in effect.pairs for effect in model.shared):
        return None
    widened = own.edited(covariates=tuple(dict.fromkeys([*own.variables, *other.variables])))
    unsound = {name for c in lender.coefficients if c.status != "ok" for name in c.term.variables}
    names = tuple(
        name
        for name in other.variables
        # A state's own history says little of another's.
        if name not in {*unsound, *HISTORY}
        and not (obstacle_to_sharing(other, name) or obstacle_to_sharing(widened, name))
    )
    # Its kind of effect is changed only where that changes nothing else.
    may_change = own.is_parametric and (not own.variables or own.law_family.one_effect)
    if not names or (own.effect != other.effect and not may_change):
        return None
    edited = own.edited(covariates=tuple(dict.fromkeys([*own.variables, *names])))
    edited = replace(edited, effect=other.effect)
    shared = list(model.shared)
    for name in names:
        pairs = {own.pair, other.pair}
        if joined := model.shared_effect(other.pair, name):
            shared.remove(joined)
            pairs.update(joined.pairs)
        shared.append(
            SharedEffect(name, tuple(t.pair for t in model.transitions if t.pair in pairs))
        )
    larger = model.with_transitions(edited if t == own else t for t in model.transitions)
    return SharingOffer(rare, lender, names, larger.sharing(shared))
