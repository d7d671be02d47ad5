"""Find the best law and covariates for every transition, one block at a time."""

import math
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from smp_core.assessment.revising.trials import Trials
from smp_core.common.results import Result
from smp_core.data.file_check import FileCheck
from smp_core.data.stays import Stays
from smp_core.errors import ModelError, listing
from smp_core.execution.cache import ResultCache
from smp_core.execution.executor import on_one_thread
from smp_core.execution.spare_cores import run_in_steps, spare_cores
from smp_core.fitting import Fit, fit
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.model import APPROACHES, Model, Transition
from smp_core.process.covariates import ENTRY_TIME, column
from smp_core.selection.arguments import (
    check_approach,
    check_choosable,
    checked_families,
    covariate_names,
)
from smp_core.selection.finalists import GIVEN, BlockResult
from smp_core.selection.part import Part
from smp_core.selection.scope import Scope
from smp_core.selection.starts import objection_to, scored, share_of, standing, started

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
    "curved",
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
    """Run `steps` for as long as you like; `results` holds the blocks finished so far.

    The arguments are those of `search`. `offered` stands in for the default `covariates`: like
    them, and unlike a caller's own, it leaves a model in `start` its other covariates.
    A shallow copy stays as it is while the original goes on.
    """

    def __init__(
        self,
        data: Stays,
        criterion: str = "aic",
        families: Sequence[str] | None = None,
        covariates: Sequence[str] | None = None,
        cache: ResultCache | None = None,
        keep: Sequence[str] = (),
        age_covariate: str | None = None,
        *,
        start: Sequence[Model] = (),
        offered: Sequence[str] | None = None,
    ) -> None:
        check_choosable(data, age_covariate)
        if criterion not in ("aic", "bic"):
            raise ModelError(f"The criterion must be 'aic' or 'bic', not {criterion!r}.")
        self.data, self.criterion, self._given = data, criterion, tuple(start)
        self.keep = covariate_names(data, keep, "keep")
        usual = searchable_covariates(data) if offered is None else offered
        names = covariate_names(data, usual if covariates is None else covariates, "covariates")
        names = self.keep + names
        # Naming every covariate restricts nothing, so it gives what the default does.
        if covariates is None or (names and {*usual} <= {*names}):
            names += (ENTRY_TIME,)
        names = tuple(dict.fromkeys(names))
        ages = (m.age_covariate for m in start if covariates is None or m.age_covariate in names)
        self._scope = Scope(
            checked_families(families),
            names,
            self.keep,
            age_covariate or next(filter(None, ages), None),
            families_bind=families is not None,
            names_bind=covariates is not None,
        )
        penalty = 2.0 if criterion == "aic" else math.log(data.n_stays)
        # The caller's cache gets no candidates: so many would crowd out its fits.
        self._cache = ResultCache() if cache is None else cache
        trials = Trials(Fitter(data, ResultCache()))
        self._todo = [
            Part(trials, approach, spec, self._scope, penalty)
            for approach in reversed(APPROACHES)
            for spec in trials.fitter.specs(self._plain(approach))
        ]
        self._finished: dict[int, BlockResult] = {}
        self._on_starts: tuple[str, ...] | None = None  # remarks, once `prepare` has run

    def _plain(self, approach: str) -> Model:
        return Model(approach, tuple(Transition(*pair) for pair in self.data.transition_counts))

    @property
    def results(self) -> list[BlockResult]:
        return [result for _, result in sorted(self._finished.items())]

    @property
    def finished(self) -> bool:
        return len(self._finished) == len(self._todo)

    @property
    def notes(self) -> list[str]:
        """Where the search had to settle for less, and why."""
        of_parts = (f"{APPROACHES[r.approach]}: {r.note}" for r in self.results if r.note)
        return [*(self._on_starts or ()), *of_parts]

    def prepare(self) -> None:
        """Make and fit the starting models, reporting to `progress`. `steps` begins with this."""
        if self._on_starts is None:
            work = partial(started, self._todo, self._given, self._cache)
            self._todo, self._on_starts = on_one_thread(work)

    def steps(self) -> Generator[tuple[float, str], None, None]:
        """Yields the share done and the work in hand, before each fit. A second call resumes."""
        self.prepare()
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
        winner = result.ranking[0]
        Fitter(self.data, self._cache).adopt(winner.spec, winner.block)
        self._finished = self._finished | {index: result}

    def fit(self, approach: str) -> Fit:
        """The fit of `best(approach)`, from the optima that the search has already found."""
        return fit(self.data, self.best(approach), cache=self._cache)

    def best(self, approach: str, base: Model | None = None) -> Model:
        """The winners so far. A part not yet searched is the best of the starting models'.

        `base`, by default the first in `start`, gives the options that span transitions, and each
        of its parts stays unless another is better. Parts are weighed apart, so its shared effects
        stay wherever the winners allow them, and it stays whole if it is then the better.
        """
        given, found = base or self._first_given(approach), self._winners(approach, base)
        if not (given and given.shared and given.approach == approach):
            return found
        is_allowed = self._gain_apart(given) >= 0  # by `families`, `covariates` and `keep`
        stays = is_allowed and self._score(given) < self._score(found)
        return replace(given, chosen_by="search") if stays else found

    def _score(self, model: Model) -> float:
        fitted = fit(self.data, model, cache=self._cache)
        return float(getattr(fitted, self.criterion)) if fitted.rankable else math.nan

    def _winners(self, approach: str, base: Model | None) -> Model:
        specs = [result.ranking[0].spec for result in self.standings(approach, base)]
        base = base or self._first_given(approach) or self._plain(approach)
        won = {transition.pair: transition for spec in specs for transition in spec.transitions}
        chains = dict(base.chain_covariates) | {spec.origin: spec.chain for spec in specs}
        ages = (transition.age_covariate for transition in won.values())
        return replace(
            base,
            approach=approach,
            transitions=tuple(won.get(each.pair, each) for each in base.transitions),
            chain_covariates=tuple(item for item in chains.items() if item[1]),
            optima=(),
            age_covariate=next(filter(None, ages), base.age_covariate),
            chosen_by="search",
        ).sharing(base.shared)

    def _first_given(self, approach: str) -> Model | None:
        return next((model for model in self._given if model.approach == approach), None)

    def gain(self, base: Model) -> float:
        """How much lower the criterion of `best` is than that of `base`; NaN if one has none.

        It is negative only where `families`, `covariates` or `keep` rule out a part of `base`.
        """
        if math.isnan(apart := self._gain_apart(base)) or not base.shared:
            return apart
        return self._score(base) - self._score(self.best(base.approach, base))

    def _gain_apart(self, base: Model) -> float:
        fitter = Fitter(self.data, self._cache)
        if objection_to(base, fitter, self._cache):
            return math.nan
        parts = (part for part in self._todo if part.approach == base.approach)
        own = sum(scored(part, fitter, share_of(base, part, fitter), GIVEN).score for part in parts)
        return own - sum(result.ranking[0].score for result in self.standings(base.approach, base))

    def standings(self, approach: str, base: Model | None = None) -> list[BlockResult]:
        """For each part, searched or not, the ranking whose first makes up `best`."""
        base, found = base or self._first_given(check_approach(approach)), []
        fitter = Fitter(self.data, self._cache)
        if base and objection_to(replace(base, approach=approach), fitter, self._cache):
            base = None
        for index, part in enumerate(self._todo):
            if part.approach == approach:
                own = share_of(replace(base, approach=approach), part, fitter) if base else None
                found.append(standing(part, self._finished.get(index), own, fitter))
        return [result for result in found if result.ranking]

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
                ", ".join(name for name, _ in transition.splines),
            )
            for approach in reversed(APPROACHES)
            for result in self.standings(approach)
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
        return [*self.notes, SELECTION_CAVEAT]

    def _shown(self) -> pd.DataFrame:
        frame = self.to_frame()
        winners = frame[frame["rank"] == 1].drop(columns=["rank", "delta"])
        return winners if any(winners["curved"]) else winners.drop(columns="curved")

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
            "notes": self.notes,
        }


