"""Rough fits of one block after another, each climbing from the last: what choosing needs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.execution.cache import ResultCache
from smp_core.families import FAMILIES
from smp_core.fitting.blocks.block import Block
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.fitting.blocks.parametric import ParametricProblem
from smp_core.fitting.inference.diagnosis import EVENTS_PER_PARAMETER
from smp_core.process.design import Predictor
from smp_core.process.laws import ParametricLaw


@dataclass(frozen=True, eq=False)
class Trial:
    spec: BlockSpec
    block: Block
    allocation: Floats  # each exit's share of each censored row
    defects: float


def defects(block: Block) -> float:
    """How many warnings its estimates would come with; infinite for a fit that failed."""
    optimum = block.optima[0]
    if not block.converged:
        return math.inf
    # An exit that nobody of some level took has p_ij = 0 there, which predicts well enough.
    ruled_out = sum(len(tally.eventless_levels) for tally in block.chain_tallies)
    count = int(optimum.at_bound.sum()) + max(optimum.flat.shape[1] - ruled_out, 0)
    for law, span, tally in zip(block.laws, block.law_spans, block.tallies, strict=True):
        theta = optimum.parameters[span][: law.n_baseline]
        if isinstance(law, ParametricLaw) and law.family.hazard_goes_negative(theta):
            return math.inf
        count += len(tally.eventless_levels)
        if law.size > 1 and tally.events < EVENTS_PER_PARAMETER * law.size:
            count += 1
    return count


class Trials:
    def __init__(self, fitter: Fitter) -> None:
        self.fitter = fitter
        # Blocks of one exit, which can come up again under the other approach.
        self._alone: dict[BlockSpec, Trial] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """A copy needs the data alone."""
        return Trials, (Fitter(self.fitter.stays, ResultCache()),)

    def in_full(self, spec: BlockSpec, rank: int = 0) -> Trial:
        """As `fit` would, from every start, and standing at one of the optima."""
        block, allocation = self.fitter.block(spec), np.ones((1, 1))
        spec, block = spec.as_fitted(block), replace(block, optima=block.optima[rank:])
        if len(spec.transitions) > 1:
            allocation = self.fitter.parametric(spec).allocation(block.optima[0].parameters)
        return Trial(spec, block, allocation, defects(block))

    def near(self, spec: BlockSpec, neighbour: Trial) -> Trial:
        return self.alone(spec) if len(spec.transitions) == 1 else self.screened(spec, neighbour)

    @quietly
    def screened(
        self, spec: BlockSpec, neighbour: Trial, to_beat: float = math.inf, penalty: float = 2.0
    ) -> Trial:
        """From the neighbour's estimates, and only until it is clear that the criterion will stay
        well above `to_beat`. For an added covariate, the first look is thus a score test."""
        problem = self.fitter.parametric(spec)
        known = [_law_start(neighbour, spec, j, law) for j, law in enumerate(problem.laws)]
        to_reach = (penalty * problem.size - to_beat) / 2
        odds = _odds_start(neighbour.block, problem.chain)
        return _trial(
            spec, problem, problem.solve_near(neighbour.allocation, known, odds, to_reach)
        )

    @quietly
    def alone(self, spec: BlockSpec) -> Trial:
        transition = spec.transitions[0]
        if not transition.is_parametric or transition.frailty:
            return self.in_full(spec)
        key = replace(spec, must_end=spec.must_end and FAMILIES[transition.family].may_never_end)
        if key not in self._alone:
            problem = self.fitter.parametric(spec)
            block = problem.solve_near(np.ones((1, 1)), [None], np.empty(0))
            self._alone[key] = _trial(spec, problem, block)
        return replace(self._alone[key], spec=spec)


def _trial(spec: BlockSpec, problem: ParametricProblem, block: Block) -> Trial:
    return Trial(spec, block, problem.allocation(block.optima[0].parameters), defects(block))


def _law_start(neighbour: Trial, spec: BlockSpec, j: int, law: ParametricLaw) -> Floats | None:
    """The neighbour's estimates for an exit, unless more than its covariates have changed."""
    new, old, before = spec.transitions[j], neighbour.spec.transitions[j], neighbour.block.laws[j]
    own = neighbour.block.optima[0].parameters[neighbour.block.law_spans[j]]
    if new == old:
        return own
    effect = old.effect if old.variables else new.effect
    if neighbour.defects or replace(old, covariates=new.covariates, effect=effect) != new:
        return None
    # Where the family holds at covariates zero, the loss of one would leave it far from the data.
    at_zero = effect == "ph" and not law.family.absorbs_ph
    if at_zero and not {*old.covariates} <= {*new.covariates}:
        return None
    theta, beta = np.split(own, [law.n_baseline])
    return np.append(theta, _carried(beta, before.predictor, law.predictor))


def _odds_start(block: Block, chain: Predictor) -> Floats:
    parameters, found = block.optima[0].parameters, [np.empty(0)]
    for odds in (parameters[span] for span in block.odds_spans if span):
        found += [odds[:1], _carried(odds[1:], block.chain, chain)]
    return np.concatenate(found)


def _carried(working: Floats, old: Predictor | None, new: Predictor) -> Floats:
    """Working parameters under which shared terms keep their coefficients, and others have none."""
    if old is None or not new.size:
        return np.zeros(new.size)
    if old is new:
        return working
    known = dict(zip(old.design.terms, old.to_coefficients @ working, strict=True))
    wanted = np.array([known.get(term, 0.0) for term in new.design.terms])
    return np.asarray(np.linalg.lstsq(new.to_coefficients, wanted)[0])
