"""Join fitted blocks into one process with one covariance matrix."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from smp_core.data.stays import Stays
from smp_core.data.visits.visits import Visits
from smp_core.errors import DataError, ModelError
from smp_core.execution import progress
from smp_core.execution.cache import ResultCache
from smp_core.fitting.blocks.cost import BlockCost, require_affordable
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.fitting.blocks.placed import BlockMaximum, PlacedBlock
from smp_core.fitting.data_summary import DataSummary
from smp_core.fitting.inference.clusters import cluster_flags, is_robust
from smp_core.fitting.inference.sandwich import Scores, design_effect, sandwich
from smp_core.fitting.result import Fit
from smp_core.fitting.support import check_supported
from smp_core.fitting.visits.assembly import fit_visits
from smp_core.model import Model
from smp_core.process.axes import age_clock
from smp_core.process.process import Exit, Process

_SHARE_OF_CLIMBING = 0.9  # of a block's time; the rest is for its intervals


def fit(data: Stays, model: Model | Mapping[str, Any], *, cache: ResultCache | None = None) -> Fit:
    """Fit a model by maximum likelihood.

    Parameters
    ----------
    data
        From `smp_core.load`, `example` or `simulate`.
    model
        A `Model`, or the dictionary that `Model.from_dict` reads.
    cache
        Internal: keeps the parts of one fit for the next.

    Returns
    -------
    Fit
        With `summary()`, `plot(kind)`, `aic` and `warnings`. Raises `ModelError` if the model
        does not suit the data. A fit to visits also has `markov_test` and `numerical_error`.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> by_age = [{"from": i, "to": j, "covariates": ["age"]} for i, j in data.transition_counts]
    >>> fit = smp_core.fit(data, {"approach": "intensity", "transitions": by_age})
    >>> fit.summary()["term"].tolist()[:3]
    ['shape', 'scale', 'age']
    """
    if not isinstance(data, Stays):
        raise DataError(f"Expected stays from smp_core.load(...), not a {type(data).__name__}.")
    checked = model if isinstance(model, Model) else Model.from_dict(model)
    checked.check()
    check_supported(data, checked)
    fitter = Fitter(data, cache)
    wording = (data.states, data.time_unit, tuple(data.covariate_labels.items()), data.caution)
    if isinstance(data, Visits):
        return fit_visits(data, checked, lambda key, work: fitter.cached((key, wording), work))
    return fitter.cached((checked, wording), lambda: _assembled(fitter, checked))


def single_start_logliks(fitted: Fit) -> dict[str, float]:
    """Per state in `local_optima`, where one climb from the neutral start ends; −inf at a spike."""
    fitter, found = Fitter(fitted.data), {}
    chosen = (each.as_fitted for each in fitted.transitions)
    for spec in fitter.specs(fitted.model.with_transitions(chosen)):
        if len(spec.transitions) > 1:
            once = fitter.parametric(spec).solve_once()
            found[spec.origin] = -np.inf if once.collapsed else once.loglik
    return found


def _fitted_blocks(fitter: Fitter, model: Model) -> Iterator[PlacedBlock]:
    costs = [
        BlockCost.of(spec, len(fitter.rows(spec.origin).rows), fitter.covariates(spec.variables))
        for spec in fitter.specs(model)
    ]
    require_affordable(costs)
    total, done = sum(cost.seconds for cost in costs), 0.0
    report = progress.once_slow("Fitting")
    offset = 0
    for cost in costs:
        report(done / total)
        stretch = done / total, (done + cost.seconds) / total
        with progress.part(f"Fitting {cost.spec.label}", *stretch):
            placed = _placed(fitter, cost.spec, dict(model.optima).get(cost.spec.origin, 1), offset)
        done, offset = done + cost.seconds, placed.span.stop
        yield placed


def _placed(fitter: Fitter, spec: BlockSpec, rank: int, offset: int) -> PlacedBlock:
    with progress.part(None, 0.0, _SHARE_OF_CLIMBING):
        block = fitter.block(spec)
    if rank > len(block.optima):
        raise ModelError(
            f"The model adopts optimum {rank} for {spec.origin!r}, but {len(block.optima)} "
            'were found. Remove that entry from "optima".'
        )
    with progress.part(None, _SHARE_OF_CLIMBING, 1.0):
        # Whoever adopts a lower optimum asks what holds if that one is right.
        ridges = fitter.ridges(spec, block) if rank == 1 else ()
    return PlacedBlock(spec, block, rank - 1, offset, ridges)


def _assembled(fitter: Fitter, model: Model) -> Fit:
    blocks = list(_fitted_blocks(fitter, model))
    size = sum(placed.block.size for placed in blocks)
    covariance, flags = np.zeros((size, size)), []
    for placed in blocks:
        if not placed.block.path:
            covariance[placed.span, placed.span] = placed.optimum.covariance
    effect = 1.0
    if is_robust(fitter.stays, model):
        data = fitter.stays.clustered_by(model.cluster)
        scores = [
            Scores(
                fitter.rows(placed.spec.origin).rows,
                fitter.scores(placed.spec, placed.block, placed.optimum.parameters),
            )
            for placed in blocks
        ]
        effect = design_effect(covariance, scores, data)
        covariance = sandwich(covariance, scores, data)
        flags = list(cluster_flags(fitter, model, data))
    process = _process(fitter, model, blocks)
    maximum = BlockMaximum(fitter.stays, model, tuple(blocks), covariance, tuple(flags))
    summary = DataSummary.of_stays(fitter.stays)
    return Fit(fitter.stays, model, process, covariance, maximum, summary, design_effect=effect)


def _process(fitter: Fitter, model: Model, blocks: Sequence[PlacedBlock]) -> Process:
    by_pair = {}
    for placed in blocks:
        block = placed.block
        for transition, law, span, odds in zip(
            placed.spec.transitions, block.laws, block.law_spans, block.odds_spans, strict=True
        ):
            by_pair[transition.pair] = Exit(
                transition.destination,
                law,
                placed.shifted(span),
                odds and placed.shifted(odds),
                transition.timescale,
            )
    exits = {
        state: tuple(
            by_pair[transition.pair]
            for transition in model.exits(state)
            if transition.pair in by_pair
        )
        for state in model.origins
    }
    return Process(
        model.approach,
        tuple(dict.fromkeys([*fitter.stays.states, *model.states])),
        {state: found for state, found in exits.items() if found},
        np.concatenate([np.empty(0), *(placed.optimum.parameters for placed in blocks)]),
        fitter.covariates(model.variables),
        {placed.spec.origin: placed.block.chain for placed in blocks if placed.block.chain},
        *age_clock(model, fitter.stays.time_unit),
    )
