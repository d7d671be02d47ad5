"""The result of `validate`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from smp_core.assessment.validation.cases import Outset
from smp_core.assessment.validation.performance import Performance
from smp_core.assessment.validation.sentences import DECIMALS, Appraisal, sign
from smp_core.common.results import Result
from smp_core.data.file_check import FileCheck
from smp_core.fitting.inference.estimates import Estimate
from smp_core.model import Pair
from smp_core.text.numerals import number, short, with_unit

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
    doubts: tuple[str, ...] = ()  # the first warnings, which are to be read before the finding
    miscoded: tuple[str, ...] = ()  # what a second data set seems to record in another way
    n_also_fitted: int = 0
    file_check: FileCheck | None = None  # of the data that were fitted
    reasons: Mapping[str, str] = field(default_factory=dict)  # doubts, reworded to quote no cell
    by_gravity: tuple[str, ...] = ()  # the states, with the usual outcome first

    def for_export(self) -> "Validation":
        doubts = tuple(self.reasons.get(text, text) for text in self.doubts)
        return replace(self, doubts=doubts, warnings=(*doubts, *self.later_warnings), reasons={})

    def reading(self, name: str | None = None, outcome: str | None = None) -> Appraisal:
        """By default, of the first model and the gravest state."""
        found = self.performances.get(name or "") or next(iter(self.performances.values()))
        if outcome not in found.calibration:
            outcome = next(s for s in (*self.by_gravity, *self.states) if s in found.calibration)
        return Appraisal(found, str(outcome), self.states, self.many, self.miscoded)

    @property
    def sentence(self) -> str:
        """The finding in plain words, after any doubts about the test."""
        return " ".join([*self.doubts, self.reading().sentence])

    @property
    def later_warnings(self) -> tuple[str, ...]:
        """Those that follow the finding."""
        return self.warnings[len(self.doubts) :]

    @property
    def test(self) -> str:
        """Which test this was, to follow "tested"."""
        if self.folds:
            return f"by {self.folds}-fold cross-validation"
        shared = f" that shares {self.many} with the first" if self.n_also_fitted else ""
        return f"on a second data set{shared}"

    @property
    def method(self) -> str:
        """Who was predicted for, and by what."""
        who, unit = f"{self.n_subjects:,} {self.many}", self.time_unit
        how = self.test if self.folds else f"of {self.test.removeprefix('on ')}"
        horizon = with_unit(short(self.horizon), unit)
        return f"Tested on {who} {how}, with a horizon of {horizon}, {self.outset.describe(unit)}."

    @property
    def comparison(self) -> str | None:
        """Which of two models predicts better."""
        if (gap := self.difference) is None or self.miscoded:
            return None
        first, second = self.performances
        finding = {-1: f"{first} predicts better", 1: f"{second} predicts better"}
        estimate, lower, upper = (
            number(value and round(value, DECIMALS), 2)
            for value in (gap.estimate, gap.lower, gap.upper)
        )
        said = f"the Brier score of {first} minus that of {second} is {estimate}"
        if estimate == "0" and {lower, upper} <= {"0", number(None)}:
            return f"The two predict alike: {said}."
        winner = finding.get(sign(gap), "Neither predicts clearly better")
        return f"{winner}: {said} (95% interval {lower} to {upper})."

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
            each.performance.to_dict()
            | {"verdict": each.verdict, "sentence": " ".join([*self.doubts, each.sentence])}
            for each in readings
        )
        if self.difference:
            first |= {"versus": others[0], "brier_difference": self.difference.to_dict()}
        return first | {
            "method": self.method,
            "horizon": self.horizon,
            "landmark": self.outset.landmark,
            "start": self.outset.start,
            "elapsed": self.outset.elapsed,
            "time_unit": self.time_unit,
            "folds": self.folds,
            "seed": self.seed,
            "n_subjects": self.n_subjects,
            "n_censored": self.n_censored,
            "n_also_fitted": self.n_also_fitted,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            **self._file_entry(),
        }

    def plot(self, kind: str = "calibration") -> "Figure":
        """A Plotly figure of "calibration", with a panel for each state."""
        return self._plot(kind)

    def _headline(self) -> str:
        return f"{self.sentence} {self.method}"

    def _cautions(self) -> list[str]:
        return [*self.later_warnings, *self.notes]

    def _shown(self) -> pd.DataFrame:
        return self.summary()
