"""`smp predict DATA MODEL.json --times …`"""

import argparse
import sys
from functools import partial
from typing import Any

import pandas as pd

from smp_core.cli import fit
from smp_core.cli.common import parse_json, print_json, print_sentences, print_table
from smp_core.cli.data_options import saying_how_to_answer
from smp_core.data import AmbiguityError
from smp_core.data.mapping import as_mapping
from smp_core.errors import ModelError
from smp_core.fitting import Fit
from smp_core.graph import StateStyles
from smp_core.prediction import Prediction, predict, predict_each
from smp_core.process.covariates import ENTRY_TIME
from smp_core.tables.cautions import Cautions, of_predictions
from smp_core.tables.nouns import Noun
from smp_core.tables.predictions import CURVE_TITLES, is_known, state_table, time_table
from smp_core.tables.profiles import duration, profile_title
from smp_core.tables.sentences import Wording, limit_of_difference, usual_outcome
from smp_core.text.spreadsheet import csv_bytes

_PROBLEMS_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    fit.add_arguments(parser)
    pairs: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME=VALUE"}
    parser.add_argument("--times", nargs="+", required=True, metavar="T", help="times from now")
    parser.add_argument("--start", help="the present state (default: the commonest first state)")
    parser.add_argument("--elapsed", type=float, help="time already spent there")
    parser.add_argument(
        "--study-time", type=float, help="present time since the study's start (default: --elapsed)"
    )
    parser.add_argument("--profile", help="covariate values, or a JSON object", **pairs)
    parser.add_argument("--versus", help="values that differ in a second profile", **pairs)
    parser.add_argument("--cohort", action="store_true", help="average over the data's subjects")
    parser.add_argument(
        "--patients",
        metavar="FILE",
        help="predict for each row: covariates, and optionally start, elapsed and study_time",
    )
    parser.add_argument(
        "--patients-mapping",
        metavar="MAPPING.json",
        help="how to read that file, such as its sheet: a file, or the JSON itself",
    )
    parser.add_argument("--draws", type=int, default=200, help="parameter draws for the intervals")
    parser.add_argument("--seed", type=int, default=0)


def run(arguments: argparse.Namespace) -> int:
    result = fit.fitted(arguments)
    times = [time for word in arguments.times for time in word.split(",") if time]
    if arguments.patients:
        return _each(arguments, result, times)
    if arguments.patients_mapping:
        raise ModelError("--patients-mapping says how to read --patients, which is not given.")
    arguments.elapsed = arguments.elapsed or 0.0
    options = {key: getattr(arguments, key) for key in ("cohort", "draws", "seed", "study_time")}

    def predicted(profile: dict[str, Any] | None) -> Prediction:
        return predict(result, arguments.start, arguments.elapsed, profile, times, **options)

    profile = _profile(arguments.profile) if arguments.profile else None
    first, given = predicted(profile), {z: v for z, v in (profile or {}).items() if z == ENTRY_TIME}
    others = {}
    if arguments.versus:
        second = predicted(first.request["profile"] | given | _profile(arguments.versus))
        others = {"versus": second, "difference": second.minus(first)}
    if arguments.json:
        compared = {name: other.to_dict() for name, other in others.items()}
        print_json(first.to_dict() | compared | fit.verdict_entries(result))
        return 0
    named = {"profile": first, **others}
    start = first.request["start"] or "each subject's first state"
    now = "on coming under observation" if "from_entry" in first.request else "on entering it"
    if arguments.elapsed:
        now = f"after {duration(arguments.elapsed, result.data.time_unit)} there"
    if "study_time" in first.request:
        now += f", at study time {first.request['study_time']:g}"
    print(f"From {start}, {now}; 95% intervals")
    asked_for = [first, *([others["versus"]] if others else [])]
    if all(map(is_known, asked_for)):
        print(f"\n{_answer(result, asked_for)}")
    fit.print_verdict(result)
    cautions = _cautions(result, asked_for)
    print_sentences("Warnings", cautions.pressing)
    for name, prediction in named.items():
        values = profile_title(result.process.covariates, prediction.request["profile"])
        asked = "versus minus profile" if name == "difference" else values
        print(f"\n== {name.capitalize()}: {asked}")
        for quantity, title in CURVE_TITLES.items():
            print_table(title, time_table(prediction, quantity, result.data.time_unit))
    print_table("Median time to reach each state", state_table(named, "median_time_to"))
    print_table("Where the present stay ends", state_table(named, "next_state"))
    print_sentences("Unlikely to change this answer", cautions.rest)
    print_sentences("Notes", [*first.notes, Noun.guessed(result.data).disclaimer])
    return 0


