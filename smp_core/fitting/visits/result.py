"""A model fitted to states seen at visits."""

from dataclasses import dataclass
from typing import Any

from smp_core.common.lazy import cached_property
from smp_core.data.visits.visits import FIRST_VISIT, Visits
from smp_core.fitting.follow_up import Coverage
from smp_core.fitting.inference.flags import Remedy
from smp_core.fitting.result import Fit
from smp_core.fitting.visits.markov_test import MarkovTest, is_markov
from smp_core.model import Pair
from smp_core.process.covariates import ENTRY_TIME


@dataclass(frozen=True, eq=False, repr=False)
class VisitsFit(Fit):
    """A transition's `events` count the successive visits that show its two states.

    BIC counts the gaps between visits.
    """

    data: Visits
    at_risk: dict[Pair, Coverage]  # over the gaps in which the origin may have been occupied
    numerical_error: float  # an estimate of the log-likelihood's, on the safe side
    markov_test: MarkovTest | None = None  # None for the Markov model itself

    @cached_property
    def coverage(self) -> dict[Pair, Coverage]:
        return self.at_risk

    @property
    def remedies(self) -> list[Remedy]:
        """Simpler models, each without something that the visits cannot determine."""
        return list(dict.fromkeys(flag.remedy for flag in self.flags if flag.remedy))

    @property
    def assumptions(self) -> list[str]:
        """None where no hazard depends on the time already spent in a state."""
        remembers = ENTRY_TIME in self.model.variables or any(
            transition.timescale == "stay" and transition.family != "exponential"
            for transition in self.model.transitions
        )
        chooses = self.model.approach == "sojourn" and not is_markov(self.model)
        return [FIRST_VISIT] if remembers or chooses else []

    @property
    def notes(self) -> list[str]:
        """What the fit assumes, how exact it is, and how it stands to the Markov model."""
        notes = [f"The log-likelihood is computed to within {max(self.numerical_error, 1e-6):.1g}."]
        notes += self.assumptions
        if self.markov_test:
            notes.insert(0, self.markov_test.sentence)
        return notes

    def _parts(self) -> tuple[Any, list[str]]:
        table, remarks = super()._parts()
        return table, [*remarks, *self.notes]

    def _counts(self) -> dict[str, Any]:
        return {"n_visits": self.data.n_visits}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "numerical_error": self.numerical_error,
            "markov": self.markov_test and self.markov_test.to_dict(),
            "remedies": [{"title": r.title, "model": r.model.to_dict()} for r in self.remedies],
            "assumptions": self.assumptions,
        }
