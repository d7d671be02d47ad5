"""A fit's p_ij under either approach, and how much of each lies outside what was observed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats, quietly
from smp_core.fitting.data_summary import DataSummary
from smp_core.fitting.inference.curve_limits import curve_limits
from smp_core.fitting.inference.estimates import Estimate, delta_se, slopes
from smp_core.fitting.inference.flags import Flag
from smp_core.fitting.inference.region import Region
from smp_core.model import Pair, arrow
from smp_core.process.covariates import Columns
from smp_core.process.curves import StayCurves
from smp_core.process.process import Process
from smp_core.text.numerals import with_unit

_CERTAIN = 1 - 1e-9


@dataclass(frozen=True)
class Destination:
    """p_ij, and the shares of it that come after and before anyone is under observation."""

    p: Estimate
    beyond_follow_up: float = 0.0
    before_entry: float = 0.0

    @property
    def extrapolated(self) -> bool:
        return self.beyond_follow_up + self.before_entry > 0.5


@quietly
def destinations(
    process: Process,
    state: str,
    entering: Columns,
    observed: Floats,
    nudged: tuple[StayCurves, Floats],
    regions: Sequence[Region],
) -> list[Destination]:
    """One per exit of the state, from its `nudged` curves at the ends of the `observed` window."""
    curves, covariance = nudged
    p, log_odds = np.minimum(curves.p[:, 0], 1.0), _log_odds(curves)
    errors = delta_se(slopes(log_odds), covariance)
    values = [Estimate.on_link(x, se, "logit") for x, se in zip(log_odds[0], errors, strict=True)]
    if p.max() < _CERTAIN and regions:
        limits = curve_limits(process, regions, state, entering, observed, _log_odds, errors)
        values = [value.within(ends, "logit") for value, ends in zip(values, limits.T, strict=True)]
    before, within = curves.incidence[:, 0].T / p
    return [
        Destination(Estimate(1.0))
        if p[j] > _CERTAIN
        else Destination(value, float(1 - within[j]), float(before[j]))
        for j, value in enumerate(values)
    ]


def _log_odds(curves: StayCurves) -> Floats:
    return np.asarray(special.logit(np.minimum(curves.p.T, 1.0)))


def extrapolation_flag(
    pair: Pair, destination: Destination, seen: DataSummary, unit: str, entered: float | None
) -> Flag:
    """`entered` is the study time at which the stay begins, if a timescale needs one."""
    when = f"after the longest observed stay ({with_unit(seen.follow_up[pair[0]], unit)})"
    if destination.before_entry >= 0.005:
        when = f"before the earliest entry ({with_unit(seen.first_entry[pair[0]], unit)}) or {when}"
    if entered is not None:
        when = (
            f"at times when nobody was observed there (for a stay that begins at "
            f"{with_unit(entered, unit)})"
        )
    return Flag(
        "extrapolated",
        (pair,),
        f"{arrow(*pair)}: {destination.beyond_follow_up + destination.before_entry:.0%} of "
        f"its probability of {destination.p.estimate:.2f} comes {when}, so it rests on the "
        "assumed distribution rather than on the data.",
    )
