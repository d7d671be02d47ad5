"""The design-based uncertainty of a Cox baseline under sampling weights.

Without weights its steps are uncorrelated, with each other and with β. Where the chance of being
sampled depends on the outcome they are not, and predictions that ignored it would be too sure.
"""

from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Floats, Integers, quietly
from smp_core.fitting.blocks.block import Optimum
from smp_core.fitting.likelihoods.risk_sets import PartialLikelihood
from smp_core.fitting.likelihoods.rows import sum_by
from smp_core.process.laws import CoxLaw

_MOST_RUNS, _STEPS_PER_RUN = 20, 5
_LEAST_WIDENING = 0.05


@quietly
def with_design_based_steps(
    law: CoxLaw, likelihood: PartialLikelihood, optimum: Optimum, subject: Integers
) -> CoxLaw:
    """At the end of each run of steps, draws of the baseline then have the sandwich's variance.

    The part of it that goes with β joins the steps' slopes, and the rest widens their own noise.
    """
    count, plain = len(law.times), law.breslow
    runs = int(np.clip(count // _STEPS_PER_RUN, 1, _MOST_RUNS))
    edges = np.arange(runs + 1) * count // runs
    size = int(subject.max()) + 1
    scores = sum_by(subject, likelihood.scores(law.estimate), size)
    influences = likelihood.breslow_influences(law.estimate, law.times[edges[1:] - 1])
    totals = (np.bincount(subject, influence, size) for influence in influences)
    moments = np.array([np.append(total @ total, scores @ total) for total in totals]).T
    if not np.isfinite(moments).all():
        return law
    on_scores = np.linalg.lstsq(scores @ scores.T, moments[1:])[0]
    rest = np.maximum.accumulate(moments[0] - (on_scores * moments[1:]).sum(axis=0))

    def per_step(cumulative: Floats, shared_by: Floats) -> Floats:
        rise = np.diff(cumulative, prepend=0, axis=-1) / np.add.reduceat(shared_by, edges[:-1])
        return np.repeat(rise, np.diff(edges), axis=-1)

    steps = law.product_limit
    slopes = per_step(-optimum.climb.hessian @ on_scores, plain.sizes)
    widening = np.maximum(per_step(rest, plain.sizes**2 / plain.events), _LEAST_WIDENING)
    steps = replace(steps, risk_means=steps.risk_means - slopes, widening=widening)
    return replace(law, product_limit=steps)
