"""Prentice's standard log-gamma law, shared by the gamma and the generalised gamma.

With a = 1 / Q², the variable a × exp(Q w) is gamma with shape a. At Q = 0, w is normal.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats, Mask
from smp_core.families import jet
from smp_core.families.jet import Number
from smp_core.families.lognormal import LOG_ROOT_TWO_PI, normal_log_hazard

_NEARLY_NORMAL = 5e-3
_UNDERFLOW = 1e-250
_CANCELS = 1e-3  # a smaller tail is worked out directly, and not as 1 less the other
# The incomplete gamma function has no closed derivative by its shape: it takes central differences.
_STEP = 2e-4
_STENCIL = _STEP * np.array([[-1.0], [0.0], [1.0]])
_DIFFERENCES = np.array([[-0.5 / _STEP, 0, 0.5 / _STEP], np.array([1, -2, 1]) / _STEP**2])
_REMAINDER_SERIES = 1 / special.factorial(np.arange(2, 9))
_STIRLING_SERIES = np.array([1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188])


def standard(
    w: Number, shape: Number, meaning: Callable[[Floats], tuple[Floats, Floats]]
) -> tuple[Number, Number]:
    """The log hazard and cumulative hazard of w.

    The `meaning` of a working shape is Q, and the factor that stretches w into Prentice's variable.
    """
    differentiated = isinstance(w, jet.Jet)
    q, stretch = meaning(shape.value + _STENCIL if differentiated else jet.value_of(shape))
    stretched = jet.value_of(w) * stretch
    log_hazard, cumulative = _values(stretched, q)
    log_hazard += np.log(stretch)
    if not differentiated:
        return log_hazard, cumulative
    hazard, u = jet.exp(log_hazard), np.minimum(q * stretched, 200)
    slope = hazard - stretch * stretched * special.exprel(u)
    hazard_slope = hazard[1] * slope[1]
    curvature = hazard_slope - stretch[1] ** 2 * np.exp(u[1])

    def lifted(values: Floats, by_w: Floats, by_ww: Floats) -> jet.Jet:
        once, twice = _DIFFERENCES @ (values - values[1])
        across = (by_w[2] - by_w[0]) / (2 * _STEP)
        return jet.chain2(w, shape, values[1], (by_w[1], once, by_ww, across, twice))

    return lifted(log_hazard, slope, curvature), lifted(cumulative, hazard, hazard_slope)


def _values(w: Floats, q: Floats) -> tuple[Floats, Floats]:
    shape = np.broadcast(w, q).shape
    w, q = np.atleast_1d(w, q)
    log_constant = -LOG_ROOT_TWO_PI - _stirling_error(q)
    u = np.minimum(q * w, 200)
    deviance = (np.expm1(u) - u) / (q * q)
    if (small := np.abs(u) < 0.05).any():
        deviance[small] = _at(w, small) ** 2 * _series(u[small], _REMAINDER_SERIES)
    log_density = log_constant - deviance
    for side, tail in (q, _upper_tail), (-q, _lower_tail):
        if (side >= _NEARLY_NORMAL).all():  # as usual: no rows need picking out
            log_hazard, cumulative = tail(q**-2, u, log_density)
            return log_hazard.reshape(shape), cumulative.reshape(shape)
    log_hazard, cumulative = np.empty(u.shape), np.empty(u.shape)
    near = (np.abs(q) < _NEARLY_NORMAL) & (np.abs(u) < 2)
    if near.any():
        log_hazard[near], cumulative[near] = _near_normal(
            _at(w, near), _at(q, near), deviance[near], _at(log_constant, near)
        )
    for rows, tail in (~near & (q > 0), _upper_tail), (~near & (q < 0), _lower_tail):
        if rows.any():
            log_hazard[rows], cumulative[rows] = tail(
                _at(q, rows) ** -2, u[rows], log_density[rows]
            )
    return log_hazard.reshape(shape), cumulative.reshape(shape)


def _at(values: Floats, rows: Mask) -> Floats:
    return (values if values.shape == rows.shape else np.full(rows.shape, values))[rows]


def _series(x: Floats, coefficients: Floats) -> Floats:
    """Horner's rule, in place: NumPy's `polyval` costs three times as much on a fit's arrays."""
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    return np.asarray(total + coefficients[0])


