"""Curves of a stay, a few panels at a time, and the checks of fit."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np

from smp_core.assessment.bands import cox_counterpart
from smp_core.assessment.verdict.assess import assess
from smp_core.charts.curves import calibration_chart, cumulative_chart, hazard_chart
from smp_core.charts.prevalence import prevalence_chart
from smp_core.charts.theme import with_axes
from smp_core.common.arrays import Floats
from smp_core.data.capabilities import Feature
from smp_core.errors import DataError
from smp_core.model import Pair
from smp_core.prediction.caveats import outside_the_data
from smp_core.process.covariates import Profile
from smp_core.project.analysis import Analysis
from smp_core.project.subjects import overlaid_profiles
from smp_core.report.elements import Chart, Elements, ReportTable, Text, points
from smp_core.tables import explanations
from smp_core.tables.assumptions import entry_time_table, proportional_hazards_table
from smp_core.tables.curves import (
    WINDOWS,
    Curve,
    breslow_curves,
    calibration_curves,
    curve_table,
    fitted_curves,
    time_grids,
)
from smp_core.tables.profiles import profile_title
from smp_core.tables.visits import PREVALENCE, prevalence_table

T = TypeVar("T")
MOST_PANELS = 6
_LONG_COUNTS = 10_000  # numbers at risk this long would touch on a printed page


def curve_profiles(analysis: Analysis) -> Mapping[str, Profile]:
    """Profile A, and B if the Compare page overlays it."""
    if analysis.project.settings.two_profiles and analysis.covariates:
        return overlaid_profiles(analysis.project, analysis.covariates)
    return {"A": analysis.profiles["A"]}


def profile_note(analysis: Analysis, profiles: Mapping[str, Profile]) -> str:
    if not analysis.covariates:
        return ""
    return " ".join(
        f"Profile {name} is {profile_title(analysis.covariates, profile)}."
        for name, profile in profiles.items()
    )


def numbered(title: str, parts: Sequence[T]) -> Iterator[tuple[str, T]]:
    for index, part in enumerate(parts, start=1):
        yield f"{title} ({index} of {len(parts)})" if len(parts) > 1 else title, part


def in_figures(curves: Sequence[Curve]) -> list[list[Curve]]:
    """Curves in groups of at most `MOST_PANELS` panels, keeping a state's panels together."""
    panels = dict.fromkeys(c.panel for c in curves if np.isfinite(c.band.estimate).any())
    pairs = list(dict.fromkeys(pair for pair, _ in panels))
    origins = [origin for origin, _ in pairs]
    figures: list[list[tuple[Pair, str]]] = []
    for _, group in groupby(sorted(pairs, key=lambda p: origins.index(p[0])), lambda p: p[0]):
        own = [panel for pair in group for panel in panels if panel[0] == pair]
        if figures and len(figures[-1]) + len(own) <= MOST_PANELS:
            figures[-1] += own
        else:
            figures += [own[k : k + MOST_PANELS] for k in range(0, len(own), MOST_PANELS)]
    return [[c for panel in shown for c in curves if c.panel == panel] for shown in figures]


def _grids(analysis: Analysis) -> tuple[dict[Pair, Floats], bool]:
    """The times to draw at, as on the Compare page, and whether their axis is logarithmic."""
    wanted = analysis.project.settings.window
    window = next((name for name in WINDOWS if name == wanted), "events")
    pairs = analysis.state_styles.sorted_pairs(analysis.project.graph.transitions)
    return time_grids(analysis.stays, pairs, window), window == "log"


def hazards(analysis: Analysis) -> Elements:
    fits, profiles = list(analysis.fits.values()), curve_profiles(analysis)
    (grids, log), bands = _grids(analysis), analysis.project.settings.bands
    shading = "Shading is the 95% band. " if bands else ""
    yield Text(f"{explanations.HAZARDS} {shading}{profile_note(analysis, profiles)}")
    yield points(_special_cases(analysis), "caution")
    quantities = ("hazard", "intensity", "cumulative_intensity", "incidence")
    curves = [curve for fit in fits for curve in fitted_curves(fit, profiles, grids, quantities)]
    rates = [curve for curve in curves if curve.quantity in quantities[:2]]
    for title, part in numbered("Hazards and intensities", in_figures(rates)):
        yield Chart(title, hazard_chart(fits, part, log, bands))
    steps: list[Curve] = []
    no_steps = analysis.stays.why_not(Feature.BRESLOW)
    try:
        if not no_steps:
            cox = analysis.fit_model(cox_counterpart(fits[-1].model))
            steps = breslow_curves(cox, profiles, grids)
    except DataError as error:
        yield Text(f"Breslow's steps are left out. {error.reason}", "caution")
    piled = [*steps, *(curve for curve in curves if curve.quantity == "cumulative_intensity")]
    note = explanations.cumulative(fits)
    for index, (title, part) in enumerate(numbered("Cumulative intensities", in_figures(piled))):
        chart = cumulative_chart(fits, part, log, bands)
        if len(analysis.stays) >= _LONG_COUNTS:
            chart = with_axes(chart, "x", tickfont={"size": 10})
        yield Chart(title, chart, "" if index else note)
    values = curve_table([*curves, *steps], analysis.unit)
    title = "Hazards, intensities, cumulative intensities and incidences"
    yield ReportTable(title, values, "Curves", profile_note(analysis, profiles), printed=False)


def _special_cases(analysis: Analysis) -> Iterator[str]:
    for fit in analysis.fits.values():
        if reason := fit.why_not(Feature.HAZARD_CURVE):
            yield reason
        if fit.has_frailty:
            yield explanations.TYPICAL_SUBJECT
        for profile in curve_profiles(analysis).values():
            yield from outside_the_data(fit, fit.columns(profile))


def _checks_at_visits(analysis: Analysis) -> Elements:
    found, title = [*map(assess, analysis.fits.values())], "Prevalence at the visits"
    if chart := prevalence_chart(found, analysis.state_styles):
        yield Chart(title, chart, PREVALENCE)
        yield ReportTable(title, prevalence_table(found), "Fitted and observed", printed=False)
    else:
        yield Text(found[0].reason)
    if reason := analysis.stays.why_not(Feature.TESTS_OF_ASSUMPTIONS):
        yield Text(reason, "note")


def checks(analysis: Analysis) -> Elements:
    if not analysis.stays.supports(Feature.STAY_LENGTHS):
        yield from _checks_at_visits(analysis)
        return
    fits, (grids, log) = list(analysis.fits.values()), _grids(analysis)
    curves = calibration_curves(fits, grids)
    yield Text(explanations.calibration(fits))
    for title, part in numbered("Fitted against observed", in_figures(curves)):
        yield Chart(title, calibration_chart(fits, part, log))
    values = curve_table(curves, analysis.unit).drop(columns="Profile", errors="ignore")
    yield ReportTable("Fitted against observed", values, "Fitted and observed", printed=False)
    yield ReportTable(
        "Proportional hazards",
        proportional_hazards_table(fits[-1]),
        "Proportional hazards",
        explanations.proportional_hazards(fits),
    )
    yield ReportTable(
        "The semi-Markov assumption",
        entry_time_table(fits[-1]),
        "Semi-Markov assumption",
        explanations.semi_markov(fits),
    )
