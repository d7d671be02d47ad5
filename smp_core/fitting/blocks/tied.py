"""Fit blocks that share effects: the sum of their likelihoods, under the ties between them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from smp_core.common.arrays import Derivatives, Floats, quietly
from smp_core.execution import progress
from smp_core.fitting.blocks.block import Block, Optimum
from smp_core.fitting.blocks.cox import CoxProblem
from smp_core.fitting.blocks.parametric import ParametricProblem, ranked
from smp_core.fitting.optimise.newton import Climb, maximise
from smp_core.process.layout import ParameterLayout
from smp_core.process.ties import Ties

_OPTIMA_TRIED = 4  # of each block's own
_LEAST_INFORMATION = 1e-6


class TiedProblem:
    """Its vector is the `layout`'s. Off the ties, the likelihood falls away as a parabola."""

    def __init__(
        self, problems: Sequence[ParametricProblem | CoxProblem], layout: ParameterLayout
    ) -> None:
        self._members = list(zip(problems, layout.spans, strict=True))
        # There are none if a shared covariate varies on only one of its transitions.
        self._ties = layout.ties or Ties(np.zeros((0, layout.size)))
        self._bounds = np.vstack([problem.bounds for problem in problems])

    @property
    def likelihood(self) -> "TiedProblem":
        return self

    def __call__(self, parameters: Floats) -> Derivatives:
        point = self._ties.projected(parameters)
        values, gradients, hessians = zip(*self._shares(point), strict=True)
        astray = parameters - point
        return (
            float(sum(values) - astray @ astray / 2),
            self._ties.projected(np.concatenate(gradients)) - astray,
            self._ties.curvature(linalg.block_diag(*hessians)),
        )

    def value(self, parameters: Floats) -> float:
        return self(parameters)[0]

    def has_spike(self, parameters: Floats) -> bool:
        return any(self._spikes(parameters, True))

    @quietly
    def solve(self, apart: Sequence[Block]) -> tuple[tuple[Block, ...], tuple[Optimum, ...]]:
        """From the blocks as fitted `apart`: the blocks at the best joint optimum, and each one."""
        starts, report = list(self._starts(apart)), progress.once_slow("Fitting shared effects")
        found: list[Optimum] = []
        for index, start in enumerate(starts):
            report(index / len(starts))
            with progress.part(None, index / len(starts), (index + 1) / len(starts)):
                known = [optimum.climb for optimum in ranked(found) if optimum.sound]
                found.append(self._climb(start, self._bounds, known))
        optima = tuple(ranked(found))
        return tuple(self._blocks(apart, optima[0])), optima

    def _shares(self, point: Floats) -> list[Derivatives]:
        return [problem.likelihood(point[span]) for problem, span in self._members]

    def _spikes(self, point: Floats, settled: bool) -> list[tuple[int, ...]]:
        return [
            problem.spikes(point[span], settled) if isinstance(problem, ParametricProblem) else ()
            for problem, span in self._members
        ]

    def _starts(self, apart: Sequence[Block]) -> Iterator[Floats]:
        """A block that fails alone may not once it borrows an effect, so it also starts afresh."""
        best = [block.optima[0] for block in apart]
        yield self._pooled(best)
        for index, block in enumerate(apart):
            for other in block.optima[1:_OPTIMA_TRIED]:
                yield self._pooled([*best[:index], other, *best[index + 1 :]])
        yield np.concatenate([problem.neutral_start() for problem, _ in self._members])

    def _pooled(self, optima: Sequence[Optimum]) -> Floats:
        """The joint optimum if each likelihood were quadratic: a mean weighted by information."""
        point = np.concatenate([optimum.parameters for optimum in optima])
        hessian = np.nan_to_num(linalg.block_diag(*(each.climb.hessian for each in optima)))
        sizes, axes = np.linalg.eigh(-hessian)
        normals = self._ties.normals
        pulls = (axes / np.maximum(sizes, _LEAST_INFORMATION)) @ axes.T @ normals.T
        return self._ties.projected(
            point - pulls @ np.linalg.lstsq(normals @ pulls, normals @ point)[0]
        )

    def _climb(self, start: Floats, bounds: Floats, known: Sequence[Climb] = ()) -> Optimum:
        climb = maximise(
            self, start, bounds, hopeless=lambda at: any(self._spikes(at, False)), known=known
        )
        point, (lower, upper) = self._ties.projected(climb.parameters), bounds.T
        spiked = (index for index, own in enumerate(self._spikes(point, climb.converged)) if own)
        at_bound = (point <= lower) | (point >= upper)
        return Optimum(replace(climb, parameters=point), at_bound, tuple(spiked), self._ties)

    def _blocks(self, apart: Sequence[Block], joint: Optimum) -> Iterator[Block]:
        """Each with its own share of the likelihood."""
        point = joint.parameters
        shares, spikes = self._shares(point), self._spikes(point, joint.climb.converged)
        for index, (problem, span) in enumerate(self._members):
            value, _, hessian = shares[index]
            climb = Climb(point[span], value, np.nan_to_num(hessian), joint.climb.stop)
            if isinstance(problem, CoxProblem):
                block = problem.block(climb)
            else:
                block = problem.block([Optimum(climb, joint.at_bound[span], spikes[index])])
            if apart[index].loglik_without_frailty is not None:
                bounds = self._bounds.copy()
                bounds[span.stop - 1] = 0.0
                gain = joint.loglik - self._climb(point, bounds).loglik
                block = replace(block, loglik_without_frailty=value - gain)
            yield replace(
                block,
                bounds=problem.bounds,
                spline_df=apart[index].spline_df,
                design_effect=apart[index].design_effect,
            )
