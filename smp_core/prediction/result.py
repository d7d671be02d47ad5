"""A prediction, its intervals, and the difference between two."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, plain_number
from smp_core.common.results import Result
from smp_core.data.file_check import FileCheck
from smp_core.errors import ModelError
from smp_core.prediction.quantities import Quantities
from smp_core.text.numerals import titled

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """The result of `predict`. Each quantity runs over `states`, and curves then over `times`."""

    states: tuple[str, ...]
    reachable: tuple[str, ...]
    times: Floats
    quantities: Quantities
    request: dict[str, Any]
    supported_until: float  # later times go beyond the data's follow-up
    numerical_error: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    pairing: tuple[object, ...]  # equal when two predictions used the same parameter draws
    time_unit: str = "time units"
    transitions: tuple[tuple[str, str], ...] = ()
    # How the parameters were drawn: "normal", or "profile" where some follow that likelihood.
    intervals: str | None = None
    file_check: FileCheck | None = None  # the fit's

    @property
    def is_difference(self) -> bool:
        return "minus" in self.request

    def to_frame(self) -> pd.DataFrame:
        """A row per value: quantity, state, time, estimate, lower and upper (95% limits).

        `time` is NaN for the quantities that are not curves, `state` is None for the one that has
        none, and what is not known is NaN.
        """
        return pd.concat([self._frame(name) for name in self.quantities], ignore_index=True)

    def plot(self, kind: str | None = None) -> "Figure":
        """The chance of being in each state, as a Plotly figure.

        Parameters
        ----------
        kind
            "occupancy" stacks the states, "curves" gives each a panel with its 95% limits, and
            "icons" shows 100 subjects at the last time. The default is "occupancy", and "curves"
            for a difference.
        """
        return self._plot(kind or ("curves" if self.is_difference else "occupancy"))

    def _frame(self, name: str) -> pd.DataFrame:
        found = self.quantities[name]
        states = self.states if found.estimate.ndim else (None,)
        times = self.times if found.estimate.ndim == 2 else np.array([np.nan])
        values = np.array([found.estimate, *found.interval]).reshape(3, -1)
        estimate, lower, upper = np.where(np.isfinite(values), values, np.nan)
        return pd.DataFrame(
            {
                "quantity": name,
                "state": np.repeat(np.array(states, dtype=object), len(times)),
                "time": np.tile(times, len(states)),
                "estimate": estimate,
                "lower": lower,
                "upper": upper,
            }
        )

    def _headline(self) -> str:
        who = _who(self.request)
        if self.is_difference:
            who = f"({who}) minus ({_who(self.request['minus'])})"
        ahead = titled("time from now", self.time_unit)
        return f"Prediction {who}: the chance of being in each state, by {ahead}"

    def _cautions(self) -> tuple[str, ...]:
        return self.warnings

    def _shown(self) -> pd.DataFrame:
        return self._frame("occupancy").drop(columns="quantity")

    def minus(self, other: "Prediction") -> "Prediction":
        """The difference, with intervals that allow for both coming from one fit."""
        if self.pairing != other.pairing or not np.array_equal(self.times, other.times):
            raise ModelError(
                "A difference needs two predictions from one fit, "
                "with the same times, draws and seed."
            )
        return replace(
            self,
            quantities=Quantities(lambda name: self.quantities[name] - other.quantities[name]),
            request=self.request | {"minus": other.request},
            supported_until=min(self.supported_until, other.supported_until),
            numerical_error=self.numerical_error + other.numerical_error,
            warnings=tuple(dict.fromkeys(self.warnings + other.warnings)),
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values that suit JSON; what is not known is None."""

        def by_state(values: Floats) -> Any:
            if not values.ndim:
                return plain_number(float(values))
            return {
                state: [plain_number(v) for v in row] if row.ndim else plain_number(row)
                for state, row in zip(self.states, values, strict=True)
            }

        return {
            **self.request,
            "times": self.times.tolist(),
            **{name: by_state(q.estimate) for name, q in self.quantities.items()},
            "lower": {name: by_state(q.interval[0]) for name, q in self.quantities.items()},
            "upper": {name: by_state(q.interval[1]) for name, q in self.quantities.items()},
            "intervals": self.intervals,
            "supported_until": self.supported_until,
            "numerical_error": self.numerical_error,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            **self._file_entry(),
        }


def _who(request: dict[str, Any]) -> str:
    parts = ["for the cohort"] if request["cohort"] else []
    if request["start"] is not None:
        parts.append(f"from {request['start']}")
    if request["elapsed"]:
        parts.append(f"with a time of {request['elapsed']:g} spent there")
    values = (
        f"{name} = {value if isinstance(value, str) else format(value, 'g')}"
        for name, value in request["profile"].items()
    )
    return ", ".join([" ".join(parts), *values])
