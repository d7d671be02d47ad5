"""From fits and a horizon to a `Validation`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from smp_core.assessment.validation import remarks
from smp_core.assessment.validation.case_mix import Doubt, case_mix_doubts
from smp_core.assessment.validation.cases import Cases, Outset
from smp_core.assessment.validation.folds import (
    FoldResult,
    as_read_by,
    assigned_folds,
    patients_of,
    refitted,
    run_trials,
    without_covariates,
)
from smp_core.assessment.validation.follow_up import NOTICEABLE_SHARE, differs_by, strata_for
from smp_core.assessment.validation.other_data import aligned, mapping_for_other, with_first_fills
from smp_core.assessment.validation.overlap import also_in_the_fit
from smp_core.assessment.validation.performance import Judge
from smp_core.assessment.validation.result import Validation
from smp_core.assessment.validation.scores import CensoringWeights
from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.common.json_values import MODEL
from smp_core.data import Stays, load
from smp_core.data.capabilities import Feature
from smp_core.data.readers import Source
from smp_core.errors import DataError, ModelError, listing
from smp_core.execution import progress
from smp_core.fitting import Fit
from smp_core.fitting.refitting import for_refitting
from smp_core.graph import StateStyles
from smp_core.model import APPROACHES, Model
from smp_core.prediction.each import cox_limits
from smp_core.text.numerals import short, with_unit

MOST_FOLDS = 100
_FEWEST_CASES = 5
_SHARE_OF_FITTING = 0.95


def validate(
    fit: Fit,
    horizon: float,
    data: Stays | Source | None = None,
    folds: int = 5,
    seed: int = 0,
    *,
    versus: Fit | None = None,
    landmark: float | None = None,
    start: str | None = None,
    elapsed: float = 0.0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Validation:
    """Test a model's predictions on subjects that it has not seen, allowing for censoring (IPCW).

    Parameters
    ----------
    fit
        From `smp_core.fit`.
    horizon
        How far ahead to predict, in the data's time unit.
    data
        A second data set: stays, or a file or table to read with the same mapping. Without one,
        the model is cross-validated over the subjects of its own data.
    folds, seed
        Into how many parts those subjects are split, and how. If the model names a `cluster`,
        those who share a centre share a part.
    versus
        Another fit to the same data, such as the other approach's, to score on the same subjects.
    landmark
        Predict at this time after the beginning of each subject's first stay, for those still
        followed. By default, as each subject comes under observation.
    start, elapsed
        Predict only for those in this state: at the landmark, or without one, as soon as they
        have spent `elapsed` in it.
    workers, scheduler
        How many processes share the folds, or a Dask scheduler's address. Neither changes a result.

    Returns
    -------
    Validation
        With `sentence`, the scores in `summary()`, calibration in `to_frame()` and `plot()`, and
        everything in `to_dict()`.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> by_age = [{"from": i, "to": j, "covariates": ["age"]} for i, j in data.transition_counts]
    >>> fit = smp_core.fit(data, {"approach": "intensity", "transitions": by_age})
    >>> round(smp_core.validate(fit, 365).to_dict()["brier"], 1)
    0.5
    """
    fits = [fit] if versus is None else [fit, versus]
    if strange := [type(each).__name__ for each in fits if not isinstance(each, Fit)]:
        raise ModelError(f"Expected a fit from smp_core.fit(...), not a {strange[0]}.")
    names = [APPROACHES[each.model.approach] for each in fits]
    if len(set(names)) < len(names):
        names = ["The first model", "The second model"]
    if data is not None and not isinstance(data, Stays):
        data = load(data, mapping_for_other(fit.data))
    outset = Outset(landmark, None if start is None else str(start), elapsed)
    plan = Plan(horizon, outset, data, folds, seed, workers=workers, scheduler=scheduler)
    return validated(dict(zip(names, fits, strict=True)), plan, all_needed=True)


@dataclass(frozen=True, eq=False)
class Plan:
    horizon: float
    outset: Outset
    other: Stays | None = None
    folds: int = 5
    seed: int = 0
    many: str = "subjects"
    most_tested: int | None = None
    workers: int | None = None
    scheduler: str | None = None

    def checked(self, own: Stays) -> "Plan":
        own.require(Feature.VALIDATION)
        if isinstance(self.other, Stays):
            self.other.require(Feature.VALIDATION)
        landmark = MODEL.number(self.outset.landmark or 0, "The landmark", 0) or None
        elapsed = MODEL.number(self.outset.elapsed, "The time already spent", 0)
        if elapsed and (landmark or self.outset.start is None):
            raise ModelError(
                "The time already spent needs a state to start from, and no landmark: at a "
                "landmark, each subject's own counts."
            )
        # With too few to test on at all, that is the refusal to give.
        crossed = self.other is None and own.n_subjects >= _FEWEST_CASES
        most = min(own.n_subjects, MOST_FOLDS) if crossed else MOST_FOLDS
        return replace(
            self,
            horizon=float(MODEL.positive(self.horizon, "The horizon")),
            outset=Outset(landmark, self.outset.start, elapsed),
            other=None if self.other is None else with_first_fills(self.other, own).without_counts,
            folds=MODEL.whole(self.folds, "The number of folds", 2, most),
            seed=MODEL.whole(self.seed, "The seed", 0),
        )


def validated(fits: Mapping[str, Fit], plan: Plan, all_needed: bool = False) -> Validation:
    """Of one or two fits. Unless all are needed, one that cannot predict gives way to the other."""
    first = next(iter(fits.values()))
    plan = plan.checked(first.data)
    if len({(each.data.fingerprint, each.data.states) for each in fits.values()}) > 1:
        raise ModelError("The two fits are of different data. Fit both models to the same stays.")
    run = _Run(fits, plan)
    try:
        run.choose_cases()
        with progress.part(None, 0, _SHARE_OF_FITTING):
            predicted = run.predictions()
        if run.refusals and (all_needed or not predicted):
            raise ModelError(" ".join(run.refusals))
        ranked = StateStyles.for_data(first.data).by_gravity
        return replace(run.scored(predicted), file_check=first.file_check, by_gravity=ranked)
    except ModelError as error:
        if not run.doubts:
            raise
        causes = " ".join(doubt.sentence for doubt in run.doubts)
        reasons = " ".join(doubt.reason or doubt.sentence for doubt in run.doubts)
        raise ModelError(
            f"{causes} {error}", subjects=error.subjects, reason=f"{reasons} {error.reason}"
        ) from error


class _Run:
    def __init__(self, fits: Mapping[str, Fit], plan: Plan) -> None:
        self._fits, self._plan, first = fits, plan, next(iter(fits.values()))
        self._whole, self._own = first.data, first.data.without_counts
        cluster = next(filter(None, (fit.model.cluster for fit in fits.values())), None)
        self._names = list(dict.fromkeys(z for fit in fits.values() for z in fit.model.variables))
        self.refusals: list[str] = []
        self._warnings = [s for name, fit in fits.items() for s in remarks.on_the_model(name, fit)]
        self._notes: list[str] = []
        if plan.other is None:
            stays = self._own.clustered_by(cluster)
            self._warnings += filter(None, [stays.caution])
            self._notes += remarks.on_the_choice(fit.model for fit in fits.values())
            self._fold_of_row = assigned_folds(stays, plan.folds, plan.seed)
            self._plan = replace(plan, folds=int(self._fold_of_row.max()) + 1)
        else:
            stays = plan.other
            try:
                stays = stays.clustered_by(cluster)
            except DataError:
                self._notes.append(remarks.on_lacking_centres(str(cluster), plan.many))
            stays = aligned(stays, self._own, self._own.states, self._names)
            self._warnings += remarks.on_other_data(stays, first)
            self._notes += remarks.on_reading(stays)
            self._fold_of_row = np.zeros(len(stays), dtype=int)
        self._notes += remarks.on_the_design(stays, plan.other is None, plan.many)
        self._notes += remarks.on_covariates(stays, self._names)
        origins = [state for fit in fits.values() for state in fit.process.exits]
        self._cases = Cases.of(stays, plan.outset, plan.horizon, [*origins, *first.model.origins])
        self.doubts: list[Doubt] = []
        if plan.other is not None:
            self.doubts = case_mix_doubts(
                self._cases, plan.other, self._own, self._names, plan.many
            )

    def choose_cases(self) -> None:
        cases, plan = self._cases, self._plan
        if unusable := [doubt.left_out for doubt in self.doubts if doubt.left_out is not None]:
            cases = cases.where(~np.any(unusable, axis=0))
        gaps = {name: np.isnan(values) for name, values in cases.columns(self._names).items()}
        lacking = listing(repr(name) for name, missing in gaps.items() if missing.any())
        self._cases = self._without(
            cases,
            np.any([np.zeros(len(cases), dtype=bool), *gaps.values()], axis=0),
            f"their {lacking} is missing",
        )
        if plan.most_tested and len(self._cases) > plan.most_tested:
            turn = np.random.default_rng(plan.seed).permutation(len(self._cases))
            self._notes.append(f"The scores are of a sample, drawn from {len(turn):,} {plan.many}.")
            self._cases = self._cases.where(turn < plan.most_tested)
        self._weights(self._cases)  # a horizon that is too long is refused before any fitting

    def _without(self, cases: Cases, dropped: Mask, because: str) -> Cases:
        many, count = self._plan.many, int(dropped.sum())
        said = f"{count:,} of {len(cases):,} {many} are left out, because {because}."
        if len(cases) - count < _FEWEST_CASES:
            few = f"There are too few {many} to test on {self._plan.outset.describe(self._unit)}."
            raise ModelError(f"{few} {said}" if count else few)
        if count:
            self._warnings.append(said)
        return cases.where(~dropped)

    @property
    def _unit(self) -> str:
        return self._own.time_unit

    def _time(self, length: float) -> str:
        return with_unit(short(length), self._unit)

    def _weights(self, cases: Cases) -> CensoringWeights:
        weights, horizon = CensoringWeights.of(cases), self._plan.horizon
        if not weights.reach_the_horizon:
            raise ModelError(
                f"Nobody is followed for {self._time(horizon)}, so there is nothing to "
                "test a prediction against. Choose a horizon below the longest follow-up, "
                f"{self._time(cases.until.max() * horizon)}."
            )
        return weights

    @property
    def _fold(self) -> Integers:
        return self._fold_of_row[self._cases.row]

    def predictions(self) -> dict[str, tuple[Floats, Floats]]:
        """By name, each case's chances with and without covariates; NaN where there are none."""
        within = {name: self._within_cox_limits(name, fit) for name, fit in self._fits.items()}
        fits = {name: fit for name, fit in self._fits.items() if within[name].mean() >= 0.5}
        pairs = {name: (f.model, without_covariates(f.model)) for name, f in fits.items()}
        models = list(dict.fromkeys(model for pair in pairs.values() for model in pair))
        tasks = [task for model in models for task in self._tasks(model)]
        trials = run_trials(tasks, self._plan.workers, self._plan.scheduler) if tasks else []
        each = len(np.unique(self._fold))
        by_model = {model: trials[k * each : (k + 1) * each] for k, model in enumerate(models)}
        found = {}
        for name, (model, plain) in pairs.items():
            said = list(remarks.on_the_trials(name, by_model[model]))
            if plain != model:
                failed = [replace(trial, unseen=()) for trial in by_model[plain]]
                said += remarks.on_the_trials(f"{name} without covariates", failed)
            chances, without = self._joined(by_model[model]), self._joined(by_model[plain])
            chances[~within[name]] = np.nan
            if np.isfinite(chances + without).all(axis=1).mean() < 0.5:
                self.refusals += [f"{name} predicts for too few {self._plan.many} to test.", *said]
            else:
                self._warnings += said
                found[name] = chances, without
        return found

    def _within_cox_limits(self, name: str, fit: Fit) -> Mask:
        """Whom the whole fit predicts for. A fold's follow-up may end a little sooner."""
        cases, horizon = self._cases, self._plan.horizon
        if fit.supports(Feature.EXTRAPOLATION):
            return np.ones(len(cases), dtype=bool)
        limits = cox_limits(fit, as_read_by(fit, patients_of(cases, fit.model)))
        if (within := limits >= horizon).mean() < 0.5:
            self.refusals.append(
                f"{name} has a Cox transition, which says nothing past its follow-up. Choose a "
                f"horizon below {self._time(float(np.median(limits)))}."
            )
        elif not within.all():
            self._warnings.append(f"{name}: for some, the horizon is past a Cox fit's follow-up.")
        return within

    def _tasks(self, model: Model) -> Iterator[Callable[[], FoldResult]]:
        stays, plain = for_refitting(self._whole, model)
        copies = stays.copies[stays.first_of_subject]
        for fold in np.unique(self._fold):
            patients, kept = patients_of(self._cases.where(self._fold == fold), model), copies
            if self._plan.other is None:
                trained_on = self._fold_of_row[self._own.first_of_subject] != fold
                kept = np.add.reduceat(trained_on, np.cumsum(copies) - copies)
            yield partial(refitted, stays, kept, plain, patients, self._plan.horizon)

    def _joined(self, trials: Sequence[FoldResult]) -> Floats:
        chances = np.full((len(self._cases), len(self._own.states)), np.nan)
        for fold, trial in zip(np.unique(self._fold), trials, strict=True):
            if trial.chances is not None:
                chances[self._fold == fold] = trial.chances[:, : chances.shape[1]]
        return chances

    def _stratified(self, cases: Cases) -> tuple[Cases, Mask]:
        """With strata of censoring, and without those whom no weight could stand for."""
        strata, many = strata_for(cases, self._fits.values()), self._plan.many
        if strata.by:
            self._notes.append(
                f"Follow-up differs by {differs_by(strata)}, and the test allows for that."
            )
        because = (
            f"follow-up differs by {differs_by(strata)}, and hardly any {many} like them were "
            f"followed for {self._time(self._plan.horizon)}. A shorter time would test them too"
        )
        kept = self._without(replace(cases, stratum=strata.of_case), strata.unfollowed, because)
        if strata.unfollowed.mean() >= NOTICEABLE_SHARE:
            self.doubts.append(Doubt(self._warnings.pop()))
        return kept, ~strata.unfollowed

    def scored(self, predicted: Mapping[str, tuple[Floats, Floats]]) -> Validation:
        plan, states = self._plan, self._own.states
        every = np.array(list(predicted.values()))
        kept = np.asarray(np.isfinite(every).all(axis=(0, 1, 3)))
        cases = self._without(self._cases, ~kept, "there is no prediction for them")
        self._weights(cases)  # refuses, if those who were followed longest have gone
        cases, followed = self._stratified(cases)
        kept[kept] = followed
        every, weights = np.clip(every[:, :, kept], 0, 1), self._weights(cases)
        possible = every[:, 0].any(axis=(0, 1)) | np.isin(range(len(states)), cases.state)
        shown = tuple(state for state, can in zip(states, possible, strict=True) if can)
        judge = Judge(cases, weights, self._fold[kept], shown)
        performances = {
            name: judge.performance(fit.model, chances, plain, _profiles(cases, fit))
            for name, (chances, plain) in zip(predicted, every, strict=True)
            for fit in [self._fits[name]]
        }
        also_fitted = 0
        if plan.other is not None:
            subjects = plan.other.subject_number[cases.row]
            also_fitted = int(also_in_the_fit(plan.other, self._own)[subjects].sum())
        doubts = [doubt.sentence for doubt in self.doubts]
        doubts += remarks.on_overlap(also_fitted, len(cases), plan.many)
        warnings = [*doubts, *self.refusals, *self._warnings]
        return Validation(
            performances,
            judge.difference(*every[:, 0]) if len(every) > 1 else None,
            plan.horizon,
            plan.outset,
            plan.folds if plan.other is None else None,
            plan.seed,
            len(cases),
            int((~cases.known).sum()),
            states,
            tuple(self._own.transition_counts),
            self._unit,
            plan.many,
            (*warnings, *remarks.on_follow_up(cases, weights, plan.many)),
            tuple(self._notes),
            tuple(doubts),
            tuple(doubt.miscoded for doubt in self.doubts if doubt.miscoded),
            also_fitted,
            reasons={doubt.sentence: doubt.reason for doubt in self.doubts if doubt.reason},
        )


def _profiles(cases: Cases, fit: Fit) -> Floats:
    """A row per case, of all that the fit reads."""
    patients = as_read_by(fit, patients_of(cases, fit.model))
    return np.column_stack([patients.start, patients.elapsed, *patients.columns.values()])
