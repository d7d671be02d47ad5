"""Predictions as pictures: 100 subjects, stacked shares, and curves with bands."""

from collections.abc import Mapping

import numpy as np

from smp_core.assessment.bands import Band
from smp_core.assessment.validation.follow_up import FollowUp
from smp_core.charts.panels import Panels
from smp_core.charts.shares import PERCENT, add_share_curve, is_joined, stacked_share
from smp_core.charts.theme import (
    APPROACH_COLOURS,
    APPROACH_MARKERS,
    OBSERVED,
    SHADE,
    Figure,
    chart_text,
    figure,
    time_title,
)
from smp_core.data.stays import Stays
from smp_core.graph import StateStyles
from smp_core.model import APPROACHES
from smp_core.prediction import Prediction
from smp_core.tables.predictions import Named, of_100, possible_states
from smp_core.tables.sentences import usual_outcome

_ICONS_WIDTH = 0.62  # of the figure; the legend has the rest


def icon_chart(
    prediction: Prediction, styles: StateStyles, outcome: str | None = None, title: str = ""
) -> Figure:
    """100 icons: a shape and a colour per state, and its count in the legend."""
    counts, traces, taken = of_100(prediction, usual_outcome(prediction.reachable, styles)), [], 0
    for state in styles.sorted(prediction.reachable):
        count, style = int(counts[prediction.states.index(state)]), styles[state]
        places, taken = np.arange(taken, taken + count), taken + count
        # "1: 53" would not say which number is the count.
        name = f"{chart_text(f'State {state}' if state.isdecimal() else state, 14, 2)}: {count}"
        traces.append(
            {
                "type": "scatter",
                # An empty trace would lose its entry in the legend, so each ends with a gap.
                "x": np.append(places % 10, np.nan),
                "y": np.append(9 - places // 10, np.nan),
                "name": f"<b>{name}</b>" if state == outcome else name,
                "mode": "markers",
                "marker": {"color": style.colour, "symbol": style.marker, "size": 12},
                "hovertemplate": f"{count} of 100",
            }
        )
    placed = {"x": -0.5, "y": 9.6, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    hidden = {"visible": False, "fixedrange": True, "range": [-0.6, 9.6]}
    legend = {"orientation": "v", "x": _ICONS_WIDTH, "y": 1, "xanchor": "left", "yanchor": "top"}
    return figure(
        traces,
        225 if title else 200,
        xaxis=hidden | {"domain": [0, _ICONS_WIDTH]},
        yaxis=hidden,
        annotations=[{"text": f"<b>{chart_text(title)}</b>"} | placed] if title else [],
        margin={"l": 4, "r": 4, "t": 28 if title else 4, "b": 4},
        legend=legend | {"itemclick": False, "itemdoubleclick": False},
        showlegend=True,
    )


def _time_axis(
    panels: Panels,
    index: int,
    prediction: Prediction,
    title: str,
    y_title: str,
    y: dict[str, object],
) -> None:
    end = float(prediction.times.max())
    x = (
        {"range": [0, end]}
        if is_joined(prediction.times)
        else {"tickvals": prediction.times.tolist()}
    )
    panels.axes(index, title, y_title, x, y)
    if prediction.supported_until < end:
        x_ref, y_ref = panels.references(index)
        panels.layout["shapes"].append(
            {
                "type": "rect",
                "xref": x_ref,
                "yref": f"{y_ref} domain",
                "x0": prediction.supported_until,
                "x1": end,
                "y0": 0,
                "y1": 1,
                "fillcolor": SHADE,
                "line": {"width": 1, "dash": "dot", "color": OBSERVED},
                "name": "Beyond follow-up",
                "showlegend": index == 0,
            }
        )


def occupancy_chart(
    predictions: Named, unit: str, styles: StateStyles, many: str = "subjects"
) -> Figure:
    """The states' shares, stacked, in one panel per prediction."""
    panels = Panels(list(predictions), min(len(predictions), 2))
    for index, prediction in enumerate(predictions.values()):
        shares, joined = prediction.quantities["occupancy"].estimate, is_joined(prediction.times)
        order = np.argsort(prediction.times)
        known = order[np.isfinite(shares[:, order]).all(axis=0)]
        for state in styles.sorted(possible_states(predictions)):
            band = Band.bare(prediction.times[known], shares[prediction.states.index(state), known])
            panels.add(index, stacked_share(band, state, styles[state], index, joined))
        _time_axis(
            panels,
            index,
            prediction,
            time_title(unit, "from now"),
            chart_text(f"Share of {many}"),
            PERCENT | {"range": [0, 1]},
        )
    return panels.figure(barmode="stack")


def _band(prediction: Prediction, state: str) -> Band:
    found, k = prediction.quantities["occupancy"], prediction.states.index(state)
    order = np.argsort(prediction.times)
    return Band(prediction.times[order], found.estimate[k, order], *found.interval[:, k, order])


def chance_chart(prediction: Prediction, styles: StateStyles) -> Figure:
    """A panel per state, with 95% limits. It suits a difference too."""
    states = styles.sorted(prediction.reachable)
    panels = Panels(states)
    y_title = "Difference in chance" if prediction.is_difference else "Chance"
    for index, state in enumerate(states):
        band, line = _band(prediction, state), {"color": styles[state].colour}
        add_share_curve(panels, index, band, "", line, is_joined(prediction.times))
        x_title = time_title(prediction.time_unit, "from now")
        _time_axis(panels, index, prediction, x_title, y_title, PERCENT)
    return panels.figure()


def cohort_chart(
    by_approach: Mapping[str, Prediction], data: Stays, follow_up: FollowUp, styles: StateStyles
) -> Figure:
    """Each state's predicted share of the cohort, under the observed one."""
    states, first = styles.sorted(possible_states(by_approach)), next(iter(by_approach.values()))
    times = np.linspace(0, min(first.times[-1], first.supported_until), 200)
    observed = dict(zip(data.states, follow_up.occupancy(data.for_counting(), times), strict=True))
    panels = Panels(states)
    for index, state in enumerate(states):
        for approach, prediction in by_approach.items():
            line, marker = (
                {"color": APPROACH_COLOURS[approach]},
                {"symbol": APPROACH_MARKERS[approach]},
            )
            panels.add_band(index, _band(prediction, state), APPROACHES[approach], line, marker)
        if state in observed:
            panels.add_band(
                index,
                Band.bare(times, observed[state], steps=True),
                "Observed",
                {"color": OBSERVED},
            )
        title = time_title(data.time_unit, "since the start")
        _time_axis(
            panels, index, first, title, "Share of the cohort", PERCENT | {"rangemode": "tozero"}
        )
    return panels.figure()
