"""Edits of a model's timescales, and of their counterpart under Approach I."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smp_core.data import Stays
from smp_core.model import Model, Pair
from smp_core.process.axes import on_own_axis
from smp_core.process.covariates import ENTRY_TIME


def on_timescale(
    stays: Stays, model: Model, pairs: Sequence[Pair], timescale: str, age: str | None
) -> Model:
    """Raises if the data cannot be read on that timescale."""
    transitions = (
        replace(each, timescale=timescale) if each.pair in pairs else each
        for each in model.transitions
    )
    edited = replace(model, age_covariate=age).with_transitions(transitions)
    for transition in edited.transitions:
        if transition.pair == pairs[0]:
            on_own_axis(stays, transition)
    return edited


def entry_time_uses(stays: Stays, model: Model, pairs: Sequence[Pair]) -> set[bool]:
    """Whether the time of entry is a covariate, in each place where it could be one."""
    laws, states = _places(stays, model, pairs)
    uses = {ENTRY_TIME in each.variables for each in model.transitions if each.pair in laws}
    return uses | {ENTRY_TIME in dict(model.chain_covariates).get(state, ()) for state in states}


def with_entry_time(stays: Stays, model: Model, pairs: Sequence[Pair], used: bool) -> Model:
    """In the laws of these transitions, and in p_ij of their origins."""
    laws, states = _places(stays, model, pairs)

    def updated(names: tuple[str, ...]) -> tuple[str, ...]:
        others = tuple(name for name in names if name != ENTRY_TIME)
        return (*others, ENTRY_TIME) if used else others

    edited = model.with_transitions(
        each.edited(covariates=updated(each.variables)) if each.pair in laws else each
        for each in model.transitions
    )
    chains = dict(model.chain_covariates)
    chains |= {state: updated(chains.get(state, ())) for state in states}
    return replace(
        edited,
        chain_covariates=tuple(item for item in chains.items() if item[1]),
        optima=tuple(item for item in edited.optima if item[0] not in states),
    )


def _places(stays: Stays, model: Model, pairs: Sequence[Pair]) -> tuple[list[Pair], list[str]]:
    """The transitions whose stays begin at different times, and their origins with a choice."""
    stays = stays.for_counting()
    origins = [
        state
        for state in dict.fromkeys(origin for origin, _ in pairs)
        if state in stays.states
        and len(began := stays.began[stays.origin == stays.states.index(state)])
        and np.ptp(began)
    ]
    laws = [pair for pair in pairs if pair[0] in origins]
    return laws, [state for state in origins if len(model.exits(state)) > 1]
