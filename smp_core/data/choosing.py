"""Each candidate reading is carried out on a sample and given one score.

A clear winner is taken. A near tie, or a winner with little to speak for it, is a question.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from smp_core.data.ambiguity import AmbiguityError, merged
from smp_core.data.attempt import Attempt, attempt, prepared
from smp_core.data.cells.table import Table
from smp_core.data.detect.candidates import is_pinned, propose
from smp_core.data.detect.columns import detect, named_subject
from smp_core.data.detect.readings import Reading, describe
from smp_core.data.kinds import described
from smp_core.data.layouts.event_log import visits_question
from smp_core.data.mapping import DataMapping
from smp_core.execution.cache import CachePerOwner

_CLEAR = 1.0  # the lead in score that settles it
_TOSS_UP = 0.2  # with less of a lead, no answer is recommended
_WEAK = 2.0  # evidence below which even a lone reading is put as a question
_FAINT = 1.4  # a score below which that question has no recommended answer
_LOST, _FAULTY, _UNUSED, _NO_EVENTS = 6.0, 3.0, 1.5, 3.0  # what each takes from the score
# Problems that a few rows of any file may have, but that most have under a wrong reading.
_OF_STRUCTURE = (
    *("missing_values", "bad_times", "duplicates", "simultaneous", "after_absorbing"),
    *("after_censoring", "broken_paths", "zero_length", "off_graph"),
)
_SAMPLE, _MOST_TRIALS, _MOST_QUESTIONS, _MOST_ANSWERS = 3000, 8, 6, 4
# What a user can change without any effect on which reading is the best.
_BESIDE_THE_POINT = (
    *("remedies", "state_names", "covariate_labels", "reference_levels", "subgroup"),
    *("fill_values", "baseline_file", "baseline_sheet", "baseline_id"),
)


@dataclass(frozen=True)
class Choice:
    changes: Mapping[str, Any]  # to the mapping, for the best reading
    question: AmbiguityError | None = None


@dataclass(frozen=True)
class _Trial:
    reading: Reading
    sample: Table
    result: Attempt
    score: float


_CHOICES = CachePerOwner()


def choose(table: Table, given: DataMapping) -> Choice:
    if given.layout and is_pinned(given):
        return Choice({})
    kinds = {name: kind for name, kind in given.covariate_kinds.items() if table.find(name)}
    bare = given.with_changes(dict.fromkeys(_BESIDE_THE_POINT))
    bare = replace(bare, covariate_kinds=kinds)
    with np.errstate(all="ignore"):  # Any column is tried as a time, whatever it holds.
        return _CHOICES.of(table).get(bare, lambda: _choose(replace(table, baseline=None), bare))


def _choose(table: Table, given: DataMapping) -> Choice:
    readings = sorted(propose(prepared(table, given), given), key=lambda x: -x.evidence)
    if len(readings) == 1 and (is_pinned(given) or not readings[0].evidence):
        return Choice(readings[0].changes)
    trials: list[_Trial] = []
    for reading in readings[:_MOST_TRIALS]:
        best = max((trial.score for trial in trials), default=-np.inf)
        if reading.evidence <= best - _CLEAR and not reading.question:
            continue  # A trial can only take away.
        trials += _with_unused_events(table, given, _try(table, given, reading))
    ranked = _distinct(sorted((x for x in trials if x.result.stays), key=lambda x: -x.score))
    if not ranked or (
        ranked[0].score < readings[0].evidence - _LOST / 2 and not trials[0].result.stays
    ):
        return Choice(readings[0].changes)  # The likeliest reading's error says what to mend.
    winner = ranked[0]
    rivals = [
        trial
        for trial in ranked[1:]
        if winner.score - trial.score < _CLEAR
        or (winner.reading.question and trial.reading.question == winner.reading.question)
    ]
    is_weak = not winner.reading.is_sure or (winner.reading.evidence < _WEAK and not given.layout)
    changes = _without_outcomes(winner, winner.reading.changes, given)
    if not rivals and not is_weak:
        return Choice(changes)
    return Choice(changes, _question([winner, *rivals][:_MOST_ANSWERS], given, len(table)))


def _try(table: Table, given: DataMapping, reading: Reading) -> _Trial:
    """With every question answered as recommended, or else in the first way."""
    mapping = given.with_changes(reading.changes)
    sample = _whole_subjects(table, mapping)
    for _ in range(_MOST_QUESTIONS):
        result = attempt(sample, mapping)
        question = result.error if isinstance(result.error, AmbiguityError) else None
        if question is None and result.scan.caution and not (given.layout or reading.title):
            question = visits_question()
        if question is None:
            break
        mapping = mapping.with_changes(question.answers[question.best_first[0]])
    return _Trial(reading, sample, result, reading.evidence - _penalty(result))


def _whole_subjects(table: Table, mapping: DataMapping) -> Table:
    if len(table) <= _SAMPLE:
        return table
    subject = named_subject(table, mapping)
    if subject is None:
        return table.take(np.arange(0, len(table), len(table) // _SAMPLE))
    return table.take(np.flatnonzero(subject.codes % (len(table) // _SAMPLE) == 0)[: 4 * _SAMPLE])


def _penalty(result: Attempt) -> float:
    """For the rows that it loses, the subjects that it finds fault with, and unused events."""
    if result.stays is None or (report := result.stays.report) is None:
        return np.inf
    first, last = report.steps[0], report.steps[-1]
    lost = 1 - min((last.rows or 0) / (first.rows or 1), last.subjects / first.subjects)
    faults = [f.subjects for f in result.findings if f.key in _OF_STRUCTURE]
    faulty = len({subject for some in faults for subject in some}) / first.subjects
    unused = min(len(report.unused_events), 2)
    return _LOST * lost + _FAULTY * faulty + _UNUSED * unused + _NO_EVENTS * (not last.events)


def _with_unused_events(table: Table, given: DataMapping, trial: _Trial) -> list[_Trial]:
    """The trial, and one of its reading with the states that its unused columns would give."""
    scan = trial.result.scan
    more = {x: spec for x, spec in scan.unused_states.items() if x not in scan.states}
    if not more or is_pinned(given) or trial.result.stays is None:
        return [trial]
    states = {"state_columns": {state: asdict(spec) for state, spec in more.items()}}
    reading = replace(trial.reading, changes=merged(_spelt_out(trial, given), states))
    doubt = 0.0 if scan.unused_are_sure else _UNUSED - _CLEAR / 2  # which leaves a near tie
    reading = replace(reading, evidence=reading.evidence - doubt, title="", question="")
    return [trial, _try(table, given, reading)]


def _spelt_out(trial: _Trial, given: DataMapping) -> dict[str, Any]:
    """The reading with its columns named, so that it is not chosen afresh."""
    mapping = given.with_changes(trial.reading.changes)
    found = detect(prepared(trial.sample, mapping), mapping).to_dict()
    named: dict[str, Any] = {
        key: found[key] for key in ("columns", "state_columns") if key in found
    }
    return {**trial.reading.changes, **named}


def _distinct(ranked: list[_Trial]) -> list[_Trial]:
    """Readings that give the same stays are one, whatever they call the states."""
    first: dict[object, _Trial] = {}
    for trial in ranked:
        stays = trial.result.stays
        assert stays is not None
        assert stays.report is not None
        last = stays.report.steps[-1]
        counts = tuple(sorted(stays.arrow_counts.values()))
        first.setdefault(
            (type(stays), last.subjects, counts, f"{stays.follow_up.sum():.9g}"), trial
        )
    return list(first.values())


def _without_outcomes(
    trial: _Trial, changes: Mapping[str, Any], given: DataMapping
) -> Mapping[str, Any]:
    """No model can be using a column of a file that has yet to be read."""
    if given.layout or is_pinned(given) or not (names := trial.result.scan.outcomes):
        return changes
    return merged(changes, {"covariate_kinds": dict.fromkeys(names, "ignore")})


def _question(close: list[_Trial], given: DataMapping, rows: int) -> AmbiguityError:
    answers, results = dict[str, Mapping[str, Any]](), dict[str, str]()
    for trial in close:
        found, stays = trial.result.scan.mapping, trial.result.stays
        assert stays is not None
        assert stays.report is not None
        title = trial.reading.title or describe(found)
        changes = {**_spelt_out(trial, given), "layout": found.layout}
        answers.setdefault(title, _without_outcomes(trial, changes, given))
        is_part = stays.report.rows_read < rows
        part = f", in {stays.report.rows_read:,} of the rows" if is_part else ""
        results.setdefault(title, described(stays).gist() + part)
    asked = {trial.reading.question for trial in close}
    usual = "The file can be read in more than one way. Which is right?"
    if len(close) == 1:
        usual = "The headers say little about this file. Is this how to read it?"
    is_toss_up = len(close) > 1 and close[0].score - close[1].score < _TOSS_UP
    is_toss_up = is_toss_up or close[0].score < _FAINT
    question = (asked.pop() if len(asked) == 1 else "") or usual
    return AmbiguityError(question, answers, "" if is_toss_up else None, results)
