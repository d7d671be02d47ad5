"""The renewal equation of some subjects, e_j(t) = Σ_i ∫ e_i(u) q_ij(u, t) du, as a `Flow`.

A slot holds the chance of all that has been seen so far, jointly with one of:

- an entry to a state at a node of a gap;
- an entry at a known time: a first visit, or an exact state;
- such an entry, and the stay still going on at a later visit.

Only what the graph and the visits allow gets a slot. So a state that cannot be returned to costs
next to nothing while it lasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Integers, Mask, spans_of
from smp_core.execution import progress
from smp_core.fitting.likelihoods.visits.flow import CARRIED, CLOSING, INSIDE, NOWHERE, PARTS, Flow
from smp_core.fitting.likelihoods.visits.gaps import NO_ENTRY, Gaps
from smp_core.fitting.likelihoods.visits.rules import Rule
from smp_core.fitting.likelihoods.visits.stays import StayPoints, StayTerms, Tables, summed_to
from smp_core.fitting.likelihoods.visits.tables import Grid
from smp_core.process.process import Process


@dataclass(frozen=True, eq=False)
class _Links:
    """Links whose weights are linear in one exit's density, or are the survival."""

    exit_: int | None
    shape: tuple[int, ...]
    over_points: Floats | None = None  # times the gap's length; None: the last point alone
    over_entries: Floats | None = None

    def weights(self, terms: StayTerms, length: Floats) -> Floats:
        if self.exit_ is None:
            return terms.survival
        density = terms.densities[self.exit_]
        if self.over_points is not None:
            return self.over_points @ density * length
        if self.over_entries is None:
            return density[:, -1:]
        return (self.over_entries @ density[:, -1])[:, None]

    def by_density(self, by_weight: Floats, shape: tuple[int, ...], length: Floats) -> Floats:
        if self.over_points is not None:
            return summed_to(self.over_points.mT @ (by_weight * length), shape)
        found, last = np.zeros(shape), by_weight[:, 0]
        found[:, -1] = last if self.over_entries is None else self.over_entries.T @ last
        return found


_Group = tuple[StayPoints, Integers, list[_Links]]  # stays, their gaps, and their links


