"""Numbers such as 999 that stand for a missing value."""

import numpy as np

from smp_core.common.arrays import Floats

_SHORT = (-9, -8, -7, 77, 88, 98, 99, 99.9)
_LONG = (-9999, -999, -888, -99, -88, 777, 888, 997, 998, 999, 999.9, 999.99)
_LONGER = (7777, 8888, 9998, 9999, 88888, 99999, 999999)


def missing_codes(values: Floats) -> list[float]:
    """The usual codes that lie far from the other values, or are heaped up among them."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    codes = [code for code in (*_SHORT, *_LONG, *_LONGER) if low <= code <= high]
    if not codes:
        return []
    # Cheap at any size: a code that matters is an extreme, or is common.
    sample = np.append(
        values[:: len(values) // 20_000 + 1], [low, high] if len(values) >= 20_000 else []
    )
    present = [code for code in codes if (sample == code).any()]
    if not present:
        return []
    if {low, high} & set(present):
        sample, present = values, [code for code in codes if (values == code).any()]
    others = sample[np.isfinite(sample) & ~np.isin(sample, present)]
    if not len(others):
        return []
    return [code for code in present if _stands_out(code, int((sample == code).sum()), others)]


def _stands_out(code: float, count: int, others: Floats) -> bool:
    beyond, spread = max(code - others.max(), others.min() - code), np.ptp(others)
    if code in _SHORT:
        return bool(beyond > 3 * spread or (code < 0 <= others.min() and count > 1))
    if beyond > 0:
        return bool(beyond > spread / min(count, 4) or code < 0 <= others.min())
    _, beside = np.unique(others[np.abs(others - code) < abs(code) / 2], return_counts=True)
    return count >= 4 * max(beside.max(initial=0), 1)
