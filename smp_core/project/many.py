"""A file of subjects as Predict shows it: their own columns, then one row of results for each."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats
from smp_core.data.cells.table import Column
from smp_core.data.mapping import DataMapping
from smp_core.errors import listing
from smp_core.fitting import Fit
from smp_core.graph import StateStyles
from smp_core.prediction.each import predicted_rows
from smp_core.prediction.patient_file import PatientFile
from smp_core.prediction.patients import Patients, entry_column, read_patients
from smp_core.prediction.request import checked_times, uses_study_time
from smp_core.process.covariates import ENTRY_TIME, HISTORY
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.checks import Checks, file_check
from smp_core.project.validating import ProjectValidation
from smp_core.tables.formats import Format, Header, table, unrounded
from smp_core.tables.profiles import Question, usual_entry
from smp_core.text.numerals import titled

ROW, PROBLEM, CAUTION = "Row in the file", "Why there is no prediction", "Caution"
START, MODEL, NOTES = "Predicted from", "Predicted by", "Notes on all rows"
_ELAPSED, _STUDY_TIME, _HORIZON = "Time already there", "At study time", "Looking ahead"
_OURS = ROW, PROBLEM, CAUTION, START, MODEL, NOTES, _ELAPSED, _STUDY_TIME, _HORIZON, "In “.*”"
_RESULT = re.compile(rf"({'|'.join(_OURS)})( \(.*\))?")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
ROWS_NAMED = 12


@dataclass(frozen=True, eq=False)
class ManyResults:
    given: pd.DataFrame  # the file's cells as text, with plain numbers where any were read
    results: pd.DataFrame  # a row for each of them
    notes: tuple[str, ...]
    doubts: tuple[str, ...]  # what could change every row's answer
    faults: pd.DataFrame  # each kind of problem, with its count and its first rows
    asked: pd.DataFrame  # each row's times, and the horizon

    @property
    def problems(self) -> pd.DataFrame:
        return self.results.loc[self.results[PROBLEM] != "", [ROW, PROBLEM]]

    @property
    def cautions(self) -> pd.DataFrame:
        return self.results.loc[self.results[CAUTION] != "", [ROW, CAUTION]]

    def download(self, model: str, checks: Iterable[str] = ()) -> pd.DataFrame:
        """Says what was asked of which model, and reads as the file did if it comes back."""
        results = unrounded(self.results)
        asked = self.asked.assign(**{MODEL: model})
        parts = self.given, results[[ROW, START]], asked, results.drop(columns=[ROW, START])
        notes = pd.Series([" ".join([*self.doubts, *self.notes, *checks])], name=NOTES)
        return pd.concat([*parts, notes], axis=1)


def checks_of(answer: Answer, fit: Fit) -> list[str]:
    """What Predict says of the file and the model. It begins no validation."""
    checks = Checks(answer)
    found = [file_check(answer.analysis), checks.model]
    if ProjectValidation(answer).already():
        found.append(checks.validation)
    return [
        "What follows is about the model, and the file that it was fitted to.",
        *(check.text for check in found if check),
        *fit.warnings,
        answer.analysis.noun.disclaimer,
    ]


def example_file(analysis: Analysis, fit: Fit) -> pd.DataFrame:
    """The project's own subjects, in the form that a file should have."""
    question = analysis.question
    now: dict[str, object] = {"start": question.start, "elapsed": question.elapsed}
    if question.study_time is not None and uses_study_time(fit):
        now["study_time"] = question.study_time
    return pd.DataFrame(
        {"name": analysis.names[who]}
        | {HISTORY.get(z, z): value for z, value in profile.items() if z in fit.process.covariates}
        | now
        for who, profile in analysis.profiles.items()
    )


