"""How every command is told to read a data file."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from smp_core.data import AmbiguityError, DataMapping, Stays, UnsettledError, load, recommend
from smp_core.data.mapping import MappingSource, as_mapping
from smp_core.data.readers import Source
from smp_core.data.recommending import Recommendations
from smp_core.project.choices import After, effects_of_answers, effects_of_remedies


def add_data_options(parser: argparse.ArgumentParser, about_mapping: str = "") -> None:
    add = parser.add_argument
    purpose = about_mapping or "how to read the data file"
    add("--mapping", metavar="MAPPING.json", help=f"{purpose}: a file, or the JSON itself")
    add("--baseline", metavar="FILE", help="covariates with one row per subject, to join")
    add("--recommended", action="store_true", help="answer questions on the data as recommended")


def loaded(arguments: argparse.Namespace) -> Stays:
    mapping = answered(arguments, arguments.data, arguments.mapping, arguments.baseline)
    with saying_how_to_answer():
        return load(arguments.data, mapping, arguments.baseline)


def answered(
    arguments: argparse.Namespace,
    source: Source,
    mapping: MappingSource,
    baseline: Source | None,
    advise: Callable[[Source, MappingSource, Source | None], Recommendations] = recommend,
) -> DataMapping:
    if not arguments.recommended:
        return as_mapping(mapping)
    advice = advise(source, mapping, baseline)
    for sentence in advice.taken:
        print(f"smp: {sentence}", file=sys.stderr)
    _stop_if_undecided(
        advice, lambda change: advise(source, advice.mapping.with_changes(change), baseline)
    )
    return advice.mapping


def _stop_if_undecided(advice: Recommendations, after: After) -> None:
    error = advice.found.error
    if isinstance(error, AmbiguityError) and not error.recommended:
        said, effects = [str(error)], effects_of_answers(error, after)
    elif findings := advice.undecided:
        alike = [finding for finding in findings if finding.remedy_key == findings[0].remedy_key]
        said = [*(finding.sentence for finding in alike), alike[0].advice]
        error, effects = UnsettledError("", findings), effects_of_remedies(alike[0], after)
    else:
        return
    said += [f"- {choice}: {effect}" for choice, effect in effects.items()]
    error.args = ("\n".join([*said, "Nothing is recommended here: the choice is yours."]),)
    raise error


@contextmanager
def saying_how_to_answer(flag: str = "--mapping") -> Iterator[None]:
    try:
        yield
    except (AmbiguityError, UnsettledError) as error:
        asked = [error] if isinstance(error, AmbiguityError) else error.findings
        how = f"Give your answer with {flag}"
        if not asked or any(question.recommended for question in asked):
            how += ", or take every recommendation with --recommended"
        error.args = (f"{error}\n{how}.",)
        raise
