"""Guess a table's layout and the role of each column. What the mapping says always wins."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from smp_core.data.cells.dates import holds_dates
from smp_core.data.cells.numbers import share_numeric
from smp_core.data.cells.status import is_cnsr, is_yes_or_no, says_yes, statuses
from smp_core.data.cells.table import GUESSING_ROWS, Column, Table
from smp_core.data.cells.vocabulary import ROLE_WORDS, header_key, is_redcap, unit_in, words
from smp_core.data.detect.endpoints import find_endpoint
from smp_core.data.detect.event_names import names_an_event
from smp_core.data.detect.histories import spells_out_states
from smp_core.data.detect.omissions import marks_censoring, present_state_beside
from smp_core.data.detect.wide import guess_wide
from smp_core.data.mapping import ROLES, DataMapping
from smp_core.data.roles import in_layout
from smp_core.data.time_units import guess_unit

_ENTRIES = (
    *("entry", "entrydate", "installed", "installdate", "commissioned", "enrolled"),
    *("enrolmentdate", "enrollmentdate", "obsstart", "observationstart", "studystart"),
)
_ENDS = (
    *("endoffollowup", "lastfollowup", "lastcontact", "censordate", "obsend", "observationend"),
    *("studyend", "followup", "futime", "observeduntil"),
)
_EPISODE = {
    "start": re.compile(r"start|begin|admi[st]|onset|fail|\b(down|from|in)\b"),
    "stop": re.compile(r"stop|\bend|finish|discharg|restor|repaired|\b(up|to|out|until)\b"),
}

Roles = dict[str, str | None]


class _Search:
    """Hands out columns to roles, each column once."""

    def __init__(self, table: Table, mapping: DataMapping, layout: str = "wide") -> None:
        self.table = table
        given = mapping.columns.items()
        self.roles: Roles = {r: name and table.column(name).name for r, name in given}
        self.reserved = {table.find(name) for name in mapping.covariate_kinds}
        self.reserved |= {column for name, column in table.columns.items() if is_redcap(name)}
        if layout != "wide":  # A state's time may be the row's own, but its status has no role.
            flags = (spec.status for spec in mapping.state_columns.values() if spec.status)
            self.reserved |= set(map(table.find, (*flags, *mapping.period_columns)))
        if "id" not in self.roles:
            self.assign("id", self._subjects())

    def _subjects(self) -> list[Column]:
        """Best first. An "id" that numbers the rows gives way to a "patient" that groups them."""

        def is_fine_enough(column: Column) -> bool:
            rows = min(len(self.table), GUESSING_ROWS)
            return len(column.head(rows).entries) > rows / 250 + 2

        found = self.named(ROLE_WORDS["id"])
        persons = [c for c in found[1:] if re.match("u?subj|pat|person|pt", header_key(c.name))]
        if persons and len(found[0].entries) == len(self.table):
            groups = [c for c in persons if is_fine_enough(c) and len(c.entries) < len(self.table)]
            return groups or found
        loose = (c for c in self.free if {"id", "patient", "subject"} & set(words(c.name)))
        found = found or list(filter(is_fine_enough, loose))
        if not found and any(map(is_redcap, self.table.columns)):
            return self.free[:1]
        return found

    @property
    def free(self) -> list[Column]:
        taken = set(self.roles.values())
        columns = self.table.columns.values()
        return [c for c in columns if c.name not in taken and c not in self.reserved]

    def named(self, spellings: tuple[str, ...]) -> list[Column]:
        found = [column for column in self.free if header_key(column.name) in spellings]
        return sorted(found, key=lambda c: (spellings.index(header_key(c.name)), len(c.name)))

    def assign(self, role: str, columns: list[Column]) -> None:
        if columns and role not in self.roles:
            self.roles[role] = columns[0].name

    def by_name(self, *roles: str) -> None:
        for role in roles:
            self.assign(role, self.named(ROLE_WORDS[role]))

    def get(self, role: str) -> Column | None:
        name = self.roles.get(role)
        return self.table.column(name) if name else None


def detect(table: Table, mapping: DataMapping) -> DataMapping:
    """The mapping with a layout, its columns, and the time unit if a header gives it."""
    layout = mapping.layout or "stays"
    search = _Search(table, replace(mapping, columns=in_layout(mapping.columns, layout)), layout)
    if layout == "wide":
        _wide_roles(search, timed={spec.time for spec in mapping.state_columns.values()})
        return _with_unit(
            table, guess_wide(table, replace(mapping, layout=layout, columns=search.roles))
        )
    finders = {"events": _event_roles, "visits": _event_roles, "start_stop": _start_stop_roles}
    if layout != "periods" and not mapping.period_columns:
        (finders | {"episodes": _episode_roles}).get(layout, _stay_roles)(search)
    if mapping.clock == "study" and "entry" not in search.roles:
        search.by_name("start")
    if layout == "mstate":
        search.by_name("trans")
    roles = {role: name for role, name in search.roles.items() if role in ROLES[layout]}
    return _with_unit(table, replace(mapping, layout=layout, columns=roles))


def _with_unit(table: Table, mapping: DataMapping) -> DataMapping:
    guessed = guess_unit(table, mapping)
    return replace(mapping, time_unit=mapping.time_unit or guessed)


def named_subject(table: Table, mapping: DataMapping) -> Column | None:
    return _Search(table, mapping).get("id")


def has_rows_per_transition(table: Table, mapping: DataMapping) -> bool:
    search = _Search(table, mapping)
    _stay_roles(search)
    return _has_rows_per_transition(search)


def _stay_roles(search: _Search) -> None:
    for role, point in ("from", "start"), ("to", "stop"):
        columns = search.named(ROLE_WORDS[role])
        search.assign(point, [column for column in columns if holds_dates(column)])
        search.assign(role, [column for column in columns if not holds_dates(column)])
    if search.get("to"):
        search.assign("from", search.named(("state",)))
    elif search.get("from"):
        search.assign("to", search.named(("state",)))
    starts = search.named(ROLE_WORDS["start"]) or search.named(ROLE_WORDS["entry"])
    stops = search.named(ROLE_WORDS["stop"])
    durations = search.named(ROLE_WORDS["time"])
    if starts and stops and not durations and _restarts_with_each_stay(search, starts[0]):
        search.assign("entry", starts)
        search.assign("time", stops)
        starts = stops = []
    if (starts or search.get("start")) and (stops or search.get("stop")):
        search.assign("start", starts)
        if search.get("start") or not durations:
            search.assign("stop", stops)
    if search.get("stop"):
        search.assign("time", search.named(ROLE_WORDS["time"][:2]))
    else:
        search.assign("time", search.named(ROLE_WORDS["time"]))
        loose = [c for c in search.free if {"time", "duration"} & set(words(c.name))]
        loose = [c for c in loose if "since" not in words(c.name)]
        search.assign("time", loose if len(loose) == 1 and loose != starts else [])
        search.assign("stop", [] if search.get("time") else stops)
        search.assign("start", [column for column in starts if holds_dates(column)])
    search.by_name("entry")
    search.assign(
        "status", [c for c in search.named(ROLE_WORDS["status"]) if statuses(c) or is_cnsr(c)]
    )


def _restarts_with_each_stay(search: _Search, column: Column) -> bool:
    """Whether an `entry` is mostly 0 on later rows, so that it and `exit` count within the stay."""
    subject = search.get("id")
    if (
        subject is None
        or header_key(column.name) not in ROLE_WORDS["entry"]
        or "start" in search.roles
    ):
        return False
    subjects = subject.head(GUESSING_ROWS).codes
    from_zero = subjects[column.head(GUESSING_ROWS).among(["0", "0.0"])]
    later = len(subjects) - len(np.unique(subjects))
    return 2 * (len(from_zero) - len(np.unique(from_zero))) > later


def _has_rows_per_transition(search: _Search) -> bool:
    """Whether rows that share a stay's subject, state and time mostly share one event at most."""
    status, destination = search.get("status"), search.get("to")
    keys = [search.get("id"), search.get("from"), search.get("stop") or search.get("time")]
    if status is None or destination is None or None in keys:
        return False
    if search.named(ROLE_WORDS["trans"]) and not search.get("entry"):
        return True
    frame = pd.DataFrame({str(n): key.codes for n, key in enumerate(keys) if key})
    rows = frame.assign(to=destination.codes, event=says_yes(status))
    rows = rows[frame.duplicated(keep=False)].drop_duplicates()
    stays = rows.groupby(list(frame))["event"].agg(["size", "sum"]).query("size > 1")
    shared = int((stays["sum"] <= 1).sum())
    subjects = rows["0"].nunique()
    return 2 * shared > len(stays) and 10 * subjects > frame["0"].nunique()


