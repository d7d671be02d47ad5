"""Covariate effects: the forest plot, curved effects and elastic-net paths."""

from collections.abc import Sequence

import numpy as np

from smp_core.assessment.bands import Band, covariate_effect
from smp_core.assessment.effect.in_fit import SOONER_RATIOS, sooner_sign
from smp_core.charts.fit_looks import BY_APPROACH, Look, Looks
from smp_core.charts.panels import Panels
from smp_core.charts.theme import (
    APPROACH_COLOURS,
    APPROACH_MARKERS,
    GUIDE,
    Figure,
    Trace,
    axis,
    chart_text,
    figure,
    group_colour,
    group_marker,
    rule,
)
from smp_core.fitting import Fit
from smp_core.fitting.reported import coefficient_statuses
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import APPROACHES, Pair
from smp_core.tables.formats import MARK
from smp_core.text.numerals import short

_MOST_NAMED_PATHS = 12


def forest_chart(
    fits: Sequence[Fit], pairs: Sequence[Pair] | None = None, looks: Looks | None = None
) -> Figure | None:
    """Right of 1 means sooner: hazard ratios as filled markers, and 1 / time ratio as open ones.

    `pairs` chooses the transitions and their order. `looks` has an entry for each fit, in order.
    """
    own = list(looks.values()) if looks else [BY_APPROACH[fit.model.approach] for fit in fits]
    every = [t.pair for fit in fits for t in fit.model.transitions]
    in_order = list(dict.fromkeys([*(pairs or ()), *every]))
    rows: dict[tuple[int, str], str] = {}
    points: dict[tuple[Look, str], list[tuple[tuple[int, str], float, float, float, str]]] = {}
    for fit, look in zip(fits, own, strict=True):
        for fitted in fit.transitions:
            order = in_order.index(fitted.transition.pair)
            for found in (
                fitted.coefficients if pairs is None or fitted.transition.pair in pairs else ()
            ):
                value, key = found.value, (order, found.term.name)
                if value.estimate is None or found.term.curved:
                    continue
                rows[key] = (
                    f"<b>{chart_text(fitted.transition.label, 44, 1)}</b><br>"
                    f"{chart_text(found.term.label, 44, 1)}"
                )
                limits = (value.estimate, value.lower, value.upper)
                logs = np.clip([value.estimate if v is None else v for v in limits], -30, 30)
                ratio, *ends = np.exp(sooner_sign(fitted.transition) * logs)
                low, high = sorted(ends)
                flagged = coefficient_statuses(fit.flags, fitted.transition.pair, found)
                caution = MARK if flagged else ""
                points.setdefault((look, fitted.transition.effect), []).append(
                    (key, ratio, low, high, caution)
                )
    if not rows:
        return None
    places = {key: place for place, key in enumerate(sorted(rows, key=lambda key: key[0]))}
    traces = []
    for (look, effect), found_points in points.items():
        keys, ratios, lows, highs, cautions = zip(*found_points, strict=True)
        colour, shift = look.colour, 0.64 * ((own.index(look) + 0.5) / len(own) - 0.5)
        errors = {"array": np.subtract(highs, ratios), "arrayminus": np.subtract(ratios, lows)}
        traces.append(
            {
                "type": "scatter",
                "mode": "markers+text",
                "name": f"{look.name}: {SOONER_RATIOS[effect]}",
                "x": ratios,
                "y": [places[key] + shift for key in keys],
                "text": cautions,
                "textposition": "top right",
                "marker": {
                    "color": colour,
                    "size": 10,
                    "line": {"width": 2, "color": colour},
                    "symbol": look.marker + ("-open" if effect == "aft" else ""),
                },
                "error_x": {"type": "data", "symmetric": False, "width": 0, "color": colour}
                | errors,
                "hovertemplate": "%{x:.3~g}",
            }
        )
    limits_drawn = [v for found in points.values() for point in found for v in point[2:4]]
    return figure(
        traces,
        130 + max(42, 14 * len(own)) * len(rows),
        showlegend=True,
        xaxis=axis(
            "← later · Ratio per unit of the covariate, with its 95% interval · sooner →",
            **ratio_scale(limits_drawn),
        ),
        yaxis=axis(
            tickvals=list(places.values()),
            ticktext=[rows[key] for key in places],
            range=[len(rows) - 0.4, -0.6],
            showgrid=True,
        ),
        shapes=[rule(1)],
    )


