"""The same stays in every layout and format. A spoilt cell changes nothing, or is named."""

import io
import re
from functools import partial

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from smp_core.data import AmbiguityError, DataMapping, inspect, read_table
from smp_core.data.recommending import follow_recommendations
from tests.data.handmade import ods, xls

SUBJECTS = 24
DAY = pd.Timestamp("2019-01-01")
SPOILERS = {
    "time": ["UNK", "Unknown", "#N/A", "?", "12x", 9999, -5],
    "date": ["UNK", "not known", "#VALUE!", "2019-13-45", "9999-12-31", "1900-01-01", "2019-UN-UN"],
    "status": ["UNK", "#REF!", 9, 99, "x"],
    "state": ["UNK", "#N/A", "Unknown", "?"],
}


def histories(seed):
    """Well, then perhaps Ill, then perhaps Dead."""
    rng = np.random.default_rng(seed)
    first, second = rng.integers(1, 90, (2, SUBJECTS))
    ill, dead = np.arange(SUBJECTS) % 2, (np.arange(SUBJECTS) % 3 > 0).astype(int)
    columns = {"id": np.arange(SUBJECTS) + 1, "ill": ill, "dead": dead}
    return pd.DataFrame(columns | {"onset": first, "end": first + ill * second})


def stay_rows(people):
    rows = []
    for x in people.itertuples():
        if x.ill:
            rows.append((x.id, "Well", "Ill", 0, x.onset))
        state = "Ill" if x.ill else "Well"
        rows.append((x.id, state, "Dead" if x.dead else state, x.onset * x.ill, x.end))
    return pd.DataFrame(rows, columns=["id", "from", "to", "start", "stop"])


def dates(days):
    return (DAY + pd.to_timedelta(days, "D")).dt.strftime("%Y-%m-%d")


def layouts(people):
    """Each as a table, its mapping, and the kind of each deciding column."""
    rows = stay_rows(people)
    ended = rows["from"] != rows["to"]
    periods = {"start": "time", "stop": "time"}
    plain = rows[["id", "from", "to"]].assign(time=rows["stop"] - rows["start"])
    yield "stays", plain, {}, {"from": "state", "to": "state", "time": "time"}
    dated = rows.assign(start=dates(rows["start"]), stop=dates(rows["stop"]))
    yield "dated stays", dated, {}, {"start": "date", "stop": "date", "to": "state"}
    risks = pd.DataFrame({"from": ["Well", "Well", "Ill"], "risk": ["Ill", "Dead", "Dead"]})
    long = rows.merge(risks).sort_values(["id", "start"], kind="stable")
    long = long.assign(status=(long["to"] == long["risk"]).astype(int), to=long["risk"])
    yield "mstate", long.drop(columns="risk"), {"layout": "mstate"}, periods | {"status": "status"}
    counting = rows.rename(columns={"from": "istate", "to": "state"})
    counting["state"] = rows["to"].where(ended, "censor")
    yield (
        "start_stop",
        counting,
        {"layout": "start_stop"},
        periods | {"istate": "state", "state": "state"},
    )
    log = pd.concat(
        [
            people[["id"]].assign(time=0, state="Well"),
            rows[["id"]].assign(time=rows["stop"], state=rows["to"]),
        ]
    )
    yield (
        "events",
        log.sort_values(["id", "time"]),
        {"layout": "events"},
        {"time": "time", "state": "state"},
    )
    wide = {"layout": "wide", "initial_state": "Well"}
    pairs = people.set_axis(["id", "Ill", "Dead", "Ill_time", "Dead_time"], axis=1)
    yield (
        "wide",
        pairs,
        wide,
        {"Ill": "status", "Dead": "status", "Ill_time": "time", "Dead_time": "time"},
    )
    register = people[["id"]].assign(
        entered=dates(people["id"] * 0),
        Ill_date=dates(people["onset"]).where(people["ill"] == 1),
        Dead_date=dates(people["end"]).where(people["dead"] == 1),
        last_seen=dates(people["end"]),
    )
    yield "dated wide", register, wide, dict.fromkeys(register.columns[1:], "date")
    parts = [
        people[["id"]].assign(PARAMCD=state, AVAL=people[time], CNSR=(1 - people[flag]) * 2)
        for state, time, flag in [("Ill", "onset", "ill"), ("Dead", "end", "dead")]
    ]
    yield "endpoints", pd.concat(parts), wide, {"AVAL": "time", "PARAMCD": "state"}


