"""Goodness of fit: does a fit agree with its own data?"""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from smp_core.assessment.verdict.expected import obstacle_to_running_forward
from smp_core.assessment.verdict.findings import Misfit, Miss, worst_rows
from smp_core.assessment.verdict.gaps import TOLERANCE, gaps
from smp_core.assessment.verdict.observed_curves import Evidence, evidence_of
from smp_core.assessment.verdict.remedies import Diagnosis
from smp_core.assessment.visits.prevalence import prevalence
from smp_core.assessment.visits.remedies import VisitsDiagnosis
from smp_core.common.lazy import cached_property
from smp_core.common.results import Result
from smp_core.data.capabilities import Feature
from smp_core.data.file_check import FileCheck
from smp_core.data.visits.visits import Visits
from smp_core.errors import ModelError, listing
from smp_core.fitting import Fit
from smp_core.fitting.visits.markov_test import is_markov

VERDICT_TITLES = {
    "agrees": "Agrees with the data",
    "poor": "Does not agree with the data",
    "unchecked": "Not checked against the data",
}
# With fewer, even a gap of 30 in 100 would pass for noise.
_FEWEST_TO_JUDGE = 20
_COLUMNS = [
    *("quantity", "from", "state", "time", "covariate", "group"),
    *("observed", "predicted", "gap", "p_value", "poor"),
]
_KEPT_AS = "_assessment"
_FAILED = "The fit failed, so its curves are not estimates."
_THINNED = "The file keeps only the visits on either side of a change, which cannot test it."
# Constant rates can give the right shares at the visits, and still lose a likelihood-ratio test.
_MARKOV_TITLE = "Agrees with the shares at the visits, which does not test the Markov assumption"
_MARKOV_UNTESTED = (
    "That does not show that a Markov model is enough: only its test against a wider model, such "
    "as Weibull intensities, can."
)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Result):
    """The result of `assess`. Only `findings`, which refits to find causes, takes any time."""

    fit: Fit
    verdict: str  # "agrees", "poor" or "unchecked"
    reason: str
    notes: tuple[str, ...] = ()
    _evidence: Evidence | None = None  # None for visits
    _gaps: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_COLUMNS))

    @property
    def file_check(self) -> FileCheck | None:
        return self.fit.file_check

    @property
    def title(self) -> str:
        at_visits = not self.fit.supports(Feature.STAY_LENGTHS)
        if self.verdict == "agrees" and at_visits and is_markov(self.fit.model):
            return _MARKOV_TITLE
        return VERDICT_TITLES[self.verdict]

    @cached_property
    def misses(self) -> dict[int, Miss]:
        """The findings' figures, gravest first, by their row of `to_frame`."""
        rows = worst_rows(self._gaps) if self.verdict == "poor" else []
        return {row: Miss.of(self._gaps.iloc[row], self.fit.data) for row in rows}

    @property
    def sentences(self) -> list[str]:
        """The verdict, each finding with its cause and remedy, and the notes."""
        opening = f"{self.title}." if self.verdict == "poor" else f"{self.title}. {self.reason}"
        return [opening, *(finding.message for finding in self.findings), *self.notes]

    @cached_property
    def findings(self) -> tuple[Misfit, ...]:
        if not self.misses:
            return ()
        diagnosis = (
            Diagnosis(self.fit, self._evidence, self._gaps)
            if self._evidence
            else VisitsDiagnosis(self.fit, self._gaps)
        )
        return tuple(Misfit(miss, *diagnosis.of(row)) for row, miss in self.misses.items())

    def to_frame(self) -> pd.DataFrame:
        """Every comparison made. `p_value` allows for their number."""
        return self._gaps[_COLUMNS].copy()

    def to_dict(self) -> dict[str, Any]:
        """Plain values that suit JSON. A remedy's "model" can be given to `fit`."""
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            "findings": [finding.to_dict() for finding in self.findings],
            "n_comparisons": len(self._gaps),
            "notes": list(self.notes),
        }

    def _headline(self) -> str:
        return f"Verdict: {self.verdict}. {self.reason}"

    def _shown(self) -> pd.DataFrame:
        rows = [asdict(miss) for miss in self.misses.values()]
        return pd.DataFrame(rows).drop(columns="sentence", errors="ignore")


