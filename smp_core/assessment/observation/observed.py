"""Observed curves: who is in which state over time, from the data alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from smp_core.assessment.observation.aalen_johansen import StateCurve, aalen_johansen, starters
from smp_core.assessment.observation.groups import Groups, groups_of
from smp_core.assessment.observation.spells import SpellsAtRisk
from smp_core.common.arrays import Z95, Floats, Integers, plain_number, quietly
from smp_core.common.results import Result
from smp_core.data.file_check import FileCheck
from smp_core.data.stays import Stays
from smp_core.errors import ModelError, listing
from smp_core.fitting.inference.clusters import FEW_CLUSTERS
from smp_core.model import Pair
from smp_core.text.numerals import counted, round_ticks, short

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

QUANTITIES = ("occupancy", "mean_time")
_MOST_TIMES = 5000
_DEFAULT_TIMES = 200
_FEW_STARTERS = 10
_LARGEST_Z, _HALVINGS = 32.0, 25  # in the search for a difference's p-value


@dataclass(frozen=True, eq=False)
class ObservedGroup:
    n_subjects: int
    last_time: float  # the end of follow-up
    occupancy: StateCurve
    mean_time: StateCurve
    at_risk: Integers  # (states, times)
    followed: Integers  # at risk in any state
    # The effective sample size: how many fully followed subjects would tell as much at each time.
    effective_size: Floats
    span: Floats  # the time over which each mean time is gathered

    def curve(self, quantity: str) -> StateCurve:
        if quantity not in QUANTITIES:
            raise ModelError(f"There is no quantity {quantity!r}. Use 'occupancy' or 'mean_time'.")
        return self.occupancy if quantity == "occupancy" else self.mean_time

    @quietly
    def limits(self, quantity: str, z: float | Floats = Z95) -> tuple[Floats, Floats]:
        """Symmetric in the log odds of the share: of the subjects, or of the time so far."""
        curve, whole = self.curve(quantity), 1.0 if quantity == "occupancy" else self.span
        share = curve.estimate / np.where(whole > 0, whole, 1)
        centre, half = special.logit(share), z * curve.se / (whole * share * (1 - share))
        # Nobody seen in a state is no proof that nobody can be: the binomial's exact limit.
        unseen = 1 - special.ndtr(-z) ** (1 / self.effective_size)
        ends = [share < 1e-9, share > 1 - 1e-9]
        return (
            whole * np.select(ends, [share, share - unseen], special.expit(centre - half)),
            whole * np.select(ends, [unseen, share], special.expit(centre + half)),
        )

    def columns(self, quantity: str) -> dict[str, Floats]:
        curve, (lower, upper) = self.curve(quantity), self.limits(quantity)
        return {"estimate": curve.estimate, "se": curve.se, "lower": lower, "upper": upper}

    @quietly
    def minus(self, other: "ObservedGroup", quantity: str) -> dict[str, Floats]:
        """Limits are recovered from each group's own (MOVER), so they hold at 0% and 100% too.

        The p-value is the level at which one of them reaches zero.
        """
        own, base = self.curve(quantity), other.curve(quantity)
        gap, correlation = own.estimate - base.estimate, own.correlation(base)

        def combined(first: Floats, second: Floats) -> Floats:
            shared = 2 * correlation * np.abs(first * second)
            return np.asarray(np.sqrt(np.maximum(first**2 + second**2 - shared, 0)))

        def limits(z: float | Floats) -> tuple[Floats, Floats]:
            below, above = (end - own.estimate for end in self.limits(quantity, z))
            lowered, raised = (end - base.estimate for end in other.limits(quantity, z))
            return gap - combined(below, raised), gap + combined(above, lowered)

        z = np.zeros(gap.shape)
        for step in _LARGEST_Z / 2 ** np.arange(1, _HALVINGS):
            lower, upper = limits(z + step)
            z += step * ((lower > 0) | (upper < 0))
        lower, upper = limits(Z95)
        se = combined(own.se, base.se)
        p_value = np.where(np.isnan(gap + se), np.nan, 2 * special.ndtr(-z))
        return {"estimate": gap, "se": se, "lower": lower, "upper": upper, "p_value": p_value}


@dataclass(frozen=True, eq=False, repr=False)
class Observed(Result):
    """The result of `observed`. Values past a group's follow-up are NaN."""

    by: str | None
    states: tuple[str, ...]
    times: Floats
    groups: Mapping[str, ObservedGroup]
    notes: tuple[str, ...]
    by_title: str | None
    time_unit: str
    transitions: tuple[Pair, ...]  # between the data's own states
    spans_follow_up: bool  # the times are the default ones
    file_check: FileCheck | None = None

    def pooled(self, pools: Mapping[str, Sequence[str]]) -> "Observed":
        """With some states taken as one: `pooled({"alive": ["waiting", "transplanted"]})`."""
        members = {name: [str(state) for state in states] for name, states in pools.items()}
        named = {state for states in members.values() for state in states}
        if unknown := sorted(named.difference(self.states)):
            raise ModelError(
                f"The data have no state {listing(map(repr, unknown))} to pool. "
                f"Their states are {listing(map(repr, self.states), 20)}."
            )
        alone = {state: [state] for state in self.states if state not in named}
        if taken := [repr(name) for name in members if name in alone]:
            raise ModelError(f"{listing(taken)} is already a state. Give the pool another name.")
        members |= alone
        matrix = np.array([np.isin(self.states, states) for states in members.values()])
        groups = {
            label: replace(
                group,
                occupancy=group.occupancy.summed(matrix.astype(float)),
                mean_time=group.mean_time.summed(matrix.astype(float)),
                at_risk=matrix @ group.at_risk,
            )
            for label, group in self.groups.items()
        }
        return replace(self, states=tuple(members), groups=groups)

    def to_frame(self, quantity: str = "occupancy") -> pd.DataFrame:
        """A row per group, state and time, of `"occupancy"` or of `"mean_time"` up to that time."""
        return self._frame(
            {
                label: group.columns(quantity) | {"at_risk": group.at_risk}
                for label, group in self.groups.items()
            }
        )

    def differences(
        self, quantity: str = "occupancy", reference: str | None = None
    ) -> pd.DataFrame:
        """Each other group minus `reference`, which is the first group by default."""
        reference = next(iter(self.groups)) if reference is None else str(reference)
        if len(self.groups) < 2:
            raise ModelError("A difference needs two groups. Choose a covariate to split by.")
        if reference not in self.groups:
            known = listing(map(repr, self.groups), 20)
            raise ModelError(f"There is no group {reference!r}. Use one of {known}.")
        base = self.groups[reference]
        others = {label: group for label, group in self.groups.items() if label != reference}
        frame = self._frame({label: own.minus(base, quantity) for label, own in others.items()})
        frame.insert(1, "reference", reference)
        return frame

    def to_dict(self) -> dict[str, Any]:
        """Plain values that suit JSON; what is not known is None."""

        def by_state(values: Floats) -> dict[str, list[float | None]]:
            rows = ([plain_number(value) for value in row] for row in values)
            return dict(zip(self.states, rows, strict=True))

        groups = {
            label: {
                "n_subjects": group.n_subjects,
                "at_risk": dict(zip(self.states, group.at_risk.tolist(), strict=True)),
            }
            | {
                quantity: {name: by_state(v) for name, v in group.columns(quantity).items()}
                for quantity in QUANTITIES
            }
            for label, group in self.groups.items()
        }
        times, notes = self.times.tolist(), list(self.notes)
        return {
            "by": self.by,
            "times": times,
            "groups": groups,
            "notes": notes,
        } | self._file_entry()

    def plot(self, kind: str = "occupancy") -> "Figure":
        """A chart of the Explore page, as a Plotly figure.

        Parameters
        ----------
        kind
            "occupancy" stacks the states in a panel per group, "curves" overlays the groups in a
            panel per state, and "mean_time" shows the time in each state up to the last time.
        """
        return self._plot(kind)

    def _frame(self, columns: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
        keys = [list(columns), self.states, self.times]
        frame = pd.MultiIndex.from_product(keys, names=["group", "state", "time"]).to_frame(False)
        for name in next(iter(columns.values())):
            frame[name] = np.ravel([group[name] for group in columns.values()])
        return frame

    def _headline(self) -> str:
        subjects = counted(sum(group.n_subjects for group in self.groups.values()), "subject")
        return f"Observed occupancy of {subjects}" + (f", by {self.by}" if self.by else "")

    def _cautions(self) -> Sequence[str]:
        return self.notes


def observed(
    data: Stays,
    by: str | None = None,
    times: ArrayLike | None = None,
    *,
    cuts: int | Sequence[float] | None = None,
    study_time: bool = False,
    cluster: str | None = None,
) -> Observed:
    """Who is in which state over time, with no model: Aalen and Johansen's estimator.

    It needs censoring that is unrelated to the path, but not the Markov property. For visits it
    gives the prevalence of the states found, with each change placed halfway between two visits.

    Parameters
    ----------
    data
        What `load` returns.
    by
        A covariate to split by, at its value when each subject starts.
    times
        By default, up to 200 times that span the follow-up.
    cuts
        For a numeric `by`: how many groups of like size, or the values to cut at. By default,
        three groups, or one for each value if there are at most five.
    study_time
        Use the file's own axis of time, on which subjects may join late. By default, time counts
        from the beginning of each subject's first stay, as it does in predictions.
    cluster
        A covariate that names each subject's centre. The errors then allow for subjects of one
        centre being alike. Weights come with the data, and need no argument.

    Returns
    -------
    Observed
        With `to_frame`, `differences`, `pooled`, `plot` and `to_dict`.

    Examples
    --------
    >>> import smp_core
    >>> from smp_core.examples import load_example
    >>> seen = smp_core.observed(smp_core.load(load_example("heart").content), times=[365])
    >>> seen.to_frame()["estimate"].round(3).tolist()
    [0.02, 0.302, 0.678]
    """
    if not isinstance(data, Stays):
        raise ModelError("observed() needs the data that smp_core.load returns.")
    check, data = FileCheck.of(data), data.for_counting().clustered_by(cluster)
    spells, groups = SpellsAtRisk.of_subjects(data, study_time), groups_of(data, by, cuts)
    seen = replace(observed_in_groups(data, spells, groups, by, times), file_check=check)
    if study_time or not data.began[data.first_of_subject].any():
        return seen
    note = "Time counts from each subject's first stay, not from the file's time zero."
    return replace(seen, notes=(*seen.notes, note))


def observed_in_groups(
    data: Stays, spells: SpellsAtRisk, groups: Groups, by: str | None, times: ArrayLike | None
) -> Observed:
    """`groups` has an entry for each row of `spells`. A group with no rows is left out."""
    grid = default_times(spells) if times is None else _checked(times, spells)
    found, notes = {}, [*([data.caution] if data.caution else []), *groups.notes]
    centres: dict[str, int] = {}
    compared = len(groups.labels) > 1
    n_clusters = int(data.unit.max()) + 1 if compared and data.cluster else 0
    for code, label in enumerate(groups.labels):
        if (rows := groups.of_row == code).any():
            own = spells.where(rows)
            found[label] = observed_group(own, grid, n_clusters)
            notes += _late_entry(own, f"In group {label}, only" if by else "Only")
            if data.cluster and own.cluster is not None:
                centres[label] = len(np.unique(own.cluster))
    notes += [*_few_clusters(centres, str(data.cluster)), *design_notes(data)]
    wording = by and data.label(by), data.time_unit, tuple(data.transition_counts)
    return Observed(by, data.states, grid, found, tuple(notes), *wording, times is None)


@quietly
def observed_group(spells: SpellsAtRisk, times: Floats, n_clusters: int = 0) -> ObservedGroup:
    """At increasing `times`."""
    occupancy, mean_time = aalen_johansen(spells, times, n_clusters)
    at_risk, count = spells.number_at_risk(times), spells.n_units
    under_way = occupancy.estimate[spells.occupied].sum(axis=0)
    followed = at_risk.sum(axis=0)
    # Once nobody is left, it is those who would still have been followed that count.
    ticks, tick = np.unique(spells.stop[lost := spells.lost], return_inverse=True)
    losses = np.bincount(tick, spells.copies[lost]) / spells.at_risk_on(ticks, spells.copies)
    size = np.where(under_way > 1e-9, followed / under_way, count * np.prod(1 - losses))
    size = np.maximum(np.minimum(size, count) * (spells.effective_n_units / count), 1)
    span = np.nan_to_num(mean_time.estimate.sum(axis=0))
    return ObservedGroup(
        count, spells.last_time, occupancy, mean_time, at_risk, followed, size, span
    )


def design_notes(data: Stays) -> list[str]:
    notes = []
    if data.weight_kind == "sampling":
        notes.append(
            "Shares, times and rates are weighted by the sampling weights, and their intervals "
            "allow for that. Numbers of subjects, stays and events are those of the sample."
        )
    if data.cluster:
        notes.append(f"The intervals allow for subjects who share a value of {data.cluster}.")
    return notes


def _few_clusters(counts: Mapping[str, int], name: str) -> Iterator[str]:
    """`counts` has each group's number of clusters."""
    if alone := [label for label, count in counts.items() if count == 1]:
        yield f"A group with one value of {name} has no intervals: {listing(alone)}."
    if few := [count for count in counts.values() if 1 < count < FEW_CLUSTERS]:
        yield f"Intervals rest on as few as {min(few)} values of {name}, so they may be too narrow."


def _late_entry(spells: SpellsAtRisk, opening: str) -> list[str]:
    early, count = int(spells.copies[starters(spells)].sum()), spells.n_units
    first, notes = float(spells.ticks[spells.start.min()]), []
    if first > 0:
        notes.append(
            f"{opening} what happens after time {short(first)} is seen, so the curves describe "
            "those who had come that far."
        )
    if early < min(count, _FEW_STARTERS):
        notes.append(
            f"{opening} {early} of {count:,} subjects had joined by the first event. All later "
            "values rest on those few, and may be less certain than their intervals say."
        )
    return notes


def default_times(spells: SpellsAtRisk, until: float | None = None) -> Floats:
    """The times of the events, or a spread of them; and round ones, for the numbers at risk."""
    events = spells.event_times
    ends = [min(0.0, float(spells.ticks[0])), spells.last_time if until is None else until]
    events, marks = events[events <= ends[1]], [*ends, *round_ticks(ends[1])]
    if len(events) > (room := _DEFAULT_TIMES - len(marks)):
        even = np.linspace(0, 1, room // 2)
        events = np.append(np.quantile(events, even, method="lower"), np.interp(even, [0, 1], ends))
    return np.unique(np.append(events, marks))


def _checked(times: ArrayLike, spells: SpellsAtRisk) -> Floats:
    try:
        grid = np.unique(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        raise ModelError(f"times must be numbers, such as [30, 365], not {times!r}.") from None
    if not 0 < len(grid) <= _MOST_TIMES:
        raise ModelError(f"Give between 1 and {_MOST_TIMES:,} times, not {len(grid):,}.")
    if not np.isfinite(grid).all() or grid[0] < min(0.0, spells.ticks[0]):
        raise ModelError("Each of the times must be a finite number, and not negative.")
    return grid
