"""The result of `validate`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from smp_core.assessment.validation.cases import Outset
from smp_core.assessment.validation.performance import Performance
from smp_core.assessment.validation.sentences import Reading, sign
from smp_core.fitting.inference.estimates import Estimate
from smp_core.graph.styles import gravest_state
from smp_core.model import Pair
from smp_core.numerals import number, short, with_unit
from smp_core.results import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """How one model, or two on the same subjects, predicted for those they had not seen."""

    performances: Mapping[str, Performance]  # by a name such as "Approach I"
    difference: Estimate | None  # of two models: the first's Brier score minus the second's
    horizon: float
    outset: Outset
    folds: int | None  # None: tested on a second data set
    seed: int
    n_subjects: int
    n_censored: int  # before the horizon
    states: tuple[str, ...]
    transitions: tuple[Pair, ...]
    time_unit: str
    many: str  # what the subjects are called
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def reading(self, name: str | None = None, outcome: str | None = None) -> Reading:
        """By default, of the first model and the gravest state."""
        found = self.performances.get(name or "") or next(iter(self.performances.values()))
        if outcome not in found.calibration:
            outcome = gravest_state(found.calibration, self.transitions)
        return Reading(found, str(outcome), self.states, self.many)

    @property
    def sentence(self) -> str:
        """The finding, in plain words."""
        return self.reading().sentence

    @property
    def method(self) -> str:
        """Who was predicted for, and by what."""
        who, unit = f"{self.n_subjects:,} {self.many}", self.time_unit
        how = f"{who} by {self.folds}-fold cross-validation"
        horizon = with_unit(short(self.horizon), unit)
        return (
            f"Tested on {how if self.folds else f'{who} of a second data set'}, "
            f"with a horizon of {horizon}, {self.outset.describe(unit)}."
        )

    @property
    def comparison(self) -> str | None:
        """Which of two models predicts better."""
        if (gap := self.difference) is None:
            return None
        first, second = self.performances
        finding = {-1: f"{first} predicts better", 1: f"{second} predicts better"}
        estimate, lower, upper = (
            number(value and round(value, 4), 2) for value in (gap.estimate, gap.lower, gap.upper)
        )
        return (
            f"{finding.get(sign(gap), 'Neither predicts clearly better')}: the Brier score of "
            f"{first} minus that of {second} is {estimate} (95% interval {lower} to {upper})."
        )

    def to_frame(self) -> pd.DataFrame:
        """Calibration: model, state, group, n, predicted, observed, lower, upper."""
        rows = [
            {"model": name, **row}
            for name, found in self.performances.items()
            for row in found.calibration_rows()
        ]
        return pd.DataFrame(rows).astype(dict.fromkeys(["observed", "lower", "upper"], float))

    def summary(self) -> pd.DataFrame:
        """The scores: model, measure, state, estimate, se, lower, upper."""
        rows: list[tuple[str, str, str | None, Estimate]] = []
        for name, found in self.performances.items():
            rows += [
                (name, "brier", None, found.brier),
                (name, "brier_without_covariates", None, found.brier_without_covariates),
                (name, "gain_from_covariates", None, found.gain),
                *((name, "auc", state, value) for state, value in found.auc.items()),
            ]
        if self.difference:
            pair = " minus ".join(self.performances)
            rows.append((pair, "brier_difference", None, self.difference))
        frame = pd.DataFrame(
            {"model": name, "measure": measure, "state": state, **value.to_dict()}
            for name, measure, state, value in rows
        )
        return frame.astype(dict.fromkeys(Estimate().to_dict(), float))

    def to_dict(self) -> dict[str, Any]:
        """Plain values that suit JSON. A second model's are under "versus"."""
        readings = map(self.reading, self.performances)
        first, *others = (
            each.performance.to_dict() | {"verdict": each.verdict, "sentence": each.sentence}
            for each in readings
        )
        if self.difference:
            first |= {"versus": others[0], "brier_difference": self.difference.to_dict()}
        return first | {
            "horizon": self.horizon,
            "landmark": self.outset.landmark,
            "start": self.outset.start,
            "elapsed": self.outset.elapsed,
            "time_unit": self.time_unit,
            "folds": self.folds,
            "seed": self.seed,
            "n_subjects": self.n_subjects,
            "n_censored": self.n_censored,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def plot(self, kind: str = "calibration") -> "Figure":
        """A Plotly figure of "calibration", with a panel for each state."""
        return self._plot(kind)

    def _headline(self) -> str:
        return f"{self.sentence} {self.method}"

    def _cautions(self) -> list[str]:
        return [*self.warnings, *self.notes]

    def _shown(self) -> pd.DataFrame:
        return self.summary()
