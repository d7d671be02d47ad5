"""A column that says who had an event, and the rows in which it disagrees with the times."""

import re
from dataclasses import dataclass, replace

import numpy as np

from smp_core.common.arrays import Integers, Mask
from smp_core.data.cells.status import is_cnsr, may_be_reversed, status_key, statuses, without_event
from smp_core.data.cells.table import Column, tally
from smp_core.data.cells.vocabulary import (
    YES,
    means_death,
    means_overall_survival,
    words,
)
from smp_core.data.draft import Draft, leave_out, totals
from smp_core.data.fates import Fates
from smp_core.data.remedies import remedy_key
from smp_core.data.scan import Scan
from smp_core.data.states import declared_absorbing
from smp_core.data.stays import CENSORED

_OF_ANY_EVENT = re.compile(r"(current |final |last |patient )?(status|event|outcome)( at .*)?")
_OF_DEATH = re.compile(r"(is )?alive.*|(vital|survival|os|life) ?(status|event)")
_MOST_SLIPS = 0.2  # of the events; beyond that, a column of that name is about something else


@dataclass(frozen=True)
class Claim:
    """What a column says about whether one of some states was reached."""

    column: Column
    states: tuple[int, ...]
    yes: frozenset[str]
    no: frozenset[str]


def claim_of(scan: Scan, fates: Fates, whole: Column) -> Claim | None:
    """Only by its words can a column be held to be about an event, and not merely to go with it."""
    labels = statuses(column := whole.take(fates.last_rows))
    if not labels or is_cnsr(whole):
        return None
    deaths = tuple(s for s in fates.entered if _is_death(scan.states[s]))
    dead = frozenset(filter(means_death, labels))
    name = " ".join(words(whole.name))
    if deaths and dead and "cause" not in name:
        return Claim(whole, deaths, dead, frozenset(without_event(labels)))
    none = frozenset(without_event(labels))
    marked = frozenset(x for x in labels if status_key(x) in YES)
    if not none or none | marked != set(labels):
        return None
    if may_be_reversed(whole.name):
        none, marked = marked, none
    if _OF_ANY_EVENT.fullmatch(name) or may_be_reversed(whole.name):
        about = list(fates.outcomes)
    elif means_death(name) or _OF_DEATH.fullmatch(name):
        about = [deaths] if deaths else []
    else:
        about = [(s,) for s in fates.entered if _share_a_word(name, scan.states[s])]
    yes, no = column.where(marked.__contains__), column.where(none.__contains__)
    slips = {x: int(((had := fates.reached(x)) & no).sum() + (~had & yes).sum()) for x in about}
    best = min(about, key=slips.__getitem__, default=None)
    if best is None or slips[best] > _MOST_SLIPS * min(yes.sum(), no.sum()):
        return None
    return Claim(whole, best, marked, none)


def _is_death(label: str) -> bool:
    return means_death(label) or means_overall_survival(label)


def _share_a_word(name: str, state: str) -> bool:
    """
    >>> _share_a_word("relapsed", "Relapse"), _share_a_word("prior relapse", "Relapse")
    (True, False)
    """
    own = [word for word in name.split() if word not in ("has", "had", "any", "yn", "status")]
    return len(own) == 1 and any(len(word) > 3 and own[0][:5] == word[:5] for word in words(state))


def settle_claim(scan: Scan, draft: Draft, claim: Claim) -> Draft:
    """Name the subjects on whom the column and the times disagree, and apply the remedies."""
    column, event = claim.column, " or ".join(repr(scan.shown(state)) for state in claim.states)
    for key in "undated_events", "denied_events":
        fates = Fates(draft)
        had, last = fates.reached(claim.states), np.flatnonzero(draft.last)
        odd = _disagreeing(scan, fates, claim, key) & (had == (key == "denied_events"))
        if not odd.any():
            continue
        rows, ends, before = fates.last_rows[odd], last[odd], draft.destination
        if key == "undated_events":
            is_open = len(claim.states) == 1 and not scan.mapping.is_of_visits
            is_open = is_open and not draft.ended[ends].any()
            is_final = bool(declared_absorbing(scan)[claim.states[0]]) or (
                claim.states[0] not in draft.origin
            )
            lack = f"no time is given for {event}"
            remedy = flag_undated(scan, column, rows, lack, is_final, may_count=is_open)
            to = claim.states[0] if remedy == "at_end" else None
        else:
            is_last = np.isin(before[ends], claim.states).all() and not scan.mapping.is_of_visits
            remedy = flag_denied(scan, column, rows, f"{event} has a time", bool(is_last))
            to = CENSORED if remedy == "no_event" else None
        if remedy == "drop_subjects":
            draft = leave_out(scan, draft, odd[fates.owner], remedy_key(key, column.name))
        elif to is not None:
            draft = replace(draft, destination=np.where(odd[fates.owner] & draft.last, to, before))
            scan.count_remedy(remedy_key(key, column.name), **totals(scan, draft))
    return draft


def _disagreeing(scan: Scan, fates: Fates, claim: Claim, key: str) -> Mask:
    """Those of whom the column says that, but for any whose history a remedy has changed."""
    size, subject = len(scan.subject_labels) + 1, fates.draft.subject[fates.draft.first]
    yes, no = (
        tally(scan.subject[claim.column.where(labels.__contains__)], size)[subject] > 0
        for labels in (claim.yes, claim.no)
    )
    rows, states = scan.ledger.events_in(scan.kept)
    recorded = tally(scan.subject[rows[np.isin(states, claim.states)]], size)[subject] > 0
    began_there = np.isin(fates.draft.origin[fates.draft.first], claim.states)
    at_last = claim.column.take(fates.last_rows).where(claim.yes.__contains__)
    said = at_last & ~recorded & ~began_there if key == "undated_events" else no & ~yes
    return said & ~scan.gapped[subject]


def flag_undated(
    scan: Scan,
    column: Column,
    rows: Integers,
    lack: str,
    is_final: bool,
    may_count: bool = True,
    blocks: bool = False,
) -> str | None:
    """Only an event that ends follow-up is likely to have come at its end."""
    detail = f"The column {column.name!r} has {column.quote(rows)}, but {lack}."
    options = [*["at_end"] * may_count, "no_event", "drop_subjects"]
    best = "at_end" if may_count and is_final else "drop_subjects"
    return scan.flag("undated_events", rows, detail, options, blocks, best, column.name)


def flag_denied(
    scan: Scan, column: Column, rows: Integers, fact: str, may_undo: bool
) -> str | None:
    detail = f"The column {column.name!r} has {column.quote(rows)}, but {fact}."
    options = ["count", *["no_event"] * may_undo, "drop_subjects"]
    return scan.flag("denied_events", rows, detail, options, False, "count", column.name)
