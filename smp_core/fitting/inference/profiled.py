"""Estimates with profile-likelihood limits in place of Wald's. Standard errors stay as they are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from smp_core.fitting.inference.estimates import Coefficient, Estimate, link_of, linked_baseline
from smp_core.fitting.inference.region import Region
from smp_core.process.design import Predictor
from smp_core.process.laws import ParametricLaw


def profiled_parameters(
    region: Region, law: ParametricLaw, span: slice, found: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    limits = region.limits(lambda rows: linked_baseline(law, rows[:, span]).T)
    return {
        name: value.within(ends, link_of(law, name))
        for (name, value), ends in zip(found.items(), limits.T, strict=True)
    }


def profiled_coefficients(
    region: Region, predictor: Predictor, span: slice, found: Sequence[Coefficient]
) -> tuple[Coefficient, ...]:
    if not found:
        return ()
    weights = predictor.weights(span, len(region.optimum))
    limits = region.limits(lambda rows: rows @ weights.T)
    return tuple(
        replace(each, value=each.value.within(ends), root=region.root_at_zero(own))
        if each.value.se
        else each
        for each, own, ends in zip(found, weights, limits.T, strict=True)
    )
