"""Profile-likelihood limits for the curves of a stay."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.fitting.inference.region import Region
from smp_core.process.covariates import Columns
from smp_core.process.curves import StayCurves
from smp_core.process.process import Process

# An error in a log beyond this comes from a curve that is nearly zero and falling steeply. The
# straight line behind it would put the upper limit above anything that the law can give.
LARGEST_ERROR = 3.0
_SPACING = 0.2  # errors of about 1e-3


@quietly
def curve_limits(
    process: Process,
    regions: Sequence[Region],
    state: str,
    columns: Columns,
    times: Floats,
    read: Callable[[StayCurves], Floats],
    se: Floats,
) -> Floats:
    """The lower and upper 95% limits, on the first axis, of what `read` takes from the curves.

    `read` gives logs or log odds, with the batch first, and `se` holds their Wald errors.
    """

    def at(span: slice, rows: Floats) -> Floats:
        parameters = np.tile(process.parameters, (len(rows), 1))
        parameters[:, span] = rows
        law = process.stay(state, columns, parameters)
        # Each point is followed by its nudges, which need no survey of their own.
        law.guide = process.stay(state, columns, parameters[:: rows.shape[1] + 1])
        return read(StayCurves(law, times, _SPACING))

    found = [region.limits(partial(at, region.span), se, LARGEST_ERROR) for region in regions]
    return np.array([np.fmin.reduce(found)[0], np.fmax.reduce(found)[1]])
