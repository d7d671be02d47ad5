"""When a curve first reaches one half, even where it is steep or rises in steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Mask, quietly
from smp_core.prediction.solvers import Group
from smp_core.process.renewal import common_tick

_HALF = 0.5 - 1e-9  # a curve of steps can be exactly a half, but for rounding
_JUST_BEFORE = 1 - 1e-6
_STEEP = 0.1  # a rise between two times across which a straight line will not do
_NEAR_HALF = 0.25  # the medians of parameter draws lie where the estimate is this near
_CUTS = 16
_FEW_STEPS, _MOST_TICKS = 40, 100_000


@dataclass(frozen=True, eq=False)
class MedianFinder:
    """Curves have times on their last axis."""

    steps: Floats  # the times from now at which Cox transitions can make a curve jump
    only_steps: bool  # whether nothing can happen between them

    @classmethod
    def of(cls, groups: Sequence[Group], span: float) -> "MedianFinder":
        found, only_steps = [np.empty(0)], True
        for group in groups:
            process = group.process
            exits = [(s, exit_) for s in group.states for exit_ in process.exits.get(s, ())]
            stepped = [(s, e.clock, e.law.jumps) for s, e in exits if len(e.law.jumps)]
            tick = common_tick(np.unique(np.concatenate([[], *(times for *_, times in stepped)])))
            ticks = (
                np.arange(span // tick + 2) * tick if tick and span < tick * _MOST_TICKS else None
            )
            only_steps &= ticks is not None and len(stepped) == len(exits)
            for state, clock, times in stepped:
                now = np.unique(
                    process.reading_at_entry(clock, group.columns).ravel() + group.spent
                )
                if len(now) > 1:  # each subject has steps of their own
                    only_steps = False
                elif tick and ticks is not None:  # a sum of steps is a tick too
                    found.append(ticks - now % tick)
                elif state == group.start or clock != "stay":
                    found.append(times - now)
        steps = np.unique(np.concatenate(found))
        return cls(steps[(steps > 0) & (steps <= span * (1 + 1e-9))], only_steps)

    def further_times(self, curves: Floats, times: Floats) -> Floats:
        """Those at which the estimate's `curves`, (curves, times), are still needed."""
        reaching = curves[(curves >= _HALF).any(axis=1)]
        low, high = reaching[:, :-1], reaching[:, 1:]
        crossed = ((low < _HALF) & (high >= _HALF)).any(axis=0)
        near = (low < 0.5 + _NEAR_HALF) & (high > 0.5 - _NEAR_HALF)
        steep = np.asarray((near & (high - low > _STEEP)).any(axis=0))
        wanted = [_and_just_before(self.steps) if len(self.steps) <= _FEW_STEPS else np.empty(0)]
        for cell in np.flatnonzero((crossed | steep) & ~_is_a_step(times[:-1], times[1:])):
            begins, ends = times[cell : cell + 2]
            inside = self.steps[(self.steps > begins) & (self.steps <= ends)]
            if 0 < len(inside) <= _FEW_STEPS:
                wanted.append(_and_just_before(inside))
            elif len(inside) or steep[cell]:
                wanted.append(np.linspace(begins, ends, _CUTS + 1))
        return np.setdiff1d(np.concatenate(wanted), times)

    @quietly
    def medians(self, curves: Floats, times: Floats) -> Floats:
        """Inf for a curve that does not get there."""
        passed = curves >= _HALF
        after = passed.argmax(axis=-1)
        before = np.maximum(after - 1, 0)
        low, high = (np.take_along_axis(curves, k[..., None], -1)[..., 0] for k in (before, after))
        begins, ends = times[before], times[after]
        found = begins + (_HALF - low) / (high - low) * (ends - begins)
        if self.only_steps and len(self.steps):
            last = np.searchsorted(self.steps, ends, side="right") - 1
            found = self.steps[np.minimum(np.searchsorted(self.steps, found), last)]
        found = np.where(_is_a_step(begins, ends), ends, found)
        return np.where(passed.any(axis=-1), np.where(after > 0, found, 0.0), np.inf)


def _and_just_before(steps: Floats) -> Floats:
    return np.append(steps, steps * _JUST_BEFORE)


def _is_a_step(begins: Floats, ends: Floats) -> Mask:
    return np.asarray(begins >= ends * _JUST_BEFORE)
