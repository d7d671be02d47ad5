"""A graph as SVG. The editor and the report show the same drawing."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

import numpy as np

from smp_core.common.resources import asset_text
from smp_core.graph.boxes import LINE_HEIGHT, half_size, lines_of
from smp_core.graph.graph import Graph, State
from smp_core.graph.palette import ink_on
from smp_core.graph.routing import Arrow, boxes_of, label_half_size, place_labels, route
from smp_core.graph.styles import StateStyles
from smp_core.model import Pair
from smp_core.model import arrow as transition_label

Counts = Mapping[Pair, int]
_MARGIN = 22 + 22j


@dataclass(frozen=True)
class Drawing:
    markup: str  # one group per transition and state, in the graph's order; names are escaped
    bounds: tuple[float, float, float, float]  # left, top, width, height

    @property
    def svg(self) -> str:
        """A self-contained picture, to save as a file or put into HTML."""
        left, top, width, height = self.bounds
        return (
            '<svg xmlns="http://www.w3.org/2000/svg" class="smp-graph" role="img" '
            f'aria-label="States and transitions" width="{width:.0f}" height="{height:.0f}" '
            f'viewBox="{left:.1f} {top:.1f} {width:.1f} {height:.1f}">'
            f"<style>{asset_text('graph/drawing.css')}</style>{self.markup}</svg>"
        )


def draw(graph: Graph, counts: Counts | None = None, styles: StateStyles | None = None) -> Drawing:
    """With `counts`, each arrow shows its events, and is dashed if it has none."""
    arrows, styles = route(graph), styles or StateStyles.of(graph.names, graph.transitions)
    labels = {} if counts is None else {pair: f"{counts.get(pair, 0):,}" for pair in arrows}
    spots = place_labels(graph, arrows, labels)
    origins = {origin for origin, _ in graph.transitions}
    final = {to for _, to in graph.transitions} - origins
    parts = [_arrow(pair, arrows[pair], labels.get(pair), spots.get(pair, 0)) for pair in arrows]
    parts += [
        _state(state, state.name in final, styles[state.name].colour) for state in graph.states
    ]

    centres, halves = boxes_of(graph)
    curves = [arrow.at(np.linspace(0, 1, 11)) for arrow in arrows.values()]
    points = np.concatenate([centres - halves, centres + halves, *curves] if parts else [[0j]])
    corner = complex(points.real.min(), points.imag.min()) - _MARGIN
    size = complex(points.real.max(), points.imag.max()) + _MARGIN - corner
    return Drawing("".join(parts), (corner.real, corner.imag, size.real, size.imag))


def graph_svg(graph: Graph, counts: Counts | None = None, styles: StateStyles | None = None) -> str:
    return draw(graph, counts, styles).svg


def _arrow(pair: Pair, arrow: Arrow, count: str | None, spot: complex) -> str:
    back = arrow.control - arrow.tip
    back = back / abs(back) if back else -1
    base = arrow.tip + 11 * back
    line = f"M{_point(arrow.start)}Q{_point(arrow.control)} {_point(arrow.tip + 8 * back)}"
    head = " ".join(map(_point, (arrow.tip, base + 5j * back, base - 5j * back)))
    title, label = transition_label(*pair), ""
    if count is not None:
        title += f": {count} event{'' if count == '1' else 's'}"
        label = (
            f'<g class="count" transform="translate({_point(spot)})">'
            f'{_box(label_half_size(count), 9)}<text dy="0.35em">{count}</text></g>'
        )
    return (
        f'<g class="arrow{" unobserved" if count == "0" else ""}"><title>{_text(title)}</title>'
        f'<path class="line" d="{line}"/><polygon points="{head}"/>{label}</g>'
    )


def _state(state: State, final: bool, colour: str) -> str:
    lines, half = lines_of(state.name), half_size(state.name)
    spans = "".join(
        f'<tspan x="0" y="{(row - (len(lines) - 1) / 2) * LINE_HEIGHT + 5}">{_text(line)}</tspan>'
        for row, line in enumerate(lines)
    )
    # A state that nobody leaves has a double border.
    ink = ink_on(colour)
    boxes = _box(half, 10)
    if final:
        boxes += _box(half - (3.5 + 3.5j), 7, f"stroke:{ink}")
    return (
        f'<g class="state{" final" if final else ""}" transform="translate({state.x},{state.y})" '
        f'fill="{colour}"><title>{_text(state.name)}</title>{boxes}'
        f'<text style="fill:{ink}">{spans}</text></g>'
    )


def _box(half: complex, radius: float, style: str = "") -> str:
    return (
        f'<rect x="{-half.real:.1f}" y="{-half.imag:.1f}" width="{2 * half.real:.1f}" '
        f'height="{2 * half.imag:.1f}" rx="{radius}" style="{style}"/>'
    )


def _point(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


def _text(text: str) -> str:
    # XML has no way to write control characters.
    return escape("".join(max(letter, " ") for letter in text))
