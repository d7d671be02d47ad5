"""Simulated histories, and the ways in which people write them down."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

HEADERS = {
    "id": ["id", "Patient ID", "subject", "machine", "worker", "nr", "kod", "Who"],
    "from": ["from", "origin", "from_state", "was", "vorher"],
    "to": ["to", "destination", "to_state", "became", "nachher"],
    "length": ["time", "duration", "sojourn", "dauer"],
    "start": ["start", "tstart", "Start date", "begin", "opened", "von"],
    "stop": ["stop", "tstop", "End date", "end", "closed", "bis"],
    "state": ["state", "status", "stage", "phase", "zustand"],
    "event": ["event", "outcome", "status", "what", "ereignis"],
    "when": ["time", "date", "day", "at", "zeitpunkt"],
    "status": ["status", "event", "cause", "outcome", "result"],
    "count": ["count", "n", "freq", "Number of units"],
}
LABELS = [
    ("Well", "Ill", "Dead"),
    ("1", "2", "3"),
    ("up", "degraded", "scrapped"),
    ("gesund", "krank", "verstorben"),
    ("A", "B", "D"),
]


@dataclass
class Study:
    """Each history is a list of (start, stop, state, next state or None), in whole days."""

    rng: np.random.Generator
    histories: list
    has_written_years: bool = False

    def __post_init__(self):
        self.labels = self.pick(LABELS)
        self.names = {role: self.pick(names) for role, names in HEADERS.items()}
        size = len(self.histories)
        self.ids = self.pick(
            [np.arange(1, size + 1), [f"P-{n:03}" for n in range(size)], 1000 + 7 * np.arange(size)]
        )
        self.zero = np.datetime64("2012-01-01") + self.rng.integers(0, 900, size)
        self.style = self.pick(["days", "days", "%Y-%m-%d", "%d.%m.%Y", "%d %b %Y", "years"])
        self.covariates = {
            self.pick(["age", "Alter", "x1"]): self.rng.integers(30, 80, size),
            self.pick(["sex", "arm", "grp"]): self.rng.choice(
                list(self.pick(["FM", "01", "XY"])), size
            ),
        }

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def point(self, subject, day):
        style, self.has_written_years = self.style, self.style == "years"
        if style == "days":
            return day
        date = self.zero[subject] + day
        if style == "years":
            return round(1970 + date.astype(int) / 365.25, 6)
        return pd.Timestamp(date).strftime(style)

    @property
    def stays(self):
        return [(n, *stay) for n, history in enumerate(self.histories) for stay in history]

    def write(self, rows, columns, ids=True):
        """Each row begins with its subject's number. `columns` are roles, or else headers."""
        subject = [row[0] for row in rows]
        headers = [self.names.get(column, column) for column in columns]
        frame = pd.DataFrame([row[1:] for row in rows], columns=headers, dtype=object)
        for name, values in self.covariates.items():
            frame.insert(self.pick([0, frame.shape[1]]), name, values[subject])
        if ids:
            frame.insert(0, self.names["id"], np.asarray(self.ids)[subject])
        return frame.to_csv(index=False, sep=self.pick([",", "\t", "|"])).encode()


def simulate(rng, moves, size=60):
    """`moves` gives the states that each can lead to. Follow-up ends at random."""
    histories = []
    for _ in range(size):
        now, state, end, history = 0, 0, int(rng.integers(300, 1500)), []
        while state in moves and now < end:
            stop = now + 2 + int(rng.exponential(250))
            to = int(rng.choice(moves[state])) if stop < end else None
            history.append((now, min(stop, end), state, to))
            now, state = stop, to
        histories.append(history)
    return Study(rng, histories)


RECOVERY = {0: [1, 1, 1, 2], 1: [0, 0, 2]}
PROGRESSION = {0: [1, 1, 2], 1: [2]}
COMPETING = {0: [1, 2]}
ALTERNATING = {0: [1], 1: [0]}


