"""Both parameterisations of a stay, from its S_i and q_ij alone."""

from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.common.lazy import cached_property
from smp_core.process.stay import StayLaw

# Errors fall with the square of the spacing: about 1e-6 here.
FINE = 0.005
# Past this, too few remain for the tail integral to be resolved.
_LEAST_LOG_SURVIVAL = -500.0


@dataclass(frozen=True, eq=False)
class StayCurves:
    """Curves at `times` since entering the state, with shape (exits, batch, times)."""

    law: StayLaw
    times: Floats
    spacing: float = FINE

    @cached_property
    def _grid(self) -> Floats:
        return self.law.grid(self.spacing, including=[self.times])

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        return self.law.tabulate(self._grid)

    @cached_property
    @quietly
    def _log_masses(self) -> Floats:
        log_survival, shares = self._table
        leaving = -np.expm1(np.minimum(np.diff(log_survival), 0))
        return np.asarray(log_survival[:, :-1] + np.log(leaving * shares))

    @cached_property
    def _log_survival(self) -> Floats:
        return self.law.log_survival(self.times)

    @cached_property
    def _log_subdensity(self) -> Floats:
        return self.law.log_subdensity(self.times)

    def _summed(self, pieces: Floats) -> Floats:
        totals = np.concatenate([np.zeros_like(pieces[..., :1]), np.cumsum(pieces, -1)], axis=-1)
        return totals[..., np.searchsorted(self._grid, self.times)]

    @property
    def survival(self) -> Floats:
        """S_i, with shape (batch, times)."""
        return np.exp(self._log_survival)

    @property
    def p(self) -> Floats:
        """The embedded chain, (exits, batch). It sums to less than 1 if some never leave."""
        return np.asarray(np.exp(self._log_masses).sum(axis=-1))

    @property
    def incidence(self) -> Floats:
        """CIF_ij."""
        return self._summed(np.exp(self._log_masses))

    @property
    @quietly
    def log_tail(self) -> Floats:
        """log(p_ij − CIF_ij), summed from the far end so that nothing cancels."""
        nothing = np.full_like(self._log_masses[..., :1], -np.inf)
        backwards = np.concatenate([nothing, self._log_masses[..., ::-1]], axis=-1)
        tails = np.logaddexp.accumulate(backwards, axis=-1)[..., ::-1]
        return np.asarray(tails[..., np.searchsorted(self._grid, self.times)])

    @property
    @quietly
    def intensity(self) -> Floats:
        """α̃_ij."""
        return self._resolved(self._log_subdensity - self._log_survival, -1e9)

    @property
    @quietly
    def hazard(self) -> Floats:
        """α_ij."""
        if (exact := self.law.exact_hazard(self.times)) is not None:
            return exact
        return self._resolved(self._log_subdensity - self.log_tail, _LEAST_LOG_SURVIVAL)

    @property
    def cumulative_intensity(self) -> Floats:
        if (exact := self.law.exact_cumulative_intensity(self.times)) is not None:
            return exact
        log_survival, shares = self._table
        return self._summed(np.maximum(-np.diff(log_survival), 0) * shares)

    def _resolved(self, log_values: Floats, least_log_survival: float) -> Floats:
        """NaN where so few remain that a ratio of two tails would be noise."""
        known = (self._log_survival > least_log_survival) & (log_values < np.inf)
        return np.where(known, np.exp(log_values), np.nan)
