"""Curves as short tables, and many draws of them in little space."""

import base64
from collections.abc import Callable
from typing import Any

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.report.calculator.rounding import significant

Json = dict[str, Any]
_LARGEST_PACKED = 32767


def listed(values: Floats, digits: int = 7) -> list[float]:
    return [significant(value, digits) for value in values]


def packed(matrix: Floats) -> Json:
    """Row by row as 16-bit integers, which a scale for each column turns back."""
    scales = np.array(listed(np.abs(matrix).max(axis=0, initial=0) / _LARGEST_PACKED))
    whole = np.rint(matrix / np.where(scales > 0, scales, 1)).astype("<i2")
    return {"scales": scales.tolist(), "data": base64.b64encode(whole.tobytes()).decode()}


def refined(
    nodes: Floats,
    curves: Callable[[Floats], Floats],
    is_off: Callable[[Floats, Floats], np.ndarray],
    halvings: int,
) -> Floats:
    """Halve each gap over which a straight line `is_off`, given the true middle and the line's."""
    for _ in range(halvings):
        middles, ends = (nodes[1:] + nodes[:-1]) / 2, curves(nodes)
        off = is_off(curves(middles), (ends[:, 1:] + ends[:, :-1]) / 2)
        if not off.any():
            break
        nodes = np.sort(np.append(nodes, middles[off]))
    return nodes


def with_draws(curves: Floats, felt: Callable[[Floats], Floats], tolerance: float) -> Json:
    """The first row, and the others as that plus a mixture of a few shapes.

    There are as few shapes as keep every draw within `tolerance` on the scale of `felt`.
    """
    estimate, deviations = curves[0], curves[1:] - curves[0]
    scores, shapes = np.empty((len(deviations), 0)), np.empty((0, len(estimate)))
    if len(deviations):
        wanted = felt(curves[1:])
        weights = np.abs(wanted - felt(estimate)).mean(axis=0) / (
            np.abs(deviations).mean(axis=0) + 1e-300
        )
        every = np.linalg.svd(deviations * (weights + 1e-4), full_matrices=False)[0]
        for rank in range(every.shape[1] + 1):
            scores = every[:, :rank]
            shapes = scores.T @ deviations
            if np.abs(felt(estimate + scores @ shapes) - wanted).max() < tolerance:
                break
    return {"values": listed(estimate), "scores": packed(scores), "shapes": packed(shapes.T)}
