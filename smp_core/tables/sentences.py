"""The answer in plain words. The horizon is the last of a prediction's times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.data.cells.vocabulary import means_death, words
from smp_core.errors import listing
from smp_core.fitting import Fit
from smp_core.fitting.inference.estimates import Estimate
from smp_core.graph import StateStyles
from smp_core.model import APPROACHES
from smp_core.prediction import Prediction
from smp_core.tables.nouns import Noun
from smp_core.tables.phrases import counted_phrase, phrase
from smp_core.tables.predictions import at_horizon, final_states, of_100
from smp_core.tables.profiles import duration, unit_for_reading
from smp_core.text.numerals import short

# A smaller gap between the approaches is lost in rounding to 100 subjects.
_VISIBLE_GAP = 0.02
# However wide their intervals, two differences disagree if they are this far apart, both outright
# and as a part of the larger.
_WIDE_GAP, _WIDE_PART = 0.05, 1 / 3
# "Few" transitions are at most half of them, with less than this share of the events.
_MOST_EVENTS = 2 / 3
_RECURRING = 1.5  # expected stays in a state


def usual_outcome(states: Sequence[str], styles: StateStyles) -> str:
    """The gravest of those that can be reached."""
    return next((state for state in styles.by_gravity if state in states), states[-1])


def is_the_death(state: str, states: Sequence[str]) -> bool:
    """With several kinds of death, or a state such as "relapse or death", the name matters."""
    return list(filter(means_death, states)) == [state] and len(words(state)) == 1


@dataclass(frozen=True)
class Wording:
    noun: Noun
    outcome: str  # a state
    gravest: str | None = None  # the `usual_outcome`, if that is another

    def answer(self, named: Mapping[str, Prediction], limit: str = "") -> str:
        """One sentence on one subject, or on two from one fit. `limit` qualifies a difference."""
        (name, first), *others = named.items()
        when = duration(float(first.times[-1]), first.time_unit)
        facts = self._facts(first) | {"when": when, "who": f"{self.noun.many} {name}".strip()}
        if not others:
            return phrase("answer", facts)
        other, second = others[0]
        facts |= {"other": other, "limit": limit, "limited": bool(limit)}
        return phrase("comparison", facts | self._difference(first, second))

    def chance(self, prediction: Prediction) -> str:
        text = phrase("chance", self._facts(prediction))
        return f"{text[0].upper()}{text[1:]}"

    def recurrence(self, prediction: Prediction) -> str | None:
        """For a state that comes and goes, the share in it at one moment says little."""
        stays, time = (at_horizon(prediction, q, self.outcome) for q in ("visits", "time_in_state"))
        if stays.estimate is None or time.estimate is None or stays.estimate < _RECURRING:
            return None
        unit = prediction.time_unit
        return (
            f"Until then, expect about {short(_rough(stays.estimate))} stays there and "
            f"{duration(_rough(time.estimate), unit)} in all."
        )

    def next_transition(self, prediction: Prediction, name: str) -> str:
        median = at_horizon(prediction, "median_time_to_next_move")
        who = f"{self.noun.many} like {name}" if name else self.noun.many
        start = prediction.request["start"]
        if median.estimate is None:
            return f"Most {who} stay in “{start}” for as long as the data can tell."
        spread, (_, length) = "", unit_for_reading(median.estimate, prediction.time_unit)
        if median.lower is not None:
            end = "or more" if median.upper is None else f"to {short(median.upper / length)}"
            spread = f" ({short(median.lower / length)} {end})"
        within = duration(median.estimate, prediction.time_unit)
        return f"Half of {who} leave “{start}” within {within}{spread}."

    def disagreement(self, by_approach: Mapping[str, Prediction], who: str) -> str | None:
        if not self._at_odds(*by_approach.values()):
            return None
        one, two = (self._count(by_approach[approach]) for approach in APPROACHES)
        return (
            f"For {who}, the approaches differ by more than their uncertainty: "
            f"{one} in 100 {self.verb(by_approach['sojourn'])} under Approach I, "
            f"and {two} under Approach II."
        )

    def disagreement_on_difference(
        self, by_approach: Mapping[str, tuple[Prediction, Prediction]]
    ) -> str | None:
        gaps = [second.minus(first) for first, second in by_approach.values()]
        a, b = map(self._estimate, gaps)
        wide = abs(a - b) >= max(_WIDE_GAP, _WIDE_PART * max(abs(a), abs(b)))
        if not (wide or self._at_odds(*gaps)):
            return None
        said = [counted_phrase("change", self._gap(*by_approach[a])) for a in APPROACHES]
        return (
            f"The approaches disagree on this difference, per 100: {said[0]} under Approach I, and "
            f"{said[1]} under Approach II. It depends on the model, so treat it with caution."
        )

    def _at_odds(self, quoted: Prediction, other: Prediction) -> bool:
        """Whether each estimate lies outside the other's interval.

        Both come from the same subjects, so their errors are far from independent and asking for
        intervals that do not overlap would hide real disagreement. The interval of `other` is
        read last, since it may not have been worked out.
        """
        one, two = self._estimate(quoted), self._estimate(other)
        visible = abs(one - two) >= _VISIBLE_GAP
        return visible and _outside(two, self._share(quoted)) and _outside(one, self._share(other))

    def _share(self, prediction: Prediction) -> Estimate:
        return at_horizon(prediction, "occupancy", self.outcome)

    def _estimate(self, prediction: Prediction) -> float:
        shares = prediction.quantities["occupancy"].estimate
        return float(np.nan_to_num(shares[prediction.states.index(self.outcome), -1]))

    def _count(self, prediction: Prediction) -> int:
        counts = of_100(prediction, self.gravest or self.outcome)
        return int(counts[prediction.states.index(self.outcome)])

    def _gap(self, first: Prediction, second: Prediction) -> int:
        """Of the rounded counts, so that the sentence adds up; but never against the true sign."""
        gap = self._count(second) - self._count(first)
        return gap if gap * (self._estimate(second) - self._estimate(first)) > 0 else 0

    def verb(self, prediction: Prediction) -> str:
        final = final_states(prediction)
        if self.outcome not in final:
            still = self.outcome == prediction.request["start"] and all(
                self.outcome != to for _, to in prediction.transitions
            )
            return f"are {'still ' if still else ''}in “{self.outcome}”"
        if is_the_death(self.outcome, prediction.states):
            return "have died"
        return f"have reached “{self.outcome}”"

    def _facts(self, prediction: Prediction) -> dict[str, int | str]:
        count = self._count(prediction)
        lower, upper = _range_around(count, self._share(prediction))
        return {"verb": self.verb(prediction), "count": count, "lower": lower, "upper": upper}

    def _difference(self, first: Prediction, second: Prediction) -> dict[str, int | str]:
        gap, exact = self._gap(first, second), self._share(second.minus(first))
        lower, upper = _range_around(gap, exact)
        near, far = sorted([abs(lower), abs(upper)])
        clear = lower * upper > 0 or (gap != 0 and (exact.lower or 0) * (exact.upper or 0) > 0)
        limits = {"lower": lower, "upper": upper, "near": near, "far": far}
        return {"second": self._count(second), "gap": gap, "clear": clear, **limits}


def _range_around(count: int, share: Estimate) -> tuple[int, int]:
    """In 100. Without limits, the count alone."""
    if share.lower is None or share.upper is None:
        return count, count
    return min(round(100 * share.lower), count), max(round(100 * share.upper), count)


def limit_of_difference(fit: Fit, labels: Mapping[str, str], reachable: Sequence[str]) -> str:
    """What keeps the covariates in which two subjects differ, by name, from acting in full."""
    counts = fit.data.arrow_counts
    ahead = [transition for transition in fit.model.transitions if transition.origin in reachable]
    events = {transition: counts.get(transition.pair, 0) for transition in ahead}
    origins = [transition.origin for transition in ahead]
    forks = {origin for origin in origins if origins.count(origin) > 1}
    by_limit: dict[str, list[str]] = {}
    for name, label in labels.items():
        steered = {state for state, names in fit.model.chain_covariates if name in names} & forks
        acted = [t for t in ahead if name in (*t.variables, t.age_covariate) or t.origin in steered]
        limits, reached = [], sum(events[transition] for transition in acted)
        if not acted:
            limits.append("acts on no transition from here on")
        elif 2 * len(acted) <= len(ahead) and reached < _MOST_EVENTS * sum(events.values()):
            limits.append(f"acts on only {len(acted)} of {len(ahead)} transitions")
        if acted and fit.model.approach == "sojourn" and forks and not steered:
            limits.append("cannot change which state comes next")
        if limits:
            by_limit.setdefault(" and ".join(limits), []).append(f"“{label}”")
    parts = [
        f"{'each of ' if len(names) > 1 else ''}{listing(names)} {limit}"
        for limit, names in by_limit.items()
    ]
    return phrase("between_limits", {}).join(parts)


def _rough(value: float) -> float:
    return float(f"{value:.2g}")


def _outside(value: float, other: Estimate) -> bool:
    return (
        other.lower is not None
        and other.upper is not None
        and not other.lower <= value <= other.upper
    )
