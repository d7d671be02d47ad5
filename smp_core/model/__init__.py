"""What to fit: an approach, and a law and covariates for each transition."""

from smp_core.model.json_form import MOST_KNOTS, MOST_SPLINE_DF
from smp_core.model.model import APPROACHES, Model
from smp_core.model.shared import SharedEffect
from smp_core.model.transition import EFFECTS, TIMESCALES, ElasticNet, Pair, Transition
from smp_core.text.arrows import arrow

__all__ = [
    "APPROACHES",
    "EFFECTS",
    "MOST_KNOTS",
    "MOST_SPLINE_DF",
    "TIMESCALES",
    "ElasticNet",
    "Model",
    "Pair",
    "SharedEffect",
    "Transition",
    "arrow",
]
