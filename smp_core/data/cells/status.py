"""Columns that say whether an event happened."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from smp_core.common.arrays import Floats, Mask
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.table import Column, once_per_column, tally
from smp_core.data.cells.vocabulary import (
    CENSORING_WORDS,
    MISSING,
    NO,
    NO_VALUE,
    STILL_GOING,
    YES,
    names_a_cause,
    plain,
    words,
)
from smp_core.errors import DataError, listing

MOST_STATUSES = 8
STRAY_CODES = {"9", "88", "99", "888", "999", "9999", "-1", "-8", "-9", "-99", "-999"}
_GOES_ON = re.compile("(is|still)?(surviv(ed|or)|active|running|working|retained)")
_LOST = {"lost", "ltfu", "losttofollowup"}
_MAY_BE_CENSORED = {"a", "c", "s", "suspended", "suspension"}  # alive; as engineers write it

_ENDS = re.compile("dea[dt]|died|relaps|recur|progress|discharg|transplant|fail|cured|recover")
ALL_EVENTS = "None: each is an event, and nobody is censored"

Change = Mapping[str, Any]


def status_key(label: str) -> str:
    """A label as the vocabulary spells it; the code alone of one such as "1:DECEASED"."""
    return plain(re.sub(r"[.,]0+$|(?<=^[01]):.+", "", label))


@once_per_column
def statuses(column: Column) -> list[str]:
    """The distinct entries that are not missing; empty if there are too many for a status."""
    if any(len(part.entries) > 3 * MOST_STATUSES for part in (column.head(500), column)):
        return []
    found = [x for x in column.labels if x.casefold() not in NO_VALUE or status_key(x) in NO]
    proper = [label for label in found if status_key(label) not in STRAY_CODES]
    if 2 <= len(proper) < len(found) and _count(column, found) < 1.7 * _count(column, proper):
        found = proper
    return found if len(found) <= MOST_STATUSES else []


def _count(column: Column, labels: Collection[str]) -> int:
    counts = tally(column.codes, len(column.labels))
    return sum(int(n) for x, n in zip(column.labels, counts, strict=True) if x in labels)


def is_cnsr(column: Column) -> bool:
    """CDISC's flag of censoring: 0 is an event, and each positive code a reason for censoring."""
    if "cnsr" not in words(column.name) or len(column.entries) > 100:
        return False
    return any(status_key(code).isdigit() for code in column.entries.to_pylist())


def is_mostly_yes_or_no(column: Column) -> bool:
    """Apart from a slip or two."""
    found = statuses(column)
    known = [label for label in found if status_key(label) in YES | NO]
    strays = _count(column, found) - _count(column, known)
    both_kinds = {status_key(label) in YES for label in known} == {True, False}
    return both_kinds and (strays < 0.05 * len(column.codes) or (strays == 1 < len(known)))


@once_per_column
def is_yes_or_no(column: Column) -> bool:
    if is_cnsr(column):
        return True
    found = statuses(column)
    codes = set(column.entries.to_pylist()) if found and column.value_labels else {"?"}
    return bool(found) and ({*map(status_key, found)} <= YES | NO or codes <= {"0", "1"})


def may_be_reversed(name: str) -> bool:
    """Under such a header, 1 means no event to some and an event to others."""
    marked = any(re.match("cens|cnsr|alive", word) for word in words(name))
    return marked or bool(_GOES_ON.fullmatch(plain(name)))


def without_event(labels: Collection[str]) -> list[str]:
    """The labels that say that nothing happened. F is false beside T, and else may be a failure."""
    keys = {label: status_key(label) for label in labels}
    none = (NO if "t" in keys.values() else NO - {"f"}) | STILL_GOING | _LOST
    return [label for label, key in keys.items() if key in none]


def says_yes(column: Column) -> Mask:
    return column.where(lambda label: status_key(label) in YES)