def assess(fit: Fit) -> Assessment:
    """Goodness of fit: compare a fit's occupancy and cumulative incidence with those observed.

    That is done for everyone, and within groups of each of the model's covariates. The fit is
    "poor" where they differ by more than 5 in 100 and by more than sampling noise explains.
    For states seen at visits, the shares compared are those found at the visits.

    Parameters
    ----------
    fit
        From `smp_core.fit`. It keeps its assessment, so a second call costs nothing.

    Returns
    -------
    Assessment
        With `verdict` ("agrees", "poor" or "unchecked"), `reason`, `findings`, `to_frame()` and
        `to_dict()`. A finding's `remedy.model` is an edited model that comes closer.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> pairs = data.transition_counts
    >>> constant = [{"from": i, "to": j, "family": "exponential"} for i, j in pairs]
    >>> fit = smp_core.fit(data, {"approach": "intensity", "transitions": constant})
    >>> smp_core.assess(fit).verdict
    'poor'
    >>> remedy = smp_core.assess(fit).findings[0].remedy
    >>> smp_core.assess(smp_core.fit(data, remedy.model)).verdict
    'agrees'
    """
    if not isinstance(fit, Fit):
        raise ModelError(f"Expected a fit from smp_core.fit(...), not a {type(fit).__name__}.")
    return assessed_already(fit) or vars(fit).setdefault(_KEPT_AS, _assessed(fit))


def assessed_already(fit: Fit) -> Assessment | None:
    return vars(fit).get(_KEPT_AS)


def _assessed(fit: Fit) -> Assessment:
    if isinstance(fit.data, Visits):
        return _assessed_at_visits(fit, fit.data)
    evidence = evidence_of(fit.data, fit.model.variables)
    curves = [curve for axis in evidence.axes for curve in axis.curves]
    if not any((curve.effective_size >= _FEWEST_TO_JUDGE).any() for curve in curves):
        reason = f"Too few to tell: no observed curve rests on {_FEWEST_TO_JUDGE} stays or more."
        return Assessment(fit, "unchecked", reason)
    found = gaps(fit, evidence)
    return Assessment(fit, *_verdict(fit, found), _notes(fit, evidence), evidence, found)


def _assessed_at_visits(fit: Fit, visits: Visits) -> Assessment:
    if fit.failed:
        return Assessment(fit, "unchecked", _FAILED)
    seen = prevalence(fit)
    if seen.gaps.empty or seen.gaps["size"].max() < _FEWEST_TO_JUDGE:
        too_few = f"Too few to tell: no share rests on {_FEWEST_TO_JUDGE} visits."
        reason = seen.obstacle or (_THINNED if seen.of_exact_states_only else too_few)
        return Assessment(fit, "unchecked", reason, seen.notes if seen.obstacle else ())
    verdict, reason = _verdict(fit, seen.gaps)
    if verdict == "agrees" and seen.of_exact_states_only:
        exact = listing(f"“{state}”" for state in visits.exact_states)
        verdict = "unchecked"
        reason = f"Only its share in {exact} can be checked, and that agrees. {_THINNED}"
    elif verdict == "agrees" and is_markov(fit.model):
        reason += f" {_MARKOV_UNTESTED}"
    return Assessment(fit, verdict, reason, seen.notes, None, seen.gaps)


def _verdict(fit: Fit, found: pd.DataFrame) -> tuple[str, str]:
    if found["poor"].any():
        return "poor", Miss.of(found.iloc[worst_rows(found)[0]], fit.data).sentence
    if fit.failed or found["predicted"].isna().any():
        return "unchecked", _FAILED
    return "agrees", _agreement(found)


def _agreement(found: pd.DataFrame) -> str:
    """Agreement is only as close as the data can tell, so say how close it is."""
    occupancy = found[found["covariate"].isna() & found["from"].isna()]
    widest = (occupancy if len(occupancy) else found)["gap"].abs().max()
    in_100 = max(math.ceil(100 * widest), 1)
    within = f"Its share in each state is within {in_100} in 100 of that observed"
    if widest > TOLERANCE:
        return f"{within}, and chance can explain the widest gap."
    if found["covariate"].notna().any():
        return f"{within}, and no group is clearly off."
    return f"{within}."


def _notes(fit: Fit, evidence: Evidence) -> tuple[str, ...]:
    notes, paths = [], evidence.axes[0]
    if paths.origin is None and (why := obstacle_to_running_forward(fit, evidence.stays, paths)):
        notes.append(
            f"{why}, which shapes the observed curves too. So the model's figures follow the "
            "subjects actually at risk, and may differ from a prediction for the cohort."
        )
    if evidence.sampled:
        notes.append(f"Judged on a random sample of {evidence.stays.n_subjects:,} subjects.")
    return tuple(notes)
