"""What a newer file, or a better reading of the same one, has changed."""

from dataclasses import dataclass, field
from functools import partial

from smp_core.data import Stays
from smp_core.errors import DataError
from smp_core.execution.cache import ResultCache
from smp_core.model import arrow
from smp_core.project import first_model
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.outline import Counts
from smp_core.project.snapshot import Snapshot
from smp_core.selection.suggestion import suggest
from smp_core.tables.profiles import Question
from smp_core.text.numerals import counted


@dataclass(eq=False, repr=False)
class FileRevision:
    """The work on each side is held as it stood, so that only the file's effect is told."""

    title: str
    before: Counts | None
    after: Counts
    remarks: list[str]
    # Before and after: the work, until its headline has been worked out.
    sides: list[Snapshot | str | None] = field(default_factory=list)
    is_doubt: bool = False  # the file is read as it was, and the remarks say what is amiss
    first_page: str | None = None  # on which it was shown

    def headlines(self) -> tuple[str | None, str | None]:
        """Slow the first time, since it fits the models. None for one that is not known."""
        for place, side in enumerate(self.sides):
            if isinstance(side, Snapshot):
                self.sides[place] = headline(side)
        before, after = (side if isinstance(side, str) else None for side in self.sides)
        return before, after

    def is_outdated(self, old: Stays, new: Stays) -> bool:
        """By another reading of the file. A subgroup or a new name mends no doubt."""
        if not (self.is_doubt and old.report and new.report):
            return old.fingerprint != new.fingerprint
        then, now = Counts.of(old), Counts.of(new)
        is_same = (then.subjects, then.events) == (now.subjects, now.events)
        return not is_same and old.report.mapping.subgroup == new.report.mapping.subgroup

    @property
    def changed_transitions(self) -> list[str]:
        """As in "Well → Ill from 52 to 55"."""
        if self.before is None:
            return []
        old, new = self.before.transitions, self.after.transitions
        return [
            f"{arrow(*pair)} from {old.get(pair, 0):,} to {new.get(pair, 0):,}"
            for pair in {**new, **old}
            if old.get(pair, 0) != new.get(pair, 0)
        ]

    def sides_in_words(self, noun: str, headlines: tuple[str | None, str | None]) -> dict[str, str]:
        """By "Before" and "After". `noun` is the subjects' plural."""
        sides = zip(("Before", "After"), (self.before, self.after), headlines, strict=True)
        return {
            title: f"{counts.subjects:,} {noun}, {counted(counts.events, 'event')}. "
            f"{answer or ''}".strip()
            if counts
            else "The project does not record its counts or its answer."
            for title, counts, answer in sides
        }


def headline(work: Snapshot) -> str | None:
    """The sentence that Predict leads with, or would once its models are suggested."""
    project, stays = work.project, work.stays
    if project.settings.suggestion_due:
        names = first_model.covariates_that_matter(project, first_model.offered_covariates(stays))
        age = project.model(project.chosen["intensity"]).age_covariate
        drawn, blocks = project.graph.transitions, work.results.blocks
        try:
            found = suggest(stays, names, age_covariate=age, transitions=drawn, cache=blocks)
        except DataError:
            return None
        project = first_model.with_suggestion(project, found)
    ask = partial(Question.answer_at_horizon, cache=ResultCache())
    analysis = Analysis(project, stays, work.fit, ask=ask)
    return Answer(analysis).sentence if analysis.fits else None
