"""The sandwich estimator of a covariance: robust, cluster-robust or design-based.

With B the inverse information and U_k the total weighted score of independent unit k, it is

    B (Σ_k U_k U_k′) B.

A unit that stands for c identical ones has c times the score of each, and so adds U U′ / c.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.data.stays import Stays
from smp_core.fitting.likelihoods.rows import sum_by


class Scores(NamedTuple):
    """Of some consecutive parameters. A subject's score may stand on any one of their rows."""

    rows: Integers  # of the data
    values: Floats  # (parameters, rows), weighted


def sandwich(bread: Floats, scores: Sequence[Scores], data: Stays) -> Floats:
    return bread @ _filling(scores, data.unit, data.unit_copies) @ bread


def design_effect(bread: Floats, scores: Sequence[Scores], data: Stays) -> float:
    """How many times sampling weights widen the variances, on average over the parameters.

    It is the mean eigenvalue of B Σ U U′ over subjects. Rao and Scott divide a likelihood ratio by
    it, and Lumley and Scott's design-based AIC charges it for each parameter.
    """
    if data.weight_kind != "sampling" or not bread.any():
        return 1.0
    filling = _filling(scores, data.subject_number, np.ones(data.n_histories, dtype=int))
    mean = float((bread * filling).sum() / np.linalg.matrix_rank(bread, hermitian=True))
    return mean if 0 < mean < np.inf else 1.0


def _filling(scores: Sequence[Scores], unit: Integers, copies: Integers) -> Floats:
    finite = ((rows, np.nan_to_num(values, posinf=0, neginf=0)) for rows, values in scores)
    totals = [sum_by(unit[rows], values, len(copies)) for rows, values in finite]
    stacked = np.vstack([np.empty((0, len(copies))), *totals]) / np.sqrt(copies)
    return np.asarray(stacked @ stacked.T)
