"""Fit one Cox transition, and its baseline."""

from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.families.base import FREE
from smp_core.fitting.blocks.baseline_design import with_design_based_steps
from smp_core.fitting.blocks.block import Block, Optimum, PenaltyPath
from smp_core.fitting.blocks.prepare import StateRows
from smp_core.fitting.likelihoods.product_limit import product_limit
from smp_core.fitting.likelihoods.risk_sets import PartialLikelihood
from smp_core.fitting.optimise.newton import Climb, Stop, maximise
from smp_core.model import Transition
from smp_core.process.laws import CoxLaw, Steps

# Steps are merged beyond this many, each into the time of the last that it replaces.
MOST_STEPS = 4000
_LAST_STEP = 1e-4  # a longer one lies along a flat direction


class CoxProblem:
    def __init__(self, rows: StateRows, destination: int, transition: Transition) -> None:
        self._rows, self._destination = rows, destination
        self.regression = rows.regression(transition)
        self.sample = rows.sample([destination], [self.regression])
        self.likelihood = PartialLikelihood(self.sample)
        self.bounds = np.array([FREE] * self.regression.predictor.size).reshape(-1, 2)

    def solve(self) -> Block:
        climb = maximise(self.likelihood, self.neutral_start(), self.bounds)
        if climb.stop is Stop.OPTIMUM and len(climb.parameters):
            # The step that was too small to take still settles the digits of a coefficient near 0.
            step = np.linalg.lstsq(-climb.hessian, self.likelihood(climb.parameters)[1])[0]
            if np.abs(step).max() < _LAST_STEP:
                climb = replace(climb, parameters=climb.parameters + step)
        return self.block(climb)

    def neutral_start(self) -> Floats:
        return np.zeros(len(self.bounds))

    def block(self, climb: Climb, path: PenaltyPath | None = None) -> Block:
        sets, beta = self.likelihood.sets, climb.parameters
        sizes, means = self.likelihood.breslow(beta)
        last = np.unique(np.linspace(0, len(sizes) - 1, MOST_STEPS).round().astype(int))
        firsts = np.append(0, last[:-1] + 1)
        law = CoxLaw(
            self.regression.predictor,
            beta,
            sets.times[last],
            product_limit(sets, self.likelihood.columns, beta).merged(firsts),
            Steps(sizes, sets.effective_events, means).merged(firsts),
        )
        optimum = Optimum(climb, np.zeros(len(self.bounds), dtype=bool))
        if self.sample.sampled and optimum.sound and not path:
            law = with_design_based_steps(law, self.likelihood, optimum, self.sample.subject)
        return Block(
            (self._destination,),
            (law,),
            (self.regression.tally(self.sample.outcome == 0),),
            (optimum,),
            self.bounds,
            path=path,
            design_effect=self._rows.design_effect(self.likelihood, optimum),
        )
