"""The drawn graph: states at positions, and the transitions between them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from smp_core.common.json_values import MODEL
from smp_core.data.limits import MOST_STATES
from smp_core.errors import ModelError, listing
from smp_core.graph.layout import free_place, lay_out
from smp_core.model import Pair, arrow

FARTHEST = 20_000.0


@dataclass(frozen=True)
class State:
    name: str
    x: float  # the centre, in pixels at full size
    y: float


@dataclass(frozen=True)
class Graph:
    """Each edit gives a new graph, or raises `ModelError`.

    >>> graph = Graph.laid_out(["Well", "Ill"], [("Well", "Ill")])
    >>> graph.with_state_renamed("Ill", "Sick").with_transition("Sick", "Well").transitions
    (('Well', 'Sick'), ('Sick', 'Well'))
    """

    states: tuple[State, ...] = ()
    transitions: tuple[Pair, ...] = ()  # in the order of `states`

    @classmethod
    def laid_out(cls, names: Iterable[str], transitions: Iterable[Pair]) -> "Graph":
        pairs = list(transitions)
        states = list(dict.fromkeys([*names, *(name for pair in pairs for name in pair)]))
        unplaced = cls(tuple(State(name, 0, 0) for name in states)).with_transitions(pairs)
        return unplaced.tidied()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    def tidied(self) -> "Graph":
        places = zip(self.names, lay_out(self.names, self.transitions), strict=True)
        return replace(self, states=tuple(_placed(name, at.real, at.imag) for name, at in places))

    def unused_name(self) -> str:
        names = (f"State {number}" for number in count(len(self.states) + 1))
        return next(name for name in names if name not in self.names)

    def with_state(self, name: str, at: tuple[float, float] | None = None) -> "Graph":
        self._check_new(name)
        if len(self.states) >= MOST_STATES:
            raise ModelError(f"A graph holds at most {MOST_STATES} states. Delete one first.")
        if at is None:
            place = free_place([complex(state.x, state.y) for state in self.states])
            at = place.real, place.imag
        return replace(self, states=(*self.states, _placed(name, *at)))

    def with_state_moved(self, name: str, x: float, y: float) -> "Graph":
        self._check_known(name)
        moved = (_placed(name, x, y) if state.name == name else state for state in self.states)
        return replace(self, states=tuple(moved))

    def with_state_renamed(self, old: str, new: str) -> "Graph":
        self._check_known(old)
        if new != old:
            self._check_new(new)
        return self.renamed({old: new})

    def renamed(self, names: dict[str, str]) -> "Graph":
        """Several states renamed at once, which lets two of them swap names."""
        return Graph(
            tuple(replace(state, name=names.get(state.name, state.name)) for state in self.states),
            tuple((names.get(a, a), names.get(b, b)) for a, b in self.transitions),
        )

    def without_state(self, name: str) -> "Graph":
        self._check_known(name)
        return Graph(
            tuple(state for state in self.states if state.name != name),
            tuple(pair for pair in self.transitions if name not in pair),
        )

    def with_transition(self, origin: str, destination: str) -> "Graph":
        self._check_known(origin, destination)
        if (origin, destination) in self.transitions:
            raise ModelError(f"{arrow(origin, destination)} is drawn already.")
        return self.with_transitions([(origin, destination)])

    def with_transitions(self, pairs: Iterable[Pair]) -> "Graph":
        """Add these transitions, and any of their states that are not drawn."""
        graph, added = self, list(pairs)
        for origin, destination in added:
            if origin == destination:
                raise ModelError(f"{origin} cannot lead to itself. Choose two different states.")
        for name in dict.fromkeys(name for pair in added for name in pair):
            if name not in graph.names:
                graph = graph.with_state(name)
        rank = {name: index for index, name in enumerate(graph.names)}
        ordered = sorted({*self.transitions, *added}, key=lambda p: (rank[p[0]], rank[p[1]]))
        return replace(graph, transitions=tuple(ordered))

    def without_transitions(self, pairs: Iterable[Pair]) -> "Graph":
        gone = set(pairs)
        return replace(self, transitions=tuple(p for p in self.transitions if p not in gone))

    def to_dict(self) -> dict[str, Any]:
        return {
            "states": [{"name": state.name, "x": state.x, "y": state.y} for state in self.states],
            "transitions": [list(pair) for pair in self.transitions],
        }

    @classmethod
    def from_dict(cls, spec: object) -> "Graph":
        given = MODEL.entries(spec, "A graph", needed=("states", "transitions"))
        graph = cls()
        for item in MODEL.items(given["states"], 'A graph\'s "states"', "a list"):
            state = MODEL.entries(item, "A state of the graph", needed=("name", "x", "y"))
            name = MODEL.text(state["name"], "The name of a state")
            x, y = (MODEL.number(state[axis], f'State {name!r}: "{axis}"') for axis in "xy")
            graph = graph.with_state(name, (x, y))
        pairs = []
        where, wanted = 'A graph\'s "transitions"', 'pairs of states like [["Well", "Ill"]]'
        for item in MODEL.items(given["transitions"], where, wanted):
            if len(pair := MODEL.items(item, where, wanted)) != 2:
                raise MODEL.refusal(item, where, wanted)
            graph._check_known(*pair)
            pairs.append((pair[0], pair[1]))
        return graph.with_transitions(pairs)

    def _check_known(self, *names: str) -> None:
        for name in names:
            if name not in self.names:
                raise ModelError(f"The graph has no state {name!r}. It has {listing(self.names)}.")

    def _check_new(self, name: str) -> None:
        if not isinstance(name, str) or not name.strip():
            raise ModelError("A state needs a name. Type one.")
        if name in self.names:
            raise ModelError(f"There is already a state called {name!r}. Choose another name.")


def _placed(name: str, x: float, y: float) -> State:
    if not (math.isfinite(x) and math.isfinite(y)) or max(abs(x), abs(y)) > FARTHEST:
        raise ModelError(f"The state {name!r} must lie within {FARTHEST:,.0f} pixels of zero.")
    return State(name, round(float(x), 1), round(float(y), 1))
