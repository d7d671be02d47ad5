"""One row per subject, with the time at which each state was reached, read along a graph."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask
from smp_core.data.draft import Draft, time_before_start, timed, untimed
from smp_core.data.hints import in_mapping
from smp_core.data.impossible_dates import latest_real
from smp_core.data.layouts.composite import separate_deaths
from smp_core.data.layouts.wide_times import Milestones, cut_short, read_milestones
from smp_core.data.limits import MOST_STATES
from smp_core.data.scan import Scan, nothing_left, removals
from smp_core.data.states import FIRST_STATE, declared_absorbing, depths
from smp_core.data.stays import CENSORED
from smp_core.data.time_cells import latest_time, runs_until
from smp_core.errors import DataError, listing
from smp_core.text.arrows import arrow
from smp_core.text.numerals import counted


@dataclass(frozen=True)
class _Paths:
    """Where the graph takes each row of the table."""

    row: Integers  # one entry per move, in time order for each row
    origin: Integers
    destination: Integers
    start: Floats
    stop: Floats
    tied: Mask  # per row: two of its moves fall at one time
    state: Integers  # per row: where it ends, and since when
    since: Floats
    used: Mask  # per row and state: the event is one of its moves


def form_stays(scan: Scan) -> Draft:
    initial = settle_states(scan)
    times = read_milestones(scan)
    if not scan.kept.any():
        raise nothing_left()
    separate_deaths(scan, times)
    if is_guess := not scan.mapping.transitions:
        scan.mapping = replace(scan.mapping, transitions=_guess_graph(scan, times, initial))
        if not scan.mapping.transitions:
            raise DataError("No subject reaches any state. Check the time and status columns.")
    if scan.mapping.remedies.get("off_graph") == "add_arrows" and (new := _lacking(scan, times)):
        scan.mapping = replace(scan.mapping, transitions=(*scan.mapping.transitions, *new))
        added = listing(arrow(scan.mapping.shown(a), scan.mapping.shown(b)) for a, b in new)
        scan.notes.append(f"Arrows added for events that had none: {added}.")
    arrows = np.zeros((len(scan.states),) * 2, dtype=bool)
    for origin, destination in scan.mapping.transitions:
        arrows[scan.state_code(origin), scan.state_code(destination)] = True

    paths = _walk(times, arrows, initial, "in_order")
    if (tied := paths.tied & scan.kept).any():
        row = int(np.argmax(tied))
        when = times.reached[row]
        together = np.flatnonzero(np.isfinite(when) & ((when == when[:, None]).sum(axis=1) > 1))
        names = listing(repr(scan.shown(state)) for state in together.tolist())
        detail = (
            f"The subject in row {scan.table.rows[row]} reaches {names} at one time. "
            "First and last go by the graph's arrows."
        )
        remedy = scan.flag("simultaneous", np.flatnonzero(tied), detail)
        if remedy == "drop_subjects":
            scan.drop_subjects(tied, "simultaneous")
        elif remedy in ("first", "last"):
            paths = _walk(times, arrows, initial, remedy)
        elif is_guess:
            paths = _with_arrows_between_ties(scan, times, arrows, paths, initial)
    if is_guess:
        scan.notes.append(
            f"The graph, with {counted(len(scan.mapping.transitions), 'arrow')}, was guessed "
            "from the order of the events."
        )
    _account_for_other_events(scan, times, arrows, paths)
    _note_unwatched_exits(scan, times, arrows, paths)
    return _with_same_states(scan, _with_last_stays(scan, times, arrows, paths))


def _with_same_states(scan: Scan, draft: Draft) -> Draft:
    """A state can have a column for each way into it."""
    if not (same := scan.mapping.same_states):
        return draft
    codes = np.array([*(scan.state_code(same.get(x, x)) for x in scan.states), CENSORED])
    origin, destination = codes[draft.origin], codes[draft.destination]
    if (origin == destination).any():
        raise DataError(
            '"same_states" joins two states of which one leads to the other. Remove it.'
        )
    scan.notes.append(
        f"Read as one state: {listing(f'{b!r} with {a!r}' for a, b in same.items())}."
    )
    return replace(draft, origin=origin, destination=destination)


def settle_states(scan: Scan) -> int:
    mapping = scan.mapping
    known = {*mapping.state_columns} if not mapping.is_of_visits else set()
    if not {*mapping.same_states, *mapping.same_states.values()} <= known:
        raise DataError(
            'With one row per subject, "same_states" can only join exactly timed states of '
            '"state_columns". Remove the others.'
        )
    drawn = list(dict.fromkeys(state for pair in mapping.transitions for state in pair))
    timeless = [state for state in drawn if state not in mapping.state_columns]
    initial = mapping.initial_state or (timeless[0] if timeless else FIRST_STATE)
    if lacking := [repr(state) for state in timeless if state != initial]:
        raise DataError(
            f"The graph has the state {listing(lacking)}, but no column says when it is reached. "
            "Remove it from the graph, or give it one under The states and their columns"
            + in_mapping('"state_columns"')
            + "."
        )
    if drawn and not any(origin == initial for origin, _ in mapping.transitions):
        raise DataError(f"No arrow leaves {initial!r}, where every subject starts. Draw one.")
    if len(mapping.state_columns) >= MOST_STATES:
        raise DataError(f"There are more states than the limit of {MOST_STATES}. Merge some.")
    scan.mapping = replace(mapping, initial_state=initial)
    for state in initial, *mapping.state_columns:
        scan.state_code(state)
    scan.state_order = tuple(scan.states)
    return scan.state_code(initial)


def _final_states(scan: Scan, times: Milestones) -> Mask:
    """With those after which hardly anyone is followed, and nobody is known to die.

    An arrow for a few slips of the pen would have no censored stays, and so take everyone along.
    """
    declared = declared_absorbing(scan)
    if scan.mapping.absorbing is not None or len(scan.mapping.state_columns) == 1:
        return declared
    reached = np.where(np.isfinite(times.reached), times.reached, np.nan)[scan.kept]
    known = np.column_stack([reached, times.watched[scan.kept], times.end[scan.kept]])
    followed = (reached < np.fmax.reduce(known, axis=1)[:, None]).sum(axis=0)
    died = np.fmax.reduce(np.where(declared, reached, np.nan), axis=1)
    entered = np.isfinite(reached).sum(axis=0)
    ends: Mask = (entered >= 20) & (20 * followed <= entered) & ~(reached <= died[:, None]).any(0)
    return declared | ends


def _guess_graph(scan: Scan, times: Milestones, initial: int) -> tuple[tuple[str, str], ...]:
    """An arrow from each event to the subject's next; of events at one time, the last column's."""
    final = _final_states(scan, times)
    columns = np.argsort(final, kind="stable")
    reached = times.reached[scan.kept][:, columns]
    # Of the rows with one event at most, one for each state shows all that they can.
    has_event = np.isfinite(reached)
    alone = has_event.sum(axis=1) < 2
    shown = np.append(np.flatnonzero(~alone), (has_event & alone[:, None]).argmax(axis=0))
    reached = reached[shown]
    order = np.argsort(reached, axis=1, kind="stable")
    when = np.take_along_axis(reached, order, axis=1)
    counts = np.isfinite(when)
    counts[:, :-1] &= when[:, :-1] != when[:, 1:]
    pairs = set()
    for path in pd.DataFrame(np.where(counts, columns[order], -1)).drop_duplicates().to_numpy():
        for origin, destination in pairwise([initial, *path[path >= 0].tolist()]):
            if final[origin]:
                break
            pairs.add((origin, destination))
    return tuple((scan.states[a], scan.states[b]) for a, b in sorted(pairs) if a != b)


def _lacking(scan: Scan, times: Milestones) -> list[tuple[str, str]]:
    """The arrows that the events show and the graph lacks, but none out of its absorbing states."""
    drawn = scan.mapping.transitions
    ends = {to for _, to in drawn} - {origin for origin, _ in drawn}
    shown = _guess_graph(scan, times, scan.state_code(scan.mapping.initial_state or FIRST_STATE))
    return [pair for pair in shown if pair not in drawn and pair[0] not in ends]


def _walk(times: Milestones, arrows: Mask, initial: int, ties: str) -> _Paths:
    """From each state, the next is the earliest reached among those it has an arrow to."""
    count, size = times.reached.shape
    # Among tied states, those nearer the start come first, and then those of earlier columns.
    rank = depths(arrows) * size + np.arange(size)
    preference = -rank if ties == "last" else rank
    state, since = np.full(count, initial), times.start.copy()
    used, tied = np.zeros_like(times.reached, dtype=bool), np.zeros(count, dtype=bool)
    transitions: list[tuple[Integers, Integers, Integers, Floats, Floats]] = []
    rows: Integers = np.flatnonzero(np.isfinite(times.reached).any(axis=1))
    while len(rows) or not transitions:
        reached, now = times.reached[rows], since[rows, None]
        ahead = reached > now if transitions and ties == "first" else reached >= now
        reached = np.where(arrows[state[rows]] & ~used[rows] & ahead, reached, np.inf)
        soonest = reached.min(axis=1)
        moving = np.isfinite(soonest)
        rows, soonest = rows[moving], soonest[moving]
        earliest = reached[moving] == soonest[:, None]
        tied[rows] |= (earliest.sum(axis=1) > 1) | ((soonest == since[rows]) & bool(transitions))
        to = np.where(earliest, preference, np.inf).argmin(axis=1)
        transitions.append((rows, state[rows], to, since[rows], soonest))
        state[rows], since[rows], used[rows, to] = to, soonest, True
        rows = rows[arrows[to].any(axis=1)]
    row, origin, destination, start, stop = (
        np.concatenate(x) for x in zip(*transitions, strict=True)
    )
    return _Paths(row, origin, destination, start, stop, tied, state, since, used)


def _with_arrows_between_ties(
    scan: Scan, times: Milestones, arrows: Mask, paths: _Paths, initial: int
) -> _Paths:
    """Adds to `arrows` any that tied events need to be taken in order, and no one else shows."""
    final = _final_states(scan, times)
    while True:
        at_once = times.reached[paths.row] == paths.stop[:, None]
        skipped = at_once & ~paths.used[paths.row] & (paths.tied & scan.kept)[paths.row, None]
        steps, states = np.nonzero(skipped)
        pairs = zip(paths.destination[steps].tolist(), states.tolist(), strict=True)
        wanted = {(b, a) if final[a] else (a, b) for a, b in pairs if not (final[a] and final[b])}
        if not (new := sorted(pair for pair in wanted if not arrows[pair])):
            return paths
        arrows[tuple(zip(*new, strict=True))] = True
        added = ((scan.states[a], scan.states[b]) for a, b in new)
        scan.mapping = replace(scan.mapping, transitions=(*scan.mapping.transitions, *added))
        paths = _walk(times, arrows, initial, "in_order")


def _account_for_other_events(scan: Scan, times: Milestones, arrows: Mask, paths: _Paths) -> None:
    """Every event that is not a move is part of one, follows the end, or has no arrow."""
    unused = np.isfinite(times.reached) & ~paths.used
    if not unused.any():
        return
    with_transition = np.zeros_like(unused)
    np.logical_or.at(with_transition, paths.row, times.reached[paths.row] == paths.stop[:, None])
    too_late = (arrows.sum(axis=1) == 0)[paths.state, None] & (times.reached > paths.since[:, None])

    def columns(events: Mask) -> str:
        states = np.flatnonzero(events[scan.kept].any(axis=0))
        return listing(repr(scan.mapping.state_columns[scan.states[s]].time) for s in states)

    if count := scan.count(
        np.nonzero((merged := unused & with_transition) & scan.kept[:, None])[0]
    ):
        scan.notes.append(
            f"{count:,} events in {columns(merged)} fall at the very time of a transition to "
            "another state and are taken as part of it."
        )
    astray = unused & ~with_transition & ~too_late
    detail = f"The event in {columns(astray)} finds the subject in a state with no arrow to it."
    if (rows := astray.any(axis=1) & scan.kept).any():
        remedies = () if _lacking(scan, times) else ("ignore", "drop_subjects")
        scan.screen("off_graph", rows, f"{detail} Draw the arrow, or choose a remedy.", remedies)
        scan.forgo_events("off_graph", *np.nonzero(astray))
    dead = declared_absorbing(scan)[paths.state, None]
    for late, blocks in (unused & too_late & dead, True), (unused & too_late & ~dead, False):
        detail = f"The event in {columns(late)} follows a state that no arrow leaves: it is unused."
        options = ["drop_rows", "drop_subjects"]
        if (rows := late.any(axis=1) & scan.kept).any():
            remedy = scan.flag("after_absorbing", np.flatnonzero(rows), detail, options, blocks)
            if remedy == "drop_subjects":
                scan.drop_subjects(rows, "after_absorbing")
            scan.forgo_events("after_absorbing", *np.nonzero(late))


def _note_unwatched_exits(scan: Scan, times: Milestones, arrows: Mask, paths: _Paths) -> None:
    """Deaths are often known from a register long after the last check for a relapse."""
    if len(scan.mapping.state_columns) == 1:
        return
    watched = times.watched[paths.row]
    lapsed = arrows[paths.origin] & (watched > paths.start[:, None])
    lapsed &= (watched < paths.stop[:, None]) & scan.kept[paths.row, None]
    if count := scan.count(paths.row[lapsed.any(axis=1)]):
        states = listing(repr(scan.shown(s)) for s in np.flatnonzero(lapsed.any(axis=0)).tolist())
        scan.notes.append(
            f"In {counted(count, 'stay')}, follow-up for {states} ends before the transition to "
            "another state. The subject is taken to have stayed in the same state until then."
        )


def _without_end_column(
    scan: Scan, times: Milestones, paths: _Paths, exits: Mask, end: Floats
) -> Floats:
    """If no follow-up has an end, leaving out those without would keep only the events."""
    waiting = (exits & np.isinf(times.reached)).any(axis=1) & scan.kept
    end = np.where(np.isnan(end) & ~waiting, paths.since, end)
    if not waiting.any() or not np.isnan(end[waiting]).all():
        return end
    detail = "Nothing says when follow-up ended for the subjects who still await an event."
    if scan.has_dates:
        latest = latest_real(scan, [times.start, times.reached])
        return np.where(waiting, latest, end) if runs_until(scan, waiting, detail, latest) else end
    if scan.given.state_columns and "bad_times" in scan.mapping.remedies:
        return end
    raise DataError(
        f"{detail} Choose a column for the end of follow-up" + in_mapping('"columns": "end"') + "."
    )


def _with_last_stays(scan: Scan, times: Milestones, arrows: Mask, paths: _Paths) -> Draft:
    """Add a censored stay for each subject who ends in a state that can be left."""
    exits = arrows.T.take(paths.state, axis=1).T
    watched = np.where(exits & (times.watched > paths.since[:, None]), times.watched, np.nan)
    end = np.where(np.isnan(times.end), np.fmin.reduce(watched, axis=1), times.end)
    end = np.where(np.isnan(end), np.fmax.reduce(times.watched, axis=1), end)
    ignored = (times.reached == paths.since[:, None]) & ~paths.used  # a tie, which ends follow-up
    at_risk = exits.any(axis=1)
    ends_there = np.isnan(end) & ignored.any(axis=1)
    end = np.where(ends_there, paths.since, end)
    if count := scan.count(ends_there & at_risk & scan.kept):
        scan.notes.append(
            f"For {counted(count, 'subject')}, nothing is recorded after two events at one time. "
            "Follow-up is taken to end there."
        )
    end_column = scan.optional("end")
    if not end_column:
        end = _without_end_column(scan, times, paths, exits, end)
    detail = (
        f"The column {end_column.name!r} does not say when follow-up ended."
        if end_column
        else "Nothing says when follow-up ended. Choose a column for the end of follow-up."
    )
    if (endless := at_risk & np.isnan(end) & scan.kept).any():
        latest = latest_real(scan, [times.start, times.end, times.reached, times.watched])
        detail += f" {latest_time(scan, latest)}"
        options = [*removals(rows_may_go=False), "not_yet"]
        remedy = scan.flag("bad_times", np.flatnonzero(endless), detail, options)
        if remedy == "truncate":
            cut_short(scan, times, "bad_times", endless, endless & ~paths.used.any(axis=1))
        elif remedy == "not_yet":
            end = np.where(endless, latest, end)
        else:
            scan.drop_subjects(endless, "bad_times")
    if end_column and (count := scan.count(scan.kept & (times.end < paths.since))):
        scan.notes.append(
            f"{count:,} subjects have an event after their {end_column.name!r}. It is counted."
        )
    end = np.fmax(end, paths.since)
    last = np.flatnonzero(at_risk & ((end > paths.since) | ~paths.used.any(axis=1)))
    row = np.append(paths.row, last)
    order = np.argsort(scan.subject[row], kind="stable")
    order = order[scan.kept[row[order]]]
    origin = np.append(paths.origin, paths.state[last])[order]
    destination = np.append(paths.destination, np.full(len(last), CENSORED))[order]
    start = np.append(paths.start, paths.since[last])[order]
    stop = np.append(paths.stop, end[last])[order]
    draft = untimed(scan, row[order], origin, destination)
    spent = time_before_start(scan, draft, start, blocks="start" not in scan.given.columns)
    return timed(scan, draft, start, stop, spent)
