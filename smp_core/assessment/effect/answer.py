"""Does it help, and through which transition? One covariate under both approaches."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from smp_core.assessment.bands import Band
from smp_core.assessment.effect.contrast import Contrast
from smp_core.assessment.effect.in_fit import CovariateEffect, covariate_effect_over_time
from smp_core.assessment.effect.joint_test import JointTest, joint_test
from smp_core.assessment.observation.observed import Observed
from smp_core.assessment.revising.events_per_parameter import with_covariate
from smp_core.assessment.verdict.assess import assess
from smp_core.errors import DataError
from smp_core.execution import progress
from smp_core.fitting import Fit
from smp_core.model import Model

_TIMES, _OBSERVED_TIMES = 21, 150


@dataclass(frozen=True, eq=False)
class EffectAnswer:
    """The dictionaries go by approach, and hold those whose model has the covariate."""

    contrast: Contrast
    horizon: float
    tests: dict[str, JointTest]
    effects: dict[str, CovariateEffect]
    verdicts: dict[str, str]
    problems: dict[str, str]  # why an approach is missing from `effects`
    with_room: list[str]  # approaches whose model leaves it off some part that could bear it
    seen: Observed | None
    preferred: object = None  # the approach that the user has asked to be quoted

    @property
    def quoted(self) -> CovariateEffect | None:
        """Among the soundest, the one with the lower AIC, as on Predict."""
        effects = (self.effects[approach] for approach in self._soundest)
        return min(
            effects, key=lambda e: (not e.fit.rankable, round(e.fit.aic or 0.0, 6)), default=None
        )

    @property
    def traced(self) -> CovariateEffect | None:
        """The one whose parts are named: Approach II if it can be, as its parts are transitions."""
        return self.effects["intensity"] if "intensity" in self._soundest else self.quoted

    @property
    def _soundest(self) -> list[str]:
        """The user's; or else those that agree with the data, and have the covariate throughout."""
        able = [approach for approach, effect in self.effects.items() if effect.reaches_horizon]
        able = [approach for approach in able if approach == self.preferred] or able
        faults = {a: (self.verdicts[a] == "poor", a in self.with_room) for a in able}
        return [approach for approach in able if faults[approach] == min(faults.values())]

    def observed_difference(self, state: str) -> Band | None:
        if self.seen is None or state not in self.seen.states:
            return None
        gaps = self.seen.differences()
        own = gaps.loc[gaps["state"] == state, ["estimate", "lower", "upper"]].to_numpy(float).T
        return Band(self.seen.times, own[0], own[1], own[2], steps=True)


def answer_for(
    fits: Mapping[str, Fit], contrast: Contrast, horizon: float, fit_model: Callable[[Model], Fit]
) -> EffectAnswer:
    """`fits` go by approach, and at least one has the covariate."""
    name, data = contrast.name, next(iter(fits.values())).data
    having = {approach: fit for approach, fit in fits.items() if name in fit.model.variables}
    times = horizon * np.linspace(0, 1, _TIMES) ** 1.5
    tests, effects, verdicts, problems, with_room = {}, {}, {}, {}, []
    for done, (approach, fit) in enumerate(having.items()):
        begins, middle, ends = (done + np.array([0, 0.3, 1])) / len(having)
        with progress.part("Fitting the model without it", begins, middle):
            tests[approach] = joint_test(fit, name, fit_model)
        if fit.failed:
            problems[approach] = "Its fit has failed."
            continue
        try:
            with progress.part(None, middle, ends):
                effects[approach] = covariate_effect_over_time(fit, contrast, times)
        except DataError as error:
            problems[approach] = error.reason
            continue
        verdicts[approach] = assess(fit).verdict
        with suppress(DataError):  # it may be missing in the states where it is not used
            if with_covariate(data, fit.model, name) != fit.model:
                with_room.append(approach)
    cluster = next(filter(None, (fit.model.cluster for fit in having.values())), None)
    followed = data.for_counting().clustered_by(cluster)
    seen = contrast.observed(followed, np.linspace(0, horizon, _OBSERVED_TIMES))
    return EffectAnswer(contrast, horizon, tests, effects, verdicts, problems, with_room, seen)
