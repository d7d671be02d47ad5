"""Which timescale matters, in a sentence and a table."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from smp_core.assessment.timescales import AGE, BOTH, NEITHER, STAY, STUDY, TimescaleScores
from smp_core.errors import listing
from smp_core.tables.formats import TRANSITION, Format, Header, table

METHOD = (
    "Each transition is refitted under Approach II with its own covariates, and on every timescale "
    "with the best of the same distributions: Weibull, Gompertz, splines and its own. “Neither” is "
    "a constant rate, and “both” adds the time of entry as a covariate. All are full likelihoods "
    "of the same stays, so AIC compares them; across timescales they are not nested, so there is "
    "no p-value. The answer is the simplest within 2 of the best, and only probable where "
    "another comes within 10."
)
_TITLES = {
    NEITHER: "neither",
    STAY: "time in the state",
    STUDY: "time in the study",
    BOTH: "both",
    AGE: "age",
}
_MOST_NAMED = 6


def _reading(scores: TimescaleScores) -> str:
    if scores.supported == [NEITHER]:
        return "no sign of either"
    titles = _TITLES | {STAY: "time, which is the same on both"} if scores.coincide else _TITLES
    reading = " or ".join(titles[key] for key in scores.supported) or "no sound fit"
    return reading if scores.is_clear else f"probably {reading}"


def timescale_table(found: Sequence[TimescaleScores]) -> pd.DataFrame:
    keys = [key for key in _TITLES if key != AGE or any(AGE in scores.best for scores in found)]
    rows = []
    for scores in found:
        row: dict[str, Any] = {TRANSITION: scores.transition.label, "Events": scores.events}
        row["What matters"] = _reading(scores)
        for key in keys:
            gap = scores.best[key][0] - scores.lowest if key in scores.best else None
            row[Header(f"ΔAIC, {_TITLES[key]}", Format.TWO_DECIMALS)] = gap
        rows.append(row | {Header("Best AIC", Format.TWO_DECIMALS): scores.lowest})
    return table(rows)


def timescale_sentence(found: Sequence[TimescaleScores]) -> str:
    telling = [scores for scores in found if not scores.coincide or scores.supported == [AGE]]
    if not telling:
        return "Every stay begins at time zero, so time in the state and in the study are the same."
    openings = {
        STAY: "Time in the state matters (semi-Markov)",
        STUDY: "Time in the study matters (Markov)",
        BOTH: "Both matter",
        AGE: "Age matters",
    }
    sentences, told = [], 0
    for key, opening in openings.items():
        own = [scores for scores in telling if scores.supported == [key]]
        parts = [
            f"{words} {listing(labels, _MOST_NAMED)}"
            for words, clear in (("clearly for", True), ("probably for", False))
            if (labels := [each.transition.label for each in own if each.is_clear == clear])
        ]
        if parts:
            sentences.append(f"{opening}, {', and '.join(parts)}.")
            told += len(own)
    if told < len(telling):
        which = "the other transitions" if sentences else "any transition"
        sentences.append(f"The data do not single out a timescale for {which}.")
    return " ".join(sentences)
