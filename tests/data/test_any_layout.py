"""Histories written in every layout, under random names, codes and habits, read back alike.

A wrong reading is allowed only as the recommended answer to a question that offers the right one.
"""

from collections import Counter
from functools import partial
from itertools import permutations

import numpy as np
import pytest

from smp_core.data import AmbiguityError, DataMapping, Visits, inspect, read_table
from smp_core.data.recommending import follow_recommendations
from tests.data.habits import WRITERS, simulate

SEEDS = range(12)


def is_right(data, study):
    """The same stays or visits, whatever the states have come to be called."""
    if data is None or data.n_subjects != len(study.histories):
        return False
    days = 365.25 if study.has_written_years else 1
    data = data.without_counts
    if isinstance(data, Visits) != (len(study.histories[0][0]) == 2):
        return False
    if isinstance(data, Visits):
        wanted = Counter((day, state, None) for seen in study.histories for day, state in seen)
        since = data.seen_at - data.seen_at[data.first_of_subject][data.subject]
        found = list(zip(np.round(since * days), data.seen, [-1] * len(data), strict=True))
    else:
        wanted = Counter((stop - start, state, to) for _, start, stop, state, to in study.stays)
        lengths = np.round((data.time - data.entry) * days)
        found = list(zip(lengths, data.origin, data.destination, strict=True))
    return any(
        Counter((time, names.get(a), names.get(b)) for time, a, b in found) == wanted
        for names in (dict(enumerate(order)) for order in permutations(range(len(data.states))))
        if len(data.states) <= 3
    )


def outcome(look, mapping, study, questions=3):
    """Right by default, right by an answer that is offered, or neither."""
    advice = follow_recommendations(look, mapping)
    if is_right(advice.found.stays, study):
        return "right"
    found = look(mapping)
    question = found.error if isinstance(found.error, AmbiguityError) else found.question
    changes = list(question.answers.values()) if question else []
    changes += [
        {"remedies": {f.remedy_key: x}}
        for f in found.findings
        if f.awaits_answer
        for x in f.options
    ]
    answered = (mapping.with_changes(change) for change in changes if questions)
    return "asked" if any(outcome(look, x, study, questions - 1) for x in answered) else None


def written(writer, seed):
    study = simulate(np.random.default_rng([seed, *writer.__name__.encode()]), WRITERS[writer])
    return writer(study), study


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS, ids=lambda writer: writer.__name__)
def test_the_same_stays_or_a_question(writer):
    outcomes = {}
    for seed in SEEDS:
        content, study = written(writer, seed)
        look = partial(inspect, read_table(content, DataMapping()))
        outcomes[seed] = outcome(look, DataMapping(), study)
        assert outcomes[seed], (seed, content[:400].decode())
    assert list(outcomes.values()).count("right") >= 0.75 * len(SEEDS), outcomes
