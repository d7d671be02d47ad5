"""Take every recommended answer and remedy, and say what was taken."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.detect.candidates import is_pinned
from smp_core.data.findings import Finding
from smp_core.data.loading import Inspection, inspect_source
from smp_core.data.mapping import DataMapping, MappingSource, as_mapping
from smp_core.data.readers import Source
from smp_core.data.remedies import PROBLEMS
from smp_core.errors import listing

_MOST_ROUNDS = 40  # One answer can bring up the next question.


@dataclass(frozen=True, eq=False)
class Recommendations:
    mapping: DataMapping  # the given one, with the answers written into it
    found: Inspection  # what that mapping gives
    taken: tuple[str, ...]  # one sentence for each answer

    @property
    def undecided(self) -> tuple[Finding, ...]:
        """The problems for which no remedy is safe, so that the user has to choose."""
        return tuple(f for f in self.found.findings if f.awaits_answer and not f.recommended)


def recommend(
    source: Source, mapping: MappingSource = None, baseline: Source | None = None
) -> Recommendations:
    """Answer each question about a file as recommended, and accept the layout that was guessed.

    It stops where no answer is safe to recommend: see `found.error` and `undecided`.

    >>> recommend(b"id,from,to,time\\n1,a,b,0\\n2,a,b,4").mapping.remedies
    {'zero_length': 'lengthen'}
    """
    given = as_mapping(mapping)
    advice = follow_recommendations(lambda x: inspect_source(source, x, baseline), given)
    report = advice.found.stays.report if advice.found.stays else None
    # A mapping that names its columns may have models beside it that use these.
    if report is None or not report.outcomes or is_pinned(given):
        return advice
    kinds = dict.fromkeys(report.outcomes, "ignore")
    answered = advice.mapping.with_changes({"covariate_kinds": kinds})
    said = f"Not covariates, as they tell the outcome: {listing(map(repr, kinds))}."
    return Recommendations(
        answered, inspect_source(source, answered, baseline), (*advice.taken, said)
    )


def follow_recommendations(
    look: Callable[[DataMapping], Inspection], mapping: DataMapping
) -> Recommendations:
    taken: dict[str, str] = {}
    found = look(mapping)
    for _ in range(_MOST_ROUNDS):
        doubt = None if mapping.layout == "events" else found.question
        if error := found.error if isinstance(found.error, AmbiguityError) else doubt:
            if not error.recommended:
                break
            answered = mapping.with_changes(error.answers[error.recommended])
            taken[error.question] = f"{error.question} {error.recommended}."
        elif findings := _next_to_settle(found.findings, bool(taken)):
            answered = mapping.with_changes(
                {"remedies": {finding.remedy_key: finding.recommended for finding in findings}}
            )
            for finding in findings:
                action = PROBLEMS[finding.key].remedies[finding.recommended]
                about = f" in {finding.column!r}" if finding.column else ""
                taken[finding.remedy_key] = f"{finding.title}{about} ({finding.where}): {action}."
        else:
            break
        if answered == mapping:
            break
        mapping, found = answered, look(answered)
    is_asked = isinstance(found.error, AmbiguityError) and not found.error.recommended
    if (found.is_guess or set(found.reading) - {"layout"}) and not is_asked:
        mapping, found = mapping.with_changes(found.reading), replace(found, is_guess=False)
    return Recommendations(mapping, found, tuple(taken.values()))


def _next_to_settle(findings: tuple[Finding, ...], was_asked: bool) -> list[Finding]:
    """One problem at a time, since a remedy can remove those that were found after it.

    Mere notes are settled only along with questions.
    """
    awaited = [finding for finding in findings if finding.awaits_answer and finding.recommended]
    noted = [f for f in findings if was_asked and not f.remedy and f.recommended]
    if not (waiting := awaited or noted):
        return []
    first = waiting[0]
    return [f for f in waiting if f.key == first.key] if first.column else [first]
