"""A fit's p_ij under either approach, and how much of each lies outside what was observed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats, quietly
from smp_core.fitting.inference.curve_limits import curve_limits
from smp_core.fitting.inference.estimates import Estimate, delta_se, slopes
from smp_core.fitting.inference.flags import Flag
from smp_core.model import Pair, arrow
from smp_core.process.covariates import Columns
from smp_core.process.curves import StayCurves
from smp_core.text.numerals import with_unit

if TYPE_CHECKING:
    from smp_core.fitting.result import Fit

_CERTAIN = 1 - 1e-9
_SPACING = 0.04


@dataclass(frozen=True)
class Destination:
    """p_ij, and the shares of it that come after and before anyone is under observation."""

    p: Estimate
    beyond_follow_up: float = 0.0
    before_entry: float = 0.0

    @property
    def extrapolated(self) -> bool:
        return self.beyond_follow_up + self.before_entry > 0.5


def embedded_chain(fit: "Fit", columns: Columns) -> dict[Pair, Destination]:
    """In the model's order. A transition that never happens has the chance zero."""
    found = {transition.pair: Destination(Estimate(0.0)) for transition in fit.model.transitions}
    for state, exits in fit.process.exits.items():
        own = [Destination(Estimate())] * len(exits)
        if not any(exit_.is_cox for exit_ in exits):
            own = _destinations(fit, state, columns)
        found |= {(state, e.destination): each for e, each in zip(exits, own, strict=True)}
    return found


@quietly
def _destinations(fit: "Fit", state: str, columns: Columns) -> list[Destination]:
    observed = fit.observed_window(state, columns)
    curves, covariance = fit.nudged_curves(state, columns, observed, _SPACING)
    p, log_odds = np.minimum(curves.p[:, 0], 1.0), _log_odds(curves)
    errors = delta_se(slopes(log_odds), covariance)
    values = [Estimate.on_link(x, se, "logit") for x, se in zip(log_odds[0], errors, strict=True)]
    if p.max() < _CERTAIN and (regions := fit.regions(state)):
        entering = fit.entering(state, columns)
        limits = curve_limits(fit.process, regions, state, entering, observed, _log_odds, errors)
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


def extrapolation_flags(fit: "Fit") -> Iterator[Flag]:
    for pair, destination in fit.typical_chain.items():
        if not destination.extrapolated:
            continue
        unit, state = fit.data.time_unit, pair[0]
        when = f"after the longest observed stay ({with_unit(fit.follow_up[state], unit)})"
        if destination.before_entry >= 0.005:
            earliest = with_unit(fit.first_entry[state], unit)
            when = f"before the earliest entry ({earliest}) or {when}"
        if (entered := fit.typical_entry(state)) is not None:
            when = (
                f"at times when nobody was observed there (for a stay that begins at "
                f"{with_unit(entered, unit)})"
            )
        yield Flag(
            "extrapolated",
            (pair,),
            f"{arrow(*pair)}: {destination.beyond_follow_up + destination.before_entry:.0%} of "
            f"its probability of {destination.p.estimate:.2f} comes {when}, so it rests on the "
            "assumed distribution rather than on the data.",
        )
