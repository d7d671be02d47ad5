"""Who is in which state over time, as the data show it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from smp_core.assessment.bands import Band
from smp_core.assessment.observation.observed import Observed, ObservedGroup
from smp_core.charts.panels import Panels
from smp_core.charts.shares import PERCENT, add_share_curve, is_joined, stacked_share, state_fill
from smp_core.charts.theme import (
    Figure,
    Trace,
    axis,
    chart_text,
    figure,
    group_colour,
    group_dash,
    time_title,
)
from smp_core.common.arrays import Floats
from smp_core.graph import StateStyles
from smp_core.tables.observed import at_risk_columns
from smp_core.text.numerals import short, with_unit

_LINE = 16  # pixels, for a row of numbers at risk
_UNDER_THE_AXIS = 54
_LONGEST_LABEL = 22
_MOST_RISK_ROWS = 7
_AT_RISK = "At risk"

_RiskRows = Mapping[str, ObservedGroup | None]  # by label; None for a heading


@dataclass(frozen=True, eq=False)
class ObservedCharts:
    """The charts of one result. `names` words any state that should not go by its own name."""

    seen: Observed
    styles: StateStyles
    until: float | None = None  # where the time axis ends; by default, at the last time
    since: str = "since the start"
    y_title: str = "Share"
    names: Mapping[str, str] = field(default_factory=dict)

    def stacked(self) -> Figure:
        """A panel per group."""
        seen = self.seen
        panels = self._panels([self._group_title(label) for label in seen.groups], [_AT_RISK])
        for index, group in enumerate(seen.groups.values()):
            shares = group.occupancy.estimate
            known = np.isfinite(shares).all(axis=0) & self._in_view
            for state in self.styles.sorted(seen.states):
                own = shares[seen.states.index(state), known]
                band = Band.bare(seen.times[known], own, steps=True)
                name, style = self._name(state), self.styles[state]
                panels.add(index, stacked_share(band, name, style, index, self._joined))
            self._axes(panels, index, {_AT_RISK: group}, {"range": [0, 1]})
        return panels.figure(barmode="stack", showlegend=True)

    def overlaid(self, states: Sequence[str] | None = None, bands: bool = True) -> Figure:
        """A panel per state, with a line per group."""
        seen, shown = self.seen, self.styles.sorted(states or self.seen.states)
        counted: _RiskRows = {_AT_RISK: None, **seen.groups}
        if not seen.by:
            counted = {_AT_RISK: next(iter(seen.groups.values()))}
        if len(counted) > _MOST_RISK_ROWS:
            counted = {}
        panels = self._panels([self._name(state) for state in shown], list(counted))
        limits = {label: group.limits("occupancy") for label, group in seen.groups.items()}
        for index, state in enumerate(shown):
            for rank, (label, group) in enumerate(seen.groups.items()):
                values: list[Floats] = [group.occupancy.estimate, *limits[label]]
                own = np.array(values)[:, seen.states.index(state), self._in_view]
                band = Band(seen.times[self._in_view], own[0], own[1], own[2], steps=True)
                line = {"color": group_colour(rank), "dash": group_dash(rank)}
                name = chart_text(label, 30, 1) if seen.by else ""
                line = line if seen.by else {"color": self.styles[state].colour}
                add_share_curve(panels, index, band, name, line, self._joined, bands)
            self._axes(panels, index, counted, {"rangemode": "tozero"})
        chart = panels.figure(showlegend=bool(seen.by))
        chart["layout"]["legend"]["title"] = {"text": chart_text(seen.by_title or "", 50, 1)}
        return chart

    def mean_times(self) -> Figure:
        """A bar per group, which the states share out."""
        seen, last = self.seen, np.flatnonzero(self._in_view)[-1]
        means = np.array([group.mean_time.estimate[:, last] for group in seen.groups.values()])
        lines, unit = list(range(len(means))), chart_text(seen.time_unit)
        traces = [
            {
                "type": "bar",
                "orientation": "h",
                "name": chart_text(self._name(state), 30, 1),
                "y": lines,
                "x": means[:, seen.states.index(state)],
                "marker": state_fill(self.styles[state]),
                "hovertemplate": with_unit("%{x:,.3~r}", unit),
            }
            for state in self.styles.sorted(seen.states)
        ]
        labels = [chart_text(self._group_title(label), 36) for label in seen.groups]
        return figure(
            traces,
            100 + 36 * len(lines),
            barmode="stack",
            showlegend=True,
            xaxis=axis(
                f"Mean time in each state, of the first {with_unit(short(self._end), unit)}"
            ),
            yaxis=axis(
                tickvals=lines, ticktext=labels, range=[len(lines) - 0.5, -0.5], showgrid=False
            ),
        )

    @property
    def _end(self) -> float:
        return float(self.seen.times[-1]) if self.until is None else self.until

    @property
    def _in_view(self) -> np.ndarray:
        return self.seen.times <= self._end

    @property
    def _joined(self) -> bool:
        return self.seen.spans_follow_up or is_joined(self.seen.times)

    def _name(self, state: str) -> str:
        return self.names.get(state, state)

    def _group_title(self, label: str) -> str:
        return f"{self.seen.by_title}: {label}" if self.seen.by else "Everyone"

    def _panels(self, titles: Sequence[str], risk_rows: Sequence[str]) -> Panels:
        widest = min(max(map(len, [_AT_RISK, *risk_rows])), _LONGEST_LABEL)
        return Panels(titles, footer=_LINE * len(risk_rows), margin=36 + 7 * widest)

    def _axes(self, panels: Panels, index: int, counted: _RiskRows, y: Trace) -> None:
        times, columns = self.seen.times, at_risk_columns(self.seen, self._end)
        x: Trace = {"tickvals": times[columns].tolist(), "tickangle": 0}
        x["ticktext"] = [short(time) for time in x["tickvals"]]
        if self._joined:
            x["range"] = [float(times[0]), self._end]
        title = time_title(self.seen.time_unit, self.since)
        panels.axes(index, title, self.y_title, x, PERCENT | y)
        if not counted:
            return
        under = {"y": 0, "yanchor": "top", "yshift": -_UNDER_THE_AXIS, "font": {"size": 12}}
        for k in columns:
            counts = "<br>".join(f"{g.followed[k]:,}" if g else " " for g in counted.values())
            at = {"x": float(times[k]), "xref": panels.references(index)[0], "align": "center"}
            panels.note(index, counts, **under, **at)
        if index % panels.columns == 0:
            labels = "<br>".join(chart_text(label, _LONGEST_LABEL, 1) for label in counted)
            panels.note(index, labels, **under, x=0, xanchor="right", xshift=-26, align="right")
