"""Fits against each other."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from smp_core.fitting import Fit
from smp_core.fitting.inference.flags import FAILURES, statuses
from smp_core.model import APPROACHES, Model
from smp_core.process.covariates import label_of
from smp_core.selection.comparison import best_name, require_same_data
from smp_core.selection.finalists import GIVEN, SUGGESTED
from smp_core.selection.search import Search
from smp_core.tables.formats import BEST, Format, Header, table
from smp_core.tables.labels import law_title, marks, terms_title

_SOURCES = {GIVEN: "(as in a model that you had)", SUGGESTED: "(as in a suggested model)"}


def _score(title: str) -> Header:
    return Header(title, Format.TWO_DECIMALS)


def most_trusted(fits: Mapping[str, Fit]) -> str:
    """The best by AIC; failing that, one without a fault."""
    return best_name(fits) or min(fits, key=lambda name: fits[name].failed)


def ranking_tables(fits: Mapping[str, Fit], by_state: bool = False) -> dict[str, pd.DataFrame]:
    """One table per approach, with ΔAIC from the best of all; or each state's share of AIC."""
    require_same_data(fits.values())
    best = best_name(fits)
    lowest = (fits[best].aic if best else None) or 0.0
    rows: dict[str, list[dict[str, Any]]] = {approach: [] for approach in APPROACHES}
    for name, fit in sorted(fits.items(), key=lambda f: (not f[1].rankable, f[1].aic or 0.0)):
        # A spike's likelihood has no limit, so the number where it was stopped means nothing.
        known = fit.rankable and fit.aic is not None
        row: dict[str, Any] = {"Model": f"{BEST} {name}" if name == best else name}
        if by_state:
            shares = fit.maximum.aic_by_state
            row |= {
                _score(f"AIC from “{state}”"): share if known else None
                for state, share in shares.items()
            }
        else:
            row |= {
                "Parameters": fit.n_parameters,
                _score("Log-likelihood"): fit.loglik if known else None,
                _score("AIC"): fit.aic if known else None,
                _score("ΔAIC"): (fit.aic or 0.0) - lowest if known else None,
                _score("BIC"): fit.bic if known else None,
                "Caution": ranking_caution(fit),
            }
        rows[fit.model.approach].append(row)
    return {approach: table(found) for approach, found in rows.items() if found}


def ranking_caution(fit: Fit) -> str:
    if fit.has_cox:
        return "not ranked: a Cox transition has no comparable AIC"
    found = statuses(flag for flag in fit.flags if flag.status != "extrapolated")
    failures = [status for status in found if status in FAILURES]
    return f"{marks(failures[:1])}: not ranked" if failures else marks(found[:2])


def search_table(search: Search, approach: str, base: Model | None = None) -> pd.DataFrame:
    """Each block's winner and runners-up. The winners make up `search.best(approach, base)`."""
    rows = []
    for result in search.standings(approach, base):
        how = f"{result.tried} tried, {'all of them' if result.exhaustive else 'stepwise'}"
        how = how if result.tried else "not searched"
        transitions = result.ranking[0].spec.transitions
        block = transitions[0].label if len(transitions) == 1 else f"Out of {transitions[0].origin}"
        for candidate in result.ranking:
            choices = []
            for transition in candidate.as_fitted:
                choice = law_title(transition)
                if len(transitions) > 1:
                    choice = f"To {transition.destination}: {choice}"
                if transition.variables:
                    choice += f" — {terms_title(search.data, transition)}"
                choices.append(choice)
            if chain := [label_of(search.data, name) for name in candidate.spec.chain]:
                choices.append(f"Destination: {'; '.join(chain)}")
            if candidate.source:
                choices.append(_SOURCES[candidate.source])
            rows.append(
                {
                    "Part": f"{block}\n({how})",
                    "Choice": "\n".join(choices),
                    _score(f"Δ{search.criterion.upper()}"): candidate.score
                    - result.ranking[0].score,
                }
            )
    return table(rows)


def fit_summary(fit: Fit) -> str:
    size = f"{fit.n_parameters} parameters"
    if not fit.rankable:
        return f"{size}; {ranking_caution(fit)}"
    title = fit.aic_title[0].upper() + fit.aic_title[1:]
    return f"{title} {fit.aic:.2f} · log-likelihood {fit.loglik:.2f} · {size}".replace(" -", " −")
