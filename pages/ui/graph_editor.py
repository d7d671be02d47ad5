"""A canvas on which a `Graph` is drawn by mouse, touch or keyboard."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import streamlit as st

from pages.ui.widgets import guarded, show_refusal
from smp_core.common.resources import asset_text
from smp_core.graph import Graph, StateStyles
from smp_core.graph.drawing import Counts, Drawing, draw
from smp_core.model import Pair

OnChange = Callable[[Graph, Pair | None], object]


class GraphKeeper(Protocol):
    """Whoever keeps the graph and can take back its edits, as a workspace does."""

    @property
    def graph(self) -> Graph: ...

    @property
    def can_undo(self) -> bool: ...

    def undo(self) -> None: ...


@dataclass
class _Memory:
    """What one editor keeps between runs. It is the history too, unless the caller has one."""

    graph: Graph
    earlier: list[tuple[Graph, Pair | None]] = field(default_factory=list)
    selected: Pair | None = None
    confirmed: tuple[str, int] = ("", 0)  # the browser's name for itself, and its last edit
    drawn: tuple[Graph, Counts | None, StateStyles | None, Drawing] | None = None

    @property
    def can_undo(self) -> bool:
        return bool(self.earlier)


def graph_editor(
    graph: Graph,
    counts: Counts | None,
    key: str,
    on_change: OnChange,
    *,
    fixed_states: bool = False,
    history: GraphKeeper | None = None,
    styles: StateStyles | None = None,
) -> Pair | None:
    """Draw the editor, and return the selected transition.

    Before the next run, `on_change(graph, renamed)` gets each edited graph, with the old and new
    name if a state was renamed and otherwise None. It may refuse by raising `DataError`.
    `counts` go on the arrows. With `fixed_states`, states can only be moved and joined.
    """
    memory: _Memory = st.session_state.setdefault(f"{key}:memory", _Memory(graph))
    if history or memory.graph != graph:
        memory.earlier.clear()
    memory.graph = graph
    if memory.selected not in graph.transitions:
        memory.selected = None
    if memory.drawn is None or memory.drawn[:3] != (graph, counts, styles):
        memory.drawn = graph, counts, styles, draw(graph, counts, styles)
    drawing = memory.drawn[3]
    # Registered on each run, because AppTest starts each app with an empty registry.
    canvas = st.components.v2.component(
        "graph_editor",
        html=asset_text("graph/editor.html"),
        css=asset_text("graph/drawing.css", "graph/editor.css"),
        js=asset_text(
            "shared/files.js", "shared/pictures.js", "graph/canvas.js", "graph/editor.js"
        ),
    )
    canvas(
        key=key,
        data={
            **graph.to_dict(),
            "markup": drawing.markup,
            "picture": drawing.svg,
            "bounds": drawing.bounds,
            "selected": memory.selected,
            "confirmed": memory.confirmed,
            "canUndo": (history or memory).can_undo,
            "fixedStates": fixed_states,
        },
        on_edits_change=partial(_receive, key, memory, history, on_change),
    )
    show_refusal(key)
    return memory.selected


def select_transition(key: str, pair: Pair | None) -> None:
    """From a callback, select a transition as a click on its arrow would."""
    if memory := st.session_state.get(f"{key}:memory"):
        memory.selected = pair


def _receive(key: str, memory: _Memory, history: GraphKeeper | None, on_change: OnChange) -> None:
    message = st.session_state[key].get("edits") or {"edits": []}
    for edit in message["edits"]:
        sender, last = memory.confirmed
        if sender != message["sender"] or edit["number"] > last:
            memory.confirmed = message["sender"], edit["number"]
            guarded(key, partial(_apply, edit, memory, history, on_change))()


def _apply(
    edit: dict[str, Any], memory: _Memory, history: GraphKeeper | None, on_change: OnChange
) -> None:
    pair = (edit["pair"][0], edit["pair"][1]) if edit.get("pair") else None
    if edit["do"] == "select":
        memory.selected = pair
    elif edit["do"] == "undo" and history:
        history.undo()
    elif edit["do"] == "undo" and memory.earlier:
        on_change(*memory.earlier[-1])
        memory.graph = memory.earlier.pop()[0]
    elif edit["do"] != "undo":
        before = (history or memory).graph
        renamed = (edit["name"], edit["to"]) if edit["do"] == "rename" else None
        after = _edited(before, edit)
        on_change(after, renamed)
        memory.earlier.append((before, renamed and (renamed[1], renamed[0])))
        memory.graph = after
        if edit["do"] == "connect":
            memory.selected = pair


def _edited(graph: Graph, edit: dict[str, Any]) -> Graph:
    match edit["do"]:
        case "add":
            return graph.with_state(graph.unused_name(), edit["at"])
        case "move":
            return graph.with_state_moved(edit["name"], edit["x"], edit["y"])
        case "rename":
            return graph.with_state_renamed(edit["name"], edit["to"])
        case "remove":
            return graph.without_state(edit["name"])
        case "connect":
            return graph.with_transition(*edit["pair"])
        case "disconnect":
            return graph.without_transitions([tuple(edit["pair"])])
    return graph.tidied()
