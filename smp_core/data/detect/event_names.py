"""What a header says of an event, and the states that a time and a status give."""

import re

from smp_core.data.cells.status import (
    are_endings,
    is_mostly_yes_or_no,
    is_yes_or_no,
    may_be_reversed,
    status_key,
    statuses,
    without_event,
)
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import (
    MISSING,
    TIME_WORDS,
    YES,
    header_key,
    means_death,
    names_a_cause,
    natural_key,
    words,
)
from smp_core.data.mapping import StateColumns

_STATUS_WORDS = {"status", "stat", "s", "event", "ev", "ind", "flag", "delta", "d", "yn"}
_STATUS_WORDS |= {"cens", "cnsr", "censor", "censored"}
_FILLERS = {"of", "to", "at", "in", "until"}
_END = re.compile(
    r"(?<!first )\b(last|follow\w*|end|censor\w*|fu\w{0,4}|lfu|contact|seen|exit(dat)?)\b"
)
_EVENT = re.compile(
    r"^(date of |time to )?(relapsed?|recurrence|progress(ed|ion)|[pdre]fs|os|terminal)"
    r"( (date|time|days|months|years|status|event|cnsr))?$"
)
_OF_OTHERS = re.compile(r"\b(cause|place|mother|father|parents?|family|spouse|donor|sibling)\b")
_DESCRIBES = re.compile("sex|gender|(fe)?male|arm|trt|treat(ment|ed)?|rx|group|grp|smok(er|ing)")
_NOT_AN_EVENT = re.compile(r"\b(birth\w*|bth|born|dob|dobth|age)\b")
_OUTCOME = re.compile(
    "(is|has|fu|vital|final|exit|ex|end|last|surv(ival)?|study|patient)?(stat(us)?|event|outcome|delta|observed|churn(ed)?|attrition"
    "|fail(ed|ure)?|cancell?ed|left|exited|terminated|defaulted|converted)"
)


def describes_a_subject(name: str) -> bool:
    """Of a column that is no status, however much it looks like one."""
    return bool(_DESCRIBES.fullmatch(header_key(name)))


def is_about_birth(name: str) -> bool:
    return bool(_NOT_AN_EVENT.search(spaced(name)))


def names_an_endpoint(name: str) -> bool:
    return bool(_EVENT.search(spaced(name)))


def names_an_event(name: str) -> bool:
    return names_an_endpoint(name) or (means_death(name) and not _OF_OTHERS.search(spaced(name)))


def spaced(name: str) -> str:
    return " ".join(words(name))


def stem(name: str) -> str:
    """A header without the words that make it a time or a status."""
    parts = [word for word in words(name) if word not in TIME_WORDS | _STATUS_WORDS | _FILLERS]
    return re.sub(
        r"(?<=.)(time|date|status|stat)$|(?<=exit)dat$|^(time|date|cens(?!us|or))(?=.)",
        "",
        " ".join(parts),
    )


def names_the_outcome(column: Column) -> bool:
    named = _OUTCOME.fullmatch(header_key(column.name)) or may_be_reversed(column.name)
    named = named or header_key(column.name) in ("cause", "failtype", "etype", "eventtype")
    return bool(named) or any(map(means_death, [column.name, *statuses(column)]))


def names_an_end(name: str) -> bool:
    return bool(_END.search(spaced(name)))


def states_of(
    time: Column, status: Column | None, by_status: bool = False, are_causes: bool = False
) -> list[tuple[str, StateColumns]]:
    """`by_status` says that the header of the times is no name for an event, and
    `are_causes` that every entry of the status is an event unless it says otherwise.
    """

    def name(column: Column) -> str:
        own = stem(column.name)
        if len(own) < 2 or own.isdigit():
            return ""
        return own.capitalize() if column.name[0].isupper() else own

    if status is None:
        return [(name(time) or time.name, StateColumns(time.name))]
    title = name(status) or ("" if by_status else name(time)) or status.name
    found = sorted(statuses(status), key=natural_key)
    events = [label for label in found if label not in without_event(found)]
    # A rare code in a column called "status" is another event; elsewhere it is a slip.
    coded = not {"status", "event", "cause", "outcome"}.isdisjoint(words(status.name))
    coded &= len({status_key(label).isdigit() for label in found}) == 1
    slips = (
        is_mostly_yes_or_no(status) and not coded and sum(status_key(x) in YES for x in events) == 1
    )
    # With no entry for none, empty cells leave the entries of a column of causes no other meaning.
    worded = names_a_cause(status.name) or not any(label.isdigit() for label in found)
    causes = are_causes or (len(found) > 1 and worded and status.among(MISSING).mean() > 0.05)
    causes = causes or are_endings(found)
    if is_yes_or_no(status) or slips or (len(events) == len(found) and not causes):
        deaths = [label for label in events if means_death(label) and ":" not in label]
        return [(deaths[0] if deaths else title, StateColumns(time.name, status.name))]
    return [
        (
            f"{title} {label}" if label.isdigit() else label,
            StateColumns(time.name, status.name, label),
        )
        for label in events
    ]
