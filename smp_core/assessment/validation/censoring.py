"""Strata within which censoring no longer depends on the covariates: a survival tree for it.

Cases are split while a log-rank test says that some are lost sooner than others. Kaplan and Meier's
curve within each stratum then assumes no form, so it also suits follow-up that ends on one date.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from smp_core.assessment.validation.cases import Cases
from smp_core.assessment.validation.scores import Censoring
from smp_core.common.arrays import Floats, Integers, Mask, quietly

# Levels of the tests: for any dependence; for more of it, once there is some; and for a split
# that leaves some without anyone like them who was followed to the horizon.
_FIRST, _FURTHER, _BEYOND_DOUBT = 0.01, 0.2, 1e-6
_SMALLEST, _MOST_STRATA, _MOST_LEVELS = 25, 50, 40
_INDEPENDENT_CUTS = 30  # what all the cuts of one covariate are worth, as tests
_FEW, _HEAVY = 5, 4.0
_GUESSED_SHARE, _NEGLIGIBLE_SHARE = 0.1, 0.03  # of a stratum


@dataclass(frozen=True, eq=False)
class Strata:
    of_case: Integers  # from the best followed to the worst
    unfollowed: Mask  # hardly anyone like these was followed to the horizon
    by: tuple[str, ...]  # the columns that tell them apart


class _Cut(NamedTuple):
    below: Mask
    statistic: float  # the log-rank χ² of the two sides
    p_value: float  # of the whole column, before allowing for the others
    columns: Integers


def censoring_strata(
    cases: Cases, columns: Mapping[str, Floats], categorical: Collection[str]
) -> Strata:
    """One stratum, unless the columns clearly tell who is lost before the horizon."""
    terms = [
        (z, term) for z, values in columns.items() for term in _terms(values, z in categorical)
    ]
    design = np.array([term for _, term in terms]).reshape(len(terms), len(cases))
    lost, smallest = ~cases.known, max(_SMALLEST, len(cases) // _MOST_STRATA)
    waiting, leaves, used = [np.arange(len(cases))], [], set[int]()
    unfollowed = np.zeros(len(cases), dtype=bool)
    while waiting:
        rows = waiting.pop()
        own = Censoring.of(cases.until[rows], lost[rows])
        level = _FIRST if len(rows) == len(cases) else _FURTHER
        cuts = list(_cuts(design[:, rows], own, smallest))
        clear = [cut for cut in cuts if cut.p_value * len(cuts) < level]
        if cut := max(clear, key=lambda each: each.statistic, default=None):
            sides = rows[cut.below], rows[~cut.below]
            unknown = [_unfollowed(cases.until[side], lost[side]) for side in sides]
            if not any(map(np.all, unknown)) or cut.p_value * len(cuts) < _BEYOND_DOUBT:
                used.update(cut.columns.tolist())
                for side, out in zip(sides, unknown, strict=True):
                    unfollowed[side] = out
                    waiting += [] if out.all() else [side]
                continue
        leaves.append((own.values.max(), rows))
    of_case = np.zeros(len(cases), dtype=np.intp)
    for number, (_, rows) in enumerate(sorted(leaves, key=lambda leaf: leaf[0])):
        of_case[rows] = number
    return Strata(of_case, unfollowed, tuple(dict.fromkeys(terms[k][0] for k in sorted(used))))


def _terms(values: Floats, categorical: bool) -> Iterator[Floats]:
    """A number's ranks, so that no far value leads; or whether each common level is held."""
    _, index, sizes = np.unique(values, return_inverse=True, return_counts=True)
    if categorical and len(sizes) > 2:
        yield from ((index == k) * 1.0 for k in np.argsort(-sizes, kind="stable")[:_MOST_LEVELS])
    elif len(sizes) > 1:
        yield (np.cumsum(sizes) - sizes / 2)[index] / len(values)


def _cuts(design: Floats, own: Censoring, smallest: int) -> Iterator[_Cut]:
    """The best of each column, and of the sum of them all that best tells who is lost."""
    expected, varying = own.expected, np.flatnonzero(np.ptp(design, axis=1) > 0)
    if not own.lost.any() or not len(varying):
        return
    centred = design[varying] - (design[varying] @ expected / expected.sum())[:, None]
    score, information = centred @ (own.lost - expected), (centred * expected) @ centred.T
    trends = special.chdtrc(1, score**2 / np.maximum(information.diagonal(), 1e-9))
    for column, values, trend in zip(varying, centred, trends, strict=True):
        if cut := _best_cut(values, own, smallest):
            p_value = min(cut.p_value, trend) * (2 if len(np.unique(values)) > 2 else 1)
            yield cut._replace(p_value=p_value, columns=np.array([column]))
    if (rank := np.linalg.matrix_rank(information, hermitian=True, rtol=1e-9)) > 1:
        slopes = np.linalg.pinv(information, hermitian=True, rtol=1e-9) @ score
        if cut := _best_cut((slopes @ centred).round(9), own, smallest):
            leading = varying[trends <= max(trends.min(), _FIRST)]
            # Its slopes were chosen to suit these very cases.
            statistic = cut.statistic - 2 * rank
            yield _Cut(cut.below, statistic, special.chdtrc(rank, score @ slopes), leading)


@quietly
def _best_cut(values: Floats, own: Censoring, smallest: int) -> _Cut | None:
    order = np.argsort(values, kind="stable")
    sizes = np.flatnonzero(np.diff(values[order]) > 0) + 1
    sizes = sizes[(sizes >= smallest) & (sizes <= len(values) - smallest)]
    if not len(sizes):
        return None
    seen = np.cumsum(own.lost[order])[sizes - 1]
    expected = np.cumsum(own.expected[order])[sizes - 1]
    # The 1 keeps a side on which hardly any loss is expected from looking extreme.
    statistics = (seen - expected) ** 2 / (1 + expected * (1 - expected / own.expected.sum()))
    best = int(statistics.argmax())
    p_value = special.chdtrc(1, statistics[best]) * min(len(sizes), _INDEPENDENT_CUTS)
    below = values <= values[order[sizes[best] - 1]]
    return _Cut(below, float(statistics[best]), float(p_value), np.zeros(0, dtype=np.intp))


def _unfollowed(until: Floats, lost: Mask) -> Mask:
    """Everyone, if much would rest on a few; else the last to be lost, if nobody outlasts them."""
    weights = Censoring.of(until, lost).values
    heaviest, unknown = weights.max(), 1 - weights.mean()
    last = max(int((until == 1).sum()), 1)
    thin = last < _FEW and heaviest > max(_HEAVY, _GUESSED_SHARE * len(until) / last)
    if thin or unknown > _NEGLIGIBLE_SHARE:
        return np.ones(len(until), dtype=bool)
    return np.asarray(lost & (until >= until[~lost].max()))


def cells(cases: Cases, fewest: int) -> list[Cases]:
    """The strata, with neighbours joined until each has `fewest` and reaches the horizon."""

    def suffices(own: Mask) -> bool:
        return own.sum() >= fewest and not _unfollowed(cases.until[own], ~cases.known[own]).any()

    found, open_ = list[Mask](), np.zeros(len(cases), dtype=bool)
    for stratum in np.unique(cases.stratum)[::-1]:
        open_ = open_ | (cases.stratum == stratum)
        if suffices(open_):
            found.append(open_)
            open_ = np.zeros(len(cases), dtype=bool)
    while found and open_.any() and not suffices(open_):
        open_ = open_ | found.pop()
    return [cases.where(own) for own in (*found, open_) if own.any()]
