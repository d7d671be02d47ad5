"""Whether every subject and event of a file reached the data, in the line that every answer has."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction
from itertools import pairwise
from math import prod
from typing import Any

from smp_core.data.findings import DataReport
from smp_core.data.ledger import Step
from smp_core.data.selection import describe_condition
from smp_core.data.stays import Stays
from smp_core.errors import listing
from smp_core.text.numerals import counted

MOST_LOST = Fraction(3, 100)
# What these remedies take from a subject who stays was a copy, or a part of another event.
_MERGING = ("duplicates", "simultaneous", "progression_or_death")
# Rows that these take away hold no follow-up.
_SPARE_ROWS = (*_MERGING, "after_absorbing", "zero_length")
_MOST_REASONS = 3


@dataclass(frozen=True)
class Exclusion:
    """What one step of the reading took away."""

    reason: str
    subjects: int
    cut_short: int
    events: int
    rows: int

    @classmethod
    def between(cls, before: Step, step: Step) -> "Exclusion":
        subjects = before.subjects - step.subjects
        merges = not subjects and (step.kind == "formed" or step.problem in _MERGING)
        events = 0 if merges else max((before.events or 0) - (step.events or 0), 0)
        spare = step.kind == "formed" or step.problem in _SPARE_ROWS
        rows = 0 if spare and not subjects else (before.rows or 0) - (step.rows or 0)
        reason = "no follow-up" if step.kind == "formed" else _lowered(step.reason)
        cut_short = 0 if step.problem == "zero_length" else step.cut_short  # no time is lost
        return cls(reason, subjects, cut_short, events, rows)

    def __bool__(self) -> bool:
        return bool(self.subjects or self.cut_short or self.events or self.rows)

    def extent(self, one: str, many: str) -> str:
        """The gravest of its losses, as in "3 patients"."""
        parts = [_some(self.subjects, one, many)] if self.subjects else []
        if self.cut_short:
            parts.append(f"some of the follow-up of {_some(self.cut_short, one, many)}")
        if self.events and not parts:
            parts.append(counted(self.events, "event"))
        return listing(parts) or counted(self.rows, "row")


@dataclass(frozen=True)
class FileCheck:
    """All counted, or who is missing and why. It holds no identifier or row number.

    >>> from smp_core import load
    >>> rows = b"id,from,to,time\\n1,Well,Ill,4\\n2,Well,Well,9\\n3,Well,Ill,-1"
    >>> check = FileCheck.of(load(rows, {"remedies": {"bad_times": "drop_subjects"}}))
    >>> check.passed, check.subjects, check.subjects_in_file
    (False, 2, 3)
    """

    passed: bool
    subjects_in_file: int
    subjects: int  # after the exclusions, and in the subgroup
    events: int
    exclusions: tuple[Exclusion, ...]  # a subgroup makes none
    subgroup: str | None
    doubts: tuple[str, ...]  # sentences on what may have been misread
    subjects_used: int  # fewer than `subjects` in a part that was taken after loading
    at_visits: bool  # where an event is a change of state between two visits

    @classmethod
    def of(cls, data: Stays) -> "FileCheck | None":
        """None for data that came from no file."""
        if (report := data.report) is None:
            return None
        first, last = report.steps[0], report.steps[-1]
        lost = [
            (before, found)
            for before, step in pairwise(report.steps)
            if step.kind != "subgroup" and (found := Exclusion.between(before, step))
        ]
        shares = [
            _share((e.subjects + e.cut_short, before.subjects) for before, e in lost),
            _share((e.events, before.events) for before, e in lost),
        ]
        if not report.mapping.is_of_visits:  # rows without a subject may be anybody's
            nameless = [(before, e) for before, e in lost if not (e.subjects or e.cut_short)]
            shares.append(_share((e.rows, before.rows) for before, e in nameless))
        conditions = [describe_condition(*item) for item in report.mapping.subgroup.items()]
        doubts = tuple(_doubts(report, data.caution))
        return cls(
            passed=max(shares) <= MOST_LOST and not doubts,
            subjects_in_file=first.subjects,
            subjects=last.subjects,
            events=last.events or 0,
            exclusions=by_reason(found for _, found in lost),
            subgroup=listing(conditions, len(conditions)) or None,
            doubts=doubts,
            subjects_used=data.n_subjects,
            at_visits=report.mapping.is_of_visits,
        )

    def __str__(self) -> str:
        return f"File{'' if self.passed else ' (warning)'}: {self.text()}"

    def text(self, one: str = "subject", many: str = "subjects") -> str:
        """With the subjects called by this noun."""
        said = [*self.doubts, self._counted(one, many)]
        if self.exclusions:
            parts = [f"{each.extent(one, many)} ({each.reason})" for each in self.exclusions]
            if (rest := len(parts) - _MOST_REASONS) > 1:
                parts[_MOST_REASONS:] = [f"more for {rest} other reasons"]
            said.append(f"Left out: {'; '.join(parts)}.")
        if self.subjects_used != self.subjects:
            said.append(f"This is a selection of {self.subjects_used:,} from them.")
        return " ".join(said)

    def _counted(self, one: str, many: str) -> str:
        kind = ("change of state", "changes of state") if self.at_visits else ("event", "events")
        whole, events = _some(self.subjects_in_file, one, many), _some(self.events, *kind)
        if self.subgroup:
            complete = "" if self.exclusions else " All of them are counted."
            return (
                f"Only the subgroup where {self.subgroup} is used: {self.subjects:,} of {whole}, "
                f"with {events}.{complete}"
            )
        if lost := sum(each.events for each in self.exclusions):
            events = f"{self.events:,} of {_some(self.events + lost, *kind)}"
        if self.subjects == self.subjects_in_file > 1:
            return f"All {whole} are counted, with {events}."
        verb = "is" if self.subjects == 1 else "are"
        return f"{self.subjects:,} of {whole} {verb} counted, with {events}."

    def to_dict(self) -> dict[str, Any]:
        """Plain values that suit JSON."""
        lists = {"exclusions": [*map(asdict, self.exclusions)], "doubts": list(self.doubts)}
        return {"text": self.text(), **asdict(self), **lists}


def _doubts(report: DataReport, caution: str | None) -> Iterator[str]:
    if unused := [f"“{name}”" for name in report.unused_events]:
        what = "looks like an event, but is" if len(unused) == 1 else "look like events, but are"
        yield f"{listing(unused, 4)} {what} not used."
    waiting = (finding for finding in report.findings if finding.leaves_doubt)
    if titles := dict.fromkeys(_lowered(finding.title) for finding in waiting):
        yield f"Not settled yet: {'; '.join(titles)}."
    if caution:
        yield f"{caution.partition('. ')[0].removesuffix('.')}."


def _share(losses: Iterable[tuple[int, int | None]]) -> Fraction:
    """Of successive losses, each out of what was left. So a subgroup is judged by its own size."""
    return Fraction(1 - prod(1 - Fraction(min(n, of), of) for n, of in losses if of))


def by_reason(exclusions: Iterable[Exclusion]) -> tuple[Exclusion, ...]:
    """The largest first."""
    sums: dict[str, list[int]] = {}
    for each in exclusions:
        counts = each.subjects, each.cut_short, each.events, each.rows
        earlier = sums.get(each.reason, [0] * len(counts))
        sums[each.reason] = [a + b for a, b in zip(earlier, counts, strict=True)]
    ranked = sorted(sums.items(), key=lambda item: item[1], reverse=True)
    return tuple(Exclusion(reason, *counts) for reason, counts in ranked)


def _some(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _lowered(text: str) -> str:
    return text[:1].lower() + text[1:]
