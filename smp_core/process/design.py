"""The design matrix: a regression's columns, fixed once so that any rows get the same ones."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Integers, quantiles, runs_of
from smp_core.process.covariates import Columns, Covariate


@dataclass(frozen=True)
class Term:
    """One column, and so one coefficient."""

    name: str
    label: str
    variables: tuple[str, ...]
    level: int | None = None  # of a categorical main effect
    curved: bool = False


class DesignMatrix:
    """Main effects, natural splines and products.

    Categorical covariates are coded against their first level, and a spline is zero at the
    covariate's typical value. Formulaic is given numbers only, so no text is ever evaluated.
    """

    def __init__(
        self,
        covariates: Sequence[Covariate] = (),
        columns: Columns | None = None,
        splines: Mapping[str, int] | None = None,
        interactions: Sequence[tuple[str, str]] = (),
        placing: Integers | None = None,  # how often each row counts in the quantiles for knots
    ) -> None:
        self.covariates = {covariate.name: covariate for covariate in covariates}
        self.interactions = tuple(interactions)
        self._levels = {
            name: _contrasted_levels(covariate, columns)
            for name, covariate in self.covariates.items()
            if covariate.levels
        }
        self._splines = {
            name: _NaturalSpline((columns or {})[name], placing, df, self.covariates[name].typical)
            for name, df in (splines or {}).items()
            if df > 1
        }
        main = {name: self._main_terms(covariate) for name, covariate in self.covariates.items()}
        self.terms = tuple(term for terms in main.values() for term in terms) + tuple(
            Term(f"{a.name}:{b.name}", f"{a.label} × {b.label}", pair, curved=a.curved or b.curved)
            for pair in self.interactions
            for a in main[pair[0]]
            for b in main[pair[1]]
        )

    def levels(self, name: str) -> list[int]:
        """Those of a categorical covariate that it can tell apart."""
        return self._levels[name]

    def reference(self, name: str) -> int:
        """The level that a categorical covariate's coefficients are measured against."""
        return self._levels[name][0]

    def df(self, name: str) -> int:
        """Of a covariate's curved effect, as fitted."""
        return self._splines[name].df if name in self._splines else 1

    def reading(self, name: str, source: str) -> "DesignMatrix":
        """The same terms, with one covariate's values taken from the column `source`."""

        def read(own: str) -> str:
            return source if own == name else own

        twin = copy(self)
        twin.covariates = {read(own): covariate for own, covariate in self.covariates.items()}
        twin.interactions = tuple((read(a), read(b)) for a, b in self.interactions)
        twin._levels = {read(own): levels for own, levels in self._levels.items()}
        twin._splines = {read(own): spline for own, spline in self._splines.items()}
        return twin

    def _main_terms(self, covariate: Covariate) -> list[Term]:
        name, label, levels = covariate.name, covariate.label, covariate.levels
        if name in self._splines:
            return [
                Term(f"{name}[spline {k}]", f"{label}, spline term {k}", (name,), curved=True)
                for k in range(1, self._splines[name].df + 1)
            ]
        if not levels:
            return [Term(name, label, (name,))]
        reference, *others = self._levels[name]
        return [
            Term(f"{name}[{levels[k]}]", f"{label}: {levels[k]} vs {levels[reference]}", (name,), k)
            for k in others
        ]

    def matrix(self, columns: Columns, rows: int = 1) -> Floats:
        """Shape (terms, rows). A column of one value stands for every row."""
        rows = max([rows, *(len(columns[name]) for name in self.covariates)])
        main = {name: self._main_columns(name, columns[name]) for name in self.covariates}
        blocks = list(main.values())
        blocks += [
            a[None] * main[second] for first, second in self.interactions for a in main[first]
        ]
        matrix, start = np.empty((len(self.terms), rows)), 0
        for block in blocks:
            matrix[start : start + len(block)] = block
            start += len(block)
        return matrix

    def _main_columns(self, name: str, values: Floats) -> Floats:
        if name in self._splines:
            return self._splines[name].basis(values)
        if name in self._levels:
            return np.equal(np.array(self._levels[name][1:])[:, None], values).astype(float)
        return values[None]


def _contrasted_levels(covariate: Covariate, columns: Columns | None) -> list[int]:
    """The reference, then the others. Levels that nobody at risk has get no coefficient."""
    if columns is None:
        return list(range(len(covariate.levels)))
    present = np.flatnonzero(np.bincount(columns[covariate.name].astype(int)))
    return [int(level) for level in present] or [0]


class _NaturalSpline:
    """Cubic between knots at quantiles, and straight beyond the outer ones."""

    def __init__(self, values: Floats, copies: Integers | None, df: int, typical: float) -> None:
        if copies is not None:
            values, copies = values[copies > 0], copies[copies > 0]
        distinct = np.unique(values)
        knots = np.unique(quantiles(values, np.linspace(0, 1, df + 1), copies))
        if len(knots) <= df:  # heavy ties
            knots = np.quantile(distinct, np.linspace(0, 1, min(df + 1, len(distinct))))
        self.df = max(len(knots) - 1, 1)
        self._low, self._width = knots[0], (knots[-1] - knots[0]) or 1.0
        self._inner = list((knots[1:-1] - self._low) / self._width)
        self._at_typical = self._uncentred(np.array([typical]))

    def _uncentred(self, values: Floats) -> Floats:
        unit = (values - self._low) / self._width
        if not self._inner:
            return np.asarray(unit[None])
        from formulaic.transforms import TRANSFORMS  # slow to import, and rarely needed

        basis = TRANSFORMS["cr"](unit, knots=self._inner, lower_bound=0.0, upper_bound=1.0)
        # The full basis sums to one, which the baseline already provides.
        return np.array(list(basis.values()), dtype=float)[1:]

    def basis(self, values: Floats) -> Floats:
        return self._uncentred(values) - self._at_typical


@dataclass(frozen=True, eq=False)
class Predictor:
    """A design matrix, with the change of variables under which its fit is well conditioned."""

    design: DesignMatrix
    anchor: Floats  # the columns' values where the linear predictor is zero
    to_coefficients: Floats  # (terms, working parameters)

    @classmethod
    def plain(cls, design: DesignMatrix) -> "Predictor":
        size = len(design.terms)
        return cls(design, np.zeros(size), np.eye(size))

    @property
    def size(self) -> int:
        return int(self.to_coefficients.shape[1])

    def weights(self, span: slice, size: int) -> Floats:
        """`to_coefficients` for a vector of that size, of which this predictor reads `span`."""
        weights = np.zeros((len(self.to_coefficients), size))
        weights[:, span] = self.to_coefficients
        return weights

    def working_columns(self, matrix: Floats) -> Floats:
        working = np.empty((self.size, matrix.shape[1]))
        for run in runs_of(matrix.shape[1]):
            working[:, run] = self.to_coefficients.T @ (matrix[:, run] - self.anchor[:, None])
        return working

    def linear(self, working: Floats, columns: Columns) -> Floats:
        """βz as a column; rows of `working` and values of `columns` broadcast together."""
        values = self.working_columns(self.design.matrix(columns))
        return np.asarray((working * values.T).sum(axis=1, keepdims=True))
