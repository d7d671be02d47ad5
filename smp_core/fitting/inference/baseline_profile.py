"""Where a law's parameters are reported, when covariates zero lie too far from the data."""

from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.process.covariates import Covariate
from smp_core.process.design import DesignMatrix
from smp_core.process.laws import ParametricLaw

# A factor of e^100 means nothing to a reader, and soon overflows when a law is read back.
_LARGEST_LOG = 100.0
# From this many standard deviations away, the interval overflows even if the estimate does not.
_REMOTE = 1000.0


@quietly
def reported_within_reach(law: ParametricLaw, working: Floats) -> ParametricLaw:
    """At covariates zero wherever that gives numbers; otherwise at round values in the data."""
    design = law.predictor.design
    if not any(map(_excludes_zero, design.covariates.values())) or not _too_far(law, working):
        return law
    profile = {name: np.array([_stated(design, name)]) for name in design.covariates}
    return replace(law, reported_at=design.matrix(profile)[:, 0])


def _too_far(law: ParametricLaw, working: Floats) -> bool:
    zero = law.predictor.working_columns(law.baseline_at[:, None])[:, 0]
    theta, beta = np.split(working, [law.n_baseline])
    reported = law.family.reported(list(theta), *law.shift_and_boost(working))
    logs = [
        value
        for name, value in zip(law.family.parameters, reported, strict=True)
        if name not in law.family.signed
    ]
    return bool(np.abs([beta @ zero, *logs]).max() > _LARGEST_LOG or np.linalg.norm(zero) > _REMOTE)


def _excludes_zero(covariate: Covariate) -> bool:
    return not covariate.levels and (covariate.low > 0 or covariate.high < 0)


def _stated(design: DesignMatrix, name: str) -> float:
    covariate = design.covariates[name]
    if covariate.levels:
        return design.reference(name)
    if design.df(name) > 1 or covariate.low == covariate.high:
        return covariate.typical  # where a curved effect is zero
    if not _excludes_zero(covariate):
        return 0.0
    digits = -int(np.floor(np.log10(covariate.high - covariate.low)))
    return min(max(round(covariate.typical, digits), covariate.low), covariate.high)
