"""Shares of the states over time, drawn alike whether they were predicted or observed."""

from typing import Any

from smp_core.assessment.bands import Band
from smp_core.charts.panels import Panels
from smp_core.charts.theme import Trace, chart_text, translucent
from smp_core.common.arrays import Floats
from smp_core.graph.styles import StateStyle

PERCENT: dict[str, Any] = {"tickformat": ".3~%"}
_FEWEST_JOINED = 10


def is_joined(times: Floats) -> bool:
    """With fewer times, a line between them would be a poor guess."""
    return len(times) >= _FEWEST_JOINED


def state_fill(style: StateStyle) -> Trace:
    """A bar's marker. Its pattern serves an area too."""
    colour = translucent(style.colour, 0.85)
    pattern = {"shape": style.pattern, "solidity": 0.12, "size": 9, "fgcolor": "white"}
    return {"color": colour, "pattern": pattern | {"bgcolor": colour, "fgopacity": 0.6}}


def stacked_share(band: Band, name: str, style: StateStyle, stack: int, joined: bool) -> Trace:
    """An area on top of the others of its `stack`; or bars, if the times are not joined."""
    fill = state_fill(style)
    trace: Trace = {"x": band.x, "y": band.estimate, "name": chart_text(name, 30, 1)}
    trace["hovertemplate"] = "%{y:.1%} at %{x:.4~g}"
    if not joined:
        return trace | {"type": "bar", "marker": fill}
    return trace | {
        "mode": "lines",
        "stackgroup": str(stack),
        "line": {"width": 1, "color": style.colour, "shape": "hv" if band.steps else "linear"},
        "fillcolor": fill["color"],
        "fillpattern": fill["pattern"],
    }


def add_share_curve(
    panels: Panels, index: int, band: Band, name: str, line: Trace, joined: bool, bands: bool = True
) -> None:
    """A line over its band; or points with error bars, if the times are not joined."""
    if joined:
        panels.add_band(index, band, name, line, shaded=bands)
        return
    errors = {"array": band.upper - band.estimate, "arrayminus": band.estimate - band.lower}
    points = {"x": band.x, "y": band.estimate, "name": name, "mode": "markers"}
    marker = {"color": line["color"], "size": 9}
    panels.add(index, points | {"marker": marker, "error_y": errors | {"visible": bands}})