def as_stays(study):
    label, none = study.labels, study.pick(["same", "", "censored"])
    moves = [
        (n, label[state], label[to] if to is not None else label[state] if none == "same" else none)
        for n, _, _, state, to in study.stays
    ]
    if study.pick([True, False]):
        rows = [(*move, x[2] - x[1]) for move, x in zip(moves, study.stays, strict=True)]
        return study.write(rows, ["from", "to", "length"])
    rows = [
        (*move, study.point(n, start), study.point(n, stop))
        for move, (n, start, stop, *_) in zip(moves, study.stays, strict=True)
    ]
    return study.write(rows, ["from", "to", "start", "stop"])


def as_mstate(study):
    rows = [
        (n, state + 1, other + 1, start, stop, int(to == other))
        for n, start, stop, state, to in study.stays
        for other in sorted(set(RECOVERY[state]))
    ]
    study.names |= {"from": "from", "to": "to", "start": "Tstart", "stop": "Tstop"}
    return study.write(rows, ["from", "to", "start", "stop", "Status"])


def as_log(study):
    rows = []
    for n, history in enumerate(study.histories):
        rows += [(n, study.point(n, start), study.labels[state]) for start, _, state, _ in history]
        _, stop, state, to = history[-1]
        last = study.labels[state if to is None else to]
        rows.append((n, study.point(n, stop), last))
    return study.write(rows, ["when", "state"])


def as_log_with_fates(study):
    rows, died = [], study.pick(["died", "death", "Dead"])
    for n, history in enumerate(study.histories):
        fate = study.point(n, history[-1][1]), int(history[-1][3] == 2)
        rows += [(n, study.point(n, x[0]), study.labels[x[2]], *fate) for x in history]
    return study.write(rows, ["when", "state", study.pick(["futime", "last seen"]), died])


def as_running_totals(study):
    rows = []
    for n, history in enumerate(study.histories):
        rows += [(n, study.labels[state], stop) for _, stop, state, _ in history]
        rows += [(n, study.labels[2], history[-1][1])] * (history[-1][3] == 2)
    return study.write(rows, ["state", study.pick(["duration", "total", "time", "age_days"])])


def as_start_stop(study):
    none = "0" if study.labels[0] == "1" else study.pick(["censored", "", "none"])
    rows = [
        (n, study.point(n, start), study.point(n, stop), none if to is None else study.labels[to])
        for n, start, stop, _, to in study.stays
    ]
    return study.write(rows, ["start", "stop", "event"])


def as_two_event_columns(study):
    yes, no = study.pick([(1, 0), ("yes", "no"), ("TRUE", "FALSE"), (1, "")])
    rows = [
        (n, study.point(n, start), study.point(n, stop), *(yes if to == x else no for x in (1, 2)))
        for n, start, stop, _, to in study.stays
    ]
    flags = study.pick(["event", "relapse", "status"]), study.pick(["death", "died", "terminal"])
    return study.write(rows, ["start", "stop", *(f"{name} " for name in flags)])


def as_spells(study):
    rows = [
        (n, study.labels[state], study.point(n, start), study.point(n, stop))
        for n, start, stop, state, _ in study.stays
    ]
    return study.write(rows, ["state", "start", "stop"])


def as_episodes(study):
    rows = []
    for n, history in enumerate(study.histories):
        window = study.point(n, 0), study.point(n, history[-1][1])
        spans = [
            (study.point(n, start), "" if to is None else study.point(n, stop))
            for start, stop, state, to in history
            if state == 1
        ]
        rows += [(n, *span, *window) for span in spans or [("", "")]]
    names = study.pick([("start", "stop"), ("down at", "up at"), ("admitted", "discharged")])
    return study.write(rows, [*names, "entry", "End of follow-up"])


def as_times_of_events(study):
    never = study.pick(["", "NA", "Inf" if study.style == "days" else "alive", "none", "nein"])
    rows = []
    for n, history in enumerate(study.histories):
        reached = {to: study.point(n, stop) for _, stop, _, to in history}
        ends = reached.get(1, never), reached.get(2, never), study.point(n, history[-1][1])
        rows.append((n, *[study.point(n, 0)] * (study.style != "days"), *ends))
    names = study.pick(
        [
            ("Date of diagnosis", "Date of relapse", "Date of death", "Last contact"),
            ("entry", "relapse_time", "death_time", "followup"),
            ("c1", "k7", "q2", "z9"),
        ]
    )
    return study.write(rows, names[study.style == "days" :], ids=study.pick([True, False]))


