"""Every comparison of a predicted share with an observed one, and which of them count."""

import numpy as np
import pandas as pd
from scipy import special

from smp_core.assessment.verdict.expected import expected_shares
from smp_core.assessment.verdict.observed_curves import Evidence
from smp_core.common.arrays import Floats, quietly
from smp_core.fitting import Fit

TOLERANCE = 0.05
LEVEL = 0.05
# For Bonferroni's bound. A curve's dozen times move together, so they count as fewer.
_LOOKS_PER_CURVE = 3


def gaps(fit: Fit, evidence: Evidence) -> pd.DataFrame:
    """A row per comparison. The same evidence gives the same rows, whatever the fit."""
    states, frames = np.array(evidence.stays.states, dtype=object), list[pd.DataFrame]()
    for axis, shares in zip(evidence.axes, expected_shares(fit, evidence), strict=True):
        for curve, predicted in zip(axis.curves, shares, strict=True):
            state, time = cells = np.nonzero(np.isfinite(curve.effective_size))
            columns = {
                "quantity": "occupancy" if axis.origin is None else "incidence",
                "from": None if axis.origin is None else states[axis.origin],
                "state": states[state],
                "time": axis.times[time],
                "since": curve.start,
                "covariate": curve.covariate,
                "group": curve.group,
                "observed": curve.observed[cells],
                "predicted": predicted[cells],
                "size": curve.effective_size[cells],
                "curve": len(frames) * len(states) + state,
            }
            frames.append(pd.DataFrame(columns).astype({"from": object, "covariate": object}))
    return judged(pd.concat(frames, ignore_index=True))


def judged(frame: pd.DataFrame) -> pd.DataFrame:
    """With each comparison's gap, its chance among so many curves, and whether it is poor."""
    observed, predicted, size = frame[["observed", "predicted", "size"]].to_numpy().T
    looks = _LOOKS_PER_CURVE * frame.pop("curve").nunique()
    chance = looks * _binomial_p(observed, predicted, size)
    gap = predicted - observed
    return frame.assign(
        gap=gap, p_value=np.minimum(chance, 1), poor=(np.abs(gap) > TOLERANCE) & (chance < LEVEL)
    )


@quietly
def _binomial_p(observed: Floats, predicted: Floats, size: Floats) -> Floats:
    """Two-sided and exact for the effective sample size, so it holds for shares near 0 or 1 too."""
    # No prediction is known well enough to rule out a single subject.
    predicted = np.clip(predicted, 0.5 / (size + 1), 1 - 0.5 / (size + 1))
    seen, unseen = observed * size, (1 - observed) * size
    as_many = np.where(seen > 0, special.betainc(seen, unseen + 1, predicted), 1)
    as_few = np.where(unseen > 0, special.betainc(unseen, seen + 1, 1 - predicted), 1)
    return 2 * np.minimum(as_many, as_few)
