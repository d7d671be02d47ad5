"""Find the best law and covariates for every transition, one block at a time."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smp_core.assessment.revising.trials import Trials
from smp_core.data.file_check import FileCheck
from smp_core.data.stays import Stays
from smp_core.errors import ModelError, listing
from smp_core.families import FAMILIES
from smp_core.fitting import Fit, fit
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.model import APPROACHES, Model, Transition
from smp_core.process.covariates import column
from smp_core.result_cache import ResultCache
from smp_core.results import Result
from smp_core.selection.arguments import check_approach, check_choosable, covariate_names
from smp_core.selection.part import BlockResult, Part
from smp_core.spare_cores import run_in_steps, spare_cores

SELECTION_CAVEAT = (
    "The search chose among many models with the same data, so the p-values and intervals of "
    "the winner are optimistic."
)
_MOST_LEVELS = 20
_USUAL_STEPS = 60  # only to guess how far a part has come
# A process takes a second or two to start, and holds a copy of the data.
_WORTH_MORE_CORES, _MOST_STAYS_TO_COPY = 150_000, 300_000
_COLUMNS = [
    *("approach", "from", "to", "rank"),
    *("family", "knots", "effect", "timescale", "covariates", "chain_covariates", "score", "delta"),
]


def searchable_covariates(data: Stays) -> list[str]:
    """Those without missing values or a crowd of levels."""
    return [
        str(name)
        for name, values in data.covariates.items()
        if not np.isnan(column(data, str(name))).any()
        and (values.dtype != "category" or len(values.cat.categories) <= _MOST_LEVELS)
    ]


class Search(Result):
    """Run `steps` for as long as you like; `results` holds the blocks finished so far."""

    def __init__(
        self,
        data: Stays,
        criterion: str = "aic",
        families: Sequence[str] | None = None,
        covariates: Sequence[str] | None = None,
        cache: ResultCache | None = None,
        keep: Sequence[str] = (),
        age_covariate: str | None = None,
    ) -> None:
        check_choosable(data, age_covariate)
        usual = (name for name, family in FAMILIES.items() if family.searched)
        families = list(usual if families is None else families)
        if criterion not in ("aic", "bic"):
            raise ModelError(f"The criterion must be 'aic' or 'bic', not {criterion!r}.")
        if not families or not {*families} <= {*FAMILIES}:
            raise ModelError(f"The search needs some of these families: {listing(FAMILIES, 20)}.")
        self.data, self.criterion = data, criterion
        self._finished: dict[int, BlockResult] = {}
        self.keep = covariate_names(data, keep, "keep")
        names = searchable_covariates(data) if covariates is None else covariates
        names = tuple(dict.fromkeys(self.keep + covariate_names(data, names, "covariates")))
        penalty = 2.0 if criterion == "aic" else math.log(data.n_stays)
        # The caller's cache gets the winners alone: so many candidates would crowd out its fits.
        self._cache = ResultCache() if cache is None else cache
        trials = Trials(Fitter(data, ResultCache()))
        plain = tuple(Transition(*pair) for pair in data.transition_counts)
        self._todo = [
            Part(trials, approach, spec, tuple(families), names, self.keep, age_covariate, penalty)
            for approach in reversed(APPROACHES)
            for spec in trials.fitter.specs(Model(approach, plain))
        ]

    @property
    def results(self) -> list[BlockResult]:
        return [result for _, result in sorted(self._finished.items())]

    @property
    def finished(self) -> bool:
        return len(self._finished) == len(self._todo)

    def steps(self) -> Iterator[tuple[float, str]]:
        """Yields the share done and the work in hand, before each fit. A second call resumes."""
        efforts = {index: part.effort for index, part in enumerate(self._todo)}
        jobs = {i: part.steps for i, part in enumerate(self._todo) if i not in self._finished}
        long = sum(efforts[index] for index in jobs) > _WORTH_MORE_CORES
        spare = spare_cores() if long and len(self.data) <= _MOST_STAYS_TO_COPY else 0
        counts = Counter[int]()
        with closing(run_in_steps(jobs, efforts, spare)) as events:
            for index, result in events:
                if result:
                    self._record(index, result)
                    continue
                done = sum(
                    effort * (1 if i in self._finished else counts[i] / (counts[i] + _USUAL_STEPS))
                    for i, effort in efforts.items()
                )
                counts[index] += 1
                part = self._todo[index]
                exits = listing(transition.label for transition in part.plain.transitions)
                yield done / sum(efforts.values()), f"{APPROACHES[part.approach]}: {exits}"

    def _record(self, index: int, result: BlockResult) -> None:
        self._finished[index], winner = result, result.ranking[0]
        Fitter(self.data, self._cache).adopt(winner.spec, winner.block)

    def fit(self, approach: str) -> Fit:
        """The fit of `best(approach)`, from the optima that the search has already found."""
        return fit(self.data, self.best(approach), cache=self._cache)

    def best(self, approach: str, base: Model | None = None) -> Model:
        """The winners so far; transitions not yet searched stay as they are in `base`."""
        plain = tuple(Transition(*pair) for pair in self.data.transition_counts)
        base = base or Model(check_approach(approach), plain)
        specs = [result.ranking[0].spec for result in self.results if result.approach == approach]
        won = {transition.pair: transition for spec in specs for transition in spec.transitions}
        chains = dict(base.chain_covariates) | {spec.origin: spec.chain for spec in specs}
        return replace(
            base,
            approach=approach,
            transitions=tuple(won.get(each.pair, each) for each in base.transitions),
            chain_covariates=tuple(item for item in chains.items() if item[1]),
            optima=(),
            chosen_by="search",
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each transition of each finalist. Those of rank 1 make up `best`.

        `score` is the criterion's share for the part of the model that was chosen together: one
        transition under Approach II, and all exits of a state under Approach I.
        """
        rows = [
            (
                result.approach,
                *transition.pair,
                rank,
                transition.family,
                transition.knots if transition.has_knots else None,
                transition.effect,
                transition.timescale,
                ", ".join(transition.covariates),
                ", ".join(candidate.spec.chain),
                candidate.score,
                candidate.score - result.ranking[0].score,
            )
            for result in self.results
            for rank, candidate in enumerate(result.ranking, start=1)
            for transition in candidate.as_fitted
        ]
        return pd.DataFrame(rows, columns=_COLUMNS).astype({"knots": float})

    @property
    def file_check(self) -> FileCheck | None:
        return FileCheck.of(self.data)

    def _headline(self) -> str:
        tried = sum(result.tried for result in self.results)
        title = "Search" if self.finished else "Unfinished search"
        return f"{title} by {self.criterion.upper()}: the winners among {tried:,} candidates"

    def _cautions(self) -> list[str]:
        return [SELECTION_CAVEAT]

    def _shown(self) -> pd.DataFrame:
        frame = self.to_frame()
        return frame[frame["rank"] == 1].drop(columns=["rank", "delta"])

    def to_dict(self) -> dict[str, Any]:
        blocks = [
            {
                "approach": result.approach,
                "tried": result.tried,
                "exhaustive": result.exhaustive,
                "ranking": [
                    {
                        "score": c.score,
                        "transitions": [transition.to_dict() for transition in c.spec.transitions],
                        "chain_covariates": list(c.spec.chain),
                    }
                    for c in result.ranking
                ],
            }
            for result in self.results
        ]
        best = {approach: self.best(approach).to_dict() for approach in APPROACHES}
        return {
            "criterion": self.criterion,
            "best": best,
            "blocks": blocks,
            "note": SELECTION_CAVEAT,
            **self._file_entry(),
        }


def search(
    data: Stays,
    *,
    criterion: str = "aic",
    families: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    keep: Sequence[str] = (),
    age_covariate: str | None = None,
) -> Search:
    """Find the best distribution and covariates for every transition, under both approaches.

    Parameters
    ----------
    data
        From `smp_core.load`.
    criterion
        "aic" or "bic".
    families
        The distributions to try; all by default.
    covariates
        Those to try; by default, all that have no missing values and at most 20 levels.
        Under Approach I they are tried on p_ij too.
    keep
        Covariates to hold in, wherever there are the events to estimate them.
    age_covariate
        The covariate that holds age in years at time zero. With it, Approach II tries age as a
        timescale, as well as the time in the state and study time.

    Returns
    -------
    Search
        `best("sojourn")` and `best("intensity")` are the models, `fit(approach)` their fits, and
        `to_frame()` the finalists.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> found = smp_core.search(data, families=["exponential", "weibull"], covariates=[])
    >>> found.best("intensity").transitions[0].family
    'weibull'
    """
    run = Search(data, criterion, families, covariates, None, keep, age_covariate)
    for _ in run.steps():
        pass
    return run
