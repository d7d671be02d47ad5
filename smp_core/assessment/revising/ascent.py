"""The one way in which a model is chosen: keep what is in hand until something better comes.

The search, `suggest` and the verdict's remedies differ only in what they offer, and in its merit.
"""

import math
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

_Choice = TypeVar("_Choice")


class Merit(NamedTuple):
    """Lower is better. No gain in the score makes up for a flaw, and a failure has endless ones."""

    flaws: float
    score: float

    def beats(self, other: "Merit", margin: float = 0.0, flaw_worth: float = math.inf) -> bool:
        """By `margin`; or with fewer flaws, at a loss of less than `flaw_worth` in the score."""
        if self.flaws == other.flaws:
            return self.flaws < math.inf and other.score - self.score > margin
        affordable = other.flaws == math.inf or self.score - other.score < flaw_worth
        return self.flaws < other.flaws and affordable


class Ascent(Generic[_Choice]):
    """`best` is never worse than the start, unless a negative margin has asked for that."""

    def __init__(
        self, start: _Choice, merit_of: Callable[[_Choice], Merit], flaw_worth: float = math.inf
    ) -> None:
        self._merit_of, self._flaw_worth = merit_of, flaw_worth
        self._steps = [(start, merit_of(start), 0.0)]  # each with the margin that it had to clear

    @property
    def best(self) -> _Choice:
        return self._steps[-1][0]

    @property
    def merit(self) -> Merit:
        return self._steps[-1][1]

    @property
    def kept(self) -> list[_Choice]:
        """The offers that were taken, in order."""
        return [choice for choice, _, _ in self._steps[1:]]

    def offer(self, choice: _Choice, margin: float = 0.0) -> bool:
        merit = self._merit_of(choice)
        if taken := merit.beats(self.merit, margin, self._flaw_worth):
            self._steps.append((choice, merit, margin))
        return taken

    def through(
        self,
        choices: Iterable[_Choice],
        margin: float = 0.0,
        enough: Callable[[_Choice], bool] = lambda _: False,
    ) -> _Choice:
        """Offer each in turn. Those after one that is taken and is `enough` are never made."""
        for choice in choices:
            if self.offer(choice, margin) and enough(choice):
                break
        return self.best

    def undo_while(self, is_wrong: Callable[[_Choice], bool]) -> None:
        while self.kept and is_wrong(self.best):
            self._steps.pop()

    def confirm(self, closer_look: Callable[[_Choice], Merit]) -> None:
        """Undo what proves more flawed than it seemed, or no better than the start."""

        def is_wrong(choice: _Choice) -> bool:
            found, margin = closer_look(choice), min(margin for _, _, margin in self._steps)
            return found.flaws > self.merit.flaws or not found.beats(self._steps[0][1], margin)

        self.undo_while(is_wrong)
