"""Changes to a transition's intensity α̃ from now on, under either approach: a ratio, a floor.

Each acts on the rise in ∫ α̃ over short pieces of time, which is what every solver works with.
Several on one transition compose, in the order given.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, quietly, running_total
from smp_core.data.capabilities import Feature
from smp_core.errors import ModelError
from smp_core.process.process import Process
from smp_core.process.stay import StayTable
from smp_core.text.arrows import arrow

_ENDLESS = 1e300
# Where a changed stay ends, the law's own nodes may be sparse: so many e-folds around its unit.
_LOG_REACH = 12.0


@dataclass(frozen=True, eq=False)
class Intervention(ABC):
    origin: str
    destination: str

    @property
    @abstractmethod
    def moments(self) -> Floats:
        """The times from now at which it changes. With none, it is the same for every stay."""

    @abstractmethod
    def changed(self, rises: Floats, times: Floats) -> Floats:
        """The rises in ∫ α̃ between successive `times` from now, (batch, pieces)."""

    def check(self, process: Process) -> None:
        if all(e.destination != self.destination for e in process.exits.get(self.origin, ())):
            raise ModelError(f"The model has no transition {self._label} to change.")

    @property
    def _label(self) -> str:
        return arrow(self.origin, self.destination)


@dataclass(frozen=True, eq=False)
class HazardRatio(Intervention):
    """Multiplies α̃, for the time `until` from now."""

    ratio: float
    until: float = math.inf

    def __post_init__(self) -> None:
        if not (0 <= self.ratio < math.inf and self.until > 0):
            raise ModelError(
                f"The hazard ratio of {self._label} must be zero or more, for a time above zero; "
                f"not {self.ratio:g} for {self.until:g}."
            )

    @property
    def moments(self) -> Floats:
        return np.array([self.until] if self.until < math.inf else [])

    def changed(self, rises: Floats, times: Floats) -> Floats:
        share = np.nan_to_num((self.until - times[:-1]) / np.diff(times)).clip(0, 1)
        return np.asarray(rises * (share * self.ratio + (1 - share)))


@dataclass(frozen=True, eq=False)
class HazardFloor(Intervention):
    """Keeps α̃ at or above each of `rates`, from its time in `starts` on, as a life table does."""

    starts: Floats
    rates: Floats

    def __post_init__(self) -> None:
        in_order = list(self.starts[:1]) == [0] and (np.diff(self.starts) > 0).all()
        are_rates = ((self.rates >= 0) & (self.rates < math.inf)).all()
        if not (in_order and are_rates and len(self.rates) == len(self.starts)):
            raise ModelError(
                f"A floor under {self._label} needs times that rise from 0, and for each a finite "
                "rate of zero or more."
            )

    @property
    def moments(self) -> Floats:
        return self.starts[1:]

    def changed(self, rises: Floats, times: Floats) -> Floats:
        period = np.searchsorted(self.moments, times, side="right")
        before = running_total(self.rates[:-1] * np.diff(self.starts))[period]
        least = np.diff(before + self.rates[period] * (times - self.starts[period]))
        return np.asarray(np.maximum(rises, least))

    def check(self, process: Process) -> None:
        super().check(process)
        if not process.exit(self.origin, self.destination).law.supports(Feature.HAZARD_CURVE):
            raise ModelError(
                f"{self._label} is a Cox transition, whose steps have no hazard to compare with a "
                "floor. Give it a distribution, such as a spline."
            )


def on_exits_of(state: str, interventions: Sequence[Intervention]) -> list[Intervention]:
    return [each for each in interventions if each.origin == state]


@quietly
def applied(
    interventions: Sequence[Intervention], destinations: Sequence[str], rises: Floats, times: Floats
) -> Floats:
    """One state's `rises`, (exits, batch, pieces), after the interventions on its exits."""
    rises = np.nan_to_num(rises).clip(0, _ENDLESS)
    for each in interventions:
        k = destinations.index(each.destination)
        rises[k] = np.minimum(each.changed(rises[k], times), _ENDLESS)
    return np.asarray(rises)


def intervened(law: StayTable, interventions: Sequence[Intervention], now: float) -> StayTable:
    """A stay under the interventions on its exits. It has lasted `now` at the present moment."""
    return _IntervenedStay(law, interventions, now) if interventions else law


class _IntervenedStay(StayTable):
    def __init__(self, law: StayTable, interventions: Sequence[Intervention], now: float) -> None:
        super().__init__(law.destinations, law.hazards)
        self._law, self._interventions, self._now = law, interventions, now

    def grid(self, spacing: float, start: float = 0.0, including: Sequence[Floats] = ()) -> Floats:
        unit = np.mean([hazard.log_unit for hazard in self.hazards])
        even = start + np.exp(unit + np.arange(-_LOG_REACH, _LOG_REACH, spacing))
        moments = (self._now + each.moments for each in self._interventions)
        return self._law.grid(spacing, start, [*including, even, *moments])

    @quietly
    def tabulate(self, grid: Floats) -> tuple[Floats, Floats]:
        log_survival, shares = self._law.tabulate(grid)
        rises = np.nan_to_num(-np.diff(log_survival)) * shares
        rises = applied(self._interventions, self.destinations, rises, grid - self._now)
        total = rises.sum(axis=0)
        return -running_total(total), rises / np.maximum(total, 1 / _ENDLESS)
