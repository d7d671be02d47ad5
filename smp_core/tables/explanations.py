"""The sentences that explain each view, shared by the pages and the report."""

from collections.abc import Sequence

from smp_core.data.capabilities import Feature
from smp_core.data.stays import Stays
from smp_core.fitting import Fit
from smp_core.model import APPROACHES
from smp_core.tables.predictions import Named, is_known
from smp_core.text.numerals import UNKNOWN_UNIT, titled

AIC = (
    "The log-likelihood measures how well a model fits. AIC adds a penalty for each parameter: "
    "lower is better, and the two approaches' AICs can be compared."
)
HAZARDS = (
    "α̃ (solid) is the rate of a transition among everyone still in the state. α (dashed) is the "
    "rate among only those who will make it in the end. With a single exit they are the same curve."
)
TYPICAL_SUBJECT = "Curves with a frailty are for a typical subject, not an average over subjects."
RANGES = "Numbers in brackets are the 95% range of uncertainty."
FRAILTY = (
    "A variance of 0 means that subjects do not differ. The interval is on the log scale and never "
    "reaches 0, so go by the test, which allows for 0 being the lowest possible value."
)
COHORT = (
    "The prediction for everyone in the data, from their own start, beside what happened to them "
    "(grey steps). If the steps leave the bands, trust the predictions less."
)
_COEFFICIENT_MEANINGS = {
    "sojourn": (
        "β speeds up or slows down a stay whose destination is given; it does not change where "
        "the stay ends."
    ),
    "intensity": (
        "β̃ changes the risk of the transition itself, and so both when and where a stay ends."
    ),
}
RATIO_MEANING = "A hazard ratio above 1 means sooner; a time ratio above 1 means later."
_CHAIN_MEANINGS = {
    "sojourn": "The chance of each next state is a parameter of its own, which β leaves alone.",
    "intensity": "The chance of each next state follows from the intensities, and so from β̃.",
}


def stacked(panels: Named) -> str:
    text = "At any time, the height of a band is the chance of being in that state."
    if not all(map(is_known, panels.values())):
        text += " Bands stop where a Cox transition's follow-up ends."
    return text


def coefficients(fit: Fit) -> str:
    model = fit.model
    interaction = (
        " In an interaction, a covariate's own row is its effect where the other is zero or at "
        "its reference level."
    )
    text = _COEFFICIENT_MEANINGS[model.approach]
    if fit.is_robust:
        text += f" Standard errors are {errors_kind(fit)}."
    if any(transition.interactions for transition in model.transitions):
        text += interaction
    return text


def errors_kind(fit: Fit) -> str:
    """Of a fit that `is_robust`."""
    return "design-based" if fit.data.weight_kind == "sampling" else "clustered"


def aic(fit: Fit) -> str:
    return f"{AIC} {fit.weights_note}" if fit.weights_note else AIC


def chain_meaning(fit: Fit) -> str:
    if fit.model.chain_covariates:
        return "The chance of each next state has a regression of its own, which β leaves alone."
    return _CHAIN_MEANINGS[fit.model.approach]


def _has_other_timescales(fits: Sequence[Fit]) -> bool:
    return any(fit.process.timescales - {"stay"} for fit in fits)


def _benchmark(fits: Sequence[Fit]) -> str:
    return f"a Cox model with the {APPROACHES[fits[-1].model.approach]} covariates"


def cumulative(fits: Sequence[Fit]) -> str:
    if reason := fits[0].why_not(Feature.BRESLOW):
        return f"The risk piled up over time. {reason}"
    since = "since entering the state"
    if _has_other_timescales(fits):
        since = "along each transition's own timescale, while anyone was at risk"
    return (
        f"The risk piled up {since}. The grey Breslow steps assume no "
        f"distribution: they come from {_benchmark(fits)}, at the same profile. A good fit follows "
        "them for as long as many are at risk."
    )


def calibration(fits: Sequence[Fit]) -> str:
    frail = " A curve with a frailty is for a typical subject, so it will run ahead of them."
    return (
        "Grey steps are the data alone: the share still in the state (Kaplan–Meier), and the share "
        "that has left by each exit (Aalen–Johansen). The fitted curves are averaged over the "
        "same stays, and should follow them."
        + (frail if any(fit.has_frailty for fit in fits) else "")
    )


def proportional_hazards(fits: Sequence[Fit]) -> str:
    when = "on the transition's timescale" if _has_other_timescales(fits) else "in a stay"
    return (
        f"Does a covariate multiply the intensity by the same amount early and late {when}? "
        f"This is a score test in {_benchmark(fits)}; it says nothing about Approach I's β."
    )


def semi_markov(fits: Sequence[Fit]) -> str:
    time = "each transition's own timescale"
    if not _has_other_timescales(fits):
        time = "the time spent in a state"
    return (
        f"Only {time} should matter, not when the state was entered. Each row adds the "
        f"time of entry to {_benchmark(fits)}."
    )


def ranking(data: Stays) -> str:
    weighted = (
        " With sampling weights the log-likelihood is a weighted one, and AIC and BIC are "
        "design-based: the more the weights widen the errors, the more a parameter costs."
    )
    return (
        "AIC weighs fit against the number of parameters; lower is better, and ★ marks the lowest "
        "of all. ΔAIC is the distance from it: under 2 is a tie, over 10 is clearly worse. "
        f"Every model uses the same {data.extent}."
    ) + (weighted if data.weight_kind == "sampling" else "")


def nested_tests(data: Stays) -> str:
    if data.weight_kind == "sampling":
        return "The tests are adjusted for the sampling weights, and treat subjects as independent."
    return "The tests treat stays as independent."


def faults(fits: Sequence[Fit]) -> list[str]:
    return [
        f"The fit of {APPROACHES[fit.model.approach]} has a fault, so do not rely on its numbers."
        for fit in fits
        if fit.failed
    ]


def quantity_titles(horizon: str, unit: str) -> dict[str, str]:
    return {
        "occupancy": f"Chance of being in each state after {horizon}",
        "time_in_state": f"Expected {'time' if unit == UNKNOWN_UNIT else unit} in each state, "
        f"over {horizon}",
        "next_move": f"Where the next transition leads, within {horizon}",
        "reached": f"Chance of reaching each state within {horizon}",
        "median_time_to": titled("Time by which half have reached each state", unit),
        "visits": f"Expected number of stays in each state within {horizon}",
    }
