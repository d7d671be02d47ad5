"""What a fit expects each visit to find, given all that the earlier ones found."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, quietly
from smp_core.common.lazy import cached_property
from smp_core.data.visits.paths import Paths, ranks
from smp_core.data.visits.visits import Visits
from smp_core.execution import progress
from smp_core.fitting import Fit
from smp_core.fitting.likelihoods.visits.gaps import Gaps
from smp_core.fitting.likelihoods.visits.markov import MarkovLikelihood
from smp_core.fitting.likelihoods.visits.renewal import NODES, RenewalLikelihood
from smp_core.fitting.visits.problem import PanelProblem

# One rule for a history and for its continuations, so that their errors cancel in the ratio.
_LEVEL = NODES.index(8)
_DOING = "Checking the model against the visits"


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Each forecast is the likelihood of a history with one more visit, over that without it."""

    fit: Fit
    problem: (
        PanelProblem  # of all the fit's visits: a part of them may lack a transition or a level
    )
    taken: Integers  # their rows that are asked about; of each subject, the first ones or none

    @cached_property
    def visits(self) -> Visits:
        whole = self.problem.visits
        return whole if len(self.taken) == len(whole) else whole.take(self.taken)

    @quietly
    def __call__(self, rows: Integers, until: Floats) -> Floats:
        """(rows, states): the chance of each state at `until`, with no exact entry since the row.

        So one minus a row's sum is the chance of such an entry.
        """
        visits, states = self.visits, self.problem.states
        histories, which = np.unique(rows, return_inverse=True)
        so_far, has_gap = np.zeros(len(histories)), ~visits.first_of_subject[histories]
        if has_gap.any():
            with progress.part(_DOING, 0, 0):
                so_far[has_gap] = self._logliks(self._gaps(histories[has_gap]))
        anywhere = self._gaps(rows, until, len(states) + len(visits.unknown_states))
        reachable = anywhere.ending[anywhere.last]
        chances = np.zeros(reachable.shape)
        for state in np.flatnonzero(reachable.any(axis=0)).tolist():
            own = reachable[:, state]
            with progress.part(_DOING, state / len(states), (state + 1) / len(states)):
                logliks = self._logliks(self._gaps(rows[own], until[own], state))
            chances[own, state] = np.exp(logliks - so_far[which[own]])
        return chances

    def _gaps(self, rows: Integers, until: Floats | None = None, label: int = 0) -> Gaps:
        """Each row's history as a subject of its own, with a further visit at `until`."""
        visits, states, whole = self.visits, self.problem.states, self.problem.gaps
        rank = ranks(visits.first_of_subject)[rows]
        sizes = rank + (1 if until is None else 2)
        subject = np.repeat(np.arange(len(rows)), sizes)
        source = (rows - rank)[subject] + ranks(np.diff(subject, prepend=-1) != 0)
        shift = np.where(visits.seen < len(visits.states), 0, len(states) - len(visits.states))
        seen, seen_at = (visits.seen + shift)[source], visits.seen_at[source]
        if until is not None:
            seen[np.cumsum(sizes) - 1], seen_at[np.cumsum(sizes) - 1] = label, until
        copies = Visits(
            states=states,
            subject=subject,
            subject_labels=pd.RangeIndex(len(rows)),
            covariates=pd.DataFrame(),
            seen_at=seen_at,
            seen=seen,
            exact_states=visits.exact_states,
            unknown_states={**visits.unknown_states, "": states},
        )
        pairs = [(i, e.destination) for i, exits in self.fit.process.exits.items() for e in exits]
        gaps = Gaps.of(Paths(copies, pairs))
        original = np.searchsorted(whole.row, self.taken[source[gaps.row]])
        columns = {name: values[original] for name, values in whole.columns.items()}
        return replace(gaps, columns=columns, age_at_zero=whole.age_at_zero[original])

    def _logliks(self, gaps: Gaps) -> Floats:
        process = self.fit.process
        if self.problem.is_chain:
            exact = self.problem.visits.exact_states
            return MarkovLikelihood(process, gaps, exact)(process.parameters)[0]
        levels = np.full(gaps.n_subjects, _LEVEL)
        return RenewalLikelihood(process, gaps, levels).values(process.parameters)