def _stirling_error(q: Floats) -> Floats:
    """log Γ(a) less Stirling's formula."""
    square = q * q
    a = 1 / np.maximum(square, 0.05)
    direct = special.gammaln(a) - (a - 0.5) * np.log(a) + a - LOG_ROOT_TWO_PI
    if not (small := square < 0.05).any():
        return np.asarray(direct)
    return np.where(small, square * _series(square * square, _STIRLING_SERIES), direct)


def _near_normal(
    w: Floats, q: Floats, deviance: Floats, log_constant: Floats
) -> tuple[Floats, Floats]:
    """Temme's uniform expansion: S = Φ(−r) + Q φ(r) (c₀ + Q² c₁).

    N. M. Temme (1979), The asymptotic expansion of the incomplete gamma functions, SIAM Journal on
    Mathematical Analysis 10(4); also §8.12 of the NIST Digital Library of Mathematical Functions.
    In its notation a = 1 / Q², λ = exp(Q w) and η = Q r. Then c₀ = 1 / (λ − 1) − 1 / η, which
    cancels near zero and gives way to its Taylor series, and c₁ = −1/540 − η/288 + ….
    """
    r = np.sign(w) * np.sqrt(2 * deviance)
    eta = q * r
    c0 = np.where(
        np.abs(eta) < 0.01,
        -1 / 3 + eta * (1 / 12 + eta * (-2 / 135 + eta / 864)),
        1 / np.expm1(q * w) - 1 / eta,
    )
    normal = -special.log_ndtr(-r)
    log_hazard = normal_log_hazard(r, normal)
    correction = np.log1p(q * (c0 - q * q * (1 / 540 + eta / 288)) * np.exp(log_hazard))
    return log_hazard - correction + log_constant + LOG_ROOT_TWO_PI, normal - correction


def _incomplete(a: Floats, u: Floats) -> tuple[Floats, Floats, Floats]:
    """x = a e^u, with the lower and upper regularised incomplete gamma functions there."""
    log_x = np.log(a) + u
    x = np.exp(log_x)
    lower = special.gammainc(a, x)
    # A small shape leaves real mass at an x too small for a float.
    if (tiny := log_x < -600).any():
        small = _at(a, tiny)
        lower[tiny] = np.exp(small * log_x[tiny] - special.gammaln(small + 1))
    upper = 1 - lower
    if (cancels := (upper < _CANCELS) & ~tiny).any():
        upper[cancels] = special.gammaincc(_at(a, cancels), x[cancels])
    return x, lower, upper


def _upper_tail(a: Floats, u: Floats, log_density: Floats) -> tuple[Floats, Floats]:
    x, lower, upper = _incomplete(a, u)
    cumulative = -np.log1p(-lower)
    if (small := upper < _CANCELS).any():
        cumulative[small] = -np.log(upper[small])
    log_hazard = log_density + cumulative
    if (far := upper < _UNDERFLOW).any():
        a, x = _at(a, far), x[far]
        fraction = x + 25 - a
        for k in range(12, 0, -1):  # Legendre's continued fraction
            fraction = x + 2 * k - 1 - a - k * (k - a) / fraction
        log_hazard[far] = np.log(fraction / np.sqrt(a))
        cumulative[far] = log_hazard[far] - log_density[far]
    return log_hazard, cumulative


def _lower_tail(a: Floats, u: Floats, log_density: Floats) -> tuple[Floats, Floats]:
    x, lower, upper = _incomplete(a, u)
    cumulative = -np.log(lower)
    if (small := upper < _CANCELS).any():
        cumulative[small] = -np.log1p(-upper[small])
    log_hazard = log_density + cumulative
    if (far := lower < _UNDERFLOW).any():
        a = _at(a, far)
        log_hazard[far] = np.log(np.sqrt(a) / special.hyp1f1(1, a + 1, x[far]))
        cumulative[far] = log_hazard[far] - log_density[far]
    return log_hazard, cumulative