def _answer(result: Fit, predictions: list[Prediction]) -> str:
    first, second = predictions[0], predictions[-1]
    outcome = usual_outcome(first.reachable, StateStyles.for_data(result.data))
    wording = Wording(Noun.guessed(result.data), outcome)
    if first is second:
        return wording.answer({"": first})
    one, other = first.request["profile"], second.request["profile"]
    covariates = result.process.covariates
    labels = {name: z.label for name, z in covariates.items() if one.get(name) != other.get(name)}
    named = {"with the first profile": first, "with the second": second}
    return wording.answer(named, limit_of_difference(result, labels, first.reachable))


def _cautions(result: Fit, predictions: list[Prediction]) -> Cautions:
    own = [text for p in predictions for text in p.warnings if text not in result.warnings]
    of_fit = of_predictions(result, predictions)
    return Cautions.of([*own, *of_fit.pressing], of_fit.rest)


def _each(arguments: argparse.Namespace, result: Fit, times: list[Any]) -> int:
    """CSV or JSON on standard output; what a person must read goes to standard error."""
    if clash := [f"--{key}" for key in ("profile", "versus", "cohort") if getattr(arguments, key)]:
        raise ModelError(f"--patients takes the covariates from its file. Leave out {clash[0]}.")
    found = _with_questions_answered(arguments, result, times)
    failed = found.loc[found["problem"] != "", ["row", "problem"]].drop_duplicates()
    if arguments.json:
        records = found.astype(object).where(found.notna(), None).to_dict("records")
        print_json({"patients": records, "problems": failed.to_dict("records"), **found.attrs})
    else:
        sys.stdout.write(csv_bytes(found).decode("utf-8-sig").replace("\r\n", "\n"))
    lines = [f"Row {row}: {problem}" for row, problem in failed.to_numpy()[:_PROBLEMS_SHOWN]]
    if len(failed):
        total = found["row"].nunique()
        lines.append(f"No prediction for {len(failed):,} of {total:,} rows; see `problem`.")
    disclaimer = Noun.guessed(result.data).disclaimer
    lines += [str(result.file_check)] if result.file_check else []
    print(*lines, *found.attrs["notes"], disclaimer, sep="\n", file=sys.stderr)
    return 0


def _with_questions_answered(
    arguments: argparse.Namespace, result: Fit, times: list[Any]
) -> pd.DataFrame:
    given = {"elapsed": arguments.elapsed, "study_time": arguments.study_time}
    ask = partial(predict_each, result, arguments.patients, arguments.start, times, **given)
    mapping = as_mapping(arguments.patients_mapping)
    with saying_how_to_answer("--patients-mapping"):
        while True:
            try:
                return ask(mapping=mapping)
            except AmbiguityError as error:
                answered = mapping.with_changes(error.answers[error.recommended])
                if not arguments.recommended or answered == mapping:
                    raise
                print(f"smp: {error.question} {error.recommended}.", file=sys.stderr)
                mapping = answered


def _profile(words: list[str]) -> dict[str, Any]:
    profile: dict[str, Any] = {}
    for word in words:
        name, equals, value = word.partition("=")
        if word.lstrip().startswith("{"):
            profile |= parse_json(word, "The profile")
        elif equals:
            profile[name] = value
        else:
            raise ModelError(f"Write each covariate as NAME=VALUE, such as age=50, not {word!r}.")
    return profile
