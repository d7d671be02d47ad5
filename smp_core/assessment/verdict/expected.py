"""What a fit says that each observed curve should be.

Where subjects can be run forward from their start, it is the average of their own predictions.
Elsewhere the fitted intensities of those actually at risk take the place of the counted events in
Aalen and Johansen's product. That stays fair under late entry, covariates that change, frailty and
censoring that depends on covariates or on the state, all of which shape the observed curve too.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import linalg, special

from smp_core.assessment.observation.aalen_johansen import product_integral
from smp_core.assessment.observation.groups import varies
from smp_core.assessment.observation.spells import SpellsAtRisk
from smp_core.assessment.verdict.observed_curves import Axis, Evidence, ObservedCurve
from smp_core.common.arrays import Floats, Integers, Mask, quietly
from smp_core.data.capabilities import Feature
from smp_core.data.stays import CENSORED, Stays
from smp_core.errors import ModelError
from smp_core.fitting import Fit
from smp_core.process.covariates import ENTRY_TIME, HISTORY, column
from smp_core.process.curves import StayCurves
from smp_core.process.paths import sample_paths

_SIMULATED_STAYS = 100_000
_FEWEST_COPIES = 4
_ROWS_AT_ONCE = 1500
_NODES = 60
_UNEVEN_CENSORING = 0.05  # the level of the test for it


def expected_shares(fit: Fit, evidence: Evidence) -> list[list[Floats]]:
    """For each axis and each of its observed curves, (states, times)."""
    found = []
    for axis in evidence.axes:
        forward = None
        if axis.origin is None and not obstacle_to_running_forward(fit, evidence.stays, axis):
            forward = _run_forward(fit, evidence.stays, axis)
        found.append(forward or _from_those_at_risk(fit, evidence.stays, axis))
    return found


def obstacle_to_running_forward(fit: Fit, stays: Stays, axis: Axis) -> str | None:
    names = [name for name in fit.process.covariates if name not in HISTORY]
    if fit.has_frailty:
        return "The model has a frailty"
    if stays.entry[stays.first_of_subject].any():
        return "Some subjects enter late"
    if any(varies(stays, name) or np.isnan(column(stays, name)).any() for name in names):
        return "Covariates change over time"
    if _censoring_is_uneven(axis):
        return "The length of follow-up differs between groups or states"
    return None


def _columns_read(fit: Fit) -> list[str]:
    """On study time or age, a stay's law depends on when it begins."""
    timed = [ENTRY_TIME] if fit.process.timescales - {"stay"} else []
    return list(dict.fromkeys([*fit.process.covariates, *timed]))


def _censoring_is_uneven(axis: Axis) -> bool:
    """Log-rank tests of loss to follow-up: each group, and each state, against the others."""
    everyone, *groups = axis.curves
    spells = axis.spells.where(everyone.rows)
    parts = [curve.rows[everyone.rows] for curve in groups]
    parts += [spells.origin == state for state in np.unique(spells.origin)]
    least = min(_log_rank(spells, spells.lost, part) for part in parts)
    return least * len(parts) < _UNEVEN_CENSORING


def _log_rank(spells: SpellsAtRisk, events: Mask, part: Mask) -> float:
    ticks, counts = np.unique(spells.stop[events], return_counts=True)
    at_risk = spells.at_risk_on(ticks, spells.copies)
    share = spells.at_risk_on(ticks, spells.copies * part) / at_risk
    variance = (counts * (at_risk - counts) / np.maximum(at_risk - 1, 1)) @ (share * (1 - share))
    excess = (events & part).sum() - counts @ share
    return float(special.chdtrc(1, excess**2 / variance)) if variance > 0 else 1.0


