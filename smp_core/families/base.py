"""What a family provides, and the part that most of them share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.families import jet
from smp_core.families.jet import Number

FREE = (-np.inf, np.inf)
# A law this steep is a spike: an estimate that gets there would have gone on for ever.
LOG_SLOPE_RANGE = (-7.0, 8.0)
SPIKE_SLOPE = 300.0  # the same for a family whose slope, d log H / d log t, has no bound
_LEVELS = np.sinh(np.linspace(-4, 4, 41))


class Family(ABC):
    """A parametric law, written in x = log(time) and in working parameters θ that suit Newton."""

    name: ClassVar[str]
    title: ClassVar[str]
    eponym: ClassVar[bool] = False  # whether the title starts with a person's name
    parameters: tuple[str, ...]  # as reported
    signed: tuple[str, ...] = ()  # reported as they are; the others are positive
    # Whether a multiple of the hazard is again in the family. Then `ph` has no favoured profile.
    absorbs_ph: ClassVar[bool] = False
    # Whether θ₀ is the log of that multiple. A `ph` effect then shares its derivatives.
    level_first: ClassVar[bool] = False
    # Whether `ph` and `aft` are one model, written in two ways.
    one_effect: ClassVar[bool] = False
    # Families that this one holds as a special case at an inner point.
    special_cases: ClassVar[tuple[str, ...]] = ()
    # Whether it is `adapted` to the event times, so that its parameters depend on the sample.
    has_knots: ClassVar[bool] = False
    searched: ClassVar[bool] = True  # whether the search tries it without being asked to
    # How many times steeper than usual a law may be before it counts as a spike.
    bunching: float = 1.0

    @property
    def phrase(self) -> str:
        """The title as it stands inside a sentence."""
        return self.title if self.eponym else self.title[0].lower() + self.title[1:]

    @property
    def may_never_end(self) -> bool:
        """Whether some of its laws leave a chance of staying for ever, which Approach I bars."""
        return self.bounds(must_end=True) != self.bounds(must_end=False)

    @abstractmethod
    def terms(self, x: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        """log(t × hazard), and the cumulative hazard."""

    def cumulative(self, x: Floats, theta: Sequence[Floats]) -> Floats:
        """The second of `terms`, for a family that can spare the work of the first."""
        return np.asarray(self.terms(x, theta)[1])

    @abstractmethod
    def starts(self, log_level: float, log_slope: float) -> list[Floats]:
        """Values of θ near the Weibull with log H = log_level + exp(log_slope) x, best first."""

    @abstractmethod
    def bounds(self, must_end: bool) -> list[tuple[float, float]]:
        """The range of each θ; `must_end` asks for a law under which every stay ends."""

    @abstractmethod
    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        """`parameters`, the positive ones as logs, after time × e^shift and hazard × e^boost."""

    @abstractmethod
    def working(self, reported: Sequence[float]) -> Floats:
        """The inverse of `reported` with no shift or boost."""

    def adapted(self, event_x: Floats, knots: int, copies: Integers | None = None) -> Self:
        """The family for these event times. Only splines depend on them."""
        return self

    def bunched(self, bunching: float) -> Self:
        """The family for events that lie this many times closer together than is usual."""
        if bunching <= 1:
            return self
        steeper = copy(self)
        steeper.bunching = bunching
        return steeper

    def is_spike(self, theta: Floats) -> bool:
        """Whether the law has collapsed onto a single time."""
        return False

    def hazard_goes_negative(self, theta: Floats) -> bool:
        return False


class LocationScale(Family):
    """A law of w = θ₀ + exp(θ₁) x, with one more shape θ₂ where `shape_range` is set."""

    shape_range: ClassVar[tuple[float, float] | None] = None
    shape_starts: ClassVar[tuple[float, ...]] = ()

    @property
    def shape_index(self) -> int | None:
        """The one θ, if any, that `standard` reads."""
        return 2 if self.shape_range else None

    @abstractmethod
    def standard(self, w: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        """The log hazard and cumulative hazard of w."""

    def terms(self, x: Number, theta: Sequence[Number]) -> tuple[Number, Number]:
        log_hazard, cumulative = self.standard(theta[0] + jet.exp(theta[1]) * x, theta)
        return log_hazard + theta[1], cumulative

    def cumulative(self, x: Floats, theta: Sequence[Floats]) -> Floats:
        return np.asarray(self.standard(theta[0] + jet.exp(theta[1]) * x, theta)[1])

    def starts(self, log_level: float, log_slope: float) -> list[Floats]:
        # Match the Weibull's level, then its slope, at x = 0.
        matched = []
        for shape in [[value] for value in self.shape_starts] or [[]]:
            read = log_slope if self.shape_index == 1 else 0.0
            known, log_hazard = _on_levels(self, (0.0, read, *shape))
            level = np.interp(log_level, known, _LEVELS)
            slope = log_level + log_slope - np.interp(log_level, known, log_hazard)
            matched.append(np.array([level, slope, *shape]))
        return matched

    def bounds(self, must_end: bool) -> list[tuple[float, float]]:
        slopes = (LOG_SLOPE_RANGE[0], self.steepest)
        return [FREE, slopes, *([self.shape_range] if self.shape_range else [])]

    @property
    def steepest(self) -> float:
        return LOG_SLOPE_RANGE[1] + float(np.log(self.bunching))

    def is_spike(self, theta: Floats) -> bool:
        return bool(theta[1] > self.steepest - 1)

    def reported(self, theta: Sequence[Number], shift: Number, boost: Number) -> list[Number]:
        """Shape and scale, for a law of (t / scale)^shape."""
        return [theta[1], shift - (theta[0] + boost) * np.exp(-theta[1])]

    def working(self, reported: Sequence[float]) -> Floats:
        log_shape, log_scale = reported
        return np.array([-log_scale * np.exp(log_shape), log_shape])


@lru_cache(maxsize=64)
def _on_levels(family: LocationScale, theta: tuple[float, ...]) -> tuple[Floats, Floats]:
    """log H and the log hazard of w, at `_LEVELS`."""
    log_hazard, cumulative = family.standard(_LEVELS, theta)
    return jet.log(cumulative), log_hazard
