"""The suggested models for states seen at visits, and the reasons for them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from smp_core.assessment.verdict.assess import assess
from smp_core.assessment.visits.choosing import PAIRS_PER_PARAMETER, Chooser, is_sound
from smp_core.errors import listing
from smp_core.execution.progress import part
from smp_core.fitting import VisitsFit
from smp_core.fitting.visits.markov_test import is_markov
from smp_core.model import APPROACHES, Model, Pair, Transition
from smp_core.process.covariates import ENTRY_TIME, changes_within_stays, label_of
from smp_core.text.numerals import counted

Explained = tuple[Model, tuple[str, ...], tuple[str, ...]]  # with its summary and its reasons

_SPARED = "it does not miss the visits, and on a graph with cycles shapes are slow to fit"


def suggested_for_visits(
    chooser: Chooser, pairs: Sequence[Pair], names: Sequence[str], age: str | None
) -> dict[str, Explained]:
    with part("Fitting the Markov model", 0, 0.1):
        markov = chooser.markov(pairs, names)
    with part(f"Choosing a model under {APPROACHES['intensity']}", 0.1, 0.55):
        intensities = chooser.intensities(markov, age)
    why = "the visits cannot determine a shape"
    if chooser.given_up:
        why = chooser.given_up
    elif is_markov(intensities.model):
        why = "no shape that the visits can determine fits clearly better"
    with part(f"Choosing a model under {APPROACHES['sojourn']}", 0.55, 1):
        sojourns = _sojourns(chooser, intensities, why)
    found = {}
    for model, fit, why_constant in sojourns, (intensities.model, intensities, why):
        summary = list(_summary(chooser, model, names, why_constant))
        if fit and not is_sound(fit):
            summary.append("Even this model asks more than the visits can tell: see its cautions.")
        reasons = (_reasons(chooser, t, names, why_constant) for t in model.transitions)
        found[model.approach] = model, tuple(summary), tuple(map(" ".join, reasons))
    return found


def _sojourns(
    chooser: Chooser, intensities: VisitsFit, why: str
) -> tuple[Model, VisitsFit | None, str]:
    """Approach I with shapes where Approach II has them, or with none; its fit; and why no more."""
    shaped = _as_sojourns(chooser, intensities.model)
    plain = shaped.with_transitions(replace(t, family="exponential") for t in shaped.transitions)
    if shaped != plain and not chooser.given_up:
        if intensities.process.on_cycles:
            with part(None, 0, 0.2):
                fit = chooser.tried(plain)
                if fit and assess(fit).verdict != "poor":
                    return fit.model, fit, _SPARED
        with part(None, 0.2, 0.9):
            if (fit := chooser.tried(shaped)) and is_sound(fit):
                return fit.model, fit, why
    with part(None, 0.9, 1):
        fit = chooser.tried(plain)
    return fit.model if fit else plain, fit, chooser.given_up or why


def _as_sojourns(chooser: Chooser, intensities: Model) -> Model:
    changing = {z for z in intensities.variables if len(changes_within_stays(chooser.visits, z))}
    own = []
    for each in intensities.transitions:
        names = [name for name in each.covariates if name not in changing]
        if each.timescale == "study":  # its clock restarts, so it needs the time of entry
            names.append(ENTRY_TIME)
        own.append(Transition(*each.pair, each.family, covariates=tuple(names)))
    return Model("sojourn", tuple(own), chosen_by="suggest")


def _summary(chooser: Chooser, model: Model, names: Sequence[str], why: str) -> Iterator[str]:
    total = len(model.transitions)
    if shaped := [t for t in model.transitions if t.family != "exponential"]:
        rest = ", and exponential on the rest" if len(shaped) < total else ""
        yield f"Weibull on {len(shaped)} of {total} transitions, by {shaped[0].axis_name}{rest}."
    else:
        yield f"Exponential throughout: {why}."
    if ENTRY_TIME in model.variables:
        yield "The study time at which a state is entered is a covariate of its stay."
    for name in names:
        count = sum(name in transition.covariates for transition in model.transitions)
        yield f"{label_of(chooser.visits, name)} acts on {count} of {total} transitions."


def _reasons(
    chooser: Chooser, transition: Transition, names: Sequence[str], why: str
) -> Iterator[str]:
    count = chooser.pairs(transition.pair)
    if transition.family != "exponential":
        yield f"Its {counted(count, 'pair')} of visits determine a shape."
    elif count < PAIRS_PER_PARAMETER:
        yield f"With {counted(count, 'pair')} of visits, a constant hazard is all that can be told."
    else:
        yield f"A constant hazard: {why}."
    if left_out := [label_of(chooser.visits, z) for z in names if z not in transition.covariates]:
        yield f"Without {listing(left_out)}, for which this transition has no room."