def _run_forward(fit: Fit, stays: Stays, axis: Axis) -> list[Floats] | None:
    """One set of simulated paths serves every group; None if they are too long to draw."""
    followed = np.any([curve.rows for curve in axis.curves], axis=0)
    first = np.flatnonzero(stays.first_of_subject & followed)
    rows = np.repeat(first, max(_FEWEST_COPIES, _SIMULATED_STAYS // (len(first) + followed.sum())))
    columns = {name: column(stays, name)[rows] for name in _columns_read(fit)}
    try:
        paths = sample_paths(fit.process, stays.origin[rows], columns, axis.times[-1], seed=0)
    except ModelError:
        return None
    moved, count = paths.destination != CENSORED, len(axis.times)
    changes = np.zeros((len(rows), count + 1), dtype=np.int64)
    when = np.searchsorted(axis.times * (1 + 1e-10), (paths.began + paths.length)[moved])
    np.add.at(changes, (paths.subject[moved], when), (paths.destination - paths.origin)[moved])
    state = stays.origin[rows, None] + np.cumsum(changes[:, :-1], axis=1)
    cells, size = state * count + np.arange(count), len(stays.states) * count
    found = []
    for members in (curve.rows[rows] for curve in axis.curves):
        weights = stays.weight[rows[members]]
        totals = np.bincount(cells[members].ravel(), weights.repeat(count), size)
        found.append(totals.reshape(-1, count) / weights.sum())
    return found


@quietly
def _from_those_at_risk(fit: Fit, stays: Stays, axis: Axis) -> list[Floats]:
    """The observed curve, moved by as much as expected events in place of counted ones move it.

    Both products run over the same cells, so the error of using cells cancels.
    """
    size, edges = len(stays.states), axis.edges
    members = np.array([curve.rows for curve in axis.curves])
    began = stays.since_first_stay()[0] if axis.origin is None else np.zeros(len(stays))
    exposure = np.zeros((len(members), len(edges) - 1, size, 1))
    expected = np.zeros((len(members), len(edges) - 1, size, size))
    for rows in _batches(stays, members.sum(axis=0) > 0):
        origin, weights = stays.origin[rows[0]], members[:, rows] * stays.weight[rows]
        clock = np.clip(edges - began[rows, None], stays.entry[rows, None], stays.time[rows, None])
        exposure[:, :, origin, 0] += weights @ np.diff(clock)
        for destination, cumulative in _compensators(fit, stays, rows, clock, axis.times):
            expected[:, :, origin, destination] += weights @ np.diff(cumulative)
    scale = np.where(exposure > 0, np.diff(edges)[:, None, None] / exposure, 0)
    found = []
    for curve, events, per_event in zip(axis.curves, expected, scale, strict=True):
        seen = _product(axis, curve, _counted(fit, axis, curve) * per_event)
        shift = _product(axis, curve, events * per_event) - seen
        found.append(np.clip(curve.observed + shift, 0, 1))
    return found


def _counted(fit: Fit, axis: Axis, curve: ObservedCurve) -> Floats:
    """Events by cell and transition.

    A smooth law takes a share x of those at risk with an intensity of −log(1 − x), so events that
    share a recorded time count for more. A Cox transition's steps are the shares themselves.
    """
    spells, cells = axis.spells.where(curve.rows), axis.spells.tick_at(axis.edges)
    counted = np.zeros((len(cells), spells.n_states, spells.n_states))
    for transition in fit.model.transitions:
        if transition.pair in fit.data.transition_counts:
            origin, destination = map(fit.data.states.index, transition.pair)
            leaving = (spells.origin == origin) & (spells.destination != CENSORED)
            ticks, tick = np.unique(spells.stop[leaving], return_inverse=True)
            weight, present = spells.weight[leaving], spells.weight * (spells.origin == origin)
            others = np.bincount(tick, weight)[tick] - weight
            share = others / spells.at_risk_on(ticks[tick], present)
            as_tied = transition.supports(Feature.TIED_TIMES)
            worth = np.where((share > 0) & (not as_tied), -np.log1p(-share) / share, 1)
            own = spells.destination[leaving] == destination
            cell = np.searchsorted(cells, ticks[tick[own]])
            events = np.bincount(cell, (weight * worth)[own], len(cells) + 1)
            counted[:, origin, destination] = events[:-1]
    return counted[1:]


def _batches(stays: Stays, wanted: Mask) -> Iterator[Integers]:
    """Rows of one state at a time, with each subject's together."""
    for origin in np.unique(stays.origin[wanted]):
        rows = np.flatnonzero(wanted & (stays.origin == origin))
        subject = stays.subject[rows]
        yield from np.split(rows, np.unique(np.searchsorted(subject, subject[::_ROWS_AT_ONCE]))[1:])


def _compensators(
    fit: Fit, stays: Stays, rows: Integers, clock: Floats, times: Floats
) -> Iterator[tuple[int, Floats]]:
    """Per exit, the events that each row is expected to have had by each time on its `clock`."""
    state, names = stays.states[stays.origin[rows[0]]], _columns_read(fit)
    if state not in fit.process.exits:
        return
    # A covariate that this state's laws never read may be missing here.
    values = np.nan_to_num([np.zeros(len(rows)), *(column(stays, z)[rows] for z in names)])
    profiles, profile = np.unique(values, axis=1, return_inverse=True)
    law = fit.process.stay(state, dict(zip(names, profiles[1:], strict=True)))
    entry, time = stays.entry[rows], stays.time[rows]
    even = np.linspace(0, 1, _NODES)
    marks = [np.quantile(x, even, method="lower") for x in (time, law.jumps) if len(x)]
    marks += [mark * (1 - 1e-9) for mark in marks[1:]]  # keeps a Cox transition's steps sharp
    nodes = np.unique(np.concatenate([*marks, times, time.max() * np.append(even[::2], 1) ** 3]))
    tables = np.nan_to_num(StayCurves(law, nodes, spacing=0.5).cumulative_intensity, posinf=1e6)
    position = np.interp(np.column_stack([entry, clock, time]), nodes, range(len(nodes)))
    below = np.minimum(position.astype(int), len(nodes) - 2)
    index, part = below + len(nodes) * profile.reshape(-1, 1), position - below
    frailties = {each.transition.pair: each.frailty for each in fit.transitions}
    for to, table in zip(law.destinations, tables, strict=True):
        flat = np.broadcast_to(table, (profiles.shape[1], len(nodes))).ravel()
        cumulative = flat[index] * (1 - part) + flat[index + 1] * part
        cumulative -= cumulative[:, :1]
        destination, frailty = stays.states.index(to), frailties[state, to]
        if frailty and (variance := frailty.variance.estimate):
            # Given d events in a cumulative intensity H, a frailty has mean (1 + vd) / (1 + vH).
            own = pd.DataFrame(
                {"d": stays.destination[rows] == destination, "H": cumulative[:, -1]}
            )
            d, H = (own.groupby(stays.subject[rows]).cumsum() - own).to_numpy(dtype=float).T
            cumulative = (1 / variance + d[:, None]) * np.log1p(
                variance * (cumulative + H[:, None])
            )
        yield destination, cumulative[:, 1:-1]


def _product(axis: Axis, curve: ObservedCurve, increments: Floats) -> Floats:
    increments = np.clip(increments, 0, 50) * (axis.edges[:-1] >= curve.start)[:, None, None]
    generators = increments - increments.sum(axis=2)[..., None] * np.eye(increments.shape[1])
    shares = product_integral(curve.first_shares, linalg.expm(generators))
    return shares[np.searchsorted(axis.edges, axis.times)].T
