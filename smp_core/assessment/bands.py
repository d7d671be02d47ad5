"""Curves of a fit with pointwise 95% bands, by the delta method or the profile likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from smp_core.common.arrays import Z95, Floats, quietly
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.fitting.inference.curve_limits import LARGEST_ERROR, curve_limits
from smp_core.fitting.inference.estimates import LINKS, delta_se, nudged, slopes
from smp_core.fitting.likelihoods.rows import sum_by
from smp_core.fitting.result import Fit
from smp_core.model import Model, Pair
from smp_core.process.covariates import Columns, Profile
from smp_core.process.curves import StayCurves
from smp_core.process.laws import CoxLaw

# Each attribute of `StayCurves` that has a band, and the scale on which that band is symmetric.
QUANTITY_LINKS = {
    "hazard": "log",
    "intensity": "log",
    "cumulative_intensity": "log",
    "incidence": "logit",
}
_FEW_TIMES = 10
_DESIGN_STEPS = 64


@dataclass(frozen=True, eq=False)
class Band:
    """NaN where a value or a limit is not known."""

    x: Floats
    estimate: Floats
    lower: Floats
    upper: Floats
    steps: bool = False

    @classmethod
    @quietly
    def around(
        cls, x: Floats, estimate: Floats, se: Floats, link: str, steps: bool = False
    ) -> "Band":
        forward, back = LINKS[link]
        half = np.where(se > 0, Z95 * se, np.nan)
        return cls(
            x, estimate, back(forward(estimate) - half), back(forward(estimate) + half), steps
        )

    @classmethod
    def bare(cls, x: Floats, estimate: Floats, steps: bool = False) -> "Band":
        return cls(x, estimate, estimate * np.nan, estimate * np.nan, steps)

    def at(self, x: Floats) -> "Band":
        """At some of its own points."""
        keep = np.searchsorted(self.x, x)
        return Band(x, self.estimate[keep], self.lower[keep], self.upper[keep], self.steps)


def _linked(values: Floats, link: str) -> Floats:
    """A sum of chances can pass 1 by rounding."""
    return np.asarray(LINKS[link][0](np.minimum(values, 1.0) if link == "logit" else values))


def _profile_limits(
    fit: Fit,
    state: str,
    columns: Columns,
    times: Floats,
    read: Callable[[StayCurves], Floats],
    values: Floats,
    errors: Floats,
) -> Floats | None:
    """None where Wald's serve. Found at a few times; between them, as multiples of the error."""
    if not (regions := fit.regions(state)):
        return None
    places = np.arange(len(times))
    early, even = (
        np.geomspace(1, len(times), _FEW_TIMES) - 1,
        np.linspace(0, places[-1], _FEW_TIMES),
    )
    few = np.unique(np.rint(np.append(early, even)).astype(int))
    columns, unit = fit.entering(state, columns), np.minimum(errors, LARGEST_ERROR)
    limits = curve_limits(fit.process, regions, state, columns, times[few], read, errors[..., few])
    multiples = (limits - values[..., few]) / unit[..., few]
    wald = np.reshape([-Z95, Z95], (2, 1, 1, 1))
    multiples = np.where(np.isfinite(multiples), multiples, wald)
    return np.asarray(
        values + unit * np.apply_along_axis(partial(np.interp, places, few), -1, multiples)
    )


@quietly
def stay_bands(
    fit: Fit, state: str, profile: Profile | None, times: Floats, quantities: Sequence[str]
) -> dict[tuple[str, str], Band]:
    """By quantity and destination, at increasing `times` since entering the state."""
    if state not in fit.process.exits or not quantities:
        return {}
    columns = fit.columns(profile)
    curves, covariance = fit.nudged_curves(state, columns, times, spacing=0.02)

    def linked(curves: StayCurves) -> Floats:
        """Shape (batch, quantities, exits, times)."""
        each = [_linked(getattr(curves, name), QUANTITY_LINKS[name]) for name in quantities]
        return np.moveaxis(np.stack(np.broadcast_arrays(*each)), 2, 0)

    at_nudges = linked(curves)
    errors = delta_se(slopes(at_nudges), covariance)
    limits = _profile_limits(fit, state, columns, times, linked, at_nudges[0], errors)
    bands, cox = {}, [e for e in fit.process.exits[state] if isinstance(e.law, CoxLaw)]
    for k, quantity in enumerate(quantities):
        link = QUANTITY_LINKS[quantity]
        back = LINKS[link][1]
        for j, exit_ in enumerate(fit.process.exits[state]):
            estimate = back(at_nudges[0, k, j])
            band = Band.around(times, estimate, errors[k, j], link)
            if limits is not None:
                lower, upper = np.where(np.isnan(band.lower), np.nan, back(limits[:, k, j]))
                band = Band(
                    times, estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)
                )
            if quantity == "cumulative_intensity" and exit_ in cox and exit_.clock == "stay":
                band = breslow(fit, (state, exit_.destination), profile, times)
            elif cox and quantity in ("hazard", "incidence"):
                # These need the whole of a Cox exit's baseline, which ends with follow-up.
                last = fit.observed_window(state, fit.columns(profile))[1]
                known = (times <= last) & (quantity == "incidence")
                band = Band.bare(times, np.where(known, estimate, np.nan))
            bands[quantity, exit_.destination] = band
    return bands


