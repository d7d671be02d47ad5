"""Each column's role in a reading, or the reason why it has none."""

import pandas as pd

from smp_core.data.cells.table import Table
from smp_core.data.ledger import ColumnUse
from smp_core.data.roles import role_title
from smp_core.data.scan import Scan
from smp_core.errors import listing

_PARTS = {
    "time": "Time of",
    "status": "Status of",
    "last_seen_without": "Last seen without",
}


def column_uses(scan: Scan, given: Table, covariates: pd.DataFrame) -> dict[str, ColumnUse]:
    """For the file's columns, and then those of its baseline table."""
    mapping, table = scan.mapping, scan.table
    roles: dict[str, list[str]] = {str(name): ["Covariate"] for name in covariates}
    for role, name in mapping.columns.items():
        if name:
            roles.setdefault(table.column(name).name, []).append(role_title(role, mapping.layout))
    for name in mapping.period_columns:
        roles[table.column(name).name] = ["State in one period"]
    for part, title in _PARTS.items():
        states: dict[str, list[str]] = {}
        for state, spec in mapping.state_columns.items():
            if name := getattr(spec, part):
                states.setdefault(table.column(name).name, []).append(mapping.shown(state))
        for name, some in states.items():
            roles.setdefault(name, []).append(f"{title} {listing(some, 4)}")
    uses = {}
    for name in given.columns | table.columns:
        if name in roles:
            uses[name] = ColumnUse("; ".join(roles[name]))
        elif name in scan.unused_events:
            uses[name] = ColumnUse(None, "It looks like an event, but no state uses it")
        else:
            usual = "it is set to be left out" if name in table.columns else "it describes forms"
            reason = scan.reasons.get(name, usual)
            uses[name] = ColumnUse(None, reason[0].upper() + reason[1:])
    return uses
