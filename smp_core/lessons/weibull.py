"""Lesson 4: the cases in which Weibull laws convert to Weibull laws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Converted:
    shape: float
    scales: Floats
    p: Floats

    def rates(self, times: Floats) -> Floats:
        scales = self.scales[:, None]
        return self.shape / scales * (times / scales) ** (self.shape - 1)


def intensities_from_stays(
    shapes: Sequence[float], scales: Sequence[float], p: float
) -> Converted | None:
    """Weibull only when the exits share both shape and scale."""
    if not (_equal(shapes) and _equal(scales)):
        return None
    shares = np.array([p, 1 - p])
    return Converted(shapes[0], scales[0] * shares ** (-1 / shapes[0]), shares)


def stays_from_intensities(shapes: Sequence[float], scales: Sequence[float]) -> Converted | None:
    """Weibull when the exits share a shape. The exponents are negative: a small scale wins."""
    if not _equal(shapes):
        return None
    weights = np.array(scales, dtype=float) ** -shapes[0]
    scale = weights.sum() ** (-1 / shapes[0])
    return Converted(shapes[0], np.full(len(scales), scale), weights / weights.sum())


def _equal(values: Sequence[float]) -> bool:
    return bool(np.allclose(values, values[0], rtol=1e-9, atol=0))
