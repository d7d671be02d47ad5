"""Where loading visits differs from loading stays."""

from typing import Any

import numpy as np
import pandas as pd

from smp_core.data.draft import Draft
from smp_core.data.layouts import visits, wide_visits
from smp_core.data.scan import Scan
from smp_core.data.visits.visits import FIRST_VISIT, Visits
from smp_core.errors import DataError
from smp_core.text.numerals import counted


def form_visits(scan: Scan) -> Draft:
    layout = wide_visits if scan.mapping.layout == "wide" else visits
    draft = layout.form_visits(scan)
    scan.notes.append(FIRST_VISIT)
    if alone := scan.count(draft.row[draft.first & draft.last]):
        scan.notes.append(f"Seen only once, and so adding nothing: {counted(alone, 'subject')}.")
    return draft


def with_last_rows_filled(draft: Draft, covariates: pd.DataFrame) -> pd.DataFrame:
    """No gap follows a last visit, so a value that is missing there, as at a death, is no loss."""
    unused = (draft.last & ~draft.first)[:, None] & covariates.isna().to_numpy(bool)
    return covariates.mask(unused, covariates.shift()) if unused.any() else covariates


def seen_states(scan: Scan, draft: Draft, order: list[int]) -> list[int]:
    """Of the labels in `order`, the states that these visits name or allow."""
    unknown = scan.mapping.unknown_states
    labels = [scan.states[code] for code in np.unique(draft.origin)]
    allowed = {state for label in labels for state in unknown.get(label, (label,))}
    others = [code for code in range(len(scan.states)) if code not in order]
    return [code for code in (*order, *others) if scan.states[code] in allowed]


def as_visits(scan: Scan, draft: Draft, order: list[int], shared: dict[str, Any]) -> Visits:
    """`shared` holds the fields that stays have too."""
    mapping, states = scan.mapping, [scan.states[code] for code in order]
    vague = [code for code in np.unique(draft.origin).tolist() if code not in order]
    recode = np.zeros(len(scan.states), dtype=int)
    recode[order + vague] = np.arange(len(order) + len(vague))
    unknown = {
        mapping.shown(label): tuple(map(mapping.shown, mapping.unknown_states[label]))
        for label in (scan.states[code] for code in vague)
    }
    if len({*unknown, *shared["states"]}) < len(order) + len(vague):
        raise DataError("A state and a label for several states would share a name. Rename one.")
    return Visits(
        **shared,
        seen_at=draft.began,
        seen=recode[draft.origin],
        exact_states=tuple(mapping.shown(x) for x in mapping.exact_states or () if x in states),
        unknown_states=unknown,
    )
