"""The lessons' charts. A rate has its destination's colour; α is dashed and α̃ solid."""

from collections.abc import Sequence

import numpy as np

from smp_core.charts.panels import Panels
from smp_core.charts.theme import (
    ALPHA,
    ALPHA_TILDE,
    APPROACH_COLOURS,
    GUIDE,
    OBSERVED,
    Figure,
    Trace,
    group_colour,
)
from smp_core.common.arrays import Floats, Integers
from smp_core.graph import StateStyles
from smp_core.process.curves import StayCurves

_EXITS = ("B", "C")
# The line to B is the wider, so that both show where they coincide.
_WIDTHS = {"B": 4.5, "C": 2.4}
_DASHES = {"B": "14px,14px", "C": "5px,3px"}
# Colours that hold up as thin lines on a projector.
_STYLES = StateStyles.of("ABC", []).with_choices(
    (), {state: group_colour(k) for k, state in enumerate("CBA")}
)
_RATES = {"sojourn": ALPHA, "intensity": ALPHA_TILDE}
_RATE_TITLES = (f"{ALPHA}: given the destination", f"{ALPHA_TILDE}: among all still in A")
_TOP_SHARE = 1.15
_TIME = "Time in A"
_HOVER = "%{y:.3~g} at %{x:.3~g}"
_SPIKE_SHARE = 0.04  # of the time axis, which gets no say in a panel's height


def stories_chart(curves: StayCurves, exits: Integers, rings: Floats) -> Figure:
    """Sample paths above α and α̃. `rings` is (exits, subjects), NaN for a clock never started."""
    end, racing = curves.times[-1], bool(np.isfinite(rings).all())
    story = "the first clock wins" if racing else "choose, then wait"
    panels = Panels([f"Paths: {story}", "Share that has left", *_RATE_TITLES], panel_height=100)
    rows, left = np.arange(1, len(exits) + 1), np.nanmin(rings, axis=0)
    for k, name in enumerate(_EXITS):
        won, colour = exits == k, _STYLES[name].colour
        line = {"color": OBSERVED if racing else colour, "width": 1.5}
        panels.add(0, _segments(0 * left[won], left[won], rows[won], line))
        marker = {"color": colour, "size": 8, "symbol": _STYLES[name].marker}
        panels.add(0, _points(left[won], rows[won], f"Goes to {name}", marker))
        if racing:
            dotted = {"color": GUIDE, "width": 1, "dash": "dot"}
            panels.add(0, _segments(left[~won], rings[k, ~won], rows[~won], dotted))
            hollow = marker | {"symbol": f"{_STYLES[name].marker}-open"}
            panels.add(0, _points(rings[k, ~won], rows[~won], f"{name}'s clock lost", hollow))
        share = _line(curves.times, curves.incidence[k, 0], f"Goes to {name}", colour)
        panels.add(1, share | {"showlegend": False})
    _label_shares(panels, curves)
    subjects = {"showticklabels": False, "showgrid": False, "range": [0, len(rows) + 1]}
    panels.axes(0, _TIME, "Subjects", {"range": [0, end]}, subjects)
    panels.axes(1, _TIME, "", {"range": [0, end]}, {"range": [0, _TOP_SHARE], "tickformat": ".0%"})
    _add_rates(panels, 2, curves.times, curves.hazard[:, 0], curves.intensity[:, 0], _TIME)
    return panels.figure()


def rates_chart(times: Floats, hazards: Floats, intensities: Floats, time_title: str) -> Figure:
    panels = Panels(_RATE_TITLES)
    _add_rates(panels, 0, times, hazards, intensities, time_title)
    return panels.figure()


def weibull_chart(curves: StayCurves, given: str, closed_form: Floats | None) -> Figure:
    """On log axes a Weibull rate is a straight line."""
    rates = {"sojourn": curves.hazard[:, 0], "intensity": curves.intensity[:, 0]}
    titles = [f"Given: Weibull {r}" if a == given else f"Implied: {r}" for a, r in _RATES.items()]
    panels = Panels(titles, panel_height=230)
    times = curves.times
    x = {"type": "log", "range": np.log10(times[[0, -1]]).tolist(), "tickvals": [0.1, 0.3, 1, 3]}
    y = {"type": "log", "range": [-2.3, 1.3], "dtick": 1, "exponentformat": "none"}
    for index, approach in enumerate(rates):
        _add_exits(panels, index, times, rates[approach], approach)
        panels.axes(index, f"{_TIME} (log scale)", "Rate (log scale)", x, y)
    for values in () if closed_form is None else closed_form:
        ring = {"color": OBSERVED, "size": 10, "symbol": "circle-open", "line": {"width": 2}}
        implied = int(given == "sojourn")
        panels.add(implied, _points(times[5::11], values[5::11], "Weibull formula", ring))
    return panels.figure()


