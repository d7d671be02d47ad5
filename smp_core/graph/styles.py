"""Each state's place in the order, and its colour, marker and pattern."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

from smp_core.data import Stays
from smp_core.data.cells.vocabulary import means_death, means_overall_survival, words
from smp_core.data.visits.paths import found_transitions
from smp_core.graph import palette
from smp_core.model import Pair

_COLOUR = re.compile(r"#[0-9a-fA-F]{6}")
_BAD = re.compile(r"fatal|mortality|fail|default|scrap|broke|relaps|progress|sever|unaccept|churn")
_GOOD = re.compile(r"alive|cure|recover|discharg|heal|remission|(re|pre)?paid|graduat|success")
# Ways of leaving a study that compete with its outcome.
_ASIDE = re.compile(r"withdr|dropout|lost$|ltfu|transfer|emigrat|moved|transplant|other$|competing")
# A state is rare if it has under a handful of events and a rival has so many times more. Without a
# grave name, it is also rare at any number of events beside a rival that dwarfs it.
_HANDFUL, _OUTNUMBERED, _DWARFED = 10, 4, 20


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
    by_gravity: tuple[str, ...]  # the gravest first

    @classmethod
    def of(
        cls,
        states: Iterable[str],
        transitions: Iterable[Pair],
        labels: Mapping[str, str] | None = None,
        events: Mapping[Pair, int] | None = None,
    ) -> "StateStyles":
        """`labels` holds what the file calls each state that has been renamed."""
        pairs = list(transitions)
        names = list(dict.fromkeys([*states, *(state for pair in pairs for state in pair)]))
        absorbing, ranked = _absorbing(names, pairs), _by_gravity(names, pairs, labels, events)
        gravest = next(iter(ranked), None)
        passing = [state for state in names if state not in absorbing]
        final = [state for state in absorbing if state != gravest]
        colours = dict(zip(passing, cycle(palette.LIGHT_COLOURS)))
        colours |= zip(final, cycle(palette.DARK_COLOURS))
        marks = zip(colours.items(), cycle(palette.MARKERS), cycle(palette.PATTERNS))
        by_state = {state: StateStyle(colour, *rest) for (state, colour), *rest in marks}
        if gravest in absorbing:
            by_state[gravest] = StateStyle(palette.GRAVEST_COLOUR, palette.GRAVEST_MARKER, "")
        return cls(by_state, ranked)

    @classmethod
    def for_data(cls, data: Stays) -> "StateStyles":
        labels = zip(data.states, data.report.state_labels if data.report else (), strict=False)
        return cls.of(data.states, found_transitions(data), dict(labels), data.arrow_counts)

    @property
    def gravest(self) -> str | None:
        """None only if there are no states."""
        return next(iter(self.by_gravity), None)

    def with_choices(self, order: Sequence[str], colours: Mapping[str, str]) -> "StateStyles":
        """With the user's order and colours, as far as they apply to these states."""
        # A state that came later keeps its default place, and the others fill the rest.
        chosen = iter(sorted((s for s in self.order if s in order), key=order.index))
        by_state = {}
        for default in self.order:
            state = next(chosen) if default in order else default
            by_state[state] = self[state]
            if _COLOUR.fullmatch(colour := colours.get(state, "")):
                by_state[state] = replace(self[state], colour=colour)
        return replace(self, by_state=by_state)

    def pooled(self, pools: Mapping[str, Sequence[str]]) -> "StateStyles":
        """Each pool takes the place and the marks of its first state."""
        pool_of = {state: name for name, states in pools.items() for state in states}
        by_state: dict[str, StateStyle] = {}
        for state, style in self.by_state.items():
            by_state.setdefault(pool_of.get(state, state), style)
        ranked = dict.fromkeys(pool_of.get(state, state) for state in self.by_gravity)
        return StateStyles(by_state, tuple(ranked))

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
    states: Iterable[str],
    transitions: Iterable[Pair],
    labels: Mapping[str, str] | None = None,
    events: Mapping[Pair, int] | None = None,
) -> str | None:
    """The outcome that a reader most wants to know the risk of.

    Names decide first: death, then a word such as "failed", and last one such as "recovered".
    Among equals it is the absorbing state with the most `events`, and then the last state.
    A rare state is passed over for a common one. So is an event that is numbered as it recurs,
    since few reach its last number and most leave the others.

    >>> gravest_state(["Ward", "Died", "Discharged"], [("Ward", "Died"), ("Ward", "Discharged")])
    'Died'
    >>> events = {("0", "1"): 47, ("0", "2"): 3}
    >>> gravest_state("012", events, events=events)
    '1'
    """
    return next(iter(_by_gravity(list(states), list(transitions), labels, events)), None)


def _by_gravity(
    names: list[str],
    transitions: list[Pair],
    labels: Mapping[str, str] | None,
    events: Mapping[Pair, int] | None,
) -> tuple[str, ...]:
    absorbing, entries = _absorbing(names, transitions), Counter[str]()
    for (origin, destination), count in (events or {}).items():
        entries[destination] += count * (origin != destination)
    scores = {s: _gravity(s) or _gravity((labels or {}).get(s, s)) for s in names}
    recurring = {state for state in names if f"{state} (2)" in scores}
    once = [state for state in names if re.sub(r" \(\d+\)$", "", state) not in recurring]

    def is_rare(state: str) -> bool:
        # A state with a grave name gives way only to another, and none to a good outcome.
        rivals = (other for other in once if scores[other] >= min(scores[state], 1))
        count, most = entries[state], max((entries[other] for other in rivals), default=0)
        dwarfed = scores[state] <= 0 and count * _DWARFED < most
        return dwarfed or (count < _HANDFUL and count * _OUTNUMBERED < most)

    def gravity(state: str) -> tuple[int, ...]:
        score, ends = scores[state], state in absorbing
        # A setback that one can leave is less grave than an end, unless that end is a good one.
        weight = score + (score >= 0 and ends)
        return state in once, not is_rare(state), weight, ends, entries[state] * ends

    return tuple(sorted(names, key=gravity))[::-1]


def _gravity(name: str) -> int:
    found = words(name)
    if means_death(name):
        return 3
    if means_overall_survival(name):
        return 2
    if {"no", "not", "non", "free", "without"} & set(found):
        return 0
    if any(map(_BAD.match, found)):
        return 1
    return -1 if any(_GOOD.match(word) or _ASIDE.match(word) for word in found) else 0


def _absorbing(states: list[str], transitions: list[Pair]) -> list[str]:
    final = {to for _, to in transitions} - {origin for origin, _ in transitions}
    return [state for state in states if state in final]
