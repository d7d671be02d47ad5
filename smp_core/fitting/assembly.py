"""Join fitted blocks into one process with one covariance matrix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from smp_core.data.stays import Stays
from smp_core.data.visits.visits import Visits
from smp_core.errors import DataError, ModelError, listing
from smp_core.execution import progress
from smp_core.execution.cache import ResultCache
from smp_core.fitting.blocks.cost import BlockCost, require_affordable
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter, layout_of
from smp_core.fitting.blocks.placed import BlockMaximum, Piece
from smp_core.fitting.data_summary import DataSummary
from smp_core.fitting.fixed_design import FixedDesign
from smp_core.fitting.inference.clusters import cluster_flags, is_robust
from smp_core.fitting.inference.sandwich import Scores, design_effect, sandwich
from smp_core.fitting.result import Fit
from smp_core.fitting.support import check_supported
from smp_core.fitting.visits.assembly import fit_visits
from smp_core.model import Model, SharedEffect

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
    fitter = Fitter(data, cache, cluster=checked.cluster)
    wording = (data.states, data.time_unit, tuple(data.covariate_labels.items()), data.caution)
    if isinstance(data, Visits):
        return fit_visits(data, checked, lambda key, work: fitter.cached((key, wording), work))
    return fitter.cached((checked, wording), lambda: _assembled(fitter, checked))


def refit(fitted: Fit, data: Stays) -> Fit:
    """The same model on other rows, with the same design matrices: see `FixedDesign`."""
    # Other rows have optima of their own.
    model, fixed = replace(_as_fitted(fitted), optima=()), FixedDesign(fitted.process)
    check_supported(data, model)
    if isinstance(data, Visits):
        return fit_visits(data, model, lambda key, work: work(), fixed)
    return _assembled(Fitter(data, fixed=fixed, cluster=model.cluster), model)


def _as_fitted(fitted: Fit) -> Model:
    return fitted.model.with_transitions(each.as_fitted for each in fitted.transitions)


def single_start_logliks(fitted: Fit) -> dict[str, float]:
    """Per state in `local_optima`, where one climb from the neutral start ends; −inf at a spike."""
    fitter, found = Fitter(fitted.data), {}
    for spec in fitter.specs(_as_fitted(fitted)):
        if spec.origin in fitted.local_optima:
            once = fitter.parametric(spec).solve_once()
            found[spec.origin] = -np.inf if once.collapsed else once.loglik
    return found


def _tied_groups(fitter: Fitter, model: Model) -> list[tuple[list[BlockSpec], list[SharedEffect]]]:
    """The model's blocks, with those that shared effects link, directly or not, in one group."""
    groups = [([spec], list[SharedEffect]()) for spec in fitter.specs(model)]
    for effect in model.shared:
        linked = [
            group
            for group in groups
            if any(t.pair in effect.pairs for spec in group[0] for t in spec.transitions)
        ]
        for specs, shared in linked[1:]:
            linked[0][0].extend(specs)
            linked[0][1].extend(shared)
            groups.remove((specs, shared))
        if linked:
            linked[0][1].append(effect)
    return groups


def _pieces(fitter: Fitter, model: Model) -> Iterator[Piece]:
    costs = {
        spec: BlockCost.of(
            spec, len(fitter.rows(spec.origin).rows), fitter.covariates(spec.variables)
        )
        for spec in fitter.specs(model)
    }
    require_affordable(list(costs.values()))
    total, done = sum(cost.seconds for cost in costs.values()), 0.0
    report = progress.once_slow("Fitting")
    offset = 0
    for specs, shared in _tied_groups(fitter, model):
        report(done / total)
        seconds = sum(costs[spec].seconds for spec in specs)
        label = listing(spec.label for spec in specs)
        with progress.part(f"Fitting {label}", done / total, (done + seconds) / total):
            rank = dict(model.optima).get(specs[0].origin, 1)
            piece = _piece(fitter, specs, shared, rank, offset)
        done, offset = done + seconds, piece.span.stop
        yield piece


def _piece(
    fitter: Fitter,
    specs: Sequence[BlockSpec],
    shared: Sequence[SharedEffect],
    rank: int,
    offset: int,
) -> Piece:
    with progress.part(None, 0.0, _SHARE_OF_CLIMBING):
        blocks, optima = fitter.together(specs, shared)
    if rank > len(optima):
        raise ModelError(
            f"The model adopts optimum {rank} for {specs[0].origin!r}, but {len(optima)} "
            'were found. Remove that entry from "optima".'
        )
    with progress.part(None, _SHARE_OF_CLIMBING, 1.0):
        # Whoever adopts a lower optimum asks what holds if that one is right.
        ridges = fitter.ridges(specs, shared, blocks, optima) if rank == 1 else ()
    return Piece(tuple(specs), blocks, optima, tuple(shared), rank - 1, ridges, offset)


def _assembled(fitter: Fitter, model: Model) -> Fit:
    stays, pieces = fitter.stays, tuple(_pieces(fitter, model))
    blocks = [placed for piece in pieces for placed in piece.placed]
    layout = layout_of([b.spec for b in blocks], [b.block for b in blocks], model.shared)
    covariance, flags = np.zeros((layout.size, layout.size)), []
    for piece in pieces:
        if not piece.blocks[0].path:
            covariance[piece.span, piece.span] = piece.optimum.covariance
    effect = 1.0
    if is_robust(stays, model):
        data = stays.clustered_by(model.cluster)
        scores = [
            Scores(fitter.rows(spec.origin).rows, fitter.scores(spec, block, optimum.parameters))
            for spec, block, optimum in blocks
        ]
        effect = design_effect(covariance, scores, data)
        covariance = sandwich(covariance, scores, data)
        flags = list(cluster_flags(fitter, model, data))
    process = layout.process(
        model,
        tuple(dict.fromkeys([*stays.states, *model.states])),
        np.concatenate([np.empty(0), *(piece.optimum.parameters for piece in pieces)]),
        fitter.covariates(model.variables),
        stays.time_unit,
    )
    maximum = BlockMaximum(stays, model, pieces, covariance, tuple(flags))
    summary = DataSummary.of_stays(stays)
    return Fit(stays, model, process, covariance, maximum, summary, design_effect=effect)
