"""`smp fit DATA MODEL.json`"""

import argparse

from smp_core.assessment.verdict.assess import assess
from smp_core.cli.common import print_json, print_sentences, print_table, read_json
from smp_core.cli.data_options import add_data_options, loaded
from smp_core.fitting import Fit, fit
from smp_core.model import Model
from smp_core.tables import fits
from smp_core.tables.profiles import profile_title
from smp_core.tables.ranking import fit_summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", help="the data file")
    parser.add_argument("model", help="the model, as a JSON file")
    add_data_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def fitted(arguments: argparse.Namespace) -> Fit:
    model = Model.from_dict(read_json(arguments.model))
    return fit(loaded(arguments), model)


def verdict_entries(result: Fit) -> dict[str, object]:
    assessment = assess(result)
    return {
        "verdict": assessment.verdict,
        "assessment": assessment.to_dict(),
        "file_check": result.file_check and result.file_check.to_dict(),
    }


def print_verdict(result: Fit) -> None:
    """With the File check, which no verdict may stand without."""
    if result.file_check:
        print(f"\n{result.file_check}")
    assessment = assess(result)
    print_sentences(f"Verdict: {assessment.verdict}", assessment.sentences)


def run(arguments: argparse.Namespace) -> int:
    result = fitted(arguments)
    if arguments.json:
        print_json(result.to_dict() | {"notes": list(result.data.notes)} | verdict_entries(result))
        return 0
    print(fit_summary(result))
    print_verdict(result)
    if result.notes:
        print_sentences("States seen at visits", result.notes)
    print_table("Transitions", fits.model_table(result))
    print_table("Coefficients", fits.coefficient_table(result))
    print_table("Distributions, at covariates zero unless stated", fits.parameter_table(result))
    print_table("Frailty", fits.frailty_table(result))
    print_table("Covariates of the embedded chain", fits.chain_coefficient_table(result))
    profile = profile_title(result.process.covariates, result.typical_profile)
    print_table(f"Embedded chain ({profile})", fits.chain_table(result, {"": None}))
    print_sentences("Several optima", fits.optima_sentences(result))
    print_sentences("Warnings", result.warnings)
    print_sentences("Notes on the data", result.data.notes)
    return 0
