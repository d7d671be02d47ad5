"""Reference values, and small ways to build data and models."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import smp_core
from smp_core.examples import load_example


def _read(name):
    return json.loads((Path(__file__).parent / "reference" / name).read_text(encoding="utf-8"))


FITS = {case["name"]: case for case in _read("fits.json")}
COMPARISONS = {case["name"]: case for case in _read("comparisons.json")}
PREDICTIONS = _read("predictions.json")
OBSERVED = _read("observed.json")
R = _read("r_values.json")
HEART_PAIRS = ("12", "13", "23")
CYCLE = ("ab", "ba", "ac", "bc")
SELECTED = {"12": ["age"], "13": ["year"], "23": ["surgery", "age"]}
PROFILE = {"age": 0, "year": 3, "surgery": 0}


@cache
def heart():
    """With the states "1", "2" and "3"."""
    return smp_core.load(load_example("heart").content)


def reference_data(name, reference_file):
    return heart() if name == "heart.csv" else smp_core.load(reference_file(name))


def model(approach, pairs, covariates=(), model_options=None, **options):
    """`covariates` is one list for all transitions, or a list for each."""
    transitions = [
        {"from": pair[0], "to": pair[1], **options}
        | {"covariates": list(covariates[pair] if isinstance(covariates, dict) else covariates)}
        for pair in pairs
    ]
    return {"approach": approach, "transitions": transitions, **(model_options or {})}


def heart_fit(approach, covariates=SELECTED, data=None, **options):
    data = heart() if data is None else smp_core.load(data)
    return smp_core.fit(data, model(approach, HEART_PAIRS, covariates, **options))


def one_stay_each(times, destinations, **covariates):
    """Everyone starts in "a"; a destination of "a" is censored."""
    frame = {"id": np.arange(len(times)), "from": "a", "to": destinations, "time": times}
    return smp_core.load(pd.DataFrame(frame | covariates))


def survival_data(seed, size, log_risk, shape=1.3, **covariates):
    """Weibull times to "b" with this log hazard ratio, about a quarter of them censored."""
    rng = np.random.default_rng([seed, 1])
    times = (rng.exponential(size=size) / np.exp(log_risk)) ** (1 / shape)
    ends = rng.uniform(0, 4, size)
    return one_stay_each(np.minimum(times, ends), np.where(times < ends, "b", "a"), **covariates)


def worsening_halfway():
    """At time 1 `worse` turns from 0 to 1, and the rate of leaving "a" for "b" rises tenfold."""
    rng, rows = np.random.default_rng(3), []
    for subject in range(100):
        if (early := rng.exponential(5)) < 1:
            rows.append((subject, "a", "b", early, 0, 0))
        else:
            rows += [
                (subject, "a", "a", 1, 0, 0),
                (subject, "a", "b", 1 + rng.exponential(0.5), 1, 1),
            ]
    return smp_core.load(pd.DataFrame(rows, columns=["id", "from", "to", "time", "entry", "worse"]))


def by_pair(fit):
    return {
        transition["from"] + transition["to"]: transition
        for transition in fit.to_dict()["transitions"]
    }


@cache
def cycling(tick=None):
    """Quick returns from "b" that slow down as the study goes on, in years; `tick` rounds up."""
    rng, rows = np.random.default_rng(8), []
    for subject in range(250):
        state, now, end, age = "a", 0.0, rng.uniform(3, 6), rng.uniform(50, 70)
        while state != "c" and now < end:
            other = rng.weibull(0.7) if state == "a" else rng.weibull(1.3) * (0.05 + 0.1 * now)
            times = {"ab".replace(state, ""): other, "c": rng.exponential(6), state: end - now}
            to = min(times, key=times.get)
            time = times[to] if tick is None else np.ceil(times[to] / tick) * tick
            rows.append((subject, state, to, time, age))
            state, now = to, (end if to == state else now + time)
    frame = pd.DataFrame(rows, columns=["id", "from", "to", "time", "age"])
    return smp_core.load(frame, {"time_unit": "years"})


def on_scales(scales, pairs=CYCLE, **options):
    spec = model("intensity", pairs, model_options={"age_covariate": "age"}, **options)
    for transition, scale in zip(spec["transitions"], scales.split(), strict=True):
        transition["timescale"] = scale
    return spec
