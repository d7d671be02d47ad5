"""How every command is told to read a data file."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from smp_core.data import AmbiguityError, DataMapping, Stays, UnsettledError, load, recommend
from smp_core.data.mapping import MappingSource, as_mapping
from smp_core.data.readers import Source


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
    arguments: argparse.Namespace, source: Source, mapping: MappingSource, baseline: Source | None
) -> DataMapping:
    if not arguments.recommended:
        return as_mapping(mapping)
    advice = recommend(source, mapping, baseline)
    for sentence in advice.taken:
        print(f"smp: {sentence}", file=sys.stderr)
    return advice.mapping


@contextmanager
def saying_how_to_answer(flag: str = "--mapping") -> Iterator[None]:
    try:
        yield
    except (AmbiguityError, UnsettledError) as error:
        how = f"Give your answer with {flag}, or take every recommendation with --recommended."
        error.args = (f"{error}\n{how}",)
        raise
