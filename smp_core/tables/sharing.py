"""Shared effects in words."""

from smp_core.assessment.effect.joint_test import JointTest
from smp_core.assessment.sharing import SharingOffer
from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.errors import listing
from smp_core.model import SharedEffect
from smp_core.process.covariates import label_of
from smp_core.tables.formats import p_value
from smp_core.text.numerals import counted

_LEVEL = 0.05


def shared_title(data: Stays, effect: SharedEffect) -> str:
    return f"One effect of {label_of(data, effect.covariate)} on {effect.where}"


def disagree(test: JointTest) -> bool:
    return test.result is not None and test.result.p_value < _LEVEL


def agreement_sentence(data: Stays, effect: SharedEffect, test: JointTest) -> str:
    title = shared_title(data, effect)
    if not (result := test.result):
        return f"{title}. Whether they agree cannot be tested: {test.method}."
    p = p_value(result.p_value)
    numbers = f"χ² = {result.statistic:.2f} on {result.df} df, p {p if '<' in p else f'= {p}'}"
    if disagree(test):
        return (
            f"{title}. The data say that it differs between them, so one number for all "
            f"misleads ({test.method}: {numbers})."
        )
    return (
        f"{title}. The data show no difference between them, though few events can hide one "
        f"({test.method}: {numbers})."
    )


def offer_sentence(data: Stays, offer: SharingOffer) -> str:
    names = listing(label_of(data, name) for name in offer.covariates)
    noun = "event" if data.supports(Feature.SPLIT_LIKELIHOOD) else "observed change"
    return (
        f"{offer.rare.transition.label} has only {counted(offer.rare.events, noun)}, too few for "
        f"effects of its own. It can share those of {names} with {offer.lender.transition.label}, "
        f"which has {offer.lender.events:,}."
    )
