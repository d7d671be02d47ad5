"""One covariate's effect: the difference over time, and the transitions that carry it."""

import numpy as np

from smp_core.assessment.bands import Band
from smp_core.assessment.effect.answer import EffectAnswer
from smp_core.assessment.effect.attribution import ModelPart
from smp_core.assessment.effect.in_fit import SOONER_RATIOS, CovariateEffect
from smp_core.charts.effects import ratio_scale
from smp_core.charts.panels import Panels
from smp_core.charts.shares import PERCENT
from smp_core.charts.theme import (
    APPROACH_COLOURS,
    APPROACH_MARKERS,
    OBSERVED,
    Figure,
    Trace,
    axis,
    chart_text,
    figure,
    group_colour,
    rule,
    time_title,
)
from smp_core.graph import StateStyles
from smp_core.model import APPROACHES
from smp_core.tables.effect import parts_in_order
from smp_core.tables.formats import MARK

_WIDEST_RATIO = 50.0  # an interval that runs past it would squeeze the others


def difference_chart(answer: EffectAnswer, quoted: CovariateEffect, state: str) -> Figure:
    """The quoted model's two curves over the observed ones, beside every model's difference."""
    contrast = answer.contrast
    reference, other = texts = [contrast.text(code) for code in contrast.codes]
    titles = [
        f"In “{state}”, by {contrast.label} ({APPROACHES[quoted.fit.model.approach]})",
        f"The difference: {other} minus {reference}",
    ]
    panels = Panels(titles, panel_height=170)
    if (seen := answer.seen) and (gap := answer.observed_difference(state)):
        for side, (label, group) in enumerate(seen.groups.items()):
            band = Band.bare(seen.times, group.occupancy.estimate[seen.states.index(state)], True)
            line = {"color": group_colour(side), "width": 1}
            panels.add_band(0, band, chart_text(f"{label}, observed", 34, 1), line)
        panels.add_band(1, gap, "Observed", {"color": OBSERVED, "width": 1.5}, shaded=False)
    for side, text in enumerate(texts):
        band = Band.bare(quoted.times, quoted.shares[side, quoted.index(state)])
        line = {"color": group_colour(side), "width": 3, "dash": ("solid", "dash")[side]}
        panels.add_band(0, band, chart_text(f"{text}, model", 34, 1), line)
    for approach, effect in answer.effects.items():
        line, marker = {"color": APPROACH_COLOURS[approach]}, {"symbol": APPROACH_MARKERS[approach]}
        panels.add_band(1, effect.difference(state), APPROACHES[approach], line, marker)
    for index in range(2):
        since = time_title(quoted.fit.data.time_unit, "since the start")
        panels.axes(index, since, "Share", y=PERCENT | {"rangemode": "tozero"})
    panels.layout["shapes"].append(rule(0, *panels.references(1), level=True))
    return panels.figure(showlegend=True)


def parts_chart(answer: EffectAnswer, state: str, styles: StateStyles) -> Figure:
    """A row per part: its ratio on the left, and what it carries on the right."""
    parts = parts_in_order(list(answer.effects.values()), styles)
    traces: list[Trace] = []
    for place, (approach, effect) in enumerate(answer.effects.items()):
        width = 0.76 / len(answer.effects)
        rows = {part: row - 0.38 + width * (place + 0.5) for row, part in enumerate(parts)}
        traces += filter(None, (_ratios(effect, rows, kind) for kind in SOONER_RATIOS))
        carried = effect.attribution.carried if effect.attribution else {}
        amounts = [100 * own[effect.index(state)] for own in carried.values()]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "xaxis": "x2",
                "name": APPROACHES[approach],
                "showlegend": False,
                "x": amounts,
                "y": [rows[part] for part in carried],
                "width": width,
                "marker": {"color": APPROACH_COLOURS[approach]},
                "text": [f"{amount:z.1f}".replace("-", "−") for amount in amounts],
                "textposition": "outside",
                "constraintext": "none",
                "textfont": {"size": 11},
                "cliponaxis": False,
                "hovertemplate": "%{x:.1f} in 100",
            }
        )
    ratios = (ratio.value for effect in answer.effects.values() for ratio in effect.ratios.values())
    ends = np.array([1, *(v for r in ratios for v in (r.estimate, r.lower, r.upper) if v)])
    ends = np.clip(ends, 1 / _WIDEST_RATIO, _WIDEST_RATIO)
    span = np.log10([ends.min() / 1.1, ends.max() * 1.1]).tolist()
    scale = ratio_scale(ends.tolist()) | {"range": span, "domain": [0, 0.47]}
    carries = chart_text(f"← fewer · Carried, per 100 in “{state}” · more →")
    return figure(
        traces,
        110 + (10 + 11 * len(answer.effects)) * max(len(parts), 3),
        showlegend=True,
        barmode="overlay",
        xaxis=axis("← later · Ratio, with its 95% interval · sooner →", **scale),
        xaxis2=axis(carries, domain=[0.55, 0.98], anchor="y"),
        yaxis=axis(
            tickvals=list(range(len(parts))),
            ticktext=[chart_text(part.label, 40, 1) for part in parts],
            range=[len(parts) - 0.4, -0.6],
            showgrid=True,
        ),
        shapes=[rule(1), rule(0, "x2")],
    )


def _ratios(effect: CovariateEffect, rows: dict[ModelPart, float], kind: str) -> Trace | None:
    own = {p: r for p, r in effect.ratios.items() if r.effect == kind and r.value.estimate}
    if not own:
        return None
    approach, values = effect.fit.model.approach, [ratio.value for ratio in own.values()]
    middle, lower, upper = np.array([[v.estimate, v.lower, v.upper] for v in values], float).T
    colour, symbol = APPROACH_COLOURS[approach], APPROACH_MARKERS[approach]
    errors = {"array": (upper - middle).tolist(), "arrayminus": (middle - lower).tolist()}
    return {
        "type": "scatter",
        "mode": "markers+text",
        "name": f"{APPROACHES[approach]}: {SOONER_RATIOS[kind]}",
        "x": middle,
        "y": [rows[ModelPart(*pair)] for pair in own],
        "text": [MARK if ratio.statuses else "" for ratio in own.values()],
        "textposition": "top right",
        "marker": {
            "color": colour,
            "size": 9,
            "symbol": symbol + ("-open" if kind == "aft" else ""),
        },
        "error_x": {"type": "data", "symmetric": False, "width": 0, "color": colour} | errors,
        "hovertemplate": "%{x:.3~g}",
    }
