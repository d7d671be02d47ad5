"""What the joint optimum says of each transition."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from smp_core.common.arrays import Floats, plain_number
from smp_core.fitting.estimated import Estimated, pooled_tallies
from smp_core.fitting.inference import diagnosis
from smp_core.fitting.inference.clusters import few_clusters, is_robust
from smp_core.fitting.inference.flags import Flag
from smp_core.fitting.inference.sandwich import Scores, design_effect, sandwich
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.fitting.visits.findings import Findings
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.fitting.visits.search import JointOptimum
from smp_core.model import Pair


@dataclass(frozen=True, eq=False)
class JointMaximum:
    """The `Maximum` of a likelihood that does not split."""

    loglik: float | None
    converged: bool
    bounds: Floats
    transitions: Mapping[Pair, TransitionFit]
    flags: tuple[Flag, ...]
    penalised: bool = False
    regions: tuple[()] = ()
    local_optima: dict[str, list[float]] = field(default_factory=dict)
    aic_by_state: dict[str, float] = field(default_factory=dict)

    @property
    def height(self) -> float:
        return self.loglik or 0.0


def described(problem: PanelProblem, best: JointOptimum) -> tuple[JointMaximum, Floats, float]:
    """With the covariance of the parameters, and the design effect."""
    model, optimum, findings = problem.model, best.optimum, Findings(problem, best)
    covariance, flags = optimum.covariance, list(findings.of_the_whole())
    if optimum.collapsed:
        covariance = np.zeros_like(covariance)
    effect = 1.0
    if is_robust(problem.rows, model):
        data = problem.rows.clustered_by(model.cluster)
        scores = [Scores(np.flatnonzero(problem.gaps.first), best.scores)]
        effect = design_effect(covariance, scores, data)
        covariance = sandwich(covariance, scores, data)
        for state in problem.process.exits:
            at_risk = problem.gaps.at_risk(problem.states.index(state))
            flags += few_clusters(model, state, data, np.flatnonzero(at_risk))
    transitions = {each.transition.pair: each for each in _transitions(findings, covariance)}
    loglik = plain_number(optimum.loglik)
    maximum = JointMaximum(loglik, optimum.sound, problem.bounds, transitions, tuple(flags))
    return maximum, covariance, effect


def _transitions(findings: Findings, covariance: Floats) -> Iterator[TransitionFit]:
    problem, optimum = findings.problem, findings.best.optimum
    tallies, of_chain = {}, {}
    for pair in problem.exits:
        may_happen = problem.crude[pair][problem.gaps.at_risk(problem.states.index(pair[0]))] > 0
        tallies[pair] = problem.regressions[pair].tally(may_happen)
        if chain := problem.chain_regressions.get(pair[0]):
            of_chain[pair] = chain.tally(may_happen)
    tallies = pooled_tallies(tallies, problem.model.shared, problem.layout)
    estimated = Estimated(
        problem.layout, optimum, covariance, tallies, of_chain, without=findings.without_covariate
    )
    for each in problem.transitions:
        own = [*findings.of(each), *diagnosis.knot_flags(each, problem.law(each.pair))]
        found = estimated.transition(each, bool(optimum.collapsed), own)
        yield replace(found, events=problem.visits.pair_counts.get(each.pair, 0))
