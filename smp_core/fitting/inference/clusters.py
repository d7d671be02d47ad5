"""When there are too few independent units for the sandwich's standard errors."""

from collections.abc import Iterator

import numpy as np

from smp_core.common.arrays import Integers
from smp_core.data.stays import Stays
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.fitting.inference.flags import Flag
from smp_core.model import Model, Transition
from smp_core.text.numerals import counted

FEW_CLUSTERS = 30
_FEW_WITH_A_LEVEL = 5


def is_robust(data: Stays, model: Model) -> bool:
    """Whether errors come from the sandwich. With sampling weights, no others are valid."""
    return bool(model.robust or model.cluster or data.weight_kind == "sampling")


def few_clusters(model: Model, state: str, data: Stays, at_risk: Integers) -> Iterator[Flag]:
    """`at_risk` holds the data's rows in the state."""
    if (count := _units_among(data, at_risk)) < FEW_CLUSTERS:
        sentence = (
            f"Transitions out of {state}: standard errors are clustered on only {count} values "
            f"of {data.cluster or 'the subject'}, so they are probably too small."
        )
        yield Flag("few_clusters", tuple(t.pair for t in model.exits(state)), sentence)


def cluster_flags(fitter: Fitter, model: Model, data: Stays) -> Iterator[Flag]:
    """`data` are the fitter's, clustered as the model asks."""
    unit = data.cluster or "the subject"
    seen = [t for t in model.transitions if t.pair in data.transition_counts]
    for state in dict.fromkeys(transition.origin for transition in seen):
        yield from few_clusters(model, state, data, fitter.rows(state).rows)
    for transition in seen:
        chain = dict(model.chain_covariates).get(transition.origin, ())
        for name in dict.fromkeys((*transition.variables, *chain)):
            for setting, count in _thin_levels(fitter, transition, name, data):
                sentence = (
                    f"{transition.label}: the events with {setting} come from only "
                    f"{counted(count, 'value')} of {unit}, so the clustered standard error of "
                    "that effect may be far too small. Compare it with the plain one."
                )
                yield Flag("few_clusters", (transition.pair,), sentence, name)


def _thin_levels(
    fitter: Fitter, transition: Transition, name: str, data: Stays
) -> Iterator[tuple[str, int]]:
    """A level's scores add up to zero, so within one or two clusters they show no spread."""
    covariate, rows = fitter.covariates([name])[name], fitter.rows(transition.origin)
    if not (covariate.levels or covariate.is_binary):
        return
    ended = data.destination[rows.rows] == data.states.index(transition.destination)
    events, values = rows.rows[ended], rows.column(name)[ended]
    for code in (codes := np.unique(values)):
        count = _units_among(data, events[values == code])
        if count < _FEW_WITH_A_LEVEL and len(codes) > 1:
            yield covariate.setting(code), count


def _units_among(data: Stays, rows: Integers) -> int:
    return int(data.unit_copies[np.unique(data.unit[rows])].sum())
