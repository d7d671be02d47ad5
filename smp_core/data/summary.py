"""Tables that describe loaded stays, for the Data page, the command line and the report."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Integers, quantiles
from smp_core.data.cells.table import tally
from smp_core.data.findings import Finding
from smp_core.data.stays import CENSORED, Stays
from smp_core.text.numerals import short

TEMPLATE = b"""id,from,to,time,age,treatment
1,Healthy,Ill,14.5,61,Standard
1,Ill,Dead,3,61,Standard
2,Healthy,Healthy,36,48,New
3,Healthy,Ill,20,55,New
3,Ill,Healthy,2.5,55,New
3,Healthy,Healthy,9,55,New
4,Healthy,Dead,7,72,Standard
5,Healthy,Ill,5,66,Standard
5,Ill,Ill,11,66,Standard
"""


def transition_table(stays: Stays, order: Sequence[str] = ()) -> pd.DataFrame:
    """Stays by the state they are in (rows) and how they end (columns)."""
    size, whole = len(stays.states), ~stays.continues
    end = np.where(stays.destination == CENSORED, size, stays.destination)
    cells = stays.origin[whole].astype(np.int64) * (size + 1) + end[whole]
    counts = tally(cells, size * (size + 1), stays.copies[whole]).reshape(size, size + 1)
    columns = [*(f"→ {state}" for state in stays.states), "Censored"]
    table = pd.DataFrame(counts, pd.Index(stays.states, name="From"), columns)
    table["Stays"] = counts.sum(axis=1)
    entered = np.append(counts[:, :size].any(axis=0), [True, True])
    ranked = [stays.states.index(state) for state in order or stays.states if state in stays.states]
    kept = [k for k in (*ranked, size, size + 1) if entered[k]]
    return table.iloc[[k for k in ranked if counts[k].any()], kept]


def covariate_table(stays: Stays) -> pd.DataFrame:
    """One row per covariate, described at each subject's first stay."""
    rows, copies = [], stays.copies[stays.first_of_subject]
    for name, column in stays.covariates.items():
        first = column[stays.first_of_subject]
        known, lacking = first.notna().to_numpy(), stays.subject_number[column.isna().to_numpy()]
        categorical = isinstance(column.dtype, pd.CategoricalDtype)
        codes = (column.cat.codes if categorical else column.fillna(np.inf)).to_numpy()
        changes = (codes[1:] != codes[:-1])[~stays.first_of_subject[1:]].any()
        rows.append(
            {
                "Covariate": stays.label(str(name)),
                "Kind": ("Categorical" if categorical else "Numeric")
                + (", changes over time" if changes else ""),
                "At the first stay": _describe(first[known], copies[known], categorical),
                "Subjects missing it": int(copies[np.unique(lacking)].sum()),
            }
        )
    columns = ["Covariate", "Kind", "At the first stay", "Subjects missing it"]
    return pd.DataFrame(rows, columns=columns)


def _describe(values: "pd.Series[Any]", copies: Integers, categorical: bool) -> str:
    if values.empty:
        return "No values"
    if categorical or values.nunique() <= 2:
        counts = pd.Series(copies, values.index).groupby(values, observed=False).sum()
        total = copies.sum()
        parts = [
            f"{level if categorical else format(level, 'g')}: {count:,} ({count / total:.0%})"
            for level, count in counts.head(6).items()
        ]
        if len(counts) > 6:
            parts.append(f"{len(counts) - 6:,} more")
        return "; ".join(parts)
    low, median, high = map(short, quantiles(values.to_numpy(float), np.array([0, 0.5, 1]), copies))
    return f"Median {median}, from {low} to {high}"


def reconciliation(stays: Stays) -> pd.DataFrame:
    """What was left after each step, from the rows read to the stays kept."""
    steps = stays.report.steps if stays.report else ()
    rows = [
        (s.description, s.rows, s.subjects, None, None)
        if s.stays is None
        else (s.description, None, s.subjects, s.stays, s.events)
        for s in steps
    ]
    events = sum(stays.transition_counts.values())
    rows.append(("Kept", None, stays.n_subjects, stays.n_stays, events))
    counts = ["Rows", "Subjects", "Stays", "Events"]
    return pd.DataFrame(rows, columns=["Step", *counts]).astype(dict.fromkeys(counts, "Int64"))


def applied_remedies(stays: Stays) -> pd.DataFrame:
    """Each problem that was found and what was done. Holds no subject's name or row."""
    findings = stays.report.findings if stays.report else ()
    rows = [(f.title, len(f.rows), f.action or "None chosen") for f in findings]
    return pd.DataFrame(rows, columns=["Problem", "Rows", "Remedy"])


def problem_rows(findings: Iterable[Finding]) -> pd.DataFrame:
    """Every row that a finding names, by the file's own row number."""
    columns = ["Problem", "Row", "Subject", "Remedy"]
    parts = [
        pd.DataFrame(dict(zip(columns, (f.title, f.rows, f.subjects, f.action or ""), strict=True)))
        for f in findings
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
