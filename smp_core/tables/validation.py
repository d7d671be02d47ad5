"""A validation's tables, and what they mean."""

import pandas as pd

from smp_core.assessment.validation.result import Validation
from smp_core.tables.formats import STATE, Format, Header, table, with_interval, with_limits

CALIBRATION = (
    "Each point is a group with similar predictions, with its 95% interval; the curve smooths over "
    "everyone. Above the diagonal, the state was commoner than predicted. Those whose follow-up "
    "ended early are allowed for."
)
BRIER = (
    "The Brier score is the squared error of the predicted chances, summed over the states: 0 is "
    "perfect. Without covariates, the same distributions are fitted to everyone alike."
)
AUC = (
    "The AUC is how often one who is in the state at the horizon was given a higher chance of it "
    "than one who is not: 0.5 is a coin's, and 1 is perfect. A dash means too few to tell."
)


def brier_table(found: Validation) -> pd.DataFrame:
    return table(
        {"Model": name}
        | with_interval("Brier score", each.brier)
        | {"Without covariates": each.brier_without_covariates.estimate}
        | with_interval("Gain from covariates", each.gain)
        for name, each in found.performances.items()
    )


def auc_table(found: Validation) -> pd.DataFrame:
    rows: dict[str, dict[str, object]] = {}
    for name, each in found.performances.items():
        for state, area in each.auc.items():
            rows.setdefault(state, {STATE: state}).update(
                with_interval(name, area, Format.TWO_DECIMALS)
            )
    return table(rows.values())


def calibration_table(found: Validation) -> pd.DataFrame:
    frame = found.to_frame()
    return table(
        {"Model": frame["model"], STATE: frame["state"], "Group": frame["group"]}
        | {"Number": frame["n"], Header("Predicted", Format.PERCENT): frame["predicted"]}
        | with_limits("Observed", frame["observed"], frame["lower"], frame["upper"], Format.PERCENT)
    )
