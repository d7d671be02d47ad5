"""The fits and predictions behind Predict and the report, or the reasons why there are none."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from smp_core.assessment.verdict.assess import Assessment, assess
from smp_core.common.lazy import cached_property
from smp_core.data import Stays
from smp_core.errors import DataError
from smp_core.execution.cache import ResultCache
from smp_core.fitting import Fit
from smp_core.graph import StateStyles
from smp_core.model import APPROACHES, Model
from smp_core.prediction import Prediction
from smp_core.process.covariates import Covariate, Profile
from smp_core.project.project import Project
from smp_core.project.second_file import SecondFile
from smp_core.project.settings import Settings
from smp_core.project.subjects import (
    asks_study_time,
    names_of,
    noun_of,
    profile_covariates,
    profiles_of,
)
from smp_core.tables.labels import numeral
from smp_core.tables.nouns import Noun
from smp_core.tables.predictions import is_known
from smp_core.tables.profiles import Question, duration
from smp_core.tables.ranking import most_trusted

FitModel = Callable[[Model], Fit]
Ask = Callable[[Question, Fit, Profile], Prediction]
Label = tuple[str, str]  # a prediction's title, and its approach's
_STANDING: dict[str | None, int] = {"agrees": 0, "poor": 2}  # any other verdict lies between


@dataclass
class Analysis:
    project: Project
    stays: Stays
    fit_model: FitModel
    # Keeps predictions by a key that holds all their inputs but the stays.
    remember: Callable[[Hashable, Callable[[], Any]], Any] = field(
        default_factory=lambda: ResultCache().get
    )
    ask: Ask = Question.answer
    # A page passes `assessed_already`, so as not to wait.
    judge: Callable[[Fit], Assessment | None] = assess
    second_file: SecondFile | None = None  # to validate on
    _outcomes: dict[str, Fit | str] = field(default_factory=dict)

    def asking(self, ask: Ask) -> "Analysis":
        return replace(self, ask=ask)

    def without_names(self) -> "Analysis":
        """With the subjects called A and B, since a typed name may be a real person's."""
        return replace(self, project=self.project.with_setting(Settings.profile_names, None))

    @property
    def unit(self) -> str:
        return self.stays.time_unit

    @cached_property
    def state_styles(self) -> StateStyles:
        return self.project.state_styles(self.stays)

    def outcome(self, name: str) -> Fit | str:
        """A kept model's fit, or why there is none."""
        if name not in self._outcomes:
            try:
                self._outcomes[name] = self.fit_model(self.project.model(name))
            except DataError as error:
                self._outcomes[name] = f"“{name}” could not be fitted. {error.reason}"
        return self._outcomes[name]

    @property
    def chosen(self) -> list[str]:
        return [self.project.chosen[approach] for approach in APPROACHES]

    def problems(self, names: list[str]) -> list[str]:
        return [found for found in map(self.outcome, names) if isinstance(found, str)]

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The chosen models that can be fitted, by approach."""
        found = map(self.outcome, self.chosen)
        return {result.model.approach: result for result in found if isinstance(result, Fit)}

    @cached_property
    def kept_fits(self) -> dict[str, Fit]:
        """Every model that can be fitted, by name."""
        found = {name: self.outcome(name) for name in self.project.models}
        return {name: result for name, result in found.items() if isinstance(result, Fit)}

    def title(self, approach: str) -> str:
        name = self.project.chosen[approach].removeprefix(f"{numeral(approach)}: ")
        return f"{APPROACHES[approach]}: “{name}”"

    @cached_property
    def noun(self) -> Noun:
        return noun_of(self.project, self.stays)

    @cached_property
    def names(self) -> dict[str, str]:
        return names_of(self.project)

    def label(self, who: str) -> str:
        """As in "Patient A"."""
        return f"{self.noun.title} {self.names[who]}"

    @property
    def difference_title(self) -> str:
        return f"{self.names['B']} minus {self.names['A']}"

    @cached_property
    def _has_study_time(self) -> bool:
        return asks_study_time(self.project, self.fits.values())

    @cached_property
    def covariates(self) -> dict[str, Covariate]:
        return profile_covariates(self.project, self.fits.values()) if self.fits else {}

    @cached_property
    def profiles(self) -> dict[str, dict[str, float | str]]:
        """A and B; or A alone, where no covariate could tell them apart."""
        return profiles_of(self.project, self.covariates) if self.covariates else {"A": {}}

    @property
    def profiles_differ(self) -> bool:
        return self.profiles.get("B", self.profiles["A"]) != self.profiles["A"]

    @cached_property
    def question(self) -> Question:
        fit, own = next(iter(self.fits.values())), self.project.settings.question
        asked = self._has_study_time, own.start, own.elapsed, own.horizon, own.study_time
        make = partial(Question.asked_of, fit, *asked)
        question: Question = self.remember(("question", fit.model, *asked), make)
        return question

    @property
    def horizon(self) -> str:
        return duration(self.question.horizon, self.unit)

    def answer(self, approach: str, who: str) -> Prediction | str:
        """A profile's prediction, or why there is none."""
        result = self.fits[approach]
        profile = {z: v for z, v in self.profiles[who].items() if z in result.process.covariates}
        key = self.ask, result.model, self.question, tuple(profile.items())
        found = self._attempt(key, partial(self.ask, self.question, result, profile))
        if isinstance(found, str):
            subject = f"{self.noun.one} {self.names[who]}"
            return f"{APPROACHES[approach]} gives no prediction for {subject}. {found}"
        return found

    def _attempt(self, key: Hashable, predict: Callable[[], Prediction]) -> Prediction | str:
        def attempt() -> Prediction | str:
            try:
                return predict()
            except DataError as error:
                return error.reason

        found: Prediction | str = self.remember(key, attempt)
        return found

    @cached_property
    def answers(self) -> dict[str, dict[str, Prediction]]:
        """By approach, then by profile."""
        return {approach: found for approach in self.fits if (found := self._answers_by(approach))}

    def _answers_by(self, approach: str) -> dict[str, Prediction]:
        asked = self.profiles if approach in self.fits else ()
        found = {who: self.answer(approach, who) for who in asked}
        return {who: answer for who, answer in found.items() if isinstance(answer, Prediction)}

    def answers_for(self, who: str) -> dict[str, Prediction]:
        """By approach."""
        return {approach: found[who] for approach, found in self.answers.items() if who in found}

    def reaching_horizon(self, approach: str) -> dict[str, Prediction]:
        """By profile, the approach's predictions that do not stop short."""
        return {who: p for who, p in self._answers_by(approach).items() if is_known(p)}

    def occupancy_panels(self) -> dict[str, Prediction]:
        """By title, the predictions that reach past time zero."""
        return {
            f"{self.label(who)}, {APPROACHES[approach]}": prediction
            for approach, answers in self.answers.items()
            for who, prediction in answers.items()
            if np.isfinite(prediction.quantities["occupancy"].estimate[:, 1]).all()
        }

    @cached_property
    def verdicts(self) -> dict[str, str | None]:
        """By approach; None for one that is not known yet."""
        found = {approach: self.judge(fit) for approach, fit in self.fits.items()}
        return {approach: known.verdict if known else None for approach, known in found.items()}

    @cached_property
    def able(self) -> list[str]:
        """The approaches that answer for the most profiles."""
        counts = {approach: len(self.reaching_horizon(approach)) for approach in self.fits}
        most = max(counts.values(), default=0)
        return [approach for approach, count in counts.items() if count == most > 0]

    @cached_property
    def leader(self) -> str | None:
        """The approach that sentences quote: the user's, or else by verdict and then by AIC."""
        favourite = self._preferred(list(self.fits))
        if len(self.reaching_horizon(favourite or "")) == len(self.profiles):
            return favourite  # so the other need not have answered yet
        return self._preferred(self.able)

    def _preferred(self, approaches: list[str]) -> str | None:
        if (chosen := self.project.settings.quoted_approach) in approaches:
            return chosen
        ranks = {a: (self.fits[a].failed, _STANDING.get(self.verdicts[a], 1)) for a in approaches}
        best = {a: self.fits[a] for a, rank in ranks.items() if rank == min(ranks.values())}
        return most_trusted(best) if best else None

    def caveats(self, approaches: Sequence[str], named: bool = False) -> list[str]:
        """Why a prediction is missing, and what limits the others. `named` adds the approach."""
        found = (self.answer(approach, who) for approach in approaches for who in self.profiles)
        titled = {
            approach: {self.label(who): prediction for who, prediction in answers.items()}
            for approach, answers in self.answers.items()
            if approach in approaches
        }
        limits = self._caveats(titled, with_notes=False)
        if named:
            limits = [f"{APPROACHES[approach]}: {text}" for approach in titled for text in limits]
        return [*(answer for answer in found if isinstance(answer, str)), *limits]

    def cohort(self, fixed: Profile) -> tuple[dict[str, Prediction], list[str]]:
        """Averages over the data's subjects by approach, and their caveats."""
        found, problems = {}, []
        for approach, result in self.fits.items():
            key = "cohort", result.model, self.question.horizon, tuple(fixed.items())
            answer = self._attempt(key, partial(self.question.cohort_answer, result, fixed))
            if isinstance(answer, str):
                problems.append(f"{APPROACHES[approach]} gives no average. {answer}")
            else:
                found[approach] = answer
        return found, problems + self._caveats({a: {"Cohort": p} for a, p in found.items()})

    def _caveats(
        self, by_approach: Mapping[str, Mapping[str, Prediction]], with_notes: bool = True
    ) -> list[str]:
        """The warnings and notes of titled predictions, each saying which it is true of."""
        of_fits = {sentence for result in self.fits.values() for sentence in result.warnings}
        everyone, owners = [], dict[str, list[Label]]()
        for approach, titled in by_approach.items():
            for title, prediction in titled.items():
                everyone.append((title, APPROACHES[approach]))
                for sentence in (*prediction.warnings, *(prediction.notes if with_notes else ())):
                    if sentence not in of_fits:
                        owners.setdefault(sentence, []).append(everyone[-1])
        return [_prefix(labels, everyone) + sentence for sentence, labels in owners.items()]


def _prefix(labels: list[Label], everyone: list[Label]) -> str:
    """The shortest words that tell these predictions from the others."""
    if labels == everyone:
        return ""
    for word in labels[0]:
        if labels == [label for label in everyone if word in label]:
            return f"{word}: "
    return f"{'; '.join(map(', '.join, labels))}: "
