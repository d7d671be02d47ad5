"""What one covariate does in a fit: on each transition, and to who is in which state."""

from dataclasses import dataclass

import numpy as np

from smp_core.assessment.bands import Band
from smp_core.assessment.effect.attribution import Attribution, attribute
from smp_core.assessment.effect.contrast import Contrast
from smp_core.common.arrays import Floats
from smp_core.execution import progress
from smp_core.fitting import Fit
from smp_core.fitting.inference.estimates import Estimate
from smp_core.fitting.reported import coefficient_statuses
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import Pair, Transition
from smp_core.prediction import Prediction, predict

_MOST_FURTHER_LEVELS = 5
SOONER_RATIOS = {"ph": "hazard ratio", "aft": "speed ratio (1 / time ratio)"}


def sooner_sign(transition: Transition) -> int:
    """What turns a coefficient into a log ratio that is positive for "sooner"."""
    return -1 if transition.effect == "aft" else 1


@dataclass(frozen=True)
class Ratio:
    """Above 1, the transition comes sooner."""

    value: Estimate
    effect: str
    statuses: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class CovariateEffect:
    """Every subject of the data is given one value, and then the other."""

    fit: Fit
    contrast: Contrast
    times: Floats  # the last is the horizon
    shares: Floats  # (the two values, states, times)
    differences: Floats  # (estimate and 95% limits, states, times)
    # Further levels' differences from the reference at the horizon, in each state.
    further: dict[float, Floats]
    ratios: dict[Pair, Ratio]
    # Approach I, where it acts on p_ij: their two values, at typical values of other covariates.
    destinations: dict[Pair, list[float | None]]
    attribution: Attribution | None  # None also where the horizon cannot be reached
    cautions: tuple[str, ...]

    @property
    def reaches_horizon(self) -> bool:
        return bool(np.isfinite(self.differences[0, :, -1]).all())

    def index(self, state: str) -> int:
        return self.fit.process.states.index(state)

    def difference(self, state: str) -> Band:
        estimate, lower, upper = self.differences[:, self.index(state)]
        return Band(self.times, estimate, lower, upper)


def covariate_effect_over_time(fit: Fit, contrast: Contrast, times: Floats) -> CovariateEffect:
    """The covariate must be in the model."""
    settings = [{contrast.name: contrast.covariate.shown(code)} for code in contrast.codes]
    both: list[Prediction] = []
    for side, setting in enumerate(settings):
        with progress.part("Predicting for everyone", side / 4, (side + 1) / 4):
            both.append(predict(fit, profile=setting, times=times, cohort=True))
    gap = both[1].minus(both[0]).quantities["occupancy"]
    shares = np.array([each.quantities["occupancy"].estimate for each in both])
    attribution = None
    if np.isfinite(whole := gap.estimate[:, -1]).all():
        with progress.part("Sharing out the difference", 0.5, 1.0):
            attribution = attribute(fit, contrast, float(times[-1]), whole)
    reading = [
        t for t in fit.transitions if t.coefficients and contrast.name in t.transition.variables
    ]
    freed = [state for state, names in fit.model.chain_covariates if contrast.name in names]
    chains = [fit.chain(fit.typical_profile | setting) for setting in settings if freed]
    warnings = (text for each in both for text in each.warnings if text not in fit.warnings)
    return CovariateEffect(
        fit,
        contrast,
        times,
        shares,
        np.array([gap.estimate, *gap.interval]),
        {
            code: _shares_with(fit, contrast, code, times[-1]) - shares[0, :, -1]
            for code in contrast.further_levels(fit.data)[:_MOST_FURTHER_LEVELS]
        },
        {fitted.transition.pair: _ratio(fit, fitted, contrast) for fitted in reading},
        {
            transition.pair: [chain[transition.pair].p.estimate for chain in chains]
            for state in freed
            for transition in fit.model.exits(state)
        },
        attribution,
        tuple(dict.fromkeys(warnings)),
    )


def _shares_with(fit: Fit, contrast: Contrast, code: float, time: float) -> Floats:
    setting = {contrast.name: contrast.covariate.shown(code)}
    found = predict(fit, profile=setting, times=[time], cohort=True, draws=0)
    return found.quantities["occupancy"].estimate[:, 0]


def _ratio(fit: Fit, fitted: TransitionFit, contrast: Contrast) -> Ratio:
    """At typical values of any covariate that it interacts with."""
    transition = fitted.transition
    exit_ = fit.process.exit(*transition.pair)
    predictor = exit_.law.predictor
    columns = {**fit.columns(None), contrast.name: np.array(contrast.codes)}
    weights = sooner_sign(transition) * np.diff(predictor.design.matrix(columns))[:, 0]
    used = [(c, w) for c, w in zip(fitted.coefficients, weights, strict=True) if w]
    found = (s for c, _ in used for s in coefficient_statuses(fit.flags, transition.pair, c))
    seen = {t.level for t in predictor.design.terms if t.variables == (contrast.name,)}
    absent = bool(contrast.covariate.levels) and any(
        code not in {*seen, predictor.design.reference(contrast.name)} for code in contrast.codes
    )
    value = Estimate()
    if used and not absent and all(c.value.estimate is not None for c, _ in used):
        gradient = weights @ predictor.to_coefficients
        own = exit_.beta
        se = max(float(gradient @ fit.covariance[own, own] @ gradient), 0.0) ** 0.5
        value = Estimate.on_link(float(gradient @ fit.process.parameters[own]), se, "log")
        only, weight = used[0][0].value, used[0][1]
        if len(used) == 1 and only.lower is not None and only.upper is not None:
            # The coefficient's own limits may come from the profile likelihood.
            value = value.within(np.sort(weight * np.array([only.lower, only.upper])), "log")
    return Ratio(value, transition.effect, tuple(dict.fromkeys(found)))
