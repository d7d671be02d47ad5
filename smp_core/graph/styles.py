"""Each state's place in the order, and its colour, marker and pattern."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

from smp_core.data import Stays
from smp_core.data.cells.vocabulary import means_death, words
from smp_core.data.visits.paths import found_transitions
from smp_core.graph import palette
from smp_core.model import Pair

# The keys of a project's settings: a list of states, and colours by state.
ORDER, COLOURS = "state_order", "state_colours"
_COLOUR = re.compile(r"#[0-9a-fA-F]{6}")
_BAD = re.compile(r"fatal|mortality|fail|default|scrap|broke|relaps|progress|sever|unaccept|churn")
_GOOD = re.compile(r"alive|cure|recover|discharg|heal|remission|(re|pre)?paid|graduat|success")


@dataclass(frozen=True)
class StateStyle:
    colour: str
    marker: str  # a Plotly symbol
    pattern: str  # a Plotly fill pattern


@dataclass(frozen=True)
class StateStyles:
    """By default, absorbing states come last and dark, and the gravest very last and darkest.

    >>> styles = StateStyles.of(["Dead", "Well", "Ill"], [("Well", "Ill"), ("Ill", "Dead")])
    >>> styles.order, styles.gravest, styles["Dead"].colour
    (('Well', 'Ill', 'Dead'), 'Dead', '#26232B')
    """

    by_state: Mapping[str, StateStyle]  # in the order shown
    gravest: str | None  # None only if there are no states

    @classmethod
    def of(
        cls,
        states: Iterable[str],
        transitions: Iterable[Pair],
        labels: Mapping[str, str] | None = None,
    ) -> "StateStyles":
        """`labels` holds what the file calls each state that has been renamed."""
        pairs = list(transitions)
        names = list(dict.fromkeys([*states, *(state for pair in pairs for state in pair)]))
        absorbing, gravest = _absorbing(names, pairs), gravest_state(names, pairs, labels)
        passing = [state for state in names if state not in absorbing]
        final = [state for state in absorbing if state != gravest]
        colours = dict(zip(passing, cycle(palette.LIGHT_COLOURS)))
        colours |= zip(final, cycle(palette.DARK_COLOURS))
        marks = zip(colours.items(), cycle(palette.MARKERS), cycle(palette.PATTERNS))
        by_state = {state: StateStyle(colour, *rest) for (state, colour), *rest in marks}
        if gravest in absorbing:
            by_state[gravest] = StateStyle(palette.GRAVEST_COLOUR, palette.GRAVEST_MARKER, "")
        return cls(by_state, gravest)

    @classmethod
    def for_data(cls, data: Stays) -> "StateStyles":
        return cls.of(data.states, found_transitions(data))

    def with_choices(self, settings: Mapping[str, Any]) -> "StateStyles":
        """With the user's order and colours, as far as they apply to these states."""
        order, colours = settings.get(ORDER), settings.get(COLOURS)
        wanted = order if isinstance(order, list) else []
        # A state that came later keeps its default place, and the others fill the rest.
        chosen = iter(sorted((s for s in self.order if s in wanted), key=wanted.index))
        by_state = {}
        for default in self.order:
            state = next(chosen) if default in wanted else default
            by_state[state] = self[state]
            colour = colours.get(state) if isinstance(colours, dict) else None
            if isinstance(colour, str) and _COLOUR.fullmatch(colour):
                by_state[state] = replace(self[state], colour=colour)
        return replace(self, by_state=by_state)

    def pooled(self, pools: Mapping[str, Sequence[str]]) -> "StateStyles":
        """Each pool takes the place and the marks of its first state."""
        pool_of = {state: name for name, states in pools.items() for state in states}
        by_state: dict[str, StateStyle] = {}
        for state, style in self.by_state.items():
            by_state.setdefault(pool_of.get(state, state), style)
        return StateStyles(by_state, pool_of.get(self.gravest or "", self.gravest))

    def __getitem__(self, state: str) -> StateStyle:
        return self.by_state[state]

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(self.by_state)

    def sorted(self, states: Iterable[str]) -> list[str]:
        """Names that are no state, such as "censored", come last."""
        rank = {state: place for place, state in enumerate(self.by_state)}
        return sorted(states, key=lambda state: rank.get(state, len(rank)))

    def sorted_pairs(self, pairs: Iterable[Pair]) -> list[Pair]:
        rank = {state: place for place, state in enumerate(self.by_state)}
        return sorted(pairs, key=lambda pair: [rank.get(state, len(rank)) for state in pair])


def gravest_state(
    states: Iterable[str], transitions: Iterable[Pair], labels: Mapping[str, str] | None = None
) -> str | None:
    """The outcome that a reader most wants to know the risk of.

    Names decide first: death, then a word such as "failed", and last one such as "recovered".
    Among equals it is an absorbing state, and then the last. An event that is numbered as it
    recurs is passed over, since few reach its last number and most leave the others.

    >>> gravest_state(["Ward", "Died", "Discharged"], [("Ward", "Died"), ("Ward", "Discharged")])
    'Died'
    """
    names = list(states)
    absorbing = _absorbing(names, list(transitions))

    def gravity(state: str) -> tuple[int, bool]:
        score = _gravity(state) or _gravity((labels or {}).get(state, state))
        # A setback that one can leave is less grave than an end, unless that end is a good one.
        return score + (score >= 0 and state in absorbing), state in absorbing

    recurring = {state for state in names if f"{state} (2)" in names}
    once = [state for state in names if re.sub(r" \(\d+\)$", "", state) not in recurring]
    return max(reversed(once or names), key=gravity, default=None)


def _gravity(name: str) -> int:
    found = words(name)
    if means_death(name):
        return 3
    if {"no", "not", "non", "free", "without"} & set(found):
        return 0
    if any(map(_BAD.match, found)):
        return 1
    return -1 if any(map(_GOOD.match, found)) else 0


def _absorbing(states: list[str], transitions: list[Pair]) -> list[str]:
    final = {to for _, to in transitions} - {origin for origin, _ in transitions}
    return [state for state in states if state in final]


def renamed_choices(settings: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """The order and colours in `settings`, after states were renamed."""
    taken = set(names.values()) - set(names)  # what a deleted state left behind must not return
    order, colours, renamed = settings.get(ORDER), settings.get(COLOURS), dict[str, Any]()
    if isinstance(order, list):
        renamed[ORDER] = [names.get(s, s) for s in map(str, order) if s not in taken]
    if isinstance(colours, dict):
        renamed[COLOURS] = {names.get(s, s): c for s, c in colours.items() if s not in taken}
    return renamed
