"""Covariates with empty cells. Each column has a remedy of its own, for every model."""

from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Mask, middle_values
from smp_core.data.draft import Draft, leave_out
from smp_core.data.remedies import PROBLEMS, remedy_key
from smp_core.data.scan import Scan
from smp_core.errors import DataError
from smp_core.text.numerals import counted

MISSING_LEVEL = "Missing"
_KEY = "missing_covariates"
_FILLS = ("fill", "typical")
_MOST_TO_FILL = 0.2  # of the subjects; beyond it, one value in every gap distorts the effect
_FEWEST_FOR_A_LEVEL = 20  # subjects; a smaller category would often have no events


def settle_missing(
    scan: Scan, draft: Draft, covariates: pd.DataFrame
) -> tuple[Draft, pd.DataFrame]:
    remedies = scan.mapping.remedies
    settled: dict[str, Any] = {}
    incomplete: dict[str, Mask] = {}  # by the key of the remedy that leaves these rows out
    for name in map(str, covariates):
        values, own = covariates[name], remedy_key(_KEY, name)
        key = own if own in remedies else _KEY
        if remedies.get(key) in _FILLS:  # also without a gap, since a second file may have one
            _learn_fill(scan, draft, values, remedies[key])
        remedy = _flag(scan, draft, values) if values.hasnans else None
        if remedy == "drop_columns":
            scan.reasons[name] = "it has missing values"
            continue
        if remedy in _FILLS:
            values = _filled(scan, values)
        elif remedy == "carry_forward":
            values = values.groupby(draft.subject).ffill()
        if remedy and values.hasnans:
            incomplete[key] = incomplete.get(key, False) | values.isna().to_numpy()
        settled[name] = values
    kept = np.ones(len(draft), dtype=bool)
    for key, rows in incomplete.items():
        dropped = draft.whole_subjects(rows[kept])
        draft = leave_out(scan, draft, dropped, key)
        kept[kept] = ~dropped
    covariates = pd.DataFrame(settled, index=covariates.index, copy=False)
    return draft, covariates if kept.all() else covariates[kept].reset_index(drop=True)


def _flag(scan: Scan, draft: Draft, values: "pd.Series[Any]") -> str | None:
    name, gaps = str(values.name), values.isna().to_numpy()
    subjects = scan.ledger.count(draft.subject[draft.whole_subjects(gaps) & draft.first])
    detail = f"The column {name!r} has no value for {counted(subjects, 'subject')}."
    if not {_KEY, remedy_key(_KEY, name)} & set(scan.mapping.remedies):
        detail += " No model can use it until a remedy is chosen."
    is_categorical = isinstance(values.dtype, pd.CategoricalDtype)
    options = [x for x in PROBLEMS[_KEY].remedies if is_categorical or x != "typical"]
    everyone, rows = (scan.ledger.count(x) for x in (draft.subject[draft.first], draft.subject))
    if not gaps[draft.first].any():
        best = "carry_forward"
    elif min(subjects / everyone, scan.ledger.count(draft.subject[gaps]) / rows) > _MOST_TO_FILL:
        best = "drop_columns"
    else:
        best = "typical" if is_categorical and subjects < _FEWEST_FOR_A_LEVEL else "fill"
    remedies = scan.mapping.remedies
    if remedies.get(remedy_key(_KEY, name), remedies.get(_KEY)) == "typical":
        options = list(PROBLEMS[_KEY].remedies)  # For numbers it is the same as "fill".
    return scan.flag(_KEY, draft.row[gaps], detail, options, False, best, name)


def _learn_fill(scan: Scan, draft: Draft, values: "pd.Series[Any]", remedy: str) -> None:
    """Over subjects, not rows. The median is a value that occurs: never 0.5 for yes or no."""
    name, is_categorical = str(values.name), isinstance(values.dtype, pd.CategoricalDtype)
    if (given := scan.mapping.fill_values.get(name)) is not None:
        if not is_categorical and isinstance(given, str):
            raise DataError(f'"fill_values" has the text {given!r} for {name!r}. Give a number.')
        scan.fills[name] = f"{given:g}" if is_categorical and not isinstance(given, str) else given
    elif is_categorical and remedy == "fill":
        scan.fills[name] = MISSING_LEVEL
    elif not (known := values.groupby(draft.subject).first().dropna()).empty:
        weights = np.ones(len(known)) if scan.weights is None else scan.weights[known.index]
        scan.fills[name] = (
            str(known.cat.categories[int(np.bincount(known.cat.codes, weights).argmax())])
            if is_categorical
            else middle_values(known.to_numpy(float), weights)[0]
        )


def _filled(scan: Scan, values: "pd.Series[Any]") -> "pd.Series[Any]":
    name = str(values.name)
    if (fill := scan.fills.get(name)) is None:
        raise DataError(f"The column {name!r} has no value to fill in with. Leave it out.")
    if isinstance(fill, str) and fill not in values.cat.categories:
        values = values.cat.add_categories([fill])
    if fill != MISSING_LEVEL:
        typical = "its commonest category" if isinstance(fill, str) else "its median"
        source = "the value given" if name in scan.mapping.fill_values else typical
        shown = repr(fill) if isinstance(fill, str) else f"{fill:.6g}"
        scan.notes.append(f"Missing values of {name!r} are set to {source}, {shown}.")
    return values.fillna(fill)
