"""Among visits, whether a state that nobody leaves was timed exactly, as a death is."""

import numpy as np
from scipy import special

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.visits.visits import Visits

_SHORT = 0.1  # the share of ordinary gaps that count as short
_LEVEL = 0.001


def exact_end_question(visits: Visits) -> AmbiguityError | None:
    """About all final states that are not yet taken as exact. A state seen twice was visited."""
    assert visits.report is not None
    labels = dict(zip(visits.states, visits.report.state_labels, strict=True))
    onward = {earlier for earlier, _ in visits.pair_counts}
    entered = {later for _, later in visits.pair_counts}
    ends = [s for s in visits.states if s in entered - onward and s not in visits.exact_states]
    if not ends:
        return None
    known = [labels[state] for state in visits.exact_states]
    off_schedule = [state for state in ends if _comes_between_visits(visits, state)]
    asked = off_schedule or ends
    named = " or ".join(map(repr, asked))
    answers = {
        "When it happened, as for a death": {"exact_states": known + [labels[s] for s in asked]},
        "When a visit found it": {"exact_states": known},
    }
    clue = "often come sooner" if off_schedule else "come no sooner"
    return AmbiguityError(
        f"No row follows state {named}, and its rows {clue} than a visit would. What does their "
        "time say?",
        answers if off_schedule else dict(reversed(answers.items())),
    )


def _comes_between_visits(visits: Visits, state: str) -> bool:
    """A visit finds a change more often after a long gap. An exact time cuts its gap short."""
    later = np.flatnonzero(~visits.first_of_subject)
    lengths = visits.seen_at[later] - visits.seen_at[later - 1]
    own = visits.seen[later] == visits.states.index(state)
    ordinary = lengths[np.isin(visits.seen[later], visits.seen[later - 1])]
    if not len(ordinary):
        return False
    short = int((lengths[own] < np.quantile(ordinary, _SHORT) * (1 - 1e-9)).sum())
    return bool(short and special.bdtrc(short - 1, int(own.sum()), _SHORT) < _LEVEL)
