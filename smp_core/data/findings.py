"""What loading found, asked and did."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from smp_core.arrays import Integers
from smp_core.data.ledger import ColumnUse, Step
from smp_core.data.mapping import DataMapping
from smp_core.data.remedies import PROBLEMS
from smp_core.errors import DataError, listing


class AmbiguityError(DataError):
    """A file that can be read in several ways. Each answer is a change to the mapping."""

    def __init__(
        self,
        question: str,
        answers: Mapping[str, Mapping[str, Any]],
        recommended: str | None = None,
    ) -> None:
        self.question, self.answers = question, answers
        self.recommended = recommended or next(iter(answers))
        choices = [
            f"{json.dumps(answers[answer], ensure_ascii=False)} ({answer}"
            + ("; recommended)" if answer == self.recommended else ")")
            for answer in self.best_first[:6]
        ]
        super().__init__(f"{question} Answer in the mapping with {' or '.join(choices)}.")

    @property
    def best_first(self) -> list[str]:
        return sorted(self.answers, key=lambda answer: answer != self.recommended)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.answers, self.recommended)


@dataclass(frozen=True, eq=False)
class Finding:
    """One kind of problem, where it is, and what was done about it."""

    key: str  # into PROBLEMS, and the key of its remedy in the mapping
    detail: str
    rows: Integers  # the file's own row numbers
    subjects: "pd.Index[Any]"  # one per row
    options: tuple[str, ...]
    remedy: str | None  # as chosen by the user
    blocks: bool  # whether loading needs a remedy
    recommended: str = ""  # one of the options

    @property
    def title(self) -> str:
        return PROBLEMS[self.key].title

    @property
    def unsettled(self) -> bool:
        return self.blocks and self.remedy is None

    @property
    def awaits_answer(self) -> bool:
        """Also true of a doubt that does not stop loading, but changes the numbers."""
        return self.remedy is None and (self.blocks or self.key in ("missing_codes", "open_dates"))

    @property
    def action(self) -> str | None:
        return self.remedy and PROBLEMS[self.key].remedies[self.remedy]

    @property
    def where(self) -> str:
        shown = ", ".join(map(str, self.rows[:8]))
        if len(self.rows) > 8:
            return f"{len(self.rows):,} rows: {shown} and {len(self.rows) - 8:,} more"
        return f"row {shown}" if len(self.rows) == 1 else f"rows {listing(self.rows)}"

    @property
    def sentence(self) -> str:
        done = f" Remedy: {self.action}." if self.action else ""
        return f"{self.title} ({self.where}). {self.detail}{done}"

    @property
    def advice(self) -> str:
        remedies = PROBLEMS[self.key].remedies
        choices = " or ".join(
            f'"{key}" ({remedies[key]}' + ("; recommended)" if key == self.recommended else ")")
            for key in self.options
        )
        return (
            "Correct the file, or choose a remedy on the Data page or in the mapping, "
            f'as {{"remedies": {{"{self.key}": "{self.recommended}"}}}}: {choices}.'
        )


@dataclass(frozen=True, eq=False)
class DataReport:
    mapping: DataMapping  # the user's, with the layout and columns that were detected
    rows_read: int
    steps: tuple[Step, ...]
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    state_labels: tuple[str, ...]  # the file's label for each of the stays' states
    covariate_kinds: Mapping[str, str]  # how each column without a role was taken
    levels: Mapping[str, tuple[str, ...]]  # of categorical covariates, before any subgroup
    has_dates: bool
    outcomes: tuple[str, ...] = ()  # covariates that were not known when the stays began
    columns: Mapping[str, ColumnUse] = field(default_factory=dict)  # all of the file's
    unused_events: tuple[str, ...] = ()  # columns that look like an event, and are in no state
    fills: Mapping[str, float | str] = field(default_factory=dict)  # what a gap is filled with
