"""Who is simulated: covariates drawn from stated distributions, or from rows of a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers
from smp_core.common.json_values import MODEL
from smp_core.data.stays import PLAIN_COLUMNS
from smp_core.errors import ModelError, listing
from smp_core.process.covariates import Covariate

# Each distribution's settings, at the values that a new covariate starts with.
DISTRIBUTIONS: dict[str, dict[str, Any]] = {
    "binary": {"p": 0.5},
    "normal": {"mean": 0.0, "sd": 1.0},
    "uniform": {"low": 0.0, "high": 1.0},
    "categorical": {"shares": {"A": 0.5, "B": 0.5}},
}


@dataclass(frozen=True, eq=False)
class Distributions:
    """Covariates that are independent of each other."""

    settings: Mapping[str, Mapping[str, Any]]

    @property
    def covariates(self) -> dict[str, Covariate]:
        return {name: _described(name, given) for name, given in self.settings.items()}

    def draw(self, count: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Integers | None]:
        columns = {name: _drawn(given, count, rng) for name, given in self.settings.items()}
        return pd.DataFrame(columns, index=pd.RangeIndex(count)), None


@dataclass(frozen=True, eq=False)
class Rows:
    """Whole rows, drawn with replacement, so that covariates keep their correlations."""

    table: pd.DataFrame
    start: Integers | None = None  # each row's first state

    @property
    def covariates(self) -> dict[str, Covariate]:
        found = {}
        for name, values in self.table.items():
            if isinstance(values.dtype, pd.CategoricalDtype):
                levels = tuple(map(str, values.cat.categories))
                typical = float(np.bincount(values.cat.codes).argmax())
            else:
                levels, typical = (), float(values.quantile(0.5, interpolation="lower"))
            found[str(name)] = Covariate(str(name), str(name), levels, typical)
        return found

    def draw(self, count: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Integers | None]:
        rows = rng.integers(len(self.table), size=count)
        drawn = self.table.take(rows).reset_index(drop=True)
        return drawn, None if self.start is None else self.start[rows]


Population = Distributions | Rows


def read_population(covariates: object) -> Population:
    if isinstance(covariates, pd.DataFrame):
        return rows_of(covariates)
    if not isinstance(covariates, Mapping):
        raise ModelError(
            '"covariates" must be a table of subjects, or distributions like '
            f'{{"treated": {{"distribution": "binary", "p": 0.5}}}}, not {covariates!r}.'
        )
    stated = MODEL.entries(covariates, '"covariates"')
    return Distributions({name: _checked(name, given) for name, given in stated.items()})


def rows_of(table: pd.DataFrame, start: Integers | None = None) -> Rows:
    if not len(table):
        raise ModelError("The table of covariates has no rows. Give at least one subject.")
    columns = {}
    for name, values in table.reset_index(drop=True).items():
        numeric = pd.api.types.is_numeric_dtype(values)
        usable = np.isfinite(values.astype(float)) if numeric else values.notna()
        if missing := int((~usable).sum()):
            raise ModelError(
                f"The covariate {name!r} is missing for {missing:,} subjects, so they cannot be "
                "simulated. Fill it in, or choose a remedy for missing covariates."
            )
        columns[str(name)] = (
            values.astype(float)
            if numeric
            else values.astype("category").cat.rename_categories(str)
        )
    return Rows(pd.DataFrame(columns, index=pd.RangeIndex(len(table))), start)


def _checked(name: object, given: object) -> dict[str, Any]:
    if not isinstance(name, str) or not name.strip() or name in PLAIN_COLUMNS:
        raise ModelError(
            f"A covariate cannot be called {name!r}. "
            f"Use a name other than {listing(PLAIN_COLUMNS)}."
        )
    where = f"Covariate {name!r}"
    if not isinstance(given, Mapping) or given.get("distribution") not in tuple(DISTRIBUTIONS):
        raise ModelError(f'{where} needs a "distribution": one of {listing(DISTRIBUTIONS)}.')
    kind = given["distribution"]
    if set(given) != {"distribution", *DISTRIBUTIONS[kind]}:
        raise ModelError(
            f"{where}: a {kind} distribution takes {listing(DISTRIBUTIONS[kind])}, "
            f"but was given {listing(key for key in given if key != 'distribution') or 'nothing'}."
        )
    if kind == "categorical":
        return {**given, "shares": MODEL.shares(given["shares"], f'{where}: "shares"')}
    if kind == "binary":
        MODEL.number(given["p"], f'{where}: "p"', 0, 1)
    elif kind == "normal":
        MODEL.number(given["mean"], f'{where}: "mean"')
        MODEL.positive(given["sd"], f'{where}: "sd"')
    else:
        low = MODEL.number(given["low"], f'{where}: "low"')
        MODEL.number(given["high"], f'{where}: "high"', low)
    return MODEL.entries(given, where)


def _described(name: str, given: Mapping[str, Any]) -> Covariate:
    match given["distribution"]:
        case "normal":
            return Covariate(name, name, typical=given["mean"])
        case "uniform":
            return Covariate(name, name, typical=(given["low"] + given["high"]) / 2)
    return Covariate(name, name, tuple(given.get("shares", ())))


def _drawn(given: Mapping[str, Any], count: int, rng: np.random.Generator) -> Any:
    match given["distribution"]:
        case "binary":
            return (rng.random(count) < given["p"]).astype(float)
        case "normal":
            return rng.normal(given["mean"], given["sd"], count)
        case "uniform":
            return rng.uniform(given["low"], given["high"], count)
    levels, shares = zip(*given["shares"].items(), strict=True)
    return pd.Categorical.from_codes(rng.choice(len(levels), count, p=shares), pd.Index(levels))
