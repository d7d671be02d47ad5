"""What loading found, asked and did."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from smp_core.common.arrays import Integers
from smp_core.data.ledger import ColumnUse, Step
from smp_core.data.mapping import DataMapping
from smp_core.data.remedies import PROBLEMS, remedy_key
from smp_core.errors import listing

_DOUBTS = (
    *("missing_codes", "open_dates", "missing_covariates"),
    *("undated_events", "denied_events", "impossible_times"),
)


@dataclass(frozen=True, eq=False)
class Finding:
    """One kind of problem, where it is, and what was done about it."""

    key: str  # into PROBLEMS
    detail: str
    rows: Integers  # the file's own row numbers
    subjects: "pd.Index[Any]"  # one per row
    options: tuple[str, ...]
    remedy: str | None  # as chosen by the user
    blocks: bool  # whether loading needs a remedy
    recommended: str = ""  # one of the options; empty where none is safe
    column: str | None = None  # where each column has a remedy of its own
    objections: Mapping[str, str] = field(default_factory=dict)  # option -> why it is not safe

    @property
    def remedy_key(self) -> str:
        return remedy_key(self.key, self.column)

    @property
    def title(self) -> str:
        return PROBLEMS[self.key].title

    @property
    def unsettled(self) -> bool:
        return self.blocks and self.remedy is None

    @property
    def awaits_answer(self) -> bool:
        """Also true of a doubt that does not stop loading, but changes the numbers."""
        return self.remedy is None and (self.blocks or self.key in _DOUBTS)

    @property
    def leaves_doubt(self) -> bool:
        """About the subjects and events. A covariate with gaps only waits to be used."""
        return self.awaits_answer and self.key != "missing_covariates"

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
        example = json.dumps(
            {self.remedy_key: self.recommended or self.options[0]}, ensure_ascii=False
        )
        return (
            f"{self.caveat}Correct the file, or choose a remedy on the Data page or in the "
            f'mapping, as {{"remedies": {example}}}: {choices}.'
        )

    @property
    def caveat(self) -> str:
        """Why nothing is recommended, with a space after it; or nothing."""
        if self.recommended:
            return ""
        why = next(iter(self.objections.values()), "")
        return f"No remedy is safe to recommend{f': the usual one {why}' if why else ''}. "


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
