"""The curves that charts draw and the workbook lists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from smp_core.assessment.average_stay import average_stay
from smp_core.assessment.bands import Band, breslow, stay_bands
from smp_core.assessment.observation.nonparametric import observed_stay
from smp_core.assessment.own_axis import ON_OWN_AXIS, own_axis_band
from smp_core.common.arrays import Floats
from smp_core.data.capabilities import Feature
from smp_core.data.stays import Stays
from smp_core.fitting import Fit
from smp_core.model import APPROACHES, Pair, Transition, arrow
from smp_core.process.axes import axis_unit, on_own_axis
from smp_core.process.covariates import ENTRY_TIME, Profile
from smp_core.tables.formats import table, with_limits
from smp_core.text.numerals import titled

WINDOWS = {"events": "Where the events are", "all": "All follow-up", "log": "Logarithmic"}
QUANTITY_TITLES = {
    "hazard": "α, hazard given the destination",
    "intensity": "α̃, transition intensity",
    "cumulative_intensity": "cumulative intensity",
    "incidence": "cumulative incidence",
    "survival": "still in the state",
}
OBSERVED = "observed"
_AXIS_TITLES = {"stay": "Time in state", "study": "Study time", "age": "Age"}
_POINTS = 60
_MOST_STEPS = 400

Profiles = Mapping[str, Profile | None]


@dataclass(frozen=True, eq=False)
class Curve:
    pair: Pair  # the destination is "" for a curve of the state as a whole
    quantity: str
    source: str  # an approach, or OBSERVED
    profile: str
    band: Band
    timescale: str = "stay"  # of the band's x; age is in years
    entered: float | None = None  # the study time at which the stay began, where that matters

    @property
    def panel(self) -> tuple[Pair, str]:
        """Curves on different timescales cannot share an axis."""
        return self.pair, self.timescale


class Grids(dict[Pair, Floats]):
    """Times in a state, and the window from which those on another timescale follow."""

    window = "events"


def time_grids(data: Stays, pairs: Iterable[Pair], window: str = "events") -> Grids:
    """The times to draw each observed transition at, closest together near zero."""
    grids = Grids()
    grids.window = window
    for pair in pairs:
        if not data.may_show(pair):
            continue
        times, events = data.typical_lengths(pair)
        if window == "log":
            grids[pair] = np.geomspace(min(events.min(), times.max() / 10), times.max(), _POINTS)
        else:
            bulk = min(1.05 * events.max(), 2 * np.quantile(events, 0.9), times.max())
            grids[pair] = (bulk if window == "events" else times.max()) * np.linspace(
                0.03, 1, _POINTS
            ) ** 2
    return grids


def _on_other_timescales(fit: Fit, grids: Mapping[Pair, Floats]) -> dict[Transition, Floats]:
    """Those of the transitions that run on study time or age, and the times to draw them at."""
    window, found = grids.window if isinstance(grids, Grids) else Grids.window, {}
    for transition in fit.model.transitions:
        if (pair := transition.pair) in grids and transition.timescale != "stay":
            first, last = fit.coverage[pair].first, fit.coverage[pair].last
            if not fit.supports(Feature.STAY_LENGTHS):
                found[transition] = np.linspace(first, last, _POINTS + 1)[1:]
                continue
            axis = on_own_axis(fit.data, transition)
            since_first = replace(axis, time=axis.time - first)
            found[transition] = first + time_grids(since_first, [pair], window)[pair]
    return found


def _own_axis_curve(
    fit: Fit, transition: Transition, quantity: str, source: str, profile: str, band: Band
) -> Curve:
    shown = replace(band, x=band.x / axis_unit(transition.timescale, fit.data.time_unit)[1])
    return Curve(transition.pair, quantity, source, profile, shown, transition.timescale)


def fitted_curves(
    fit: Fit, profiles: Profiles, grids: Mapping[Pair, Floats], quantities: Sequence[str]
) -> list[Curve]:
    curves, source = [], fit.model.approach
    others = {t.pair: (t, times) for t, times in _on_other_timescales(fit, grids).items()}
    for state in dict.fromkeys(origin for origin, _ in grids):
        own = {pair: times for pair, times in grids.items() if pair[0] == state}
        times = np.unique(np.concatenate(list(own.values())))
        for name, given in profiles.items():
            profile = entering_as_usual(fit, state, given)
            bands = stay_bands(fit, state, profile, times, quantities)
            for (pair, grid), quantity in product(own.items(), quantities):
                if quantity in ON_OWN_AXIS and pair in others:
                    transition, own_times = others[pair]
                    band = own_axis_band(fit, pair, profile, own_times, quantity)
                    curve = _own_axis_curve(fit, transition, quantity, source, name, band)
                else:
                    curve = Curve(pair, quantity, source, name, bands[quantity, pair[1]].at(grid))
                if quantity not in ON_OWN_AXIS or _entry_is_covariate(fit, state):
                    curve = replace(curve, entered=entry_time(fit, state, profile))
                curves.append(curve)
    return curves


def _entry_is_covariate(fit: Fit, state: str) -> bool:
    of_chain = dict(fit.model.chain_covariates).get(state, ())
    return ENTRY_TIME in of_chain or any(ENTRY_TIME in t.variables for t in fit.model.exits(state))


def entering_as_usual(fit: Fit, state: str, profile: Profile | None) -> Profile | None:
    """With the state's median time of entry, if none is set: few enter a later state at zero."""
    if profile is None or ENTRY_TIME in profile or not _entry_is_covariate(fit, state):
        return profile
    usual = (found.usual_entry for pair, found in fit.coverage.items() if pair[0] == state)
    return {**profile, ENTRY_TIME: next(usual, 0.0)}


