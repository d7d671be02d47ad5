"""Keep only some of the stays, by the values of their covariates."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.data.sources import remap, set_entry
from pages.ui.text import plain
from pages.ui.widgets import action, bound, choice, control_row
from pages.ui.workspace import Workspace
from smp_core.data.mapping import Range
from smp_core.project.settings import Settings


def render_subgroup(work: Workspace) -> None:
    stays, mapping = work.stays, work.project.mapping
    assert stays.report is not None
    names = [name for name, kind in stays.report.covariate_kinds.items() if kind != "ignore"]
    if not names:
        st.caption("A subgroup is chosen by a covariate, and the data has none.")
        return
    st.caption("Every model then uses only these stays. Conditions on several covariates add up.")
    with control_row():
        name = choice(
            st.selectbox,
            "Covariate",
            Settings.subgroup_by,
            names,
            format_func=stays.label,
            width=320,
        )
        condition, key = mapping.subgroup.get(name), f"subgroup_{names.index(name)}"
        if levels := stays.report.levels.get(name):
            bound(
                st.multiselect,
                f"Keep these groups of {plain(name)}",
                list(condition) if isinstance(condition, tuple) else [],
                partial(set_entry, work, "subgroup", name),
                key=key,
                options=levels,
                placeholder="All",
                width=400,
            )
        else:
            bounds = condition if isinstance(condition, Range) else Range()
            for side, label in ("min", "At least"), ("max", "At most"):
                value = getattr(bounds, side)
                bound(
                    partial(st.number_input, value=None, step=1.0, format="%g"),
                    label,
                    None if value is None else float(value),
                    partial(_set_bound, work, name, bounds, side),
                    key=f"{key}_{side}",
                    width=170,
                )
    if mapping.subgroup:
        action("Use all stays again", remap, work, replace(mapping, subgroup={}), key="no_subgroup")


def _set_bound(work: Workspace, name: str, bounds: Range, side: str, value: float | None) -> None:
    changed = replace(bounds, **{side: value})
    set_entry(work, "subgroup", name, None if changed == Range() else changed)
