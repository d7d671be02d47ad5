"""What a `Fit` needs from the maximum of a likelihood, however that was reached."""

from collections.abc import Mapping
from typing import Protocol

from smp_core.common.arrays import Floats
from smp_core.fitting.inference.flags import Flag
from smp_core.fitting.inference.region import Region
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import Pair


class Maximum(Protocol):
    """Stays with exact times reach one block by block (`BlockMaximum`)."""

    @property
    def loglik(self) -> float | None:
        """None where there is only a partial likelihood."""

    @property
    def height(self) -> float:
        """With any partial likelihoods added in: for tests between nested models only."""

    @property
    def converged(self) -> bool: ...

    @property
    def penalised(self) -> bool: ...

    @property
    def bounds(self) -> Floats:
        """The range of each of the process's parameters, (parameters, 2)."""

    @property
    def regions(self) -> tuple[Region, ...]:
        """Where the likelihood is far from quadratic. Elsewhere, the covariance gives intervals."""

    @property
    def transitions(self) -> Mapping[Pair, TransitionFit]:
        """Those with parameters. Any other transition of the model is taken never to happen."""

    @property
    def flags(self) -> tuple[Flag, ...]:
        """Those that no single transition carries."""

    @property
    def local_optima(self) -> dict[str, list[float]]:
        """The log-likelihoods found, best first, for each state whose optimum can be chosen."""

    @property
    def aic_by_state(self) -> dict[str, float]:
        """Each origin's share of the AIC; empty if the likelihood does not split by origin."""
