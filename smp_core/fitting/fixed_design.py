"""One fit's design matrices, held fixed while the model is fitted to other rows.

A fit places its knots, centres and scales its columns, picks its unit of time and orders each
state's exits by the rows at hand. Fits that hold all these fixed have parameters of one meaning,
so those of imputations or folds can be pooled.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from smp_core.errors import ModelError, listing
from smp_core.model import Pair, arrow
from smp_core.process.covariates import Columns, Covariate
from smp_core.process.design import Predictor
from smp_core.process.laws import ParametricLaw
from smp_core.process.process import Process

_REMEDY = "Fit the model to these rows afresh, or fix the design matrix on rows that hold them all."


@dataclass(frozen=True, eq=False)
class FixedDesign:
    process: Process

    def place(self, pair: Pair) -> int:
        """What orders transitions as they lie in the vector."""
        return self.process.exit(*pair).span.start

    def predictor(self, pair: Pair, of_chain: bool, columns: Columns) -> Predictor:
        """Of a transition's law, or of the odds out of its origin, for rows with these columns."""
        found = self.process.chains[pair[0]] if of_chain else self.process.exit(*pair).law.predictor
        for name, covariate in found.design.covariates.items():
            if covariate.levels and len(
                new := np.setdiff1d(columns[name], found.design.levels(name))
            ):
                raise ModelError(
                    f"The design matrix of {arrow(*pair)} has no column for "
                    f"{listing(map(covariate.setting, new))}. {_REMEDY}"
                )
        return found

    def law(self, pair: Pair) -> ParametricLaw:
        law = self.process.exit(*pair).law
        assert isinstance(law, ParametricLaw)
        return replace(law, reported_at=None)

    def require_suits(self, pairs: Iterable[Pair], covariates: Mapping[str, Covariate]) -> None:
        """`pairs` are the transitions that the other rows can estimate."""
        differing = [arrow(*pair) for pair in sorted({*self.process.by_pair} ^ {*pairs})]
        differing += [
            f"the levels of {name!r}"
            for name, covariate in covariates.items()
            if covariate.levels != self.process.covariates[name].levels
        ]
        if differing:
            raise ModelError(
                f"These rows differ from those of the design matrix in {listing(differing)}, "
                f"so their parameters cannot match. {_REMEDY}"
            )
