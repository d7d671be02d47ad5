"""Simulated paths survive every layout, and no input gives anything but stays or a DataError."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smp_core.data import DataMapping, load, summary
from smp_core.data.mapping import LAYOUTS
from smp_core.data.remedies import PROBLEMS
from smp_core.errors import DataError

ONWARD = {"Well": ["Ill", "Frail", "Dead"], "Ill": ["Frail", "Dead"], "Frail": ["Dead"]}
CYCLIC = {"Well": ["Ill", "Dead"], "Ill": ["Well", "Frail", "Dead"], "Frail": ["Ill", "Dead"]}


def simulate(seed, graph):
    random = np.random.default_rng(seed)
    rows = []
    for subject in range(1, random.integers(3, 25)):
        state, now, age = "Well", 0, random.integers(200, 900) / 10
        while state in graph:
            to, stop = str(random.choice([state, *graph[state]])), now + random.integers(1, 400)
            rows.append((subject, state, to, stop - now, now, stop, age))
            state, now = (to if to != state else None), stop
    return pd.DataFrame(rows, columns=["id", "from", "to", "time", "start", "stop", "age"])


def dates(days):
    return (pd.Timestamp("2001-03-04") + pd.to_timedelta(days, "D")).dt.strftime("%d/%m/%Y")


def as_dated_stays(paths, graph):
    frame = paths.drop(columns="time").assign(
        start=dates(paths["start"]), stop=dates(paths["stop"])
    )
    return frame, {"date_order": "day_first"}


def as_mstate(paths, graph):
    long = paths.assign(risk=paths["from"].map(graph)).explode("risk")
    long = long.assign(status=(long["risk"] == long["to"]).astype(int), to=long["risk"])
    return long.drop(columns="risk").rename(columns={"start": "Tstart", "stop": "Tstop"}), {}


def as_event_log(paths, graph):
    columns = ["id", "time", "state", "age"]
    visits = [
        paths.assign(time=paths["start"], state=paths["from"]),
        paths.assign(time=paths["start"] + 0.5, state=paths["from"]),
        paths.assign(time=paths["stop"], state=paths["to"]).drop_duplicates("id", keep="last"),
    ]
    return pd.concat(visits)[columns], {"layout": "events"}


def as_start_stop(paths, graph):
    frame = paths.assign(event=paths["to"].mask(paths["to"] == paths["from"], "censor"))
    mapping = {"layout": "start_stop", "initial_state": "Well"}
    return frame[["id", "start", "stop", "event", "age"]], mapping


def as_wide(paths, graph):
    frame = paths.groupby("id").agg(end=("stop", "max"), age=("age", "first"))
    states = ["Ill", "Frail", "Dead"]
    for state in states:
        entered = paths[(paths["to"] == state) & (paths["from"] != state)].set_index("id")["stop"]
        frame[state] = entered.reindex(frame.index).fillna(frame["end"])
        frame[f"{state}.s"] = frame.index.isin(entered.index).astype(int)
    return frame.reset_index().drop(columns="end"), {
        "state_columns": {state: {"time": state, "status": f"{state}.s"} for state in states},
        "transitions": [[origin, to] for origin in graph for to in graph[origin]],
    }


@pytest.mark.slow
@pytest.mark.parametrize("write", [as_dated_stays, as_mstate, as_event_log, as_start_stop, as_wide])
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), european=st.booleans())
def test_simulated_paths_come_back(write, same_stays, seed, european):
    graph = ONWARD if write is as_wide else CYCLIC
    paths = simulate(seed, graph)
    expected = load(paths.drop(columns=["start", "stop"]), {"clock": "stay"})
    assert (
        expected.to_frame().to_numpy().tolist()
        == paths.drop(columns=["start", "stop"]).to_numpy().tolist()
    )
    frame, mapping = write(paths, graph)
    style = {"sep": ";", "decimal": ","} if european else {}
    content = frame.sample(frac=1, random_state=seed % 1000).to_csv(index=False, **style).encode()
    stays = load(content, mapping)
    same_stays(stays, expected)
    assert load(content, stays.report.mapping).fingerprint == stays.fingerprint


def loads_or_refuses(content, mapping=None):
    """Anything else that is raised, a warning included, fails the test."""
    with contextlib.suppress(DataError):
        stays = load(content, mapping)
        assert len(stays) == len(stays.covariates) > 0
        assert (np.isfinite(stays.time) & (stays.time > stays.entry) & (stays.entry >= 0)).all()
        assert ((stays.origin >= 0) & (stays.origin != stays.destination)).all()
        assert summary.transition_table(stays)["Stays"].sum() == stays.n_stays


SIGNATURES = [b"", b"id,from,to,time\n", b"PK\x03\x04", b"PAR1", b"RDX3\n", b"\xff\xfe"]


@settings(max_examples=300)
@given(start=st.sampled_from(SIGNATURES), rest=st.binary(max_size=200))
def test_arbitrary_bytes(start, rest):
    loads_or_refuses(start + rest)


@pytest.fixture(scope="module")
def whole_files(heart):
    heart.head(9).to_excel(book := io.BytesIO(), index=False)
    return [heart.head(9).to_csv().encode(), heart.head(9).to_parquet(), book.getvalue()]


@settings(max_examples=100)
@given(data=st.data())
def test_damaged_files(whole_files, data):
    content = bytearray(data.draw(st.sampled_from(whole_files)))
    for _ in range(3):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    loads_or_refuses(bytes(content))


HEADERS = [
    "id,from,to,time,z",
    "id,from,to,time,entry",
    "id,from,to,start,stop",
    "id,from,to,time,status",
    "id,from,to,trans,Tstart,Tstop,status",
    "id,time,state,end",
    "id,start,stop,event,state",
    "id,a_time,a_status,dead_time,dead_status",
    "id,start date,ill date,death date,last seen",
]
ODD = ["", "NA", "-1", "1e308", "1e-320", "1,234", "2020-01-31", "03/04/2020", "Dead", "cens", "a"]


@pytest.mark.slow
@settings(max_examples=300)
@given(data=st.data(), header=st.sampled_from(HEADERS))
def test_arbitrary_tables_and_remedies(data, header):
    cell = st.sampled_from(["0", "1", "2", "3"] * data.draw(st.sampled_from([3, 40])) + ODD)
    width = header.count(",") + 1
    rows = data.draw(st.lists(st.lists(cell, min_size=width, max_size=width), max_size=6))
    remedies = {key: data.draw(st.sampled_from(list(p.remedies))) for key, p in PROBLEMS.items()}
    layout = data.draw(st.sampled_from([None, *LAYOUTS]))
    mapping = DataMapping(layout=layout, remedies=remedies, decimal=".", date_order="day_first")
    text = "\n".join([header.replace(",", ";"), *(";".join(row) for row in rows)])
    loads_or_refuses(text.encode(), mapping)
