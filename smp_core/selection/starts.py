"""The models that a search starts from, and must match: the caller's and the suggested ones."""

import math
from collections.abc import Sequence
from dataclasses import replace

from smp_core.assessment.revising.trials import defects
from smp_core.errors import DataError, ModelError
from smp_core.execution import progress
from smp_core.execution.cache import ResultCache
from smp_core.fitting import fit
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.model import APPROACHES, Model
from smp_core.process.covariates import ENTRY_TIME, HISTORY
from smp_core.selection.candidates import Candidates
from smp_core.selection.finalists import GIVEN, SUGGESTED, BlockResult, Candidate, best_first
from smp_core.selection.part import FINALISTS, Part
from smp_core.selection.suggestion import suggest

_WITHOUT_ENTRY_TIME = (
    "The time of entry to a state clearly matters, but `covariates` leaves it out, so a suggested "
    f'model may fit better than the winner. Add "{ENTRY_TIME}" to let the search use it.'
)


def started(
    parts: Sequence[Part], given: Sequence[Model], cache: ResultCache
) -> tuple[list[Part], tuple[str, ...]]:
    """The parts with their starting models, and remarks on those that could not serve."""
    scope, fitter = parts[0].scope, Fitter(parts[0].trials.fitter.stays, cache)
    models, remarks = [], []
    with progress.part("Fitting your models", 0.0, 0.2):
        for model in progress.each("Fitting", given):
            if why := objection_to(model, fitter, cache):
                remarks.append(f"A model under {APPROACHES[model.approach]} was passed over. {why}")
            else:
                models.append((GIVEN, model))
    tried = tuple(name for name in scope.names if name not in HISTORY or name in scope.keep)
    for names, stretch in {scope.keep: (0.2, 0.5), tried: (0.5, 0.95)}.items():
        try:
            with progress.part("Making the suggested models to start from", *stretch):
                found = suggest(fitter.stays, names, age_covariate=scope.age_covariate, cache=cache)
        except ModelError as error:
            remarks.append(f"The search could not start from a suggested model. {error}")
        else:
            models += [(SUGGESTED, found.best(approach)) for approach in APPROACHES]
    timed = any(ENTRY_TIME in model.variables for source, model in models if source == SUGGESTED)
    if timed and ENTRY_TIME not in scope.names:
        remarks.append(_WITHOUT_ENTRY_TIME)
    with progress.part("Fitting the models to start from", 0.95, 1.0):
        ready = [_with_starts(part, fitter, models) for part in progress.each("Fitting", parts)]
    return ready, tuple(dict.fromkeys(remarks))


def objection_to(model: Model, fitter: Fitter, cache: ResultCache) -> str | None:
    """Why it cannot be fitted, if it cannot."""
    try:
        fit(fitter.stays, model, cache=cache)
    except DataError as error:
        return str(error)
    return None


def share_of(model: Model, part: Part, fitter: Fitter) -> BlockSpec:
    pair = part.plain.transitions[0].pair
    return next(spec for spec in fitter.specs(model) if spec.transitions[0].pair == pair)


def standing(
    part: Part, result: BlockResult | None, own: BlockSpec | None, fitter: Fitter
) -> BlockResult:
    """A part's result, or its starts if it has none yet, with the caller's `own` in its place."""
    result = result or BlockResult(part.approach, part.starts, tried=0, exhaustive=False)
    if own is None:
        return result
    if result.tried:
        if (
            not own.has_full_likelihood
            or Candidates(fitter, part.plain, part.scope).admitted(own) != own
        ):
            return result
    elif part.scope.confined(own) != own and result.ranking:
        return result
    mine = scored(part, fitter, own, GIVEN)
    if not own.has_full_likelihood or not (ranking := best_first([mine, *result.ranking])):
        ranking = [mine]
    return replace(result, ranking=tuple(ranking[:FINALISTS]))


def _with_starts(part: Part, fitter: Fitter, models: Sequence[tuple[str, Model]]) -> Part:
    candidates, starts, barred = Candidates(fitter, part.plain, part.scope), [], []
    for source, model in (each for each in models if each[1].approach == part.approach):
        spec = share_of(model, part, fitter)
        # A suggestion already holds its covariates wherever they can be estimated.
        allowed = part.scope.confined if source == SUGGESTED else candidates.admitted
        if not spec.has_full_likelihood:
            barred.append(spec.with_transition(0, spec.transitions[0].edited(family="weibull")))
        elif allowed(spec) != spec:
            barred.append(spec)
        else:
            starts.append(scored(part, fitter, spec, source))
    return replace(part, starts=tuple(best_first(starts)), barred=tuple(barred))


def scored(part: Part, fitter: Fitter, spec: BlockSpec, source: str) -> Candidate:
    """A partial likelihood or a failed fit has no score."""
    block = fitter.block(spec)
    ranked = spec.has_full_likelihood and defects(block) < math.inf
    return Candidate(spec, block.criterion(part.penalty) if ranked else math.nan, block, source)
