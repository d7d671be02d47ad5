"""Charts of a simulation study. Bars reach 1.96 Monte Carlo standard errors each way."""

import numpy as np
import pandas as pd

from smp_core.charts.panels import Panels
from smp_core.charts.theme import (
    APPROACH_COLOURS,
    APPROACH_MARKERS,
    Figure,
    Trace,
    axis,
    chart_text,
    figure,
    rule,
)
from smp_core.common.arrays import Z95
from smp_core.model import APPROACHES

_SHARE_AXIS = {"range": [-0.04, 1.04], "tickformat": ".0%"}
_SHARES = ("coverage", "aic_right", "single_start_missed")
_SUBJECTS = "Subjects (log scale)"


def accuracy_chart(rows: pd.DataFrame, approach: str) -> Figure:
    """Of one quantity; `rows` are those of a study's accuracy table."""
    panels = Panels(["Bias", "RMSE", "Coverage of 95% intervals"], panel_height=200)
    lowest = min(0.8, (rows["coverage"] - Z95 * rows["coverage_mcse"]).min() - 0.02)
    axes: dict[str, Trace] = {name: {"rangemode": "tozero"} for name in ("bias", "rmse")}
    axes["coverage"] = {"range": [max(lowest, -0.04), 1.02], "tickformat": ".0%"}
    for index, (name, y) in enumerate(axes.items()):
        panels.add(index, _series(rows, name, approach))
        panels.axes(index, _SUBJECTS, "", _sizes(rows), y)
    for index, ideal in (0, 0.0), (2, 0.95):
        panels.layout["shapes"].append(rule(ideal, *panels.references(index), level=True))
    return panels.figure(showlegend=False)


def fitting_chart(rows: pd.DataFrame, approach: str) -> Figure:
    titles = [
        f"AIC picks {APPROACHES[approach]}",
        "One start misses the best",
        "Processor seconds per fit",
    ]
    panels = Panels(titles, panel_height=200)
    shares = {"aic_right": approach, "single_start_missed": "sojourn"}
    for index, (name, source) in enumerate(shares.items()):
        panels.add(index, _series(rows, name, source))
        panels.axes(index, _SUBJECTS, "", _sizes(rows), _SHARE_AXIS)
        if rows[name].isna().all():
            panels.note(index, "Nothing to compare", x=0.5, y=0.5)
    for source in APPROACHES:
        panels.add(2, _series(rows, f"seconds_{source}", source))
    panels.axes(2, _SUBJECTS, "", _sizes(rows), {"rangemode": "tozero"})
    return panels.figure()


def recovery_chart(rows: pd.DataFrame, approach: str) -> Figure:
    """Each estimate and interval as a distance from the truth, in its own standard errors."""
    names = [
        chart_text(f"{t}: {q}", 44)
        for t, q in zip(rows["transition"], rows["quantity"], strict=True)
    ]
    away = {
        key: ((rows[key] - rows["truth"]) / rows["se"]).to_numpy()
        for key in ("estimate", "lower", "upper")
    }
    traces = []
    for covered, name in (True, "Interval holds the truth"), (False, "Interval misses it"):
        chosen = np.flatnonzero((rows["covered"] == covered) & rows["se"].notna())
        x, colour = away["estimate"][chosen], APPROACH_COLOURS[approach]
        bars = {"array": away["upper"][chosen] - x, "arrayminus": x - away["lower"][chosen]}
        symbol = APPROACH_MARKERS[approach] if covered else "x"
        traces.append(
            {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": chosen}
            | {"marker": {"color": colour, "size": 9 if covered else 12, "symbol": symbol}}
            | {"error_x": bars | {"width": 0, "color": colour}, "hovertemplate": "%{x:.2f}"}
        )
    return figure(
        traces,
        100 + (38 if any("<br>" in name for name in names) else 27) * len(rows),
        showlegend=True,
        xaxis=axis("Standard errors from the truth"),
        yaxis=axis(tickvals=list(range(len(rows))), ticktext=names, range=[len(rows) - 0.4, -0.6]),
        shapes=[rule(0)],
    )


def _series(rows: pd.DataFrame, name: str, approach: str) -> Trace:
    colour, values = APPROACH_COLOURS[approach], rows[name].to_numpy()
    up = down = Z95 * rows[f"{name}_mcse"].to_numpy()
    if name in _SHARES:
        up, down = np.minimum(up, 1 - values), np.minimum(down, values)
    return {
        "x": rows["subjects"].to_numpy(),
        "y": values,
        "name": APPROACHES[approach],
        "mode": "lines+markers",
        "line": {"color": colour, "width": 2},
        "marker": {"color": colour, "size": 9, "symbol": APPROACH_MARKERS[approach]},
        "error_y": {"array": up, "arrayminus": down, "color": colour, "width": 4},
        "hovertemplate": "%{y:.3~g} with %{x:,} subjects",
    }


def _sizes(rows: pd.DataFrame) -> Trace:
    sizes = rows["subjects"].tolist()
    ends = np.log10([min(sizes) / 1.4, max(sizes) * 1.4]).tolist()
    return {"type": "log", "range": ends, "tickvals": sizes, "ticktext": [f"{n:,}" for n in sizes]}
