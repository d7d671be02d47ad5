"""A fitted stay, averaged over the stays in the data, to set beside the observed one."""

import numpy as np

from smp_core.assessment.observation.aalen_johansen import product_integral
from smp_core.common.arrays import Floats, Integers, quietly, run_holding
from smp_core.data.stays import Stays
from smp_core.fitting.result import Fit
from smp_core.process.covariates import ENTRY_TIME, column
from smp_core.process.curves import StayCurves

_MOST_PROFILES = 300
_MOST_ROWS = 2000


def average_stay(fit: Fit, state: str, times: Floats) -> tuple[Floats, dict[str, Floats]]:
    """S_i and each CIF_ij, averaged over the covariates of the stays in the state."""
    data, names = fit.data, list(fit.process.covariates)
    rows: Integers = np.flatnonzero(data.origin == data.states.index(state))
    if data.entry[rows].any() or fit.typical_entry(state) is not None:
        return _average_at_risk(fit, state, rows, times)
    copies = data.copies[rows]
    if (total := int(copies.sum())) > 20 * _MOST_PROFILES:
        rows = _by_length(data, rows, np.arange(0, total, total // (20 * _MOST_PROFILES)))
        copies = np.ones_like(rows)
    # A covariate that this state's laws never read may be missing here.
    values = np.nan_to_num([np.zeros(len(rows)), *(column(data, z)[rows] for z in names)])
    profiles, profile = np.unique(values, axis=1, return_inverse=True)
    counts = np.bincount(profile.ravel(), copies * data.weight[rows] / data.copies[rows]) * 1.0
    if len(counts) > _MOST_PROFILES:
        marks = (np.arange(_MOST_PROFILES) + 0.5) * counts.sum() / _MOST_PROFILES
        profiles, counts = profiles[:, np.searchsorted(counts.cumsum(), marks)], np.ones(len(marks))
    law = fit.process.stay(state, dict(zip(names, profiles[1:], strict=True)))
    curves, weights = StayCurves(law, times, spacing=0.1), counts / counts.sum()

    def averaged(curve: Floats) -> Floats:
        return np.asarray(weights @ np.broadcast_to(curve, (len(weights), len(times))))

    incidences = map(averaged, curves.incidence)
    return averaged(curves.survival), dict(zip(law.destinations, incidences, strict=True))


def _by_length(data: Stays, rows: Integers, ranks: Integers) -> Integers:
    """The rows at these ranks of their times, with a rank for each copy of a row."""
    ordered = rows[np.argsort(data.time[rows], kind="stable")]
    return np.asarray(ordered[run_holding(data.copies[ordered], ranks)])


@quietly
def _average_at_risk(
    fit: Fit, state: str, rows: Integers, times: Floats
) -> tuple[Floats, dict[str, Floats]]:
    """Where stays enter late, covariates change or another timescale runs, no one profile holds.

    So the intensities are averaged over the rows at risk, as Aalen and Johansen's are.
    """
    data, total = fit.data, int(fit.data.copies[rows].sum())
    ranks = np.linspace(0, total - 1, min(total, _MOST_ROWS)).round().astype(int)
    rows = _by_length(data, rows, ranks)
    entry, time = data.entry[rows, None], data.time[rows, None]
    ends = np.quantile(np.append(entry, time), np.linspace(0, 1, 200))
    nodes = np.unique(np.concatenate([[0.0], ends, times]))
    columns = {z: np.nan_to_num(column(data, z)[rows]) for z in fit.process.covariates}
    law = fit.process.stay(state, columns | {ENTRY_TIME: data.began[rows]})
    rises = np.diff(StayCurves(law, nodes, spacing=0.2).cumulative_intensity)
    at_risk = np.maximum(np.minimum(time, nodes[1:]) - np.maximum(entry, nodes[:-1]), 0)
    at_risk *= data.weight[rows, None] / data.copies[rows, None]
    mean = np.nan_to_num(
        np.where(at_risk > 0, rises * at_risk, 0).sum(axis=1) / at_risk.sum(axis=0)
    )
    steps = np.minimum(mean[law.stepped].sum(axis=0), 1)
    staying = np.exp(-mean[~law.stepped].sum(axis=0)) * (1 - steps)
    factors = np.tile(np.eye(1 + len(mean)), (len(staying), 1, 1))
    factors[:, 0] = np.vstack([staying, (1 - staying) * np.nan_to_num(mean / mean.sum(axis=0))]).T
    shares = product_integral(np.eye(1 + len(mean))[0], factors)[np.searchsorted(nodes, times)]
    # Past the last row nobody is at risk, so there is nothing to average.
    shares[times > time.max() * (1 + 1e-9)] = np.nan
    return shares[:, 0], dict(zip(law.destinations, shares.T[1:], strict=True))
