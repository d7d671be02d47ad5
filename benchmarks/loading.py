"""Loading and validating a large CSV, as a multiple of `pandas.read_csv` in the same run.

python -m benchmarks.loading [--rows 1000000] [--states 5]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from smp_core.data import load

TARGET = 4.0
REPEATS = 5


def simulated_stays(rows: int, states: int) -> pd.DataFrame:
    """Random walks of about four stays, each ending censored."""
    random = np.random.default_rng(1)
    last = np.append(random.random(rows - 1) < 0.25, True)
    subject = np.cumsum(last) - last
    origin = np.cumsum(random.integers(1, states, rows)) % states + 1
    return pd.DataFrame(
        {
            "id": subject + 1,
            "from": origin,
            "to": np.where(last, origin, np.roll(origin, -1)),
            "time": (random.weibull(1.3, rows) * 100 + 0.01).round(4),
            "age": random.normal(60, 10, rows).round(1)[subject],
            "treated": random.integers(0, 2, rows)[subject],
            "centre": random.choice(["North", "South", "East", "West"], rows)[subject],
        }
    )


def one_row_each(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    life, end = random.weibull(1.3, rows) * 900 + 1, random.uniform(300, 1500, rows)
    times = {"time": np.minimum(life, end).round(1), "status": (life < end).astype(int)}
    return simulated_stays(rows, 2).drop(columns=["from", "to"]).assign(id=range(rows), **times)


def spells(rows: int) -> pd.DataFrame:
    """With no header that names the subject, so that it has to be found."""
    stays = simulated_stays(rows, 5).rename(columns={"id": "worker", "from": "state"})
    stop = stays.pop("time").groupby(stays["worker"]).cumsum().round(4)
    start = stop.groupby(stays["worker"]).shift(fill_value=0)
    return stays.drop(columns="to").assign(start=start, stop=stop)


def widened(frame: pd.DataFrame, columns: int) -> pd.DataFrame:
    """With measurements and flags in turn."""
    values = np.random.default_rng(2).normal(size=(len(frame), columns)).round(2)
    values[:, ::2] = values[:, ::2] > 0
    return frame.join(pd.DataFrame(values, columns=[f"x{n}" for n in range(columns)]))


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def timed(frame: pd.DataFrame, path: Path) -> tuple[float, float]:
    """Of `pandas.read_csv` and of `load`, with no mapping."""
    frame.to_csv(path, index=False)
    assert len(load(path)) == len(frame)
    pairs = [
        (seconds(partial(pd.read_csv, path)), seconds(partial(load, path))) for _ in range(REPEATS)
    ]
    theirs, ours = map(median, zip(*pairs, strict=True))
    return theirs, ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--states", type=int, default=5)
    arguments = parser.parse_args()
    rows, plain = arguments.rows, simulated_stays(arguments.rows, arguments.states)
    names = {"id": "P" + plain["id"].astype(str)} | {
        column: "State " + plain[column].astype(str) for column in ("from", "to")
    }
    files = {
        "Numbered subjects and states": plain,
        "Named subjects and states": plain.assign(**names),
        "One row per subject": one_row_each(rows),
        "Spells of workers": spells(rows),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "stays.csv"
        for title, frame in files.items():
            theirs, ours = timed(frame, path)
            tenth = timed(frame[: rows // 10], path)[1]
            narrow, wide = (timed(widened(frame[:2000], n), path)[1] for n in (20, 200))
            print(
                f"{title}, {rows:,} rows: pandas.read_csv {theirs:.2f} s, load {ours:.2f} s, "
                f"ratio {ours / theirs:.1f} (target {TARGET:g}); ten times the rows "
                f"{ours / tenth:.1f}, ten times the columns {wide / narrow:.1f} (target 10)"
            )


if __name__ == "__main__":
    main()