def entry_time(fit: Fit, state: str, profile: Profile | None) -> float | None:
    """The study time at which the profile's stay there begins, if the model asks."""
    if fit.typical_entry(state) is None and not _entry_is_covariate(fit, state):
        return None
    columns = fit.entering(state, fit.columns(entering_as_usual(fit, state, profile)))
    return float(columns[ENTRY_TIME][0]) if ENTRY_TIME in columns else None


def optima_curves(fits: Mapping[int, Fit], state: str, profile: Profile) -> list[Curve]:
    """The incidences out of a state, named by the rank of the optimum that each fit adopts."""
    first = next(iter(fits.values()))
    grids = time_grids(
        first.data, [transition.pair for transition in first.model.exits(state)], "all"
    )
    return [
        curve
        for rank, fit in fits.items()
        for curve in fitted_curves(fit, {str(rank): profile}, grids, ["incidence"])
    ]


def breslow_curves(cox: Fit, profiles: Profiles, grids: Mapping[Pair, Floats]) -> list[Curve]:
    """`cox` is the fit of a model's `cox_counterpart`."""
    curves, others = [], _on_other_timescales(cox, grids)
    transitions = {transition.pair: transition for transition in cox.model.transitions}
    for pair, grid in grids.items():
        transition = transitions[pair]
        for name, given in profiles.items():
            profile = entering_as_usual(cox, pair[0], given)
            times = _step_times(breslow(cox, pair, profile).x, others.get(transition, grid))
            band = breslow(cox, pair, profile, times)
            curves.append(
                _own_axis_curve(cox, transition, "cumulative_intensity", OBSERVED, name, band)
            )
    return curves


def _step_times(steps: Floats, grid: Floats) -> Floats:
    """Every step in view; or, where there are too many to see, the grid."""
    inside = steps[steps <= grid[-1]]
    return np.union1d(inside, grid[[0, -1]]) if len(inside) <= _MOST_STEPS else grid


def calibration_curves(fits: Sequence[Fit], grids: Mapping[Pair, Floats]) -> list[Curve]:
    """Fitted curves, averaged over the stays' covariates, with Kaplan–Meier and Aalen–Johansen."""
    curves = []
    for state in dict.fromkeys(origin for origin, _ in grids):
        own = {j: times for (i, j), times in grids.items() if i == state}
        own = {"": max(own.values(), key=np.max), **own}
        times, seen = (
            np.unique(np.concatenate(list(own.values()))),
            observed_stay(fits[0].data, state),
        )
        fitted = {fit.model.approach: average_stay(fit, state, times) for fit in fits}
        for j, grid in own.items():
            quantity, at = "incidence" if j else "survival", _step_times(seen.times, grid)
            values = np.append(0, seen.incidence[j]) if j else np.append(1, seen.survival)
            steps = Band.bare(at, values[np.searchsorted(seen.times, at, side="right")], steps=True)
            curves.append(Curve((state, j), quantity, OBSERVED, "", steps))
            curves += [
                Curve(
                    (state, j),
                    quantity,
                    approach,
                    "",
                    Band.bare(times, cif[j] if j else survival).at(grid),
                )
                for approach, (survival, cif) in fitted.items()
            ]
    return curves


def pair_title(pair: Pair) -> str:
    return arrow(*pair) if pair[1] else f"Still in {pair[0]}"


def curve_table(curves: Sequence[Curve], time_unit: str) -> pd.DataFrame:
    """With a column of times for each timescale among the curves."""
    scales = [scale for scale in _AXIS_TITLES if any(c.timescale == scale for c in curves)]
    with_entry = any(curve.entered is not None for curve in curves)

    def times(curve: Curve) -> dict[str, Floats | float]:
        cells: dict[str, Floats | float] = {}
        if with_entry:
            entered = np.nan if curve.entered is None else curve.entered
            cells[titled("Entered at", time_unit)] = entered
        for scale in scales:
            title = titled(_AXIS_TITLES[scale], axis_unit(scale, time_unit)[0])
            cells[title] = curve.band.x if scale == curve.timescale else np.nan
        return cells

    frames = [
        table(
            {
                "Transition": pair_title(curve.pair),
                "Curve": QUANTITY_TITLES[curve.quantity],
                "Source": APPROACHES.get(curve.source, curve.source),
                "Profile": curve.profile,
                **times(curve),
                **with_limits("Value", curve.band.estimate, curve.band.lower, curve.band.upper),
            }
        )
        for curve in curves
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
