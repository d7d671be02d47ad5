"""One covariate's effect, in sentences and tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from smp_core.assessment.bands import Band
from smp_core.assessment.effect.answer import EffectAnswer
from smp_core.assessment.effect.attribution import ModelPart
from smp_core.assessment.effect.in_fit import SOONER_RATIOS, CovariateEffect
from smp_core.assessment.observation.groups import varies
from smp_core.errors import listing
from smp_core.graph import StateStyles
from smp_core.model import APPROACHES
from smp_core.tables.formats import (
    P_VALUE,
    STATE,
    Format,
    Header,
    p_value,
    table,
    with_interval,
    with_limits,
)
from smp_core.tables.labels import marks
from smp_core.tables.profiles import duration
from smp_core.tables.sentences import is_the_death
from smp_core.text.numerals import titled

STANDARDISED = (
    "Standardised: every subject is predicted twice, once with each value and otherwise as they "
    "were, and the predictions are averaged. Steps are the observed groups (Aalen–Johansen), with "
    "no adjustment. A difference is an effect of the covariate only if it was randomised, or if "
    "the model holds all else that sets the groups apart."
)
FOREST = (
    "Right of 1 always means sooner. Filled marks are hazard ratios. Open marks are speed ratios: "
    "a time ratio of 2 is drawn at 0.5."
)
SHAPLEY = (
    "The covariate is switched from one value to the other in one part of the model at a time. A "
    "part carries the change that its switch makes, averaged over the orders of switching (its "
    "Shapley value), so the parts add up to the whole. They have no intervals: read each beside "
    "its ratio's. They describe the model, not what a treatment aimed at one transition would do."
)
UNDER_APPROACH_I = (
    "Under Approach I a transition carries only its timing, among those who are bound for it. The "
    "chances of a state's exits add up to 1, so they are switched together, as one part."
)
_MOST_NAMED, _WORTH_NAMING = 3, 0.15  # parts in the sentence, and their share of the largest
_APART, _NARROW = 0.05, 0.03


def _per_100(share: float, decimals: int = 0, if_zero: str = "about as many") -> str:
    if not round(100 * share, decimals):
        return if_zero
    return f"{abs(100 * share):.{decimals}f} {'more' if share > 0 else 'fewer'}"


def _at_horizon(band: Band) -> tuple[float, float, float]:
    return band.estimate[-1], band.lower[-1], band.upper[-1]


def _decimals(gap: tuple[float, float, float]) -> int:
    """One, where whole numbers would hide the interval."""
    return int(0 < gap[2] - gap[1] < _NARROW)


def _span(lower: float, upper: float, decimals: int) -> str:
    if not np.isfinite([lower, upper]).all():
        return "no interval"

    def size(end: float) -> str:
        hidden = end and not round(100 * end, decimals)
        return f"under {0.1**decimals:g}" if hidden else f"{abs(100 * end):.{decimals}f}"

    if lower < 0 < upper:
        ends = " to ".join(_per_100(end, decimals, "none") for end in (lower, upper))
        return f"95% interval {ends}, so perhaps no real difference"
    near, far = map(size, sorted([lower, upper], key=abs))
    return f"95% interval {far if near == far else f'{near} to {far}'}"


def lead_sentence(effect: CovariateEffect, state: str) -> str:
    contrast, gap = effect.contrast, _at_horizon(effect.difference(state))
    when = duration(float(effect.times[-1]), effect.fit.data.time_unit)
    decimals = _decimals(gap)
    count = round(100 * gap[0], decimals)
    amount = f"about {abs(count):.{decimals}f} in 100 {'more' if count > 0 else 'fewer'}"
    outcome = (
        f"are in “{state}”" if state in effect.fit.process.exits else f"have reached “{state}”"
    )
    if is_the_death(state, effect.fit.data.states):
        outcome = "have died"
    reference, other = map(contrast.text, contrast.codes)
    return (
        f"With {contrast.label} = {other} rather than {reference}, "
        f"{amount if count else 'about as many'} {outcome} after {when} "
        f"({_span(*gap[1:], decimals)})."
    )


def further_sentences(answer: EffectAnswer, effect: CovariateEffect, state: str) -> str:
    route = _route_sentence(answer.traced or effect, state, effect.fit.model.approach)
    found = [_evidence_sentence(answer, effect, state), route]
    contrast, own = effect.contrast, effect.index(state)
    gaps = {code: gap[own] for code, gap in effect.further.items() if np.isfinite(gap[own])}
    if others := [f"{contrast.text(code)} gives {_per_100(gap)}" for code, gap in gaps.items()]:
        reference = contrast.text(contrast.reference)
        found.append(f"The test covers every level: against {reference}, {listing(others)}.")
    return " ".join(filter(None, found))


def _route_sentence(effect: CovariateEffect, state: str, quoted: str) -> str | None:
    """The parts that carry most, and the largest that works against them."""
    whole = effect.difference(state).estimate[-1]
    if not effect.attribution or not round(100 * whole):
        return None
    carried = {part: own[effect.index(state)] for part, own in effect.attribution.carried.items()}
    least = max(_WORTH_NAMING * max(map(abs, carried.values())), 0.0005)
    ranked = sorted(carried, key=lambda part: -carried[part] * np.sign(whole))
    named = [p for p in ranked[:_MOST_NAMED] if carried[p] * np.sign(whole) >= least]
    if not named:
        return None

    def with_amount(part: ModelPart) -> str:
        label = part.label if part.destination else part.label[0].lower() + part.label[1:]
        return f"{label} ({_per_100(carried[part], 1)})"

    approach = effect.fit.model.approach
    decimals = _decimals(_at_horizon(effect.difference(state)))
    finds = f"{APPROACHES[approach]} finds {_per_100(whole, decimals)}"
    if len(effect.fit.model.transitions) == 1:
        return None if approach == quoted else f"{finds}."
    largest = "largest parts come" if len(named) > 1 else "largest part comes"
    opening = f"The {largest}" if approach == quoted else f"{finds}, and its {largest}"
    sentence = f"{opening} through {listing(map(with_amount, named))}."
    if -carried[ranked[-1]] * np.sign(whole) >= least:
        sentence += f" In contrast, {with_amount(ranked[-1])} works the other way."
    return sentence


def _evidence_sentence(answer: EffectAnswer, effect: CovariateEffect, state: str) -> str:
    approach = effect.fit.model.approach
    test = answer.tests[approach]
    found = f"no test across all transitions is valid, since {test.method}"
    if test.result:
        p = p_value(test.result.p_value)
        found = f"across all transitions, p {p if p.startswith('<') else f'= {p}'}"
    sentence = f"That is by {APPROACHES[approach]}; {found}."
    seen = answer.observed_difference(state)
    if seen and np.isfinite(seen.estimate[-1]):
        sentence += f" The observed groups, unadjusted, show {_per_100(seen.estimate[-1])}."
    return sentence


def cautions(answer: EffectAnswer, state: str) -> Iterator[str]:
    """Only what could change the answer, gravest first."""
    label, quoted = answer.contrast.label, answer.quoted
    for approach, problem in answer.problems.items():
        yield f"{APPROACHES[approach]} gives no difference. {problem}"
    for approach, effect in answer.effects.items():
        title = APPROACHES[approach]
        if answer.verdicts[approach] == "poor":
            yield f"The {title} model does not agree with the data, so its figures may be far off."
        if effect is quoted or not effect.reaches_horizon:
            yield from effect.cautions
    if answer.with_room:
        yield (
            f"Under {listing(APPROACHES[a] for a in answer.with_room)}, {label} acts on only some "
            "of the parts that could bear it, so the difference may be off. If the data picked "
            "those parts, the p-value is too small."
        )
    gaps = [effect.difference(state).estimate[-1] for effect in answer.effects.values()]
    if len(gaps) > 1 and abs(gaps[0] - gaps[1]) > _APART:
        yield f"The approaches disagree: {' against '.join(map(_per_100, gaps))}, per 100."
    if quoted and varies(quoted.fit.data, answer.contrast.name):
        yield f"{label} changes over time in the data. Here it is held at one value throughout."


def joint_test_table(answer: EffectAnswer) -> pd.DataFrame:
    return table(
        {
            "Model": APPROACHES[approach],
            Header("χ²", Format.TWO_DECIMALS): test.result and test.result.statistic,
            "df": test.result.df if test.result else "–",
            P_VALUE: test.result and test.result.p_value,
            "Test": test.method if test.result else f"none is valid: {test.method}",
        }
        for approach, test in answer.tests.items()
    )


def difference_table(answer: EffectAnswer, styles: StateStyles) -> pd.DataFrame:
    """At the horizon, in every state."""
    rows = []
    for state in styles.order:
        bands = differences(answer, state)
        cells: dict[str, Any] = {STATE: state}
        for title, band in bands.items():
            cells |= with_limits(title, *_at_horizon(band), Format.PERCENT)
        rows += [cells] if bands else []
    return table(rows)


def differences(answer: EffectAnswer, state: str) -> dict[str, Band]:
    found = {
        APPROACHES[approach]: effect.difference(state)
        for approach, effect in answer.effects.items()
        if state in effect.fit.process.states
    }
    seen = answer.observed_difference(state)
    return found | ({"Observed, unadjusted": seen} if seen else {})


def curve_table(answer: EffectAnswer, state: str, unit: str) -> pd.DataFrame:
    return table(
        {"Source": title, titled("Time", unit): time}
        | with_limits("Difference", estimate, lower, upper, Format.PERCENT)
        for title, band in differences(answer, state).items()
        for time, estimate, lower, upper in zip(
            band.x, band.estimate, band.lower, band.upper, strict=True
        )
    )


def parts_in_order(effects: list[CovariateEffect], styles: StateStyles) -> list[ModelPart]:
    """A state's p_ij come before its transitions."""
    parts = {ModelPart(*pair) for effect in effects for pair in effect.ratios}
    parts |= {part for e in effects if e.attribution for part in e.attribution.carried}
    rank = {state: place for place, state in enumerate([None, *styles.order])}
    return sorted(parts, key=lambda part: (rank[part.origin], rank[part.destination]))


