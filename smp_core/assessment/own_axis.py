"""A transition's intensity on study time or age, with a pointwise 95% band."""

import numpy as np

from smp_core.assessment.bands import Band, breslow
from smp_core.common.arrays import Floats, quietly
from smp_core.data.capabilities import Feature
from smp_core.fitting import Fit
from smp_core.fitting.inference.estimates import delta_se, nudged, slopes
from smp_core.model import Pair
from smp_core.process.covariates import Profile

# The others belong to a stay, so they go by the time in the state on any timescale.
ON_OWN_AXIS = ("intensity", "cumulative_intensity")


@quietly
def own_axis_band(
    fit: Fit, pair: Pair, profile: Profile | None, times: Floats, quantity: str
) -> Band:
    """Like Breslow's steps, the cumulative intensity counts only while anyone is at risk."""
    exit_ = fit.process.exit(*pair)
    if not exit_.law.supports(Feature.HAZARD_CURVE):
        if quantity == "intensity":
            return Band.bare(times, times * np.nan)
        return breslow(fit, pair, profile, times)
    hazard = exit_.law.hazard(nudged(fit.process.parameters[exit_.span]), fit.columns(profile))
    if quantity == "intensity":
        values = np.exp(hazard.log_hazard(times))
    else:
        values = fit.coverage[pair].gathered(hazard.cumulative, times)
    se = delta_se(slopes(np.log(values)), fit.covariance[exit_.span, exit_.span])
    return Band.around(times, values[0], se, "log")
