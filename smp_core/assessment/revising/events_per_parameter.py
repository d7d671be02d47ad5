"""Events per parameter: which covariates, knots and timescales the data can bear."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smp_core.data.capabilities import Feature
from smp_core.data.stays import CENSORED, Stays
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.model import Model, Transition
from smp_core.process.covariates import HISTORY

EVENTS_PER_EFFECT = 5
KNOTS = (1, 2, 3, 5, 7)
CURVE_DF = 3
_FEWEST_VALUES_TO_CURVE = 8
_EVENTS_PER_SPLINE_TERM = 8
_MOST_STAYS = 30_000
_RARE = 100


def with_room_for(
    fitter: Fitter, transition: Transition, names: Sequence[str]
) -> tuple[Transition, dict[str, str]]:
    """The transition with those of `names` that it can bear, in order, and why not the others."""
    rows, stays, refused = fitter.rows(transition.origin), fitter.stays, {}
    events = stays.destination[rows.rows] == stays.states.index(transition.destination)
    covariates = fitter.covariates([*names, *transition.variables])
    for name in (name for name in names if name not in transition.variables):
        larger = replace(transition, covariates=(*transition.covariates, name))
        regression = rows.regression(larger)
        tally = regression.tally(events)
        empty = [code for z, code in tally.eventless_levels if z == name]
        if name in tally.constant:
            refused[name] = "it has one value in that state"
        elif tally.events < EVENTS_PER_EFFECT * (regression.predictor.size + 1):
            refused[name] = "too few events"
        elif empty:
            refused[name] = f"no events with {covariates[name].setting(empty[0])}"
        elif regression.predictor.size == rows.regression(transition).predictor.size:
            refused[name] = "the other covariates already tell it"
        else:
            transition = larger
    return transition, refused


def chain_with_room_for(fitter: Fitter, spec: BlockSpec, names: Sequence[str]) -> tuple[str, ...]:
    """Covariates of p_ij need two exits that can bear them. Exits come commonest first."""
    if len(spec.transitions) < 2:
        return ()
    second = Transition(*spec.transitions[1].pair, covariates=spec.chain)
    return with_room_for(fitter, second, names)[0].covariates


def everywhere(model: Model, names: Sequence[str]) -> Model:
    return model.with_transitions(
        each.edited(covariates=tuple(dict.fromkeys([*each.variables, *names])))
        for each in model.transitions
    )


def with_covariate(stays: Stays, model: Model, name: str) -> Model:
    """On every transition that has the events for it, and under Approach I on p_ij too."""
    if not stays.supports(Feature.DIRECT_TRANSITIONS):  # so no events to count
        return everywhere(model, [name])
    fitter, seen = Fitter(stays), stays.transition_counts
    fitter.covariates([*model.variables, name])
    larger = model.with_transitions(
        with_room_for(fitter, each, [name])[0] if each.pair in seen else each
        for each in model.transitions
    )
    if model.approach != "sojourn":
        return larger
    chains = dict(model.chain_covariates)
    for spec in fitter.specs(larger):
        if chain := chain_with_room_for(fitter, spec, [name]):
            chains[spec.origin] = chain
    return replace(larger, chain_covariates=tuple(chains.items()))


def can_curve(fitter: Fitter, state: str, name: str) -> bool:
    if name in HISTORY or fitter.covariates([name])[name].levels:
        return False
    return len(np.unique(fitter.rows(state).column(name))) >= _FEWEST_VALUES_TO_CURVE


def most_knots(events: int) -> int:
    return events // _EVENTS_PER_SPLINE_TERM - 2


def loses_knots(fitter: Fitter, transition: Transition) -> bool:
    """Whether tied event times leave a spline fewer knots than it asks for."""
    if not transition.has_knots:
        return False
    destination = fitter.stays.states.index(transition.destination)
    bare = transition.edited(covariates=())
    law, _ = fitter.rows(transition.origin).law(bare, destination)
    return law.n_baseline - 2 < transition.knots


def study_time_differs(fitter: Fitter, transition: Transition) -> bool:
    """Whether study time can serve as its timescale, and is not just the time in the state."""
    began = fitter.stays.began[fitter.rows(transition.origin).rows]
    return bool(began.any() and fitter.stays.began.min() >= 0)


def enough_to_choose_on(data: Stays) -> Stays:
    """The data or, if they are large, a fixed sample of subjects that holds every transition."""
    if len(data) <= _MOST_STAYS:
        return data
    subject = data.subject_number
    priority = np.random.default_rng(0).permutation(data.n_histories)
    taken = priority < data.n_histories * _MOST_STAYS / len(data)
    pair = np.where(data.destination == CENSORED, -1, data.origin.astype(int) * len(data.states))
    pair += data.destination
    for code in np.unique(pair[pair >= 0]):
        theirs = subject[pair == code]
        if taken[theirs].sum() < _RARE:
            taken[theirs[np.argsort(priority[theirs])[:_RARE]]] = True
    return data.take(np.flatnonzero(taken[subject]))
