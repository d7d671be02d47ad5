"""How stays are put into words and small tables. Another kind of data overrides what differs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, following, previous, quantiles
from smp_core.data.stays import CENSORED, Stays
from smp_core.data.summary import reconciliation, transition_table
from smp_core.errors import listing
from smp_core.text.arrows import arrow
from smp_core.text.numerals import counted, titled, with_unit


@dataclass(frozen=True)
class Episode:
    """In study time. A visit starts and stops at once."""

    state: str
    start: float
    stop: float
    then: str | None = None  # the state that ends a stay


class Changes(NamedTuple):
    """The rows at which the state changed, with its codes before and after."""

    rows: Integers
    before: Integers
    after: Integers


class Description:
    """The templates are filled in from `totals`."""

    rows = "stays"
    sample = "stays"  # what BIC counts
    event, events_title = "event", "Events"
    on_arrow, on_arrows = "event", "events"  # what `arrow_counts` counts
    on_arrows_title = "Events"
    reached, at_the_end = "reached", "Follow-up ended with"
    counts_title, counts_sheet, counts_note = "How stays end", "Endings", ""
    headline = (
        "**{subjects:,}** {many}, **{stays:,}** stays: **{events:,}** end in a transition and "
        "**{censored:,}** are censored"
    )
    outcomes = (
        "A stay is one spell in one state: {events:,} ended in a transition, and {censored:,} "
        "were censored (still going on when follow-up ended)."
    )
    in_brief = "with {events:,} transitions"

    def __init__(self, data: Stays) -> None:
        self.data = data

    def totals(self) -> dict[str, Any]:
        """Counts of subjects, rows and events, and the time observed."""
        data, follow_up = self.data, self.data.follow_up
        copies = data.copies[data.first_of_subject]
        return {
            "subjects": data.n_subjects,
            **self._counts(),
            "states": list(data.states),
            "time_unit": data.time_unit,
            "time_observed": float((follow_up * copies).sum()),
            "median_follow_up": float(quantiles(follow_up, 0.5, copies)),
        }

    def _counts(self) -> dict[str, int]:
        stays, events = self.data.n_stays, sum(self.data.transition_counts.values())
        return {"stays": stays, "events": events, "censored": stays - events}

    def to_dict(self) -> dict[str, Any]:
        counts = self.data.transition_counts.items()
        moves = [{"from": i, "to": j, "events": events} for (i, j), events in counts]
        return self.totals() | {"transitions": moves}

    def paragraphs(self) -> list[str]:
        """For a terminal."""
        steps = reconciliation(self.data).astype("string").fillna("")
        return [
            "{subjects:,} subjects, {stays:,} stays, {events:,} events, {censored:,} censored; "
            "{time_observed:,.8g} {time_unit} observed".format(**self.totals()),
            steps.set_index("Step").rename_axis(None).to_string(),
            transition_table(self.data).to_string(),
        ]

    def gist(self) -> str:
        """Enough for someone who knows the study to tell whether a reading is right."""
        data = self.data
        counts = sorted(data.transition_counts.items(), key=lambda item: -item[1])
        moves = listing((f"{n:,} {arrow(*pair)}" for pair, n in counts), 4) or "no transition"
        mean = with_unit(self.totals()["time_observed"] / data.n_subjects, data.time_unit)
        return f"{counted(data.n_subjects, 'subject')} followed for {mean} on average, with {moves}"

    @property
    def followed(self) -> str:
        """Goes between the subjects and a length of time."""
        return "followed for"

    @property
    def explanation(self) -> str:
        return (
            "A stay is one spell in one state. It is censored if follow-up ended before the next "
            "transition."
        )

    def methods(self) -> Iterator[str]:
        """What a paper must say of how the states were observed."""
        data = self.data
        if late := data.count(~previous(data.continues) & (data.entry > 0)):
            yield (
                f"Observation of {late:,} of the stays began after the state was entered (delayed "
                "entry); their likelihood is conditional on lasting until then, and they join the "
                "risk sets only from then."
            )
        if data.continues.any():
            yield (
                "Stays recorded in several rows take each row's covariates for the time it covers."
            )

    def when(self, moment: str, length: str, origin: str | None) -> str:
        """At a `moment` since the start, or a `length` of time after entering `origin`."""
        return f"At {moment}" if origin is None else f"After {length} in “{origin}”"

    @property
    def labels(self) -> tuple[str, ...]:
        """What the codes of `start_states` and `last_states` stand for."""
        return self.data.states

    def changes(self) -> Changes:
        rows = np.flatnonzero(self.data.destination != CENSORED)
        return Changes(rows, self.data.origin[rows], self.data.destination[rows])

    def last_states(self) -> tuple[Integers, Integers]:
        """The last rows of those who were left in a state, and its code."""
        data = self.data
        rows = np.flatnonzero(following(data.first_of_subject) & (data.destination == CENSORED))
        return rows, data.origin[rows]

    def episodes(self, rows: slice) -> Iterator[Episode]:
        """Of one subject's rows."""
        data, row = self.data, rows.start
        while row < rows.stop:
            start = float(data.began[row] + data.entry[row])
            row += int(data.continues[row : rows.stop].argmin())
            stop, to = float(data.began[row] + data.time[row]), data.destination[row]
            then = None if to == CENSORED else data.states[to]
            yield Episode(data.states[data.origin[row]], start, stop, then)
            row += 1

    def counts_table(self, order: Sequence[str] = ()) -> pd.DataFrame:
        """From each state (rows) to each (columns)."""
        return transition_table(self.data, order).reset_index()

    def preview(self, count: int = 200) -> pd.DataFrame:
        """The first rows, in words."""
        data, rows = self.data, slice(count)
        subjects = data.subject_labels[data.subject[rows]].astype(str)
        own = self._preview_columns(rows, titled("Time", data.time_unit))
        if data.weight_kind == "count":
            own["Count"] = data.copies[rows]
        elif data.weight_kind:
            own["Relative weight"] = data.weight[rows]
        table = pd.DataFrame({"Subject": subjects, **own})
        for name, values in data.covariates.head(count).items():
            table[f"{name} (covariate)" if name in table else name] = values.to_numpy()
        if data.file_rows is not None:
            table.index = pd.Index(data.file_rows[rows], name="Row")
        return table

    def _preview_columns(self, rows: slice, time: str) -> dict[str, Any]:
        data = self.data
        names = np.array([*data.states, "(censored)"], dtype=object)
        ends = np.where(data.continues[rows], "(goes on)", names[data.destination[rows]])
        columns = {"State": names[data.origin[rows]], "Next state": ends, time: data.time[rows]}
        return columns | ({"Observed from": data.entry[rows]} if data.entry.any() else {})
