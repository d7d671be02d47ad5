"""A remedy is tried before it is recommended, and is not if it would bias the answer."""

from dataclasses import replace

import numpy as np
from scipy import special

from smp_core.common.arrays import Integers, Mask
from smp_core.data.attempt import Attempt, attempt
from smp_core.data.capabilities import Feature
from smp_core.data.cells.table import BLANK, Table, tally
from smp_core.data.findings import Finding
from smp_core.data.ledger import Loss
from smp_core.data.mapping import DataMapping
from smp_core.data.scan import Scan
from smp_core.data.stays import CENSORED
from smp_core.text.numerals import counted

_FEW = 0.05  # of the subjects, or of one state's events
_SOME = 0.1  # where nothing could keep them, or a small file has just two
_LEVEL = 0.01  # for those removed to differ in outcome from those who stay
_TAKE_AWAY = ("truncate", "drop_rows", "drop_subjects")
_CENSOR = ("no_event", "ignore")
_ADD = ("carry_forward", "at_end", "in_order")
# To try when the first choice fails, since they keep to what the file says.
_FALLBACKS = ("carry_forward", "last", "truncate", "drop_subjects")
_FEWEST_TO_COMPARE = 20


def with_tried_recommendations(
    table: Table, mapping: DataMapping, base: Attempt
) -> tuple[Finding, ...]:
    kinds: dict[str, list[Finding]] = {}
    for finding in base.findings:
        if finding.remedy is None and (finding.awaits_answer or finding.key == "duplicates"):
            kinds.setdefault(finding.remedy_key, []).append(finding)
    advice = {key: _advice(table, mapping, base, alike) for key, alike in kinds.items()}
    return tuple(
        replace(f, recommended=advice[f.remedy_key][0], objections=advice[f.remedy_key][1])
        if f.remedy_key in advice
        else f
        for f in base.findings
    )


def _advice(
    table: Table, mapping: DataMapping, base: Attempt, alike: list[Finding]
) -> tuple[str, dict[str, str]]:
    """The first remedy to which nothing can be objected, and the objections to those before it."""
    first, objections = alike[0], dict[str, str]()
    if first.key == "missing_covariates" or first.recommended not in (*_TAKE_AWAY, *_CENSOR, *_ADD):
        return first.recommended, {}
    others = [x for x in _FALLBACKS if x in first.options and x != first.recommended]
    for remedy in first.recommended, *others:
        was_applied = remedy == first.recommended and all(
            f.blocks and f.recommended == remedy for f in base.scan.findings if f.key == first.key
        )
        tried = mapping.with_entry("remedies", first.remedy_key, remedy)
        trial = base if was_applied else attempt(table, tried)
        scan = trial.scan
        if not scan.ledger.entries:
            return remedy, objections
        loss = scan.ledger.loss(first.remedy_key, scan.subject, len(scan.states))
        faulty = np.isin(scan.table.rows, np.concatenate([finding.rows for finding in alike]))
        if objection := _objection(trial, first, remedy, loss, faulty):
            objections[remedy] = objection
        elif remedy == "truncate" and not loss.cut_short and not loss.events.any():
            whole = loss.removed.any() and "drop_subjects" in first.options
            return "drop_subjects" if whole else remedy, objections
        else:
            return remedy, objections
    return "", objections


def _objection(trial: Attempt, finding: Finding, remedy: str, loss: Loss, faulty: Mask) -> str:
    """The end of a sentence that begins with the remedy."""
    scan, lost = trial.scan, int(loss.events.sum())
    if remedy in _CENSOR and lost:
        return f"turns {counted(lost, 'event')} into censoring"
    bridges = remedy == "drop_rows" and scan.mapping.layout == "events" and finding.blocks
    if (remedy in _ADD or bridges) and (invented := _invented(trial, faulty, remedy == "in_order")):
        return f"invents a transition {invented}, which no other subject makes"
    if remedy == "last" or (finding.key == "duplicates" and scan.only_copies):
        return ""
    return _against_removing(scan, loss) or _against_cutting(scan, finding, loss, faulty)


