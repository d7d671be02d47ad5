"""What a fit will cost, worked out before any of it is done.

One evaluation of a likelihood with P parameters on n rows takes n P² operations for the Hessian
and P³ for its eigenvectors. The constants were measured on one core, and are right to within a
factor of about three. They are fixed, so that whether a model is refused does not vary by machine.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod

from smp_core.errors import ModelError
from smp_core.fitting.blocks.fitter import SPLINE_DF_TRIED, BlockSpec
from smp_core.fitting.likelihoods.sample import thinned_size
from smp_core.model import Transition
from smp_core.process.covariates import Covariate

MOST_SECONDS = 900.0
MOST_BYTES = 2 * 2**30
MOST_PARAMETERS = 5000  # their covariance matrix then takes 200 MB

_SECONDS_PER_CALL, _SECONDS_PER_ROW = 1e-4, 1e-7  # for each exit
_SECONDS_PER_PRODUCT, _SECONDS_PER_CUBE = 1e-10, 2e-10
_EVALUATIONS_OF_A_LAW, _EVALUATIONS_PER_START, _EVALUATIONS_OF_A_NET = 10, 30, 600
# How many copies of the columns are alive at once.
_COPIES, _COPIES_FOR_COX = 4, 9
_MANY_COEFFICIENTS = 20  # for one covariate to be named as the cause


@dataclass(frozen=True)
class BlockCost:
    """Of one block."""

    spec: BlockSpec
    rows: int
    widths: Mapping[str, int]  # how many coefficients each covariate has a part in
    parameters: int
    seconds: float
    memory: int

    @classmethod
    def of(cls, spec: BlockSpec, rows: int, covariates: Mapping[str, Covariate]) -> "BlockCost":
        exits, first = len(spec.transitions), spec.transitions[0]
        odds = Transition(first.origin, first.destination, covariates=spec.chain)
        columns, widths = 0, dict.fromkeys(spec.variables, 0)
        for transition in (*spec.transitions, *[odds] * (exits - 1)):
            for names, count in _terms(transition, rows, covariates).items():
                columns += count
                for name in names:
                    widths[name] += count
        size = columns + sum(each.n_baseline for each in spec.transitions) + exits - 1

        def evaluation(rows: int) -> float:
            per_exit = _SECONDS_PER_CALL + _SECONDS_PER_ROW * rows
            products = _SECONDS_PER_PRODUCT * rows * size**2
            return exits * per_exit + products + _SECONDS_PER_CUBE * size**3

        seconds = evaluation(rows) * _EVALUATIONS_OF_A_LAW
        if first.elastic_net:
            seconds = evaluation(rows) * _EVALUATIONS_OF_A_NET
        elif exits > 1:
            starts = 3 * exits + 1
            seconds += evaluation(thinned_size(rows, exits)) * starts * _EVALUATIONS_PER_START
        chosen = sum(df is None for each in spec.transitions for _, df in each.splines)
        solves = 1 + chosen * (len(SPLINE_DF_TRIED) - 1)
        copies = _COPIES if first.is_parametric else _COPIES_FOR_COX
        return cls(spec, rows, widths, size, seconds * solves, 8 * copies * rows * columns)

    def refusal(self, need: str, remedies: Sequence[str] = ()) -> ModelError:
        widest = max(self.widths, key=self.widths.__getitem__, default=None)
        first = "Remove transitions or merge states"
        if widest is not None and self.widths[widest] > _MANY_COEFFICIENTS:
            first = (
                f"{widest!r} accounts for {self.widths[widest]:,} of the parameters: merge its "
                "levels, or leave it out"
            )
        elif widest is not None:
            first = "Use fewer covariates"
        advice = ". ".join([first, *remedies])
        return ModelError(
            f"This model is too large to fit: {need}. There are {self.parameters:,} "
            f"parameters and {self.rows:,} rows for {self.spec.label}. {advice}."
        )

    def require_memory(self) -> None:
        if self.memory > MOST_BYTES:
            need = f"it needs about {self.memory / 2**30:,.1f} GB, and the limit is "
            raise self.refusal(
                f"{need}{MOST_BYTES >> 30} GB", ["A subgroup of the rows also helps"]
            )


def require_affordable(costs: Sequence[BlockCost]) -> None:
    """Raise `ModelError`, saying what to reduce, if the blocks together would cost too much."""
    for cost in costs:
        cost.require_memory()
    if (parameters := sum(cost.parameters for cost in costs)) > MOST_PARAMETERS:
        raise max(costs, key=lambda cost: cost.parameters).refusal(
            f"it has {parameters:,} parameters in all, and the limit is {MOST_PARAMETERS:,}"
        )
    if (seconds := sum(cost.seconds for cost in costs)) > MOST_SECONDS:
        slowest = max(costs, key=lambda cost: cost.seconds)
        together = len(slowest.spec.transitions) > 1
        raise slowest.refusal(
            f"it would take about {seconds / 60:,.0f} minutes, and the limit is "
            f"{MOST_SECONDS / 60:.0f}",
            ["Approach II, which fits one transition at a time, is far quicker"]
            if together
            else [],
        )


def _terms(
    transition: Transition, rows: int, covariates: Mapping[str, Covariate]
) -> dict[tuple[str, ...], int]:
    """The most columns that each main effect and each product can have."""
    main = {
        name: max(min(len(covariates[name].levels), rows) - 1, 1) for name in transition.variables
    }
    main |= {name: df or SPLINE_DF_TRIED[-1] for name, df in transition.splines}
    effects = [*((name,) for name in main), *transition.interactions]
    return {names: prod(main[name] for name in names) for names in effects}