def covariate_chart(unexposed: StayCurves, exposed: StayCurves) -> Figure:
    """Each rate at z = 1 as a multiple of the same rate at z = 0."""
    panels = Panels(
        [f"The stay: ratio of {ALPHA}", f"The risk: ratio of {ALPHA_TILDE}"], panel_height=185
    )
    ratios = {
        "sojourn": exposed.hazard[:, 0] / unexposed.hazard[:, 0],
        "intensity": exposed.intensity[:, 0] / unexposed.intensity[:, 0],
    }
    ticks = [0.125, 0.25, 0.5, 1, 2, 4, 8]
    y = {"type": "log", "range": [-1, 1], "tickvals": ticks, "ticktext": [f"{t:g}" for t in ticks]}
    for index, (approach, values) in enumerate(ratios.items()):
        _add_exits(panels, index, exposed.times, values, approach)
        panels.axes(index, _TIME, "z = 1 against z = 0", {"range": [0, exposed.times[-1]]}, y)
    return panels.figure()


def occupancy_chart(times: Floats, shares: Floats, states: Sequence[str]) -> Figure:
    panels = Panels([f"Having started in {states[0]}"])
    for k, (state, values) in enumerate(zip(states, shares, strict=True)):
        colour, dash = _STYLES[state].colour, ("dot", "solid", "dash")[k]
        panels.add(0, _line(times, values, f"In {state}", colour, dash))
    panels.axes(0, "Time", "Probability", y={"range": [0, 1.02], "tickformat": ".0%"})
    return panels.figure()


def profile_chart(
    p: Floats, profile: Floats, optima: Floats, history: Floats, follow_up: float
) -> Figure:
    """`optima` has rows of p, share and height; `history` of follow-up, rank and share."""
    panels = Panels(["Profile log-likelihood", "Censored stays given to B"], panel_height=185)
    blue, best = APPROACH_COLOURS["sojourn"], optima[0, 2]
    panels.add(0, _line(p, profile - best, "", blue))
    marks: dict[str, Trace] = {
        "Best optimum": {"color": blue, "symbol": "circle"},
        "Other optimum": {"color": OBSERVED, "symbol": "square-open", "line": {"width": 2}},
    }
    for other, (name, mark) in enumerate(marks.items()):
        now, ever = optima[1:] if other else optima[:1], history[(history[:, 1] > 0) == other]
        panels.add(1, _points(ever[:, 0], ever[:, 2], name, mark | {"size": 7}))
        panels.add(0, _points(now[:, 0], now[:, 2] - best, name, mark | {"size": 11}))
    between = (p >= optima[:, 0].min()) & (p <= optima[:, 0].max())
    depth = max(1.25 * (best - profile[between].min(initial=best)), 6)
    panels.axes(0, "p, the chance of B", "Below the best", y={"range": [-depth, 0.08 * depth]})
    panels.axes(1, "Follow-up", "", y={"range": [-0.05, 1.05], "tickformat": ".0%"})
    rule = {"color": OBSERVED, "width": 1.5, "dash": "dot"}
    now_line = {"x": [follow_up] * 2, "y": [-0.05, 1.05], "mode": "lines", "line": rule}
    panels.add(1, now_line | {"name": "Chosen follow-up", "hoverinfo": "skip"})
    return panels.figure()


def _label_shares(panels: Panels, curves: StayCurves) -> None:
    """Above the end of the higher curve, and below that of the lower one where there is room."""
    ends = curves.incidence[:, 0, -1]
    for k, name in enumerate(_EXITS):
        side = "bottom" if k == ends.argmax() or ends[k] < 0.17 else "top"
        place = {"x": 1, "y": ends[k] / _TOP_SHARE, "xanchor": "right", "yanchor": side}
        text = f"to {name}: p = {curves.p[k, 0]:.2f}"
        panels.note(1, text, yshift=2 if side == "bottom" else -5, **place)


def _add_rates(
    panels: Panels, first: int, times: Floats, hazards: Floats, intensities: Floats, title: str
) -> None:
    """On one scale, so that the two can be compared."""
    settled = np.vstack([hazards, intensities])[:, times >= _SPIKE_SHARE * times[-1]]
    y = {"range": [0, 1.12 * np.nanmax(settled)]}
    for index, (approach, rates) in enumerate(zip(_RATES, (hazards, intensities), strict=True)):
        _add_exits(panels, first + index, times, rates, approach)
        panels.axes(first + index, title, "Rate", {"range": [0, times[-1]]}, y)


def _add_exits(panels: Panels, index: int, times: Floats, rates: Floats, approach: str) -> None:
    for name, values in zip(_EXITS, rates, strict=True):
        label, colour = f"{_RATES[approach]} to {name}", _STYLES[name].colour
        dash = _DASHES[name] if approach == "sojourn" else "solid"
        panels.add(index, _line(times, values, label, colour, dash, _WIDTHS[name]))


def _line(
    x: Floats, y: Floats, name: str, colour: str, dash: str = "solid", width: float = 2.6
) -> Trace:
    line = {"color": colour, "width": width, "dash": dash}
    return {"x": x, "y": y, "name": name, "mode": "lines", "line": line, "hovertemplate": _HOVER}


def _points(x: Floats, y: Floats | Integers, name: str, marker: Trace) -> Trace:
    trace = {"x": x, "y": y, "name": name, "mode": "markers", "marker": marker}
    return trace | {"hovertemplate": _HOVER}


def _segments(starts: Floats, ends: Floats, rows: Integers, line: Trace) -> Trace:
    x = np.column_stack([starts, ends, starts * np.nan]).ravel()
    return {"x": x, "y": np.repeat(rows, 3), "mode": "lines", "line": line, "hoverinfo": "skip"}
