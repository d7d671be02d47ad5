"""What only the user may decide about a file.

A remedy that leaves something out was chosen for certain subjects, and holds for them alone.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from smp_core.data import AmbiguityError, DataMapping, Finding
from smp_core.data.loading import Inspection
from smp_core.data.remedies import PROBLEMS

# These say what the cells mean. Any other remedy may cost a subject, a row or an event.
_KEEPING = {"keep", "merge", "in_order", "add_arrows", "number", "new_stay", "delayed_entry"}
_KEEPING |= {"join", "both_ends", "not_yet", "death", "lengthen", "set_missing", "fill", "typical"}


def awaits_choice(found: Inspection) -> bool:
    """Whether a question or a problem is open, to which no answer is safe to recommend."""
    question = found.error if isinstance(found.error, AmbiguityError) else found.question
    if question and not question.recommended:
        return True
    return any(not (finding.remedy or finding.recommended) for finding in found.findings)


def leaving_out(mapping: DataMapping) -> dict[str, str]:
    """The remedies whose cost depends on whom they meet."""
    return {
        key: remedy
        for key, remedy in mapping.remedies.items()
        if remedy not in _KEEPING and not (remedy == "drop_columns" and key not in PROBLEMS)
    }


def without_remedies(mapping: DataMapping, keys: Iterable[str]) -> DataMapping:
    gone = set(keys)
    return replace(mapping, remedies={k: x for k, x in mapping.remedies.items() if k not in gone})


def settled_by(key: str, findings: Iterable[Finding], remedies: Mapping[str, str]) -> list[Finding]:
    """The findings that the remedy under this key is meant for."""
    return [f for f in findings if key == (f.remedy_key if f.remedy_key in remedies else f.key)]


def idle(mapping: DataMapping, findings: Sequence[Finding]) -> dict[str, str]:
    """The remedies that would leave something out, and find nothing."""
    remedies = leaving_out(mapping).items()
    return {key: x for key, x in remedies if not settled_by(key, findings, mapping.remedies)}


def reaches_others(earlier: Iterable[Finding], newer: Iterable[Finding]) -> bool:
    """Whether the newer findings name a subject that the earlier did not, or more of its rows."""
    before, now = (
        Counter(str(subject) for finding in findings for subject in finding.subjects)
        for findings in (earlier, newer)
    )
    return "" in now or not now <= before


def described(key: str, remedy: str) -> str:
    """As in: “Leave out these subjects” for duplicate rows."""
    kind, _, column = key.partition(":")
    problem = PROBLEMS[kind]
    where = f" in {column!r}" if column else ""
    return f"“{problem.remedies[remedy]}” for {problem.title[0].lower()}{problem.title[1:]}{where}"
