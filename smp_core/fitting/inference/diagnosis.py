"""Put into sentences what is wrong with a fitted transition."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from smp_core.data.capabilities import Feature
from smp_core.data.stays import Stays
from smp_core.errors import listing
from smp_core.families.spline import Spline
from smp_core.fitting.blocks.block import Optimum, Tally
from smp_core.fitting.inference.estimates import Coefficient, Estimate, weak_shape
from smp_core.fitting.inference.flags import Flag
from smp_core.fitting.likelihoods.intensity import FRAILTY_RANGE
from smp_core.model import Transition
from smp_core.process.axes import on_own_axis
from smp_core.process.design import DesignMatrix
from smp_core.process.laws import Law, ParametricLaw
from smp_core.process.process import Exit
from smp_core.text.numerals import counted, with_unit

EVENTS_PER_PARAMETER = 3
_FEWEST_EVENTS = 5
# Optima closer than this in log-likelihood are not told apart by the data.
CLOSE_OPTIMA = 2.0
_COARSE_SHARE, _FEWEST_TIED = 0.25, 10

_Finding = tuple[str, str, str | None]  # status, the rest of the sentence, covariate


def never_observed(transition: Transition) -> Flag:
    return Flag(
        "no_events",
        (transition.pair,),
        f"{transition.label} never happens in these data, so nothing can be estimated for it and "
        "its chance is taken as zero. Remove it from the graph, or add data.",
    )


def coarse_time_flags(stays: Stays, transition: Transition) -> Iterator[Flag]:
    """A law reads each time as exact, which goes wrong when many are rounded to the same one."""
    if transition.supports(Feature.TIED_TIMES) or transition.pair not in stays.transition_counts:
        return
    origin, destination = map(stays.states.index, transition.pair)
    events = (stays.origin == origin) & (stays.destination == destination)
    times = on_own_axis(stays, transition).time.compress(events)
    values, counts = np.unique(times, return_counts=True)
    if stays.weight_kind == "count":
        counts = np.bincount(np.searchsorted(values, times), stays.weight[events])
    if counts.max() >= max(_FEWEST_TIED, _COARSE_SHARE * counts.sum()):
        yield Flag(
            "coarse_times",
            (transition.pair,),
            f"{transition.label}: {counts.max() / counts.sum():.0%} of its events share one time "
            f"({with_unit(values[counts.argmax()], stays.time_unit)}). A smooth "
            "distribution cannot follow that, "
            "so its curves and predictions may be far off. Use finer times, or a Cox model.",
        )


def block_flags(
    transitions: Sequence[Transition],
    index: int,
    collapsed: Sequence[int],
    exit_: Exit,
    tally: Tally,
    optimum: Optimum,
) -> list[Flag]:
    """Of one of a block's transitions, whose `exit_` has its place in the `optimum`."""
    transition, few = transitions[index], _has_few_events(exit_.law, tally)
    findings = [
        *_event_findings(transition, exit_.law, tally),
        *_collapse_findings(transitions, index, collapsed, few),
        *_knot_findings(transition, exit_.law),
    ]
    if index not in collapsed:
        findings += _law_findings(transition, exit_, optimum)
    return _flags(transition, findings)


def knot_flags(transition: Transition, law: Law) -> list[Flag]:
    return _flags(transition, _knot_findings(transition, law))


def covariate_flags(
    transition: Transition, design: DesignMatrix, tally: Tally, found: Sequence[Coefficient]
) -> list[Flag]:
    return _flags(transition, _covariate_findings(design, tally, found))


def chain_flags(
    transition: Transition, design: DesignMatrix, tally: Tally, found: Sequence[Coefficient]
) -> list[Flag]:
    findings = _covariate_findings(design, tally, found)
    return _flags(transition, findings, ", chance of this destination")


def _flags(transition: Transition, findings: Iterable[_Finding], about: str = "") -> list[Flag]:
    return [
        Flag(status, (transition.pair,), f"{transition.label}{about}: {text}", covariate)
        for status, text, covariate in findings
    ]


def unwritable_flags(transition: Transition, parameters: Mapping[str, Estimate]) -> Iterator[Flag]:
    for name, value in parameters.items():
        if value.estimate is None:
            yield Flag(
                "out_of_range",
                (transition.pair,),
                f"{transition.label}: its {name} is too small or too large to write as a number. "
                "Its curves and predictions are not affected. For parameters that can be read, "
                "try another distribution.",
            )


def optima_flags(
    transitions: Sequence[Transition], optima: Sequence[Optimum], rank: int, allowed_for: bool
) -> Iterator[Flag]:
    pairs, best = tuple(transition.pair for transition in transitions), optima[0].loglik
    where = listing(transition.label for transition in transitions)
    if rank:
        yield Flag(
            "other_optimum",
            pairs,
            f"{where}: optimum {rank + 1} was adopted. Its log-likelihood is "
            f"{best - optima[rank].loglik:.2f} below the best.",
        )
    elif len(optima) > 1 and (gap := best - optima[1].loglik) < CLOSE_OPTIMA:
        yield Flag(
            "close_optima",
            pairs,
            f"{where}: another optimum fits almost as well (log-likelihood {gap:.2f} lower). "
            f"The intervals {'allow' if allowed_for else 'do not allow'} for it; look at both "
            "before you conclude.",
        )


