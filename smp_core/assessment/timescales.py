"""Does time in the state, time in the study, or both, matter for a transition?

Each answer is a full likelihood of the same stays with the same covariates, so AIC compares them.
None is tested against another: across timescales they are not nested.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from smp_core.assessment.revising.events_per_parameter import (
    loses_knots,
    most_knots,
    study_time_differs,
)
from smp_core.assessment.revising.revision import CLEARLY, WORTH_A_CHANGE
from smp_core.assessment.revising.trials import Trials
from smp_core.errors import DataError
from smp_core.execution import progress
from smp_core.fitting import Fit
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.model import Transition
from smp_core.process.axes import on_own_axis
from smp_core.process.covariates import ENTRY_TIME

NEITHER, STAY, STUDY, BOTH, AGE = "neither", "stay", "study", "both", "age"
_KNOTS = (1, 3)


@dataclass(frozen=True)
class TimescaleScores:
    transition: Transition  # as the model has it
    events: int
    # Per answer that could be fitted, its lowest AIC and the transition that reaches it.
    best: dict[str, tuple[float, Transition]]
    coincide: bool  # every stay begins at time zero, so the two timescales are one

    @property
    def lowest(self) -> float:
        return min((aic for aic, _ in self.best.values()), default=math.nan)

    @property
    def supported(self) -> list[str]:
        """The simplest answers that fit about as well as any; several if they cannot be told."""
        close = [key for key, (aic, _) in self.best.items() if aic <= self.lowest + WORTH_A_CHANGE]
        if NEITHER in close:
            return [NEITHER]
        return [key for key in close if key != BOTH] or close

    @property
    def is_clear(self) -> bool:
        """Whether every other answer, but for the larger "both", is far behind."""
        others = [aic for key, (aic, _) in self.best.items() if key not in (*self.supported, BOTH)]
        return min(others, default=math.inf) - self.lowest >= CLEARLY


def timescale_scores(fit: Fit) -> list[TimescaleScores]:
    """Under Approach II, with the covariates that each transition has in the fit."""
    trials, found = Trials(Fitter(fit.data)), []
    trials.fitter.covariates([*fit.model.variables, ENTRY_TIME])
    age = _usable_age(fit)
    for fitted in progress.each("Trying each timescale", [t for t in fit.transitions if t.events]):
        own, best = fitted.as_fitted, dict[str, tuple[float, Transition]]()
        differs = study_time_differs(trials.fitter, own)
        for key, candidate in _candidates(own, fitted.events, differs, age):
            if loses_knots(trials.fitter, candidate):
                continue
            trial = trials.alone(BlockSpec((candidate,)))
            aic = trial.block.criterion()
            if trial.defects < math.inf and aic < best.get(key, (math.inf,))[0]:
                best[key] = aic, candidate
        began = fit.data.began[trials.fitter.rows(own.origin).rows]
        found.append(TimescaleScores(fitted.transition, fitted.events, best, not began.any()))
    return found


def _usable_age(fit: Fit) -> str | None:
    """A model may go on naming an age that no transition runs on, and that no longer serves."""
    if age := fit.model.age_covariate:
        with suppress(DataError):
            on_own_axis(fit.data, Transition("", "", timescale="age", age_covariate=age))
            return age
    return None


def _candidates(
    own: Transition, events: int, study_differs: bool, age: str | None
) -> Iterator[tuple[str, Transition]]:
    """Every timescale is offered the same laws, so that none wins by having a better one."""
    names = tuple(name for name in own.variables if name != ENTRY_TIME)
    plain = own.edited(covariates=names, family="weibull", effect="ph")
    plain = replace(plain, timescale="stay", age_covariate=None, knots=2)
    laws = [plain, replace(plain, family="gompertz")]
    laws += [replace(plain, family="spline", knots=k) for k in _KNOTS if k <= most_knots(events)]
    if own.is_parametric and own.family != "exponential":
        laws.append(replace(plain, family=own.family, effect=own.effect, knots=own.knots))
    yield NEITHER, replace(plain, family="exponential")
    for law in dict.fromkeys(laws):
        yield STAY, law
        if age:
            yield AGE, replace(law, timescale="age", age_covariate=age)
        if study_differs:
            yield STUDY, replace(law, timescale="study")
            for timescale in ("stay", "study"):
                yield BOTH, replace(law, timescale=timescale, covariates=(*names, ENTRY_TIME))
