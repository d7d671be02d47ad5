"""Quadrature on a gap of length one.

The time of an unseen entry is carried at a few nodes: Gauss's in s, where the time is
sin²(πs / 2). That crowds them at the visits, where a hazard with a shape below one leaves its
singularities. A density of entry becomes masses at the nodes, by integrating it against their
Lagrange polynomials ℓ. Where a stay can be arbitrarily short its density may be infinite, so those
integrals use a `fine` rule, whose times grow as s⁶.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from smp_core.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Rule:
    """Weights are (source nodes or 1, target nodes, points), for densities at the points."""

    nodes: Floats
    weights: Floats  # from afar, a density is smooth and is read at the nodes themselves
    fine: Floats
    from_start: Floats  # a stay that begins with the gap, read at `fine`
    within: Floats  # a stay that begins and ends in the gap, read at lengths `fine`
    # The same where the law depends on the time of entry: at `fine` shares of the rest of the gap.
    within_by_node: Floats
    to_end: Floats  # (nodes, points): a stay that ends with the gap, read at lengths `fine`


@cache
def rule(size: int) -> Rule:
    s, w = _gauss(size)
    nodes, widths = _time(s), w * np.sin(np.pi * s)
    widths /= widths.sum()
    r, fine_widths = _gauss(2 * size + 6)
    fine, fine_widths = r**6 * (7 - 6 * r), fine_widths * 42 * r**5 * (1 - r)
    degrees = 2 * np.arange(size) + 1
    to_lagrange = (legendre.legvander(2 * s - 1, size - 1) * degrees * w[:, None]).T

    def lagrange(at: Floats) -> Floats:
        return np.asarray(legendre.legvander(2 * at - 1, size - 1) @ to_lagrange)

    # Galerkin: ∫ ℓ_a(s) ℓ_b(s after a stay of each length) ds, over the entries that leave room.
    inner, inner_widths = _gauss(48 + 2 * size)
    room = _position(1 - fine)[:, None]
    entry, shares = room * _time(inner), room * inner_widths * np.pi / 2 * np.sin(np.pi * inner)
    leaving = lagrange(_position(_time(entry) + fine[:, None]))
    within = np.einsum("rk,rka,rkb->abr", shares, lagrange(entry) / w, leaving, optimize=True)
    rest = (1 - nodes)[:, None]
    by_node = lagrange(_position(nodes[:, None] + rest * fine)).transpose(0, 2, 1)
    return Rule(
        nodes,
        np.diag(widths)[None],
        fine,
        lagrange(_position(fine)).T[None] * fine_widths,
        within * fine_widths,
        by_node * rest[:, None] * fine_widths,
        lagrange(1 - _position(fine)).T * fine_widths / widths[:, None],
    )


def _gauss(size: int) -> tuple[Floats, Floats]:
    nodes, weights = legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def _time(position: Floats) -> Floats:
    return np.sin(np.pi / 2 * position) ** 2


def _position(time: Floats) -> Floats:
    return np.asarray(np.arcsin(np.sqrt(np.clip(time, 0, 1))) * 2 / np.pi)
