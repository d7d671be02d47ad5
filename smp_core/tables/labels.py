"""Short words for a transition's law, its terms and its warnings."""

from collections.abc import Iterable
from dataclasses import replace

from smp_core.data.stays import Stays
from smp_core.families import FAMILY_TITLES
from smp_core.fitting import Fit
from smp_core.fitting.inference.flags import STATUS_TITLES
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import APPROACHES, Model, Pair, Transition
from smp_core.process.covariates import label_of
from smp_core.tables.formats import MARK
from smp_core.text.numerals import UNKNOWN_UNIT, counted

EFFECT_TITLES = {"ph": "proportional hazards", "aft": "accelerated time"}


def numeral(approach: str) -> str:
    return APPROACHES[approach].split()[-1]


def one_unit(unit: str) -> str:
    """As in "per day"."""
    return "unit of time" if unit == UNKNOWN_UNIT else unit.removesuffix("s")


def marks(found: Iterable[str]) -> str:
    titles = [STATUS_TITLES[status] for status in found]
    return f"{MARK} {', '.join(titles)}" if titles else ""


def estimate_statuses(fit: Fit, pair: Pair) -> tuple[str, ...]:
    """What affects a transition's curves within follow-up."""
    return tuple(status for status in fit.statuses(pair) if status != "extrapolated")


def fitted_law_title(fitted: TransitionFit) -> str:
    """With the knots that were fitted, which tied times can make fewer than were asked for."""
    knots = fitted.details.get("knots_fitted", fitted.transition.knots)
    return law_title(replace(fitted.transition, knots=knots))


def law_title(transition: Transition) -> str:
    title = FAMILY_TITLES[transition.family]
    if transition.has_knots:
        title += f" with {counted(transition.knots, 'knot')}"
    if transition.has_phases:
        title += f" with {transition.phases} phases"
    extras = []
    if transition.effect == "aft" and transition.variables:
        extras.append(EFFECT_TITLES["aft"])
    if transition.frailty:
        extras.append("frailty")
    if transition.elastic_net:
        extras.append("elastic net")
    if transition.timescale != "stay":
        extras.append("on age" if transition.timescale == "age" else "on study time")
    return ", ".join([title, *extras])


def terms_title(data: Stays, transition: Transition, model: Model | None = None) -> str:
    """The `model` says which effects are shared."""
    notes = {name: " (curved)" for name, _ in transition.splines}
    for effect in model.shared if model else ():
        if transition.pair in effect.pairs:
            notes[effect.covariate] = " (shared)"
    terms = [label_of(data, name) + notes.get(name, "") for name in transition.variables]
    terms += [" × ".join(label_of(data, name) for name in pair) for pair in transition.interactions]
    return "; ".join(terms) or "none"
