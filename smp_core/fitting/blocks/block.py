"""A block: the smallest part of a model that can be fitted alone.

That is a transition under Approach II, and an origin state with its exits under Approach I.
"""

from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Mask
from smp_core.common.lazy import cached_property
from smp_core.fitting.optimise.newton import Climb
from smp_core.process.design import Predictor
from smp_core.process.laws import Law
from smp_core.process.layout import spans_within
from smp_core.process.ties import Ties

# Working parameters are of order one, so a standard error above 100 means no information.
_FLAT = 1e-4


@dataclass(frozen=True, eq=False)
class Optimum:
    climb: Climb
    at_bound: Mask
    # Exits with no finite estimate. Beside others, they are held at a plain law: see `SpikeWatch`.
    collapsed: tuple[int, ...] = ()
    ties: Ties | None = None  # with these, the climb's Hessian is their `curvature`

    @property
    def sound(self) -> bool:
        return self.climb.converged and not self.collapsed

    @property
    def parameters(self) -> Floats:
        return self.climb.parameters

    @property
    def loglik(self) -> float:
        return self.climb.value

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        free = ~self.at_bound
        curvatures, vectors = np.linalg.eigh(-self.climb.hessian[free][:, free])
        axes = np.zeros((len(free), len(curvatures)))
        axes[free] = vectors
        return curvatures, axes

    @cached_property
    def flat(self) -> Floats:
        """Directions, as columns, along which the data say nothing."""
        curvatures, axes = self._spectrum
        return axes[:, curvatures < _FLAT]

    @cached_property
    def covariance(self) -> Floats:
        """Of what the data do determine: flat directions and bounds are held fixed."""
        curvatures, axes = self._spectrum
        informed = curvatures >= _FLAT
        inverse = np.asarray((axes[:, informed] / curvatures[informed]) @ axes[:, informed].T)
        return self.ties.both_sides(inverse) if self.ties else inverse

    def determines(self, gradient: Floats) -> bool:
        """Whether a quantity with this gradient stays put along every flat direction."""
        return bool(np.linalg.norm(gradient @ self.flat) <= 1e-3 * np.linalg.norm(gradient))


@dataclass(frozen=True)
class Tally:
    """What the rows at risk say about one predictor's covariates, before any fit."""

    events: int
    constant: tuple[str, ...] = ()
    # Covariate and code of each level, or value of a 0/1 column, with no rows or no events.
    absent_levels: tuple[tuple[str, float], ...] = ()
    eventless_levels: tuple[tuple[str, float], ...] = ()
    nearly_collinear: tuple[str, ...] = ()
    borrowed: int = 0  # coefficients that it shares with a transition of more events


@dataclass(frozen=True, eq=False)
class PenaltyPath:
    """Elastic net: per penalty, the coefficients and the cross-validated deviance."""

    penalties: Floats
    coefficients: Floats  # (penalties, terms)
    deviance: Floats  # NaN when the penalty was given
    deviance_se: Floats
    chosen: int


@dataclass(frozen=True, eq=False)
class Block:
    """Its parameters are laid out as `Slots` are."""

    destinations: tuple[int, ...]  # indices into the data's states
    laws: tuple[Law, ...]
    tallies: tuple[Tally, ...]
    optima: tuple[Optimum, ...]  # best first
    bounds: Floats
    chain: Predictor | None = None
    chain_tallies: tuple[Tally, ...] = ()
    loglik_without_frailty: float | None = None
    path: PenaltyPath | None = None
    spline_df: tuple[dict[str, int], ...] = ()  # per exit, as given or chosen
    design_effect: float = 1.0  # of sampling weights, at the best optimum

    @cached_property
    def law_spans(self) -> list[slice]:
        return spans_within(self.laws, self.chain)[0]

    @cached_property
    def odds_spans(self) -> list[slice | None]:
        return spans_within(self.laws, self.chain)[1]

    @property
    def size(self) -> int:
        return len(self.bounds)

    @property
    def converged(self) -> bool:
        return self.optima[0].sound

    def criterion(self, penalty: float = 2.0) -> float:
        """This block's share of AIC, or of BIC with a penalty of log n."""
        return -2 * self.optima[0].loglik + penalty * self.size * self.design_effect
