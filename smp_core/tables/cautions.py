"""A fit's warnings in proportion: those that could change what is shown, and the rest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.data.capabilities import Feature
from smp_core.fitting import Fit
from smp_core.fitting.inference.flags import FAILURES, STATUS_TITLES, Flag
from smp_core.model import APPROACHES, Pair
from smp_core.prediction import Prediction

# Doubt about a transition that fewer than this make is lost in the rounding to 100 subjects.
_NOTICEABLE_SHARE = 0.02
# A failed transition can take any share of those who reach its origin.
_REACHED_AT_ALL = 0.005
# These leave the curves as they are, and the next two leave them so within follow-up.
OF_FORM_ONLY = frozenset({"fewer_knots", "out_of_range", "penalised"})
_OF_THE_TAIL = frozenset({"extrapolated", "ridge"})
_OF_THE_WHOLE_READING = "read_as_exact"
_GRAVITY = {status: rank for rank, status in enumerate(STATUS_TITLES)}


@dataclass(frozen=True)
class Cautions:
    pressing: tuple[str, ...] = ()  # gravest first
    rest: tuple[str, ...] = ()

    @classmethod
    def of(cls, pressing: Iterable[str], rest: Iterable[str] = ()) -> "Cautions":
        """Each sentence once."""
        first = dict.fromkeys(pressing)
        return cls(tuple(first), tuple(text for text in dict.fromkeys(rest) if text not in first))


def of_fits(fits: Sequence[Fit]) -> Cautions:
    """For a page of estimates and curves. Of several fits, each sentence names its approach."""
    found = [(fit, flag) for fit in fits for flag in fit.flags]
    pressing, rest = list[str](), list[str]()
    for fit, flag in sorted(found, key=lambda item: _gravity(item[1])):
        text = of_approach(fit, flag.sentence) if len(fits) > 1 else flag.sentence
        (pressing if _bears_on_estimates(fit, flag) else rest).append(text)
    return Cautions.of(pressing, rest)


def of_predictions(fit: Fit, predictions: Sequence[Prediction]) -> Cautions:
    """The fit's own warnings, by whether they could change any of these predictions."""
    flags = sorted(fit.flags, key=_gravity)
    pressing = (f for f in flags if any(_bears_on(fit, f, found) for found in predictions))
    return Cautions.of((flag.sentence for flag in pressing), (flag.sentence for flag in flags))


def of_approach(fit: Fit, sentence: str) -> str:
    return f"{APPROACHES[fit.model.approach]}, {sentence}"


def _gravity(flag: Flag) -> int:
    return _GRAVITY.get(flag.status, -1)


def _is_in_the_intervals(fit: Fit, flag: Flag) -> bool:
    return flag.status == "close_optima" and bool(fit.regions(flag.pairs[0][0]))


def _is_counted(fit: Fit) -> bool:
    """Between visits, a transition can be common and yet never seen."""
    return fit.supports(Feature.DIRECT_TRANSITIONS)


def _bears_on_estimates(fit: Fit, flag: Flag) -> bool:
    if flag.status in OF_FORM_ONLY | _OF_THE_TAIL or _is_in_the_intervals(fit, flag):
        return False
    if flag.status in {*FAILURES, "no_events", "other_optimum", _OF_THE_WHOLE_READING}:
        return True
    counts = fit.data.arrow_counts
    made = sum(counts.get(pair, 0) for pair in flag.pairs)
    return not (flag.pairs and _is_counted(fit)) or made >= _NOTICEABLE_SHARE * fit.data.n_subjects


def _bears_on(fit: Fit, flag: Flag, prediction: Prediction) -> bool:
    if flag.status in OF_FORM_ONLY or _is_in_the_intervals(fit, flag):
        return False
    if flag.status == _OF_THE_WHOLE_READING or not flag.pairs:
        return True
    pairs = [pair for pair in flag.pairs if pair[0] in prediction.reachable]
    if flag.status in _OF_THE_TAIL:
        pairs = [pair for pair in pairs if _outlasts_follow_up(fit, pair[0], prediction)]
    most = _most_of(prediction)
    if flag.status in FAILURES:
        return any(most("visits", origin) >= _REACHED_AT_ALL for origin, _ in pairs)
    return sum(_share_making(fit, pair, prediction) for pair in pairs) >= _NOTICEABLE_SHARE


def _outlasts_follow_up(fit: Fit, state: str, prediction: Prediction) -> bool:
    spent = prediction.request["elapsed"] if state == prediction.request["start"] else 0.0
    end = float(prediction.times.max())
    return bool(spent + end > fit.follow_up[state]) or end > prediction.supported_until


def _most_of(prediction: Prediction) -> Callable[[str, str], float]:
    """A rising curve's last value, by quantity and state; 1 where that is not known."""

    def most(quantity: str, state: str) -> float:
        values = prediction.quantities[quantity].estimate[prediction.states.index(state)]
        return float(np.nan_to_num(values, nan=1.0).max())

    return most


def _share_making(fit: Fit, pair: Pair, prediction: Prediction) -> float:
    """Roughly: stays in the origin by the horizon, times the share that end by this exit."""
    counts, most, (origin, destination) = fit.data.arrow_counts, _most_of(prediction), pair
    if not _is_counted(fit):
        return min(most("visits", origin), most("visits", destination))
    if not counts.get(pair):
        return 0.0
    ended = sum(count for (state, _), count in counts.items() if state == origin)
    usual = min(most("visits", origin) * counts[pair] / ended, most("visits", destination))
    if origin == prediction.request["start"]:
        return max(usual, most("next_move", destination))
    return usual
