"""Working columns that are centred, uncorrelated and of unit spread, whatever the user's are."""

import numpy as np

from smp_core.common.arrays import Floats, Mask, runs_of
from smp_core.process.design import DesignMatrix, Predictor

# A column with less than this share of its variance to itself repeats the earlier ones.
_COLLINEAR = 1e-11
# A zero this many standard deviations from the data (a calendar year, say) anchors nothing.
_REMOTE_ZERO = 10.0


def conditioned(
    design: DesignMatrix,
    matrix: Floats,
    averaged: Mask,
    keep_zero: bool = False,
    decorrelate: bool = True,
    weight: Floats | None = None,
) -> Predictor:
    """Constant and collinear columns get a row of zeros in `to_coefficients`.

    The anchor is the mean of the `averaged` rows.

    `keep_zero` is for a law that `ph` takes out of its family: the family then holds at one
    profile only, which is part of the model, and is covariates zero unless that is remote.
    A penalty acts on each coefficient separately, and so turns `decorrelate` off.
    """
    size = len(matrix)
    if not matrix.size:
        return Predictor(design, np.zeros(size), np.zeros((size, 0)))
    mean, low, high = np.average(matrix, 1, weight), matrix.min(axis=1), matrix.max(axis=1)
    varies = high - low > 1e-13 * np.abs(mean)
    width = np.where(varies, high - low, 1)
    covariance = _covariance(matrix, mean, weight) / np.outer(width, width)
    axes = np.zeros((size, 0))
    for index in np.flatnonzero(varies):
        axis = np.eye(size)[index] - axes @ (axes.T @ covariance[index]) * decorrelate
        variance = axis @ covariance @ axis
        if variance > _COLLINEAR * covariance[index, index]:
            axes = np.column_stack([axes, axis / np.sqrt(variance)])
    shares = averaged if weight is None else averaged * weight
    anchor = mean = matrix @ shares / shares.sum()
    if keep_zero:
        spread = np.sqrt(np.diag(covariance)) * (high - low)
        remote = (np.abs(mean) > _REMOTE_ZERO * spread) & (low * high > 0)
        anchor = np.where(remote, mean, 0.0)
    return Predictor(design, anchor, axes / width[:, None])


def _covariance(matrix: Floats, mean: Floats, weight: Floats | None) -> Floats:
    total = np.zeros((len(matrix),) * 2)
    for run in runs_of(matrix.shape[1]):
        part = matrix[:, run] - mean[:, None]
        total += (part if weight is None else part * weight[run]) @ part.T
    return total / (matrix.shape[1] if weight is None else weight.sum())
