"""Lesson 8: the same subjects by time in the study, and by time in the state."""

import numpy as np

from smp_core.charts.panels import Panels
from smp_core.charts.theme import Figure, group_colour, group_marker, rule
from smp_core.common.arrays import Floats

END = 10.0
FALLS_ILL = np.array([0.5, 1.5, 3.0, 4.5, 6.0])
_NAMES = "ABCDE"
# The cumulative rate that each subject can bear. Fixed, so that only a control moves the picture.
_ENDURANCE = np.array([0.9, 0.35, 1.3, 0.5, 0.7])
_SCALE = 4.0
_QUIET = {"hoverinfo": "skip"}
_AXES = {
    "study": ("The clock runs on", "Years since the study's start"),
    "stay": ("The clock restarts", "Years since falling ill"),
}


def _reading_at_entry(timescale: str) -> Floats:
    return FALLS_ILL if timescale == "study" else np.zeros(len(FALLS_ILL))


def years_ill(timescale: str, shape: float) -> Floats:
    """Until death, when its rate is a Weibull's on that timescale.

    >>> bool(np.allclose(years_ill("study", 1), years_ill("stay", 1)))
    True
    """
    reading = _reading_at_entry(timescale)
    return np.asarray(_SCALE * ((reading / _SCALE) ** shape + _ENDURANCE) ** (1 / shape) - reading)


def at_risk(axis: str, moment: float, lengths: Floats) -> list[str]:
    """Who is ill and followed when that clock reads `moment`."""
    since = moment - _reading_at_entry(axis)
    present = (since > 0) & (since <= np.minimum(lengths, END - FALLS_ILL))
    return [name for name, there in zip(_NAMES, present, strict=True) if there]


def two_clocks_chart(timescale: str, shape: float, moment: float) -> Figure:
    """Each subject's illness above their rate of death, on either clock."""
    lengths = years_ill(timescale, shape)
    seen = np.minimum(lengths, END - FALLS_ILL)
    titles = [*(title for title, _ in _AXES.values()), *["Their rates of death"] * 2]
    panels = Panels(titles, panel_height=108)
    for column, (axis, (_, x_title)) in enumerate(_AXES.items()):
        starts = zip(_reading_at_entry(axis), _reading_at_entry(timescale), strict=True)
        for row, (start, reading) in enumerate(starts):
            look = {"color": group_colour(row)}
            end = "x" if lengths[row] == seen[row] else "triangle-right-open"
            stay = {"x": [start, start + seen[row]], "y": [row, row], "mode": "lines+markers"}
            ends = look | {"symbol": [group_marker(row), end], "size": [8, 12]}
            panels.add(column, stay | {"line": look | {"width": 4}, "marker": ends} | _QUIET)
            since = seen[row] * np.linspace(0.1, 1, 30) ** 2
            rates = shape / _SCALE * ((reading + since) / _SCALE) ** (shape - 1)
            curve = {"x": start + since, "y": rates, "mode": "lines"}
            panels.add(column + 2, curve | {"line": look | {"width": 3}} | _QUIET)
        x = {"range": [-0.2, END + 0.2]}
        rows = {"tickvals": list(range(len(_NAMES))), "ticktext": list(_NAMES), "showgrid": False}
        panels.axes(column, x_title, "Subject", x, rows | {"range": [len(_NAMES) - 0.4, -0.6]})
        panels.axes(column + 2, x_title, "Per year", x, {"rangemode": "tozero", "nticks": 4})
        panels.layout["shapes"].append(rule(moment, *panels.references(column)))
    chart = panels.figure(showlegend=False)
    chart["layout"]["margin"] = chart["layout"]["margin"] | {"t": 0, "b": 52}
    chart["layout"]["height"] = 410
    return chart