def _against_removing(scan: Scan, loss: Loss) -> str:
    size, counts = len(loss.removed), scan.ledger.copies
    copies = np.ones(size, dtype=int) if counts is None else counts[:size]
    removed, subjects = int(copies @ loss.removed), int(copies.sum())
    if removed <= 1:
        return ""
    rows, states = scan.ledger.events_in(np.ones(len(scan.table), dtype=bool))
    said = f"leaves out {removed:,} of {counted(subjects, 'subject')}"
    if loss.cut_short:
        said += f" and cuts short {loss.cut_short:,},"
    each = [(repr(scan.shown(state)), states == state) for state in np.unique(states).tolist()]
    if len(each) > 1:
        each.append(("an event", np.ones(len(rows), dtype=bool)))
    # Those without a start were never at risk, whatever became of them: nothing could keep them.
    is_forced = scan.unstarted is not None and scan.unstarted[loss.removed[scan.subject]].all()
    for name, own in [] if is_forced else each:
        had = tally(scan.subject[rows[own]], size) > 0
        if _chance(had, loss.removed, copies) < _LEVEL / len(each):
            theirs, others = (
                f"{100 * np.average(had[x], weights=copies[x]):.0f}"
                for x in (loss.removed, ~loss.removed)
            )
            return (
                f"{said} by their outcome: {theirs} in 100 of them reach {name}, against {others}"
            )
    return (
        said.rstrip(",")
        if removed > (_SOME if is_forced or removed == 2 else _FEW) * subjects
        else ""
    )


def _against_cutting(scan: Scan, finding: Finding, loss: Loss, faulty: Mask) -> str:
    """Censoring at random loses events but biases nothing. Censoring just before an event does."""
    rows, states = scan.ledger.events_in(np.ones(len(scan.table), dtype=bool))
    recorded = scan.ledger.tally(scan.subject[rows], states, len(loss.events))
    named, counts = scan.subject != BLANK, scan.ledger.copies
    copies = np.ones(len(named), dtype=int) if counts is None else counts[scan.subject]
    for state in np.flatnonzero(loss.events > np.maximum(_FEW * recorded, 2)).tolist():
        had = scan.marked(rows[states == state])
        more_often = (copies @ (had & faulty)) / (copies @ had) > (copies @ faulty) / copies.sum()
        by_outcome = more_often and _chance(had[named], faulty[named], copies[named]) < _LEVEL
        is_random = (
            finding.key in ("missing_values", "bad_times", "broken_paths") and not by_outcome
        )
        if not is_random or 2 * loss.events[state] > recorded[state]:
            events = f"{loss.events[state]:,} of the {recorded[state]:,} events"
            return f"loses {events} that lead to {scan.shown(state)!r}"
    return ""


def _chance(had: Mask, chosen: Mask, copies: Integers) -> float:
    """Fisher's exact test: of so uneven a share among the chosen, were they drawn at random."""
    total, marked, drawn, both = (int(copies[x].sum()) for x in (..., had, chosen, had & chosen))
    possible = np.arange(max(0, drawn + marked - total), min(drawn, marked) + 1)
    counts = possible, marked - possible, drawn - possible, total - marked - drawn + possible
    chances = special.softmax(-sum(special.gammaln(count + 1) for count in counts))
    seen = chances[both - possible[0]]
    return float(chances[chances <= seen * (1 + 1e-9)].sum())


def _invented(trial: Attempt, faulty: Mask, of_ties: bool) -> str:
    """A transition that only the remedy's own subjects make, though many others could.

    Tied events are both in the file, so their order invents only a way out of a final state.
    """
    stays, scan = trial.stays, trial.scan
    if stays is None or not stays.supports(Feature.DIRECT_TRANSITIONS) or stays.file_rows is None:
        return ""
    touched = np.isin(stays.file_rows, scan.table.rows[scan.of_subjects(faulty)])
    ended, size = stays.destination != CENSORED, len(stays.states)
    pairs = stays.origin * size + stays.destination
    for pair in np.setdiff1d(pairs[ended & touched], pairs[ended & ~touched]).tolist():
        origin, to = divmod(pair, size)
        if of_ties and (~touched & (stays.origin == origin)).any():
            continue
        could = stays.count(~touched & ((stays.origin == origin) | (stays.destination == origin)))
        if could >= _FEWEST_TO_COMPARE and (~touched & (stays.destination == to)).any():
            return f"from {stays.states[origin]!r} to {stays.states[to]!r}"
    return ""
