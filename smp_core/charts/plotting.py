"""The `plot` of each result: the dashboard's charts, as Plotly's own figures."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
from plotly import graph_objects

from smp_core.assessment.bands import cox_counterpart
from smp_core.assessment.observation.observed import Observed
from smp_core.assessment.validation.result import Validation
from smp_core.charts.calibration import calibration_chart
from smp_core.charts.curves import cumulative_chart, hazard_chart
from smp_core.charts.effects import forest_chart
from smp_core.charts.fit_looks import fit_looks
from smp_core.charts.observed import ObservedCharts
from smp_core.charts.predictions import chance_chart, icon_chart, occupancy_chart
from smp_core.charts.theme import Figure, figure
from smp_core.common.results import Result
from smp_core.data.capabilities import Feature
from smp_core.errors import ModelError, listing
from smp_core.fitting import Fit, fit
from smp_core.graph import StateStyles
from smp_core.model import APPROACHES
from smp_core.prediction import Prediction
from smp_core.process.covariates import ENTRY_TIME
from smp_core.process.profiles import ProfileLike
from smp_core.selection.comparison import Comparison
from smp_core.tables.curves import breslow_curves, fitted_curves, time_grids
from smp_core.tables.predictions import is_known
from smp_core.tables.profiles import duration

_CURVES = {"hazards": ("hazard", "intensity"), "cumulative": ("cumulative_intensity",)}


def plot(result: Result, kind: str, **options: Any) -> graph_objects.Figure:
    # A page lends a chart its theme; on its own, a chart needs one.
    return graph_objects.Figure(_chart(result, kind, **options)).update_layout(
        template="plotly_white"
    )


@singledispatch
def _chart(result: Result, kind: str, **options: Any) -> Figure:
    raise TypeError(f"A {type(result).__name__} has no charts.")


def _require_kind(kind: str, kinds: Iterable[str]) -> None:
    if kind not in (known := list(kinds)):
        raise ModelError(f"There is no chart {kind!r}. Use one of {listing(map(repr, known))}.")


@_chart.register
def _of_fit(result: Fit, kind: str, profile: ProfileLike | None) -> Figure:
    return _of_fits({APPROACHES[result.model.approach]: result}, kind, profile)


@_chart.register
def _of_comparison(result: Comparison, kind: str, profile: ProfileLike | None) -> Figure:
    return _of_fits(result.fits, kind, profile)


def _of_fits(named: Mapping[str, Fit], kind: str, profile: ProfileLike | None) -> Figure:
    _require_kind(kind, [*_CURVES, "coefficients"])
    fits = list(named.values())
    looks = fit_looks({name: found.model.approach for name, found in named.items()})
    if kind == "coefficients":
        return forest_chart(fits, looks=looks) or _remark("There are no coefficients to show.")
    grids = time_grids(fits[0].data, _drawn_pairs(fits))

    def at(found: Fit) -> dict[str, Any]:
        typical = {z: value for z, value in found.typical_profile.items() if z != ENTRY_TIME}
        return {"": typical if profile is None else found.profile(profile)}

    curves = [
        replace(curve, source=name)
        for name, found in named.items()
        for curve in fitted_curves(found, at(found), grids, _CURVES[kind])
    ]
    if kind == "hazards":
        return hazard_chart(fits, curves, looks=looks)
    if reason := fits[0].data.why_not(Feature.BRESLOW):
        return _remark(f"{reason.partition('. ')[0]}. Plot the hazards.")
    cox = fit(fits[-1].data, cox_counterpart(fits[-1].model))
    return cumulative_chart(fits, [*breslow_curves(cox, at(cox), grids), *curves], looks=looks)


def _drawn_pairs(fits: list[Fit]) -> list[tuple[str, str]]:
    if not fits[0].data.supports(Feature.DIRECT_TRANSITIONS):
        return [pair for pair in fits[0].coverage if all(pair in fit.coverage for fit in fits)]
    return list(fits[0].data.transition_counts)


def _remark(text: str) -> Figure:
    hidden = {"visible": False}
    note = {"text": text, "showarrow": False, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    return figure([], 160, xaxis=hidden, yaxis=hidden, annotations=[note])


@_chart.register
def _of_prediction(result: Prediction, kind: str) -> Figure:
    _require_kind(kind, ["occupancy", "curves", "icons"])
    styles = StateStyles.of(result.states, result.transitions)
    if kind == "curves":
        return chance_chart(result, styles)
    if result.is_difference:
        raise ModelError("A difference has no shares that add up. Use plot('curves').")
    if kind == "occupancy":
        return occupancy_chart({"Chance of being in each state": result}, result.time_unit, styles)
    if not is_known(result):
        raise ModelError("The last time is past a Cox transition's follow-up. Shorten it.")
    title = f"Of 100, after {duration(result.times[-1], result.time_unit)}"
    return icon_chart(result, styles, title=title)


@_chart.register
def _of_observed(result: Observed, kind: str) -> Figure:
    _require_kind(kind, ["occupancy", "curves", "mean_time"])
    charts = ObservedCharts(result, StateStyles.of(result.states, result.transitions))
    if kind == "curves":
        return charts.overlaid()
    totals = [group.occupancy.estimate.sum(axis=0) for group in result.groups.values()]
    if (np.array(totals) > 1 + 1e-6).any():
        raise ModelError("Pools that overlap cannot be stacked. Use plot('curves').")
    return charts.stacked() if kind == "occupancy" else charts.mean_times()


@_chart.register
def _of_validation(result: Validation, kind: str) -> Figure:
    _require_kind(kind, ["calibration"])
    return calibration_chart(result, StateStyles.of(result.states, result.transitions).order)
