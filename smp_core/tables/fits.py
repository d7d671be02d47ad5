"""The estimates of one fit."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from smp_core.data.kinds import described
from smp_core.errors import listing
from smp_core.families import FAMILY_TITLES
from smp_core.fitting import Fit
from smp_core.fitting.embedded_chain import Destination
from smp_core.fitting.inference.estimates import Coefficient, Estimate
from smp_core.fitting.reported import coefficient_statuses
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import Model, Pair, arrow
from smp_core.prediction.request import uses_study_time
from smp_core.process.covariates import Profile
from smp_core.tables.curves import entering_as_usual, entry_time
from smp_core.tables.formats import (
    BEST,
    MARK,
    P_VALUE,
    TRANSITION,
    Format,
    Header,
    table,
    with_interval,
)
from smp_core.tables.labels import estimate_statuses, fitted_law_title, marks, terms_title
from smp_core.text.numerals import short, titled


def model_table(fit: Fit) -> pd.DataFrame:
    count = described(fit.data).on_arrows_title
    return table(
        {
            TRANSITION: fitted.transition.label,
            count: fitted.events,
            "Distribution": fitted_law_title(fitted),
            "Covariates": terms_title(fit.data, fitted.transition, fit.model),
            "Caution": marks(estimate_statuses(fit, fitted.transition.pair)),
        }
        for fitted in fit.transitions
    )


def _kind_of_interval(fit: Fit, kind: str) -> dict[str, str]:
    """A column only for a fit in which some are not the usual kind."""
    titles = {"wald": "Wald", "profile": "profile likelihood"}
    return {"Interval": titles[kind]} if fit.maximum.regions else {}


def _coefficient_cells(
    fit: Fit, fitted: TransitionFit, coefficient: Coefficient, symbol: str
) -> dict[str, Any]:
    value = coefficient.value
    caution = marks(coefficient_statuses(fit.flags, fitted.transition.pair, coefficient))
    if value.estimate is None and "not estimable" not in caution:
        caution = caution.replace(MARK, f"{MARK} not estimable:")
    # One term of a spline has no meaning alone; the plot of the whole effect has.
    logs = () if coefficient.term.curved else (value.estimate, None, value.lower, value.upper)
    ratio = Estimate(
        *(None if log is None or abs(log) > 700 else float(np.exp(log)) for log in logs)
    )
    return {
        TRANSITION: fitted.transition.label,
        "Covariate": coefficient.term.label,
        symbol: value.estimate,
        "SE": value.se,
        **with_interval("Ratio", ratio),
        **_kind_of_interval(fit, fitted.intervals),
        P_VALUE: coefficient.p_value,
        "Caution": caution,
    }


def coefficient_table(fit: Fit) -> pd.DataFrame:
    symbol, rows = "β" if fit.model.approach == "sojourn" else "β̃", []
    for fitted in fit.transitions:
        for coefficient in fitted.coefficients:
            *cells, p, caution = _coefficient_cells(fit, fitted, coefficient, symbol).items()
            kind = "time" if fitted.transition.effect == "aft" else "hazard"
            shared = _shared_with(fit.model, fitted.transition.pair, coefficient)
            rows.append(dict([*cells, ("Ratio of", kind), p, *shared.items(), caution]))
    return table(rows)


def _shared_with(model: Model, pair: Pair, coefficient: Coefficient) -> dict[str, str]:
    """A column only for a model that shares effects."""
    effect = model.shared_effect(pair, coefficient.term.variables[0])
    others = [arrow(*other) for other in (effect.pairs if effect else ()) if other != pair]
    return {"Shared with": "; ".join(others)} if model.shared else {}


def chain_coefficient_table(fit: Fit) -> pd.DataFrame:
    """Odds of each destination against the state's commonest one."""
    return table(
        {TRANSITION: fitted.transition.label, "Against": fitted.details["chain_reference"]}
        | _coefficient_cells(fit, fitted, coefficient, "Log odds")
        for fitted in fit.transitions
        for coefficient in fitted.chain_coefficients
    )


def parameter_table(fit: Fit) -> pd.DataFrame:
    rows = []
    for fitted in fit.transitions:
        caution = marks(estimate_statuses(fit, fitted.transition.pair))
        values = fitted.parameters | (
            {"frailty variance": fitted.frailty.variance} if fitted.frailty else {}
        )
        at = listing(f"{z} = {v:.12g}" for z, v in fitted.details.get("baseline_at", {}).items())
        for name, value in values.items():
            row = {
                TRANSITION: fitted.transition.label,
                "Distribution": FAMILY_TITLES[fitted.transition.family],
            }
            rows.append(
                row
                | {
                    "Parameter": name,
                    **with_interval("Estimate", value),
                    **_kind_of_interval(fit, fitted.intervals),
                    "At": at,
                    "Caution": caution,
                }
            )
    return table(rows)


