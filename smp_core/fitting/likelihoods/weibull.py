"""Approach II's likelihood for the default law, in the form that suits millions of rows.

With `ph` effects, a Weibull has log H = θ₀ + e^θ₁ x + βz: a Poisson regression on (1, x, z). Its
events enter through their totals alone, and the rows need no sorting or copying.
"""

import numpy as np

from smp_core.common.arrays import Derivatives, Floats
from smp_core.families import jet
from smp_core.fitting.likelihoods.intensity import IntensityLikelihood
from smp_core.fitting.likelihoods.sample import Sample
from smp_core.process.laws import ParametricLaw


class WeibullLikelihood:
    """The same numbers as `IntensityLikelihood`."""

    def __init__(self, law: ParametricLaw, sample: Sample) -> None:
        self._law, self._sample = law, sample
        x, z, exposure = np.log(sample.time) - law.log_unit, sample.columns[0], sample.weight
        events = (sample.outcome == 0) * sample.weight
        self._totals = np.concatenate([[events.sum(), events @ x], z @ events])
        self._log_times = self._totals[1] + self._totals[0] * law.log_unit
        if len(late := np.flatnonzero(sample.entry > 0)):  # their H at entry is given back
            x = np.append(x, np.log(sample.entry[late]) - law.log_unit)
            z, exposure = np.hstack([z, z[:, late]]), np.append(exposure, -exposure[late])
        self._x, self._z, self._exposure = x, z, exposure

    @staticmethod
    def suits(law: ParametricLaw) -> bool:
        return law.family.name == "weibull" and law.effect == "ph"

    def _at(self, parameters: Floats) -> tuple[float, float, Floats]:
        """The value, the slope e^θ₁, and each row's weighted H."""
        slope, linear = jet.exp(parameters[1]), parameters.copy()
        linear[1] = slope
        expected = jet.exp(parameters[2:] @ self._z + slope * self._x + parameters[0])
        expected *= self._exposure
        log_hazards = self._totals @ linear + self._totals[0] * parameters[1] - self._log_times
        return float(log_hazards - expected.sum()), slope, expected

    def value(self, parameters: Floats) -> float:
        return self._at(parameters)[0]

    def __call__(self, parameters: Floats) -> Derivatives:
        value, slope, expected = self._at(parameters)
        weighted = np.empty((len(parameters), len(expected)))
        weighted[0] = expected
        np.multiply(self._x, expected, out=weighted[1])
        np.multiply(self._z, expected, out=weighted[2:])
        hessian = np.empty((len(parameters),) * 2)
        hessian[2:], hessian[1] = -(self._z @ weighted.T), -(weighted @ self._x)
        hessian[0, 0], hessian[0, 1:] = -expected.sum(), hessian[1:, 0]
        gradient = self._totals + hessian[0]
        # So far these are by the slope, and θ₁ is its log.
        gradient[1] *= slope
        hessian[1] *= slope
        hessian[:, 1] *= slope
        hessian[1, 1] += gradient[1]
        gradient[1] += self._totals[0]
        return value, gradient, hessian

    def scores(self, parameters: Floats) -> Floats:
        return IntensityLikelihood(self._law, self._sample).scores(parameters)
