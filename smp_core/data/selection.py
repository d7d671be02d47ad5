"""The subgroup and reference levels: settled once, for every model."""

from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Mask, latest
from smp_core.data.cells.table import tally
from smp_core.data.draft import Draft, totals, without
from smp_core.data.mapping import Range
from smp_core.data.missing_covariates import MISSING_LEVEL
from smp_core.data.scan import Scan
from smp_core.errors import DataError, listing


def describe_condition(name: str, condition: tuple[str, ...] | Range) -> str:
    if not isinstance(condition, Range):
        return f"{name} is {' or '.join(condition)}"
    bounds = ("at least", condition.min), ("at most", condition.max)
    said = [f"{words} {bound:g}" for words, bound in bounds if bound is not None]
    return f"{name} is {' and '.join(said) or 'known'}"


def keep_subgroup(scan: Scan, draft: Draft, covariates: pd.DataFrame) -> tuple[Draft, pd.DataFrame]:
    if not scan.mapping.subgroup:
        return draft, covariates
    inside = np.ones(len(draft), dtype=bool)
    for name, condition in scan.mapping.subgroup.items():
        column = scan.table.column(name).name
        if column not in covariates:
            raise DataError(
                f"The subgroup is chosen by {name!r}, which is not a covariate. "
                "Mark it as numeric or categorical, or remove the condition."
            )
        inside &= _meets(covariates[column], condition)
    if scan.mapping.is_of_visits:  # leaving out some visits would join the ones around them
        inside = inside[latest(draft.first)]
    said = listing(describe_condition(*item) for item in scan.mapping.subgroup.items())
    if not inside.any():
        raise DataError(f"No stay is in the subgroup where {said}. Widen it.")
    scan.notes.append(f"Only the subgroup where {said} is used.")
    draft = without(scan, draft, ~inside)
    reason = f"Outside the subgroup where {said}"
    scan.count_rows(f"In the subgroup where {said}", reason, "subgroup", **totals(scan, draft))
    return draft, covariates[inside].reset_index(drop=True)


def _meets(values: "pd.Series[Any]", condition: tuple[str, ...] | Range) -> Mask:
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    if isinstance(condition, Range):
        if categorical:
            raise DataError(f"{values.name!r} is categorical: give the subgroup a list of levels.")
        low = -np.inf if condition.min is None else condition.min
        return values.between(low, np.inf if condition.max is None else condition.max).to_numpy()
    if not categorical:
        numbers = pd.to_numeric(pd.Series(condition, dtype=object), errors="coerce")
        return values.isin(numbers.dropna()).to_numpy()
    if unknown := [repr(level) for level in condition if level not in values.cat.categories]:
        raise DataError(
            f"The subgroup asks for {listing(unknown)} in {values.name!r}. "
            f"Use some of {listing(map(repr, values.cat.categories))}."
        )
    return values.isin(condition).to_numpy()


def with_reference_levels(scan: Scan, covariates: pd.DataFrame) -> pd.DataFrame:
    """Unused categories dropped, and the reference level first."""
    wanted = {
        scan.table.column(name).name: level for name, level in scan.mapping.reference_levels.items()
    }
    for name in covariates.select_dtypes("category"):
        values = covariates[name]
        known = list(values.cat.categories)
        uses = tally(values.cat.codes.to_numpy(int), len(known))
        levels = [level for level, count in zip(known, uses, strict=True) if count]
        reference = wanted.get(str(name))
        if reference in levels:
            levels.insert(0, levels.pop(levels.index(reference)))
        elif reference in known or reference == MISSING_LEVEL:
            scan.notes.append(
                f"No stay that is kept has the reference level {reference!r} of {name!r}, "
                "so the first level takes its place."
            )
        elif reference is not None:
            raise DataError(
                f"The reference level {reference!r} is not in the column {name!r}. "
                f"Use one of {listing(map(repr, levels))}."
            )
        covariates[name] = values.cat.set_categories(pd.Index(levels, dtype=object))
    return covariates
