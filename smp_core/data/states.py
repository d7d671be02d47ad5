"""State labels from cells: their spellings, the marks of censoring, and their order."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Integers, Mask, following, latest, starts_of
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.spellings import quote_groups, spelling_groups, to_commonest
from smp_core.data.cells.status import STRAY_CODES
from smp_core.data.cells.table import BLANK, Column, in_one_form, tally
from smp_core.data.cells.vocabulary import (
    CENSORING_WORDS,
    DOUBTFUL_CENSORING,
    MISSING,
    UNKNOWN,
    means_death,
    means_overall_survival,
    natural_key,
    plain,
)
from smp_core.data.draft import Draft
from smp_core.data.limits import MOST_STATES
from smp_core.data.scan import Scan
from smp_core.errors import DataError, listing

FIRST_STATE = "Start"  # where the file does not name the state that subjects start in
_COMMON = 0.1  # the share of rows from which "NA" is more likely a state than a gap
_CENSORED = "The end of follow-up: the stay is censored"
_UNKNOWN = "Neither: what happened is not known"
_WHOLE = re.compile(r"0|-?[1-9][0-9]*")


def read_states(scan: Scan, *columns: Column) -> list[Integers]:
    """Each column as codes into `scan.states`, with BLANK for an empty cell."""
    if not columns:
        return []
    for column in columns:
        if len(column.entries) > MOST_STATES:
            raise DataError(
                f"The column {column.name!r} has {len(column.entries):,} different entries, and "
                f"the limit is {MOST_STATES} states. Check that it is the column of states."
            )
    # A package may hold value labels for only one of two columns with the same codes.
    shared = {code: label for column in columns for code, label in column.value_labels.items()}
    labels = [
        replace(column, value_labels={**shared, **column.value_labels}).labels
        if shared
        else column.labels
        for column in columns
    ]
    every = [label for names in labels for label in names]
    form = dict(zip(every, in_one_form(every), strict=True))
    labels = _without_decimals([[form[label] for label in names] for names in labels])
    _note_unlabelled(scan, columns, labels, set(shared.values()))
    scan.state_order = tuple(dict.fromkeys(level for c in columns for level in c.levels))
    same = scan.mapping.same_states
    codes = [
        c.per_row([scan.state_code(same.get(name, name)) for name in names], BLANK)
        for c, names in zip(columns, labels, strict=True)
    ]
    return _settle_spellings(scan, columns, codes)


def _note_unlabelled(
    scan: Scan, columns: Sequence[Column], labels: list[list[str]], known: set[str]
) -> None:
    for column, names in zip(columns, labels, strict=True):
        for code, name in enumerate(names if column.value_labels else ()):
            if name not in known:
                row = scan.table.rows[np.argmax(column.codes == code)]
                scan.notes.append(
                    f"In the column {column.name!r}, the code {name} (row {row}) has no label, "
                    "unlike the others. Check what it stands for."
                )


def _without_decimals(labels: list[list[str]]) -> list[list[str]]:
    """Software writes 2 as 2.0 in a column with empty cells."""
    filled = [[name for name in names if name.casefold() not in MISSING] for names in labels]
    decimal = [all(re.fullmatch(r"-?[0-9]+[.,]0+", name) for name in names) for names in filled]
    whole = [all(_WHOLE.fullmatch(name) for name in names) for names in filled]
    if not all(map(max, decimal, whole)):
        return labels
    return [[re.sub(r"(?<=\d)[.,]0+$", "", name) for name in names] for names in labels]


def _settle_spellings(
    scan: Scan, columns: Sequence[Column], codes: list[Integers]
) -> list[Integers]:
    groups = spelling_groups(label for label in scan.states if not _marks_no_state(label))
    uses = tally(np.concatenate(codes), len(scan.states))
    recode = to_commonest(scan.states, groups, uses)
    rare = np.logical_or.reduce([recode[column] != column for column in codes])
    if not rare.any():
        return codes
    detail = f"In {listing(repr(column.name) for column in columns)}: {quote_groups(groups)}."
    merge = scan.flag("state_spellings", np.flatnonzero(rare), detail) == "merge"
    return [recode[column] for column in codes] if merge else codes


def _marks_no_state(label: str) -> bool:
    return label.casefold() in MISSING or plain(label) in CENSORING_WORDS


def labels_in(scan: Scan, codes: Integers) -> list[str]:
    return [scan.states[code] for code in np.flatnonzero(tally(codes))]


def is_one_of(scan: Scan, codes: Integers, labels: Iterable[str]) -> Mask:
    """Rows with one of the labels, or blank."""
    wanted = set(labels)
    return np.array([*(label in wanted for label in scan.states), True])[codes]


def missing_states(
    scan: Scan,
    states: Integers,
    arrived: Integers | None = None,
    spellings: frozenset[str] = MISSING | UNKNOWN,
) -> Mask:
    """Rows that name no state. "NA" is a state if it is common, or a path leads through it."""
    absent = list(scan.mapping.unknown_labels or ())
    for label in labels_in(scan, states):
        if label.casefold() in spellings and label not in (*scan.mapping.state_names, *absent):
            rows = states == scan.state_code(label)
            on_path = arrived is not None and (rows & (arrived == states)).any()
            if label.replace(" ", "").isalpha() and (on_path or rows.mean() >= _COMMON):
                scan.notes.append(f"{label!r} is read as a state, not as a missing value.")
            else:
                absent.append(label)
    return is_one_of(scan, states, absent)


def ask_about_stray_codes(scan: Scan, column: Column, codes: Integers, key: str) -> None:
    """Among states such as 1, 2 and 3, a 99 mostly says that the state is not known.

    `key` is the mapping's list that such a code then belongs in.
    """
    mapping = scan.mapping
    if mapping.censored_labels is not None or mapping.unknown_labels is not None:
        return
    told = {*mapping.unknown_states, *mapping.state_names, *(mapping.exact_states or ())}
    labels = [label for label in labels_in(scan, codes) if label.casefold() not in MISSING]
    stray = [label for label in labels if label in STRAY_CODES and label not in told]
    others = [abs(int(x)) if _WHOLE.fullmatch(x) else 0 for x in labels if x not in stray]
    stray = [x for x in stray if len(others) > 1 and max(others) < max(abs(int(x)), 9) * 0.6]
    is_stray = is_one_of(scan, codes, stray) & (codes != BLANK)
    # At the end of a history only, such a code is asked about as a mark of censoring.
    if not is_stray.any() or ("-1" in stray and "0" in labels and "1" in labels):
        return
    rows = scan.roughly_in_order()
    onward = rows[~following(starts_of(scan.subject[rows]))]
    if key == "censored_labels" and not is_stray[onward].any():
        return
    marks = [label for label in labels if plain(label) in CENSORING_WORDS]
    raise AmbiguityError(
        f"The column {column.name!r} holds {listing(map(repr, stray))} (row "
        f"{scan.table.rows[np.argmax(is_stray)]}), unlike its other entries. What does that mean?",
        {
            "The subject was still followed, in a state that is not known": {key: stray + marks},
            "A state of its own": {"unknown_labels": []},
        },
    )


def censoring(
    scan: Scan, column: Column, codes: Integers, states: Sequence[str], marked: bool
) -> Mask:
    """Rows of a column of destinations that mark censoring.

    `states` are labels known to be states; `marked` says that the file also has another mark.
    """
    present = labels_in(scan, codes)
    others = [x for x in present if x not in states and x not in scan.mapping.state_names]
    unknown = _unknown_destinations(scan, column, codes, others)
    if scan.mapping.censored_labels is not None:
        return is_one_of(scan, codes, [*scan.mapping.censored_labels, *unknown])
    others = [label for label in others if label not in unknown and label.casefold() not in UNKNOWN]
    sure = [label for label in others if plain(label) in CENSORING_WORDS]
    absent = [label for label in others if label.casefold() in MISSING]
    doubtful = [label for label in others if plain(label) in DOUBTFUL_CENSORING]
    if any(len(label) == 1 and label.isalpha() for label in scan.states if label not in "cC"):
        doubtful = [label for label in doubtful if label not in "cC"]  # Just the third letter.
    if not marked:
        sure += absent
    elif (
        absent == ["NA"]
        and not all(_WHOLE.fullmatch(x) for x in present if x != "NA")
        and (codes == scan.state_code("NA")).mean() >= _COMMON
    ):
        scan.notes.append("'NA' is read as a state, since the file marks censoring otherwise.")
    else:
        doubtful += absent
    if marked or sure or (codes == BLANK).any():
        doubtful = [label for label in doubtful if label != "0"]
    if doubtful:
        row = scan.table.rows[np.argmax(codes == scan.state_code(doubtful[0]))]
        answers = {
            _CENSORED: {"censored_labels": sure + doubtful},
            "A state": {"censored_labels": sure},
        }
        if gaps := [x for x in doubtful if x in absent or re.fullmatch(r"-?(9+|8+)", x)]:
            answers[_UNKNOWN] = {"unknown_labels": [*unknown, *gaps]}
        raise AmbiguityError(
            f"The column {column.name!r} holds {listing(map(repr, doubtful))} (row {row}), where "
            "no stay begins. Is that a state, or the end of follow-up?",
            answers,
            _UNKNOWN if gaps and (marked or sure) else _CENSORED,
        )
    if marked and len(empty := np.flatnonzero((codes == BLANK) & scan.kept & ~column.is_withheld)):
        scan.notes.append(
            f"Empty cells in {column.name!r} (row {listing(scan.table.rows[empty])}) are read "
            "as censored, though the file also marks censoring in another way."
        )
    if sure:
        scan.notes.append(f"In {column.name!r}, {listing(map(repr, sure))} marks censoring.")
    return is_one_of(scan, codes, [*sure, *unknown])


def _unknown_destinations(
    scan: Scan, column: Column, codes: Integers, others: list[str]
) -> list[str]:
    """Ask about entries such as UNK or #N/A, and report the rows whose destination is unknown."""
    unknown, censored = scan.mapping.unknown_labels, scan.mapping.censored_labels
    doubtful = [x for x in others if x.casefold() in UNKNOWN and x not in (censored or ())]
    if doubtful and unknown is None:
        row = scan.table.rows[np.argmax(codes == scan.state_code(doubtful[0]))]
        marks = [x for x in others if _marks_no_state(x) and x not in doubtful]
        raise AmbiguityError(
            f"The column {column.name!r} holds {listing(map(repr, doubtful))} (row {row}), where "
            "no stay begins. Is that a state, or the end of follow-up?",
            {
                _CENSORED: {
                    "censored_labels": [*(marks if censored is None else censored), *doubtful]
                },
                "A state": {"unknown_labels": []},
                _UNKNOWN: {"unknown_labels": doubtful},
            },
            _UNKNOWN,
        )
    rows = (is_one_of(scan, codes, unknown or ()) & (codes != BLANK)) | column.is_withheld
    scan.require_statuses({column: rows})
    return list(unknown or ())