def ratio_scale(ratios: Sequence[float]) -> Trace:
    """Options of a logarithmic axis with round ticks."""
    span = np.ptp(np.log10([1, *ratios]))
    if span <= 1:
        return {"type": "log"}
    decades = 10.0 ** np.arange(-13, 14, 1 + span // 8)
    ticks = np.outer(decades, [1] if span > 3.5 else [1, 2, 5]).ravel().tolist()
    return {"type": "log", "tickvals": ticks, "ticktext": [short(tick) for tick in ticks]}


def curved_effects(fits: Sequence[Fit]) -> list[tuple[Fit, TransitionFit, str, Band]]:
    return [
        (fit, fitted, name, covariate_effect(fit, fitted.transition.pair, name))
        for fit in fits
        for fitted in fit.transitions
        if fitted.was_fitted
        for name, _ in fitted.transition.splines
        if all(
            c.value.estimate is not None for c in fitted.coefficients if name in c.term.variables
        )
    ]


def curved_effect_chart(fits: Sequence[Fit]) -> Figure | None:
    if not (effects := curved_effects(fits)):
        return None
    panels = Panels(
        [f"{t.transition.label} ({t.details['spline_df'][z]} df)" for _, t, z, _ in effects]
    )
    for index, (fit, fitted, name, ratio) in enumerate(effects):
        approach, kind = fit.model.approach, SOONER_RATIOS[fitted.transition.effect]
        band = ratio
        if sooner_sign(fitted.transition) < 0:
            band = Band(ratio.x, 1 / ratio.estimate, 1 / ratio.upper, 1 / ratio.lower)
        line, marker = {"color": APPROACH_COLOURS[approach]}, {"symbol": APPROACH_MARKERS[approach]}
        panels.add_band(index, band, f"{APPROACHES[approach]}: {kind}", line, marker)
        span = np.log10(
            np.clip([band.estimate.min() / 4, band.estimate.max() * 4], 1e-9, 1e9)
        ).tolist()
        label = chart_text(fit.process.covariates[name].label, 40, 1)
        panels.axes(
            index,
            label,
            "Ratio to the typical (above 1: sooner)",
            y={"type": "log", "range": span, "exponentformat": "none"},
        )
    return panels.figure(showlegend=True)


def penalty_path_chart(fitted: TransitionFit) -> Figure | None:
    """Coefficients against the penalty, beside the cross-validated deviance that chose it."""
    if (path := fitted.path) is None:
        return None
    validated = bool(np.isfinite(path.deviance).any())
    titles = [
        f"{fitted.transition.label}: coefficients",
        "Cross-validated deviance (lower is better)",
    ]
    panels = Panels(titles[: 1 + validated])
    kept = [k for k, found in enumerate(fitted.coefficients) if found.value.estimate][
        :_MOST_NAMED_PATHS
    ]
    for k, found in enumerate(fitted.coefficients):
        band, label = (
            Band.bare(path.penalties, path.coefficients[:, k]),
            chart_text(found.term.label, 30, 1),
        )
        if k in kept:
            rank = kept.index(k)
            panels.add_band(
                0, band, label, {"color": group_colour(rank)}, {"symbol": group_marker(rank)}
            )
        else:
            panels.add_band(0, band, "Other covariates", {"color": GUIDE, "width": 1})
    if validated:
        band = Band(
            path.penalties,
            path.deviance,
            path.deviance - path.deviance_se,
            path.deviance + path.deviance_se,
        )
        panels.add_band(1, band, "Deviance ± 1 SE", {"color": APPROACH_COLOURS["intensity"]})
    for index in range(1 + validated):
        x, y = panels.references(index)
        panels.axes(
            index, "Penalty (the line marks the one used)", "β̃", {"type": "log", "dtick": 1}
        )
        panels.layout["shapes"].append(rule(float(path.penalties[path.chosen]), x, y))
    return panels.figure()