def part_table(effect: CovariateEffect, state: str, styles: StateStyles) -> pd.DataFrame:
    carried = effect.attribution.carried if effect.attribution else {}
    title, rows = Header(f"Carries, of the difference in “{state}”", Format.PERCENT), []
    ratios = {ModelPart(*pair): ratio for pair, ratio in effect.ratios.items()}
    for part in parts_in_order([effect], styles):
        row: dict[str, Any] = {"Part": part.label}
        row[title] = carried[part][effect.index(state)] if part in carried else None
        if ratio := ratios.get(part):
            row |= with_interval("Ratio (above 1: sooner)", ratio.value)
            row |= {"Kind": SOONER_RATIOS[ratio.effect], "Caution": marks(ratio.statuses)}
        else:
            row |= {"Kind": _destinations(effect, part), "Caution": ""}
        rows.append(row)
    whole = {"Part": "The whole", title: effect.difference(state).estimate[-1]}
    frame = table([*rows, whole | {"Kind": "", "Caution": ""}])
    last = [column for column in ("Kind", "Caution") if column in frame]
    return frame[[column for column in frame if column not in last] + last]


def _destinations(effect: CovariateEffect, part: ModelPart) -> str:
    return "\n".join(
        f"to {destination}: {before:.0%} becomes {after:.0%}"
        for (origin, destination), (before, after) in effect.destinations.items()
        if origin == part.origin and before is not None and after is not None
    )


def part_note(effect: CovariateEffect, state: str) -> str:
    notes = [UNDER_APPROACH_I] if effect.fit.model.approach == "sojourn" else []
    if found := effect.attribution:
        orders = f"{found.orders:,} random orders" if found.orders else "all orders"
        error = max(found.error[effect.index(state)], 0.001)
        notes.append(f"From {orders}; each part is computed to within about {error:.1%}.")
    elif effect.reaches_horizon:
        notes.append("Age is both a timescale and a covariate here, so it cannot be shared out.")
    return " ".join(notes)
