"""What each role is called, and which roles a layout cannot do without."""

from collections.abc import Mapping

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.table import Table
from smp_core.data.hints import in_mapping
from smp_core.data.mapping import ROLES, DataMapping
from smp_core.errors import DataError, listing

ROLE_TITLES = {
    "id": "Subject",
    "from": "State of the stay",
    "to": "Next state",
    "time": "Time",
    "entry": "Time already in the state",
    "start": "Start",
    "stop": "Stop",
    "status": "Status: event or censored",
    "trans": "Number of the transition",
    "end": "End of follow-up",
    "endpoint": "Endpoint, if a row for each",
    "state": "State",
    "event": "Event at the stop time",
    "weight": "Weight or count",
}
_OWN_TITLES = {
    ("wide", "start"): "Start of follow-up",
    ("episodes", "entry"): "Start of follow-up",
    ("episodes", "time"): "Length, if there is no stop",
    ("episodes", "state"): "Kind of episode",
}
# What another layout's role means in each layout.
_STANDS_FOR = {
    "stays": {"event": "status", "state": "from", "end": "stop"},
    "mstate": {"event": "status", "state": "from", "end": "stop", "entry": "start"},
    "wide": {"entry": "start", "stop": "time", "event": "status"},
    "events": {"status": "state", "event": "state", "to": "state", "stop": "end"},
    "visits": {"status": "state", "event": "state", "to": "state", "stop": "end"},
    "start_stop": {
        "entry": "start",
        "time": "stop",
        "end": "stop",
        "status": "event",
        "to": "event",
        "from": "state",
    },
    "episodes": {"from": "state", "event": "state", "status": "state"},
    "periods": {},
}


def role_title(role: str, layout: str | None) -> str:
    return _OWN_TITLES.get((layout or "", role), ROLE_TITLES[role])


def in_layout(columns: Mapping[str, str | None], layout: str) -> dict[str, str | None]:
    """The given columns under this layout's roles. None that is named may go unused."""
    usable = (*ROLES[layout], "time", "status") if layout == "wide" else ROLES[layout]
    roles = {role: name for role, name in columns.items() if role in usable}
    for role, name in columns.items():
        if name is None or role in usable:
            continue
        if (meant := _STANDS_FOR[layout].get(role)) is None or roles.get(meant) not in (None, name):
            raise DataError(
                f'The column {name!r} is given the role "{role}", which this layout has no use '
                f"for. Remove it, or use one of {listing(ROLES[layout])}."
            )
        roles[meant] = name
    return roles


def lacking_roles(mapping: DataMapping) -> list[str]:
    assert mapping.layout is not None
    has = mapping.named_roles
    logged = [] if mapping.period_columns else ["id", "time", "state"]
    marked = "state" if "state" in has else "stop" if mapping.state_columns else "event"
    needed = {
        "stays": ["id", "from", "to", "stop" if "stop" in has else "time"],
        "mstate": ["id", "from", "to", "status", "stop" if "stop" in has else "time"],
        "wide": ["id"] if "endpoint" in has else [],
        "events": logged,
        "visits": logged,
        "start_stop": ["id", "start", "stop", marked],
        "episodes": ["id", "start", "time" if "time" in has else "stop"],
        "periods": [],
    }[mapping.layout]
    optional = {"stays": ["id"], "start_stop": ["id", "start"], "episodes": ["id"]}
    waived = [role for role in optional.get(mapping.layout, ()) if role in mapping.columns]
    return [role for role in dict.fromkeys(needed) if role not in (*has, *waived)]


def require_roles(table: Table, mapping: DataMapping) -> None:
    id_is_optional = mapping.layout in ("stays", "start_stop")
    if lacking := lacking_roles(mapping):
        roles = listing(f'"{role}" ({ROLE_TITLES[role].lower()})' for role in lacking)
        message = (
            f"No column was found for {roles}. The file has "
            f"{listing(map(repr, table.columns), 12)}. Rename a column, or choose it under Your "
            "file on the Data page" + in_mapping('"columns"') + "."
        )
        if id_is_optional and lacking == ["id"]:
            raise AmbiguityError(
                f"{message} Or does each subject have one row only?",
                {"Each row is a subject of its own": {"columns": {"id": None}}},
            )
        raise DataError(message)
    if mapping.layout == "wide" and not mapping.state_columns:
        raise DataError(
            "No column was found that says when a state is reached. Choose one for each state "
            "under Add a state on the Data page" + in_mapping('"state_columns"') + "."
        )
    if (mapping.layout == "periods" or mapping.period_columns) and len(mapping.period_columns) < 2:
        raise DataError(
            "No series of columns was found that hold the state in each period. Choose two or more "
            "under Your file on the Data page" + in_mapping('"period_columns"') + "."
        )
    names = [name for name in (*mapping.columns.values(), *mapping.period_columns) if name]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(f"The column {twice[0]!r} is given two roles. Give it one.")
