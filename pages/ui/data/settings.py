"""The mapper's less common settings, where an answer to a question can be changed too."""

from functools import partial

import streamlit as st

from pages.ui.widgets import action, bound, upload
from smp_core.data import DataMapping
from smp_core.data.limits import MOST_STATES
from smp_core.data.pending_file import PendingFile
from smp_core.data.readers.encoding import ENCODINGS

_CHOICES = {
    "date_order": ("Dates", {"day_first": "Day first", "month_first": "Month first"}),
    "decimal": ("1,234 means", {".": "A thousand and more", ",": "One and a bit"}),
    "clock": (
        "Time counts from",
        {
            "stay": "The stay's start",
            "study": "The study's start",
            "total": "A running total",
        },
    ),
    "separator": (
        "Separator",
        {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Space"},
    ),
    "encoding": ("Encoding", ENCODINGS),
}
_LABEL_LISTS = {
    "censored_labels": ("Entries that mean censored", ("to", "state", "event")),
    "event_labels": ("Entries that mean an event", ("status", "event")),
    "unknown_labels": ("Entries that mean not known", ("to", "state", "event")),
}


def render_settings(pending: PendingFile) -> None:
    panel = st.expander("More settings", key="mapper_settings", on_change="rerun", type="compact")
    if not panel.open:
        return
    with panel:
        with st.container(horizontal=True):
            for key, (label, names) in _CHOICES.items():
                value = getattr(pending.mapping, key)
                bound(
                    st.selectbox,
                    label,
                    value,
                    partial(pending.set, key),
                    key=f"setting_{key}",
                    options=list(dict.fromkeys([*names, *([value] if value else [])])),
                    format_func=partial(_name, names),
                    index=None,
                    placeholder="Detected",
                    width=168,
                )
            bound(
                partial(st.number_input, value=None, min_value=1, placeholder="Detected"),
                "Row of the column names",
                pending.mapping.header_row,
                partial(pending.set, "header_row"),
                key="setting_header_row",
                width=168,
            )
        _render_label_lists(pending)
        upload("Use a saved mapping", "mapping_file", partial(_use_mapping, pending), type="json")
        action("Forget my choices", _forget_choices, pending, key="reset_mapping")


def _forget_choices(pending: PendingFile) -> None:
    pending.mapping = DataMapping(baseline_file=pending.mapping.baseline_file)


def _name(names: dict[str, str], value: str) -> str:
    return names.get(value, value)


def _render_label_lists(pending: PendingFile) -> None:
    table, columns = pending.table, pending.found.mapping.columns
    for key, (label, roles) in _LABEL_LISTS.items():
        found = (table.find(name) for role in roles if table and (name := columns.get(role)))
        entries = [x for c in found if c and len(c.entries) <= MOST_STATES for x in c.labels]
        if entries:
            chosen = list(getattr(pending.mapping, key) or ())
            bound(
                st.multiselect,
                label,
                chosen,
                partial(_set_labels, pending, key),
                key=f"setting_{key}",
                options=list(dict.fromkeys([*entries, *chosen])),
                placeholder="Detected" if getattr(pending.mapping, key) is None else "None",
            )


def _set_labels(pending: PendingFile, key: str, labels: list[str]) -> None:
    pending.set(key, labels or None)


def _use_mapping(pending: PendingFile, _: str, content: bytes) -> None:
    pending.mapping = DataMapping.from_json(content)
