"""`smp report PROJECT`"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from smp_core.cli.data_options import add_data_options, answered, saying_how_to_answer
from smp_core.cli.progress_line import ProgressLine
from smp_core.data import Stays, UnsettledError, join_files
from smp_core.data.mapping import mapping_keys
from smp_core.errors import DataError
from smp_core.execution.progress import reporting
from smp_core.project import Project, read_project
from smp_core.project.checks import file_check
from smp_core.project.handover import Handover
from smp_core.project.newer_file import NewerFile
from smp_core.project.revision import FileRevision
from smp_core.project.subjects import counted_noun
from smp_core.report import (
    Report,
    calculator_html,
    csv_archive,
    python_script,
    report_html,
    workbook,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", type=Path, help="a project saved from the dashboard (.smp)")
    for flags, purpose in {
        ("-o", "--output"): "where to write the HTML report; by default, beside the project",
        ("--data",): "the data file, for a project that was saved without it",
        ("--calculator",): "also write an offline calculator, which holds the model and no rows",
        ("--workbook",): "also write every table and curve to this Excel file",
        ("--csv",): "also write every table and curve to this zip of CSV files",
        ("--script",): "also write a Python script that repeats the fits",
    }.items():
        parser.add_argument(*flags, type=Path, metavar="FILE", help=purpose)
    add_data_options(parser, "answers to add to the project's mapping")
    parser.add_argument("--summary", action="store_true", help="only the plain-language part")
    parser.add_argument("--rows", action="store_true", help="include the subjects' rows")
    parser.add_argument(
        "--names", action="store_true", help="put the names typed on Predict into the calculator"
    )


def run(arguments: argparse.Namespace) -> int:
    report, rows = Report(*_opened(arguments)), arguments.rows
    wanted: list[tuple[Path | None, Callable[[], bytes]]] = [
        # First, since it may be refused.
        (
            arguments.calculator,
            lambda: calculator_html(report, arguments.names).encode(),
        ),
        (
            arguments.output or arguments.project.with_suffix(".html"),
            lambda: report_html(report, arguments.summary, rows).encode(),
        ),
        (arguments.workbook, lambda: workbook(report, rows)),
        (arguments.csv, lambda: csv_archive(report, rows)),
        (arguments.script, lambda: python_script(report).encode()),
    ]
    files = [(path, build) for path, build in wanted if path]
    baseline = Path(arguments.baseline) if arguments.baseline else None
    _check_destinations([path for path, _ in files], [arguments.project, arguments.data, baseline])
    for path, build in files:
        with reporting(ProgressLine() if sys.stderr.isatty() else None):
            path.write_bytes(build())
        print(f"Wrote {path}")
    analysis = report.analysis
    if (check := file_check(analysis)) and check.warns:
        print(f"smp: {check.text}", file=sys.stderr)
    names = analysis.chosen if arguments.summary else list(analysis.project.models)
    for problem in analysis.problems(names):
        print(f"smp: {problem}", file=sys.stderr)
    return 0


def _opened(arguments: argparse.Namespace) -> tuple[Project, Stays]:
    saved, data = read_project(arguments.project.read_bytes()), arguments.data
    if data is None and not saved.has_data:
        raise DataError(
            f"{arguments.project} was saved without its data. Add --data with the path of "
            f"{saved.project.file_name}."
        )
    content = data.read_bytes() if data else saved.project.content
    if arguments.baseline:
        content = join_files(content, Path(arguments.baseline).read_bytes())
    handover = Handover.of_saved(saved, data.name if data else saved.project.file_name, content)
    with saying_how_to_answer():
        _settle(arguments, handover.prepared().file)
        work, revision = handover.finished()
    if revision:
        _tell(revision, counted_noun(work.project, work.stays).many)
    return work.project, work.stays


def _settle(arguments: argparse.Namespace, file: NewerFile) -> None:
    """What the page would ask is answered by the options, or else stops the command."""
    pending, given = file.pending, mapping_keys(arguments.mapping)
    pending.mapping = pending.mapping.with_changes(given)
    file.review(confirmed=given.get("remedies") or ())
    questions = file.questions
    if not file.suits and pending.table:  # Scripts apply one project to several cohorts.
        print(f"smp: This looks like another study than {file.earlier.file_name}.", file=sys.stderr)
    for sentence in questions:
        print(f"smp: {sentence}", file=sys.stderr)
    is_answered = arguments.recommended or (given and not file.asked_again)
    if questions and not is_answered and pending.found.stays:
        said = [f"{f.sentence} {f.advice}" for f in pending.found.findings if f.remedy is None]
        raise UnsettledError("\n".join([f"{pending.file_name} is not used unasked.", *said]))
    pending.mapping = answered(arguments, pending.content, pending.mapping, None)
    file.review()


def _tell(revision: FileRevision, noun: str) -> None:
    with reporting(None):
        sides = {} if revision.is_doubt else revision.sides_in_words(noun, revision.headlines())
    for line in revision.title, *map(": ".join, sides.items()), *revision.remarks:
        print(f"smp: {line}", file=sys.stderr)


def _check_destinations(outputs: list[Path], inputs: list[Path | None]) -> None:
    """Before the long work, so that a slip of the hand costs neither time nor a file."""
    taken = [path.resolve() for path in inputs if path]
    for path in outputs:
        if path.resolve() in taken:
            raise DataError(
                f"{path} is named twice, and would be overwritten. Choose another name."
            )
        if path.is_dir():
            raise DataError(f"{path} is a folder. Give the name of a file to write.")
        if not path.parent.is_dir():
            raise DataError(f"There is no folder {path.parent} to write {path.name} in. Create it.")
        taken.append(path.resolve())
