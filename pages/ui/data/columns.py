"""The mapper's view of the file: its sheet, layout and unit, and the role of each column."""

from functools import partial

import streamlit as st

from pages.ui.data.tables import choose_time_unit
from pages.ui.data.visits import render_meanings
from pages.ui.tables import show_rows
from pages.ui.widgets import bound
from smp_core.data.cells.table import Table
from smp_core.data.limits import MOST_STATES
from smp_core.data.mapping import LAYOUTS, ROLES, WEIGHT_KINDS
from smp_core.data.pending_file import PendingFile
from smp_core.data.roles import role_title

_HINTS = {
    "stays": "Each row gives a state, the next state, and a time or else a start and a stop.",
    "mstate": "Each stay has a row for every state that it could have led to.",
    "wide": "Each row gives the time or date at which the subject reached each state, "
    "or one of them if a column names the endpoint.",
    "events": "Each row gives the state that a subject was in at a time or date.",
    "visits": "Each row gives the state found at a visit. It may have begun at any time since the "
    "visit before.",
    "start_stop": "Each row covers a period, and says what happened at its end.",
    "episodes": "Each row is one episode, such as a repair. Between them the subject is in "
    "another state.",
    "periods": "A run of columns, such as one for each month, holds the state in each period.",
}


def render_columns(pending: PendingFile, table: Table) -> None:
    found = pending.found
    mapping, layout = found.mapping, found.mapping.layout
    with st.container(horizontal=True):
        if len(table.sheets) > 1:
            change = partial(pending.set, "sheet")
            bound(
                st.selectbox, "Sheet", table.sheet, change, "sheet", options=table.sheets, width=170
            )
        bound(
            st.selectbox,
            "Layout",
            layout,
            partial(pending.set, "layout"),
            key="layout",
            options=list(LAYOUTS),
            format_func=LAYOUTS.get,
            help=_HINTS.get(layout or ""),
            width=350,
        )
        expected = pending.recommended.found.stays
        dated = expected and expected.report and expected.report.has_dates
        unit = mapping.time_unit or ("days" if dated else None)
        choose_time_unit(unit, partial(pending.set, "time_unit"), "mapper_time_unit")
    show_rows(table.preview(), height=160)
    if layout is None:
        return
    with st.container(horizontal=True):
        for role in ROLES["periods" if mapping.period_columns else layout]:
            bound(
                st.selectbox,
                role_title(role, layout),
                mapping.columns.get(role) if mapping.columns.get(role) in table.columns else None,
                partial(pending.set_column, role),
                key=f"role_{role}",
                options=list(table.columns),
                index=None,
                placeholder="No column",
                width=168,
            )
        if mapping.columns.get("weight"):
            bound(
                st.selectbox,
                "Kind of weight",
                mapping.weight_kind,
                partial(pending.set, "weight_kind"),
                key="weight_kind",
                options=list(WEIGHT_KINDS),
                format_func=WEIGHT_KINDS.get,
                index=None,
                help="A count gives what so many copies of the row would. A sampling weight "
                "changes the estimates but adds no subjects, and makes the errors design-based.",
                width=350,
            )
    if layout == "periods" or mapping.period_columns:
        bound(
            st.multiselect,
            "Columns that hold the state",
            [name for name in mapping.period_columns if name in table.columns],
            pending.set_period_columns,
            key="period_columns",
            options=list(table.columns),
            placeholder="Choose one for each period",
        )
    states = table.find(mapping.columns.get("state") or "")
    if layout == "visits" and states and len(states.entries) <= MOST_STATES:
        labels = list(dict.fromkeys(mapping.same_states.get(x, x) for x in sorted(states.labels)))
        render_meanings(mapping, labels, partial(setattr, pending, "mapping"), "mapper")
