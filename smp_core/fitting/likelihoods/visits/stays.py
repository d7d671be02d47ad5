"""q_ij and S_i for stays that may have happened, and their derivatives in reverse mode.

Arrays are (times of entry, points, items), and an axis of length one stands for all. Every result
is conditional on the stay lasting until its first point. That is how covariates can change at a
visit, and how a hazard on study time or age forgets what came before the entry.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smp_core.common.arrays import Floats, Integers, log_sum_exp
from smp_core.fitting.likelihoods.visits.gaps import Gaps
from smp_core.fitting.likelihoods.visits.tables import Grid, HazardTable, accelerates
from smp_core.process.covariates import ENTRY_TIME
from smp_core.process.design import Predictor
from smp_core.process.process import Exit, Process

Tables = Mapping[Exit, HazardTable]
_ENDS = [0, -1]
_LARGEST_LOG_DENSITY = 100.0  # reached only by rounding, in a stay that has no chance of lasting


def summed_to(values: Floats, shape: tuple[int, ...]) -> Floats:
    """The reverse of broadcasting from `shape`."""
    axes = tuple(axis for axis, size in enumerate(shape) if size < values.shape[axis])
    return values.sum(axis=axes, keepdims=True) if axes else values


@dataclass(frozen=True, eq=False)
class StayTerms:
    densities: dict[int, Floats]  # by exit, at every point
    survival: Floats  # at the last point
    cumulative: list[Floats]
    readers: list
    log_p: Floats | None = None  # Approach I, as are the next
    shares: Floats | None = None  # each exit's share of those still there, at the two ends


class StayPoints:
    """Stays in one state, each with the covariates of one gap."""

    def __init__(
        self,
        process: Process,
        state: str,
        gaps: Gaps,
        gap: Integers,
        times: tuple[Floats, Floats, Floats],
        grids: Mapping[str, Grid],
    ) -> None:
        """`times` are the study time of entry, the time since then, and the study time."""
        entry, elapsed, moment = times
        self.exits, self.shape = process.exits.get(state, ()), elapsed.shape
        self._grids, self._chooses = grids, process.approach == "sojourn" and len(self.exits) > 1
        readings = {"stay": elapsed, "study": moment, "age": moment + gaps.age_at_zero[gap]}
        self._log_times = {c: np.log(readings[c]) for c in {exit_.clock for exit_ in self.exits}}
        self._readers = {c: grids[c].reader(times) for c, times in self._log_times.items()}

        def working(predictor: Predictor) -> Floats:
            names = predictor.design.covariates
            shape = (len(entry) if ENTRY_TIME in names else 1, 1, len(gap))
            columns = {
                n: np.broadcast_to(
                    entry if n == ENTRY_TIME else gaps.columns[n][gap], shape
                ).ravel()
                for n in names
            }
            matrix = predictor.design.matrix(columns, shape[0] * shape[2])
            return predictor.working_columns(matrix).reshape(-1, *shape)

        self._columns = [working(exit_.law.predictor) for exit_ in self.exits]
        chain = process.chains.get(state)
        slopes = working(chain) if chain else np.empty((0, 1, 1, len(gap)))
        self._chain = np.concatenate([np.ones((1, *slopes.shape[1:])), slopes])

    def terms(self, parameters: Floats, tables: Tables, wanted: Sequence[int]) -> StayTerms:
        """With the densities of the `wanted` exits."""
        log_hazards, cumulative, readers = {}, [], []
        for j, exit_ in enumerate(self.exits):
            law, log_times = exit_.law, self._log_times[exit_.clock]
            reader, beta = self._readers[exit_.clock], parameters[exit_.beta]
            eta = np.tensordot(beta, self._columns[j], 1) if len(beta) else None
            if accelerates(law):
                log_times = log_times - eta
                reader = self._grids[exit_.clock].reader(log_times)
            log_hazard, log_cumulative = tables[exit_].values
            own = (reader @ log_cumulative).reshape(log_times.shape)
            cumulative.append(np.exp(own if eta is None or accelerates(law) else own + eta))
            if j in wanted:
                own = (reader @ log_hazard).reshape(log_times.shape)
                log_hazards[j] = own if eta is None else own + (-eta if accelerates(law) else eta)
            readers.append((reader, log_times.shape))
        if self._chooses:
            return self._chosen(parameters, log_hazards, cumulative, readers)
        total = sum(cumulative, np.zeros((1, 1, 1)))
        log_survival = np.broadcast_to(np.minimum(total[:, :1] - total, 0), self.shape)
        densities = {j: np.exp(own + log_survival) for j, own in log_hazards.items()}
        return StayTerms(densities, np.exp(log_survival[:, -1:]), cumulative, readers)

    def _chosen(
        self, parameters: Floats, log_hazards: dict[int, Floats], cumulative: list, readers: list
    ) -> StayTerms:
        odds = np.zeros((len(self.exits), *self._chain.shape[1:]))
        for j, exit_ in enumerate(self.exits):
            if exit_.odds_span:
                odds[j] = np.tensordot(parameters[exit_.odds_span], self._chain, 1)
        log_p = odds - log_sum_exp(odds)
        ends = log_p - np.stack([own[:, _ENDS] for own in cumulative])
        log_survival = log_sum_exp(ends)
        before = log_survival[:, :1]
        densities = {
            j: np.exp(np.minimum(own - cumulative[j] + (log_p[j] - before), _LARGEST_LOG_DENSITY))
            for j, own in log_hazards.items()
        }
        survival = np.exp(np.minimum(log_survival[:, 1:] - before, 0))
        return StayTerms(
            densities, survival, cumulative, readers, log_p, np.exp(ends - log_survival)
        )

    def scores(
        self,
        terms: StayTerms,
        tables: Tables,
        by_density: Mapping[int, Floats],
        by_survival: Floats,
        scores: Floats,
    ) -> None:
        """Fill `scores`, (parameters, items), given the derivatives by the terms."""
        by_log = {j: slope * terms.densities[j] for j, slope in by_density.items()}
        at_end = by_survival * terms.survival
        by_log_survival = sum(by_log.values(), np.zeros(self.shape))
        at_start = -at_end - by_log_survival.sum(axis=1, keepdims=True)
        if terms.shares is None:
            by_log_survival[:, :1] += at_start
            by_log_survival[:, -1:] += at_end
            by_lasting = [by_log_survival] * len(self.exits)
        else:
            by_lasting = [by_log.get(j, 0) + np.zeros(self.shape) for j in range(len(self.exits))]
            for own, shares in zip(by_lasting, terms.shares, strict=True):
                own[:, _ENDS] += shares * np.concatenate([at_start, at_end], axis=1)
            self._odds_scores(terms, by_lasting, scores)
        for j, exit_ in enumerate(self.exits):
            by_terms = by_log.get(j), -by_lasting[j] * terms.cumulative[j]
            scores[exit_.span] = self._law_scores(j, by_terms, terms, tables[exit_])

    def _odds_scores(self, terms: StayTerms, by_lasting: list[Floats], scores: Floats) -> None:
        assert terms.log_p is not None
        by_log_p = np.stack([summed_to(own, self._chain.shape[1:]) for own in by_lasting])
        by_odds = by_log_p - np.exp(terms.log_p) * by_log_p.sum(axis=0)
        for exit_, own in zip(self.exits, by_odds, strict=True):
            if exit_.odds_span:
                scores[exit_.odds_span] = np.einsum("apn,kapn->kn", own, self._chain)

    def _law_scores(
        self, j: int, by_terms: tuple[Floats | None, Floats], terms: StayTerms, table: HazardTable
    ) -> Floats:
        """`by_terms` are the derivatives by the log hazard and the log cumulative hazard."""
        law, columns, (reader, shape) = self.exits[j].law, self._columns[j], terms.readers[j]
        found = np.zeros((law.size, self.shape[-1]))
        for is_cumulative, slope in enumerate(by_terms):
            if slope is None:
                continue
            read, own = reader @ table.slopes[is_cumulative], summed_to(slope, shape)
            for k in range(law.n_baseline):
                found[k] += np.einsum("apn,apn->n", own, read[:, k].reshape(shape))
            if len(columns):
                by_eta = slope
                if accelerates(law):
                    by_eta = -own * (read[:, -1].reshape(shape) + (0 if is_cumulative else 1))
                by_eta = summed_to(by_eta, columns.shape[1:])
                found[law.n_baseline :] += np.einsum("apn,kapn->kn", by_eta, columns)
        return found