def as_times_and_flags(study):
    yes, no = study.pick([(1, 0), ("Y", "N"), ("TRUE", "FALSE")])
    rows = []
    for n, history in enumerate(study.histories):
        reached, end = {to: stop for _, stop, _, to in history}, history[-1][1]
        rows.append(
            (n, *(x for s in (1, 2) for x in (reached.get(s, end), yes if s in reached else no)))
        )
    names = study.pick(
        [
            ("rtime", "recur", "dtime", "death"),
            ("t1", "d1", "t2", "d2"),
            ("ill", "ill.s", "os", "os.s"),
        ]
    )
    return study.write(rows, names, ids=study.pick([True, False]))


def as_time_and_cause(study):
    codes = study.pick([(0, 1, 2), ("", "Relapse", "Death"), ("censored", "wear", "crack")])
    rows = [(n, stop, codes[to or 0]) for n, _, stop, _, to in study.stays]
    if study.pick([True, False]):
        return study.write(rows, ["length", "status"], ids=study.pick([True, False]))
    rows = [(*row, int(row[2] != codes[0])) for row in rows]
    return study.write(rows, ["length", study.pick(["cause", "mode", "why"]), "Status"])


def as_counts(study):
    """The study's subjects come to stand for several each."""
    counts = study.rng.integers(1, 6, len(study.histories))
    rows = [(n, stop, to or 0, counts[n]) for n, _, stop, _, to in study.stays]
    content = study.write(rows, ["length", "status", "count"], ids=False)
    study.histories = [
        x for x, count in zip(study.histories, counts, strict=True) for _ in range(count)
    ]
    return content


def as_periods(study):
    """The study's times come to be whole periods."""
    months = pd.period_range("2019-11", periods=14, freq="M")
    names = study.pick(
        [months.strftime("%b.%y"), months.strftime("%Y-%m"), [f"p{k}" for k in range(1, 15)]]
    )
    rows = []
    for n, history in enumerate(study.histories):
        cells = [x[2] for day in range(0, 1400, 100) for x in history if x[0] <= day < x[1]]
        rows.append((n, *(study.labels[x] for x in cells), *[""] * (14 - len(cells))))
        cuts = [k for k in range(len(cells)) if not k or cells[k] != cells[k - 1]]
        study.histories[n] = [
            (a, b, cells[a], cells[b] if b < len(cells) else None)
            for a, b in pairwise([*cuts, len(cells)])
        ]
    return study.write(rows, list(names), ids=study.pick([True, False]))


def as_visits(study):
    """At visits every hundred days, and at the very time of a death."""
    rows, unknown = [], study.pick([None, "99"])
    for n, history in enumerate(study.histories):
        end, died = history[-1][1], history[-1][3] == 2
        seen = [(day, x[2]) for day in range(0, end, 100) for x in history if x[0] <= day < x[1]]
        seen += [(end, 2)] * died
        for k, (day, state) in enumerate(seen):
            is_vague = unknown and k and state != 2 and study.rng.random() < 0.1
            seen[k] = day, None if is_vague else state
            rows.append((n, study.point(n, day), unknown if is_vague else study.labels[state]))
        study.histories[n] = seen
    return study.write(rows, ["when", "state"])


WRITERS = {
    as_visits: RECOVERY,
    as_stays: RECOVERY,
    as_mstate: RECOVERY,
    as_log: RECOVERY,
    as_log_with_fates: RECOVERY,
    as_running_totals: PROGRESSION,
    as_start_stop: PROGRESSION,
    as_two_event_columns: PROGRESSION,
    as_spells: ALTERNATING,
    as_episodes: ALTERNATING,
    as_times_of_events: PROGRESSION,
    as_times_and_flags: PROGRESSION,
    as_time_and_cause: COMPETING,
    as_counts: COMPETING,
    as_periods: ALTERNATING,
}
