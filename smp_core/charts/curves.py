"""Curves over time, one panel per transition and timescale."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from smp_core.assessment.observation.nonparametric import number_at_risk
from smp_core.charts.fit_looks import BY_APPROACH, Looks
from smp_core.charts.panels import Panels
from smp_core.charts.theme import (
    ALPHA,
    ALPHA_TILDE,
    OBSERVED,
    Figure,
    Trace,
    chart_text,
    group_colour,
    group_marker,
    time_title,
)
from smp_core.data.capabilities import Feature
from smp_core.fitting import Fit
from smp_core.model import Pair
from smp_core.process.axes import axis_unit, on_own_axis
from smp_core.tables.curves import Curve, pair_title
from smp_core.tables.labels import estimate_statuses, marks, numeral, one_unit
from smp_core.text.numerals import round_ticks, short, with_unit

_SYMBOLS = {"hazard": ALPHA, "intensity": ALPHA_TILDE}
_SINCE = {"stay": "in state", "study": "of study time", "age": "of age"}
# A spike at zero gets no say in the height of a panel.
_SPIKE_SHARE = 0.025

Style = tuple[str, Trace, Trace | None]  # name in the legend, line, marker


def hazard_chart(
    fits: Sequence[Fit],
    curves: Sequence[Curve],
    log: bool = False,
    bands: bool = True,
    looks: Looks = BY_APPROACH,
) -> Figure:
    """α dashed and α̃ solid, in each approach's colour. `looks` goes by the curves' source."""
    unit = chart_text(one_unit(fits[0].data.time_unit))
    style = _styles(curves, looks=looks)
    return _panels(fits, curves, style, f"Rate per {unit}", log, bands, looks).figure()


def cumulative_chart(
    fits: Sequence[Fit],
    curves: Sequence[Curve],
    log: bool = False,
    bands: bool = True,
    looks: Looks = BY_APPROACH,
) -> Figure:
    """Against Breslow's steps, with the number at risk under each tick."""
    data = fits[0].data
    style = _styles(curves, "Breslow", looks)
    panels = _panels(fits, curves, style, "Cumulative intensity", log, bands, looks)
    if not data.supports(Feature.RISK_SETS):
        return panels.figure()
    transitions = {(t.pair, t.timescale): t for fit in fits for t in fit.model.transitions}
    for index, ((pair, scale), own) in enumerate(_by_panel(curves).items()):
        start, end = own[0].band.x[0], own[0].band.x[-1]
        ticks = np.array(round_ticks(end))
        if left := _left_edge(own):
            step = round_ticks(end - left)[1]
            ticks = step * np.arange(np.ceil(left / step), np.floor(end / step) + 1)
        elif log:
            ticks = 10.0 ** np.arange(np.ceil(np.log10(start)), np.floor(np.log10(end)) + 1)
        axis = data if scale == "stay" else on_own_axis(data, transitions[pair, scale])
        at_risk = number_at_risk(axis, pair[0], ticks * axis_unit(scale, data.time_unit)[1])
        labels = [f"{short(t)}<br>({n:,})" for t, n in zip(ticks, at_risk, strict=True)]
        title = f"{_time_title(fits[0], scale)} (number at risk)"
        x = {"tickvals": ticks.tolist(), "ticktext": labels, "tickangle": 0}
        panels.axes(index, title, "Cumulative intensity", x)
    return panels.figure()


def calibration_chart(fits: Sequence[Fit], curves: Sequence[Curve], log: bool = False) -> Figure:
    panels = _panels(fits, curves, _styles(curves, "Observed"), "Share of stays", False, False)
    for index, own in enumerate(_by_panel(curves).values()):
        x = {"type": "log", "range": np.log10(own[-1].band.x[[0, -1]]).tolist()} if log else {}
        panels.axes(index, _time_title(fits[0]), "Share of stays", x, {"tickformat": ".3~%"})
    return panels.figure()


def optima_chart(fit: Fit, curves: Sequence[Curve]) -> Figure:
    """One line per optimum, whose rank each curve's `profile` holds."""

    def style(curve: Curve) -> Style:
        rank = int(curve.profile) - 1
        line = {"color": group_colour(rank), "width": 2.2}
        return f"Optimum {curve.profile}", line, {"symbol": group_marker(rank)}

    return _panels([fit], curves, style, "Cumulative incidence", False, False).figure()


def _time_title(fit: Fit, timescale: str = "stay") -> str:
    return time_title(axis_unit(timescale, fit.data.time_unit)[0], _SINCE[timescale])


