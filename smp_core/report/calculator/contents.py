"""Everything that the calculator's script is given: the model, its words, and how it opens."""

import math
from collections.abc import Iterator
from dataclasses import replace

from smp_core.charts.theme import group_colour
from smp_core.fitting import Fit
from smp_core.prediction.request import uses_study_time
from smp_core.process.covariates import ENTRY_TIME
from smp_core.process.wording import Spoken
from smp_core.project.answer import Answer
from smp_core.report.calculator.model import TabulatedModel
from smp_core.report.calculator.rounding import calendar_lengths, time_below
from smp_core.report.calculator.tabulating import Json
from smp_core.tables.phrases import PHRASES
from smp_core.tables.profiles import duration, unit_for_reading, usual_entry
from smp_core.tables.sentences import Wording, limit_of_difference, usual_outcome
from smp_core.text.numerals import UNKNOWN_UNIT


def script_data(model: TabulatedModel, answer: Answer) -> Json:
    analysis, order = answer.analysis, list(model.order)
    question, unit, tables = analysis.question, analysis.unit, model.to_json()
    for state in tables["states"]:
        state.update(_state_words(model, answer, state["name"]))
    read_in, year = unit_for_reading(math.inf, unit)
    is_set = None not in (question.study_time, analysis.project.settings.question.study_time)
    return {
        "model": tables,
        # As lists, since the order of forms matters and the page sorts keys.
        "phrases": {name: list(forms.items()) for name, forms in PHRASES.items()},
        "noun": {"title": analysis.noun.title, "many": analysis.noun.many},
        "unit": "" if unit == UNKNOWN_UNIT else unit,
        "durations": {f"{n}": duration(n, unit) for n in (1, *calendar_lengths(unit))},
        "calendarYear": year if read_in != unit else None,
        "subjects": list(_subjects(model, answer)),
        "opening": {
            "start": order.index(question.start),
            "outcome": order.index(answer.wording.outcome),
            "elapsed": question.elapsed,
            "horizon": question.horizon,
            "studyTime": question.study_time if is_set else None,
        },
    }


def _subjects(model: TabulatedModel, answer: Answer) -> Iterator[Json]:
    """One is enough where no covariate could tell two apart."""
    analysis = answer.analysis
    count = 2 if model.inputs.keys() - {ENTRY_TIME} else 1
    for index, (who, profile) in enumerate(list(analysis.profiles.items())[:count]):
        values = [each.code(profile.get(name)) for name, each in model.inputs.items()]
        yield {"name": analysis.names[who], "colour": group_colour(index), "values": values}


def _state_words(model: TabulatedModel, answer: Answer, state: str) -> Json:
    fit, analysis = model.fit, answer.analysis
    # A state that is never entered can be the outcome only for those who start in it.
    known = next(iter(analysis.answers[fit.model.approach].values()))
    from_here = replace(known, request=known.request | {"start": state})
    words: Json = {
        "colour": analysis.state_styles[state].colour,
        "marker": analysis.state_styles[state].marker,
        "verb": Wording(analysis.noun, state).verb(from_here),
    }
    ahead = fit.process.reachable(state)
    words["gravest"] = list(model.order).index(usual_outcome(ahead, analysis.state_styles))
    if state in fit.process.exits:
        words["usualEntry"] = _usual_entry(fit, state)
        words["limits"] = [
            limit_of_difference(fit, {name: Spoken.of(each.covariate).label}, ahead)
            for name, each in model.inputs.items()
        ]
    return words


def _usual_entry(fit: Fit, state: str) -> float:
    """The median itself may be one subject's event time."""
    if not uses_study_time(fit):
        return 0.0
    return time_below(usual_entry(fit, state), fit.data.time_unit)
