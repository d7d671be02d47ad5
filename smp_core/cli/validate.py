"""`smp validate DATA MODEL.json --horizon T`"""

import argparse

from smp_core.assessment.validation.other_data import mapping_for_other, recommend_for_other
from smp_core.assessment.validation.run import validate
from smp_core.cli import fit as fit_command
from smp_core.cli.common import print_json, print_sentences, print_table, read_json
from smp_core.cli.data_options import answered, saying_how_to_answer
from smp_core.data import Stays, load
from smp_core.errors import DataError
from smp_core.fitting import fit
from smp_core.tables.validation import auc_table, brier_table, calibration_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    fit_command.add_arguments(parser)
    add = parser.add_argument
    add("--horizon", type=float, required=True, metavar="T", help="how far ahead to predict")
    add("--versus", metavar="MODEL.json", help="a second model, to score on the same subjects")
    add("--on", metavar="FILE", help="test on this file, read with the same mapping")
    add("--on-baseline", metavar="FILE", help="that file's covariates, if they are apart")
    add("--folds", type=int, default=5, help="of the cross-validation, without --on")
    add("--seed", type=int, default=0)
    add("--landmark", type=float, metavar="T", help="predict at this time, not at the start")
    add("--start", metavar="STATE", help="predict for those in this state")
    add("--elapsed", type=float, default=0.0, help="without a landmark, the time spent in it")
    add("--workers", type=int, help="local processes (default: one per core, if the work is long)")
    add("--scheduler", metavar="ADDRESS", help="run the folds on the Dask cluster at this address")


def run(arguments: argparse.Namespace) -> int:
    first = fit_command.fitted(arguments)
    keys = "folds", "seed", "landmark", "start", "elapsed", "workers", "scheduler"
    found = validate(
        first,
        arguments.horizon,
        _second_data(arguments, first.data) if arguments.on else None,
        versus=fit(first.data, read_json(arguments.versus)) if arguments.versus else None,
        **{key: getattr(arguments, key) for key in keys},
    )
    if arguments.json:
        print_json(found.to_dict())
        return 0
    print(*filter(None, [found.file_check, found.method]), sep="\n")
    print_sentences("Read first", found.doubts)
    for name in found.performances:
        reading = found.reading(name)
        print_sentences(name, [reading.sentence, *reading.details])
    print_sentences("Side by side", filter(None, [found.comparison]))
    print_table("Brier score; lower is better", brier_table(found))
    print_table("AUC; higher is better", auc_table(found))
    print_table("Calibration", calibration_table(found))
    print_sentences("Warnings", found.later_warnings)
    print_sentences("Notes", found.notes)
    return 0


def _second_data(arguments: argparse.Namespace, first: Stays) -> Stays:
    source, baseline = arguments.on, arguments.on_baseline
    try:
        with saying_how_to_answer():
            mapping = mapping_for_other(first)
            mapping = answered(arguments, source, mapping, baseline, recommend_for_other)
            return load(source, mapping, baseline)
    except DataError as error:
        raise DataError(f"{source}: {error}") from error
