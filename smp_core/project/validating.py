"""The validation of a project's chosen models, at its question's horizon."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from smp_core.assessment.validation.cases import Outset
from smp_core.assessment.validation.follow_up import FollowUp
from smp_core.assessment.validation.result import Validation
from smp_core.assessment.validation.run import Plan, validated
from smp_core.assessment.validation.sentences import Appraisal
from smp_core.execution.cache import CachePerOwner, ResultCache
from smp_core.fitting import Fit
from smp_core.model import APPROACHES
from smp_core.prediction.late_entry import usual_elapsed
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer

_MOST_TESTED, _MOST_KEPT = 50_000, 8
# Held by a fit, so that Predict and the report share a result, and erasing the data erases it.
_KEPT = CachePerOwner(_MOST_KEPT)


def follow_up_of(analysis: Analysis) -> FollowUp:
    """For the observed curves beside the cohort's prediction."""
    fits, horizon = list(analysis.fits.values()), analysis.question.horizon
    key = "follow_up", *(fit.model for fit in fits), horizon
    found: FollowUp = analysis.remember(key, lambda: FollowUp.of(fits, horizon))
    return found


@dataclass(frozen=True)
class ProjectValidation:
    answer: Answer

    @property
    def outset(self) -> Outset:
        """The landmark if one is set, and otherwise the moment that the question asks about."""
        analysis = self.answer.analysis
        settings, question, stays = analysis.project.settings, analysis.question, analysis.stays
        if settings.landmark:
            state = settings.landmark_state
            return Outset(settings.landmark, state if state in stays.states else None)
        at_entry = question.elapsed in (0, usual_elapsed(stays, question.start))
        if at_entry and stays.states.index(question.start) in stays.start_states:
            return Outset()
        return Outset(None, question.start, question.elapsed)

    @property
    def _fits(self) -> dict[str, Fit]:
        """With the project's own models: a cached fit's may not say how it was chosen."""
        analysis = self.answer.analysis
        project = analysis.project
        return {
            APPROACHES[approach]: replace(fit, model=project.model(project.chosen[approach]))
            for approach, fit in analysis.fits.items()
        }

    @property
    def key(self) -> Hashable:
        """Every input but the stays."""
        analysis = self.answer.analysis
        models = tuple((fit.model, fit.model.chosen_by) for fit in self._fits.values())
        return models, analysis.question.horizon, self.outset, analysis.second_file, analysis.noun

    @property
    def _kept(self) -> ResultCache:
        return _KEPT.of(next(iter(self.answer.analysis.fits.values())))

    def already(self) -> Validation | None:
        found: Validation | None = self._kept.find(self.key)
        return found

    def result(self) -> Validation:
        """Takes seconds, unless it is there `already`. Raises `DataError` if there can be none."""
        return self._kept.get(self.key, self._computed)

    def _computed(self) -> Validation:
        analysis, second = self.answer.analysis, self.answer.analysis.second_file
        other, taken = second.read_like(analysis.stays) if second else (None, ())
        horizon, many = analysis.question.horizon, analysis.noun.many
        plan = Plan(horizon, self.outset, other, many=many, most_tested=_MOST_TESTED)
        found = validated(self._fits, plan)
        return replace(found, notes=(*found.notes, *taken))

    def reading(self, found: Validation) -> Appraisal:
        """Of the quoted model, for the outcome that the answer is about."""
        quoted = APPROACHES.get(self.answer.analysis.leader or "")
        return found.reading(quoted, self.answer.wording.outcome)

    def name(self, found: Validation) -> str:
        """Whose that reading is."""
        return APPROACHES[self.reading(found).performance.model.approach]

    def which(self, found: Validation) -> str:
        """The test, for wherever its finding is quoted."""
        file = self.answer.analysis.second_file
        return f"Tested {found.test}{f' ({file.name})' if file else ''}."

    def beside(self, found: Validation) -> list[str]:
        """On the other model, and on which of the two predicts better."""
        if found.miscoded:
            return []
        others = (name for name in found.performances if name != self.name(found))
        outcome = self.answer.wording.outcome
        said = [f"{name}: {found.reading(name, outcome).sentence}" for name in others]
        return [*said, *filter(None, [found.comparison])]
