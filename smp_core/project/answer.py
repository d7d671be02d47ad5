"""The answer that Predict and the summary lead with: its sentence, its source and its cautions."""

from dataclasses import dataclass
from functools import partial

from smp_core.assessment.validation.cases import Cases, Outset
from smp_core.assessment.validation.similar import Similar, most_similar
from smp_core.assessment.verdict.assess import VERDICT_TITLES
from smp_core.common.lazy import cached_property
from smp_core.data.capabilities import Feature
from smp_core.errors import DataError
from smp_core.model import APPROACHES
from smp_core.prediction import Prediction
from smp_core.process.covariates import ENTRY_TIME, describe
from smp_core.process.wording import Spoken
from smp_core.project.analysis import Analysis
from smp_core.tables import explanations
from smp_core.tables.cautions import Cautions, of_approach, of_predictions
from smp_core.tables.profiles import by_difference
from smp_core.tables.sentences import Wording, limit_of_difference, usual_outcome


@dataclass
class Answer:
    """Of an analysis that has at least one fit."""

    analysis: Analysis

    @cached_property
    def outcomes(self) -> list[str]:
        """The states that can be asked about."""
        analysis = self.analysis
        process = next(iter(analysis.fits.values())).process
        return analysis.state_styles.sorted(process.reachable(analysis.question.start))

    @cached_property
    def wording(self) -> Wording:
        analysis = self.analysis
        chosen = analysis.project.settings.question.outcome
        usual = usual_outcome(self.outcomes, analysis.state_styles)
        return Wording(
            analysis.noun, chosen if chosen and chosen in self.outcomes else usual, usual
        )

    @cached_property
    def quoted(self) -> dict[str, Prediction]:
        """By profile, the quoted model's predictions that reach the horizon."""
        return self.analysis.reaching_horizon(self.analysis.leader or "")

    @property
    def sentence(self) -> str:
        analysis = self.analysis
        if analysis.leader is None:
            return f"Neither model can say what happens after {analysis.horizon}."
        shown = list(self.quoted) if analysis.profiles_differ else list(self.quoted)[:1]
        named = {self._like(who): self.quoted[who] for who in shown}
        if len(named) == 1:
            return self.wording.answer(named)
        first, second = analysis.profiles.values()
        labels = {
            name: Spoken.of(covariate).label
            for name, covariate in analysis.covariates.items()
            if first[name] != second[name]
        }
        fit = analysis.fits[analysis.leader]
        return self.wording.answer(named, limit_of_difference(fit, labels, self.outcomes))

    def _like(self, who: str) -> str:
        analysis = self.analysis
        if not analysis.covariates:
            return ""
        values = list(by_difference(analysis.covariates, analysis.profiles))
        apart = dict(zip(analysis.profiles, values, strict=True))[who]
        unnamed = analysis.names[who] == who != apart
        return f"like {who} ({apart})" if unnamed else f"like {analysis.names[who]}"

    def lines(self, who: str) -> list[str]:
        """What stands beside a subject's icons, on the page and in the summary."""
        if who not in self.quoted:
            return [f"There is no prediction for {self.analysis.names[who]}."]
        found = self.quoted[who]
        return list(filter(None, [self.wording.chance(found), self.wording.recurrence(found)]))

    def similar(self, who: str) -> Similar | None:
        """Those in the data who were most like this one. Visits do not show their states."""
        analysis, question = self.analysis, self.analysis.question
        if not analysis.stays.supports(Feature.RISK_SETS) or (cases := self._cases) is None:
            return None
        covariates, profile = dict(analysis.covariates), dict(analysis.profiles[who])
        if question.study_time is not None and analysis.stays.began[cases.row].any():
            covariates[ENTRY_TIME] = describe(analysis.stays, ENTRY_TIME)
            profile[ENTRY_TIME] = question.study_time - question.elapsed
        key = "similar", question, tuple(covariates.values()), tuple(profile.items()), self._origins
        found: Similar = analysis.remember(key, partial(most_similar, cases, covariates, profile))
        return found

    @property
    def _origins(self) -> tuple[str, ...]:
        return next(iter(self.analysis.fits.values())).model.origins

    @cached_property
    def _cases(self) -> Cases | None:
        """Everyone who was once where the question puts a subject."""
        stays, question = self.analysis.stays, self.analysis.question
        asked = Outset(None, question.start, question.elapsed), question.horizon, self._origins
        try:
            found: Cases = self.analysis.remember(asked, partial(Cases.of, stays, *asked))
        except DataError:
            return None
        return found

    @property
    def sameness(self) -> str | None:
        """Why there is no comparison."""
        analysis = self.analysis
        if not analysis.covariates:
            return f"These models use no covariates, so all {analysis.noun.many} have one outlook."
        if not analysis.profiles_differ:
            return f"{' and '.join(analysis.names.values())} have the same values, and one outlook."
        return None

    @property
    def source(self) -> str:
        """Which model is quoted, and why."""
        leader = self.analysis.leader
        return (
            f"The answer quotes {self.analysis.title(leader)}{self._why(leader)}." if leader else ""
        )

    def _why(self, leader: str) -> str:
        analysis = self.analysis
        if analysis.project.settings.quoted_approach == leader:
            return ", as you chose"
        if len(analysis.able) < len(APPROACHES):
            return ", since the other gives no full answer"
        if None in analysis.verdicts.values():
            return " while the models are checked against the data"
        if len(set(analysis.verdicts.values())) > 1:
            agrees = analysis.verdicts[leader] == "agrees"
            return ", which alone agrees with the data" if agrees else ", since the other is poor"
        ranked = all(fit.rankable for fit in analysis.fits.values())
        return ", which has the lower AIC" if ranked else ""

    @property
    def assumptions(self) -> list[str]:
        return list(dict.fromkeys(note for found in self.quoted.values() for note in found.notes))

    @property
    def next_transitions(self) -> list[str]:
        analysis = self.analysis
        found = analysis.answers.get(analysis.leader or "", {})
        names = analysis.names if analysis.covariates else {}
        return [self.wording.next_transition(p, names.get(who, "")) for who, p in found.items()]

    @property
    def doubts(self) -> list[str]:
        """About the model that is not quoted, for a view that shows its numbers too."""
        others = (approach for approach in self.analysis.fits if approach != self.analysis.leader)
        return [doubt for approach in others for doubt in self._doubts_about(approach)]

    def _doubts_about(self, approach: str) -> list[str]:
        if faults := explanations.faults([self.analysis.fits[approach]]):
            return faults
        if self.analysis.verdicts[approach] == "poor":
            return [f"{APPROACHES[approach]} {VERDICT_TITLES['poor'].lower()}."]
        return []

    @cached_property
    def cautions(self) -> Cautions:
        analysis, leader = self.analysis, self.analysis.leader
        others = [approach for approach in analysis.fits if approach != leader]
        unquoted = [analysis.fits[approach] for approach in others]
        remarks = [of_approach(fit, sentence) for fit in unquoted for sentence in fit.warnings]
        if leader is None:
            return Cautions.of(analysis.caveats(others), remarks)
        fit, wanted = analysis.fits[leader], analysis.project.settings.quoted_approach
        own = of_predictions(fit, list(self.quoted.values()))
        pressing = [
            *explanations.faults([fit]),
            *analysis.caveats([leader]),
            *analysis.caveats([approach for approach in others if approach == wanted], named=True),
            *self._on_the_difference(),
            # A poor model is expected to differ, which is no reason to doubt another.
            *(() if self.doubts else self._on_each()),
            *own.pressing,
        ]
        rest = [*own.rest, *self._on_each(), *analysis.caveats(others, named=True), *remarks]
        return Cautions.of(pressing, rest)

    @property
    def disagreements(self) -> list[str]:
        """The pressing cautions that compare the two approaches."""
        found = *self._on_the_difference(), *self._on_each()
        return [sentence for sentence in self.cautions.pressing if sentence in found]

    @cached_property
    def _both(self) -> dict[str, dict[str, Prediction]]:
        """By approach, the quoted one first, if each answers for everyone."""
        in_order = sorted(APPROACHES, key=lambda approach: approach != self.analysis.leader)
        found = {approach: self.analysis.reaching_horizon(approach) for approach in in_order}
        complete = all(len(known) == len(self.analysis.profiles) for known in found.values())
        return found if complete else {}

    def _on_the_difference(self) -> list[str]:
        if not (self._both and self.analysis.profiles_differ):
            return []
        pairs = {approach: (known["A"], known["B"]) for approach, known in self._both.items()}
        note = self.wording.disagreement_on_difference(pairs)
        return [" ".join([note, *self.doubts])] if note else []

    def _on_each(self) -> list[str]:
        analysis = self.analysis
        everyone = list(analysis.profiles) if analysis.profiles_differ else ["A"]
        notes = (
            self.wording.disagreement(
                {approach: known[who] for approach, known in self._both.items()},
                f"{analysis.noun.one} {analysis.names[who]}",
            )
            for who in (everyone if self._both else ())
        )
        return [note for note in notes if note]
