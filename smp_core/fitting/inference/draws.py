"""Parameters drawn in proportion to what the data allow, for the intervals of predictions."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.families.spline import Spline
from smp_core.fitting.inference.region import Region
from smp_core.process.laws import ParametricLaw
from smp_core.process.process import Process

_LEAST_SLOPE = 0.05  # of a drawn spline, as a share of the fitted slope
_MOST_CORRECTIONS = 20


def parameter_draws(
    process: Process, covariance: Floats, regions: Sequence[Region], normals: Floats
) -> Floats:
    """One set per row of `normals`: normal draws, bent along the ridges of each region.

    `normals` has a column for each free parameter, so a shared effect is drawn once.
    """
    if process.ties:
        basis = process.ties.basis()
        deviations = _correlated(normals, basis.T @ covariance @ basis) @ basis.T
    else:
        deviations = _correlated(normals, covariance)
    drawn = process.parameters + deviations
    for region in regions:
        drawn[:, region.span] = region.bent(deviations[:, region.span])
    for exit_ in process.by_pair.values():
        if isinstance(exit_.law, ParametricLaw) and isinstance(exit_.law.family, Spline):
            slopes = exit_.law.family.slopes()
            _keep_rising(drawn, slopes, exit_.theta, process.parameters, covariance)
    return drawn


def _correlated(normals: Floats, covariance: Floats) -> Floats:
    """Times the covariance's symmetric root, which is taken for each independent run apart."""
    index = np.arange(len(covariance))
    last = np.where(covariance != 0, index, index[:, None]).max(axis=1, initial=0)
    ends = np.flatnonzero(np.maximum.accumulate(last) <= index) + 1
    deviations = np.empty(normals.shape)
    for run in (slice(*pair) for pair in pairwise([0, *ends])):
        variances, axes = np.linalg.eigh(covariance[run, run])
        deviations[:, run] = normals[:, run] @ ((axes * np.sqrt(np.maximum(variances, 0))) @ axes.T)
    return deviations


def _keep_rising(
    drawn: Floats, slopes: Floats, own: slice, estimate: Floats, covariance: Floats
) -> None:
    """A cumulative hazard that falls is no law: near time zero it would send everyone out at once.

    Such a draw moves to the nearest one that rises, with distance measured in standard errors.
    """
    fitted = slopes @ estimate[own]
    if fitted.min() <= 0:
        return  # the fit itself has failed, and says so
    for _ in range(_MOST_CORRECTIONS):
        shares = drawn[:, own] @ slopes.T / fitted
        rows = np.flatnonzero(shares.min(axis=1) < _LEAST_SLOPE / 2)
        if not len(rows):
            return
        worst = shares[rows].argmin(axis=1)
        pulls = slopes[worst] @ covariance[own]
        missing = (_LEAST_SLOPE - shares[rows, worst]) * fitted[worst]
        drawn[rows] += pulls * (missing / (pulls[:, own] * slopes[worst]).sum(axis=1))[:, None]
