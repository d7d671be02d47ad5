"""The observed curves that goodness of fit is judged by, for everyone and within groups."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smp_core.assessment.observation.groups import EVERYONE, Groups, grouped, groups_of, varies
from smp_core.assessment.observation.observed import observed_group
from smp_core.assessment.observation.spells import SpellsAtRisk
from smp_core.common.arrays import Floats, Integers, Mask, counting_within, quietly
from smp_core.data.stays import CENSORED, Stays
from smp_core.process.covariates import HISTORY, column, describe

FEWEST_AT_RISK = 10
# With this many subjects a share is known to 0.7 in 100, so more would change few verdicts.
MOST_SUBJECTS = 5000
_MOST_ROWS = 20_000  # per group, for subjects with many stays each
_FEWEST_SUBJECTS = 30
_EVENT_QUANTILES = (0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95)
_CELLS = 80
_HEAVY_TIE = 0.04


@dataclass(frozen=True, eq=False)
class ObservedCurve:
    """One group's observed shares, (states, times)."""

    covariate: str | None
    group: str
    rows: Mask
    start: float  # above zero where too few had entered before it
    first_shares: Floats
    observed: Floats
    # The size of an uncensored simple random sample that is as precise; NaN where not judged.
    effective_size: Floats


@dataclass(frozen=True, eq=False)
class Axis:
    """Occupancy since the start or, with an `origin`, how a stay there has ended since it began."""

    origin: int | None
    spells: SpellsAtRisk
    times: Floats
    edges: Floats  # of cells with few events in each; `times` are among them
    curves: tuple[ObservedCurve, ...]


@dataclass(frozen=True, eq=False)
class Evidence:
    stays: Stays  # whole subjects, which `rows` and `spells` index; counts have become copies
    axes: tuple[Axis, ...]
    sampled: bool


_Member = tuple[int | None, str | None, str, Integers]  # origin, covariate, group and rows


def evidence_of(data: Stays, covariates: Sequence[str]) -> Evidence:
    """Of counted data, only the copies that are drawn are made."""
    first, count = np.flatnonzero(data.first_of_subject), data.n_subjects
    history, number = np.repeat(np.arange(len(first)), data.copies[first]), data.subject_number
    priority = np.random.default_rng(0).permutation(count)
    most = int(np.clip(_MOST_ROWS * count / data.copies.sum(), _FEWEST_SUBJECTS, MOST_SUBJECTS))
    members, used, sampled = [], np.zeros(count, dtype=bool), False
    for origin, by, label, rows in _members(data, covariates):
        subjects = np.flatnonzero(np.bincount(number[rows], minlength=len(first))[history])
        if len(subjects) > most:
            subjects, sampled = subjects[np.argpartition(priority[subjects], most)[:most]], True
        used[subjects] = True
        members.append((origin, by, label, rows, subjects))
    # What sets a centre apart moves the fit and the observed curve alike, so it excuses no gap.
    stays = replace(data.histories(history[used]), cluster=None, centre=None)
    if data.weight_kind == "count":
        stays = replace(stays, weight_kind=None)
    subject = np.flatnonzero(used)[stays.subject]
    taken = first[history[subject]] + counting_within(np.bincount(stays.subject))
    paths, single = SpellsAtRisk.of_subjects(stays), SpellsAtRisk.of_stays(stays)
    axes = []
    for origin in dict.fromkeys(member[0] for member in members):
        groups = [
            (by, label, np.isin(taken, rows) & np.isin(subject, subjects))
            for o, by, label, rows, subjects in members
            if o == origin
        ]
        axes.append(_axis(origin, paths if origin is None else single, groups))
    return Evidence(stays, tuple(axis for axis in axes if axis.curves), sampled)


