"""Simulated stays as a file that the dashboard reads back unchanged."""

import pandas as pd

from smp_core.data import DataMapping, Stays, Visits


def as_file(stays: Stays) -> tuple[bytes, DataMapping]:
    """States go by number in the file, so that no name can be taken for a sign of censoring."""
    numbers = {state: str(number) for number, state in enumerate(stays.states, start=1)}
    frame = stays.to_frame()
    of_visits = isinstance(stays, Visits)
    named = ["state"] if of_visits else ["from", "to"]
    frame[named] = frame[named].apply(lambda column: column.map(numbers))
    seen = {number for name in named for number in frame[name].unique()}
    exact = None
    if isinstance(stays, Visits):
        exact = tuple(numbers[state] for state in stays.exact_states if numbers[state] in seen)
    columns = {role: role for role in ("id", *named, "time")}
    if joins_late := not of_visits and bool(stays.start_times.any()):
        columns |= {"start": "Study time at start", "stop": "Study time at end"}
        frame[columns["start"]], frame[columns["stop"]] = stays.began, stays.ended
    levels = {
        str(name): values.cat.remove_unused_categories().cat.categories[0]
        for name, values in stays.covariates.items()
        if isinstance(values.dtype, pd.CategoricalDtype)
    }
    mapping = DataMapping(
        layout="visits" if of_visits else "stays",
        columns=columns,
        exact_states=exact,
        censored_labels=() if of_visits else None,
        time_unit=stays.time_unit,
        state_names={number: state for state, number in numbers.items() if number in seen},
        covariate_kinds={
            str(name): "categorical" if name in levels else "numeric" for name in stays.covariates
        },
        covariate_labels=stays.covariate_labels,
        reference_levels=levels,
        remedies={"late_start": "new_stay"} if joins_late else {},
    )
    return frame.to_csv(index=False, lineterminator="\n").encode(), mapping
