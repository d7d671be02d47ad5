"""The parameter layout: where each transition's parameters lie in a model's one vector.

Every transition has slots of its own, so that whoever reads a law needs only its `Exit`. Two
transitions name one parameter by a *tie*: a linear constraint that holds their slots together.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from smp_core.common.arrays import Floats, spans_of
from smp_core.model import Model, Pair, SharedEffect, Transition
from smp_core.process.axes import age_clock
from smp_core.process.covariates import Covariate
from smp_core.process.design import Predictor
from smp_core.process.laws import Law
from smp_core.process.process import Exit, Process
from smp_core.process.ties import Ties


@dataclass(frozen=True, eq=False)
class Slots:
    """Those of one transition, or under Approach I of all the exits of a state.

    Each law's come first, then the odds of each exit but the first, then a frailty's variance.
    """

    transitions: Sequence[Transition]
    laws: Sequence[Law]
    chain: Predictor | None = None  # the covariates of the odds


def spans_within(
    laws: Sequence[Law], chain: Predictor | None, start: int = 0
) -> tuple[list[slice], list[slice | None]]:
    """Per exit: the span of its law, and that of its odds."""
    odds = [1 + (chain.size if chain else 0)] * (len(laws) - 1)
    spans = spans_of([start, *(law.size for law in laws), *odds])[1:]
    return spans[: len(laws)], [None, *spans[len(laws) :]]


class ParameterLayout:
    def __init__(self, runs: Iterable[Slots], shared: Sequence[SharedEffect] = ()) -> None:
        self.exits: dict[Pair, Exit] = {}
        self.chains: dict[str, Predictor] = {}
        self.spans: list[slice] = []  # of each run
        self.size = 0
        for run in runs:
            own, odds = spans_within(run.laws, run.chain, self.size)
            for each, law, span, odds_span in zip(
                run.transitions, run.laws, own, odds, strict=True
            ):
                self.exits[each.pair] = Exit(each.destination, law, span, odds_span, each.timescale)
            if run.chain:
                self.chains[run.transitions[0].origin] = run.chain
            stop = (odds[-1] or own[-1]).stop + run.transitions[0].frailty
            self.spans.append(slice(self.size, stop))
            self.size = stop
        self.ties = ties_of(shared, self.exits, self.size)

    def process(
        self,
        model: Model,
        states: Sequence[str],
        parameters: Floats,
        covariates: Mapping[str, Covariate],
        time_unit: str,
        order: Iterable[Transition] | None = None,
    ) -> Process:
        """Each state's exits are in the given `order`, by default the model's."""
        exits: dict[str, tuple[Exit, ...]] = {}
        for each in model.transitions if order is None else order:
            found = (self.exits[each.pair],) if each.pair in self.exits else ()
            exits[each.origin] = exits.get(each.origin, ()) + found
        return Process(
            model.approach,
            tuple(states),
            {state: own for state, own in exits.items() if own},
            parameters,
            covariates,
            self.chains,
            *age_clock(model, time_unit),
            self.ties,
        )


def ties_of(shared: Iterable[SharedEffect], exits: Mapping[Pair, Exit], size: int) -> Ties | None:
    """For a vector of that size. A transition without parameters takes no part."""
    return Ties.of([row for effect in shared for row in _constraints(effect, exits, size)])


def _constraints(effect: SharedEffect, exits: Mapping[Pair, Exit], size: int) -> Iterator[Floats]:
    """Each coefficient must be a difference between effects of levels that all have in common.

    That holds whichever levels a transition lacks, and whichever it measures them against. A
    term that a transition leaves out, as constant there, binds nothing.
    """
    name, coefficients, differences = effect.covariate, [], []
    for exit_ in (exits[pair] for pair in effect.pairs if pair in exits):
        design = exit_.law.predictor.design
        for term, weights in zip(design.terms, exit_.weights(size), strict=True):
            if term.variables == (name,) and weights.any():
                levels = np.eye(len(design.covariates[name].levels) or 1)
                coefficients.append(weights)
                differences.append(
                    levels[0]
                    if term.level is None
                    else levels[term.level] - levels[design.reference(name)]
                )
    if coefficients:
        yield from linalg.null_space(np.transpose(differences)).T @ np.array(coefficients)
