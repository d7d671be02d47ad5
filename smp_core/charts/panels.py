"""Small multiples: a grid of titled panels under one legend."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from smp_core.assessment.bands import Band
from smp_core.charts.theme import Figure, Trace, axis, chart_text, figure, translucent
from smp_core.common.arrays import Floats

_GAP = 0.075  # between columns, as a share of the width
_LINE, _BELOW = 18, 76  # pixels: a line of a title, and the axis under a panel
# Fixed margins and settled labels spare Plotly from measuring every axis a second time.
_MARGIN = {"l": 74, "r": 20, "t": 36, "b": 70}
_SETTLED: dict[str, Trace] = {
    "xaxis": {"ticklabeloverflow": "allow"},
    "yaxis": {"ticklabeloverflow": "allow", "tickangle": 0},
}


class Panels:
    """Titles are users' text. Add traces and axis options by panel index, then call `figure`."""

    def __init__(
        self,
        titles: Sequence[str],
        columns: int | None = None,
        panel_height: int | None = None,
        footer: int = 0,  # further pixels under each panel's axis
        margin: int = _MARGIN["l"],  # on the left
    ) -> None:
        below = _BELOW + footer
        self._margin = _MARGIN | {"l": margin, "b": _MARGIN["b"] + footer}
        self._footer = footer
        count = max(len(titles), 1)
        self.columns = columns or (2 if count == 4 else min(count, 3))
        rows = math.ceil(count / self.columns)
        texts = [chart_text(title, 96 // self.columns) for title in titles]
        above = 10 + _LINE * max((text.count("<br>") + 1 for text in texts), default=1)
        tall = panel_height or (250 if rows == 1 else 195)
        self._height = rows * (above + tall + below) - below
        self._traces: list[Trace] = []
        self._bands: dict[tuple[int, str], dict[str, Floats]] = {}
        self._in_legend: set[str] = set()
        # `meta` lets a narrow page widen the gaps, so that tick labels still fit in them.
        self.layout: dict[str, Any] = {
            "annotations": [],
            "shapes": [],
            "meta": {"columns": self.columns},
        }
        width = (1 - _GAP * (self.columns - 1)) / self.columns
        for index, text in enumerate(texts):
            row, column = divmod(index, self.columns)
            left = column * (width + _GAP)
            top = 1 - (row * (above + tall + below) + above) / self._height
            x, y = self.references(index)
            self.layout["xaxis" + x[1:]] = axis(
                domain=[left, min(left + width, 1)], anchor=y, nticks=6
            )
            self.layout["yaxis" + y[1:]] = axis(
                domain=[max(top - tall / self._height, 0), top], anchor=x, nticks=6
            )
            self.note(
                index,
                f"<b>{text}</b>",
                x=0,
                y=1,
                xanchor="left",
                yanchor="bottom",
                yshift=4,
                font={"size": 14},
            )

    @staticmethod
    def references(index: int) -> tuple[str, str]:
        suffix = str(index + 1) if index else ""
        return f"x{suffix}", f"y{suffix}"

    def axes(
        self, index: int, x_title: str, y_title: str, x: Trace | None = None, y: Trace | None = None
    ) -> None:
        """The y title is shown once in each row."""
        titles = x_title, "" if index % self.columns else y_title
        for reference, title, options in zip(self.references(index), titles, (x, y), strict=True):
            self.layout[f"{reference[0]}axis{reference[1:]}"] |= axis(title, **(options or {}))

    def note(self, index: int, text: str, **options: Any) -> None:
        """Text placed in shares of the panel."""
        x, y = self.references(index)
        placed = {"xref": f"{x} domain", "yref": f"{y} domain", "showarrow": False, "align": "left"}
        self.layout["annotations"].append({"text": text, **placed, **options})

    def add(self, index: int, trace: Trace) -> None:
        """Traces with one name share a legend entry, which hides and shows them together."""
        x, y = self.references(index)
        name = trace.get("name", "")
        listed = bool(name) and trace.get("showlegend", True) and name not in self._in_legend
        self._in_legend |= {name} if listed else set()
        shared = {"xaxis": x, "yaxis": y, "legendgroup": name, "showlegend": listed}
        self._traces.append({"type": "scatter"} | trace | shared)

    def add_band(
        self,
        index: int,
        band: Band,
        name: str,
        line: Trace,
        marker: Trace | None = None,
        shaded: bool = True,
    ) -> None:
        """A line, with a few markers so that colour is not its only mark, over its 95% band."""
        shape = "hv" if band.steps else "linear"
        if shaded and (outline := _outline(band)).size:
            self._bands.setdefault((index, line["color"]), {})[name] = outline
        trace = {"x": band.x, "y": band.estimate, "name": name, "line": line | {"shape": shape}}
        trace |= {"mode": "lines", "hovertemplate": "%{y:.3~g} at %{x:.4~g}"}
        if marker:
            trace |= {
                "mode": "lines+markers",
                "marker": {"color": line["color"], "size": 7, "maxdisplayed": 4} | marker,
            }
        self.add(index, trace)

    def figure(self, **layout: Any) -> Figure:
        legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
        fixed = {
            name: _SETTLED[name[:5]] | own | {"automargin": False}
            for name, own in self.layout.items()
            if "axis" in name
        }
        options = (
            self.layout
            | fixed
            | {"legend": legend | {"itemwidth": 40}, "margin": self._margin}
            | layout
        )
        return figure(
            [*self._shadings(), *self._traces], self._height + 100 + self._footer, **options
        )

    def _shadings(self) -> Iterator[Trace]:
        """One trace for all of a panel's bands of one colour: the browser's time goes by traces."""
        for (index, colour), outlines in self._bands.items():
            x, y = np.hstack(list(outlines.values()))
            shading = {"type": "scatter", "x": x, "y": y, "mode": "none", "fill": "toself"}
            shading |= {"fillcolor": translucent(colour, 0.12), "hoverinfo": "skip"}
            shading |= {"showlegend": False, "legendgroup": " and ".join(outlines)}
            yield shading | dict(zip(("xaxis", "yaxis"), self.references(index), strict=True))


def _outline(band: Band) -> Floats:
    """Rows x and y: out along the upper limit, back along the lower, and then a gap."""
    known = np.isfinite(band.lower) & np.isfinite(band.upper)
    if not known.any():
        return np.empty((2, 0))
    # SVG cannot draw a limit that lies astronomically far above the panel.
    x, ceiling = band.x[known], max(100 * np.nanmax(band.estimate), 1.0)
    lower, upper = band.lower[known], np.minimum(band.upper[known], ceiling)
    if band.steps:
        x, lower, upper = x.repeat(2)[1:], lower.repeat(2)[:-1], upper.repeat(2)[:-1]
    return np.hstack([[x, upper], [x[::-1], lower[::-1]], [[np.nan], [np.nan]]])
