"""Colours, line styles and the figure that every chart is built on.

Charts are plain dictionaries: Plotly's checked objects would take longer than the
statistics. The background and the text have no colour of their own: the page or the report gives
them its theme's.
"""

import base64
import html
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from plotly.io.json import to_json_plotly

from smp_core.graph.palette import MARKERS
from smp_core.text.numerals import UNKNOWN_UNIT

Trace = dict[str, Any]
Figure = dict[str, Any]  # Plotly's "data" and "layout"

# Okabe and Ito's blue and vermilion, lightened enough to read on a dark page too.
APPROACH_COLOURS = {"sojourn": "#1683C9", "intensity": "#DB6210"}
APPROACH_MARKERS = {"sojourn": "circle", "intensity": "diamond"}
OBSERVED = "#838993"
GUIDE = "rgba(131,137,147,0.45)"
SHADE = "rgba(131,137,147,0.3)"
# For whatever is neither a state nor an approach: groups, patients, covariates, optima. All are of
# middling lightness, so that a thin line shows on a white page and on a dark one.
_GROUP_COLOURS = ("#8E55C8", "#1F9E6E", "#B3A125", "#DF7FC4", "#4A7722", "#B8405E", "#78B86B")
_GROUP_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")

ALPHA, ALPHA_TILDE = "α", "α̃"


def group_colour(index: int) -> str:
    return _GROUP_COLOURS[index % len(_GROUP_COLOURS)]


def group_dash(index: int) -> str:
    return _GROUP_DASHES[index % len(_GROUP_DASHES)]


def group_marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def chart_text(text: object, width: int | None = None, lines: int = 2) -> str:
    """Users' text for a label, wrapped to `width`. Plotly reads HTML, `%{…}` and `$…$` in it."""
    parts = (
        textwrap.wrap(str(text), width, max_lines=lines, placeholder="…") if width else [str(text)]
    )
    escaped = "<br>".join(html.escape(part, quote=False) for part in parts)
    return escaped.replace("$", "&#36;").replace("%{", "&#37;{")


def time_title(unit: str, since: str) -> str:
    unit = "time" if unit == UNKNOWN_UNIT else unit
    return chart_text(f"{unit[:1].upper()}{unit[1:]} {since}")


def rule(at: float, x: str = "x", y: str = "y", level: bool = False) -> Trace:
    """A shape: a line right across the panel with those axes, upright unless `level`."""
    line = {"type": "line", "line": {"color": GUIDE, "width": 2}}
    if level:
        return line | {"xref": f"{x} domain", "x0": 0, "x1": 1, "yref": y, "y0": at, "y1": at}
    return line | {"xref": x, "x0": at, "x1": at, "yref": f"{y} domain", "y0": 0, "y1": 1}


def axis(title: str = "", **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 12, "font": {"size": 13}},
        "automargin": True,
        "zeroline": False,
        "exponentformat": "power",
    } | options


def figure(traces: Sequence[Trace], height: int = 360, **layout: Any) -> Figure:
    """The legend goes above the plot, and pushes it down when it wraps."""
    base = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "plot_bgcolor": "rgba(0,0,0,0)",
        "font": {"size": 13},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": GUIDE, "activecolor": OBSERVED},
        "hoverlabel": {"namelength": -1},
    }
    return {"data": list(traces), "layout": base | layout}


def with_axes(chart: Figure, letter: str, **options: Any) -> Figure:
    """A copy with these options on every x axis, or every y axis."""
    layout = chart["layout"]
    axes = {name: own | options for name, own in layout.items() if name.startswith(f"{letter}axis")}
    return chart | {"layout": layout | axes}


def specification(chart: Figure) -> str:
    """As JSON, for Plotly's script."""
    data = [{key: _packed(value) for key, value in trace.items()} for trace in chart["data"]]
    return str(to_json_plotly(chart | {"data": data}))


def _packed(value: Any) -> Any:
    """Plotly's typed arrays are half the size of decimals, and far quicker to write and read."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.ndim == 1:
        return {"dtype": "f8", "bdata": base64.b64encode(value.astype("<f8").tobytes()).decode()}
    return value