def _wide_roles(search: _Search, timed: set[str]) -> None:
    subject = search.get("id")
    if subject and len(subject.entries) < len(search.table) and "endpoint" not in search.roles:
        endpoint = find_endpoint(search.table, subject)
        search.assign("endpoint", [endpoint] if endpoint in search.free and endpoint else [])
    # Left as a covariate, a late entry would count as time at risk. Dates are told by their order.
    named = search.named(("start", "tstart", *ROLE_WORDS["entry"]))
    entries = [column for column in named if column.name not in timed]
    search.assign("start", [c for c in entries if not holds_dates(c) and share_numeric(c) > 0.9])


def _event_roles(search: _Search) -> None:
    ends = ("end", "enddate", "endoffollowup", "lastfollowup", "lastcontact", "censordate")
    search.assign("end", search.named(ends))
    search.assign("time", search.named(("date", "eventdate", "visitdate", "datetime", "timestamp")))
    search.assign("time", search.named((*ROLE_WORDS["time"], "day", "week", "month")))
    # A date of birth is the same on all of a subject's rows, so it has fewer distinct entries.
    dates = sorted(filter(holds_dates, search.free), key=lambda column: -len(column.entries))
    search.assign("time", dates)
    entered = ("newstate", "newstatus")  # an audit trail has the old one beside it
    search.assign("state", search.named((*entered, *ROLE_WORDS["state"], "event", "status")))
    search.assign("state", [c for c in _changing(search) if share_numeric(c) < 1])