def predict_many(
    fit: Fit,
    question: Question,
    content: bytes,
    styles: StateStyles,
    mapping: DataMapping | None = None,
) -> ManyResults:
    """The question's state and times stand in for those that the file does not give."""
    file = _without_results(PatientFile.read(fit, content, mapping), mapping)
    elapsed = None if entry_column(file) else question.elapsed
    patients = read_patients(file, question.start, elapsed, None, _entries(fit, question))
    found = predicted_rows(fit, patients, file.table.rows, checked_times([question.horizon]))
    states = list(fit.process.states)
    chances = found["estimate"].to_numpy().reshape(-1, len(states))
    each = found.iloc[:: len(states)]
    start = np.where(patients.usable, np.array(states, dtype=object)[patients.start], "")
    columns: dict[str, object] = {ROW: file.table.rows, START: start}
    for state in styles.sorted(states):
        columns[Header(f"In “{state}”", Format.PERCENT)] = chances[:, states.index(state)]
    columns |= {PROBLEM: each["problem"].to_numpy(), CAUTION: each["warning"].to_numpy()}
    results = table(columns)
    return ManyResults(
        _given(file),
        results,
        tuple(dict.fromkeys(file.notes)),
        tuple(file.doubts),
        _faults(file, results[PROBLEM][patients.usable]),
        _asked(fit, patients, question.horizon),
    )


def _without_results(file: PatientFile, mapping: DataMapping | None) -> PatientFile:
    """Those of an earlier download, which follow the user's own columns."""
    names = list(file.table.columns)
    first = next((names.index(name) for name in (ROW, START, PROBLEM) if name in names), None)
    if first is None:
        return file
    earlier = set(filter(_RESULT.fullmatch, names[first:])) - set(file.fit.process.covariates)
    kept = {name: column for name, column in file.table.columns.items() if name not in earlier}
    notes = (*file.table.notes, "The file's earlier predictions are replaced.")
    own = replace(file.table, columns=kept, notes=notes)
    return PatientFile(file.fit, own, mapping.decimal if mapping else None)


def _entries(fit: Fit, question: Question) -> dict[str, float]:
    if not uses_study_time(fit):
        return {}
    entries = {state: usual_entry(fit, state) for state in fit.process.exits}
    if question.study_time is not None:
        entries[question.start] = question.study_time - question.elapsed
    return entries


def _given(file: PatientFile) -> pd.DataFrame:
    """A CSV file keeps neither a duration's unit nor what a comma in a number meant."""
    claimed = [file.covariate_column(name) for name in file.fit.process.covariates]
    given = {}
    for name, column in file.table.columns.items():
        title = titled(name, column.unit) if column.unit and column not in claimed else name
        given[title] = _plain_cells(column, file.numbers.get(column))
    return pd.DataFrame(given, index=pd.RangeIndex(len(file.table)))


def _plain_cells(column: Column, numbers: Floats | None) -> list[str]:
    written = column.cells(np.arange(column.size))
    if numbers is None:
        return written
    for row in np.flatnonzero(~np.isnan(numbers)).tolist():
        if column.value_labels or not written[row].isalpha():  # "Yes" reads as it did
            written[row] = repr(float(numbers[row])).removesuffix(".0")
            written[row] += "0" if _LIKE_THOUSANDS.fullmatch(written[row]) else ""
    return written


def _faults(file: PatientFile, of_solving: "pd.Series[str]") -> pd.DataFrame:
    kinds = [(fault.summary, fault.rows) for fault in file.faults]
    for why in filter(None, of_solving.unique()):
        kinds.append((why, of_solving.index[of_solving == why].to_numpy()))
    return table(
        [
            {
                "What is wrong": what,
                "Rows": len(rows),
                "Where in the file": listing(file.table.rows[rows], ROWS_NAMED),
            }
            for what, rows in kinds
        ]
    )


def _asked(fit: Fit, patients: Patients, horizon: float) -> pd.DataFrame:
    spent = np.where(patients.usable, patients.elapsed, np.nan)
    times = {_ELAPSED: spent}
    if uses_study_time(fit):
        times[_STUDY_TIME] = spent + patients.columns[ENTRY_TIME]
    times[_HORIZON] = np.full(len(spent), horizon)
    return pd.DataFrame({titled(name, fit.data.time_unit): x for name, x in times.items()})
