"""Values that cannot be what a fitted covariate measures: a slip, a code or another unit."""

import numpy as np

from smp_core.common.arrays import Floats, Mask
from smp_core.errors import listing
from smp_core.process.covariates import HISTORY, Covariate


def impossible(covariate: Covariate, values: Floats) -> Mask:
    """A third value of a yes or no, a first negative one, or one a whole range beyond the data.

    Those that only pass the ends of the data are extrapolations, and not among them. Nor is NaN.

    >>> age = Covariate("age", "Age", low=20, high=85)
    >>> impossible(age, np.array([-1, 18, 95, 999, np.nan])).tolist()
    [True, False, False, True, False]
    >>> treated = Covariate("treated", "Treated", low=0, high=1, whole=True)
    >>> impossible(treated, np.array([0, 0.5, 1, 2])).tolist()
    [False, True, False, True]
    """
    low, high = covariate.low, covariate.high
    if covariate.levels or covariate.name in HISTORY:
        return values < 0
    if covariate.is_binary:
        return np.asarray((values != low) & (values != high) & ~np.isnan(values))
    least = low - (high - low)
    return np.asarray((values < (max(least, 0) if low >= 0 else least)) | (values > 2 * high - low))


def values_seen(covariate: Covariate) -> str:
    """In the file's own coding, to follow "the model's data hold".

    >>> values_seen(Covariate("treated", "Treated", low=0, high=1, whole=True))
    'only 0 and 1'
    """
    if covariate.levels:
        return f"only {listing(map(repr, covariate.levels))}"
    low, high = (f"{end:z.6g}".replace("-", "−") for end in (covariate.low, covariate.high))
    return f"only {low} and {high}" if covariate.is_binary else f"{low} to {high}"
