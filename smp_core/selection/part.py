"""The search of one block. It owes nothing to the other blocks, so any process may run it."""

import math
from collections.abc import Generator, Hashable, Iterator
from dataclasses import dataclass, replace

from smp_core.assessment.revising.ascent import Ascent, Merit
from smp_core.assessment.revising.revision import CLEARLY
from smp_core.assessment.revising.trials import Trial, Trials, defects
from smp_core.fitting.blocks.block import Block
from smp_core.fitting.blocks.fitter import BlockSpec
from smp_core.selection.candidates import Candidates, adds_a_curve, edit_between, identity
from smp_core.selection.fallbacks import constant_hazards_note, warned_note
from smp_core.selection.finalists import (
    IMPROVEMENT,
    BlockResult,
    Candidate,
    best_first,
    overreach,
)
from smp_core.selection.scope import Scope

FINALISTS = 4
_MOST_REFITS = 12
_EXHAUSTIVE_MOST = 400  # candidates, for a block of up to `_SMALL_BLOCK` rows
_SMALL_BLOCK = 500
_OPTIMA_FOLLOWED, _MOST_WALKS = 2, 4
# Differences in the criterion.
_SAME_FIT = 0.05
_FAR_BEHIND = 6.0
_SPILLS_OVER = 4.0  # a gain elsewhere changes what an edit gains by at most one part in so many
_ROWS_PER_CALL = 1000  # a fit's fixed cost is that of so many rows


@dataclass(frozen=True, eq=False)
class Part:
    trials: Trials
    approach: str
    plain: BlockSpec
    scope: Scope
    penalty: float  # for each parameter
    # From the starting models: what the winner must match, best first, and what the scope bars.
    starts: tuple[Candidate, ...] = ()
    barred: tuple[BlockSpec, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.trials.fitter.rows(self.plain.origin).rows)

    @property
    def effort(self) -> float:
        """A rough measure of the time that it takes, in which a second is about 30,000."""
        choices = max(len(self.scope.names), 1) * len(self.scope.families) / 9
        return (self.rows + _ROWS_PER_CALL) * len(self.plain.transitions) ** 2 * choices

    def steps(self) -> Generator[None, None, BlockResult]:
        """Yields before each fit."""
        return _PartRun(self).steps()


