"""Value labels and declared missing values, as SPSS, Stata, SAS and R's haven keep them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from smp_core.common.arrays import Mask
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import means_never, means_unknown
from smp_core.data.readers.frames import cell_text


def labels_by_code(labels: Mapping[Any, Any]) -> dict[str, str]:
    ordered = sorted(labels, key=lambda code: (isinstance(code, str), code))
    by_code = {cell_text(code): str(labels[code]).strip() for code in ordered}
    return {code: label for code, label in by_code.items() if code and label}


def without_declared(
    column: Column, rows: Mask, codes: Sequence[str], labels: Mapping[str, str], notes: list[str]
) -> Column:
    """Empty the rows that hold a declared missing value. `codes` has an entry for each of them.

    A code labelled "Not applicable" is a plain gap. Any other stands for a value that is unknown.
    """
    if not rows.any():
        return column
    shown = {code: f"{code}: {labels[code]}" if code in labels else code for code in codes}
    said = {
        code: None if means_never(labels.get(code, "")) else f"{text} (declared missing)"
        for code, text in shown.items()
    }
    notes.append(
        f"In the column {column.name!r}, the file declares as missing: "
        f"{', '.join(list(shown.values())[:8])}."
    )
    return column.emptied(rows, [said[code] for code in codes])


def labelled(column: Column, labels: Mapping[str, str], notes: list[str]) -> Column:
    """Value labels make categories, except for the odd labelled code on a measurement."""
    codes = column.entries.to_pylist() if labels else []
    if not codes:
        return column
    if column.stored is None or 2 * sum(code in labels for code in codes) >= len(codes):
        return replace(column, value_labels=labels, levels=tuple(labels.values()))
    for code in filter(labels.__contains__, codes):
        label = labels[code]
        absent = means_unknown(label) or means_never(label)
        notes.append(
            f"In the column {column.name!r}, {code} is labelled {label!r} and is read "
            f"as {'missing' if absent else 'a number'}."
        )
        if absent:
            rows = np.asarray(column.stored == float(code))
            said = None if means_never(label) else f"{code}: {label}"
            column = column.emptied(rows, [said] * int(rows.sum()))
    return column
