"""Where a fit misses its data, in figures and in words."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from smp_core.assessment.verdict.remedies import CAUSES, ModelRemedy
from smp_core.data.kinds import described
from smp_core.data.stays import Stays
from smp_core.text.numerals import UNKNOWN_UNIT, short


@dataclass(frozen=True)
class Miss:
    """One comparison. With an `origin`, it is of how a stay there has ended by `time`."""

    origin: str | None
    state: str
    time: float
    covariate: str | None
    group: str
    observed: float
    predicted: float
    sentence: str

    @classmethod
    def of(cls, row: "pd.Series[Any]", data: Stays) -> "Miss":
        origin, state, covariate, group = row[["from", "state", "covariate", "group"]]
        time, observed, predicted = map(float, row[["time", "observed", "predicted"]])
        length = moment = f"{short(time)} {data.time_unit}"
        if data.time_unit == UNKNOWN_UNIT:
            length, moment = f"a time of {short(time)}", f"time {short(time)}"
        when, what = described(data).when(moment, length, origin), f"in “{state}”"
        if origin is not None:
            what = "still there" if origin == state else f"gone on to “{state}”"
        among = [f"{data.label(covariate)}: {group}"] if covariate else []
        if row["since"] > 0:
            among.append(f"counting from {short(row['since'])}")
        if among:
            when += f" ({'; '.join(among)})"
        figures = f"the model has {100 * predicted:.0f} in 100 {what}"
        sentence = f"{when}, {figures}; the data show {100 * observed:.0f}."
        return cls(origin, state, time, covariate, group, observed, predicted, sentence)


@dataclass(frozen=True)
class Misfit:
    miss: Miss
    cause: str  # a key of `CAUSES`
    remedy: ModelRemedy | None

    @property
    def advice(self) -> str:
        likely = f"Likely cause: {CAUSES[self.cause].explanation}."
        if self.remedy is None:
            return f"{likely} No edit that was tried closes the gap, so trust the data here."
        gives = f"{100 * self.remedy.predicted:.0f} in 100"
        return f"{likely} {self.remedy.action}, and the model has {gives}."

    @property
    def message(self) -> str:
        return f"{self.miss.sentence} {self.advice}"

    def to_dict(self) -> dict[str, Any]:
        miss, remedy = self.miss, self.remedy
        return {
            "quantity": "occupancy" if miss.origin is None else "incidence",
            "from": miss.origin,
            "state": miss.state,
            "time": miss.time,
            "covariate": miss.covariate,
            "group": miss.group,
            "observed": miss.observed,
            "predicted": miss.predicted,
            "cause": self.cause,
            "message": self.message,
            "remedy": remedy
            and {
                "action": remedy.action,
                "predicted": remedy.predicted,
                "agrees": remedy.agrees,
                "model": remedy.model.to_dict(),
            },
        }


def worst_rows(found: pd.DataFrame) -> list[int]:
    """The widest gap of each state's occupancy, then of each state's exits, widest first.

    The cohort speaks for its groups where it is wrong itself: a group alone points to a covariate.
    """
    poor = found[found["poor"]].assign(
        width=lambda rows: -rows["gap"].abs(),
        topic=lambda rows: rows["from"].where(rows["from"].notna(), rows["state"]),
        in_group=lambda rows: rows["covariate"].notna(),
    )
    each = poor.sort_values(["in_group", "width"]).drop_duplicates(["quantity", "topic"])
    return list(each.sort_values(["quantity", "width"], ascending=[False, True]).index)
