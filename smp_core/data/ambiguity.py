"""A question about a file, whose answers are changes to its mapping."""

import json
from collections.abc import Mapping
from typing import Any

from smp_core.errors import DataError


def merged(spec: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    return dict(spec) | {
        key: {**(spec.get(key) or {}), **value} if isinstance(value, Mapping) else value
        for key, value in changes.items()
    }


class AmbiguityError(DataError):
    """A file that can be read in several ways. Each answer is a change to the mapping.

    `recommended` is the first answer unless it is given, and empty where none is safe.
    `results` says, for some answers, what they would give.
    """

    def __init__(
        self,
        question: str,
        answers: Mapping[str, Mapping[str, Any]],
        recommended: str | None = None,
        results: Mapping[str, str] | None = None,
    ) -> None:
        self.question, self.answers, self.results = question, answers, results or {}
        self.recommended = next(iter(answers)) if recommended is None else recommended
        choices = [
            f"{json.dumps(answers[answer], ensure_ascii=False)} ({answer}"
            + (f"; gives {self.results[answer]}" if answer in self.results else "")
            + ("; recommended)" if answer == self.recommended else ")")
            for answer in self.best_first[:6]
        ]
        super().__init__(f"{question} Answer in the mapping with {' or '.join(choices)}.")

    @property
    def best_first(self) -> list[str]:
        return sorted(self.answers, key=lambda answer: answer != self.recommended)

    def on_top_of(self, changes: Mapping[str, Any]) -> "AmbiguityError":
        """The same question, with answers that make these changes too."""
        if not changes:
            return self
        answers = {title: merged(changes, answer) for title, answer in self.answers.items()}
        return AmbiguityError(self.question, answers, self.recommended, self.results)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.answers, self.recommended, self.results)
