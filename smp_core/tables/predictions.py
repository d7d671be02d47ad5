"""Predictions as tables. The horizon is the last of a prediction's times."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, plain_number
from smp_core.fitting.inference.estimates import Estimate
from smp_core.prediction import Prediction
from smp_core.tables.formats import STATE, Format, table, with_interval, with_limits
from smp_core.text.numerals import short, titled

CURVE_TITLES = {
    "occupancy": "Chance of being in the state",
    "time_in_state": "Expected time in the state",
    "reached": "Chance of having reached the state",
    "visits": "Expected visits",
    "next_move": "Chance that the next transition has led here",
}

# Columns of a table, by their title.
Named = Mapping[str, Prediction]


def at_horizon(prediction: Prediction, quantity: str, state: str | None = None) -> Estimate:
    found = prediction.quantities[quantity]
    values = np.array([found.estimate, *found.interval])
    if prediction.is_difference:  # where the two agree, it is numerical noise
        noise = 1e-4 * (prediction.times[-1] if "time" in quantity else 1.0)
        values[np.abs(values) < noise] = 0
    values = values if state is None else values[:, prediction.states.index(state)]
    estimate, lower, upper = map(plain_number, values.reshape(3, -1)[:, -1])
    return Estimate(estimate, None, lower, upper)


def possible_states(predictions: Named) -> list[str]:
    """Those that any of the predictions can be in."""
    states = next(iter(predictions.values())).states
    return [state for state in states if any(state in p.reachable for p in predictions.values())]


def final_states(prediction: Prediction) -> set[str]:
    return set(prediction.states) - {origin for origin, _ in prediction.transitions}


def of_100(prediction: Prediction, gravest: str | None = None) -> Integers:
    """Whole subjects per state that add up to 100: the largest remainders round up.

    The `gravest` state, which an answer opens on, is rounded to the nearest. Sentences and icons
    both count by this, whichever outcome is chosen.
    """
    exact = 100 * prediction.quantities["occupancy"].estimate[:, -1]
    if gravest is not None:
        place = prediction.states.index(gravest)
        exact[place] = round(exact[place])
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: 100 - counts.sum()]] += 1
    return counts


def is_known(prediction: Prediction) -> bool:
    """False where the horizon lies past a Cox transition's follow-up."""
    return bool(np.isfinite(prediction.quantities["occupancy"].estimate[:, -1]).all())


def _says_nothing(prediction: Prediction, quantity: str, state: str) -> bool:
    """Stays in a final state are only the chance of reaching it, under an odd name."""
    return quantity == "visits" and state in final_states(prediction)


def state_table(predictions: Named, quantity: str) -> pd.DataFrame:
    """A row per state and a column per prediction."""
    share = quantity in ("occupancy", "reached", "next_move", "next_state")
    first = next(iter(predictions.values()))
    start = first.request["start"]
    rows = []
    for state in possible_states(predictions):
        values = {title: at_horizon(p, quantity, state) for title, p in predictions.items()}
        if quantity.startswith("next") and all(value.estimate == 0 for value in values.values()):
            continue
        if quantity in ("reached", "median_time_to") and state == start:
            continue
        if _says_nothing(first, quantity, state):
            continue
        row: dict[str, object] = {STATE: state}
        for title, value in values.items():
            row |= with_interval(title, value, Format.PERCENT if share else Format.NUMBER)
        rows.append(row)
    return table(rows)


def prediction_curve_table(predictions: Named, unit: str) -> pd.DataFrame:
    """Every curve at every time."""
    return pd.concat(
        [
            table(
                {
                    "Prediction": name,
                    "Quantity": title,
                    "State": np.repeat(prediction.states, len(prediction.times)),
                    titled("Time from now", unit): np.tile(
                        prediction.times, len(prediction.states)
                    ),
                    **with_limits(
                        "Value",
                        prediction.quantities[quantity].estimate.ravel(),
                        prediction.quantities[quantity].interval[0].ravel(),
                        prediction.quantities[quantity].interval[1].ravel(),
                    ),
                }
            )
            for name, prediction in predictions.items()
            for quantity, title in CURVE_TITLES.items()
        ],
        ignore_index=True,
    )


def time_table(prediction: Prediction, quantity: str, unit: str) -> pd.DataFrame:
    """A row per time and a column per state."""
    found, columns = prediction.quantities[quantity], dict[str, object]()
    for k, state in enumerate(prediction.states):
        if not _says_nothing(prediction, quantity, state):
            lower, upper = found.interval[:, k]
            columns |= with_limits(f"In “{state}”", found.estimate[k], lower, upper)
    return table({titled("Time", unit): [short(t) for t in prediction.times], **columns})