def _members(data: Stays, covariates: Sequence[str]) -> Iterator[_Member]:
    at_start = {name: groups_of(data, name) for name in covariates if name not in HISTORY}
    changing = [name for name in at_start if varies(data, name)]
    left = np.unique(data.origin[data.destination != CENSORED]).tolist()
    for origin in [None, *left] if left else []:
        rows = np.arange(len(data)) if origin is None else np.flatnonzero(data.origin == origin)
        yield origin, None, EVERYONE, rows
        splits = {name: Groups(g.labels, g.of_row[rows]) for name, g in at_start.items()}
        if origin is not None:
            splits |= {
                z: grouped(column(data, z)[rows], data.copies[rows], describe(data, z))
                for z in changing
            }
        for name, groups in splits.items():
            for code, label in enumerate(groups.labels):
                own = rows[groups.of_row == code]
                if len(own) < len(rows) and data.copies[own].sum() >= FEWEST_AT_RISK:
                    yield origin, name, label, own


def _axis(
    origin: int | None, spells: SpellsAtRisk, groups: list[tuple[str | None, str, Mask]]
) -> Axis:
    everyone = spells.where(groups[0][2])
    starts, stops = everyone.ticks[everyone.start], everyone.ticks[everyone.stop]
    events = np.sort(stops[everyone.destination != CENSORED])
    if not len(events):
        return Axis(origin, spells, events, events, ())
    times = _times(events, stops, everyone.n_units)
    marks = [
        np.quantile(values, np.linspace(0, 1, count), method="lower")
        for values, count in ((events, _CELLS), (stops, _CELLS // 4), (starts, _CELLS // 4))
    ]
    edges = np.unique(np.concatenate([times, np.linspace(0, times[-1], _CELLS // 8), *marks]))
    edges = edges[edges <= times[-1]]
    found = (_observed_curve(origin, spells, times, edges, *group) for group in groups)
    return Axis(origin, spells, times, edges, tuple(curve for curve in found if curve))


def _times(events: Floats, stops: Floats, units: int) -> Floats:
    """Round times, spread both over the events and over the follow-up."""
    end = np.sort(stops)[-min(len(stops), 2 * FEWEST_AT_RISK)]
    exact = np.append(np.quantile(events, _EVENT_QUANTILES), end * np.array([0.25, 0.5, 0.75, 1]))
    digits = 2 + max(0, int(np.log10(exact.max() / max(np.ptp(events), 1e-6 * exact.max()) * 2)))
    times = np.array([float(f"{time:.{digits}g}") for time in exact])
    # Where many share a recorded time, a smooth curve can only be right between two of them.
    distinct, counts = np.unique(events, return_counts=True)
    before = np.searchsorted(distinct, times * (1 + 1e-9), side="right")
    padded = np.concatenate([[0], distinct, [max(stops.max(), distinct[-1])]])
    heavy = np.pad(counts >= max(5, _HEAVY_TIE * units), 1)
    between = (padded[before] + padded[before + 1]) / 2
    return np.unique(np.where(heavy[before] | heavy[before + 1], between, times))


@quietly
def _observed_curve(
    origin: int | None,
    spells: SpellsAtRisk,
    times: Floats,
    edges: Floats,
    covariate: str | None,
    group: str,
    rows: Mask,
) -> ObservedCurve | None:
    own = spells.where(rows)
    followed = own.at_risk_on(own.tick_at(edges) + 1, own.copies)
    # One early event among the first few to enter would bend the whole curve.
    enough = np.flatnonzero(followed >= max(FEWEST_AT_RISK, followed.max() / 4))
    if not len(enough) or (start := float(edges[enough[0]])) >= times[-1]:
        return None
    seen = observed_group(own := own.after(start), np.append(start, np.maximum(times, start)))
    share, se = seen.occupancy.estimate[:, 1:], seen.occupancy.se[:, 1:]
    rough = seen.effective_size[1:]
    most = own.effective_n_units
    size = np.minimum(np.where(se > 1e-7, share * (1 - share) / se**2, rough), most)
    thick = seen.at_risk[:, 1:].sum(axis=0) >= FEWEST_AT_RISK
    judged = (times > start) & (thick | (rough >= max(FEWEST_AT_RISK, most / 2)))
    states = np.ones(spells.n_states, dtype=bool)
    if origin is not None:
        states = np.isin(range(spells.n_states), spells.destination[spells.origin == origin])
        states[origin] = states.sum() > 1  # else it mirrors the only exit
    size = np.where(states[:, None] & judged & np.isfinite(share), size, np.nan)
    return ObservedCurve(covariate, group, rows, start, seen.occupancy.estimate[:, 0], share, size)
