"""Lesson 7: the paper's results computed anew, beside what it printed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from smp_core.assessment.bands import cox_counterpart
from smp_core.data.stays import CENSORED, Stays
from smp_core.fitting import Fit
from smp_core.lessons.two_exits import times_until
from smp_core.model import APPROACHES, Model
from smp_core.process.covariates import Profile
from smp_core.tables.curves import Curve, breslow_curves, fitted_curves
from smp_core.tables.formats import P_VALUE, Format, Header, table
from smp_core.tables.labels import marks
from smp_core.tables.ranking import ranking_caution

_SAME_AIC = 0.01
_POINTS = 80
# The asthma coefficients that the paper's text gives, for BMI, by approach and states from 1.
PUBLISHED_BMI = {
    ("sojourn", 1, 3): (-0.88, 0.012),
    ("sojourn", 3, 1): (-0.448, 0.023),
    ("intensity", 1, 3): (-0.5, None),
    ("intensity", 3, 1): (-0.67, None),
}


# The heart coefficients as printed by the authors' vignette, which made the paper's table. Per
# Approach I model and transition: surgery, age and year where the model has them, and then p.
_SELECTED = ((-0.17, 0.68), (1.1, 0.065, 0.32), (-1.1, 0.048, 0.31, 1))
PUBLISHED_HEART: dict[str, tuple[tuple[float, ...], ...]] = {
    "I: Exponential, no covariates": ((0.7,), (0.3,), (1,)),
    "I: Exponential": (
        (-0.18, -0.012, -0.18, 0.68),
        (1.7, 0.11, -0.19, 0.32),
        (-1.4, 0.058, 0.43, 1),
    ),
    "I: Weibull": ((-0.18, -0.012, -0.18, 0.68), (1.2, 0.07, -0.14, 0.32), (-1.1, 0.045, 0.27, 1)),
    "I: Exponentiated Weibull": (
        (-0.21, -0.01, -0.16, 0.68),
        (1.1, 0.051, -0.13, 0.32),
        (-1.2, 0.018, 0.26, 1),
    ),
    "I: Weibull, selected": _SELECTED,
    "I: Weibull/exponential, selected": ((-0.18, 0.68), *_SELECTED[1:]),
}


def with_row_error(heart: Stays) -> Stays:
    """The rows that the published Approach I fits really used.

    Stays censored after a transplant are gone. Copies of those censored while waiting take their
    place, in the state Transplanted.
    """
    censored, waiting = heart.destination == CENSORED, heart.origin == 0
    kept, doubled = np.flatnonzero(~censored | waiting), np.flatnonzero(censored & waiting)
    rows, count = np.append(kept, doubled), len(heart.subject_labels)
    return replace(
        heart,
        subject=np.append(heart.subject[kept], count + np.arange(len(doubled))),
        subject_labels=pd.RangeIndex(count + len(doubled)),
        origin=np.append(heart.origin[kept], heart.origin[doubled] + 1),
        destination=heart.destination[rows],
        time=heart.time[rows],
        entry=heart.entry[rows],
        covariates=heart.covariates.take(rows).reset_index(drop=True),
        file_rows=None,
        report=None,
    )


def at_second_optima(model: Model, states: Sequence[str]) -> Model:
    return replace(model, optima=tuple((state, 2) for state in states))


def aic_table(fits: Mapping[str, Fit], published: Mapping[str, float]) -> pd.DataFrame:
    """No ranking: with the row error, the fits are to different rows."""
    rows = []
    for name, fit in fits.items():
        rows.append(
            {
                "Model": name,
                "Stays": fit.data.n_stays,
                Header("Published AIC", Format.TWO_DECIMALS): published[name],
                Header("Computed AIC", Format.TWO_DECIMALS): fit.aic,
                "Agreement": _agreement(fit, published[name]),
                "Caution": ranking_caution(fit),
            }
        )
    return table(rows)


def _agreement(fit: Fit, published: float) -> str:
    gap = np.nan if fit.aic is None else fit.aic - published
    if abs(gap) < _SAME_AIC:
        return "✓ reproduced"
    losses = [[2 * (found[0] - each) for each in found] for found in fit.local_optima.values()]
    if any(abs(gap + sum(choice)) < _SAME_AIC for choice in product(*losses)):
        return "✗ published at a local optimum"
    return f"✗ differs by {gap:+.2f}".replace("-", "−")


def heart_table(name: str, fit: Fit) -> pd.DataFrame:
    """An Approach I model's coefficients and chain, beside the published ones."""
    rows = []
    for fitted, published in zip(fit.transitions, PUBLISHED_HEART[name], strict=True):
        ours = {f"β, {found.term.label}": found.value for found in fitted.coefficients}
        ours["p, the chance of this next state"] = fit.typical_chain[fitted.transition.pair].p
        rows += [
            {
                "Transition": fitted.transition.label,
                "Quantity": quantity,
                "Published": f"{printed:g}".replace("-", "−"),
                "Computed": value.estimate,
                "SE": value.se,
                "Caution": marks(fit.statuses(fitted.transition.pair)),
            }
            for (quantity, value), printed in zip(ours.items(), published, strict=True)
        ]
    return table(rows)


def bmi_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        approach = fit.model.approach
        for fitted in fit.transitions:
            origin, destination = (
                fit.data.states.index(state) + 1 for state in fitted.transition.pair
            )
            for found in fitted.coefficients:
                estimate, p_value = PUBLISHED_BMI[approach, origin, destination]
                rows.append(
                    {
                        "Approach": APPROACHES[approach],
                        "Transition": fitted.transition.label,
                        "Published effect": f"{estimate:g}".replace("-", "−"),
                        "Computed effect": found.value.estimate,
                        "Published p-value": "–" if p_value is None else f"{p_value:g}",
                        P_VALUE: found.p_value,
                    }
                )
    return table(rows)


def rate_curves(
    fit: Fit, end: float, quantities: Sequence[str], profiles: Mapping[str, Profile | None]
) -> list[Curve]:
    """For the states that have a choice of exits."""
    transitions = [
        transition
        for transition in fit.model.transitions
        if len(fit.model.exits(transition.origin)) > 1
    ]
    return fitted_curves(
        fit,
        profiles,
        {transition.pair: times_until(end, _POINTS) for transition in transitions},
        quantities,
    )


def baseline_curves(fits: Sequence[Fit], end: float, fit_of: Callable[[Model], Fit]) -> list[Curve]:
    """Cumulative intensities at covariates zero, with Breslow's steps for the last fit's terms."""
    last = fits[-1].model
    profiles = {"": dict.fromkeys(map(str, fits[-1].data.covariates), 0.0)}
    grids = {transition.pair: times_until(end, _POINTS) for transition in last.transitions}
    curves = breslow_curves(fit_of(cox_counterpart(last)), profiles, grids)
    for fit in fits:
        curves += fitted_curves(fit, profiles, grids, ["cumulative_intensity"])
    return curves
