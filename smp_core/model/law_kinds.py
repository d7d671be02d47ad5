"""The two kinds of law, and what each does not support."""

from smp_core.data.capabilities import Capable, Feature, Refusals


class Parametric(Capable):
    """A distribution of one of the `FAMILIES`."""

    @property
    def refusals(self) -> Refusals:
        return {
            Feature.ELASTIC_NET: (
                "The elastic net is for Cox transitions. Use the family 'cox' or drop it."
            ),
            Feature.TIED_TIMES: "A distribution reads each time as exact, and so expects no ties.",
        }


class Semiparametric(Capable):
    """Cox's: a baseline of steps, fitted by partial likelihood."""

    @property
    def refusals(self) -> Refusals:
        return {
            Feature.SOJOURN_APPROACH: (
                "A Cox model has no distribution for the length of a stay, which Approach I needs. "
                "Use Approach II or the spline family."
            ),
            Feature.ACCELERATED_TIME: "A Cox model has proportional hazards. Use the effect 'ph'.",
            Feature.FRAILTY: (
                "A frailty needs a distribution in place of Cox's baseline. Choose one, or cluster "
                "the standard errors."
            ),
            Feature.FULL_LIKELIHOOD: "A Cox transition has no comparable AIC.",
            Feature.HAZARD_CURVE: (
                "A Cox transition rises in steps, so it has no hazard curve, and its state has no "
                "α under Approach II. See its cumulative intensity."
            ),
            Feature.EXTRAPOLATION: "Cox predictions go only as far as follow-up does.",
        }


def kind_of_law(family: str) -> Capable:
    return Semiparametric() if family == "cox" else Parametric()