class Network:
    def __init__(self, process: Process, gaps: Gaps, rule: Rule, grids: Mapping[str, Grid]) -> None:
        self._process, self._gaps, self._rule, self._grids = process, gaps, rule, grids
        self._groups: list[_Group] = []
        self._links: list[list[Integers]] = [[], [], []]
        self._n_slots = NOWHERE + 1
        sizes = len(rule.nodes) * gaps.entered.sum(axis=1)
        systems = (self._n_slots + np.cumsum(sizes) - sizes, sizes, gaps.rank)
        self._entries = self._slots(gaps.entered.ravel(), len(rule.nodes))
        self._entries = self._entries.reshape(-1, *gaps.entered.shape)
        (self._exact,) = self._slots(gaps.enters != NO_ENTRY, 1)
        (initial,) = self._slots(gaps.first, 1)
        self._initial = initial[gaps.first]
        self._known = np.where(gaps.first, initial, np.roll(self._exact, 1))
        self._final: list[tuple[Integers, Integers]] = []  # slots, and their subjects
        self._finish(self._exact[None], np.arange(len(gaps)))
        for state in range(len(process.states)):
            self._add_state(state)
        self._flow = Flow([np.concatenate(each) for each in self._links], self._n_slots, systems)
        self._last, self._owner = map(np.concatenate, zip(*self._final, strict=True))
        del self._links, self._final

    @property
    def n_points(self) -> int:
        return sum(int(np.prod(points.shape)) for points, _, _ in self._groups)

    def evaluate(self, parameters: Floats, tables: Tables, scores: bool) -> tuple[Floats, Floats]:
        """Each subject's log-likelihood and, if wanted, its gradient (parameters, subjects)."""
        progress.spent(self.n_points)
        gaps, weights, kept = self._gaps, [], []
        for points, gap, links in self._groups:
            wanted = [each.exit_ for each in links if each.exit_ is not None]
            terms = points.terms(parameters, tables, wanted)
            weights += [each.weights(terms, gaps.length[gap]).ravel() for each in links]
            kept.append(terms)
        flat, found = np.concatenate(weights), np.zeros((len(parameters), gaps.n_subjects))
        masses = self._flow.spread(flat, self._initial, np.ones(1), backward=False)
        chance = np.bincount(self._owner, masses[self._last], gaps.n_subjects)
        if not scores or not (chance > 0).all():
            return np.log(chance), found
        worth = self._flow.spread(flat, self._last, 1 / chance[self._owner], backward=True)
        by_weight = self._flow.by_weight(masses, worth)
        spans = iter(spans_of([len(each) for each in weights]))
        for (points, gap, links), terms in zip(self._groups, kept, strict=True):
            by_density = {}
            by_survival: Floats = np.zeros((1, 1, 1))
            for each in links:
                own = by_weight[next(spans)].reshape(each.shape)
                if each.exit_ is None:
                    by_survival = own
                else:
                    by_density[each.exit_] = each.by_density(own, points.shape, gaps.length[gap])
            by_item = np.zeros((len(parameters), len(gap)))
            points.scores(terms, tables, by_density, by_survival, by_item)
            for k in np.flatnonzero(by_item.any(axis=1)):
                found[k] += np.bincount(gaps.subject[gap], by_item[k], gaps.n_subjects)
        return np.log(chance), found

    def _slots(self, wanted: Mask, each: int) -> Integers:
        """New slots, (each, len(wanted)), with NOWHERE for the unwanted."""
        slots = self._n_slots + each * (np.cumsum(wanted) - 1) + np.arange(each)[:, None]
        self._n_slots += each * int(wanted.sum())
        return np.where(wanted, slots, NOWHERE)

    def _finish(self, slots: Integers, gap: Integers) -> None:
        final = self._gaps.last[gap] & (slots[0] != NOWHERE)
        owners = np.tile(self._gaps.subject[gap[final]], len(slots))
        self._final.append((slots[:, final].ravel(), owners))

    def _add_state(self, state: int) -> None:
        gaps, rule = self._gaps, self._rule
        lasts = gaps.ending[:, state] & (gaps.enters == NO_ENTRY)
        goes_on = lasts & ~gaps.last
        # The last gap that a stay can reach if it is going on when each gap opens.
        stops = np.where(goes_on, len(gaps), np.arange(len(gaps)))
        reach = np.minimum.accumulate(stops[::-1])[::-1]

        known = np.flatnonzero(gaps.opening[:, state] & (self._known != NOWHERE))
        self._carry(state, known, self._known[None, known], np.zeros((1, len(known))), reach, lasts)

        unseen = np.flatnonzero(gaps.entered[:, state])
        self._add_inside(state, unseen)
        self._add_exact_ends(state, unseen[gaps.enters[unseen] != NO_ENTRY])
        own = unseen[lasts[unseen]]
        alive = self._slots(lasts[own], len(rule.nodes))
        self._finish(alive, own)
        rest = (1 - rule.nodes)[:, None] * np.array([0.0, 1.0])
        if group := self._begun_inside(state, own, rule.nodes, rest):
            self._link(group, None, self._entries[:, None, own, state], alive[:, None], CLOSING)
        on = goes_on[own]
        ago = (1 - rule.nodes)[:, None] * gaps.length[own[on]]
        self._carry(state, own[on] + 1, alive[:, on], ago, reach, lasts)

    def _carry(
        self, state: int, gap: Integers, slots: Integers, ago: Floats, reach: Integers, lasts: Mask
    ) -> None:
        """Follow stays that are going on when `gap` opens, having begun `ago`, through every gap
        that they can reach.
        """
        if not len(gap):
            return
        gaps, rule, counts = self._gaps, self._rule, reach[gap] - gap + 1
        stay = np.repeat(np.arange(len(gap)), counts)
        steps = np.arange(len(stay)) - (np.cumsum(counts) - counts)[stay]
        opened, gap = gaps.start[gap][stay], gap[stay] + steps
        entry, ago = opened - ago[:, stay], ago[:, stay] + (gaps.start[gap] - opened)
        alive = self._slots(lasts[gap], len(slots))
        self._finish(alive, gap)
        source = np.where(steps == 0, slots[:, stay], np.roll(alive, 1, axis=1))
        branches, fresh = self._branches(state, gap), ago[0] == 0
        for chosen, inner, weights in (
            (branches & fresh, rule.fine, rule.from_start),
            (branches & ~fresh, rule.nodes, rule.weights),
            (~branches, np.empty(0), None),
        ):
            if not chosen.any():
                continue
            own, giver = gap[chosen], source[:, None, chosen]
            since = np.concatenate([[0], inner, [1]])[None, :, None] * gaps.length[own]
            times = entry[:, None, chosen], ago[:, None, chosen] + since, gaps.start[own] + since
            group = self._group(state, own, times)
            self._link(group, None, giver, alive[:, None, chosen], CARRIED)
            if weights is not None:
                self._link_entries(group, giver, np.pad(weights, [(0, 0), (0, 0), (1, 1)]), CARRIED)
            self._link_exact(group, giver, CARRIED)

    def _add_inside(self, state: int, gap: Integers) -> None:
        rule, gap = self._rule, gap[self._branches(state, gap)]
        if not len(gap):
            return
        entry, lengths, weights = np.zeros(1), np.append(0, rule.fine)[None], rule.within
        if self._process.depends_on_entry(self._process.states[state]):
            entry, weights = rule.nodes, rule.within_by_node
            lengths = (1 - entry)[:, None] * lengths
        if group := self._begun_inside(state, gap, entry, lengths):
            padded = np.pad(weights, [(0, 0), (0, 0), (1, 0)])
            self._link_entries(group, self._entries[:, None, gap, state], padded, INSIDE)

    def _add_exact_ends(self, state: int, gap: Integers) -> None:
        rule, gap = self._rule, gap[self._gaps.ending[gap, state]]
        lengths = rule.fine[:, None] * np.array([0.0, 1.0])
        if group := self._begun_inside(state, gap, 1 - rule.fine, lengths):
            self._link_exact(group, self._entries[:, None, gap, state], CLOSING, rule.to_end)

    def _destinations(self, state: int) -> list[int]:
        states = self._process.states
        return [states.index(e.destination) for e in self._process.exits.get(states[state], ())]

    def _branches(self, state: int, gap: Integers) -> Mask:
        """Whether the state can be left unseen in each gap."""
        return np.asarray(self._gaps.entered[gap][:, self._destinations(state)].any(axis=1))

    def _begun_inside(
        self, state: int, gap: Integers, entry: Floats, lengths: Floats
    ) -> _Group | None:
        """Stays whose entries and lengths are these shares of their gap."""
        if not len(gap):
            return None
        length = self._gaps.length[gap]
        began = self._gaps.start[gap] + entry[:, None, None] * length
        elapsed = lengths[..., None] * length
        return self._group(state, gap, (began, elapsed, began + elapsed))

    def _group(self, state: int, gap: Integers, times: tuple[Floats, Floats, Floats]) -> _Group:
        name = self._process.states[state]
        points = StayPoints(self._process, name, self._gaps, gap, times, self._grids)
        self._groups.append((points, gap, []))
        return self._groups[-1]

    def _link_entries(self, group: _Group, source: Integers, weights: Floats, part: int) -> None:
        for j, exit_ in enumerate(group[0].exits):
            target = self._entries[None, :, group[1], self._process.states.index(exit_.destination)]
            self._link(group, j, source, target, part, over_points=weights)

    def _link_exact(
        self, group: _Group, source: Integers, part: int, weights: Floats | None = None
    ) -> None:
        points, gap, _ = group
        for j, exit_ in enumerate(points.exits):
            reached = self._gaps.enters[gap] == self._process.states.index(exit_.destination)
            target = np.where(reached, self._exact[gap], NOWHERE)[None, None]
            self._link(group, j, source, target, part, over_entries=weights)

    def _link(
        self,
        group: _Group,
        exit_: int | None,
        source: Integers,
        target: Integers,
        part: int,
        **weights: Floats | None,
    ) -> None:
        if (target == NOWHERE).all():
            return
        ends = np.broadcast_arrays(source, target, PARTS * self._gaps.rank[group[1]] + part)
        group[2].append(_Links(exit_, ends[0].shape, **weights))
        for gathered, values in zip(self._links, ends, strict=True):
            gathered.append(values.ravel())