def search(
    data: Stays,
    *,
    criterion: str = "aic",
    families: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    keep: Sequence[str] = (),
    age_covariate: str | None = None,
    start: Model | Mapping[str, Any] | Sequence[Model | Mapping[str, Any]] = (),
) -> Search:
    """Find the best distribution and covariates for every transition, under both approaches.

    It starts from the models of `suggest` and those in `start`, and returns none that is worse, as
    far as `families`, `covariates` and `keep` allow them.

    Parameters
    ----------
    data
        From `smp_core.load`.
    criterion
        "aic" or "bic".
    families
        The only distributions to use; all by default.
    covariates
        The only ones to use; by default, all that have no missing values and at most 20 levels.
        Under Approach I they are tried on p_ij too. "history.entry_time" is tried as well, unless
        the list leaves out some of those.
    keep
        Covariates to hold in, wherever there are the events to estimate them.
    age_covariate
        The covariate that holds age in years at time zero. With it, Approach II tries age as a
        timescale, as well as the time in the state and study time.
    start
        A model of your own, or several, under either approach.

    Returns
    -------
    Search
        `best("sojourn")` and `best("intensity")` are the models, `fit(approach)` their fits,
        `to_frame()` the finalists, and `notes` says where it had to settle for less.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> found = smp_core.search(data, families=["exponential", "weibull"], covariates=[])
    >>> found.best("intensity").transitions[0].family
    'weibull'
    """
    check_choosable(data, age_covariate)
    cache = ResultCache()
    given: Sequence[Any] = start if isinstance(start, list | tuple) else [start]
    models = [fit(data, model, cache=cache).model for model in given]
    run = Search(data, criterion, families, covariates, cache, keep, age_covariate, start=models)
    for _ in run.steps():
        pass
    return run
