"""Fit one Cox transition, and its baseline."""

import warnings
from threading import Lock

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats
from smp_core.families.base import FREE
from smp_core.fitting.blocks.baseline_design import with_design_based_steps
from smp_core.fitting.blocks.block import Block, Optimum, PenaltyPath
from smp_core.fitting.blocks.prepare import StateRows
from smp_core.fitting.likelihoods.product_limit import product_limit
from smp_core.fitting.likelihoods.risk_sets import PartialLikelihood
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.fitting.optimise.newton import Climb, maximise
from smp_core.model import Transition
from smp_core.process.laws import CoxLaw, Steps

# lifelines loops over rows in Python, and five times as often with a penalty. Past this many, the
# same estimate comes from `PartialLikelihood` alone.
LIFELINES_MOST_ROWS = 5000
_LIFELINES_MOST_COLUMNS = 50
# Steps are merged beyond this many, each into the time of the last that it replaces.
MOST_STEPS = 4000
# The warnings filter is global, and each visitor has a thread.
_LIFELINES = Lock()


def lifelines_cox(sample: Sample, **penalty: float) -> Floats | None:
    """lifelines' coefficients; None for weighted rows, and where it is slow or gives up."""
    columns = sample.columns[0]
    if not 0 < len(columns) <= _LIFELINES_MOST_COLUMNS or (sample.weight != 1).any():
        return None
    if len(sample) * (5 if penalty else 1) > LIFELINES_MOST_ROWS:
        return None
    from lifelines import CoxPHFitter  # takes over a second to import
    from lifelines.exceptions import ConvergenceError

    frame = (
        pd.DataFrame(columns.T).add_prefix("x").assign(time=sample.time, event=sample.outcome == 0)
    )
    options = {}
    if sample.entry.any():
        frame["entry"], options["entry_col"] = sample.entry, "entry"
    # Its warnings (separation, no convergence) are found again, and named, by our own diagnosis.
    with _LIFELINES, warnings.catch_warnings(action="ignore"):
        try:
            fitter = CoxPHFitter(**penalty).fit(frame, "time", "event", **options)
        except (ConvergenceError, ArithmeticError, ValueError):
            return None
    return np.asarray(fitter.params_, dtype=float)


class CoxProblem:
    def __init__(self, rows: StateRows, destination: int, transition: Transition) -> None:
        self._rows, self._destination = rows, destination
        self.regression = rows.regression(transition)
        self.sample = rows.sample([destination], [self.regression])
        self.likelihood = PartialLikelihood(self.sample)
        self.bounds = np.array([FREE] * self.regression.predictor.size).reshape(-1, 2)

    def solve(self, through_lifelines: bool = True) -> Block:
        start = lifelines_cox(self.sample) if through_lifelines else None
        if start is None or np.abs(start).max() > 5:
            start = self.neutral_start()
        # From lifelines' estimate this only confirms the optimum and supplies the information.
        return self.block(maximise(self.likelihood, start, self.bounds))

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
