"""How visits are put into words and small tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, following, previous
from smp_core.data.capabilities import Feature
from smp_core.data.description import Changes, Description, Episode
from smp_core.data.visits.paths import guessed_graph, impossible_rows, impossible_sentence
from smp_core.data.visits.refusals import REFUSALS
from smp_core.data.visits.visits import Visits
from smp_core.errors import listing
from smp_core.text.arrows import arrow
from smp_core.text.numerals import counted


class VisitsDescription(Description):
    data: Visits

    rows = "visits"
    sample = "gaps between them"
    event, events_title = "change", "Changes of state"
    on_arrow, on_arrows = "pair", "pairs of successive visits"
    on_arrows_title = "Pairs of visits"
    reached, at_the_end = "changed to", "The last visits found"
    counts_title, counts_sheet = "States at successive visits", "Pairs of visits"
    counts_note = REFUSALS[Feature.DIRECT_TRANSITIONS]
    headline = (
        "**{subjects:,}** {many}, **{visits:,}** visits: **{changes:,}** show a change of state"
    )
    outcomes = "{changes:,} of them found a change of state."
    in_brief = "whose states were seen at visits"

    def _counts(self) -> dict[str, int]:
        named, pairs = set(self.data.states), self.data.pair_counts
        changes = sum(n for (i, j), n in pairs.items() if i != j and {i, j} <= named)
        return {"visits": self.data.n_visits, "changes": changes}

    def to_dict(self) -> dict[str, Any]:
        data, totals, graph = self.data, self.totals(), guessed_graph(self.data)
        kept = ("subjects", "visits", "states", "time_unit", "time_observed")
        return {key: totals[key] for key in kept} | {
            "exact_states": list(data.exact_states),
            "unknown_states": data.unknown_states,
            "pairs": [{"from": i, "to": j, "count": n} for (i, j), n in data.pair_counts.items()],
            "transitions": [{"from": i, "to": j} for i, j in graph],
            "impossible_rows": impossible_rows(data, graph)["row"].tolist(),
        }

    def paragraphs(self) -> list[str]:
        data, graph = self.data, guessed_graph(self.data)
        impossible = impossible_rows(data, graph)
        arrows = listing((arrow(*pair) for pair in graph), 40) or "none"
        return [
            "{subjects:,} subjects, {visits:,} visits; {time_observed:,.8g} {time_unit} "
            "observed".format(**self.totals()),
            "\n".join(
                f"{step.description}: {step.rows:,} rows, {step.subjects:,} subjects"
                for step in (data.report.steps if data.report else ())
            ),
            data.pair_table().to_string(),
            f"A pair is not a transition. These would explain the pairs: {arrows}.",
            *([impossible_sentence(impossible)] if len(impossible) else []),
        ]

    def gist(self) -> str:
        subjects, states = counted(self.data.n_subjects, "subject"), listing(self.data.states, 5)
        return f"{subjects} seen {self.data.n_visits:,} times, in {states}"

    @property
    def followed(self) -> str:
        return f"seen at {counted(self.data.n_visits, 'visit')}, over"

    @property
    def explanation(self) -> str:
        exact = _quoted(self.data.exact_states, 8)
        timed = f"Only entry to {exact}" if exact else "No state"
        return (
            "A change may have come at any time between two visits, and models allow for that. "
            f"{timed} is timed exactly."
        )

    def methods(self) -> Iterator[str]:
        yield (
            "States were seen only at visits, so the likelihood sums over every path that the "
            "graph allows between them. A visit's time is assumed to depend on nothing but what "
            "earlier visits found, and its covariates to hold until the next."
        )
        if self.data.exact_states:
            yield f"Entry to {_quoted(self.data.exact_states)} was timed exactly."
        for label, states in self.data.unknown_states.items():
            yield f"“{label}” stood for any of {_quoted(states)}."

    def when(self, moment: str, length: str, origin: str | None) -> str:
        since = "the first visit" if origin is None else f"being first seen in “{origin}”"
        return f"At the visit about {length} after {since}"

    @property
    def labels(self) -> tuple[str, ...]:
        return self.data.seen_labels

    def changes(self) -> Changes:
        named = np.flatnonzero(self.data.seen < len(self.data.states))
        seen, same = self.data.seen[named], np.diff(self.data.subject[named], prepend=-1) == 0
        changed = same & (seen != previous(seen))
        return Changes(named[changed], previous(seen)[changed], seen[changed])

    def last_states(self) -> tuple[Integers, Integers]:
        rows = np.flatnonzero(following(self.data.first_of_subject))
        return rows, self.data.seen[rows]

    def episodes(self, rows: slice) -> Iterator[Episode]:
        for code, at in zip(self.data.seen[rows], self.data.seen_at[rows].tolist(), strict=True):
            yield Episode(self.labels[code], at, at)

    def counts_table(self, order: Sequence[str] = ()) -> pd.DataFrame:
        counts = self.data.pair_table()
        labels = list(dict.fromkeys([*(x for x in order if x in counts), *self.labels]))
        counts = counts.loc[[label for label in labels if label in counts.index], labels]
        return counts.add_prefix("Next in ").rename_axis(columns=None).reset_index()

    def _preview_columns(self, rows: slice, time: str) -> dict[str, Any]:
        return {
            time: self.data.seen_at[rows],
            "State": np.array(self.labels, dtype=object)[self.data.seen[rows]],
            "Timing": np.where(self.data.enters[rows], "entered then", "seen then"),
        }


def _quoted(states: Sequence[str], most: int | None = None) -> str:
    return listing((f"“{state}”" for state in states), most or len(states))
