"""A second data set, put in the terms of the one that was fitted."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers
from smp_core.data import DataMapping, Stays
from smp_core.data.loading import Inspection, inspect_source
from smp_core.data.mapping import MappingSource, as_mapping
from smp_core.data.readers import Source
from smp_core.data.recommending import Recommendations, follow_recommendations
from smp_core.data.stays import CENSORED
from smp_core.errors import DataError, listing
from smp_core.process.covariates import HISTORY
from smp_core.text.numerals import UNKNOWN_UNIT

_GAPS = "missing_covariates"


def mapping_for_other(first: Stays) -> DataMapping:
    """The same mapping, less what belongs to the first file alone."""
    if first.report is None:
        return DataMapping(time_unit=None if first.time_unit == UNKNOWN_UNIT else first.time_unit)
    remedies = dict(first.report.mapping.remedies)
    if remedies.get(_GAPS) == "drop_columns":
        del remedies[_GAPS]  # the model needs its columns, whatever their gaps
    return replace(
        first.report.mapping,
        remedies=remedies,
        fill_values=dict(first.report.fills),
        baseline_file=None,
        baseline_sheet=None,
        reference_levels={},  # the fit has settled them, and the second file need not hold them
    )


def recommend_for_other(
    source: Source, mapping: MappingSource, baseline: Source | None = None
) -> Recommendations:
    """Answers what the first file left open, except missing covariates.

    A remedy of the second file's own would test another model than the one that was fitted.
    """

    def look(tried: DataMapping) -> Inspection:
        found = inspect_source(source, tried, baseline)
        return replace(found, findings=tuple(f for f in found.findings if f.key != _GAPS))

    return follow_recommendations(look, as_mapping(mapping))


def with_first_fills(other: Stays, first: Stays) -> Stays:
    """Stays that were loaded on their own have had their gaps filled with their own values."""
    if other.report is None or first.report is None or other.file_rows is None:
        return other
    covariates, fills = other.covariates.copy(), dict(other.report.fills)
    ours = {other.spelling(name): fill for name, fill in first.report.fills.items()}
    for finding in other.report.findings:
        if finding.key != _GAPS or (name := str(finding.column)) not in ours or name not in fills:
            continue
        fills[name], values = ours[name], covariates[name]
        gaps = np.isin(other.file_rows, finding.rows)
        if values.dtype == "category" or isinstance(ours[name], str):
            values = values.astype(object)
        covariates[name] = values.mask(gaps, ours[name]).astype(
            "category" if values.dtype == object else float
        )
    return replace(other, covariates=covariates, report=replace(other.report, fills=fills))


def aligned(other: Stays, first: Stays, states: tuple[str, ...], names: Iterable[str]) -> Stays:
    """With the fit's states, and the covariates in `names` coded as in the first data.

    A level that the first data lack becomes a missing value.
    """
    units = {unit.casefold().removesuffix("s") for unit in (first.time_unit, other.time_unit)}
    if len(units) > 1 and UNKNOWN_UNIT not in (first.time_unit, other.time_unit):
        raise DataError(
            f"The model counts time in {first.time_unit}, and the second data in "
            f"{other.time_unit}. Convert the second file's times."
        )
    if strange := [repr(state) for state in other.states if state not in states]:
        raise DataError(
            f"The second data have states that the model lacks: {listing(strange)}. Its states "
            f"are {listing(map(repr, states), 20)}. Use the same names in both files.",
            reason="The second data have states that the model lacks.",
        )
    wanted = list(dict.fromkeys(first.spelling(name) for name in names if name not in HISTORY))
    if lacking := [repr(name) for name in wanted if other.spelling(name) not in other.covariates]:
        reason = f"The second data have no covariate {listing(lacking)}, which the model needs."
        theirs = listing(map(repr, other.covariates), 20) or "none"
        raise DataError(f"{reason} Their covariates are: {theirs}.", reason=reason)
    recode = np.array([*map(states.index, other.states), CENSORED])
    columns = {z: _coded(other.covariates[other.spelling(z)], first.covariates[z]) for z in wanted}
    return replace(
        other,
        states=states,
        origin=recode[other.origin],
        destination=recode[other.destination],
        covariates=pd.DataFrame(columns, index=pd.RangeIndex(len(other))),
        time_unit=first.time_unit,
    )


def unknown_levels(other: Stays, first: Stays, name: str) -> np.ndarray:
    """Per row, the entry if the first data lack that level, and otherwise an empty text."""
    values = other.covariates[other.spelling(name)]
    codes, labels, known = _levels(values, first.covariates[first.spelling(name)])
    return np.append(np.where(known < 0, labels, ""), "").astype(object)[codes]


def _levels(
    values: "pd.Series[Any]", like: "pd.Series[Any]"
) -> tuple[Integers, list[str], Integers]:
    """Each row's entry, the entries' texts, and their places among the levels of `like`.

    A column of 1, 2 and 3+ is read as numbers in a file where nobody has 3+.
    """
    codes, entries = pd.factorize(values)
    labels = [f"{x:.15g}" if isinstance(x, float) else str(x) for x in entries]
    return codes, labels, like.cat.categories.map(str).get_indexer(pd.Index(labels, dtype=object))


def _coded(values: "pd.Series[Any]", like: "pd.Series[Any]") -> Any:
    if like.dtype == "category":
        codes, _, known = _levels(values, like)
        return pd.Categorical.from_codes(np.append(known, -1)[codes], like.cat.categories)
    numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(dtype=float)
    if np.isnan(numbers).all() and values.notna().any():
        raise DataError(
            f"{like.name!r} holds numbers in the model's data, but entries such as "
            f"{values.dropna().iloc[0]!r} in the second. Code it alike in both files.",
            reason=f"{like.name!r} holds numbers in the model's data, but text in the second.",
        )
    return numbers
