"""Baseline covariates that are kept apart: in another table, or in rows of their own."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, Mask
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.table import BLANK, Column, Table
from smp_core.data.cells.vocabulary import MISSING, is_redcap, names_a_subject
from smp_core.data.hints import in_mapping
from smp_core.data.mapping import DataMapping
from smp_core.data.readers.grid import UNNAMED
from smp_core.errors import DataError, listing
from smp_core.text.numerals import counted


def with_baseline_table(table: Table, mapping: DataMapping) -> Table:
    """The table with the columns of its baseline table, joined by subject."""
    second, name = table.baseline, mapping.columns.get("id")
    if second is None:
        return _without_baseline(table, mapping)
    if name is None:
        raise DataError("Baseline covariates are joined by subject. Choose the Subject column.")
    subject = table.column(name)
    key = _subject_column(second, subject, mapping)
    notes = [f"Baseline covariates: {note}" for note in second.notes if "are read from" not in note]
    rows = _rows_of_subjects(second, key, subject, notes)
    others = [c for c in second.columns.values() if c is not key and not c.name.startswith(UNNAMED)]
    added = {c.name: c.take(rows) for c in others if table.find(c.name) is None}
    if twice := [repr(column.name) for column in others if column.name not in added]:
        notes.append(f"Both tables have {listing(twice)}. The baseline table's is not used.")
    source = mapping.baseline_file or second.sheet or "the baseline table"
    notes.append(f"Joined by {name!r} from {source}: {listing(map(repr, added)) or 'nothing'}.")
    return replace(table, columns=table.columns | added, notes=(*table.notes, *notes))


def _without_baseline(table: Table, mapping: DataMapping) -> Table:
    if mapping.baseline_file:
        raise DataError(
            f"The baseline covariates are in a second file, {mapping.baseline_file}. Add it under "
            "Baseline covariates" + in_mapping('"baseline_file"; give it with --baseline') + "."
        )
    if table.spare_sheet is None:
        return table
    note = (
        f"{table.spare_sheet!r} has one row per subject and is not used. To join its columns, "
        "choose it under Baseline covariates"
        + in_mapping(f'"baseline_sheet": "{table.spare_sheet}"')
    )
    return replace(table, notes=(*table.notes, f"{note}."))


def _subject_column(second: Table, subject: Column, mapping: DataMapping) -> Column:
    if mapping.baseline_id:
        return second.column(mapping.baseline_id)
    if same := second.find(subject.name):
        return same
    named = [column for column in second.columns.values() if names_a_subject(column.name)]
    if len(named) == 1:
        return named[0]
    ours = set(_bare(subject.labels))
    shared = {c.name: len(ours.intersection(_bare(c.labels))) for c in second.columns.values()}
    if not (names := sorted(filter(shared.get, shared), key=lambda name: -shared[name])):
        raise DataError(
            f"No column of the baseline covariates holds the subjects of {subject.name!r}."
        )
    raise AmbiguityError(
        "Which column of the baseline covariates names the subject?",
        {f"The column {name!r}": {"baseline_id": name} for name in names[:6]},
    )


def _bare(labels: list[str]) -> list[str]:
    """A spreadsheet turns 007 into 7, and other software into 7.0."""
    return [re.sub(r"^0*(\d+?)(\.0+)?$", r"\1", label).casefold() for label in labels]


def _rows_of_subjects(second: Table, key: Column, subject: Column, notes: list[str]) -> Integers:
    """For each row of the data, its subject's row of the baseline table, or BLANK."""
    named = np.flatnonzero(~key.among(MISSING))
    first = _first_rows(key.codes, named, len(key.entries))
    for column in second.columns.values():
        differs = column.codes[named] != column.codes[first[key.codes[named]]]
        if differs.any() and not column.name.startswith(UNNAMED):
            row = named[differs][:1]
            raise DataError(
                f"The baseline covariates have the subject {key.quote(row)} twice, with another "
                f"{column.name!r} in row {second.rows[row[0]]}. Keep one row for each subject."
            )
    theirs, ours = key.entries.to_pylist(), subject.entries.to_pylist()
    found = pd.Index(theirs).get_indexer(pd.Index(ours))
    if (found < 0).any() and (bare := pd.Index(_bare(theirs))).is_unique:
        loose = bare.get_indexer(pd.Index(_bare(ours)))
        if len(set(_bare(ours))) == len(ours) and (loose != found).any():
            notes.append("Subjects are matched to their baseline rows despite case and zeros.")
            found = loose
    if (found < 0).all():
        raise DataError(
            f"No subject of {subject.name!r} is in the column {key.name!r} of the baseline "
            "covariates. Check that both tables name their subjects alike."
        )
    if lacking := int((found < 0).sum()):
        notes.append(f"No baseline row for {counted(lacking, 'subject')}.")
    if spare := len(theirs) - int((found >= 0).sum()):
        notes.append(f"The baseline covariates have {counted(spare, 'subject')} with no stays.")
    return subject.per_row(first[found], BLANK)