def read_status(
    column: Column,
    event_labels: Sequence[str] | None,
    answer: Callable[[list[str]], Change] = lambda events: {"event_labels": events},
    other_answers: Mapping[str, Change] | None = None,
    other_events: Collection[str] = (),
    times: Floats | None = None,
    several: bool = False,
) -> tuple[Mask, Mask]:
    """Rows with an event, and rows whose status is missing or unreadable.

    If the entries do not speak for themselves, `answer` turns the events into a mapping's change.
    `other_events` are entries that mean another event, where states share the column.
    The rows' `times` help to recommend an answer. With `several`, every entry may be an event.
    """
    if is_cnsr(column) and event_labels is None:
        codes = [re.sub(r"[.,]0+$", "", code) for code in column.entries.to_pylist()]
        event = column.per_row([code == "0" for code in codes], False)
        return event, column.per_row([not code.isdigit() for code in codes], True)
    found = statuses(column)
    if not found and not column.among(NO_VALUE).all():
        raise DataError(
            f"The column {column.name!r} has too many different entries to be a status. "
            "Choose a column with one entry for an event and another for none."
        )
    if event_labels is None:
        events, known = _evident(column, found)
    else:
        wanted = {status_key(label) for label in event_labels}
        named = zip(column.labels, column.entries.to_pylist(), strict=True)
        events = [label for label, code in named if {status_key(label), code} & wanted]
        coded = sum(status_key(label).isdigit() for label in found) >= 2
        proper = [x for x in found if not coded or status_key(x).isdigit() or status_key(x) in NO]
        known = [*proper, *events, *other_events]
        if not events and len(found) > 1:
            raise DataError(
                f"The column {column.name!r} never holds {listing(map(repr, event_labels))}. "
                f"Say which of {listing(map(repr, found))} means an event."
            )
    if events is None:
        answers = {
            f"{label!r} means no event": answer([other for other in found if other != label])
            for label in sorted(found)
        }
        likely = _likely_no_event(column, found, times)
        best = f"{likely!r} means no event" if likely else ""
        if several and len(found) > 1 and not without_event(found):
            answers[ALL_EVENTS] = answer(found)
            best = ALL_EVENTS if names_a_cause(column.name) or are_endings(found) else best
        raise AmbiguityError(
            f"The column {column.name!r} holds {listing(map(repr, sorted(found)))}. Which entry "
            "means that follow-up ended without the event?",
            {**answers, **(other_answers or {})},
            best,
        )
    return column.where(events.__contains__), ~column.where(known.__contains__)


def blank_means_none(column: Column, events: Collection[str]) -> bool:
    """Where every entry is one of the events, only an empty cell can say that there was none."""
    keys = set(map(status_key, events))
    found = statuses(column)
    return (
        bool(found)
        and {*map(status_key, found)} <= keys
        and column.among(MISSING).sum() > (len(found) == 1)
    )


def are_endings(labels: Collection[str]) -> bool:
    """Words such as Discharged and Died, none of which could mean that follow-up merely ended."""
    return len(labels) > 1 and all(_ENDS.match(status_key(label)) for label in labels)


def _likely_no_event(column: Column, found: list[str], times: Floats | None) -> str:
    """By the words; else the lower of two codes, as R has it; else by the longest times.

    Empty where that would be a toss-up, since the wrong answer turns events into censoring.
    """
    keys = {label: status_key(label) for label in sorted(found)}
    # A bare "cens" is mostly 1 for an event, whatever it seems to say.
    is_cens = any(re.match("cens(?!or)", word) for word in words(column.name))
    is_reversed = may_be_reversed(column.name) and not is_cens
    likely = [label for label in keys if is_reversed and keys[label] in YES]
    likely += [*without_event(keys), *(x for x in keys if keys[x] in _MAY_BE_CENSORED)]
    goes_on = [label for label in keys if not _ENDS.match(keys[label])]
    likely += goes_on if len(goes_on) == 1 < len(keys) else []
    if likely or times is None or (len(keys) == 2 and all(map(str.isdigit, keys.values()))):
        return next(iter(likely or keys))
    longest = np.argsort(-times)[: len(times) // 5 + 1]
    counts = tally(column.codes[longest], len(column.labels))
    best = max(keys, key=lambda label: counts[column.labels.index(label)])
    among_longest, overall = (
        counts[column.labels.index(best)] / len(longest),
        _count(column, [best]),
    )
    return best if among_longest > max(0.5, 1.2 * overall / len(times)) else ""


def _evident(column: Column, found: list[str]) -> tuple[list[str] | None, list[str]]:
    """The entries that mean an event, unless that is in doubt, and all that are understood."""
    keys = {label: status_key(label) for label in found}
    worded = [label for label, key in keys.items() if key in CENSORING_WORDS]
    if worded:
        known = [x for x in found if not keys[x].isdigit() or keys[x] in YES | NO]
        return [label for label in known if keys[label] not in NO], known
    if column.value_labels and not set(keys.values()) <= YES | NO:
        keys = {column.value_labels.get(code, code): code for code in column.entries.to_pylist()}
    known = [label for label, key in keys.items() if key in YES | NO]
    strays = _count(column, set(found).difference(known))
    both_kinds = {keys[label] in YES for label in known} == {True, False}
    bare = any(len(keys[label]) < 4 or keys[label] in ("true", "false") for label in known)
    only_slips = both_kinds and strays < 0.05 * len(column.codes) + 1
    if (strays and not only_slips) or (bare and may_be_reversed(column.name)):
        return None, found
    return [label for label in known if keys[label] in YES], known
