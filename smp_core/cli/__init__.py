"""The `smp` command: a thin layer over the public calls."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from smp_core.cli.dashboard import start
from smp_core.cli.progress_line import ProgressLine
from smp_core.errors import DataError
from smp_core.execution import progress

COMMANDS = {
    "check": "read a data file, and report what it holds and what is wrong with it",
    "fit": "fit a model",
    "predict": "fit a model, and predict from it",
    "validate": "test a model's predictions on subjects that it has not seen",
    "report": "build the report of a saved project",
    "study": "simulate and fit many times",
}
BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help")):
        return start(words)
    # Greek letters and arrows must survive a pipe or an old Windows console.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")
    parser = argparse.ArgumentParser(
        prog="smp",
        description="With no command, starts the dashboard and passes any flags on to Streamlit.",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".")
        if name == words[0]:
            import_module(f"smp_core.cli.{name}").add_arguments(command)
    arguments = parser.parse_args(words)
    try:
        with progress.reporting(ProgressLine()):
            return int(import_module(f"smp_core.cli.{arguments.command}").run(arguments))
    except DataError as error:
        print(f"smp: {error}", file=sys.stderr)
    except BrokenPipeError:
        return 0
    except OSError as error:
        print(
            f"smp: {error.filename or 'a file'}: {error.strerror}. Check the path.", file=sys.stderr
        )
    return BAD_INPUT
