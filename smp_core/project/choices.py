"""Where no answer about a file is safe to recommend: what each would do to the main outcome."""

from collections.abc import Callable, Mapping
from typing import Any

from smp_core.assessment.observation.observed import observed
from smp_core.data import AmbiguityError, Finding, Stays
from smp_core.data.recommending import Recommendations
from smp_core.errors import DataError
from smp_core.graph.styles import StateStyles
from smp_core.tables.profiles import usual_moment
from smp_core.text.numerals import counted, with_unit

Change = Mapping[str, Any]
# What a change to the mapping comes to, with the recommendations taken for all else.
After = Callable[[Change], Recommendations]
_MOST = 6  # choices, since each is a whole reading of the file


def effects_of_remedies(finding: Finding, after: After) -> dict[str, str]:
    """By remedy."""
    changes = {x: {"remedies": {finding.remedy_key: x}} for x in finding.options}
    return _effects(changes, after)


def effects_of_answers(question: AmbiguityError, after: After) -> dict[str, str]:
    return _effects(question.answers, after)


def _effects(changes: Mapping[str, Change], after: After) -> dict[str, str]:
    """With no model, and for one outcome and one time wherever the choices share them."""
    tried = {key: after(change).found.stays for key, change in list(changes.items())[:_MOST]}
    results = {key: stays for key, stays in tried.items() if stays is not None}
    if not results:
        return {}
    fullest = max(results.values(), key=lambda stays: stays.n_subjects)
    return {key: _effect(stays, fullest) for key, stays in results.items()}


def _effect(stays: Stays, fullest: Stays) -> str:
    subjects = counted(stays.n_subjects, "subject")
    is_alike = stays.time_unit == fullest.time_unit and set(stays.states) == set(fullest.states)
    like = fullest if is_alike else stays
    try:
        outcome, time = StateStyles.for_data(like).gravest, usual_moment(like)
        shares = observed(stays, times=[time]).to_frame().set_index("state")["estimate"].dropna()
    except DataError:
        return subjects
    if outcome is None or outcome not in shares:
        return subjects
    when = with_unit(time, stays.time_unit)
    return f"{subjects}; {100 * shares[outcome]:.0f} in 100 are in “{outcome}” at {when}"