def cox_counterpart(model: Model) -> Model:
    """The model whose Breslow steps are the benchmark: the same terms, no parametric law."""
    transitions = tuple(transition.as_cox() for transition in model.transitions)
    return Model("intensity", transitions, model.robust, model.cluster)


def _breslow_by_design(fit: Fit, pair: Pair, law: CoxLaw) -> tuple[Floats, Floats]:
    """After so many steps: the sum's design effect, and its covariance with the coefficients.

    Both come from the rows' influences at some of the steps, and are straight in between.
    """
    data = fit.data.clustered_by(fit.model.cluster)
    fitted = next(each for each in fit.transitions if each.transition.pair == pair)
    fitter, count = Fitter(data), len(law.times)
    likelihood, rows = fitter.cox(fitted.as_fitted).likelihood, fitter.rows(pair[0]).rows
    marks = np.unique(np.linspace(0, count - 1, _DESIGN_STEPS).round().astype(int))

    def by_unit(values: Floats) -> Floats:
        return sum_by(data.unit[rows], values, len(data.unit_copies))

    bread = np.linalg.pinv(-likelihood(law.estimate)[2], hermitian=True)
    # A shared effect rests on other transitions too, so these rows say little of it.
    apart = not any(pair in effect.pairs for effect in fit.model.shared)
    of_beta = by_unit(apart * bread @ likelihood.scores(law.estimate))
    plain, found = np.cumsum(law.breslow.sizes**2 / law.breslow.events)[marks], []
    for influences in likelihood.breslow_influences(law.estimate, law.times[marks]):
        (totals,) = by_unit(influences[None])
        found.append([totals @ totals, *(of_beta @ totals)])
    at_marks = np.transpose(found) / np.vstack([plain, np.ones((len(bread), len(marks)))])
    every = np.array([np.interp(range(count + 1), marks + 1, each) for each in at_marks])
    return every[0], every[1:]


@quietly
def breslow(fit: Fit, pair: Pair, profile: Profile | None, times: Floats | None = None) -> Band:
    """A Cox transition's cumulative intensity at a profile; by default, at each of its steps."""
    exit_ = fit.process.exit(*pair)
    law = exit_.law
    if not isinstance(law, CoxLaw):
        raise TypeError("Breslow's estimator needs a Cox transition.")
    times = law.times if times is None else times
    steps, working = law.breslow, nudged(law.estimate)
    passed = np.searchsorted(law.times, times, side="right")
    totals = np.pad(np.cumsum(steps.at(working - law.estimate), axis=1), ((0, 0), (1, 0)))[
        :, passed
    ]
    values = np.exp(law.predictor.linear(working, fit.columns(profile))) * totals
    own = np.append(0, np.cumsum(steps.sizes**2 / steps.events))[passed]
    gradients = slopes(np.log(values))
    variance = delta_se(gradients, fit.covariance[exit_.span, exit_.span]) ** 2
    if fit.data.clustered_by(fit.model.cluster).has_design:
        multiple, with_beta = _breslow_by_design(fit, pair, law)
        own = own * multiple[passed]
        variance += 2 * (gradients * with_beta[:, passed]).sum(axis=0) / totals[0]
    se = np.sqrt(variance + own / totals[0] ** 2)
    estimate = np.where(times <= fit.coverage[pair].last * (1 + 1e-12), values[0], np.nan)
    penalised = any(t.path for t in fit.transitions if t.transition.pair == pair)
    return Band.around(times, estimate, se * (not penalised), "log", steps=True)


@quietly
def covariate_effect(fit: Fit, pair: Pair, name: str) -> Band:
    """exp(βz) along one covariate, against its typical value, with the others typical too."""
    exit_, covariate = fit.process.exit(*pair), fit.process.covariates[name]
    predictor, beta = (exit_.law.predictor, exit_.beta)
    x = np.linspace(covariate.low, covariate.high, 80)
    columns = {**fit.columns(None), name: np.append(covariate.typical, x)}
    working = predictor.working_columns(predictor.design.matrix(columns))
    contrast = working[:, 1:] - working[:, :1]
    se = delta_se(contrast, fit.covariance[beta, beta])
    return Band.around(x, np.exp(fit.process.parameters[beta] @ contrast), se, "log")
