"""The paths of a few subjects, one bar each."""

import pandas as pd

from smp_core.charts import theme
from smp_core.charts.theme import Figure
from smp_core.data import CENSORED, Stays
from smp_core.graph import StateStyles
from smp_core.text.numerals import with_unit

_MOST_NAMED = 50  # more subjects than this get thin bars without names


def timeline(stays: Stays, paths: pd.DataFrame, styles: StateStyles, grouped: bool) -> Figure:
    """From `sampled_paths`. A bar's segments are stays, and a marker shows how the path ends."""
    ends = paths[paths["last"]]
    unit = theme.chart_text(stays.time_unit)
    named = len(ends) <= _MOST_NAMED
    size = 10 if named else 6
    traces: list[theme.Trace] = []
    for state in styles.sorted(stays.states):
        index, style = stays.states.index(state), styles[state]
        name = theme.chart_text(state)
        shared = {"name": name, "legendgroup": str(index)}
        colour = style.colour
        inside, entering = paths[paths["state"] == index], ends[ends["destination"] == index]
        if len(inside):
            pattern = {"shape": style.pattern, "fillmode": "overlay", "size": 6}
            traces.append(
                {
                    "type": "bar",
                    "orientation": "h",
                    "y": inside["line"].tolist(),
                    "base": inside["start"].tolist(),
                    "x": (lengths := (inside["stop"] - inside["start"]).tolist()),
                    "customdata": lengths,
                    "hovertext": [theme.chart_text(subject) for subject in inside["subject"]],
                    "width": 0.6 if named else 0.8,
                    "marker": {"color": colour, "pattern": pattern, "line": {"width": 0}},
                    "hovertemplate": f"{name} for {with_unit('%{customdata:,.4~r}', unit)}"
                    "<extra>%{hovertext}</extra>",
                    **shared,
                }
            )
        if len(entering):
            marker = {"symbol": style.marker, "color": colour, "size": size}
            traces.append(
                _markers(entering["stop"].tolist(), entering["line"].tolist(), marker, name)
                | shared
                | {"showlegend": inside.empty}
            )
    if len(censored := ends[ends["destination"] == CENSORED]):
        marker = {"symbol": "triangle-right-open", "color": theme.OBSERVED, "size": size}
        where = censored["stop"].tolist(), censored["line"].tolist()
        traces.append(_markers(*where, marker, "Follow-up ends (censored)"))
    subjects = [theme.chart_text(subject, 20, lines=1) for subject in ends["subject"]]
    firsts = ends.drop_duplicates("group") if grouped else ends.head(0)
    corner = {"xref": "paper", "x": 1, "xanchor": "right", "yanchor": "top", "showarrow": False}
    return theme.figure(
        traces,
        height=110 + (14 if named else 6) * len(ends),
        showlegend=True,
        shapes=[theme.rule(line - 0.5, level=True) for line in firsts["line"]],
        annotations=[
            corner | {"y": line - 0.5, "text": f"<b>{theme.chart_text(group, 30, 1)}</b>"}
            for line, group in zip(firsts["line"], firsts["group"], strict=True)
        ],
        barmode="overlay",
        xaxis=theme.axis(
            theme.time_title(stays.time_unit, "since the start"), rangemode="tozero", showgrid=True
        ),
        yaxis=theme.axis(
            "Subject",
            tickvals=ends["line"].tolist(),
            ticktext=subjects,
            showticklabels=named,
            range=[len(ends) - 0.3, -0.7],
            showgrid=False,
        ),
    )


def _markers(x: list[float], y: list[int], marker: dict[str, object], name: str) -> theme.Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": y,
        "marker": marker,
        "cliponaxis": False,
        "name": name,
        "hovertemplate": f"{name} at %{{x:,.4~r}}<extra></extra>",
    }