def _episode_roles(search: _Search) -> None:
    search.assign("entry", search.named(_ENTRIES))
    search.assign("end", search.named(_ENDS))
    for role, hint in _EPISODE.items():
        hinted = [c for c in search.free if hint.search(" ".join(words(c.name)))]
        timed = [c for c in hinted if holds_dates(c) or share_numeric(c) > 0.9]
        search.assign(role, [c for c in (*search.named(ROLE_WORDS[role]), *timed) if c in timed])
        search.by_name(role)
    if not search.get("stop"):
        search.assign("time", search.named(("duration", "length", "downtime", *ROLE_WORDS["time"])))
        lengths = (c for c in search.free if unit_in(c.name) or "duration" in words(c.name))
        search.assign("time", [c for c in lengths if not holds_dates(c) and share_numeric(c) > 0.9])
    search.assign("state", search.named((*ROLE_WORDS["state"], "activity", "status")))


def _start_stop_roles(search: _Search) -> None:
    for role, other in ("start", "from"), ("stop", "to"):
        search.assign(role, [c for c in search.named(ROLE_WORDS[other]) if holds_dates(c)])
    search.by_name("start", "stop")
    search.assign("start", search.named(ROLE_WORDS["entry"]))
    # tmerge copies the final status and the stage at diagnosis to each of a subject's rows.
    changing = _changing(search)
    events = search.named((*ROLE_WORDS["event"], *ROLE_WORDS["status"]))
    states = search.named(ROLE_WORDS["state"])
    subject = search.get("id")
    if subject and not states and not {"event", "state"} & set(search.roles):
        states = [c for c in search.named(("status", "event")) if spells_out_states(subject, c)]
        events = [column for column in events if column not in states]
    for state in search.named(("state",)):
        if "event" not in search.roles and (not events or marks_censoring(state)):
            states = _state_as_event(search, state, states)
    search.assign("event", sorted(events, key=lambda column: column not in changing))
    search.assign("state", [c for c in states if c in changing or header_key(c.name) != "stage"])
    event = search.get("event")
    if event is None or _happens_once(search, event):
        changing = [c for c in _changing(search) if event is None or not names_an_event(c.name)]
        search.assign("state", changing if len(changing) == 1 else [])
    # On a subject's several rows, a cause is more often why a spell began than how it ended.
    if not search.get("state") and (subject is None or len(subject.entries) == len(search.table)):
        search.assign("event", search.named(("cause",)))


def _state_as_event(search: _Search, state: Column, states: list[Column]) -> list[Column]:
    """In R's survival, `state` is entered at the stop time and `istate` holds until then."""
    present = search.get("state") or present_state_beside(search.table, state)
    if not (present or marks_censoring(state)):
        return states
    search.assign("event", [state])
    return [present] if present else []


def _happens_once(search: _Search, event: Column) -> bool:
    """An event such as death, which leaves another column free to name the state."""
    subject = search.get("id")
    if subject is None or not is_yes_or_no(event):
        return False
    subjects = subject.codes[says_yes(event)]
    return len(np.unique(subjects)) == len(subjects)


def _changing(search: _Search) -> list[Column]:
    """Columns with few entries that change between one subject's rows."""
    subject = search.get("id")
    if subject is None:
        return []
    order = np.argsort(subject.codes, kind="stable")
    same = np.diff(subject.codes[order]) == 0
    return [
        column
        for column in search.free
        if len(column.head(500).entries) <= 12
        and len(column.entries) <= 12
        and not holds_dates(column)
        and (same & (np.diff(column.codes[order]) != 0)).any()
    ]
