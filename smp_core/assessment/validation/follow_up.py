"""How follow-up depends on what a model reads, for observed shares that allow for it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smp_core.assessment.observation.nonparametric import observed_occupancy
from smp_core.assessment.validation.cases import Cases, Outset
from smp_core.assessment.validation.censoring import Strata, cells, censoring_strata
from smp_core.assessment.validation.folds import as_read_by, patients_of
from smp_core.common.arrays import Floats, Integers
from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.errors import listing
from smp_core.fitting import Fit
from smp_core.process.covariates import ENTRY_TIME

_STATE, _SPENT = "history.state", "history.elapsed"  # no covariate is so named
_WORDS = {
    _STATE: "the state at the outset",
    _SPENT: "the time already spent",
    ENTRY_TIME: "the time of entry",
}
NOTICEABLE_SHARE = 0.1  # of subjects whom no weight can stand for


def strata_for(cases: Cases, fits: Collection[Fit]) -> Strata:
    """By all that these fits read. Other columns may have been measured after the outset."""
    columns = {_STATE: cases.stays.origin[cases.row].astype(float), _SPENT: cases.elapsed}
    for fit in fits:
        columns |= as_read_by(fit, patients_of(cases, fit.model)).columns
    levelled = [name for fit in fits for name, z in fit.process.covariates.items() if z.levels]
    return censoring_strata(cases, columns, [_STATE, *levelled])


def differs_by(strata: Strata) -> str:
    return listing(_WORDS.get(name, repr(name)) for name in strata.by)


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The fits' own subjects, in parts that were each followed alike."""

    parts: Sequence[Integers] = ()  # of subjects' numbers; none if everyone was
    note: str = ""

    @classmethod
    def of(cls, fits: Collection[Fit], horizon: float) -> "FollowUp":
        fit = next(iter(fits))
        if not (stays := fit.data).supports(Feature.RISK_SETS):
            return cls()
        cases = Cases.of(stays, Outset(), horizon, fit.model.origins)
        if not (strata := strata_for(cases, fits)).by:
            return cls()
        parts = cells(replace(cases, stratum=strata.of_case), 1)
        then = "and the steps allow for that"
        if strata.unfollowed.mean() >= NOTICEABLE_SHARE:
            then = (
                "and too few of some were followed this long to allow for that: the steps may "
                "leave the bands even if the model is right"
            )
        number = cases.stays.subject_number
        return cls(
            [number[part.row] for part in parts],
            f"Follow-up differs by {differs_by(strata)}, {then}.",
        )

    def occupancy(self, stays: Stays, times: Floats) -> Floats:
        """The mean of the parts' Aalen–Johansen estimates, (states, times)."""
        if len(self.parts) < 2:
            return observed_occupancy(stays, times)
        stays = stays.without_counts
        number, weight = stays.subject_number, stays.weight[stays.first_of_subject]
        each = [
            observed_occupancy(
                stays.take(np.flatnonzero(np.isin(number, part, kind="table"))), times
            )
            for part in self.parts
        ]
        return np.asarray(
            np.average(each, axis=0, weights=[weight[part].sum() for part in self.parts])
        )
