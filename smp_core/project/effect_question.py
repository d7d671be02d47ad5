"""Which covariate, values, state and time "Does it help?" is asked of."""

import math
from dataclasses import dataclass, replace

from smp_core.assessment.effect.answer import EffectAnswer, answer_for
from smp_core.assessment.effect.contrast import Contrast
from smp_core.common.lazy import cached_property
from smp_core.fitting import Fit
from smp_core.process.covariates import Covariate, describe
from smp_core.project.analysis import Analysis
from smp_core.project.first_model import covariates_in_use
from smp_core.project.project import Project
from smp_core.project.settings import UserQuestion
from smp_core.tables.profiles import usual_horizon

SIDES = {"reference": UserQuestion.reference_level, "other": UserQuestion.compared_level}


def opens_on_effect(project: Project) -> bool:
    """Whether Compare does. The examples are the paper's, whose subject is the hazards."""
    return not project.example and bool(covariates_in_use(project))


@dataclass(frozen=True, eq=False)
class EffectQuestion:
    """A setting that does not apply gives way to its default."""

    analysis: Analysis
    fits: dict[str, Fit]  # by approach

    @cached_property
    def covariates(self) -> dict[str, Covariate]:
        """Those that vary: the models' first, and among them those with two values."""
        stays = self.analysis.stays
        described = self.analysis.remember(
            "described", lambda: [describe(stays, name) for name in map(str, stays.covariates)]
        )
        ordered = sorted(
            (z for z in described if -math.inf < z.low < z.high),
            key=lambda z: (not self.having(z.name), not (z.is_binary or len(z.levels) == 2)),
        )
        return {covariate.name: covariate for covariate in ordered}

    @property
    def _asked(self) -> UserQuestion:
        return self.analysis.project.settings.question

    def having(self, name: str) -> list[str]:
        return [approach for approach, fit in self.fits.items() if name in fit.model.variables]

    @property
    def name(self) -> str:
        wanted = self._asked.compare
        return next((z for z in self.covariates if z == wanted), next(iter(self.covariates)))

    @cached_property
    def contrast(self) -> Contrast:
        name = self.name
        usual: Contrast = self.analysis.remember(
            ("contrast", name), lambda: Contrast.usual(self.analysis.stays, name)
        )
        levels, codes = usual.covariate.levels, []
        for side, default in zip(SIDES.values(), usual.codes, strict=True):
            wanted = self._asked.read(side.of(name))
            if levels:
                codes.append(float(levels.index(wanted)) if wanted in levels else default)
            elif isinstance(wanted, float):
                codes.append(wanted)
            else:
                codes.append(default)
        reference, other = codes
        if reference == other:  # one was set to the other's value, which then gives way
            other = usual.other if reference != usual.other else usual.reference
        return replace(usual, reference=reference, other=other)

    @property
    def horizon(self) -> float:
        wanted = self._asked.effect_horizon
        if wanted and 1e-20 < wanted < 1e20:
            return wanted
        stays = self.analysis.stays
        return float(self.analysis.remember("usual_horizon", lambda: usual_horizon(stays)))

    @property
    def states(self) -> list[str]:
        return self.analysis.state_styles.sorted(self.analysis.stays.states)

    @property
    def state(self) -> str:
        wanted = self._asked.effect_outcome, self.analysis.state_styles.gravest
        return next((s for w in wanted for s in self.states if s == w), self.states[-1])

    @property
    def key(self) -> tuple[object, ...]:
        """All that `answer` reads but the stays."""
        return *(fit.model for fit in self.fits.values()), self.contrast, self.horizon

    def as_quoted(self, answer: EffectAnswer) -> EffectAnswer:
        """With the approach that is chosen on Predict, which needs no new computation."""
        return replace(answer, preferred=self.analysis.project.settings.quoted_approach)

    def answer(self) -> EffectAnswer:
        return answer_for(self.fits, self.contrast, self.horizon, self.analysis.fit_model)
