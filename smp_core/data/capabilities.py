"""What a kind of data or of law supports, and why not.

Each kind lists its `refusals` once. Everything else asks, and shows the reason that it is given.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import ClassVar

from smp_core.errors import ModelError


class Feature(Enum):
    """Something that not every kind of data, or not every kind of law, allows."""

    # What the data show without a model.
    STAY_LENGTHS = auto()  # how long each stay lasted, and how it ended
    RISK_SETS = auto()  # who was in which state at any given time
    DIRECT_TRANSITIONS = auto()  # which state follows which, so that the graph is no guess
    # What a model may hold.
    COX = auto()
    SOJOURN_APPROACH = auto()
    ACCELERATED_TIME = auto()
    FRAILTY = auto()
    ELASTIC_NET = auto()
    AUTOMATIC_DF = auto()  # of a covariate's spline
    PATH_COVARIATES = auto()  # those of the history, but for the time of entry
    # What can be done with a model.
    SPLIT_LIKELIHOOD = auto()  # each state is fitted apart, quickly, and has its share of AIC
    FULL_LIKELIHOOD = auto()  # of the times themselves, as AIC needs
    TIED_TIMES = auto()  # events at one time are allowed for as such
    HAZARD_CURVE = auto()
    EXTRAPOLATION = auto()
    BRESLOW = auto()
    TESTS_OF_ASSUMPTIONS = auto()
    TIMESCALE_COMPARISON = auto()
    SEARCH = auto()
    VALIDATION = auto()


Refusals = Mapping[Feature, str]


class Capable:
    """Supports every feature that is not among its `refusals`."""

    refusal_error: ClassVar[type[ModelError]] = ModelError

    @property
    def refusals(self) -> Refusals:
        """Each reason is in whole sentences, and says what to do instead."""
        return {}

    def supports(self, feature: Feature) -> bool:
        return feature not in self.refusals

    def why_not(self, feature: Feature) -> str | None:
        return self.refusals.get(feature)

    def require(self, feature: Feature) -> None:
        if reason := self.why_not(feature):
            raise self.refusal_error(reason)