def declared_absorbing(scan: Scan) -> Mask:
    """Per state: the mapping says that it cannot be left, or else its label means death.

    The shown name is not consulted, so that renaming a state never changes the stays.
    """
    named = scan.mapping.absorbing
    if named is not None:
        return np.array([label in named for label in scan.states])
    endpoints = scan.mapping.layout == "wide"
    return np.array(
        [means_death(x) or (endpoints and means_overall_survival(x)) for x in scan.states]
    )


def depths(arrows: Mask) -> Integers:
    """Per state, how many states lead to it: a number that never falls along a path."""
    leads_to = arrows | np.eye(len(arrows), dtype=bool)
    for through in range(len(arrows)):
        leads_to |= leads_to[:, [through]] & leads_to[[through], :]
    counts: Integers = leads_to.sum(axis=0)
    return counts


def order_states(scan: Scan, draft: Draft) -> list[int]:
    """The states in use: in the file's order, by number, or as paths pass through them."""
    size = len(scan.states)
    destination = draft.destination[draft.ended]
    left = np.bincount(draft.origin, minlength=size)
    used = np.flatnonzero(left + np.bincount(destination, minlength=size)).tolist()
    labels = {code: scan.states[code] for code in used}
    used.sort(key=lambda code: natural_key(labels[code]))
    # A factor's levels are alphabetical unless someone chose an order.
    given = [label for label in scan.state_order if label in labels.values()]
    if len(given) == len(used) and given != sorted(given, key=str.casefold):
        return [scan.state_code(label) for label in given]
    if len({re.sub(r"-?[0-9]+(\.[0-9]+)?", "#", label) for label in labels.values()}) == 1:
        return used
    steps: Integers = np.cumsum(draft.ended) - draft.ended  # transitions before each row
    steps -= steps[latest(draft.first)]
    soonest = np.full(size, len(draft))
    np.minimum.at(soonest, draft.origin, steps)
    np.minimum.at(soonest, destination, steps[draft.ended] + 1)
    exits = np.bincount(draft.origin[draft.ended], minlength=size)
    starts = scan.ledger.tally(draft.subject[draft.first], draft.origin[draft.first], size)
    return sorted(
        used,
        key=lambda code: (not exits[code], means_death(labels[code]), soonest[code], -starts[code]),
    )
