"""How well one model predicted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from smp_core.assessment.validation.calibration import Calibration, Share
from smp_core.assessment.validation.cases import Cases
from smp_core.assessment.validation.scores import CensoringWeights, auc, squared_errors
from smp_core.common.arrays import Floats, Integers, plain_number
from smp_core.fitting.inference.estimates import Estimate
from smp_core.model import Model


@dataclass(frozen=True, eq=False)
class Performance:
    model: Model
    has_covariates: bool
    brier: Estimate
    brier_without_covariates: Estimate
    gain: Estimate  # by how much the covariates lower the Brier score
    auc: Mapping[str, Estimate]  # by state, as is the next
    calibration: Mapping[str, Calibration]

    def calibration_rows(self) -> list[dict[str, Any]]:
        return [
            {"state": state, "group": number, "n": group.size, "predicted": group.predicted}
            | {"observed": plain_number(group.observed.estimate)}
            | dict(zip(("lower", "upper"), map(plain_number, group.observed.limits()), strict=True))
            for state, found in self.calibration.items()
            for number, group in enumerate(found.groups, start=1)
        ]

    def to_dict(self) -> dict[str, Any]:
        curves = {state: found.curve for state, found in self.calibration.items() if found.curve}
        return {
            "approach": self.model.approach,
            "chosen_by": self.model.chosen_by,
            "brier": self.brier.estimate,
            "brier_lower": self.brier.lower,
            "brier_upper": self.brier.upper,
            "brier_without_covariates": self.brier_without_covariates.estimate,
            "gain_from_covariates": self.gain.to_dict(),
            "auc": {state: value.to_dict() for state, value in self.auc.items()},
            "calibration": self.calibration_rows(),
            "calibration_curve": {
                state: {
                    "predicted": curve.x.tolist(),
                    "observed": list(map(plain_number, curve.estimate)),
                }
                for state, curve in curves.items()
            },
        }


@dataclass(frozen=True, eq=False)
class Judge:
    """Scores any predictions for these cases."""

    cases: Cases
    weights: CensoringWeights
    fold: Integers
    states: tuple[str, ...]  # those worth a calibration

    def difference(self, first: Floats, second: Floats) -> Estimate:
        """The first predictions' Brier score minus the second's."""
        errors = [squared_errors(self.cases, chances) for chances in (first, second)]
        return self.weights.mean(errors[0] - errors[1])

    def performance(
        self, model: Model, chances: Floats, plain: Floats, profiles: Floats
    ) -> Performance:
        """`plain` comes from no covariates. Equal rows of `profiles` are alike to the model."""
        cases, weights = self.cases, self.weights
        alike = np.unique(profiles, axis=0, return_inverse=True)[1].ravel()
        shares, areas, calibration = Share.by_state(cases), {}, {}
        for state in self.states:
            k = cases.stays.states.index(state)
            chance = chances[:, k]
            risk = (np.bincount(alike, chance) / np.bincount(alike))[alike]
            areas[state] = auc(weights, chance, cases.state == k, self.fold)
            calibration[state] = Calibration.of(cases, weights, k, chance, risk, shares[k])
        return Performance(
            model,
            not np.array_equal(chances, plain),
            weights.mean(squared_errors(cases, chances)),
            weights.mean(squared_errors(cases, plain)),
            self.difference(plain, chances),
            areas,
            calibration,
        )
