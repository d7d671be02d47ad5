"""Words in a column of times: those that say "never" or "not yet", and those that may."""

import re

import numpy as np
import pyarrow.compute as pc

from smp_core.common.arrays import Integers, Mask
from smp_core.data.cells.table import Column, once_per_column
from smp_core.data.cells.vocabulary import (
    ENDLESS,
    NO,
    NO_VALUE,
    STILL_GOING,
    YES,
    means_death,
    means_never,
    means_unknown,
    plain,
)

_MOST_WORDS = 12  # more are remarks, or no column of times
ZEROS = ("0", "00/00/0000", "00.00.0000", "0000-00-00")  # where a date is expected
_NOT_YET = re.compile(r"(still|not yet|no|nil|not (dead|died|reached|relapsed))\b")
_NO_ANSWER = re.compile(r"lost|ltfu|withdr|moved|see\b|check|tb[cd]\b|pending|error|-inf")


def says_never(column: Column, rows: Mask) -> Mask:
    """Those of the rows with Inf, or a word such as "alive"."""
    return _among(column, rows, {x for x in _words(column, rows) if _is_never(x)})


def may_say_never(column: Column, rows: Mask) -> Mask:
    """Those of the rows with another word, if it recurs."""
    found = _words(column, rows)
    vague = {x for x in found if not _is_never(x) and not _says_otherwise(x)}
    if len(found) > _MOST_WORDS or not vague:
        return np.zeros(len(rows), dtype=bool)
    marked = _among(column, rows, vague)
    return marked & (marked.sum() > len(vague))


@once_per_column
def without_time(column: Column) -> Mask:
    """Rows that are empty, or hold one of a few words in place of a number or a date."""
    empty = column.among(NO_VALUE | ENDLESS)
    if column.text is None or len(worded := _without_digits(column)) > _MOST_WORDS:
        return empty
    return empty | np.isin(column.codes, worded)


def _without_digits(column: Column) -> Integers:
    return np.flatnonzero(~np.asarray(pc.match_substring_regex(column.entries, r"\p{N}")))


def _words(column: Column, rows: Mask) -> list[str]:
    if not rows.any():
        return []
    odd = column.take(np.flatnonzero(rows))
    return [*odd.entries.take(_without_digits(odd)).to_pylist(), *{*odd.labels} & {*ZEROS}]


def _among(column: Column, rows: Mask, labels: set[str]) -> Mask:
    marked = np.zeros(len(rows), dtype=bool)
    if labels:
        marked[rows] = column.take(np.flatnonzero(rows)).where(labels.__contains__)
    return marked


def _is_never(label: str) -> bool:
    text = label.casefold()
    known = plain(label) in (NO - {"f"}) | STILL_GOING or text in ENDLESS or means_never(label)
    return (known or bool(_NOT_YET.match(text))) and not _is_unknown(text)


def _is_unknown(text: str) -> bool:
    return means_unknown(text) or bool(re.match(r"no (date|data|info|record|idea)", text))


def _says_otherwise(label: str) -> bool:
    text = label.casefold()
    happened = plain(label) in YES or means_death(label)
    return happened or _is_unknown(text) or bool(_NO_ANSWER.match(text)) or not plain(label)