def _first_rows(subjects: Integers, rows: Integers, count: int) -> Integers:
    """Each subject's first of the rows, or BLANK. A last entry serves rows without a subject."""
    first = np.full(count + 1, BLANK)
    first[subjects[rows[::-1]]] = rows[::-1]
    first[-1] = BLANK
    return first


def with_forms_on_one_row(table: Table, mapping: DataMapping) -> Table:
    """A REDCap export in which each of a subject's rows fills in other columns is one wide row."""
    if mapping.layout not in (None, "wide") or not any(map(is_redcap, table.columns)):
        return table
    subject = table.column(mapping.columns.get("id") or next(iter(table.columns)))
    first = _first_rows(subject.codes, np.arange(len(table)), len(subject.entries))[:-1]
    if len(first) == len(table) or (subject.codes == BLANK).any():
        return table
    columns = {}
    for name, column in table.columns.items():
        rows = np.flatnonzero(_has_value(column))
        source = _first_rows(subject.codes, rows, len(first))
        if (column.codes[rows] == column.codes[source[subject.codes[rows]]]).all():
            columns[name] = column.take(source[:-1])
        elif not is_redcap(name) and not name.endswith("_complete"):
            return table
    note = "Each subject's rows fill in different columns, and are read as one row."
    return replace(table, columns=columns, rows=table.rows[first], notes=(*table.notes, note))


def with_baseline_rows_spread(table: Table, mapping: DataMapping) -> Table:
    """Rows that only describe a subject, as REDCap's first does, give the rest their values."""
    name = mapping.columns.get("id")
    roles = [x for role, x in mapping.columns.items() if x and role not in ("id", "end")]
    if mapping.layout == "wide" or name is None or not roles:
        return table
    redcap = any(map(is_redcap, table.columns))
    apart = np.ones(len(table), dtype=bool)
    for role in sorted(roles, key=lambda role: len(table.column(role).head(100).entries)):
        apart &= _has_value(table.column(role)) == 0
        if not apart.any() and not redcap:
            return table
    subject = table.column(name)
    apart &= subject.codes != BLANK
    free = [c for c in table.columns.values() if c.name not in (name, *roles)]
    filled = {column: _has_value(column) for column in free if not is_redcap(column.name)}
    only_there = any(has.any() and not has[~apart].any() for has in filled.values())
    if apart.all() or not (redcap or only_there):
        return table
    kept = np.flatnonzero(~apart)
    sources = {c: _source_rows(subject, has, apart, redcap)[kept] for c, has in filled.items()}
    columns = {x: column.take(sources.get(column, kept)) for x, column in table.columns.items()}
    notes = []
    if apart.any():
        notes.append(
            f"Rows with no time or state describe a subject: row {listing(table.rows[apart])}."
        )
    if spread := [repr(c.name) for c, rows in sources.items() if (rows != kept).any()]:
        notes.append(f"Each subject's baseline value of {listing(spread)} holds for its stays.")
    if idle := len(np.setdiff1d(subject.codes[apart], subject.codes[kept])):
        notes.append(f"Left out, with a baseline row and nothing more: {counted(idle, 'subject')}.")
    return replace(table, columns=columns, rows=table.rows[kept], notes=(*table.notes, *notes))


def _has_value(column: Column) -> Mask:
    return ~column.among(MISSING) | column.unknown


def _source_rows(subject: Column, has: Mask, apart: Mask, redcap: bool) -> Integers:
    """Per row, the row to take a column's value from."""
    every, count = np.arange(len(has)), len(subject.entries)
    opens = _first_rows(subject.codes, every[~apart], count)[subject.codes] == every
    baseline = apart
    if redcap and not has[~apart & ~opens].any():  # The first visit may be the baseline row.
        baseline = apart | opens
    source = _first_rows(subject.codes, every[baseline & has], count)[subject.codes]
    measured_later = np.isin(subject.codes, subject.codes[has & ~baseline])
    return np.where(~has & (source != BLANK) & (opens | ~measured_later), source, every)