def _panel_title(curves: Sequence[Curve], time_unit: str) -> str:
    title, affected = pair_title(curves[0].pair), [c for c in curves if c.entered is not None]
    if not affected:
        return title
    entries = " or ".join(dict.fromkeys(short(curve.entered or 0.0) for curve in affected))
    whose = "α: " if all(curve.quantity == "hazard" for curve in affected) else ""
    return f"{title} ({whose}entered at {with_unit(entries, time_unit)})"


def _left_edge(curves: Sequence[Curve]) -> float:
    """Zero, unless all that is drawn lies far from it, as ages do."""
    start, end = min(c.band.x[0] for c in curves), max(c.band.x[-1] for c in curves)
    return float(start) if curves[0].timescale != "stay" and start > 0.15 * end else 0.0


def _styles(
    curves: Sequence[Curve], observed: str = "", looks: Looks = BY_APPROACH
) -> Callable[[Curve], Style]:
    """Colour tells the fits apart; where there is only one, it is free to tell groups apart."""
    profiles = list(dict.fromkeys(curve.profile for curve in curves))
    by_group = len(profiles) > 1 and len({curve.source for curve in curves} & set(looks)) == 1

    def style(curve: Curve) -> Style:
        second = curve.profile != profiles[0]
        title, colour, symbol = looks.get(curve.source, (observed, OBSERVED, ""))
        words = [_SYMBOLS.get(curve.quantity), title]
        if len(profiles) > 1:
            words.append(chart_text(curve.profile))
        thin = second
        if by_group:
            colour, thin = group_colour(profiles.index(curve.profile)), curve.source not in looks
        line = {
            "color": colour,
            "width": 1.1 if thin else 2.2,
            "dash": "dash" if curve.quantity == "hazard" else "solid",
        }
        marker = {"symbol": f"{symbol}-open" if second else symbol}
        return ", ".join(filter(None, words)), line, marker if symbol else None

    return style


def _by_panel(curves: Sequence[Curve]) -> Mapping[tuple[Pair, str], list[Curve]]:
    """A transition's panels stand side by side."""
    pairs = list(dict.fromkeys(curve.pair for curve in curves))
    groups: dict[tuple[Pair, str], list[Curve]] = {}
    for curve in sorted(curves, key=lambda c: (pairs.index(c.pair), c.timescale != "stay")):
        groups.setdefault(curve.panel, []).append(curve)
    return groups


def _panels(
    fits: Sequence[Fit],
    curves: Sequence[Curve],
    style: Callable[[Curve], Style],
    y_title: str,
    log: bool,
    bands: bool,
    looks: Looks = BY_APPROACH,
) -> Panels:
    names = [numeral(fit.model.approach) for fit in fits]
    if len(set(names)) < len(names):
        names = [look.name for look in looks.values()]
    groups = _by_panel(curves)
    panels = Panels([_panel_title(own, fits[0].data.time_unit) for own in groups.values()])
    for index, ((pair, scale), own) in enumerate(groups.items()):
        for curve in own:
            if np.isfinite(curve.band.estimate).any():
                panels.add_band(index, curve.band, *style(curve), shaded=bands)
        panels.axes(index, _time_title(fits[0], scale), y_title, *_ranges(own, log, bands))
        cautions = [
            f"{name}: {marks(found[:1])}"
            for name, fit in zip(names, fits, strict=True)
            if (found := estimate_statuses(fit, pair))
        ]
        if cautions:
            # In the corner that the curves leave empty: rising ones end at the top right.
            side = "right" if own[0].quantity in (*_SYMBOLS, "survival") else "left"
            placed = {"xanchor": side, "yanchor": "top", "align": side, "font": {"size": 12}}
            panels.note(index, "<br>".join(cautions), x=int(side == "right"), y=1, **placed)
    return panels


def _ranges(curves: Sequence[Curve], log: bool, bands: bool) -> tuple[Trace, Trace]:
    start, end = min(c.band.x[0] for c in curves), max(c.band.x[-1] for c in curves)
    first = 0 if log or curves[0].quantity not in _SYMBOLS else _SPIKE_SHARE * end
    values = np.concatenate([c.band.estimate[c.band.x >= first] for c in curves])
    limits = np.concatenate([c.band.upper[c.band.x >= first] for c in curves])
    values = values[np.isfinite(values) & (values > 0)]
    top = values.max() if len(values) else 1.0
    if log:
        bottom = max(values.min(initial=top), top * 1e-5)
        y = {"type": "log", "range": np.log10([bottom / 1.5, top * 2]).tolist(), "dtick": 1}
        if left := _left_edge(curves):
            return {"range": [left, end]}, y
        return {"type": "log", "range": np.log10([start, end]).tolist(), "dtick": 1}, y
    reach = np.nanmax(limits, initial=top) if bands else top
    return {"range": [_left_edge(curves), end]}, {"range": [0, 1.06 * min(reach, 1.4 * top)]}
