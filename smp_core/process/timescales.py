"""Hazards that run on study time or age, as a stay entered at a given moment sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import Floats, Integers, log_sum_exp, quietly, running_total
from smp_core.process.laws import Hazard, StepHazard
from smp_core.process.stay import ChosenExit, RacingExits, StayLaw

# A Cox step counts as passed at its own time, whatever rounding has done to a sum of times.
HAIR = 1e-12
_LOG_WAITS = (-25.0, 15.0)  # about a law's own unit; a longer wait never ends
_BISECTIONS = 14


@dataclass(frozen=True, eq=False)
class Staircase:
    """One Cox exit's share of −log S: a cumulative hazard that needs no product of steps."""

    jumps: Floats
    heights: Floats  # (batch, times of entry, 1 + jumps)
    entry: Integers | int = 0  # per time asked for, its index among the times of entry

    @classmethod
    @quietly
    def of(cls, hazards: Sequence[StepHazard]) -> list["Staircase"]:
        """For exits on one timescale. A risk may have a column for each time of entry."""
        shape = np.broadcast_shapes(*(h.risk.shape for h in hazards))
        batch, entries = max(shape[0], *(len(h.steps) for h in hazards)), shape[1]
        flat = [
            replace(
                h,
                steps=h.steps if len(h.steps) == 1 else np.repeat(h.steps, entries, axis=0),
                risk=np.broadcast_to(h.risk, (batch, entries)).reshape(-1, 1),
            )
            for h in hazards
        ]
        law = RacingExits([""] * len(flat), flat)
        log_survival, shares = law.tabulate(np.append(0, law.jumps))
        heights = running_total(-np.diff(log_survival) * shares)
        return [cls(law.jumps, each.reshape(batch, entries, -1)) for each in heights]

    @property
    def log_unit(self) -> float:
        return float(np.log(self.jumps.mean()))

    def cumulative(self, times: Floats) -> Floats:
        passed = np.searchsorted(self.jumps, times * (1 + HAIR), side="right")
        entry = self.entry if self.heights.shape[1] > 1 else 0
        return self.heights[np.arange(len(self.heights))[:, None], entry, passed]

    def log_hazard(self, times: Floats) -> Floats:
        return np.full_like(self.cumulative(times), np.nan)


@dataclass(frozen=True, eq=False)
class _Joined:
    """A hazard that was joined when its own clock stood at `reading`, (batch, 1)."""

    hazard: Hazard
    reading: Floats

    @property
    def log_unit(self) -> float:
        return self.hazard.log_unit

    @quietly
    def cumulative(self, times: Floats) -> Floats:
        since = self.hazard.cumulative(self.reading + times) - self.hazard.cumulative(self.reading)
        return np.maximum(since, 0)

    def log_hazard(self, times: Floats) -> Floats:
        return self.hazard.log_hazard(self.reading + times)


@quietly
def wait_for(hazard: Hazard, reading: Floats, rise: Floats) -> Floats:
    """How long after each `reading` H has risen by `rise`, or inf. All three are (batch, 1).

    A table of H itself cannot tell: far from zero it may be vast and all but level.
    """
    joined = _Joined(hazard, reading)
    low, high = (np.full(rise.shape, hazard.log_unit + end) for end in _LOG_WAITS)
    never = joined.cumulative(np.exp(high)) < rise
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = joined.cumulative(np.exp(middle)) < rise
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    below, above = (joined.cumulative(np.exp(end)) for end in (low, high))
    share = np.nan_to_num((rise - below) / (above - below)).clip(0, 1)
    return np.where(never, np.inf, np.exp(low + share * (high - low)))


def having_lasted(law: StayLaw, spent: Floats) -> StayLaw:
    """The law of what is left of stays that have each lasted their own time, (batch, 1)."""
    hazards, stepped = list(law.hazards), np.flatnonzero(law.stepped)
    if steps := [hazard for hazard in hazards if isinstance(hazard, StepHazard)]:
        for k, staircase in zip(stepped, Staircase.of(steps), strict=True):
            hazards[k] = staircase
    joined = [_Joined(hazard, spent) for hazard in hazards]
    if not isinstance(law, ChosenExit):
        return RacingExits(law.destinations, joined)
    waiting = law.log_p - np.stack(np.broadcast_arrays(*(h.cumulative(spent) for h in hazards)))
    return ChosenExit(law.destinations, joined, waiting - log_sum_exp(waiting))


def since_entry(hazard: Hazard, reading: Floats) -> Hazard:
    """The hazard by time in the state, for a stay that began with its clock at `reading`."""
    if not reading.any():
        return hazard
    if not isinstance(hazard, StepHazard):
        return _Joined(hazard, reading)
    if np.ptp(reading):  # no two subjects share their steps
        return _Joined(Staircase.of([hazard])[0], reading)
    times = hazard.times * (1 - 1e-14) - reading[0, 0]
    if times[-1] <= 0:  # past the last step
        return replace(hazard, steps=np.zeros_like(hazard.steps))
    return replace(hazard, times=times[times > 0], steps=hazard.steps[:, times > 0])
