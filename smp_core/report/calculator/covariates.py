"""Covariates as the calculator offers them, and their effects as tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.fitting import Fit
from smp_core.prediction.caveats import levels_without_events
from smp_core.process.covariates import ENTRY_TIME, Columns, Covariate, column
from smp_core.process.design import DesignMatrix, Predictor
from smp_core.process.wording import Spoken
from smp_core.report.calculator.rounding import FEWEST, round_range, round_step, time_below
from smp_core.report.calculator.tabulating import Json, listed, packed, refined
from smp_core.tables.profiles import decimals

_HALVINGS, _TOLERANCE = 9, 2e-4


@dataclass(frozen=True)
class Input:
    """One covariate. The script knows a level by its place among those that are offered."""

    covariate: Covariate
    offered: tuple[int, ...]  # the levels that enough subjects have
    low: float
    high: float
    reference: float  # a round, typical value, at which hazards are tabulated
    withheld: int = 0  # the number of rare levels

    @classmethod
    def of(cls, fit: Fit, covariate: Covariate) -> "Input":
        values = column(fit.data, covariate.name)
        known = ~np.isnan(values)
        values, subjects = values[known], fit.data.subject[known]
        copies = fit.data.copies[known]
        if covariate.levels:
            codes, _, each = np.unique(np.stack([values.astype(int), subjects, copies]), axis=1)
            counts = np.bincount(codes, each)
            common = np.flatnonzero(counts >= FEWEST)
            offered = tuple(map(int, common))
            rare = np.count_nonzero(counts) - len(common)
            return cls(covariate, offered, 0, 0, float(counts.argmax()), int(rare))
        if covariate.name == ENTRY_TIME:
            usual, high = (
                time_below(t, fit.data.time_unit) for t in (covariate.typical, covariate.high)
            )
            return cls(covariate, (), min(covariate.low, 0.0), high, usual)
        if covariate.is_binary:
            return cls(covariate, (), covariate.low, covariate.high, covariate.typical)
        offset = Spoken.of(covariate).offset
        low, high = (end - offset for end in round_range(values + offset, subjects, copies))
        return cls(covariate, (), low, high, round(covariate.typical, decimals(covariate)))

    def code(self, value: float | str | None) -> float:
        """What the script holds for a profile's value; the reference for one that is withheld."""
        coded = self.reference if value is None else self.covariate.coded(value)
        if not self.covariate.levels:
            return coded
        return self.offered.index(int(coded if coded in self.offered else self.reference))

    def to_json(self, fit: Fit) -> Json:
        covariate, spoken = self.covariate, Spoken.of(self.covariate)
        codes = (self.low, self.high) if covariate.is_binary else self.offered
        choices = [
            {
                "text": spoken.text(covariate.shown(code)),
                "value": self.code(covariate.shown(code)),
                "cautions": list(levels_without_events(fit, {covariate.name: np.array([code])})),
            }
            for code in codes
        ]
        ends = {"low": self.low, "high": self.high}
        return {"label": spoken.label, "offset": spoken.offset, "choices": choices, **ends}


def reference_columns(inputs: Mapping[str, Input]) -> Columns:
    return {name: np.array([each.reference]) for name, each in inputs.items()}


def effect_table(
    predictor: Predictor, working: Floats, inputs: Mapping[str, Input], intercept: Floats
) -> Json:
    """The linear predictor, as `intercept` plus its change from the reference values.

    A term is a product of columns, and a column is a broken line in one covariate. The first row
    of `working` and of `intercept` is the estimate, and the others are draws.
    """
    design, columns, places = predictor.design, list[Json](), dict[str, list[int | None]]()
    for name in design.covariates:
        at, rows = _main_columns(design, name, inputs)
        places[name] = []
        for row in rows:
            places[name].append(len(columns) if row.any() else None)  # all zero: a rare level's
            if row.any():
                covariate = list(inputs).index(name)
                columns.append(
                    {"covariate": covariate, "at": listed(at, 12), "values": listed(row)}
                )
    terms: list[tuple[int | None, ...]] = [(k,) for own in places.values() for k in own]
    terms += [pair for a, b in design.interactions for pair in product(places[a], places[b])]
    kept = np.array([None not in term for term in terms], dtype=bool)
    centre = design.matrix(reference_columns(inputs))[kept, 0]
    coefficients = np.hstack([intercept, (working @ predictor.to_coefficients.T)[:, kept]])
    return {
        "columns": columns,
        "terms": [[], *(term for term in terms if None not in term)],
        "centre": [0.0, *listed(centre, 12)],
        "coefficients": listed(coefficients[0], 10),
        "deviations": packed(coefficients[1:] - coefficients[0]),
    }


def _main_columns(
    design: DesignMatrix, name: str, inputs: Mapping[str, Input]
) -> tuple[Floats, Floats]:
    """Values of the covariate as the script holds it, and each of its own terms there."""
    own = np.array([term.variables == (name,) for term in design.terms], dtype=bool)
    covariate = inputs[name].covariate

    def curves(values: Floats) -> Floats:
        return np.asarray(design.matrix({**reference_columns(inputs), name: values})[own])

    if covariate.levels:
        codes = np.array(inputs[name].offered, dtype=float)
        return np.arange(len(codes), dtype=float), curves(codes)
    at = np.array([0.0, 1.0])
    if any(term.curved for term in design.terms if term.variables == (name,)):
        # One step past each end, where a natural spline is straight.
        step = round_step((covariate.high - covariate.low) / 8)
        ends = math.floor(covariate.low / step) - 1, math.ceil(covariate.high / step) + 2
        at = refined(
            step * np.arange(*ends, dtype=float),
            curves,
            lambda true, line: np.abs(true - line).max(axis=0) > _TOLERANCE,
            _HALVINGS,
        )
    return at, curves(at)
