"""What the joint optimum says of each transition."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from smp_core.common.arrays import Floats, Mask, plain_number
from smp_core.fitting.inference import diagnosis
from smp_core.fitting.inference.clusters import few_clusters, is_robust
from smp_core.fitting.inference.estimates import Coefficient, Estimate, baseline, coefficients
from smp_core.fitting.inference.flags import Flag
from smp_core.fitting.inference.sandwich import Scores, design_effect, sandwich
from smp_core.fitting.transition_fit import TransitionFit, law_details
from smp_core.fitting.visits.findings import Findings
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.fitting.visits.search import JointOptimum
from smp_core.model import Pair, Transition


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
    transitions = {t.pair: _transition(findings, t, covariance) for t in problem.transitions}
    loglik = plain_number(optimum.loglik)
    maximum = JointMaximum(loglik, optimum.sound, problem.bounds, transitions, tuple(flags))
    return maximum, covariance, effect


def _transition(findings: Findings, transition: Transition, covariance: Floats) -> TransitionFit:
    problem, optimum, pair = findings.problem, findings.best.optimum, transition.pair
    law, exit_, lost = problem.law(pair), problem.exits[pair], bool(optimum.collapsed)
    siblings = problem.process.exits[transition.origin]
    at_risk = problem.gaps.at_risk(problem.states.index(transition.origin))

    def may_happen(destination: str) -> Mask:
        return problem.crude[transition.origin, destination][at_risk] > 0

    def mended(flags: list[Flag], of_chain: bool) -> Iterator[Flag]:
        for flag in flags:
            remedy = findings.without_covariate(transition, flag.covariate or "", of_chain)
            yield replace(flag, remedy=remedy)

    tally = problem.regressions[pair].tally(may_happen(transition.destination))
    found = coefficients(law.predictor, exit_.beta, optimum, covariance, (tally,), lost)
    flags = [*findings.of(transition), *diagnosis.knot_flags(transition, law)]
    flags += mended(
        diagnosis.covariate_flags(transition, law.predictor.design, tally, found), False
    )
    details = law_details(law, optimum.parameters[exit_.span])
    details["stop_reason"] = optimum.climb.stop.name.lower()
    of_chain = tuple[Coefficient, ...]()
    if chain := problem.chain_regressions.get(transition.origin):
        tallies = tuple(chain.tally(may_happen(e.destination)) for e in (siblings[0], exit_))
        if odds := exit_.odds_span:
            gamma = slice(odds.start + 1, odds.stop)
            of_chain = coefficients(chain.predictor, gamma, optimum, covariance, tallies, lost)
        design = chain.predictor.design
        flags += mended(diagnosis.chain_flags(transition, design, tallies[1], of_chain), True)
        details["chain_reference"] = siblings[0].destination
    parameters = dict.fromkeys(law.family.parameters, Estimate())
    if not lost:
        parameters = baseline(law, exit_.span, optimum, covariance)
        flags += diagnosis.unwritable_flags(transition, parameters)
    return TransitionFit(
        transition,
        problem.visits.pair_counts.get(pair, 0),
        parameters,
        found,
        of_chain,
        flags=tuple(flags),
        details=details,
        eventless_levels=tally.eventless_levels,
    )
