"""Subjects in groups, by the value that a covariate had at their start."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smp_core.common.arrays import Floats, Integers, quantiles
from smp_core.data.stays import Stays
from smp_core.errors import ModelError
from smp_core.process.covariates import Covariate, column, describe

EVERYONE = "all"
MOST_GROUPS = 12
# A number with no more values than this, such as a stage, has a group for each.
FEW_VALUES = 5


@dataclass(frozen=True, eq=False)
class Groups:
    labels: tuple[str, ...]
    of_row: Integers  # index into `labels`; the same on all of a subject's rows
    notes: tuple[str, ...] = ()


def groups_of(stays: Stays, by: str | None, cuts: int | Sequence[float] | None = None) -> Groups:
    """A number is cut at `cuts`, or into that many groups of like size: by default, three."""
    if by is None:
        return Groups((EVERYONE,), np.zeros(len(stays), dtype=np.intp))
    values, subject = column(stays, by), stays.subject_number
    first = values[stays.first_of_subject]
    groups = grouped(first, stays.copies[stays.first_of_subject], describe(stays, by), cuts)
    notes = list(groups.notes)
    if (np.abs(values - first[subject]) > 0).any():
        notes.append(f"{by!r} changes over time. Subjects are grouped by its value at their start.")
    return Groups(groups.labels, groups.of_row[subject], tuple(notes))


def varies(stays: Stays, name: str) -> bool:
    """Whether any subject has more than one value of the covariate."""
    return bool((np.abs(np.diff(column(stays, name))) > 0)[~stays.first_of_subject[1:]].any())


def grouped(
    values: Floats,
    copies: Integers,
    covariate: Covariate,
    cuts: int | Sequence[float] | None = None,
) -> Groups:
    """Each of `values` is a row of its own, which stands for so many `copies`."""
    known, notes = ~np.isnan(values), []
    index: Integers
    if covariate.levels:
        labels, index = list(covariate.levels), values[known].astype(np.intp)
    else:
        labels, index = _ranges(values[known], copies[known], cuts)
    counts = np.bincount(index, copies[known], len(labels))
    kept = np.flatnonzero(counts)
    if len(kept) > MOST_GROUPS:
        rest = len(kept) - MOST_GROUPS + 1
        kept = np.sort(np.argsort(-counts, kind="stable")[: MOST_GROUPS - 1])
        notes.append(
            f"The {rest:,} smallest groups of {covariate.name!r} are shown together, as (other)."
        )
    position = np.full(len(labels), len(kept))
    position[kept] = range(len(kept))
    labels = [labels[k] for k in kept] + (["(other)"] if notes else [])
    codes = np.full(len(values), len(labels))
    codes[known] = position[index]
    if not known.all():
        labels.append("(missing)")
    return Groups(tuple(labels), codes, tuple(notes))


def _ranges(
    values: Floats, copies: Integers, cuts: int | Sequence[float] | None
) -> tuple[list[str], Integers]:
    distinct = np.unique(values)
    if len(distinct) <= (FEW_VALUES if cuts is None else 1):
        return _written(distinct), np.searchsorted(distinct, values)
    if cuts is None or isinstance(cuts, int | np.integer):
        count = 3 if cuts is None else int(cuts)
        if not 2 <= count <= MOST_GROUPS:
            raise ModelError(f"Ask for 2 to {MOST_GROUPS} groups, not {count}.")
        points = quantiles(values, np.arange(1, count) / count, copies, "lower")
        points = np.unique(np.minimum(points, distinct[-2]))
        # Cut where the label says: at the rounded value, if that leaves no group empty.
        rounded = np.array([float(text) for text in _written(points, digits=3)])
        if np.diff([0, *np.searchsorted(distinct, rounded, side="right"), len(distinct)]).all():
            points = rounded
    else:
        points = np.unique(np.asarray(cuts, dtype=float))
        if not (0 < len(points) < MOST_GROUPS and np.isfinite(points).all()):
            raise ModelError(f"Give 1 to {MOST_GROUPS - 1} finite numbers to cut at.")
    texts = _written(points)
    between = [f"over {low} to {high}" for low, high in pairwise(texts)]
    return [f"up to {texts[0]}", *between, f"over {texts[-1]}"], np.searchsorted(points, values)


def _written(numbers: Floats, digits: int = 6) -> list[str]:
    """With as many more digits as it takes to tell them apart."""
    texts = [repr(float(f"{number:.{digits}g}")).removesuffix(".0") for number in numbers]
    return texts if len(set(texts)) == len(texts) else _written(numbers, digits + 1)