def frailty_table(fit: Fit) -> pd.DataFrame:
    return table(
        {
            TRANSITION: fitted.transition.label,
            **with_interval("Frailty variance", fitted.frailty.variance),
            P_VALUE: fitted.frailty.p_value,
        }
        for fitted in fit.transitions
        if fitted.frailty
    )


def chain_table(fit: Fit, profiles: Mapping[str, Profile | None]) -> pd.DataFrame:
    """p_ij at each profile, with a row for never leaving where that can happen."""
    many = len(profiles) > 1
    titles = {name: f"Probability, {name}" if many else "Probability" for name in profiles}
    chain_at = cache(lambda values: fit.chain(None if values is None else dict(values)))
    rows: list[dict[str, Any]] = []
    for state in fit.model.origins:
        own = {titles[name]: entering_as_usual(fit, state, at) for name, at in profiles.items()}
        chains = {t: chain_at(None if at is None else (*at.items(),)) for t, at in own.items()}
        shared = _kind_of_interval(fit, "profile" if fit.regions(state) else "wald")
        if uses_study_time(fit):
            entries = (entry_time(fit, state, profile) for profile in own.values())
            shown = dict.fromkeys("any time" if e is None else short(e) for e in entries)
            shared[titled("State entered at", fit.data.time_unit)] = " or ".join(shown)
        rows += _chain_rows(fit, state, chains, shared)
    return table(rows)


def _chain_rows(
    fit: Fit, state: str, chains: Mapping[str, Mapping[Pair, Destination]], shared: dict[str, str]
) -> Iterator[dict[str, Any]]:
    """`chains` go by their column's title, and `shared` are the cells that follow them."""
    never = dict.fromkeys(chains, 1.0)
    for transition in fit.model.exits(state):
        ends = {title: chain[transition.pair] for title, chain in chains.items()}
        row: dict[str, Any] = {TRANSITION: transition.label}
        for title, end in ends.items():
            row |= with_interval(title, end.p)
            never[title] -= 1.0 if end.p.estimate is None else end.p.estimate
        found = [*estimate_statuses(fit, transition.pair)]
        if any(end.extrapolated for end in ends.values()):
            found.append("extrapolated")
        stepped = any(end.p.estimate is None for end in ends.values())
        caution = "unknown: a Cox exit ends with follow-up" if stepped else marks(found)
        yield row | shared | {"Caution": caution}
    if max(never.values()) > 5e-4:
        label = arrow(state, "never leaves")
        yield {TRANSITION: label, **never, "Caution": marks(["extrapolated"])}


def optima_table(fits: Mapping[int, Fit], state: str, profile: Profile | None) -> pd.DataFrame:
    """What differs between a state's optima; `fits` adopts each in turn, by rank."""
    rows = []
    for rank, fit in fits.items():
        logliks, chain = fit.local_optima[state], fit.chain(entering_as_usual(fit, state, profile))
        row: dict[str, Any] = {
            "Optimum": f"{BEST} 1 (best)" if rank == 1 else str(rank),
            Header(f"Log-likelihood of “{state}”", Format.TWO_DECIMALS): logliks[rank - 1],
            Header("Log-likelihood of the model", Format.TWO_DECIMALS): fit.loglik,
        }
        exits = [fitted for fitted in fit.transitions if fitted.transition.origin == state]
        row |= {
            f"p to “{t.transition.destination}”": chain[t.transition.pair].p.estimate for t in exits
        }
        rows.append(row)
    return table(rows)


def optima_coefficient_table(fits: Mapping[int, Fit], state: str) -> pd.DataFrame:
    rows: dict[tuple[Pair, str], dict[str, Any]] = {}
    for rank, fit in fits.items():
        for fitted in (t for t in fit.transitions if t.transition.origin == state):
            for found in fitted.coefficients:
                names = {TRANSITION: fitted.transition.label, "Covariate": found.term.label}
                row = rows.setdefault((fitted.transition.pair, found.term.name), names)
                row[f"β at optimum {rank}"] = found.value.estimate
    return table(rows.values())


def optima_sentences(fit: Fit) -> list[str]:
    return [
        f"{state}: {len(logliks)} optima; the next best is {logliks[0] - logliks[1]:.2f} lower in "
        "log-likelihood."
        for state, logliks in fit.local_optima.items()
        if len(logliks) > 1
    ]
