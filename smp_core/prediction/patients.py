"""What a table of patients says of each: the covariates, the present state and the times."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.common.json_values import MODEL
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import MISSING
from smp_core.data.readers.grid import UNNAMED
from smp_core.errors import ModelError, listing
from smp_core.fitting import Fit
from smp_core.prediction.late_entry import has_late_entry
from smp_core.prediction.patient_file import PatientFile, data_mapping, matched
from smp_core.prediction.request import uses_study_time, usual_start
from smp_core.process.covariates import ENTRY_TIME, HISTORY, Columns
from smp_core.text.numerals import counted


@dataclass(frozen=True, eq=False)
class Patients:
    start: Integers  # index into the process's states
    elapsed: Floats
    columns: Columns
    problems: list[str]  # empty for a row that can be used

    @property
    def usable(self) -> Mask:
        return np.array([not problem for problem in self.problems], dtype=bool)


def read_patients(
    file: PatientFile,
    start: object,
    elapsed: object,
    study_time: object,
    entries: Mapping[str, float] | None = None,
) -> Patients:
    """The three stand in where the table has no such column or cell, or name its column.

    `entries` are the study times at which each state was entered, for rows that do not say.
    """
    columns, entry = _covariates(file), entry_column(file)
    states = _states(file, start, entry)
    if elapsed is None and entry:
        file.notes.append(f"Each row starts at its own time in the column {entry.name!r}.")
        elapsed = entry.name
    spent = np.nan_to_num(_times(file, "elapsed", elapsed))
    if uses_study_time(file.fit):
        columns[ENTRY_TIME] = _entered(file, study_time, spent, states, entries, columns)
    for name in file.fit.process.covariates:
        if name not in columns:
            columns[name] = np.zeros(len(states))
            file.doubts.append(
                f"The model uses “{HISTORY[name]}”, and the table has no column of that name. "
                "Every row is taken to have none."
            )
    return Patients(states, spent, columns, file.problems())


def entry_column(file: PatientFile) -> Column | None:
    """Where a table laid out like data with delayed entry says when each row came to be observed.

    None if it has a column `elapsed`, which says the same outright.
    """
    if not has_late_entry(file.fit.data) or file.unclaimed("elapsed"):
        return None
    mapping = data_mapping(file.fit)
    names = ["entry", mapping.columns.get("entry")]
    if mapping.remedies.get("late_start") != "new_stay":
        names.append(mapping.columns.get("start"))
    return next(filter(None, (file.unclaimed(name) for name in names if name)), None)


def _covariates(file: PatientFile) -> dict[str, Floats]:
    covariates = file.fit.process.covariates
    found = {name: file.covariate_column(name) for name in covariates}
    if lacking := [repr(z) for z, column in found.items() if column is None and z not in HISTORY]:
        own = [repr(name) for name in file.table.columns if not name.startswith(UNNAMED)]
        raise ModelError(
            f"The table has no column {listing(lacking)}, which the model needs. "
            + (f"It has {listing(own, 20)}." if own else "It has no column names.")
        )
    return {z: file.covariate(column, covariates[z]) for z, column in found.items() if column}


def _states(file: PatientFile, given: object, entry: Column | None) -> Integers:
    states, name = file.fit.process.states, None if given is None else str(given)
    codes = _state_codes(file.fit)
    if name is None or name in states:
        column = _state_column(file, codes, entry, name or usual_start(file.fit))
    elif (column := file.table.find(name)) is None:
        known = listing(map(repr, states), 20)
        raise ModelError(f"There is no state {name!r} to start from. Use one of {known}.")
    default = name if name in states else usual_start(file.fit)
    if column is None:
        return np.full(len(file.table), states.index(default))
    values = file.levels(column, codes, required=name not in states)
    file.notes.append(f"The present state is read from the column {column.name!r}.")
    if name in states:
        _note_defaults(file, column, values, f"“{name}”")
    return np.nan_to_num(values, nan=states.index(default)).astype(int)


def _state_codes(fit: Fit) -> dict[str, int]:
    """A state goes by its name, or else by what the data file calls it."""
    codes = {state: code for code, state in enumerate(fit.process.states)}
    labels = fit.data.report.state_labels if fit.data.report else ()
    own = {x: codes[s] for x, s in zip(labels, fit.data.states, strict=False) if s in codes}
    own |= {x: own[same] for x, same in data_mapping(fit).same_states.items() if same in own}
    return codes | {label: code for label, code in own.items() if label not in codes}


def _state_column(
    file: PatientFile, codes: Mapping[str, int], entry: Column | None, default: str
) -> Column | None:
    """A column called `start` may hold dates, and one called `state` addresses."""
    names = ["start", "state"]
    if entry:
        names += ["from", data_mapping(file.fit).columns.get("from") or "from"]
    passed_over = []
    for column in dict.fromkeys(filter(None, map(file.unclaimed, names))):
        if column is entry:
            continue
        known = ~np.isnan(matched(column, codes)[0])
        filled = np.flatnonzero(known | (~column.among(MISSING) & file.whole))
        # Other numbers match numbered states here and there by chance; other words do not.
        by_name = (known & column.where(lambda label: not label[0].isdigit())).any()
        if by_name or (known.any() and 2 * known.sum() >= len(filled)):
            return column
        passed_over.append((column, filled))
    for column, filled in passed_over:
        if len(filled):
            file.doubts.append(
                f"The column {column.name!r} is not read, since it holds {column.quote(filled)} "
                f"and not the model's states. Every row starts in “{default}”."
            )
            return None
    return passed_over[0][0] if passed_over else None


def _times(file: PatientFile, name: str, given: object, optional: bool = False) -> Floats:
    """NaN where neither the table nor `given` says."""
    column, default = file.table.find(given) if isinstance(given, str) else None, np.nan
    if column is None:
        column = file.unclaimed(name)
        default = np.nan if given is None else MODEL.number(given, f'"{name}"', 0)
    if column is None:
        return np.full(len(file.table), default)
    values = file.times(column, required=bool(np.isnan(default)) and not optional)
    if not np.isnan(default):
        _note_defaults(file, column, values, f"{default:g}")
    return np.where(np.isnan(values), default, values)


def _entered(
    file: PatientFile,
    study_time: object,
    spent: Floats,
    states: Integers,
    entries: Mapping[str, float] | None,
    covariates: Columns,
) -> Floats:
    now = _times(file, "study_time", study_time, optional=entries is not None)
    file.report(now < spent * (1 - 1e-12), "The study time is less than the time already spent.")
    if ENTRY_TIME in covariates:
        otherwise = covariates[ENTRY_TIME]
    elif column := file.table.find(ENTRY_TIME):
        otherwise = file.times(column, required=True)
    else:
        by_state = [(entries or {}).get(state, 0.0) for state in file.fit.process.states]
        otherwise = np.array(by_state)[states]
        if entries is not None and np.isnan(now).any():
            file.notes.append(
                "This model depends on the time since the study's start. Where no column "
                "“study_time” gives it, the present state is taken to have been entered at the "
                "time that is set above for it, or else at the time that is usual in the data."
            )
    return np.where(np.isnan(now), otherwise, np.maximum(now - spent, 0))


def _note_defaults(file: PatientFile, column: Column, values: Floats, default: str) -> None:
    empty = np.isnan(values) & column.among(MISSING) & ~column.unknown & file.whole
    if count := int(empty.sum()):
        where = f"{column.name!r} is empty in {counted(count, 'row')}"
        file.notes.append(f"{where}, and is there taken to be {default}.")
