"""Questions for a mapping that leaves out a column on which the stays depend."""

import re
from dataclasses import asdict

import numpy as np
import pandas as pd

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.dates import rough_times
from smp_core.data.cells.status import statuses
from smp_core.data.cells.table import Column, Table
from smp_core.data.cells.vocabulary import (
    CENSORING_WORDS,
    NO_VALUE,
    ROLE_WORDS,
    header_key,
    plain,
)
from smp_core.data.detect.endpoints import time_and_status
from smp_core.data.detect.wide import unused_pairs
from smp_core.data.mapping import WEIGHT_KINDS, DataMapping

_COUNT = re.compile(
    "counts?|freq(uency)?|n|qty|quantity|anzahl|effectif"
    "|(n|no|num|number)(of)?(units|items|subjects|patients|cases|obs|instate)"
)
_MAY_COUNT = ("weight", "weights", "w", "wt", "number", "num", "units", "cases")


def ask_about_omissions(table: Table, given: DataMapping, detected: DataMapping) -> None:
    if "weight" not in given.columns:
        _ask_about_counts(table, detected)
    if detected.layout == "start_stop" and given.columns.get("state"):
        _ask_if_state_is_next(table, detected)
    elif detected.layout == "wide" and given.state_columns:
        if detected.columns.get("endpoint"):
            _ask_about_censoring(table, detected)
        else:
            _ask_about_spoilt_status(table, detected)


def present_state_beside(table: Table, state: Column) -> Column | None:
    """A column such as survival's `istate`, which leaves `state` to name the next state."""
    names = ("istate", "cstate", *ROLE_WORDS["from"])
    found = (c for c in table.columns.values() if c is not state and header_key(c.name) in names)
    return next((column for column in found if len(column.entries) <= len(state.entries) + 2), None)


def marks_censoring(column: Column) -> bool:
    return len(column.entries) < 1000 and any(plain(x) in CENSORING_WORDS for x in column.labels)


def _ask_if_state_is_next(table: Table, mapping: DataMapping) -> None:
    state = table.column(mapping.columns["state"] or "")
    present = present_state_beside(table, state) if header_key(state.name) == "state" else None
    if "event" in mapping.columns or not (present or marks_censoring(state)):
        return
    raise AmbiguityError(
        f"The column {state.name!r} may name the state that each row ends in, as in R's survival. "
        "Is it that, or the state during the row?",
        {
            "The state that the row ends in": {
                "columns": {"event": state.name, "state": present.name if present else None}
            },
            "The state during the row": {"columns": {"event": None}},
        },
    )


def _ask_about_censoring(table: Table, mapping: DataMapping) -> None:
    _, status = time_and_status(table)
    specs = mapping.state_columns
    if status is None or any(x.status for x in specs.values()) or "status" in mapping.columns:
        return
    raise AmbiguityError(
        f"The column {status.name!r} is not used, so every row counts as an event. Does it say "
        "which times are censored?",
        {
            "Yes": {
                "state_columns": {
                    s: {"time": x.time, "status": status.name} for s, x in specs.items()
                }
            },
            "No: every row is an event": {"columns": {"status": None}},
        },
    )


def _ask_about_counts(table: Table, mapping: DataMapping) -> None:
    """Grouped data have a row for each combination that occurs, and say how often it does."""
    taken = {*mapping.named_columns, *mapping.covariate_kinds}
    named = [c for name, c in table.columns.items() if name not in taken and _names_a_count(name)]
    subject = table.find(mapping.columns.get("id") or "")
    for column in named:
        counts = rough_times(table, column)
        known = counts[np.isfinite(counts)]
        if len(known) < 0.9 * len(counts) or (known % 1 > 0).any() or not known.max(initial=0) > 1:
            continue
        is_plain = bool(_COUNT.fullmatch(header_key(column.name)))
        if not is_plain and (subject or known.min() > 1 or np.mean(known <= 1) < 0.2):
            continue  # a body weight, or a number of tumours
        if subject and pd.Series(counts).groupby(subject.codes).nunique().max() > 1:
            continue
        weight: dict[str, object] = {"columns": {"weight": column.name}}
        total = f", {known.sum():,.0f} in all"
        raise AmbiguityError(
            f"The column {column.name!r} may say how many subjects a row stands for. What is it?",
            {
                WEIGHT_KINDS["count"] + ("" if subject else total): weight
                | {"weight_kind": "count"},
                WEIGHT_KINDS["sampling"]: weight | {"weight_kind": "sampling"},
                "Something else: it is a covariate": {"columns": {"weight": None}},
            },
            None if is_plain and not subject else "",
        )


def _names_a_count(name: str) -> bool:
    return bool(_COUNT.fullmatch(key := header_key(name))) or key in _MAY_COUNT


def _ask_about_spoilt_status(table: Table, mapping: DataMapping) -> None:
    """One stray code must not cost a state."""
    for state, spec in unused_pairs(table, mapping).items():
        status = table.column(spec.status or "")
        known = statuses(status)
        strays = [x not in known and x.casefold() not in NO_VALUE for x in status.labels]
        rows = np.flatnonzero(status.per_row(strays, False))
        if known and len(rows) and state not in mapping.state_columns:
            raise AmbiguityError(
                f"The columns {spec.time!r} and {status.name!r} look like an event, though "
                f"{status.name!r} has {status.quote(rows)} (row {table.rows[rows[0]]}). "
                "Is it a state?",
                {
                    "Yes": {"state_columns": {state: asdict(spec)}, "transitions": []},
                    "No: leave both out": {
                        "covariate_kinds": dict.fromkeys([spec.time, status.name], "ignore")
                    },
                },
            )
