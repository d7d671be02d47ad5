"""What the commands share: reading JSON files and printing results."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from smp_core.errors import DataError
from smp_core.tables.formats import readable
from smp_core.text.arrows import without_isolates


def parse_json(text: str | bytes, where: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise DataError(
            f"{where} is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from None
    except (UnicodeDecodeError, RecursionError):
        raise DataError(f"{where} is not a JSON file. Save it as UTF-8 text.") from None


def read_json(path: str | Path) -> Any:
    return parse_json(Path(path).read_bytes(), str(path))


def print_json(result: Any) -> None:
    print(json.dumps(without_isolates(result), indent=2, allow_nan=False))


def print_table(title: str, table: pd.DataFrame) -> None:
    if len(table):
        print(f"\n{title}\n{readable(table).to_string(index=False)}")


def print_sentences(title: str, sentences: Iterable[str]) -> None:
    if lines := [f"- {sentence}" for sentence in sentences]:
        print(f"\n{title}", *lines, sep="\n")