def typed(frame):
    """A column with a word in it is text, in the formats that give a column one type."""
    return frame.apply(lambda x: x.fillna("").astype(str) if x.dtype == object else x)


def as_grid(write, frame, _):
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return write([list(frame), *cells])


def as_xlsx(frame, _):
    frame.to_excel(file := io.BytesIO(), index=False, engine="openpyxl")
    return file.getvalue()


def as_package(write, frame, path):
    write(typed(frame).rename(columns={"to": "tostate"}), path)
    return path.read_bytes()


def as_rds(frame, path):
    rdata.write_rds(path, typed(frame))
    return path.read_bytes()


# How to write it, and the number of its first row.
FORMATS = {
    "csv": (lambda frame, _: frame.to_csv(index=False).encode(), 2),
    "xlsx": (as_xlsx, 2),
    "xls": (partial(as_grid, xls), 2),
    "ods": (partial(as_grid, ods), 2),
    "parquet": (lambda frame, _: typed(frame).to_parquet(), 1),
    "rds": (as_rds, 1),
    "sav": (partial(as_package, pyreadstat.write_sav), 1),
    "dta": (partial(as_package, pyreadstat.write_dta), 1),
    "xpt": (partial(as_package, partial(pyreadstat.write_xport, file_format_version=8)), 1),
}
SLOW = ("sav", "dta", "xpt")  # each is read by a process of its own


def check_answers_work(table, plan, found):
    """Whichever answer is given, the recommendations lead on from it to stays."""
    changes = list(found.error.answers.values()) if isinstance(found.error, AmbiguityError) else []
    changes += [{"remedies": {f.key: x}} for f in found.findings for x in f.options]
    for change in changes:
        advice = follow_recommendations(partial(inspect, table), plan.with_changes(change))
        assert advice.found.stays is not None, (change, advice.found.error)


def spoilt_copies(frame, kinds, rng, count):
    cases = [(name, spoiler) for name, kind in kinds.items() for spoiler in SPOILERS[kind]]
    for case in rng.permutation(len(cases))[:count]:
        (name, spoiler), row = cases[case], int(rng.integers(len(frame)))
        spoilt = frame.astype({name: object}) if isinstance(spoiler, str) else frame.copy()
        spoilt.loc[row, name] = spoiler
        yield spoilt, name, row, spoiler


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMATS)
def test_a_spoilt_cell_changes_nothing_or_is_named(form, transitions, tmp_path, monkeypatch):
    seed = list(FORMATS).index(form)
    rng, people = np.random.default_rng(seed), histories(seed)
    write, first_row = FORMATS[form]
    if form in SLOW:
        read_in_this_process(monkeypatch)
    expected = " ".join(
        f"{x.id}:{x[2]}>{'' if x[2] == x.to else x.to}@{x.stop - x.start}"
        for x in stay_rows(people).itertuples()
    )
    for layout, rows, mapping, kinds in layouts(people):
        frame, plan = rows.reset_index(drop=True), DataMapping.from_dict(mapping)
        clean = inspect(read_table(write(frame, tmp_path / "f"), plan), plan)
        assert clean.stays is not None, (layout, clean.error)
        assert (transitions(clean.stays), clean.findings) == (expected, ()), layout
        for spoilt, name, row, spoiler in spoilt_copies(
            frame, kinds, rng, 8 if form == "csv" else 2
        ):
            table = read_table(write(spoilt, tmp_path / "f"), plan)
            found = inspect(table, plan)
            if found.stays is None or transitions(found.stays) != expected:
                said = str(found.error or " ".join(found.stays.notes))
                case = layout, name, row + first_row, spoiler, said
                assert re.search(rf"rows? (\d+, |\d+ and )*{row + first_row}\b", said), case
                assert f"'{name}" in said, case
                if form == "csv":
                    check_answers_work(table, plan, found)


def read_in_this_process(monkeypatch):
    """Starting a process for each of these small, sound files would take most of the time."""
    from smp_core.data.readers import readstat_worker, statistical

    def read(*request):
        sent = []
        monkeypatch.setattr(readstat_worker, "_send", sent.append)
        readstat_worker._serve(*request)
        return sent[-1]

    monkeypatch.setattr(statistical, "_read_apart", read)
