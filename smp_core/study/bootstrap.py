"""Intervals from refitting a model to subjects, or whole centres, drawn with replacement."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from smp_core.common.arrays import counting_within, run_holding
from smp_core.common.json_values import MODEL
from smp_core.data.stays import Stays
from smp_core.fitting import Fit
from smp_core.fitting.inference.clusters import FEW_CLUSTERS
from smp_core.fitting.inference.estimates import Estimate
from smp_core.fitting.refitting import for_refitting
from smp_core.model import Model
from smp_core.process.covariates import Profile
from smp_core.study.quantities import estimates, has_fixed_baseline
from smp_core.study.replicate import Refit, attempt
from smp_core.study.study import checked_replicates

_ONE_IN = 40  # 2.5% in each tail


def resample(stays: Stays, seed: np.random.SeedSequence) -> Stays:
    """As many independent units as before, each whole. One drawn twice counts as two."""
    unit, rng = stays.unit_at_start, np.random.default_rng(seed)
    if stays.weight_kind == "count" and not stays.cluster:
        drawn = run_holding(
            stays.unit_copies, rng.integers(stays.n_subjects, size=stays.n_subjects)
        )
        return stays.weighted(np.bincount(drawn, minlength=len(unit)).astype(float), "count")
    sizes = np.bincount(unit)
    drawn = rng.integers(len(sizes), size=len(sizes))
    places = (np.cumsum(sizes) - sizes)[drawn].repeat(sizes[drawn]) + counting_within(sizes[drawn])
    sample = stays.histories(np.argsort(unit, kind="stable")[places])
    labels = pd.RangeIndex(1, len(places) + 1)
    return replace(sample, subject_labels=labels, cluster=None, centre=None)


def bootstrap_tasks(fit: Fit, replicates: int, seed: int) -> list[Callable[[], Refit]]:
    MODEL.whole(seed, "The seed", 0)
    stays, model = for_refitting(fit.data.clustered_by(fit.model.cluster), fit.model)
    return [
        partial(_refit, stays, model, fit.typical_profile, seed, number)
        for number in range(checked_replicates(replicates))
    ]


def _refit(stays: Stays, model: Model, profile: Profile, seed: int, number: int) -> Refit:
    stream = np.random.SeedSequence(seed, spawn_key=(number,))
    return attempt(partial(resample, stays, stream), model, profile)[0]


def bootstrap_table(fit: Fit, attempts: Sequence[Refit]) -> pd.DataFrame:
    """Percentile intervals beside the fit's own.

    A resample with no estimate is often an extreme one, such as a level left without events. So
    each counts as lying beyond both ends, and too many of them leave no interval.
    """
    rows = []
    for quantity, own in estimates(fit, fit.typical_profile).items():
        found = (tried.estimates.get(quantity, Estimate()).estimate for tried in attempts)
        values = np.sort([value for value in found if value is not None])
        lower = upper = se = np.nan
        if (rank := (len(attempts) + 1) // _ONE_IN - (len(attempts) - len(values))) > 0:
            lower, upper = values[rank - 1], values[-rank]
            unit = np.abs(values).max() or 1.0
            se = (values / unit).std(ddof=1) * unit
        rows.append(
            {"transition": quantity.transition, "quantity": quantity.label, "kind": quantity.kind}
            | {key: np.nan if value is None else value for key, value in own.to_dict().items()}
            | {"bootstrap_se": se, "bootstrap_lower": lower, "bootstrap_upper": upper}
            | {"no_estimate": len(attempts) - len(values)}
        )
    return pd.DataFrame(rows)


def bootstrap_caveats(model: Model) -> list[str]:
    cases = {
        f"Subjects who share a value of {model.cluster} are resampled together. With fewer than "
        f"{FEW_CLUSTERS} values, the intervals are probably too narrow.": model.cluster,
        "Penalised coefficients are shrunk towards zero, so their intervals show how stable they "
        "are, not where the true effect lies.": any(m.elastic_net for m in model.transitions),
        "Each resample adopts the optimum of the same rank, which need not be the same "
        "solution.": any(rank > 1 for _, rank in model.optima),
        "Spline terms and their baselines are left out, because their knots move with each "
        "resample.": not all(map(has_fixed_baseline, model.transitions)),
    }
    return [sentence for sentence, applies in cases.items() if applies]
