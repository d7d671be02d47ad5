"""Standard errors clustered by subject or centre, and when there are too few for that."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers
from smp_core.data.stays import Stays
from smp_core.errors import DataError, ModelError
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.fitting.blocks.placed import PlacedBlock
from smp_core.fitting.inference.flags import Flag
from smp_core.fitting.likelihoods.rows import sum_by
from smp_core.model import Model, Transition
from smp_core.process.covariates import column
from smp_core.text.numerals import counted

_FEW_CLUSTERS = 30
_FEW_WITH_A_LEVEL = 5


def cluster_codes(stays: Stays, name: str | None) -> Integers:
    if name is None:
        return stays.subject
    codes, values = pd.factorize(column(stays, name))
    if (codes < 0).any():
        raise DataError(
            f"The cluster column {name!r} is missing in {(codes < 0).sum():,} stays. "
            "Fill it in, or choose a remedy for missing covariates."
        )
    if len(values) < 2:
        raise ModelError(f"The cluster column {name!r} has one value only. Cluster by subject.")
    return np.asarray(codes)


def score_covariance(fitter: Fitter, blocks: Sequence[PlacedBlock], clusters: Integers) -> Floats:
    """The sandwich's filling. It spans blocks, since one subject's stays reach several."""
    count = int(clusters.max()) + 1
    totals = [np.empty((0, count))]
    for placed in blocks:
        scores = fitter.scores(placed.spec, placed.block, placed.optimum.parameters)
        totals.append(sum_by(clusters[fitter.rows(placed.spec.origin).rows], scores, count))
    stacked = np.nan_to_num(np.vstack(totals), posinf=0, neginf=0)
    return np.asarray(stacked @ stacked.T)


def few_clusters(model: Model, state: str, at_risk: Integers) -> Iterator[Flag]:
    """`at_risk` holds the cluster of each row in the state."""
    if (count := len(np.unique(at_risk))) < _FEW_CLUSTERS:
        sentence = (
            f"Transitions out of {state}: standard errors are clustered on only {count} values "
            f"of {model.cluster or 'the subject'}, so they are probably too small."
        )
        yield Flag("few_clusters", tuple(t.pair for t in model.exits(state)), sentence)


def cluster_flags(fitter: Fitter, model: Model, clusters: Integers) -> Iterator[Flag]:
    unit = model.cluster or "the subject"
    seen = [
        transition
        for transition in model.transitions
        if transition.pair in fitter.stays.transition_counts
    ]
    for state in dict.fromkeys(transition.origin for transition in seen):
        yield from few_clusters(model, state, clusters[fitter.rows(state).rows])
    for transition in seen:
        chain = dict(model.chain_covariates).get(transition.origin, ())
        for name in dict.fromkeys((*transition.variables, *chain)):
            for setting, count in _thin_levels(fitter, transition, name, clusters):
                sentence = (
                    f"{transition.label}: the events with {setting} come from only "
                    f"{counted(count, 'value')} of {unit}, so the clustered standard error of "
                    "that effect may be far too small. Compare it with the plain one."
                )
                yield Flag("few_clusters", (transition.pair,), sentence, name)


def _thin_levels(
    fitter: Fitter, transition: Transition, name: str, clusters: Integers
) -> Iterator[tuple[str, int]]:
    """A level's scores add up to zero, so within one or two clusters they show no spread."""
    covariate, rows = fitter.covariates([name])[name], fitter.rows(transition.origin)
    if not (covariate.levels or covariate.is_binary):
        return
    ended = fitter.stays.destination[rows.rows] == fitter.stays.states.index(transition.destination)
    counts = pd.Series(clusters[rows.rows[ended]]).groupby(rows.column(name)[ended]).nunique()
    for code, count in zip(counts.index, counts, strict=True):
        if count < _FEW_WITH_A_LEVEL and len(counts) > 1:
            yield covariate.setting(code), count
