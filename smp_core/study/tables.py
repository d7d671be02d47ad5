"""The results of studies and bootstraps, worded and rounded for reading."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from smp_core.errors import listing
from smp_core.model import APPROACHES
from smp_core.process.covariates import Covariate, Profile
from smp_core.study.truth import Truth
from smp_core.text.numerals import number, short

NONE = number(None)


def profile_note(covariates: Mapping[str, Covariate], profile: Profile) -> str:
    values = listing(f"{covariates[name].label} = {short(v)}" for name, v in profile.items())
    return f"Each probability p is that of a subject with {values}." if values else ""


def shown_truth(truth: Truth) -> pd.DataFrame:
    rows = [(q.transition, q.label, number(value)) for q, value in truth.values.items()]
    return pd.DataFrame(rows, columns=["Transition", "Quantity", "Truth"])


def shown_recovery(table: pd.DataFrame) -> pd.DataFrame:
    verdict = table["covered"].map({True: "yes", False: "no"})
    return _named(
        table,
        {
            "Truth": table["truth"].map(number),
            "Estimate": table["estimate"].map(number),
            "95% interval": _interval(table, ""),
            "Holds the truth": verdict.where(table["lower"].notna(), "no interval"),
        },
    )


def shown_accuracy(table: pd.DataFrame) -> pd.DataFrame:
    if table.empty:
        return table
    shown = _named(
        table,
        {
            "Truth": table["truth"].map(number),
            "Bias": _with_error(table, "bias", _rounded_together),
            "RMSE": _with_error(table, "rmse", _rounded_together),
            "Coverage": _with_error(table, "coverage", _percent),
            "No estimate": table["no_estimate"],
            "No interval": table["no_interval"],
        },
    )
    shown.insert(0, "Subjects", table["subjects"])
    return shown


def shown_fitting(table: pd.DataFrame) -> pd.DataFrame:
    def out_of(name: str, count: str) -> list[str]:
        shares = zip(_with_error(table, name, _percent), table[count], strict=True)
        return [f"{share} of {total:,}" if total else NONE for share, total in shares]

    return pd.DataFrame(
        {
            "Subjects": table["subjects"],
            "Replicates": table["replicates"],
            "Failed": table["failed"],
            "Profile intervals": table["profile_intervals"],
            "AIC picks the truth": out_of("aic_right", "aic_compared"),
            "One start misses": out_of("single_start_missed", "single_start_tried"),
        }
        | {
            f"Seconds, {title}": _with_error(table, f"seconds_{approach}", _rounded_together)
            for approach, title in APPROACHES.items()
        }
    )


def shown_bootstrap(table: pd.DataFrame) -> pd.DataFrame:
    if table.empty:
        return table
    return _named(
        table,
        {
            "Estimate": table["estimate"].map(number),
            "Bootstrap 95% interval": _interval(table, "bootstrap_"),
            "Model's 95% interval": _interval(table, ""),
            "Bootstrap SE": table["bootstrap_se"].map(number),
            "Model's SE": table["se"].map(number),
            "No estimate": table["no_estimate"],
        },
    )


def shown_failures(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=str.capitalize)


def _named(table: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    names = {"Transition": table["transition"], "Quantity": table["quantity"]}
    return pd.DataFrame(names | columns)


def _interval(table: pd.DataFrame, prefix: str) -> list[str]:
    ends = zip(table[f"{prefix}lower"], table[f"{prefix}upper"], strict=True)
    return [f"{number(low)} to {number(high)}" if low <= high else NONE for low, high in ends]


def _with_error(table: pd.DataFrame, name: str, word: Callable[[float, float], str]) -> list[str]:
    pairs = zip(table[name], table[f"{name}_mcse"], strict=True)
    return [word(value, error) if math.isfinite(value) else NONE for value, error in pairs]


def _percent(share: float, error: float) -> str:
    return f"{share:.1%} ± {100 * error:.1f}"


def _rounded_together(value: float, error: float) -> str:
    """To the error's second digit."""
    if not 1e-7 < error < 1e6:
        return f"{number(value)} ± {number(error, 2)}"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:z,.{places}f} ± {error:,.{places}f}".replace("-", "−")