class _PartRun:
    def __init__(self, part: Part) -> None:
        self._part, self._trials, self._fitter = part, part.trials, part.trials.fitter
        self._candidates = Candidates(self._fitter, part.plain, part.scope)
        self._alone = len(part.plain.transitions) == 1
        self._tolerated = 0.0
        if part.starts:
            best = part.starts[0].block
            self._tolerated = defects(best) + overreach(best, part.scope.keep)
        self._tried: dict[Hashable, tuple[Merit, BlockSpec]] = {}
        self._passed: dict[Hashable, float] = {}  # the score of each fit that a walk stood at

    def steps(self) -> Generator[None, None, BlockResult]:
        part = self._part
        for start in part.starts:
            self._fitter.adopt(start.spec, start.block)
        exhaustive = self._candidates.count * max(1, part.rows / _SMALL_BLOCK) <= _EXHAUSTIVE_MOST
        for spec in self._candidates.all() if exhaustive else ():
            yield
            self._note(self._trials.alone(spec) if self._alone else self._trials.in_full(spec))
        settled = {*self._tried}
        for here in (yield from self._departures(exhaustive)):
            yield from self._walk(here, settled)
        ranking, note = (yield from self._finalists()), None
        if not ranking:
            ranking, note = self._constant_hazards()
        elif defects(ranking[0].block):
            note = warned_note(self._fitter, ranking[0])
        return BlockResult(part.approach, tuple(ranking), len(self._tried), exhaustive, note)

    def _departures(self, exhaustive: bool) -> Generator[None, None, list[Trial]]:
        """Where the walks begin, best first."""
        known = [start.spec for start in self._part.starts]
        few_rows = self._part.rows <= _SMALL_BLOCK
        others = list(map(self._candidates.admitted, self._part.barred))
        if exhaustive:
            others.append(self._leaders()[0])
        elif few_rows or not known:
            others.append(self._candidates.opening())
        found = []
        for spec in dict.fromkeys([*known, *others]):
            if spec not in known and identity(spec) not in self._tried:
                yield
            optima = self._fitter.block(spec).optima[:_OPTIMA_FOLLOWED]
            # Which exit takes the long stays changes which laws suit, so each optimum is a start.
            found += [self._trials.in_full(spec, rank) for rank in range(len(optima))]
        found.sort(key=self._note)
        # On many rows a second walk from a good start costs as much again, and gains little.
        return found[: _MOST_WALKS if few_rows else 1 if known else _OPTIMA_FOLLOWED]

    def _walk(self, start: Trial, settled: set[Hashable]) -> Iterator[None]:
        """Change one exit's law, or one term, for as long as that helps.

        It ends early on reaching a fit that an earlier walk has passed through.
        """
        seen, ascent = {*settled, identity(start.spec)}, Ascent(start, self._merit_of)
        improved = not self._was_passed(start, self._note(start))
        # An edit that fell far behind waits until the rest has gained far more than it lacked.
        waits_for: dict[Hashable, float] = {}
        while improved:
            improved = False
            for neighbours in self._candidates.neighbourhoods():
                centre, at_centre = ascent.best, ascent.merit
                for spec in neighbours(centre.spec):
                    edit, best = edit_between(centre.spec, spec), ascent.merit
                    if identity(spec) in seen or best.score > waits_for.get(edit, math.inf):
                        continue
                    yield
                    seen.add(identity(spec))
                    trial = self._screened(spec, centre, math.inf if best.flaws else best.score)
                    merit = self._merit_of(trial)
                    # As in `suggest`: a curve has no ratio to quote, so it must be clearly needed.
                    if adds_a_curve(centre.spec, spec) and not merit.beats(at_centre, CLEARLY):
                        waits_for[edit] = -math.inf
                        continue
                    self._note(trial)
                    if ascent.offer(trial, IMPROVEMENT):
                        improved = True
                    elif merit.flaws == at_centre.flaws == 0:
                        lacked = merit.score - at_centre.score - _FAR_BEHIND
                        waits_for[edit] = at_centre.score - _SPILLS_OVER * lacked
                if ascent.best is not centre and self._was_passed(ascent.best, ascent.merit):
                    return

    def _screened(self, spec: BlockSpec, centre: Trial, to_beat: float) -> Trial:
        if spec.transitions[0].frailty:
            return self._trials.in_full(spec)
        return self._trials.screened(spec, centre, to_beat, self._part.penalty)

    def _was_passed(self, here: Trial, merit: Merit) -> bool:
        before = self._passed.get(key := identity(here.spec), math.inf)
        self._passed[key] = merit.score
        return abs(before - merit.score) < _SAME_FIT

    def _finalists(self) -> Generator[None, None, list[Candidate]]:
        """The leaders, refitted from all starts. That can reach a higher optimum with warnings."""
        found = [(self._merit(c.block, defects(c.block)), c) for c in self._part.starts]
        held_up = 0
        for spec in self._leaders()[:_MOST_REFITS]:
            yield
            block = self._fitter.block(spec)
            merit = self._merit(block, defects(block))
            found.append((merit, Candidate(spec, merit.score, block)))
            held_up += merit.flaws <= self._tried[identity(spec)][0].flaws
            if held_up == FINALISTS:
                break
        fewest = min(merit.flaws for merit, _ in found)
        sound = [candidate for merit, candidate in found if merit.flaws == fewest < math.inf]
        return best_first(sound)[:FINALISTS]

    def _leaders(self) -> list[BlockSpec]:
        def order(merit: Merit, spec: BlockSpec) -> tuple[float, float, int]:
            terms = sum(len(transition.covariates) for transition in spec.transitions)
            return merit.flaws, round(merit.score, 4), terms + len(spec.chain)

        return [spec for _, spec in sorted(self._tried.values(), key=lambda each: order(*each))]

    def _note(self, trial: Trial) -> Merit:
        key, merit = identity(trial.spec), self._merit_of(trial)
        if key not in self._tried or merit < self._tried[key][0]:
            self._tried[key] = merit, trial.spec
        return merit

    def _merit_of(self, trial: Trial) -> Merit:
        return self._merit(trial.block, trial.defects)

    def _merit(self, block: Block, warnings: float) -> Merit:
        """Only flaws beyond those of the starting model count."""
        if warnings == math.inf:
            return Merit(math.inf, math.inf)
        flaws = warnings + overreach(block, self._part.scope.keep) - self._tolerated
        return Merit(max(flaws, 0), block.criterion(self._part.penalty))

    def _constant_hazards(self) -> tuple[list[Candidate], str]:
        """They have an estimate whatever the data."""
        spec, failed = self._candidates.smallest, self._leaders()[0]
        constant = (replace(transition, family="exponential") for transition in spec.transitions)
        block = self._fitter.block(spec := replace(spec, transitions=tuple(constant)))
        note = constant_hazards_note(self._fitter, failed)
        return [Candidate(spec, block.criterion(self._part.penalty), block)], note
