"""The paths that subjects took through the states, and how many took each."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from smp_core.assessment.observation.groups import Groups
from smp_core.common.arrays import Floats, Integers
from smp_core.data.stays import CENSORED, Stays

# The steps of a path that are not states. Follow-up ends with CENSORED.
GAP, MORE, _NOTHING = -2, -3, -4
STEP_TITLES = {CENSORED: "(censored)", GAP: "(not observed)", MORE: "(and so on)"}
MOST_STEPS = 12

Route = tuple[int, ...]  # indices into the states, and keys of STEP_TITLES


@dataclass(frozen=True, eq=False)
class Routes:
    """The distinct paths, commonest first. One longer than `MOST_STEPS` ends with MORE."""

    states: tuple[str, ...]
    groups: tuple[str, ...]
    steps: Integers  # (paths, steps), padded
    counts: Integers  # (paths, groups)
    weights: Floats  # as `counts`, but for sampling weights
    of_subject: Integers

    def route(self, index: int) -> Route:
        return tuple(step for step in self.steps[index].tolist() if step != _NOTHING)

    def title(self, step: int) -> str:
        return STEP_TITLES.get(step) or self.states[step]

    def flows(self, depth: int, group: str | None = None) -> dict[tuple[int, int, int], float]:
        """Weights by the number of a step, up to `depth`, and by what it leads from and to."""
        weights = (
            self.weights.sum(1) if group is None else self.weights[:, self.groups.index(group)]
        )
        openings, which = np.unique(self.steps[:, : depth + 1], axis=0, return_inverse=True)
        flows = defaultdict[tuple[int, int, int], float](float)
        for steps, count in zip(openings.tolist(), np.bincount(which, weights), strict=True):
            for number, step in enumerate(steps[1:]):
                if count and step != _NOTHING:
                    flows[number, steps[number], step] += float(count)
        return dict(flows)


def routes_of(stays: Stays, groups: Groups) -> Routes:
    subject, step = _steps(stays)
    number = np.arange(len(step)) - np.flatnonzero(np.diff(subject, prepend=-1))[subject]
    width = min(int(number.max()), MOST_STEPS) + 1
    paths = np.full((subject[-1] + 1, width), _NOTHING, dtype=np.int16)
    paths[subject[number < width], number[number < width]] = step[number < width]
    paths[subject[number >= width], -1] = MORE
    # As one string of bytes each, which sorts far faster than rows do.
    packed = paths.view(f"V{paths.itemsize * width}").ravel()
    _, firsts, which = np.unique(packed, return_index=True, return_inverse=True)
    first = stays.first_of_subject
    order = np.argsort(-np.bincount(which, stays.weight[first]), kind="stable")
    of_subject, size = np.argsort(order)[which], len(groups.labels)
    cells = of_subject * size + groups.of_row[first]
    counts, weights = (
        np.bincount(cells, each[first], len(order) * size).reshape(-1, size).astype(float)
        for each in (stays.copies, stays.weight)
    )
    steps = paths[firsts[order]]
    return Routes(stays.states, groups.labels, steps, counts.astype(int), weights, of_subject)


def _steps(stays: Stays) -> tuple[Integers, Integers]:
    """Every subject's number and steps, in order. A gap is never shown as a transition."""
    whole = ~stays.continues
    subject = stays.subject_number[whole]
    origin, destination = stays.origin[whole], stays.destination[whole]
    last = np.diff(subject, append=-1) != 0
    joined = ~last & (destination == np.roll(origin, -1))
    absorbed = (destination != CENSORED) & ~np.isin(destination, np.unique(origin))
    arrival = np.where(joined | (destination == CENSORED), _NOTHING, destination)
    then = np.select([joined, ~last, ~absorbed], [_NOTHING, GAP, CENSORED], _NOTHING)
    steps = np.column_stack([origin, arrival, then]).ravel()
    return subject.repeat(3)[steps != _NOTHING], steps[steps != _NOTHING]
