"""Where to put the states: in columns from first to last, or on a ring if there are many."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from smp_core.graph.boxes import Points, gap, half_size
from smp_core.model import Pair

_Links = NDArray[np.intp]  # one row per pair of joined states
_MOST_COLUMNS = _MOST_PER_COLUMN = 6
_LEAST_HEIGHT = 190
_ATTEMPTS = 10


def lay_out(names: Sequence[str], transitions: Sequence[Pair]) -> list[complex]:
    """The centre of each state. The same graph always gets the same places."""
    if not names:
        return []
    arrows = [(names.index(origin), names.index(to)) for origin, to in transitions]
    links = np.array(sorted({tuple(sorted(pair)) for pair in arrows}), np.intp).reshape(-1, 2)
    halves = np.array([half_size(name) for name in names])
    columns = _columns(len(names), arrows) if arrows else np.arange(len(names))
    crowded = columns.max() >= _MOST_COLUMNS or np.bincount(columns).max() > _MOST_PER_COLUMN
    tangled = len(arrows) > 2.6 * len(names)
    if crowded or tangled:
        return list(_ring(np.argsort(columns, kind="stable"), links, halves))
    return list(_in_columns(columns, links, halves))


def free_place(taken: Sequence[complex]) -> complex:
    """A place for one more state: at the right of the drawing and clear of the others."""
    if not taken:
        return 0j
    points = np.array(taken)
    rows = np.linspace(points.imag.min(), max(points.imag.max(), points.imag.min() + 150), 3)
    places = np.concatenate([points.real.max() + shift + 1j * rows for shift in (0, 200)])
    clear = gap(places[:, None], points, 170 + 80j).min(axis=1) >= 0
    return complex(places[np.argmax(clear)])


def _columns(size: int, arrows: list[tuple[int, int]]) -> NDArray[np.intp]:
    """The longest path to each state once cycles are cut; final states share the last column."""
    exits = [[to for origin, to in arrows if origin == state] for state in range(size)]
    entered = {to for _, to in arrows}
    seen: set[int] = set()
    order: list[int] = []

    def visit(state: int) -> None:
        if state not in seen:
            seen.add(state)
            for to in exits[state]:
                visit(to)
            order.insert(0, state)

    for state in sorted(range(size), key=entered.__contains__):
        visit(state)
    columns = np.zeros(size, np.intp)
    for position, state in enumerate(order):
        for to in set(exits[state]).intersection(order[position:]):
            columns[to] = max(columns[to], columns[state] + 1)
    columns[[not leaving for leaving in exits]] = columns.max()
    return columns


def _in_columns(columns: NDArray[np.intp], links: _Links, halves: Points) -> Points:
    spacing = 2 * halves.real.max() + (150 if columns.max() < 3 else 110)
    busy = len(links) >= 9
    step = halves.imag.max() + (24 if busy else 15)  # half a row, so that columns can be staggered
    slots = max(5, 2 * int(np.bincount(columns).max()) + (3 if busy else 1))
    # With many arrows, those into the last column need room to fan out.
    x = spacing * (columns + (0.4 if busy else 0) * (columns == columns.max()))
    random = np.random.default_rng(0)
    attempts = []
    for attempt in range(_ATTEMPTS if 3 < len(columns) <= 10 else 4):
        rows = np.zeros(len(columns), np.intp)
        for column in np.unique(columns):
            members = np.flatnonzero(columns == column)
            centred = slots // 2 - len(members) + 1 + 2 * np.arange(len(members))
            shuffled = 2 * random.permutation(slots // 2 + 1)[: len(members)]
            spread = (
                np.linspace(0, slots - 1, len(members)).round() if len(members) > 1 else centred
            )
            rows[members] = (centred, spread, shuffled)[min(attempt, 2)]
        attempts.append(_improved(rows, slots, x, step, links, halves))
    rows = min(attempts, key=lambda found: round(found[0], 6))[1]
    stretched = max(step, _LEAST_HEIGHT / max(int(np.ptp(rows)), 1))
    return np.asarray(x + 1j * stretched * (rows - rows.min()), complex)


def _improved(
    rows: NDArray[np.intp],
    slots: int,
    x: NDArray[np.float64],
    step: float,
    links: _Links,
    halves: Points,
) -> tuple[float, NDArray[np.intp]]:
    """Move one state at a time to its best row until no move helps."""
    best, before = np.inf, None
    while best != before:
        before = best
        for state in np.argsort(np.abs(x - x.mean()), kind="stable"):
            trials = np.tile(rows, (slots, 1))
            trials[:, state] = np.arange(slots)
            costs = _untidiness(x + 1j * step * trials, links, halves)
            if costs.min() < best - 1e-9:
                best, rows = float(costs.min()), trials[np.argmin(costs)]
    return best, rows


def _untidiness(places: Points, links: _Links, halves: Points) -> NDArray[np.float64]:
    """The cost of each row of `places`, with straight arrows."""
    size = len(halves)
    apart = gap(places[:, :, None], places[:, None, :], halves[:, None] + halves)
    overlaps = (apart < 20).sum(axis=(1, 2)) - size

    start, run = places[:, links[:, 0]], places[:, links[:, 1]] - places[:, links[:, 0]]
    along = start[..., None] + run[..., None] * np.linspace(0.08, 0.92, 15)
    clearance = gap(along[..., None], places[:, None, None, :], halves).min(axis=2)
    bystander = (links[:, :, None] != np.arange(size)).all(axis=1)
    grazes = (np.clip((24 - clearance) / 24, 0, 1.5) * bystander).sum(axis=(1, 2))

    def side(point: Points) -> NDArray[np.float64]:
        return np.asarray((run[:, :, None].conj() * (point[:, None, :] - start[:, :, None])).imag)

    straddles = side(start) * side(start + run) < -1e-3
    crossings = (straddles & straddles.transpose(0, 2, 1)).sum(axis=(1, 2)) / 2
    # An arrow that skips a column looks best level, as the base of a triangle.
    skips = np.abs(run.real) > 1.5 * np.abs(run.real).min(initial=np.inf)
    slopes = ((run.imag / 200) ** 2 + 0.2 * (skips & (run.imag != 0))).sum(axis=1)
    meet = (links[:, None, :] == links).any(axis=2)  # both leave, or both enter, one state
    angles = np.abs(np.angle(run[:, :, None] * run[:, None, :].conj()))
    shared = np.triu(meet, 1)
    slivers = (np.clip(1 - angles / 0.2, 0, None) * shared).sum(axis=(1, 2))
    return np.asarray(1000 * overlaps + 8 * grazes + 2 * slivers + crossings / 2 + slopes / 3)


def _ring(order: NDArray[np.intp], links: _Links, halves: Points) -> Points:
    """Clockwise from the left. A state that most others lead to, such as death, goes inside."""
    degrees = np.bincount(links.ravel(), minlength=len(order))
    hub = int(degrees.argmax())
    if degrees[hub] >= max(len(order) / 2, 2 * np.median(degrees)):
        order = order[order != hub]
    angles = np.linspace(np.pi, 3 * np.pi, 721)
    ellipse = np.cos(angles) + 0.45j * np.sin(angles)
    room = 2 * complex(halves.real.max(), halves.imag.max()) + (80 + 65j)
    steps = np.diff(ellipse)
    walked = np.cumsum([0, *np.hypot(steps.real / room.real, steps.imag / room.imag)])
    stops = np.interp(np.arange(len(order)) / len(order), walked / walked[-1], ellipse)
    places = np.zeros(len(halves), complex)
    places[order] = stops * max(len(order) / walked[-1], 1.8 * room.real)
    return places
