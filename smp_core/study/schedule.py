"""Look at simulated paths only on a schedule of visits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from smp_core.common.arrays import Floats, following, latest
from smp_core.common.json_values import MODEL
from smp_core.data.stays import CENSORED, Stays
from smp_core.data.visits.paths import ranks
from smp_core.data.visits.visits import Visits
from smp_core.errors import ModelError, listing
from smp_core.process.process import Process

MOST_VISITS = 5_000_000


@dataclass(frozen=True)
class Schedule:
    every: float
    jitter: float  # each visit comes up to this share of `every` early or late
    missed: float  # the chance of each visit after the first
    exact_states: tuple[str, ...]

    @classmethod
    def of(cls, spec: object, process: Process) -> "Schedule":
        """From the time between visits, or a dictionary. Final states are exact unless it says."""
        keys = ["every", "jitter", "missed", "exact_states"]
        spec = spec if isinstance(spec, Mapping) else {"every": spec}
        given = MODEL.entries(spec, '"visits"', keys, needed=["every"])
        final = [state for state in process.states if state not in process.exits]
        exact = MODEL.labels(given.get("exact_states", final), '"visits": "exact_states"')
        if unknown := [repr(state) for state in exact if state not in process.states]:
            raise ModelError(
                f'"exact_states" names {listing(unknown)}. Use some of '
                f"{listing(map(repr, process.states), 20)}."
            )
        return cls(
            MODEL.positive(given["every"], 'The time between "visits"'),
            MODEL.number(given.get("jitter", 0.0), '"visits": "jitter"', 0, 0.5),
            MODEL.number(given.get("missed", 0.0), '"visits": "missed"', 0, 1),
            exact,
        )

    def observe(self, stays: Stays, horizons: Floats, rng: np.random.Generator) -> Visits:
        """Each subject is seen at the start, at the visits kept, and when follow-up ends.

        That last look matters. Without it, a death after the last visit would be recorded and
        a survival would not.
        """
        first, last = stays.first_of_subject, following(stays.first_of_subject)
        start, end, final = stays.began[first], stays.ended[last], stays.destination[last]
        is_exact = np.append(np.isin(stays.states, self.exact_states), False)  # CENSORED is last
        counts = np.ceil((end - start) / self.every) + 2
        if counts.sum() > MOST_VISITS:
            raise ModelError(
                f"That schedule has {counts.sum():,.0f} visits, and the limit is {MOST_VISITS:,}. "
                "Space them further apart, or shorten the follow-up."
            )
        subject = np.repeat(np.arange(len(start)), counts.astype(int))
        number = ranks(np.diff(subject, prepend=-1) != 0)
        shift = rng.uniform(-self.jitter, self.jitter, len(number)) * (number > 0)
        when = start[subject] + self.every * (number + shift)
        kept = (number == 0) | (rng.random(len(number)) >= self.missed)
        # A final state that is not timed exactly is found at the next visit that is kept.
        closing = np.where(final == CENSORED, end, start + horizons)
        later = kept & (when > end[subject])
        np.minimum.at(closing, subject[later], when[later])
        waited = self.every * rng.geometric(max(1 - self.missed, 1e-9), len(start))
        closing = np.minimum(closing, start + self.every * (counts - 1) + waited)
        kept &= when < end[subject] * (1 - 1e-12)
        unrecorded, entries = np.flatnonzero(~is_exact[final]), is_exact[stays.destination]

        # Each change of state goes before a visit at its time, and lends it the state.
        changes = np.flatnonzero(stays.destination != CENSORED)
        parts: list[tuple[Any, ...]] = [
            (stays.subject[first], start, stays.origin[first], False),
            (
                stays.subject[changes],
                stays.ended[changes],
                stays.destination[changes],
                entries[changes],
            ),
            (subject[kept], when[kept], CENSORED, True),
            (unrecorded, closing[unrecorded], CENSORED, True),
        ]
        subject, when, state, shown = map(
            np.concatenate, zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        )
        order = np.lexsort((when, subject))
        known = latest(state[order] != CENSORED)
        state, rows = state[order][known][shown[order]], order[shown[order]]
        return Visits(
            states=stays.states,
            subject=subject[rows],
            subject_labels=stays.subject_labels,
            covariates=stays.covariates[first].take(subject[rows]).reset_index(drop=True),
            time_unit=stays.time_unit,
            covariate_labels=stays.covariate_labels,
            seen_at=when[rows],
            seen=state,
            exact_states=self.exact_states,
        )