def _event_findings(transition: Transition, law: Law, tally: Tally) -> Iterator[_Finding]:
    size, events = law.size - tally.borrowed, tally.events
    if transition.elastic_net and law.size:
        text = "the elastic net shrinks its coefficients, so they have no p-values or intervals."
        yield "penalised", text, None
    elif _has_few_events(law, tally):
        text = (
            f"only {counted(events, 'event')} for {counted(size, 'parameter')}, "
            "so estimates and intervals are unreliable. Use a simpler "
            "distribution or fewer covariates."
        )
        yield "few_events", text, None


def _has_few_events(law: Law, tally: Tally) -> bool:
    return tally.events < max(_FEWEST_EVENTS, EVENTS_PER_PARAMETER * (law.size - tally.borrowed))


def _knot_findings(transition: Transition, law: Law) -> Iterator[_Finding]:
    if isinstance(law, ParametricLaw) and isinstance(law.family, Spline):
        fitted = len(law.family.knots) - 2
        if fitted < transition.knots:
            text = (
                f"the spline has {counted(fitted, 'knot')}, not the {transition.knots} asked for. "
                "Knots lie at quantiles of the event times, and too few of those are distinct."
            )
            yield "fewer_knots", text, None
    for name, asked in transition.splines:
        fitted = law.predictor.design.df(name)
        if asked and fitted < asked:
            text = (
                f"the curved effect of {name} has {fitted} df, not the {asked} asked for, because "
                "it takes too few distinct values among those at risk."
            )
            yield "fewer_knots", text, name


def _collapse_findings(
    transitions: Sequence[Transition], index: int, collapsed: Sequence[int], few_events: bool
) -> Iterator[_Finding]:
    if index in collapsed:
        text = (
            "there is no finite estimate: the distribution collapses onto its events' own times, "
        )
        if few_events:
            text += (
                "as it does with too few of them. Use the exponential and fewer covariates, or "
                "merge this exit with another."
            )
        else:
            text += (
                "which are tied or follow almost exactly from the covariates. Use finer times, "
                "or a Cox model."
            )
        if len(transitions) > 1:
            text += (
                " Meanwhile a distribution of fixed shape, without covariates, stands in for it."
            )
        yield "no_finite_estimate", text, None
    elif collapsed:
        others = listing(transitions[j].label for j in collapsed)
        text = (
            f"it is fitted together with {others}, "
            "for which there is only a stand-in. Its estimates may change once that is mended."
        )
        yield "beside_stand_in", text, None


def _law_findings(transition: Transition, exit_: Exit, optimum: Optimum) -> Iterator[_Finding]:
    law, span = exit_.law, exit_.span
    if not optimum.climb.converged:
        text = (
            "the fit did not converge, so its numbers cannot be trusted: it stopped because "
            f"{optimum.climb.stop.value}. Try a simpler distribution."
        )
        yield "not_converged", text, None
    if not isinstance(law, ParametricLaw):
        return
    if optimum.climb.converged and optimum.at_bound[span].any():
        text = (
            "the distribution's shape ran to the edge of its range, so its parameters are weakly "
            "identified and the other intervals are too narrow. Try another distribution."
        )
        yield "boundary", text, None
    elif optimum.climb.converged and weak_shape(law, span, optimum):
        text = (
            "the likelihood is nearly flat along a ridge, so the "
            "distribution's parameters are weakly "
            "identified. One with fewer parameters will fit about as well."
        )
        yield "ridge", text, None
    if law.family.hazard_goes_negative(optimum.parameters[exit_.theta]):
        text = (
            "the spline's hazard goes negative at some times, which no hazard can. Use fewer knots."
        )
        yield "negative_hazard", text, None
    if transition.frailty and optimum.parameters[span.stop] >= FRAILTY_RANGE[1]:
        yield (
            "boundary",
            "the frailty variance ran to its upper limit. Leave the frailty out.",
            None,
        )


def _covariate_findings(
    design: DesignMatrix, tally: Tally, found: Sequence[Coefficient]
) -> Iterator[_Finding]:
    def shown(name: str, code: float) -> str:
        return design.covariates[name].setting(code)

    for name in tally.constant:
        text = f"{name} is constant among those at risk, so its effect is not estimable."
        yield "constant_covariate", f"{text} It is left out of this transition.", name
    for name, code in tally.absent_levels:
        reference = shown(name, design.reference(name))
        yield (
            "level_without_events",
            (
                f"nobody at risk has {shown(name, code)}, so its effect is not estimable. "
                f"Effects are measured against {reference}, which stands in for it in curves."
            ),
            name,
        )
    for name, code in tally.eventless_levels:
        is_reference = design.covariates[name].levels and code == design.reference(name)
        remedy = "Choose another reference level" if is_reference else "Merge it with another level"
        yield (
            "level_without_events",
            (
                f"no events have {shown(name, code)}, so its effect is not estimable. "
                f"{remedy}, or leave {name} out of this transition."
            ),
            name,
        )
    for name in tally.nearly_collinear:
        text = f"{name} is almost collinear with other covariates, so its estimate is unstable."
        yield "collinear_covariate", f"{text} Leave one of them out.", name
    for coefficient in found:
        term = coefficient.term
        if coefficient.status == "collinear_covariate":
            text = (
                f"{term.name} is collinear with the other covariates among those at risk, so its "
                "effect is not estimable. It is left out, and the others' effects include it."
            )
            yield coefficient.status, text, term.variables[0]
        elif coefficient.status == "not_estimable":
            text = (
                f"the effect of {term.name} is not estimable: it has no finite estimate, or the "
                "data say almost nothing about it. Leave it out of this transition."
            )
            yield coefficient.status, text, term.variables[0]
