"""Take every recommended answer and remedy, and say what was taken."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from smp_core.data.findings import AmbiguityError, Finding
from smp_core.data.loading import Inspection, inspect_source
from smp_core.data.mapping import DataMapping, MappingSource, as_mapping
from smp_core.data.readers import Source
from smp_core.data.remedies import PROBLEMS

_MOST_ROUNDS = 40  # One answer can bring up the next question.


@dataclass(frozen=True, eq=False)
class Recommendations:
    mapping: DataMapping  # the given one, with the answers written into it
    found: Inspection  # what that mapping gives
    taken: tuple[str, ...]  # one sentence for each answer


def recommend(
    source: Source, mapping: MappingSource = None, baseline: Source | None = None
) -> Recommendations:
    """Answer each question about a file as recommended, and accept the layout that was guessed.

    >>> recommend(b"id,from,to,time\\n1,a,b,0\\n2,a,b,4").mapping.remedies
    {'zero_length': 'lengthen'}
    """
    return follow_recommendations(
        lambda x: inspect_source(source, x, baseline), as_mapping(mapping)
    )


def follow_recommendations(
    look: Callable[[DataMapping], Inspection], mapping: DataMapping
) -> Recommendations:
    taken: dict[str, str] = {}
    found = look(mapping)
    for _ in range(_MOST_ROUNDS):
        doubt = None if mapping.layout == "events" else found.question
        if error := found.error if isinstance(found.error, AmbiguityError) else doubt:
            answered = mapping.with_changes(error.answers[error.recommended])
            taken[error.question] = f"{error.question} {error.recommended}."
        elif finding := _next_to_settle(found.findings, bool(taken)):
            # One at a time, since a remedy can remove the problems that were found after it.
            answered = mapping.with_entry("remedies", finding.key, finding.recommended)
            action = PROBLEMS[finding.key].remedies[finding.recommended]
            taken[finding.key] = f"{finding.title} ({finding.where}): {action}."
        else:
            break
        if answered == mapping:
            break
        mapping, found = answered, look(answered)
    if found.is_guess:
        mapping, found = (
            replace(mapping, layout=found.mapping.layout),
            replace(found, is_guess=False),
        )
    return Recommendations(mapping, found, tuple(taken.values()))


def _next_to_settle(findings: tuple[Finding, ...], was_asked: bool) -> Finding | None:
    """Mere notes are settled only along with questions. Missing covariates wait for a model."""
    awaited = [finding for finding in findings if finding.awaits_answer]
    noted = [f for f in findings if was_asked and not f.remedy and f.key != "missing_covariates"]
    return next(iter(awaited or noted), None)
