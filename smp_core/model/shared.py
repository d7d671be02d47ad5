"""One coefficient of a covariate for several transitions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from smp_core.errors import listing
from smp_core.model.transition import Pair, Transition
from smp_core.text.arrows import arrow

_RATIOS = {"ph": "hazard ratio", "aft": "time ratio"}


@dataclass(frozen=True)
class SharedEffect:
    covariate: str
    pairs: tuple[Pair, ...]

    @property
    def where(self) -> str:
        return listing((arrow(*pair) for pair in self.pairs), len(self.pairs))

    def to_dict(self) -> dict[str, Any]:
        return {"covariate": self.covariate, "transitions": [list(pair) for pair in self.pairs]}

    def objection(self, transitions: Mapping[Pair, Transition]) -> str | None:
        """Why these transitions of a model cannot share it, if they cannot."""
        if len(self.pairs) < 2 or len(set(self.pairs)) < len(self.pairs):
            return "it takes two or more different transitions. Name them, or remove the entry."
        for pair in self.pairs:
            if pair not in transitions:
                return f"the model has no transition {arrow(*pair)}. Add it, or leave it out here."
            if obstacle := obstacle_to_sharing(transitions[pair], self.covariate):
                return obstacle
        first, *others = (transitions[pair] for pair in self.pairs)
        for other in others:
            if other.effect != first.effect:
                return (
                    f"it is a {_RATIOS[first.effect]} on {first.label} and a "
                    f"{_RATIOS[other.effect]} on {other.label}, and one number cannot be both. "
                    "Give them the same kind of effect."
                )
        return None

    def remains(self, transitions: Mapping[Pair, Transition]) -> Iterator["SharedEffect"]:
        """What can still be shared after an edit: among the transitions of each kind of effect."""
        able = [
            transitions[pair]
            for pair in self.pairs
            if pair in transitions and not obstacle_to_sharing(transitions[pair], self.covariate)
        ]
        for effect in _RATIOS:
            if len(pairs := tuple(each.pair for each in able if each.effect == effect)) > 1:
                yield SharedEffect(self.covariate, pairs)


def obstacle_to_sharing(transition: Transition, name: str) -> str | None:
    """Why a transition cannot share a covariate's effect with any other, if it cannot."""
    label = transition.label
    if name not in transition.variables:
        return f"{label} does not have that covariate. Add it there, or leave {label} out."
    if name in dict(transition.splines):
        return f"its effect on {label} is curved, with knots of its own. Make it a straight line."
    if any(name in pair for pair in transition.interactions):
        return f"on {label} it is part of an interaction, so it has no one effect. Remove that."
    if transition.elastic_net:
        return f"the elastic net shrinks the effects on {label}. Turn it off there."
    return None


def objection_to_sharing(
    shared: Sequence[SharedEffect], transitions: Sequence[Transition]
) -> str | None:
    by_pair, taken = {each.pair: each for each in transitions}, set[tuple[str, Pair]]()
    for effect in shared:
        objection = effect.objection(by_pair)
        for pair in effect.pairs:
            if not objection and (effect.covariate, pair) in taken:
                objection = f"two entries name it for {arrow(*pair)}. Join them into one."
            taken.add((effect.covariate, pair))
        if objection:
            return f"The effect of {effect.covariate!r} cannot be shared: {objection}"
    return None
