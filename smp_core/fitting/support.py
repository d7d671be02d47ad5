"""Whether a kind of data supports all that a model asks of it."""

from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.errors import ModelError
from smp_core.model import Model
from smp_core.process.covariates import ENTRY_TIME, HISTORY


def history_of(data: Stays) -> list[str]:
    """The covariates from the history that these data can give."""
    return list(HISTORY) if data.supports(Feature.PATH_COVARIATES) else [ENTRY_TIME]


def check_supported(data: Stays, model: Model) -> None:
    for transition in model.transitions:
        if reason := transition.refusal_by(data):
            raise ModelError(f"Transition {transition.label}: {reason}")
    for name in model.variables:
        if name in HISTORY and name not in history_of(data):
            raise ModelError(f"{name!r}: {data.why_not(Feature.PATH_COVARIATES)}")
    if model.optima and (reason := data.why_not(Feature.SPLIT_LIKELIHOOD)):
        raise ModelError(
            f'"optima" chooses for one state at a time. {reason} Remove it from this model.'
        )
